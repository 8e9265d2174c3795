//! `view --benchmark`: the frame rate that the window holds along a path.

use super::{state::LEFT, viewer::Viewer};
use anyhow::Result;
use nexsplat_cli::print;
use nexsplat_scenes::{
    cameras::path::{CameraPath, Keyframe, Pose},
    places::framing::{Bounds, quantile},
};
use serde_json::json;
use std::{
    f64::consts::TAU,
    time::{Duration, Instant},
};

pub struct Benchmark {
    json: bool,
    /// When the window was asked for.
    started: Instant,
    first_picture: Duration,
    /// When each frame was shown, and the columns and rows of its rays.
    frames: Vec<(Instant, [u32; 2])>,
}

/// Once around in twelve seconds, and twice from the whole scene to half that distance.
fn circuit(bounds: Bounds) -> CameraPath {
    let keyframe = |second: u32| {
        let angle = TAU * f64::from(second) / 12.0;
        let pose = Pose::of(&bounds.camera(1, 1, 0.35 + angle, 0.4));
        let position = bounds.centre.lerp(pose.position, 0.75 + 0.25 * (2.0 * angle).cos());
        Keyframe::new(second.into(), Pose { position, ..pose })
    };
    CameraPath::new([1, 1], (0..=12).map(keyframe).collect())
}

impl Benchmark {
    pub fn new(json: bool, started: Instant) -> Self {
        Self { json, started, first_picture: Duration::ZERO, frames: Vec::new() }
    }

    pub fn is_waiting(&self) -> bool {
        self.frames.is_empty()
    }

    /// False once it has printed its result.
    pub fn frame_shown(&mut self, viewer: &mut Viewer, window: [u32; 2], mut shown: Instant) -> Result<bool> {
        if self.is_waiting() {
            if viewer.canvas.sides().is_empty() || viewer.files.loader.is_busy() {
                return Ok(true);
            }
            self.first_picture = shown - self.started;
            // This waits for the map of the floor, whose making would otherwise slow the first frames.
            let walk = viewer.scenes.left().and_then(|scene| scene.opening.walk());
            let path = viewer.recorder.path().cloned().or(walk);
            shown = Instant::now();
            viewer.navigator.play(path.unwrap_or_else(|| circuit(viewer.navigator.bounds)));
        }
        self.frames.push((shown, viewer.canvas.sides().first().map_or([0; 2], |side| side.grid)));
        if viewer.navigator.played().is_some() {
            return Ok(true);
        }
        self.report(viewer, window).map(|()| false)
    }

    fn report(&mut self, viewer: &Viewer, window: [u32; 2]) -> Result<()> {
        let times: Vec<_> = self.frames.iter().map(|(time, _)| (*time - self.frames[0].0).as_secs_f64()).collect();
        let frames = times.len() - 1;
        let seconds = times[frames];
        let rate_from = |first: usize| {
            let last = (first..times.len()).find(|&last| times[last] >= times[first] + 1.0)?;
            Some((last - first) as f64 / (times[last] - times[first]))
        };
        let fps = frames as f64 / seconds;
        let slowest = (0..frames).filter_map(rate_from).fold(fps, f64::min);
        let first_picture = self.first_picture.as_secs_f64();
        let mut frame_ms: Vec<_> = times.windows(2).map(|pair| 1e3 * (pair[1] - pair[0])).collect();
        let [median_ms, slowest_ms] = [0.5, 1.0].map(|share| quantile(&mut frame_ms, share));
        let resident = viewer.scenes.left().map_or(0, |scene| scene.renderer.scene().residency().most);
        self.frames.sort_by_key(|&(_, [_, height])| height);
        let [width, height] = self.frames[frames / 2].1;
        let model = viewer.state.sides[LEFT].model;
        let report = json!({
            "device": viewer.gpu.name(), "model": model.model().name(), "parameter": model.parameter(),
            "frames": frames, "seconds": seconds, "fps": fps, "slowest_second_fps": slowest,
            "window": window, "picture": viewer.area, "internal": [width, height],
            "first_picture_seconds": first_picture, "frame_ms": median_ms, "slowest_frame_ms": slowest_ms,
            "resident_splats": resident,
        });
        let [area_width, area_height] = viewer.area;
        let summary = format!(
            "{fps:.1} frames a second, {slowest:.1} in the slowest second, with a median of {width}x{height} rays for \
             a picture of {area_width}x{area_height}; the first picture came after {first_picture:.1} s"
        );
        Ok(print(if self.json { report.to_string() } else { summary })?)
    }
}
