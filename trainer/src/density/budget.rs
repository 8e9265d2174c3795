//! How many splats a run should end with: by what its photographs show, by its time, and by its device.

use crate::{learner::Learner, recipe::Density};
use serde::{Deserialize, Serialize};

/// Rows, gradients and two moments stand twice while splats are split. Sums, lists and structures come on top.
const ROW_COPIES: usize = 8;
const OTHER_BYTES: usize = 600;
/// The weight of the latest step in a running mean.
const FORGETTING: f64 = 0.02;

/// What the views that are learnt from amount to.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// `None` if no view comes twice.
    pub views: Option<usize>,
    pub mean_pixels: f64,
}

/// What the steps so far have traced and seen.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Effort {
    rays: u64,
    steps: u64,
    /// The share of the splats that one view blends.
    seen_share: f32,
}

impl Effort {
    pub fn note(&mut self, rays: usize, seen_share: f64) {
        (self.rays, self.steps) = (self.rays + rays as u64, self.steps + 1);
        self.seen_share += FORGETTING.max(1.0 / self.steps as f64) as f32 * (seen_share as f32 - self.seen_share);
    }

    /// As many as give each view its splats for each pixel, if the run has rays enough to train them.
    pub fn splats(&self, density: &Density, coverage: Coverage, spent: f64) -> f64 {
        let shown = density.splats_per_pixel * coverage.mean_pixels / f64::from(self.seen_share).max(1e-4);
        shown.min(density.per_root_ray * (self.rays as f64 / spent.max(1e-9)).sqrt())
    }
}

/// The most splats that the device can train.
pub fn device_limit(learner: &Learner) -> usize {
    let bytes = ROW_COPIES * 4 * learner.renderer.splats().row_floats() + OTHER_BYTES;
    let gpu = learner.renderer.gpu();
    (gpu.tuning().table_share * gpu.memory_budget() as f64) as usize / bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recipe::{Recipe, Task};

    #[test]
    fn views_that_share_less_get_more_splats_as_far_as_time_allows() {
        let default = Recipe::load(Task::Train, "default".as_ref()).unwrap().density;
        let density = Density { splats_per_pixel: 0.5, per_root_ray: 10.0, ..default };
        let splats = |seen_share: f64, spent: f64| {
            let mut effort = Effort::default();
            (0..100).for_each(|_| effort.note(10_000, seen_share));
            effort.splats(&density, Coverage { views: Some(50), mean_pixels: 1e4 }, spent).round()
        };
        assert_eq!([splats(0.5, 0.01), splats(0.125, 0.01), splats(0.125, 0.25)], [1e4, 4e4, 2e4]);
    }
}
