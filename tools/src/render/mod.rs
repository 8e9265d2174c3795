//! `nexsplat render`: pictures or a video of a scene.

mod cameras;
mod encoder;
mod exr;
mod report;
mod supersampler;
mod video;

use crate::{background::BackgroundArg, lens::LensArgs};
use anyhow::{Result, ensure};
use cameras::{CameraArgs, SelectedViews};
use encoder::Encoding;
use indicatif::ProgressIterator;
use nexsplat_cli::{
    DetailArgs, RenderArgs, SceneArgs, choices, parse_numbers, print, warn_if_leaking, warn_if_thinned,
};
use nexsplat_engine::{
    Renderer,
    internal::{Depths, Layer},
};
use nexsplat_scenes::{
    Camera,
    cameras::{sampling::Sampling, views::View},
    files,
    pictures::picture,
};
use report::Report;
use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};
use supersampler::{Rendered, Supersampler};
use video::Video;

/// The default number of rays for each pixel with depth of field.
const LENS_SAMPLES: u32 = 64;
/// The default number of rays for each pixel of a world in which rays scatter at random.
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
    /// What lies behind the scene: a colour, or an equirectangular 360° picture
    #[arg(long, value_name = "R,G,B|FILE", default_value = "0,0,0", value_parser = BackgroundArg::parse)]
    background: BackgroundArg,
    /// Rays for each pixel; more give smoother edges [default: 1; through its middle, 16 for diffuse meshes or soft shadows, and 64 with --aperture]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    samples: Option<u32>,
    /// Further pictures of each view, written as NAME.LAYER.png
    #[arg(long, value_name = "LAYER,...", value_parser = choices::further_layer(), value_delimiter = ',', requires = "out")]
    also: Vec<Layer>,
    /// Also write NAME.exr, with linear, premultiplied colour, alpha, and the depth and normal of the surface
    #[arg(long, requires = "out")]
    exr: bool,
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
    if 0.0 < near && near < far && far.is_finite() {
        Ok([near, far])
    } else {
        Err("expected 0 < NEAR < FAR".to_owned())
    }
}

fn suffix_of(layer: Layer) -> String {
    if layer == Layer::Colour { "png".to_owned() } else { format!("{}.png", layer.name()) }
}

impl Render {
    pub fn run(self) -> Result<()> {
        let subject = self.scene.load_subject()?;
        let SelectedViews { views, fps, depths } =
            self.cameras.select(&self.scene, subject.overview(), self.video.is_some())?;
        self.check_no_input_is_replaced(&views)?;
        let cameras: Vec<_> = views.iter().map(|(view, _)| view.camera).collect();
        let encoding = self.video.as_deref().map(|path| Encoding::choose(path, &cameras)).transpose()?;

        let gpu = self.render.rays.open_device()?;
        ensure!(
            self.lens.aperture == 0.0 || cameras.iter().all(Camera::is_pinhole),
            "--aperture needs pinhole cameras\n  add --lens pinhole"
        );
        let renderer = self.render.renderer(&gpu, &subject, self.detail, &cameras)?;
        let background = self.background.load(&gpu, || self.cameras.up(subject.overview()))?;
        drop(subject);

        if let Some(folder) = &self.out {
            files::create_folder(folder)?;
        }
        let mut video = encoding.map(|encoding| Video::start(&encoding, fps)).transpose()?;

        let sampling = self.sampling(&renderer);
        let depths = self.depth_range.or(depths).map_or(Depths::Own, Depths::Between);
        let mut supersampler = Supersampler::new(renderer, &self.layers(), sampling, self.lens, background, depths)?;
        let mut report = self.render_views(&mut supersampler, &views, video.as_mut())?;
        if let Some(video) = video {
            video.finish()?;
        }
        report.files.extend(self.video.clone());
        self.print_report(&report, &supersampler.renderer)
    }

