//! The camera path that the user records. Every change is saved, and never over a file from before.

use anyhow::{Context, Result};
use glam::DVec3;
use nexsplat_scenes::{
    cameras::path::{CameraPath, Keyframe, Pose},
    files::{create_folder, unused_name},
};
use std::path::{Path, PathBuf};

/// A new leg turns by at most this many degrees a second, and takes at least and at most this many seconds.
const TURNING: f64 = 40.0;
const SHORTEST_LEG: f64 = 1.0;
const LONGEST_LEG: f64 = 60.0;

pub struct Recorder {
    path: CameraPath,
    file: Option<PathBuf>,
    unsaved: bool,
    /// Whether saving has been tried since the last change.
    tried: bool,
}

impl Default for Recorder {
    fn default() -> Self {
        Self::of(CameraPath::new([1280, 720], Vec::new()))
    }
}

impl Recorder {
    pub fn of(path: CameraPath) -> Self {
        Self { path, file: None, unsaved: false, tried: false }
    }

    pub fn keyframes(&self) -> &[Keyframe] {
        &self.path.keyframes
    }

    /// `None` while there is nothing to play.
    pub fn path(&self) -> Option<&CameraPath> {
        (self.keyframes().len() > 1).then_some(&self.path)
    }

    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The width of the path's video over its height.
    pub fn aspect(&self) -> f64 {
        f64::from(self.path.width) / f64::from(self.path.height)
    }

    /// Adds a keyframe so long after the last that the camera moves at `speed`, to a tenth of a second.
    pub fn add(&mut self, pose: Pose, speed: f64, up: DVec3) {
        let time = self.keyframes().last().map_or(0.0, |last| {
            let moving = last.pose().position.distance(pose.position) / speed;
            let turning = last.pose().rotation.angle_between(pose.rotation).to_degrees() / TURNING;
            last.time + (10.0 * moving.max(turning).clamp(SHORTEST_LEG, LONGEST_LEG)).round() / 10.0
        });
        if self.keyframes().is_empty() {
            self.path = CameraPath::new([self.path.width, self.path.height], Vec::new()).with_up(up);
        }
        self.path.keyframes.push(Keyframe::new(time, pose));
        self.note_change();
    }

    pub fn remove_last(&mut self) {
        if self.path.keyframes.pop().is_some() {
            self.note_change();
        }
    }

    /// Sets the seconds between a keyframe and the one before it. Later ones move along.
    pub fn set_gap(&mut self, index: usize, seconds: f64) {
        let shift = seconds - (self.keyframes()[index].time - self.keyframes()[index - 1].time);
        self.path.keyframes[index..].iter_mut().for_each(|keyframe| keyframe.time += shift);
        self.note_change();
    }

    fn note_change(&mut self) {
        self.unsaved = true;
        self.tried = false;
    }

    /// True once for each change, so that a failure to save it is not repeated in every frame.
    pub fn take_change(&mut self) -> bool {
        !std::mem::replace(&mut self.tried, true)
    }

    /// Saves any changes. True if that made a new file.
    pub fn save(&mut self, folder: &Path, scene: &str) -> Result<bool> {
        if !self.unsaved {
            return Ok(false);
        }
        // No path is without keyframes, so the last one takes the recording's file with it.
        if self.keyframes().is_empty() {
            if let Some(file) = self.file.take().filter(|file| file.exists()) {
                std::fs::remove_file(&file).with_context(|| format!("cannot remove {}", file.display()))?;
            }
            return Ok(false);
        }
        create_folder(folder)?;
        let file = self.file.clone().unwrap_or_else(|| unused_name(folder, &format!("{scene}-path"), "json"));
        self.path.save(&file)?;
        self.unsaved = false;
        Ok(self.file.replace(file).is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nexsplat_scenes::Camera;

    #[test]
    fn a_new_leg_is_timed_by_its_length_or_by_its_turn() {
        let mut recorder = Recorder::default();
        let start = Pose::of(&Camera::pinhole(8, 8, 45.0));
        let at = |x: f64| Pose { position: x * DVec3::X, ..start };
        for pose in [start, at(3.0), at(12.0), at(12.0), at(12.0).facing(DVec3::NEG_Z, DVec3::NEG_Y)] {
            recorder.add(pose, 1.5, DVec3::NEG_Y);
        }
        let times: Vec<_> = recorder.keyframes().iter().map(|keyframe| keyframe.time).collect();
        assert_eq!(times, [0.0, 2.0, 8.0, 9.0, 13.5]);
    }
}
