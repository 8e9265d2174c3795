//! Learnt levels against the scan's converged pictures: how true they are at rest and in motion, and how fast.

use crate::{
    converged::{Converged, averaged, psnr, render},
    process::{figure, report_of},
    reel::Reel,
    targets::Targets,
    timing::milliseconds,
    walk::{FRAMES, walk_to},
    work::BLACK,
};
use anyhow::Result;
use glam::DVec3;
use nexsplat_cli::load_views;
use nexsplat_engine::{
    Backend, Gpu, Renderer, Settings,
    internal::{DeviceScene, FrameRequest, Reach},
};
use nexsplat_scenes::{
    Camera,
    levels::blocks::{Level, Opened},
    pictures::picture::{Picture, save_png_as},
};
use nexsplat_trainer::{
    strategies::{most_lossiness, raised_thresholds},
    views::{Pictures, Still, sparse},
};
use std::path::{Path, PathBuf};

/// The share of the pixels that get a ray in each frame of a walk.
const RAYS: f64 = 0.25;
/// The frames at the end of each walk that are timed.
const TIMED_FRAMES: usize = 3;
/// The steps of the bisection that finds the raised thresholds, and the pixels of each view that it looks at.
const HALVINGS: u32 = 6;
const SEARCH_PIXELS: f64 = 1e4;

#[derive(clap::Args)]
pub struct Learnt {
    scan: PathBuf,
    /// What `trainer refine --lod` has made of it
    levels: PathBuf,
    /// A cameras.json with the cameras on which the walks end
    cameras: PathBuf,
    /// Keep the converged pictures in this folder, or take them from it
    #[arg(long, value_name = "DIR")]
    converged: Option<PathBuf>,
    /// The target for the mean PSNR at rest
    #[arg(long, default_value_t = 34.0)]
    psnr: f64,
    /// The target for the mean PSNR in motion
    #[arg(long, default_value_t = 30.0)]
    moving_psnr: f64,
    /// The target for the frame rate in motion, as a multiple of that of the scan's plain frames
    #[arg(long, default_value_t = 5.0)]
    speed: f64,
    #[arg(long, value_enum, default_value = "tiles")]
    backend: Backend,
    /// Keep the pictures at rest and in motion here
    #[arg(long)]
    out: Option<PathBuf>,
}

/// Sums over the walks, for the scan's plain frames, and for the moving pictures of thresholds only and of the levels.
#[derive(Default)]
struct Walked {
    psnr: [f64; 3],
    frame_ms: [f64; 3],
}

/// The scan with the highest thresholds under which it is as true at rest as the levels are.
fn thresholds_only(scan: &mut Renderer, levels: &mut Renderer, cameras: &[Camera]) -> Result<Renderer> {
    let views = cameras.iter().step_by(2).map(|&camera| sparse(camera, SEARCH_PIXELS));
    let pictures = Pictures::take(scan, views, BLACK, Still::AT_REST, true)?;
    let goal = pictures.fidelity(levels)?.mean;
    let own = scan.settings();
    let mut raised = scan.twin(own)?;
    let lossiness = most_lossiness(HALVINGS, |lossiness| {
        raised.set_settings(raised_thresholds(own, lossiness))?;
        Ok(pictures.fidelity(&mut raised)?.mean >= goal)
    })?;
    raised.set_settings(raised_thresholds(own, lossiness))?;
    Ok(raised)
}

