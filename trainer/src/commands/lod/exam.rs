//! Measuring finished levels as a whole, on views that nothing has learnt from, and holding them to their quality.

use crate::{
    commands::{report::Report, summary::Summary},
    levels::{LevelsJob, SPARE},
    random::Draw,
    recipe::Clock,
    strategies::fidelity_in_look,
    views::{Measures, Pictures, Still, evaluate},
};
use anyhow::Result;
use glam::DAffine3;
use nexsplat_cli::{LevelsFolder, tell};
use nexsplat_engine::{Gpu, Renderer, Settings, internal::DeviceScene};
use nexsplat_scenes::levels::blocks::{Opened, StreamedWriter};
use std::{f64::consts::SQRT_2, path::Path, sync::Arc, time::Instant};

/// The share of the device's test views that are taken, since each has many samples.
const VIEW_SHARE: f64 = 2.0 / 3.0;
/// The decibels that are kept in hand, since other views score a little differently.
const MARGIN: f64 = 0.5;
/// The decibels by which the worst view may lie below the quality. Other views are to stay within 2.
const WORST_VIEW_LEEWAY: f64 = 1.6;
/// Levels that fall short are tried from further away, up to this many times. A try counts if it gains these decibels.
const MOST_RETREATS: u32 = 6;
const LEAST_GAIN: f64 = 0.05;
/// How many times as long as the scan's pictures all measuring takes.
const MEASURING_TIME: f64 = 6.0;

pub struct Exam {
    pictures: Pictures,
    quality: Option<f64>,
    /// About how long measuring the result will take.
    pub seconds: f64,
}

/// Finished levels on the device, in the coordinates of their scan.
pub struct Finished {
    pub renderer: Renderer,
    /// The number of splats in each level.
    levels: Vec<usize>,
}

impl Finished {
    /// `to_result` maps the scan's coordinates to those of the files.
    pub fn open(gpu: &Gpu, job: &LevelsJob, output: &LevelsFolder, to_result: DAffine3) -> Result<Self> {
        let opened = Opened::open(&output.meta(), None, None)?;
        let mut settings = Settings::for_scene(opened.blocks.header());
        let given = job.plan.settings;
        settings.backend = given.backend;
        settings.structure = given.structure;
        settings.k = given.k;
        let scene = DeviceScene::of_blocks(gpu, &Arc::new(opened.blocks.placed(to_result.inverse())?), None)?;
        Ok(Self { renderer: Renderer::of_scene(gpu, scene, settings)?, levels: opened.levels })
    }

    /// It tells the most splats that any view so far has had on the device.
    pub fn summary(&self, clock: Clock, out: &Path) -> Summary {
        let scene = self.renderer.scene();
        let resident = scene.residency().most;
        let mebibytes = (resident * 4 * scene.splats().row_floats()).div_ceil(1 << 20);
        let counts: Vec<_> = self.levels.iter().map(usize::to_string).collect();
        let text = format!(
            "Splats in each level: {}\nA test view has up to {resident} of them on the device, which take {mebibytes} MiB.\n",
            counts.join(", ")
        );
        let summary = Summary::of(&self.renderer, clock, out);
        Summary { finished: true, levels: self.levels.clone(), resident_splats: Some(resident), text, ..summary }
    }
}

impl Exam {
    pub fn new(job: &LevelsJob, scan: &mut Renderer) -> Result<Self> {
        let count = (VIEW_SHARE * scan.gpu().tuning().test_views as f64).ceil() as u64;
        let started = Instant::now();
        let mut pictures = job.pictures(scan, Draw::TestView, count, Still::AT_REST)?;
        let seconds = MEASURING_TIME * started.elapsed().as_secs_f64();
        let look = job.plan.settings.look;
        if look.is_raster() {
            // A rasteriser's picture is the same at rest.
            pictures.still = Still::ONE_RAY;
        }
        let mut quality = job.plan.quality.map(|quality| quality.decibels);
        if let Some(decibels) = &mut quality
            && let Some(unrefined) = fidelity_in_look(scan, look, &pictures)?
        {
            *decibels = decibels.min(unrefined.mean - SPARE);
        }
        Ok(Self { pictures, quality, seconds })
    }

    /// What the views are.
    pub fn views(&self) -> &'static str {
        if self.pictures.still == Still::AT_REST {
            "unseen views of the scan, all at rest"
        } else {
            "unseen views of the scan"
        }
    }

    /// Measures the levels. If they fall short of the quality, their folder is changed to show each from further away.
    pub fn hold_to_quality(&mut self, result: &mut Renderer, output: &LevelsFolder) -> Result<Measures> {
        let mut measures = evaluate(result, &mut self.pictures)?;
        let Some(quality) = self.quality else { return Ok(measures) };
        let reached = |measures: &Measures| (measures.psnr - MARGIN).min(measures.worst_psnr + WORST_VIEW_LEEWAY);
        let mut best_detail = 1.0;
        for _ in 0..MOST_RETREATS {
            let lack = quality - reached(&measures);
            if lack <= 0.0 {
                break;
            }
            // Twice the distance gains about 3 dB.
            result.scene_mut().detail *= (lack / 3.0).exp2().clamp(SQRT_2.sqrt(), 2.0);
            let further = evaluate(result, &mut self.pictures)?;
            if reached(&further) < reached(&measures) + LEAST_GAIN {
                continue;
            }
            best_detail = result.scene().detail;
            measures = further;
        }
        result.scene_mut().detail = best_detail;
        if best_detail > 1.0 {
            tell!("to keep the quality, each level is shown from {best_detail:.1} times as far away");
            StreamedWriter::scale_pixel_sizes(&output.path, best_detail)?;
        }
        if measures.psnr < quality {
            tell!(
                "warning: the levels have {:.1} dB, short of --quality {quality}\n  \
                 give more --seconds, or leave the model and the thresholds open",
                measures.psnr
            );
        }
        Ok(measures)
    }

    pub fn report(&mut self, job: &LevelsJob, result: &mut Renderer, after: Measures) -> Result<Report> {
        let mut original = job.scan(result.gpu())?;
        // The original is shown as the result is, and on the same back end.
        let mut settings = job.original.with_tracer(result.settings().tracer());
        settings.look = result.settings().look;
        original.set_settings(settings)?;
        Report::measure(original, result, after, &mut self.pictures)
    }
}
