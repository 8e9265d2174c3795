//! What is learnt about each photograph beside the scene: its exposure, and on request its pose.
//!
//! A photograph comes only a dozen times in a short run, too few for gradient descent. So each visit solves for its
//! corrections from samples of that step's frame, and the next visit uses them. Most poses are found before the first step.

mod exposure;
mod pose;

pub use exposure::Exposures;
pub use pose::{Poses, adjusted};

use crate::{
    learner::TrainingView,
    loss::{Exposure, Target},
    samples::Sample,
};
use nexsplat_scenes::Camera;
use serde::{Deserialize, Serialize};

/// Pixels from which an exposure is fitted, and a pose.
const EXPOSURE_SAMPLES: usize = 2048;
const POSE_SAMPLES: usize = 16_384;

/// Which corrections are learnt.
#[derive(Clone, Copy)]
pub struct Fitted {
    pub exposure: bool,
    pub pose: bool,
}

impl Fitted {
    pub fn samples(self) -> usize {
        if self.pose { POSE_SAMPLES } else { usize::from(self.exposure) * EXPOSURE_SAMPLES }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Corrections {
    pub exposures: Exposures,
    pub poses: Poses,
}

impl Corrections {
    /// Learns from samples of a frame, which was rendered by this camera, over this background, for this exposure.
    pub fn learn(
        &mut self,
        photograph: usize,
        fitted: Fitted,
        samples: &[Sample],
        (camera, background, exposure): (&Camera, [f32; 3], Exposure),
    ) {
        if fitted.exposure {
            self.exposures.learn(photograph, samples, background, exposure);
        }
        if fitted.pose {
            self.poses.learn(photograph, samples, camera, self.exposures.of(photograph));
        }
    }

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
