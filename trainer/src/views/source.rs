//! What training asks of its source of targets.

use super::still::Still;
use crate::step::TrainingView;
use anyhow::Result;
use glam::DVec3;
use nexsplat_engine::internal::Commands;
use nexsplat_scenes::{
    Camera,
    datasets::{Photo, PosedImage},
};
use serde_json::Value;
use std::sync::Arc;

/// How a view is made smaller.
#[derive(Clone, Copy)]
pub struct Shrink {
    pub factor: u32,
    /// Which pixel of each block of a photograph stands for the block. With `None` the block's mean does, which blurs.
    pub pick: Option<u32>,
}

impl Shrink {
    pub fn by(factor: u32) -> Self {
        Self { factor, pick: None }
    }
}

/// The number and the size of a source's training views.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// `None` if the source makes up new views without end.
    pub views: Option<usize>,
    pub mean_pixels: f64,
}

pub trait ViewSource {
    /// Records the commands that make a step's target. A step that is redone asks again.
    fn training_view(&mut self, commands: &mut Commands, step: u64, shrink: Shrink) -> Result<TrainingView<'_>>;

    /// Which photograph a step learns from, if any. It indexes `images`.
    fn photograph(&self, _step: u64) -> Option<usize> {
        None
    }

    /// The photographs that are learnt from, as the dataset gives them.
    fn images(&self) -> &[PosedImage] {
        &[]
    }

    /// The dataset's point cloud.
    fn points(&self) -> Result<Vec<DVec3>> {
        Ok(Vec::new())
    }

    /// Tells the source that its views were taken in a closed room, so that no background may show in them.
    fn note_room(&mut self) {}

    /// Tells the source the mean squared error of the last training view.
    fn note_error(&mut self, _error: f64) {}

    /// What the source's choice of views depends on beside the step, for a checkpoint.
    fn state(&self) -> Result<Value> {
        Ok(Value::Null)
    }

    fn restore(&mut self, _state: Value) -> Result<()> {
        Ok(())
    }

    /// A test view, whose target is ready on the device, with its photograph if it has one.
    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)>;

    fn test_views(&self) -> usize;

    /// How a scene is shown beside the test views.
    fn still(&self) -> Still {
        Still::ONE_RAY
    }

    /// The cameras on which frames are timed.
    fn timed_views(&self) -> Vec<Camera>;

    /// Cameras that between them see all that matters of the scene.
    fn cameras(&self) -> Vec<Camera>;

    /// The same cameras as `cameras`, and more like them if the source can make some.
    fn many_cameras(&self) -> Vec<Camera> {
        self.cameras()
    }

    fn coverage(&self) -> Coverage;

    /// The text by which a checkpoint recognises the source that it learnt from.
    fn description(&self) -> String;
}
