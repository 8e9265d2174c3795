//! Oversized faint splats, such as haze or a tint over a whole scan. Each adds a little to most pixels, so steps
//! that suit the other splats would wipe it out.

use glam::Vec3;
use nexsplat_scenes::{
    Scene, Splat,
    places::framing::{Bounds, quantile},
};

/// A splat is oversized if its mean deviation is over this share of the scene's radius, and over `TIMES_MEDIAN` times
/// that of the median splat.
const RADIUS_SHARE: f64 = 0.15;
const TIMES_MEDIAN: f64 = 8.0;

fn mean_deviation(splat: &Splat) -> f32 {
    Vec3::from(splat.scale).element_sum() / 3.0
}

/// The mean deviation above which a splat is oversized.
#[derive(Clone, Copy)]
pub struct OversizeLimit(pub f32);

impl OversizeLimit {
    pub const NONE: Self = Self(f32::MAX);

    pub fn of(scene: &Scene) -> Self {
        let sample = scene.splats().iter().step_by(scene.splats().len() / 20_000 + 1);
        let median = quantile(&mut sample.map(|splat| mean_deviation(splat).into()).collect::<Vec<_>>(), 0.5);
        Self((RADIUS_SHARE * Bounds::of_scene(scene).radius).max(TIMES_MEDIAN * median) as f32)
    }

    pub fn is_exceeded_by(self, splat: &Splat) -> bool {
        mean_deviation(splat) > self.0
    }
}
