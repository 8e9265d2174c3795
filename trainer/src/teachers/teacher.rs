//! What training asks of its source of targets.

use crate::{density::Coverage, learner::TrainingView};
use anyhow::Result;
use nexsplat_engine::internal::Commands;
use nexsplat_scenes::{
    Camera,
    dataset::{Photo, PosedImage},
};
use std::sync::Arc;

/// How a view is made smaller.
#[derive(Clone, Copy)]
pub struct Shrink {
    pub factor: u32,
    /// Which pixel of each block of a photograph stands for it. Without one, their mean does, which blurs.
    pub pick: Option<u32>,
}

impl Shrink {
    pub fn by(factor: u32) -> Self {
        Self { factor, pick: None }
    }
}

pub trait Teacher {
    /// Records the target for one step. It may be asked for twice.
    fn training_view(&mut self, commands: &mut Commands, step: u64, shrink: Shrink) -> Result<TrainingView<'_>>;

    /// Which photograph a step learns from, if any. It indexes `images`.
    fn photograph(&self, _step: u64) -> Option<usize> {
        None
    }

    /// The photographs that are learnt from, as the dataset gives them.
    fn images(&self) -> &[PosedImage] {
        &[]
    }

    /// Hears the mean squared error of the last step's view.
    fn note_error(&mut self, _error: f64) {}

    /// One of the views that are never learnt from, with its photograph if it has one. Its target is ready.
    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)>;

    fn test_views(&self) -> usize;

    /// The cameras on which frames are timed.
    fn timed_views(&self) -> Vec<Camera>;

    /// Cameras that between them see all that matters of the scene.
    fn survey(&self) -> Vec<Camera>;

    /// Those, and more like them if there are any.
    fn long_survey(&self) -> Vec<Camera> {
        self.survey()
    }

    fn coverage(&self) -> Coverage;

    /// A description by which a checkpoint recognises what it learnt from.
    fn source(&self) -> String;
}
