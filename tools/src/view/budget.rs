//! How many rays a frame gets, from the time that earlier frames have taken on the device.

use nexsplat_scenes::Camera;
use std::f64::consts::SQRT_2;

/// Fewer rows of rays than this show too little to steer by.
const LEAST_ROWS: f64 = 96.0;
/// Rays change by powers of this factor, since each change resizes buffers.
const STEP: f64 = SQRT_2;
/// The frames that must all ask for a change. A single slow one may have compiled a pipeline.
const WITNESSES: usize = 3;
/// Rays rise while they would stay within the first of these shares of their time, and fall above the second.
const LOADS: [f64; 2] = [1.1, 1.2];
/// The share of a frame's time that its rays keep, however long the film takes. Fewer rays hardly shorten the film.
const LEAST_SHARE: f64 = 0.5;
/// How many times as long as a moving frame one at rest may take. Rays are cheaper the denser they are.
pub const AT_REST: f64 = 3.0;

/// What a frame has cost, over all sides.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    /// The rays of one side.
    pub rays: f64,
    pub tracing_ms: f64,
    pub film_ms: f64,
}

pub struct Budget {
    /// The rays of a moving frame, before the picture's size limits them.
    rays: f64,
    /// The shares of their time that those rays have taken in the last frames.
    loads: Vec<f64>,
    last: Cost,
}

impl Budget {
    pub fn new() -> Self {
        Self { rays: 65536.0, loads: Vec::new(), last: Cost::default() }
    }

    /// The rays for each pixel of a moving frame.
    pub fn moving(&self, camera: &Camera) -> f64 {
        let least = (LEAST_ROWS / f64::from(camera.height)).powi(2);
        (self.rays / camera.pixels() as f64).max(least).min(1.0)
    }

    /// The rays for each pixel of a frame at rest. Time grows at most as the rays do, so they fit into theirs.
    pub fn at_rest(&self, camera: &Camera, frame_ms: f64) -> f64 {
        let in_a_frame = self.last.rays / camera.pixels() as f64 * frame_ms / self.last.tracing_ms;
        (AT_REST * self.moving(camera).max(in_a_frame)).min(1.0)
    }

    pub fn learn(&mut self, cost: Cost, is_moving: bool, camera: &Camera, frame_ms: f64) {
        self.last = cost;
        let rays = self.moving(camera) * camera.pixels() as f64;
        // A frame that was in flight during a change says nothing of the new rays.
        if !is_moving || (cost.rays / rays).log(STEP).abs() > 0.5 {
            return;
        }
        self.loads.push(cost.tracing_ms / (frame_ms - cost.film_ms).max(LEAST_SHARE * frame_ms));
        let Some(loads) = self.loads.last_chunk::<WITNESSES>() else { return };
        let up = (LOADS[0] / loads.iter().copied().fold(f64::MIN, f64::max)).log(STEP).floor();
        let down = (loads.iter().copied().fold(f64::MAX, f64::min) / LOADS[1]).log(STEP).ceil();
        let steps = up.clamp(0.0, 4.0) - down.max(0.0);
        if steps == 0.0 {
            self.loads.remove(0);
        } else {
            self.rays = rays * STEP.powf(steps);
            self.loads.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rays for each pixel that 50 ms settle on, if tracing takes 5 ms and `full_ms` for a ray in every pixel.
    fn settled(full_ms: f64, film_ms: f64) -> f64 {
        let camera = Camera::pinhole(1280, 720, 60.0);
        let mut budget = Budget::new();
        let mut history = Vec::new();
        for noise in [1.0, 0.9, 1.1, 1.0, 20.0].repeat(20) {
            let rays = budget.moving(&camera);
            let cost = Cost { rays: rays * 1280.0 * 720.0, tracing_ms: noise * (5.0 + rays * full_ms), film_ms };
            budget.learn(cost, true, &camera, 50.0);
            history.push(rays);
        }
        assert!(history[40..].iter().all(|&rays| rays == history[40]), "{history:?}");
        history[40]
    }

    #[test]
    fn rays_settle_on_their_time_despite_stalls_and_a_slow_film_leaves_them_half_of_it() {
        assert!((30.0..50.0).contains(&(5.0 + 200.0 * settled(200.0, 10.0))));
        assert!((18.0..31.0).contains(&(5.0 + 400.0 * settled(400.0, 80.0))));
        assert_eq!(settled(10.0, 10.0), 1.0);
        assert_eq!((720.0 * settled(1e5, 10.0).sqrt()).round(), LEAST_ROWS);
    }
}
