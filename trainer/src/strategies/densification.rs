//! Densification and pruning, up to a count that follows the photographs, the time and the device.

use super::{Context, Strategy};
use crate::{
    recipe::{Clock, Splitting},
    step::{Choice, Learner, Taken},
};
use anyhow::Result;
use serde::{Deserialize, Serialize};

/// The fewest steps between two rounds. However much a short budget squeezes the schedule, tallies need this many views
/// to mean something.
const MIN_STEPS_BETWEEN: u64 = 12;
/// The least factor by which the count may grow. However many splats there are at first, they are not where the detail
/// is.
const LEAST_GROWTH: f64 = 1.2;
/// The copies of each splat's row on the device: rows, gradients and Adam's two moments exist twice during a split.
const ROW_COPIES: usize = 8;
/// The further bytes for each splat, in sums, lists and acceleration structures.
const OTHER_BYTES: usize = 600;
/// The weight of the latest step in a running mean.
const FORGETTING: f64 = 0.02;

#[derive(Default, Serialize, Deserialize)]
pub struct Densification {
    /// The step of the last round.
    step: u64,
    /// The same moment on the schedule's scale.
    at: f64,
    /// The step since which the tallies' pixels have been summed.
    pass_start: u64,
    first_count: usize,
    #[serde(default)]
    effort: Effort,
}

/// What the steps so far have traced and seen.
#[derive(Default, Serialize, Deserialize)]
struct Effort {
    rays: u64,
    steps: u64,
    /// The share of the splats that one view blends.
    seen_share: f32,
}

impl Effort {
    fn note(&mut self, rays: usize, seen_share: f64) {
        self.rays += rays as u64;
        self.steps += 1;
        self.seen_share += FORGETTING.max(1.0 / self.steps as f64) as f32 * (seen_share as f32 - self.seen_share);
    }

    /// The number of splats at which each view sees `per_view` of them, or fewer if the run has too few rays to train
    /// so many.
    fn splats(&self, per_view: f64, per_root_ray: f64, spent: f64) -> f64 {
        (per_view / f64::from(self.seen_share).max(1e-4))
            .min(per_root_ray * (self.rays as f64 / spent.max(1e-9)).sqrt())
    }
}

/// The most splats that the device can train.
pub fn device_limit(learner: &Learner) -> usize {
    let bytes = ROW_COPIES * 4 * learner.renderer.scene().splats().row_floats() + OTHER_BYTES;
    let gpu = learner.renderer.gpu();
    (gpu.tuning().table_share * gpu.memory_budget() as f64) as usize / bytes
}

impl Densification {
    pub fn new(first_count: usize) -> Self {
        Self { first_count, ..Self::default() }
    }

    /// How many splats there may be by now.
    fn allowed_count(&self, run: &Context) -> usize {
        let density = &run.plan.recipe.density;
        let Clock { at, spent, .. } = run.clock;
        if density.strategy == Splitting::Threshold {
            return density.max_splats;
        }
        let per_view = density.splats_per_pixel * run.source.coverage().mean_pixels;
        let last = density.per_root_ray.map_or(per_view, |per_root_ray| {
            let wanted = self.effort.splats(per_view, per_root_ray, spent).max(LEAST_GROWTH * self.first_count as f64);
            wanted.min(device_limit(run.learner) as f64)
        });
        let last = last.min(density.max_splats as f64);
        let first = (self.first_count as f64).min(last);
        (first * (last / first).powf((at / density.split_until as f64).min(1.0))).max(self.first_count as f64) as usize
    }
}

impl Strategy for Densification {
    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        let density = &run.plan.recipe.density;
        let Clock { steps, at, .. } = run.clock;
        let due = |every: u64, until: u64| {
            let mark = at as u64 / every * every;
            mark as f64 > self.at && mark <= until
        };
        let split = due(density.split_every, density.split_until);
        let prune = due(density.prune_every, density.prune_until);
        if !(split || prune) || steps - self.step < MIN_STEPS_BETWEEN.min(density.split_every) {
            return Ok(());
        }

        let passes = run.source.coverage().views.map_or(0.0, |views| (steps - self.pass_start) as f32 / views as f32);
        let room = if split { self.allowed_count(run) } else { 0 };
        self.step = steps;
        self.at = at;
        if passes >= 1.0 {
            self.pass_start = steps;
        }
        Choice { density, prune, passes, room }.apply(run.learner)
    }

    fn after_step(&mut self, run: &mut Context, taken: &Taken) -> Result<()> {
        self.effort.note(taken.rays, f64::from(taken.seen) / run.learner.count() as f64);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn views_that_share_less_get_more_splats_as_far_as_time_allows() {
        let splats = |seen_share: f64, spent: f64| {
            let mut effort = Effort::default();
            (0..100).for_each(|_| effort.note(10_000, seen_share));
            effort.splats(5000.0, 10.0, spent).round()
        };
        assert_eq!([splats(0.5, 0.01), splats(0.125, 0.01), splats(0.125, 0.25)], [1e4, 4e4, 2e4]);
    }
}
