//! Timing the frames of several renderers against each other.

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
    for (renderer, camera) in renderers.iter_mut().zip(cameras.iter().take(1).cycle()) {
        // The first frame compiles pipelines, builds the structure and grows the lists.
        renderer.draw(&FrameRequest::new(camera, [0.0; 3]))?;
    }
    let started = Instant::now();
    let mut times = vec![vec![Vec::new(); cameras.len()]; renderers.len()];
    for round in 1.. {
        for (view, camera) in cameras.iter().enumerate() {
            for (renderer, times) in renderers.iter_mut().zip(&mut times) {
                let before = Instant::now();
                renderer.draw(&FrameRequest::new(camera, [0.0; 3]))?;
                times[view].push(1e3 * before.elapsed().as_secs_f64());
            }
        }
        let seconds = started.elapsed().as_secs_f64();
        let is_enough = round >= tuning.timing_rounds && seconds >= tuning.timing_seconds;
        if is_enough || seconds * (round + 1) as f64 / round as f64 > most_seconds {
            break;
        }
    }
    // Of two values this takes the lower, since a disturbance only ever adds time.
    let mean = |views: &mut Vec<Vec<f64>>| {
        views.iter_mut().map(|times| quantile(times, 0.49)).sum::<f64>() / cameras.len() as f64
    };
    Ok(times.iter_mut().map(mean).collect())
}
