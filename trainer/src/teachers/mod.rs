//! Where the targets of training come from: photographs, or the scene that is being refined.

mod original;
mod photo_cache;
mod photographs;
mod viewpoints;

pub use original::Original;
pub use photo_cache::{PhotoCache, PhotoCacheArgs};
pub use photographs::Photographs;

use crate::{density::Coverage, learner::TrainingView};
use anyhow::Result;
use nexsplat_scenes::{Camera, dataset::Photo};
use std::sync::Arc;

pub trait Teacher {
    /// The view for one step, at `1 / shrink` of the full size. It depends only on the step and the seed.
    fn training_view(&mut self, step: u64, shrink: u32) -> Result<TrainingView<'_>>;

    /// One of the views that are never learnt from, with its photograph if it has one.
    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)>;

    fn test_views(&self) -> usize;

    /// Cameras that between them see all that matters of the scene.
    fn survey(&self) -> Vec<Camera>;

    fn coverage(&self) -> Coverage;

    /// A description by which a checkpoint recognises what it learnt from.
    fn source(&self) -> String;
}
