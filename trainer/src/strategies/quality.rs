//! `--quality` while a whole scene is trained: the lossiness follows the PSNR of some views.

use super::{
    Context, Strategy,
    lossiness::{HALVINGS, fidelity_in_look, most_lossiness, raised_thresholds},
};
use crate::{
    recipe::Quality,
    views::{Fidelity, Pictures},
};
use anyhow::Result;
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{Camera, Look};
use serde::Serialize;

/// About the decibels that the whole range of the lossiness costs: scans fall from over 50 dB to some 20.
const SLOPE: f64 = 30.0;
/// The decibels that training is expected to win back. It is a first guess, which steering corrects.
const GAIN: f64 = 3.0;
/// The decibels that are kept in hand, since other views than those of the reference score a little differently.
const MARGIN: f64 = 0.7;
/// The decibels that a run may lack at its start: the part of `GAIN` that is still to come after the first steps. They
/// shrink to none at its end.
const LEEWAY: f64 = 2.0;
/// The decibels by which the worst patch of many views may lie below the quality. Further down, something is spoilt.
const PATCH_LEEWAY: f64 = 16.0;
/// The number of times that a run is steered. Each time costs a frame of every view of the reference.
const STEERINGS: f64 = 12.0;
/// After this share of its budget a run is steered no more, since its rates are too low to follow.
const LAST_STEERING: f64 = 0.9;
/// The largest change of the lossiness in one steering: 1.5 dB by `SLOPE`, which training makes up for before the next.
const LARGEST_CHANGE: f64 = 0.05;
/// The frames that the end of a run takes, in units of a timed one: three searches on quarter-sized views.
const FRAMES_TO_SETTLE: f64 = 180.0;

fn keeps(decibels: f64) -> impl Fn(Fidelity) -> bool {
    move |fidelity| fidelity.quality(PATCH_LEEWAY) >= decibels
}

/// The splats that a pixel blends, summed over the views.
fn hits(renderer: &mut Renderer, views: &[Camera]) -> Result<f64> {
    views.iter().map(|camera| Ok(renderer.render(camera, [0.0; 3])?.mean_overdraw())).sum()
}

/// What a run with `--quality` is measured against.
pub struct Reference {
    /// Pictures of the original.
    pub pictures: Pictures,
    pub original: Renderer,
}

impl Reference {
    /// The number of pictures. Their mean PSNR stands for that of a whole place to within a few tenths of a decibel.
    pub const VIEWS: u64 = 40;

    /// The quality to aim at in this look. The result has to be no truer than the original's splats are in it.
    pub fn reachable(&self, quality: Quality, look: Look) -> Result<Quality> {
        let unrefined = fidelity_in_look(&self.original, look, &self.pictures)?;
        Ok(unrefined.map_or(quality, |unrefined| quality.within(unrefined.quality(PATCH_LEEWAY))))
    }

    /// About how long the end of a run takes, if a timed frame of the original takes this long.
    pub fn seconds_to_settle(frame_seconds: f64) -> f64 {
        FRAMES_TO_SETTLE * frame_seconds
    }
}

#[derive(Serialize)]
#[serde(transparent)]
pub struct QualityControl {
    lossiness: Option<f64>,
    #[serde(skip)]
    quality: Quality,
    #[serde(skip)]
    reference: Reference,
    #[serde(skip)]
    last_steering: Option<u64>,
}