impl Learnt {
    fn open(&self, gpu: &Gpu, path: &Path, level: Option<Level>) -> Result<(Renderer, DVec3)> {
        let opened = Opened::open(path, None, level)?;
        let header = opened.blocks.header();
        let mut settings = Settings::for_scene(header);
        settings.backend = self.backend;
        let renderer = Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &opened.blocks, None)?, settings)?;
        Ok((renderer, header.up().unwrap_or(DVec3::Z)))
    }

    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let work = tempfile::tempdir()?;
        let folder = self.converged.clone().unwrap_or(work.path().join("converged"));
        let converged = Converged::of(&self.scan, &self.cameras, &folder)?;
        let stills = self.out.clone().unwrap_or(work.path().join("stills"));
        let report = report_of(&mut render(&self.levels, &self.cameras, &stills, "--samples 16")?)?;
        let [at_rest, worst] = converged.psnr(&stills)?;
        println!("at rest: up to {} splats on the device", figure(&report, "resident_splats"));

        let gpu = Gpu::open(None)?;
        let cameras: Vec<_> = load_views(&self.cameras)?.iter().map(|view| view.camera).collect();
        let (mut scan, up) = self.open(&gpu, &self.scan, Some(Level::Fixed(0)))?;
        let mut raised = thresholds_only(&mut scan, &mut self.open(&gpu, &self.levels, None)?.0, &cameras)?;
        let (mut levels, _) = self.open(&gpu, &self.levels, None)?;
        let mut walked = Walked::default();
        for (number, (camera, truth)) in cameras.iter().zip(&converged.pictures).enumerate() {
            let walk = walk_to(camera, number, up, 60.0);
            let pictures = Self::walk(&mut scan, [&mut raised, &mut levels], &walk, &mut walked.frame_ms)?;
            for (sum, picture) in walked.psnr.iter_mut().zip(&pictures) {
                *sum += psnr(&averaged(picture, 1), truth);
            }
            if let Some(out) = &self.out {
                save_png_as(&pictures[2], &out.join(format!("{number:02}")), "moving.png")?;
            }
        }
        println!("in motion: up to {} splats on the device", levels.scene().residency().most);

        let psnr = walked.psnr.map(|sum| sum / cameras.len() as f64);
        let frame_ms = walked.frame_ms.map(|sum| sum / (TIMED_FRAMES * cameras.len()) as f64);
        for (row, name) in
            ["the scan's plain frames", "thresholds only, in motion", "the levels, in motion"].iter().enumerate()
        {
            println!("{name}: {:.2} dB, {:.0} ms a frame", psnr[row], frame_ms[row]);
        }
        targets.at_least("PSNR at rest", at_rest, self.psnr);
        targets.at_least("PSNR of the worst view at rest", worst, self.psnr - 2.0);
        targets.at_least("PSNR in motion", psnr[2], self.moving_psnr);
        targets.at_least("frame rate, in that of the scan's plain frames", frame_ms[0] / frame_ms[2], self.speed);
        targets.at_least("frame rate, in that of thresholds only", frame_ms[1] / frame_ms[2], 1.5);
        Ok(())
    }

    /// The last pictures of a walk, in the order of `Walked`. Its last frames are timed in turns, and their times added.
    fn walk(
        scan: &mut Renderer,
        mut moving: [&mut Renderer; 2],
        walk: &[Camera],
        frame_ms: &mut [f64; 3],
    ) -> Result<[Picture; 3]> {
        let gpu = scan.gpu().clone();
        let mut reels = [Reel::new(&gpu, RAYS, true)?, Reel::new(&gpu, RAYS, true)?];
        for (frame, camera) in walk.iter().enumerate() {
            let is_timed = frame + TIMED_FRAMES >= FRAMES;
            for (index, (renderer, reel)) in moving.iter_mut().zip(&mut reels).enumerate() {
                renderer.scene_mut().load_levels(camera, Reach::View)?;
                renderer.build()?;
                let ((), time) = milliseconds(|| reel.advance(renderer, camera))?;
                frame_ms[1 + index] += if is_timed { time } else { 0.0 };
            }
            // The first of these frames only warms up.
            if frame + TIMED_FRAMES + 1 >= FRAMES {
                let (_, time) = milliseconds(|| Ok(scan.draw(&FrameRequest::new(camera, BLACK))?))?;
                frame_ms[0] += if is_timed { time } else { 0.0 };
            }
        }
        Ok([scan.render(&walk[FRAMES - 1], BLACK)?.picture(), reels[0].picture(&gpu)?, reels[1].picture(&gpu)?])
    }
}
