//! The moving picture on walks to each camera, beside frames that stand alone, against the converged picture.

use crate::{
    converged::{FINER, averaged, psnr},
    reel::Reel,
    targets::Targets,
    timing::milliseconds,
    walk::{FRAMES, walk_to},
    work::BLACK,
};
use anyhow::{Context, Result};
use glam::DVec3;
use image::imageops::{self, FilterType};
use nexsplat_cli::{FileArgs, load_views, parse_size};
use nexsplat_engine::{
    Backend, Gpu, Renderer, Settings,
    internal::{FrameRequest, Profile},
};
use nexsplat_scenes::{
    Camera,
    pictures::picture::{Picture, save_png_as},
    splats::axes::parse_up,
};
use std::path::PathBuf;

/// The frames at the end of each walk that are timed. The one before them is profiled.
const TIMED_FRAMES: usize = 2;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scan {
    Outdoors,
    Indoors,
    Aerial,
}

impl Scan {
    /// The dB that one ray a pixel should gain, and those that a quarter should.
    fn gains(self) -> [f64; 2] {
        match self {
            Self::Outdoors => [5.0, 6.0],
            Self::Indoors => [3.5, 5.0],
            Self::Aerial => [7.0, 6.0],
        }
    }
}

#[derive(clap::Args)]
pub struct Walks {
    scene: PathBuf,
    #[command(flatten)]
    file: FileArgs,
    /// A cameras.json with the cameras on which the walks end
    cameras: PathBuf,
    /// The kind of scan, which sets the targets
    #[arg(long, value_enum, default_value = "outdoors")]
    kind: Scan,
    /// Each pixel gets one of so many rays in a frame
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "1,4")]
    one_in: Vec<u32>,
    #[arg(long, default_value_t = 60.0)]
    fps: f64,
    /// Render the same views at this size
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    /// Only every N-th camera
    #[arg(long, value_name = "N", default_value_t = 1)]
    every: usize,
    #[arg(long, value_enum, default_value = "tiles")]
    backend: Backend,
    /// The axis that is up [default: the scene's own, else z]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    up: Option<DVec3>,
    /// Keep the last pictures of each walk here
    #[arg(long)]
    out: Option<PathBuf>,
}

/// What the walks have given with one number of rays. The lists have an entry for each view.
#[derive(Default)]
struct Scores {
    /// The PSNR of the plain frame, stretched; of the same rays, filtered; and of the moving picture.
    plain: Vec<f64>,
    filtered: Vec<f64>,
    moving: Vec<f64>,
    /// The dB by which the first frame after a cut lies above the filtered frame.
    after_cut: Vec<f64>,
    /// The dB by which the change between two frames is closer to the converged change than that of plain frames is.
    steadier: Vec<f64>,
    full_frame_ms: f64,
    moving_ms: f64,
    passes: Profile,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The PSNR of the change from one picture to the next.
fn psnr_of_change(pictures: &[Picture], truths: &[Vec<f64>]) -> f64 {
    let change = |before: &[f64], after: &[f64]| after.iter().zip(before).map(|(a, b)| a - b).collect::<Vec<_>>();
    psnr(&change(&averaged(&pictures[0], 1), &averaged(&pictures[1], 1)), &change(&truths[0], &truths[1]))
}

/// A frame of fewer rays, stretched bilinearly over the camera's picture.
fn plain_frame(renderer: &mut Renderer, camera: &Camera, rays: f64) -> Result<Picture> {
    let [width, height] = [camera.width, camera.height].map(|side| (f64::from(side) * rays.sqrt()).round() as u32);
    let small = renderer.render(&camera.resized(width, height), BLACK)?.picture();
    Ok(imageops::resize(&small, camera.width, camera.height, FilterType::Triangle))
}

impl Walks {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let scene = self.file.load(&self.scene)?;
        let up = self.up.or(scene.up()).unwrap_or(DVec3::Z);
        let gpu = Gpu::open(None)?;
        let mut settings = Settings::for_scene(&scene);
        settings.backend = Backend::Tiles;
        settings.max_hits = 1024;
        let mut converging = Renderer::new(&gpu, &scene, settings)?;
        settings = Settings::for_scene(&scene);
        settings.backend = self.backend;
        let mut renderer = converging.twin(settings)?;
        drop(scene);

        let mut rivals = Vec::new();
        for &one_in in &self.one_in {
            rivals.push((one_in, Reel::new(&gpu, 1.0 / f64::from(one_in), true)?, Scores::default()));
        }
        for (number, view) in load_views(&self.cameras)?.iter().enumerate().step_by(self.every) {
            let last = self.size.map_or(view.camera, |[width, height]| view.camera.resized(width, height));
            let walk = walk_to(&last, number, up, self.fps);
            let mut truths = Vec::new();
            for camera in &walk[FRAMES - 2..] {
                let fine = camera.resized(FINER * camera.width, FINER * camera.height);
                truths.push(averaged(&converging.render(&fine, BLACK)?.picture(), FINER));
            }
            for (one_in, reel, scores) in &mut rivals {
                self.score(&mut renderer, reel, &walk, &truths, scores, &format!("{number:02}-one-in-{one_in}"))?;
            }
        }
        for (one_in, _, scores) in &rivals {
            self.report(*one_in, scores, targets);
        }
        Ok(())
    }