impl Strategy for QualityControl {
    /// A resumed run goes on with the settings that it had, and is next steered when it would have been.
    fn start(&mut self, run: &mut Context) -> Result<()> {
        let Some(lossiness) = self.lossiness else { return Ok(()) };
        let renderer = &mut run.learner.renderer;
        renderer.set_settings(self.quality.at(lossiness, renderer.settings())?)?;
        let step_before = run.plan.clock(run.clock.steps.saturating_sub(1), run.clock.seconds);
        self.last_steering = Some((step_before.spent * STEERINGS) as u64);
        Ok(())
    }

    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        let spent = run.clock.spent;
        let steering = (spent * STEERINGS) as u64;
        let is_due = self.last_steering.is_none_or(|last| last < steering && spent < LAST_STEERING);
        self.last_steering = Some(steering);
        if is_due {
            self.lossiness = Some(self.steer(&mut run.learner.renderer, spent)?);
        }
        Ok(())
    }

    /// Sets the trained scene to the quality, or replaces it by the original if raising its thresholds does better.
    fn finish(&mut self, run: &mut Context) -> Result<()> {
        let Quality { decibels, .. } = self.quality;
        let renderer = &mut run.learner.renderer;
        self.quality.search(renderer, &self.reference.pictures, keeps(decibels + MARGIN))?;
        let mut reached = self.reference.pictures.fidelity(renderer)?.quality(PATCH_LEEWAY);
        if run.plan.splats.is_none()
            && let Some((mut rival, psnr)) = self.untrained(renderer.settings(), decibels + MARGIN)?
        {
            // Hits stand for the time, so that the result does not depend on what else the machine is doing.
            let views = run.source.timed_views();
            let is_faster = hits(&mut rival, &views)? < hits(renderer, &views)?;
            if (psnr >= decibels && is_faster) || (reached < decibels && psnr > reached) {
                run.observer.tell(format_args!(
                    "in this time training has not beaten the original with raised thresholds, so that is kept"
                ));
                *renderer = rival;
                reached = psnr;
            }
        }
        if reached < decibels {
            run.observer.tell(format_args!(
                "warning: the closest scene has {reached:.1} dB, short of --quality {decibels}, and is kept\n  \
                 give more --seconds or --splats, or leave the model and the thresholds open"
            ));
        }
        Ok(())
    }
}

impl QualityControl {
    pub fn new(quality: Quality, reference: Reference, lossiness: Option<f64>) -> Self {
        Self { lossiness, quality, reference, last_steering: None }
    }

    fn psnr_at(&self, renderer: &mut Renderer, lossiness: f64) -> Result<f64> {
        renderer.set_settings(self.quality.at(lossiness, renderer.settings())?)?;
        Ok(self.reference.pictures.fidelity(renderer)?.quality(PATCH_LEEWAY))
    }

    /// Sets the renderer to a new lossiness, after this share of the budget, and returns it.
    fn steer(&self, renderer: &mut Renderer, spent: f64) -> Result<f64> {
        let Some(lossiness) = self.lossiness else {
            return self.quality.search(renderer, &self.reference.pictures, keeps(self.quality.decibels - GAIN));
        };
        let excess = self.psnr_at(renderer, lossiness)? - (self.quality.decibels - LEEWAY * (1.0 - spent).powi(2));
        let lossiness = (lossiness + (excess / SLOPE).clamp(-LARGEST_CHANGE, LARGEST_CHANGE)).clamp(0.0, 1.0);
        renderer.set_settings(self.quality.at(lossiness, renderer.settings())?)?;
        Ok(lossiness)
    }

    /// The original with the highest thresholds that give this PSNR, and its PSNR. `None` if another model is asked
    /// for.
    fn untrained(&mut self, given: Settings, goal: f64) -> Result<Option<(Renderer, f64)>> {
        let as_made = self.reference.original.settings();
        if !self.quality.model && given.transmittance != as_made.transmittance {
            return Ok(None);
        }
        let mut rival = self.reference.original.twin(as_made)?;
        let mut psnr_at = |lossiness| {
            rival.set_settings(self.quality.taken_from(raised_thresholds(as_made, lossiness), given))?;
            anyhow::Ok(self.reference.pictures.fidelity(&mut rival)?.quality(PATCH_LEEWAY))
        };
        let lossiness = most_lossiness(HALVINGS, |lossiness| Ok(psnr_at(lossiness)? >= goal))?;
        let psnr = psnr_at(lossiness)?;
        Ok(Some((rival, psnr)))
    }
}
