//! `nexsplat render`: pictures or a video of a scene.

mod cameras;
mod supersampler;
mod video;

use crate::lens::LensArgs;
use anyhow::{Result, ensure};
use cameras::{CameraArgs, SelectedViews};
use indicatif::ProgressIterator;
use nexsplat_cli::{DetailArgs, RenderArgs, SceneArgs, choices, parse_colour, parse_numbers, print, warn_if_thinned};
use nexsplat_engine::internal::{Depths, Layer};
use nexsplat_scenes::{Camera, files, picture, sampling::Sampling};
use serde_json::json;
use std::path::PathBuf;
use supersampler::Supersampler;
use video::Video;

/// The default samples with depth of field, and for a world whose rays take random turns.
const LENS_SAMPLES: u32 = 64;
const NOISY_SAMPLES: u32 = 16;

#[derive(clap::Args)]
pub struct Render {
    #[command(flatten)]
    scene: SceneArgs,
    /// The folder for the pictures
    #[arg(long, value_name = "DIR", required_unless_present = "video")]
    out: Option<PathBuf>,
    /// Write a video with ffmpeg: .mp4, .mov, .mkv, .webm or .gif
    #[arg(long, value_name = "FILE")]
    video: Option<PathBuf>,
    /// What lies behind the scene
    #[arg(long, value_name = "R,G,B", default_value = "0,0,0", value_parser = parse_colour)]
    background: [f32; 3],
    /// Rays for each pixel; more give smoother edges [default: 1; through its middle, 16 for diffuse meshes or soft shadows, and 64 with --aperture]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    samples: Option<u32>,
    /// Further pictures of each view, written as NAME.LAYER.png
    #[arg(long, value_name = "LAYER,...", value_parser = choices::further_layer(), value_delimiter = ',', requires = "out")]
    also: Vec<Layer>,
    /// The distances that depth pictures span [default: one range for a whole path or video, else each view's own]
    #[arg(long, value_name = "NEAR,FAR", value_parser = parse_depths)]
    depth_range: Option<[f32; 2]>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cameras: CameraArgs,
    #[command(flatten)]
    lens: LensArgs,
    #[command(flatten)]
    render: RenderArgs,
    #[command(flatten)]
    detail: DetailArgs,
}

fn parse_depths(text: &str) -> Result<[f32; 2], String> {
    let [near, far] = parse_numbers(text)?.map(|depth| depth as f32);
    (0.0 < near && near < far && far.is_finite()).then_some([near, far]).ok_or("expected 0 < NEAR < FAR".to_owned())
}

impl Render {
    pub fn run(self) -> Result<()> {
        let subject = self.scene.load_subject()?;
        let SelectedViews { views, fps, depths } =
            self.cameras.select(&self.scene, subject.overview(), self.video.is_some())?;
        if let Some(folder) = &self.out {
            for (view, stem) in &views {
                view.check_not_overwritten(&folder.join(stem).with_added_extension("png"))?;
            }
        }
        let gpu = self.render.rays.open_device()?;
        let cameras: Vec<_> = views.iter().map(|(view, _)| view.camera).collect();
        let is_sharp = self.lens.aperture == 0.0;
        ensure!(
            is_sharp || cameras.iter().all(Camera::is_pinhole),
            "--aperture needs pinhole cameras\n  add --lens pinhole"
        );
        let renderer = self.render.renderer(&gpu, &subject, self.detail, &cameras)?;
        drop(subject);
        self.out.as_deref().map(files::create_folder).transpose()?;
        let mut video = self.video.as_deref().map(|path| Video::start(path, cameras.iter(), fps)).transpose()?;

        let layers: Vec<_> = [Layer::Colour].into_iter().chain(self.also.iter().copied()).collect();
        let for_noise = if renderer.stage().is_some_and(|stage| stage.is_noisy()) { NOISY_SAMPLES } else { 1 };
        let samples = self.samples.unwrap_or(if is_sharp { for_noise } else { LENS_SAMPLES });
        let sampling = Sampling::new(samples, self.samples.is_some());
        let depths = self.depth_range.or(depths).map_or(Depths::Own, Depths::Between);
        let mut supersampler = Supersampler::new(renderer, &layers, (sampling, self.lens), self.background, depths)?;
        let (mut overdraw, mut candidates, mut next) = (0.0, 0.0, None);
        for (index, (view, stem)) in views.iter().enumerate().progress() {
            // The device renders the next view while the host waits for this one and writes it. Not so with levels:
            // all that a change of them frees would be held until this view had been waited for.
            let this = next.take().map_or_else(|| supersampler.start(&view.camera), Ok)?;
            let following = cameras.get(index + 1).filter(|_| !supersampler.renderer.has_levels());
            next = following.map(|camera| supersampler.start(camera)).transpose()?;
            let rendered = supersampler.finish(this)?;
            if let Some(folder) = &self.out {
                for (layer, picture) in layers.iter().zip(&rendered.pictures) {
                    let suffix =
                        if *layer == Layer::Colour { "png".to_owned() } else { format!("{}.png", layer.name()) };
                    picture::save_png_as(picture, &folder.join(stem), &suffix)?;
                }
            }
            video.as_mut().map(|video| video.add(&rendered.pictures[0])).transpose()?;
            overdraw += rendered.overdraw / views.len() as f64;
            candidates += rendered.candidates / views.len() as f64;
        }
        video.map(Video::finish).transpose()?;

        let (renderer, settings) = (&supersampler.renderer, supersampler.renderer.settings());
        warn_if_thinned(renderer);
        let report = json!({
            "splats": renderer.shown_splats(), "frames": views.len(), "device": gpu.name(),
            "backend": settings.backend.to_string(), "structure": settings.structure.map(|structure| structure.to_string()),
            "model": settings.transmittance.model().name(), "parameter": settings.transmittance.parameter(),
            "overdraw": overdraw, "candidates": candidates, "resident_splats": renderer.residency().most,
        });
        let places: Vec<_> = self.out.iter().chain(&self.video).map(|path| path.display().to_string()).collect();
        let summary = format!("frames: {}, in {}; overdraw: {overdraw:.2}", views.len(), places.join(" and "));
        Ok(print(if self.json { report.to_string() } else { summary })?)
    }
}
