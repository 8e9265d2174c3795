//! Where the targets of training come from: photographs, or the scene that is being refined.

mod album;
mod original;
mod photographs;
mod viewpoints;

pub use album::{Album, AlbumArgs};
pub use original::Original;
pub use photographs::Photographs;

use crate::{density::Coverage, learner::Lesson};
use anyhow::Result;
use nexsplat_scenes::{Camera, dataset::Photo};
use std::sync::Arc;

pub trait Teacher {
    /// The view for one step, at `1 / shrink` of the full size. It depends only on the step and the seed.
    fn lesson(&mut self, step: u64, shrink: u32) -> Result<Lesson<'_>>;

    /// One of the views that are never learnt from, with its photograph if it has one.
    fn exam(&mut self, view: usize) -> Result<(Lesson<'_>, Option<Arc<Photo>>)>;

    fn exam_views(&self) -> usize;

    /// Cameras that between them see all that matters of the scene.
    fn survey(&self) -> Vec<Camera>;

    fn coverage(&self) -> Coverage;

    /// A description by which a checkpoint recognises what it learnt from.
    fn source(&self) -> String;
}
