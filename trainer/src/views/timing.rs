//! Timing the frames of several renderers against each other.

use super::still::load_levels;
use anyhow::Result;
use nexsplat_engine::{Renderer, internal::FrameRequest};
use nexsplat_scenes::{Camera, places::framing::quantile};
use std::time::Instant;

/// The milliseconds of a frame for each renderer: the mean over some of the cameras of each one's median.
///
/// The renderers take turns at each camera, so that whatever else the machine does slows them alike.
pub fn frame_times(renderers: &mut [&mut Renderer], cameras: &[Camera], most_seconds: f64) -> Result<Vec<f64>> {
    let Some(tuning) = renderers.first().map(|renderer| *renderer.gpu().tuning()) else { return Ok(Vec::new()) };
    let cameras: Vec<_> = cameras.iter().step_by(cameras.len().div_ceil(tuning.timed_views).max(1)).collect();
    let count = cameras.len() as f64;
    let mut means = vec![0.0; renderers.len()];
    for (view, camera) in cameras.into_iter().enumerate() {
        let request = FrameRequest::new(camera, [0.0; 3]);
        for renderer in renderers.iter_mut().filter(|renderer| view == 0 || renderer.scene().has_levels()) {
            // The first frame of new splats compiles pipelines, builds the structure and grows the lists.
            load_levels(renderer, camera)?;
            renderer.draw(&request)?;
        }

        let started = Instant::now();
        let mut times = vec![Vec::new(); renderers.len()];
        for round in 1.. {
            for (renderer, times) in renderers.iter_mut().zip(&mut times) {
                let before = Instant::now();
                renderer.draw(&request)?;
                times.push(1e3 * before.elapsed().as_secs_f64());
            }
            let seconds = count * started.elapsed().as_secs_f64();
            let is_enough = round >= tuning.timing_rounds && seconds >= tuning.timing_seconds;
            if is_enough || seconds * (round + 1) as f64 / round as f64 > most_seconds {
                break;
            }
        }
        for (mean, times) in means.iter_mut().zip(&mut times) {
            // Of two values this takes the lower, since a disturbance only ever adds time.
            *mean += quantile(times, 0.49) / count;
        }
    }
    Ok(means)
}
