//! The camera path that the user records. Every change is saved, and never over a file from before.

use anyhow::{Context, Result};
use nexsplat_scenes::{
    cameras::path::{CameraPath, Keyframe, Pose},
    files::{create_folder, unused_name},
};
use std::path::{Path, PathBuf};

/// Seconds from one keyframe to the next, until the user changes them.
const GAP: f64 = 2.0;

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

    pub fn add(&mut self, pose: Pose) {
        let time = self.keyframes().last().map_or(0.0, |last| last.time + GAP);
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
