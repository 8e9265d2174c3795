//! What training asks of its source of targets.

use crate::{density::Coverage, learner::TrainingView};
use anyhow::Result;
use nexsplat_engine::internal::Commands;
use nexsplat_scenes::{Camera, dataset::Photo};
use std::sync::Arc;

pub trait Teacher {
    /// Records the target for one step, at `1 / shrink` of the full size. It may be asked for twice.
    fn training_view(&mut self, commands: &mut Commands, step: u64, shrink: u32) -> Result<TrainingView<'_>>;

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
