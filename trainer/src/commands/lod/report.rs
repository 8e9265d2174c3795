//! Learnt levels beside their original, and beside raising its thresholds, all against the converged picture.

use crate::{
    commands::report::{table, verdict},
    levels::LevelsJob,
    random::{Draw, random},
    views::{Evaluator, Measures, converged_picture},
};
use anyhow::Result;
use glam::DAffine3;
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{DeviceScene, Reach},
};
use nexsplat_scenes::{files::json::shortest, levels::blocks::Opened};
use serde_json::{Map, Value, json};
use std::{path::Path, time::Instant};

const MOST_VIEWS: u64 = 12;
/// The rays along each side of a pixel of a converged picture.
const RAYS: u32 = 4;
/// Raised thresholds that most scans bear.
const RAISED_ALPHA_MIN: f32 = 0.02;
const RAISED_MIN_TRANSMITTANCE: f32 = 0.05;
/// A detail so high that every block takes its finest level.
const FINEST: f64 = 1e30;

pub struct LevelReport {
    /// The original, the same with raised thresholds, and the result.
    rows: [Measures; 3],
    views: usize,
    /// The height of the test views, in pixels.
    height: u32,
    /// The number of splats in each level.
    levels: Vec<usize>,
    settings: Settings,
}

impl LevelReport {
    /// Measures the levels at `out` on one test view, and on more while `seconds` last. `to_result` maps the input's
    /// coordinates to the result's.
    pub fn measure(gpu: &Gpu, job: &LevelsJob, out: &Path, to_result: DAffine3, seconds: f64) -> Result<Self> {
        let started = Instant::now();
        let opened = Opened::open(out, None, None)?;
        let mut original =
            Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &job.input.blocks, None)?, job.original)?;
        original.scene_mut().detail = FINEST;

        let mut learnt = job.plan.settings;
        let recorded = Settings::for_scene(opened.blocks.header());
        learnt.transmittance = recorded.transmittance;
        learnt.alpha_min = recorded.alpha_min;
        learnt.min_transmittance = recorded.min_transmittance;
        let mut result = Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &opened.blocks, None)?, learnt)?;

        // The original is measured as it shows in the viewer that the result is for.
        let mut shown = job.original;
        if learnt.look.is_raster() {
            shown.look = learnt.look;
            shown.backend = learnt.backend;
            shown.structure = learnt.structure;
        }
        let mut raised = shown;
        raised.alpha_min = shown.alpha_min.max(RAISED_ALPHA_MIN);
        raised.min_transmittance = shown.min_transmittance.max(RAISED_MIN_TRANSMITTANCE);

        let mut rows = [const { Vec::new() }; 3];
        let height = gpu.tuning().level_report_height;
        for view in 0..MOST_VIEWS {
            let camera = job.sampler.likely_view(&mut random(0, Draw::TestView, view), height);
            // One renderer draws the original under all three settings, since each further one would need its own
            // lists.
            original.set_settings(job.original)?;
            original.scene_mut().load_levels(&camera, Reach::View)?;
            let truth =
                gpu.run(|commands| converged_picture(commands, &mut original, camera, RAYS, job.plan.background))?;
            for (row, settings) in rows.iter_mut().zip([shown, raised]) {
                original.set_settings(settings)?;
                row.push(Evaluator::new(&mut original)?.measure(&truth.view(), None)?.0);
            }
            let mut moved = truth.view();
            moved.camera = moved.camera.moved(to_result.matrix3, 1.0, to_result.translation);
            rows[2].push(Evaluator::new(&mut result)?.measure(&moved, None)?.0);

            // Stop if one more view would end too late.
            if started.elapsed().as_secs_f64() * (view + 2) as f64 / (view + 1) as f64 > seconds {
                break;
            }
        }
        Ok(Self {
            views: rows[0].len(),
            height,
            rows: rows.map(|row| Measures::mean(&row)),
            levels: opened.levels,
            settings: result.settings(),
        })
    }

    pub fn text(&self) -> String {
        let [original, raised, result] = self.rows;
        let Self { views, height, levels, .. } = self;
        let levels: Vec<_> = levels.iter().map(usize::to_string).collect();
        format!(
            "Splats in each level: {}\nAgainst the converged picture of the original ({} rays a pixel), on {views} unseen {} {height} pixels high:\n{}\n{}",
            levels.join(", "),
            RAYS * RAYS,
            if *views == 1 { "view" } else { "views" },
            table(&[("original", original), ("thresholds only", raised), ("result", result)]),
            verdict(original, raised, result),
        )
    }

    pub fn json(&self) -> Map<String, Value> {
        let [original, raised, result] = self.rows;
        let Settings { transmittance, alpha_min, min_transmittance, look, .. } = self.settings;
        let report = json!({
            "levels": self.levels,
            "splats": self.levels.first(),
            "model": transmittance.model().name(),
            "parameter": transmittance.parameter(),
            "look": look.name(),
            "alpha_min": shortest(alpha_min),
            "min_transmittance": shortest(min_transmittance),
            "views": self.views,
            "original": original,
            "thresholds_only": raised,
            "after": result,
        });
        report.as_object().cloned().unwrap_or_default()
    }
}
