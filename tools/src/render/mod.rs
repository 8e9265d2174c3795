//! `nexsplat render`: pictures or a video of a scene.

mod cameras;
mod encoder;
mod exposure;
mod exr;
mod report;
mod video;
mod writers;

use crate::{background::BackgroundArg, lens::LensArgs, temporal::TemporalArgs};
use anyhow::{Result, ensure};
use cameras::{CameraArgs, SelectedViews};
use encoder::Encoding;
use exposure::{Exposer, Exposure};
use indicatif::ProgressIterator;
use nexsplat_cli::{
    DetailArgs, RenderArgs, SceneArgs, choices, parse_numbers, print, warn_if_leaking, warn_if_thinned,
};
use nexsplat_engine::{
    Renderer,
    internal::{Depths, Layer, Motion},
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
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    thread,
};
use video::Video;
use writers::Writers;

/// The default number of rays for each pixel with depth of field.
const LENS_SAMPLES: u32 = 64;
/// The default number of rays for each pixel of a world in which rays scatter at random.
const NOISY_SAMPLES: u32 = 16;
/// The most pictures that are encoded at a time, each of which is held in memory.
const PICTURE_WRITERS: usize = 8;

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
    temporal: TemporalArgs,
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

/// Traces those of the `earlier` frames that a moving picture would still remember, so that a part of it has the whole
/// run's pixels.
fn lead_in(exposer: &mut Exposer, earlier: &[Camera]) -> Result<()> {
    let frames = exposer.exposure.motion.map_or(0, |motion| motion.lead_in() as usize);
    for (number, camera) in earlier.iter().enumerate().skip(earlier.len().saturating_sub(frames)) {
        loop {
            let view = exposer.start(number, camera)?;
            if exposer.finish(view)?.is_some() {
                break;
            }
        }
    }
    Ok(())
}

impl Render {
    pub fn run(self) -> Result<()> {
        let subject = self.scene.load_subject()?;
        let SelectedViews { views, earlier, fps, depths } =
            self.cameras.select(&self.scene, subject.overview(), self.video.is_some())?;
        self.check_no_input_is_replaced(&views)?;
        let cameras: Vec<_> = views.iter().map(|(view, _)| view.camera).collect();
        let encoding = self.video.as_deref().map(|path| Encoding::choose(path, &cameras)).transpose()?;

        let (sampling, motion) = self.sampling(subject.stage().is_noisy())?;

        let gpu = self.render.rays.open_device()?;
        ensure!(
            self.lens.aperture == 0.0 || cameras.iter().all(Camera::is_pinhole),
            "--aperture needs pinhole cameras\n  add --lens pinhole"
        );
        let mut renderer = self.render.renderer(&gpu, &subject, self.detail, &cameras)?;
        renderer.scene_mut().detail *= self.detail.factor_at_rest(sampling.count());
        let background = self.background.load(&gpu, || self.cameras.up(subject.overview()))?;
        drop(subject);

        if let Some(folder) = &self.out {
            files::create_folder(folder)?;
        }
        let video = encoding.map(|encoding| Video::start(&encoding, fps)).transpose()?.map(Mutex::new);

        let depths = self.depth_range.or(depths).map_or(Depths::Own, Depths::Between);
        let exposure = Exposure { sampling, motion, lens: self.lens, background, layers: self.layers(), depths };
        let mut exposer = Exposer::new(renderer, exposure)?;
        if !views.is_empty() {
            lead_in(&mut exposer, &earlier)?;
        }
        let mut report = self.render_views(&mut exposer, earlier.len(), &views, video.as_ref())?;
        if let Some(video) = video {
            video.into_inner().unwrap_or_else(PoisonError::into_inner).finish()?;
        }
        report.files.extend(self.video.clone());
        self.print_report(&report, &exposer.renderer)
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

    /// The samples of each view, and how views follow each other if they are a moving picture.
    fn sampling(&self, is_noisy: bool) -> Result<(Sampling, Option<Motion>)> {
        let has_lens = self.lens.aperture != 0.0;
        let default_samples = match (has_lens, is_noisy) {
            (true, _) => LENS_SAMPLES,
            (false, true) => NOISY_SAMPLES,
            (false, false) => 1,
        };
        let samples = self.samples.unwrap_or(default_samples);
        let Some(motion) = self.temporal.motion(self.video.is_some() && samples == 1 && !has_lens)? else {
            return Ok((Sampling::new(samples, self.samples.is_some()), None));
        };
        ensure!(
            !has_lens && self.samples.is_none_or(|samples| samples == 1),
            "--temporal takes one sample a frame, so it goes with neither --samples nor --aperture\n  leave out one of them"
        );
        Ok((Sampling::new(1, false), Some(motion)))
    }

    /// Renders each view, writes its pictures and adds it to the video. The first view has the number `first`.
    fn render_views(
        &self,
        exposer: &mut Exposer,
        first: usize,
        views: &[(View, PathBuf)],
        video: Option<&Mutex<Video>>,
    ) -> Result<Report> {
        // The device renders the next view while the host waits for this one. That is not done with levels, because
        // the memory that a change of levels frees would be held until this view had finished.
        let can_overlap = !exposer.renderer.scene().has_levels() && !self.exr;
        thread::scope(|scope| {
            let mut picture_writers = Writers::new(scope, rayon::current_num_threads().min(PICTURE_WRITERS));
            let mut video_writer = Writers::new(scope, 1);
            let mut report = Report::new(views.len());
            let mut next = None;
            for (index, (view, stem)) in views.iter().enumerate().progress() {
                let rendered = loop {
                    let current = next.take().map_or_else(|| exposer.start(first + index, &view.camera), Ok)?;
                    if can_overlap && let Some((following, _)) = views.get(index + 1) {
                        next = Some(exposer.start(first + index + 1, &following.camera)?);
                    }
                    match exposer.finish(current)? {
                        Some(rendered) => break rendered,
                        None => next = None,
                    }
                };
                report.add(&rendered);

                let pictures: Vec<_> = rendered.pictures.into_iter().map(Arc::new).collect();
                if let Some(video) = video {
                    let picture = pictures[0].clone();
                    video_writer.start(move || video.lock().unwrap_or_else(PoisonError::into_inner).add(&picture))?;
                }
                let Some(stem) = self.out.as_ref().map(|folder| folder.join(stem)) else { continue };
                for (suffix, picture) in self.layers().into_iter().map(suffix_of).zip(pictures) {
                    report.files.push(stem.with_added_extension(&suffix));
                    let stem = stem.clone();
                    picture_writers.start(move || Ok(picture::save_png_as(&picture, &stem, &suffix)?))?;
                }
                if self.exr {
                    let file = stem.with_added_extension("exr");
                    exr::save(exposer, &view.camera, &file)?;
                    report.files.push(file);
                }
            }
            picture_writers.finish()?;
            video_writer.finish()?;
            Ok(report)
        })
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
