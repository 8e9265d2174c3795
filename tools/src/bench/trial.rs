//! Trying a structure on a few rays, since a whole frame on one that fits the scene badly can lose the device.

use super::measure::{BLACK, milliseconds};
use anyhow::{Result, ensure};
use nexsplat_engine::{Renderer, internal::FrameRequest};
use nexsplat_scenes::Camera;

/// The rays of the first trial.
pub const FEW_RAYS: usize = 64;
/// Each trial has this many times the rays of the one before.
const GROWTH: usize = 4;
/// No larger trial follows one that took this long, so that none comes near a watchdog's two seconds.
const LONG_TRIAL_SECONDS: f64 = 0.25;

/// The same view with about so many rays, or with all of its own if those are fewer.
pub fn thinned(camera: &Camera, rays: usize) -> Camera {
    let scale = (rays as f64 / camera.pixels() as f64).sqrt().min(1.0);
    let scaled = |side: u32| (scale * f64::from(side)).ceil() as u32;
    camera.resized(scaled(camera.width), scaled(camera.height))
}

/// Fails if a frame of `camera` would take longer than `frame_limit` seconds.
///
/// A few rays leave most of a device idle, so their time overstates that of a frame. A trial can therefore pass a
/// structure at once, but fails it only if it is long or has all the rays.
pub fn check_frame_time(renderer: &mut Renderer, camera: &Camera, frame_limit: f64) -> Result<()> {
    let mut rays = FEW_RAYS;
    // The first frame compiles the pipelines.
    renderer.draw(&FrameRequest::new(&thinned(camera, rays), BLACK))?;
    loop {
        let trial = thinned(camera, rays);
        let seconds = milliseconds(|| renderer.draw(&FrameRequest::new(&trial, BLACK)))? / 1e3;
        let frame_seconds = seconds * camera.pixels() as f64 / trial.pixels() as f64;
        if frame_seconds <= frame_limit {
            return Ok(());
        }
        ensure!(
            seconds < LONG_TRIAL_SECONDS && trial.pixels() < camera.pixels(),
            "{} rays took {seconds:.3} s, so a frame would take about {frame_seconds:.1} s\n  \
             to time it all the same, give a --frame-limit above {frame_limit} or a smaller --size",
            trial.pixels()
        );
        rays *= GROWTH;
    }
}
