//! What levels are made from, and the choice of their model.

use super::input::Input;
use crate::{
    random::Draw,
    recipe::{Plan, Quality},
    strategies::fidelity_in_look,
    views::{Cameras, FINEST, Fidelity, Pictures, Still, sparse},
};
use anyhow::Result;
use nexsplat_engine::{Gpu, Renderer, Settings, internal::DeviceScene};
use nexsplat_scenes::Camera;
use serde::{Deserialize, Serialize};
use serde_json::json;

/// The decibels by which the finest level is truer than the quality. Coarser levels add their errors to its own, and
/// close-ups have nothing finer to fall back on.
pub const SPARE: f64 = 1.5;
/// The decibels by which its worst patch may lie below that. A close-up of that patch would have no more.
const PATCH_LEEWAY: f64 = 10.0;
/// The decibels that the thresholds may cost if the scan's change of look has taken those.
const LEAST_COST: f64 = 1.0;
/// A view on which levels are measured has one in so many of its pixels.
const SPARSENESS: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct LevelsJob<'a> {
    pub input: &'a Input,
    pub cameras: &'a Cameras,
    pub plan: &'a Plan,
    /// The settings that show the scan as it was made.
    pub original: Settings,
}

/// What `--quality` has chosen for a scan.
#[derive(Serialize, Deserialize)]
pub struct ModelChoice {
    transmittance: String,
    alpha_min: f32,
    alpha_min_power: f32,
    min_transmittance: f32,
    /// The quality that is within reach.
    decibels: f64,
}

impl ModelChoice {
    pub fn apply(&self, plan: &mut Plan) -> Result<()> {
        plan.settings.transmittance = self.transmittance.parse()?;
        plan.settings.alpha_min = self.alpha_min;
        plan.settings.alpha_min_power = self.alpha_min_power;
        plan.settings.min_transmittance = self.min_transmittance;
        plan.quality = plan.quality.map(|quality| Quality { decibels: self.decibels, ..quality });
        Ok(())
    }
}

impl LevelsJob<'_> {
    /// All that the levels depend on beside the scan, as JSON. Saved work is recognised by this text.
    pub fn settings_text(&self) -> String {
        let Self { cameras, plan, original, .. } = *self;
        let poses: Vec<_> = cameras.given.iter().map(Camera::pose).collect();
        let Settings { transmittance, look, min_transmittance, .. } = original;
        let seen_as = (transmittance.to_string(), look.name(), original.least_opacity(), min_transmittance);
        json!([plan, seen_as, cameras.viewpoints.kind.name(), poses]).to_string()
    }

    /// A renderer of the whole scan. Its splats are read once a view needs them.
    pub fn scan(&self, gpu: &Gpu) -> Result<Renderer> {
        let mut scene = DeviceScene::of_blocks(gpu, &self.input.blocks, None)?;
        scene.detail = FINEST;
        Ok(Renderer::of_scene(gpu, scene, self.original)?)
    }

    /// The scan's converged pictures from cameras that are the same in every run.
    pub fn pictures(&self, scan: &mut Renderer, purpose: Draw, count: u64, still: Still) -> Result<Pictures> {
        let views = self.cameras.fixed(purpose, count, scan.gpu().tuning().level_report_height);
        let views = views.map(|camera| sparse(camera, camera.pixels() as f64 / SPARSENESS));
        Pictures::take(scan, views, self.plan.background, still, true)
    }

    /// The fastest model and thresholds under which the scan's own splats keep the quality, with `SPARE` in hand.
    pub fn choose_model(&self, scan: &mut Renderer, quality: Quality) -> Result<ModelChoice> {
        let count = scan.gpu().tuning().test_views;
        let pictures = self.pictures(scan, Draw::Validation, count, Still::ONE_RAY)?;
        let unrefined = fidelity_in_look(scan, self.plan.settings.look, &pictures)?;
        let is_good = |fidelity: Fidelity| {
            let is_near = |best: Fidelity| {
                fidelity.mean >= best.mean - LEAST_COST && fidelity.worst_patch >= best.worst_patch - 2.0 * LEAST_COST
            };
            fidelity.quality(PATCH_LEEWAY) >= quality.decibels + SPARE || unrefined.is_some_and(is_near)
        };
        let mut shown = self.plan.settings;
        shown.max_hits = self.original.max_hits;
        let mut trial = scan.twin(shown)?;
        quality.search(&mut trial, &pictures, is_good)?;
        let mut chosen = trial.settings();
        if quality.model && !is_good(pictures.fidelity(&mut trial)?) {
            // A scan that has been refined before is true only under its own model and thresholds.
            chosen = quality.taken_from(self.original, chosen);
        }
        let Settings { transmittance, alpha_min, alpha_min_power, min_transmittance, .. } = chosen;
        let decibels = unrefined.map_or(quality, |best| quality.within(best.mean - SPARE)).decibels;
        Ok(ModelChoice {
            transmittance: transmittance.to_string(),
            alpha_min,
            alpha_min_power,
            min_transmittance,
            decibels,
        })
    }
}