    /// The layers of which each view gets a picture. Colour comes first.
    fn layers(&self) -> Vec<Layer> {
        [Layer::Colour].into_iter().chain(self.also.iter().copied()).collect()
    }

    /// Fails if a picture would replace a photograph, a mask or the background.
    fn check_no_input_is_replaced(&self, views: &[(View, PathBuf)]) -> Result<()> {
        let Some(folder) = &self.out else { return Ok(()) };
        let inputs = views.iter().flat_map(|(view, _)| &view.files).chain(self.background.file());
        let inputs: HashSet<_> = inputs.filter_map(|file| file.canonicalize().ok()).collect();

        let mut suffixes: Vec<_> = self.layers().into_iter().map(suffix_of).collect();
        if self.exr {
            suffixes.push("exr".to_owned());
        }
        for (_, stem) in views {
            for suffix in &suffixes {
                let output = folder.join(stem).with_added_extension(suffix);
                ensure!(
                    !output.canonicalize().is_ok_and(|output| inputs.contains(&output)),
                    "{} is a photograph of the dataset, a mask or the background\n  choose another --out",
                    output.display()
                );
            }
        }
        Ok(())
    }

    fn sampling(&self, renderer: &Renderer) -> Sampling {
        let default_samples = if self.lens.aperture != 0.0 {
            LENS_SAMPLES
        } else if renderer.scene().stage().is_some_and(|stage| stage.is_noisy()) {
            NOISY_SAMPLES
        } else {
            1
        };
        Sampling::new(self.samples.unwrap_or(default_samples), self.samples.is_some())
    }

    /// Renders each view, writes its pictures and adds it to the video.
    fn render_views(
        &self,
        supersampler: &mut Supersampler,
        views: &[(View, PathBuf)],
        mut video: Option<&mut Video>,
    ) -> Result<Report> {
        let mut report = Report::new(views.len());
        let mut next = None;
        for (index, (view, stem)) in views.iter().enumerate().progress() {
            let current = match next.take() {
                Some(started) => started,
                None => supersampler.start(&view.camera)?,
            };
            // The device renders the next view while the host waits for this one and writes it. That is not done with
            // levels, because the memory that a change of levels frees would be held until this view had finished.
            let can_overlap = !supersampler.renderer.scene().has_levels() && !self.exr;
            if can_overlap && let Some((following, _)) = views.get(index + 1) {
                next = Some(supersampler.start(&following.camera)?);
            }
            let rendered = supersampler.finish(current)?;

            if let Some(folder) = &self.out {
                let files = self.save_view(supersampler, &view.camera, &rendered, &folder.join(stem))?;
                report.files.extend(files);
            }
            if let Some(video) = &mut video {
                video.add(&rendered.pictures[0])?;
            }
            report.add(&rendered);
        }
        Ok(report)
    }

    /// Writes a PNG for each layer of a view, and its EXR if that is asked for. Returns the files.
    fn save_view(
        &self,
        supersampler: &mut Supersampler,
        camera: &Camera,
        rendered: &Rendered,
        stem: &Path,
    ) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for (layer, picture) in self.layers().into_iter().zip(&rendered.pictures) {
            let suffix = suffix_of(layer);
            picture::save_png_as(picture, stem, &suffix)?;
            files.push(stem.with_added_extension(suffix));
        }
        if self.exr {
            let file = stem.with_added_extension("exr");
            exr::save(supersampler, camera, &file)?;
            files.push(file);
        }
        Ok(files)
    }

    fn print_report(&self, report: &Report, renderer: &Renderer) -> Result<()> {
        warn_if_thinned(renderer);
        warn_if_leaking(renderer.settings().max_hits, report.worst_leak);
        if self.json {
            print(report.json(renderer))?;
        } else {
            let outputs: Vec<_> = self.out.iter().chain(&self.video).map(|path| path.display().to_string()).collect();
            print(report.summary(&outputs))?;
        }
        Ok(())
    }
}
