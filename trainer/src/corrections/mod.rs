//! What is learnt about each photograph beside the scene: its exposure, and on request its pose.
//!
//! A photograph comes only a dozen times in a short run, too few for gradient descent. So each visit solves for its
//! corrections from samples of that step's frame, and the next visit uses them.

mod exposure;
mod pose;

pub use exposure::Exposures;
pub use pose::Poses;

use crate::{learner::TrainingView, loss::Target};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Corrections {
    pub exposures: Exposures,
    pub poses: Poses,
}

impl Corrections {
    /// A photograph's view, as the scene has to be rendered to match it.
    pub fn apply<'a>(&self, photograph: usize, view: TrainingView<'a>) -> TrainingView<'a> {
        let exposure = self.exposures.of(photograph);
        TrainingView {
            camera: self.poses.corrected(photograph, view.camera),
            // What shows through a transparent photograph was never exposed.
            background: exposure.undo(view.background.into()).into(),
            target: Target { exposure, ..view.target },
        }
    }
}
