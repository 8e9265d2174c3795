//! How the command's time is shared between training, writing and measuring.

use crate::{
    commands::refine_options::Refine,
    levels::{LevelsJob, TrainingLimits},
};
use std::time::Instant;

/// The shortest time limit that a run gets by default.
const LEAST_DEFAULT_SECONDS: f64 = 60.0;

/// The time that the whole command may take.
pub struct TimeLimit {
    started: Instant,
    /// `None` if only `--iterations` limits the command.
    pub seconds: Option<f64>,
}

impl TimeLimit {
    pub fn new(options: &Refine, job: &LevelsJob, started: Instant) -> Self {
        let usual =
            job.plan.recipe.levels.map_or(0.0, |keys| keys.seconds_per_million * 1e-6 * job.input.splats as f64);
        let parts = options.part.map_or(1, |part| part.count) as f64;
        let default = (usual / parts).max(LEAST_DEFAULT_SECONDS);
        let seconds = options.plan.seconds.or(options.plan.iterations.is_none().then_some(default));
        Self { started, seconds }
    }

    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn is_over(&self) -> bool {
        self.seconds.is_some_and(|limit| limit <= self.elapsed())
    }

    /// What is left for training, once so many seconds are set aside for what follows it.
    pub fn for_training(&self, options: &Refine, set_aside: f64) -> TrainingLimits {
        TrainingLimits {
            seconds: self.seconds.map(|limit| limit - set_aside - self.elapsed()),
            steps: options.plan.iterations,
            is_open: options.plan.seconds.is_none() && options.plan.iterations.is_none(),
        }
    }
}
