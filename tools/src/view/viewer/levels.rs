//! Keeping each scene's levels of detail in step with the camera.

use super::Viewer;
use anyhow::Result;
use nexsplat_engine::{Error, Renderer, internal::Reach};
use nexsplat_scenes::{Camera, cameras::path::Pose};
use std::ops::RangeInclusive;

impl Viewer {
    pub const DETAILS: RangeInclusive<f64> = 0.125..=8.0;

    /// Levels suit the picture at rest, however small its previews are.
    fn change_levels(
        &mut self,
        pose: Pose,
        change: fn(&mut Renderer, &Camera) -> nexsplat_engine::Result<()>,
    ) -> Result<()> {
        let (camera, mut shortage) = (pose.camera(self.area), None);
        for renderer in self.sides.renderers() {
            renderer.scene_mut().detail = self.detail;
            match change(renderer, &camera) {
                Err(error @ Error::OutOfMemory(_)) => shortage = Some(error),
                result => result?,
            }
            renderer.scene_mut().take_warnings().into_iter().for_each(|warning| self.notices.warn(&warning));
        }
        shortage.map(|error| self.note_shortage(error));
        Ok(())
    }

    /// Takes in what has been read since the last frame.
    pub(super) fn stream_levels(&mut self) -> Result<()> {
        self.change_levels(self.navigator.pose, |renderer, camera| renderer.scene_mut().stream_levels(camera))
    }

    /// Waits for all that a view wants.
    pub(super) fn load_levels(&mut self, pose: Pose) -> Result<()> {
        self.change_levels(pose, |renderer, camera| renderer.scene_mut().load_levels(camera, Reach::Everywhere))
    }

    pub(super) fn scale_detail(&mut self, factor: f64) {
        if self.sides.has_levels() {
            self.detail = (self.detail * factor).clamp(*Self::DETAILS.start(), *Self::DETAILS.end());
            self.notices.say(format!("Detail {:.2}", self.detail));
        } else {
            self.notices.say("This scene has only one level of detail".to_owned());
        }
    }
}