    /// Cuts to the end of a walk from the walk before, and then takes the walk. `truths` are its last two pictures.
    fn score(
        &self,
        renderer: &mut Renderer,
        reel: &mut Reel,
        walk: &[Camera],
        truths: &[Vec<f64>],
        scores: &mut Scores,
        name: &str,
    ) -> Result<()> {
        let gpu = renderer.gpu().clone();
        let last = walk.last().context("the walk has no frames")?;
        let score = |picture: &Picture| psnr(&averaged(picture, 1), &truths[1]);
        let mut alone = Reel::new(&gpu, reel.next.rays, false)?;
        alone.advance(renderer, last)?;
        let filtered = score(&alone.picture(&gpu)?);
        reel.advance(renderer, last)?;
        let after_cut = score(&reel.picture(&gpu)?) - filtered;

        // Frames that the last two pictures no longer remember are left out.
        let first = FRAMES.saturating_sub(reel.next.lead_in() as usize + 2);
        *reel = Reel::new(&gpu, reel.next.rays, true)?;
        reel.next.number = first as u64;
        let mut moving = Vec::new();
        for (frame, camera) in walk.iter().enumerate().skip(first) {
            let is_profiled = frame + TIMED_FRAMES + 1 == FRAMES;
            gpu.set_profiling(is_profiled);
            gpu.take_profile();
            let ((), moving_ms) = milliseconds(|| reel.advance(renderer, camera))?;
            for (pass, time) in gpu.take_profile().0.into_iter().filter(|_| is_profiled) {
                scores.passes.add(pass, time);
            }
            if frame + TIMED_FRAMES >= FRAMES {
                scores.moving_ms += moving_ms;
                scores.full_frame_ms += milliseconds(|| Ok(renderer.draw(&FrameRequest::new(camera, BLACK))?))?.1;
                moving.push(reel.picture(&gpu)?);
            }
        }
        let plain = walk[FRAMES - 2..].iter().map(|camera| plain_frame(renderer, camera, reel.next.rays));
        let plain = plain.collect::<Result<Vec<_>>>()?;

        let [plain_psnr, moving_psnr] = [&plain[1], &moving[1]].map(score);
        println!("{name}: plain {plain_psnr:.2} dB, filtered {filtered:.2}, moving {moving_psnr:.2}");
        scores.plain.push(plain_psnr);
        scores.filtered.push(filtered);
        scores.moving.push(moving_psnr);
        scores.after_cut.push(after_cut);
        scores.steadier.push(psnr_of_change(&moving, truths) - psnr_of_change(&plain, truths));
        if let Some(out) = &self.out {
            save_png_as(&plain[1], &out.join(name), "plain.png")?;
            save_png_as(&moving[1], &out.join(name), "moving.png")?;
        }
        Ok(())
    }

    fn report(&self, one_in: u32, scores: &Scores, targets: &mut Targets) {
        let views = scores.moving.len() as f64;
        let [plain, filtered, moving] = [&scores.plain, &scores.filtered, &scores.moving].map(|psnrs| mean(psnrs));
        let [moving_ms, full_ms] =
            [scores.moving_ms, scores.full_frame_ms].map(|ms| ms / (views * TIMED_FRAMES as f64));
        let passes: Vec<_> = scores.passes.0.iter().map(|(pass, time)| format!("{pass} {:.1}", time / views)).collect();
        println!("\nA ray for one in {one_in} pixels: plain {plain:.2} dB, filtered {filtered:.2}, moving {moving:.2}");
        println!("{moving_ms:.0} ms a frame, and {full_ms:.0} for a plain full one: {}", passes.join(", "));

        let over_filtered = scores.moving.iter().zip(&scores.filtered).map(|(moving, filtered)| moving - filtered);
        targets.at_least("the worst view over its filtered frame, dB", over_filtered.fold(f64::MAX, f64::min), -0.5);
        let worst_cut = scores.after_cut.iter().copied().fold(f64::MAX, f64::min);
        targets.at_least("the worst cut over its filtered frame, dB", worst_cut, -0.5);

        let steadier = mean(&scores.steadier);
        // The other targets hold for the usual walks.
        let [full_gain, quarter_gain] = self.kind.gains();
        let gain = [(1, full_gain), (4, quarter_gain)].into_iter().find(|&(rays, _)| rays == one_in);
        let Some((_, gain)) = gain.filter(|_| self.fps == 60.0 && self.size.is_none()) else {
            println!("       the change from frame to frame is {steadier:.2} dB closer than that of plain frames");
            return;
        };
        targets.at_least("over the plain frame, dB", moving - plain, gain);
        targets.at_least("the change from frame to frame, dB closer than that of plain frames", steadier, 5.0);
        if one_in == 4 {
            let target = if self.backend == Backend::Tiles { 2.5 } else { 3.3 };
            targets.at_least("times a plain full frame's rate", full_ms / moving_ms, target);
        }
    }
}
