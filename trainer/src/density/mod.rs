//! Densification and pruning. The device chooses and copies; only the new number of splats crosses the bus.

mod budget;
mod choose;
mod rearrange;

pub use budget::{Coverage, Effort, device_limit};
pub use choose::Choice;
pub use rearrange::keep_only;

use crate::{
    learner::Learner,
    recipe::{Density, Strategy},
};
use anyhow::Result;
use serde::{Deserialize, Serialize};

/// However much a short budget squeezes the schedule, tallies need this many views to mean something.
const MIN_STEPS_BETWEEN: u64 = 12;
/// However many splats there are at first, they are not where the detail is.
const LEAST_GROWTH: f64 = 1.2;

/// When density control last ran.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Control {
    step: u64,
    /// The step since which the tallies' pixels have been summed.
    pass_start: u64,
    /// On the schedule's scale.
    at: f64,
    /// The number of splats at the start.
    pub first_count: usize,
    #[serde(default)]
    pub effort: Effort,
}

impl Control {
    pub fn new(first_count: usize) -> Self {
        Self { first_count, ..Self::default() }
    }

    /// Prunes and splits if that is due after `step` steps, at step `at` of the schedule, with a share of the
    /// budget `spent`.
    pub fn update(
        &mut self,
        learner: &mut Learner,
        density: &Density,
        coverage: Coverage,
        step: u64,
        [at, spent]: [f64; 2],
    ) -> Result<()> {
        let due = |every: u64, until: u64| {
            let mark = at as u64 / every * every;
            mark as f64 > self.at && mark <= until
        };
        let (split, prune) =
            (due(density.split_every, density.split_until), due(density.prune_every, density.prune_until));
        let steps = step - self.step;
        if !(split || prune) || steps < MIN_STEPS_BETWEEN.min(density.split_every) {
            return Ok(());
        }
        let choice = Choice {
            density,
            prune,
            passes: coverage.views.map_or(0.0, |views| (step - self.pass_start) as f32 / views as f32),
            room: if split { self.allowed_count(learner, density, coverage, [at, spent]) } else { 0 },
        };
        (self.step, self.at) = (step, at);
        if choice.passes >= 1.0 {
            self.pass_start = step;
        }
        choice.apply(learner)
    }

    /// How many splats there may be by now.
    fn allowed_count(&self, learner: &Learner, density: &Density, coverage: Coverage, [at, spent]: [f64; 2]) -> usize {
        if density.strategy == Strategy::Threshold {
            return density.max_splats;
        }
        let last = if density.per_root_ray > 0.0 {
            let wanted = self.effort.splats(density, coverage, spent).max(LEAST_GROWTH * self.first_count as f64);
            wanted.min(device_limit(learner) as f64)
        } else {
            density.splats_per_pixel * coverage.mean_pixels
        };
        let last = last.min(density.max_splats as f64);
        let first = (self.first_count as f64).min(last);
        (first * (last / first).powf((at / density.split_until as f64).min(1.0))).max(self.first_count as f64) as usize
    }
}
