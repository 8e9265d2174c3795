//! `--refine-poses`. Bundle adjustment finds most poses before the first step, and the others follow the scene.
//!
//! Before the first step, a photometric bundle adjustment moves the cameras until small patches of each photograph
//! match its eight best neighbours. Its time counts towards `--seconds`. It also estimates how far off the given
//! positions and directions are, and the better of the two keep the scene in the dataset's axes. Test views keep their
//! given poses.
//!
//! Photographs that do not match their neighbours are aligned with the scene each time training meets them, which is
//! less exact. So are all of them if fewer than half match, or if there are more than 5,000.

mod alignment;
mod bundle;
mod equations;
mod motions;
mod patch;

use super::{Context, Strategy};
use crate::{
    capture::CAMERA_DISTANCE,
    step::{Sampled, Taken},
};
use anyhow::Result;
use motions::Motions;
use nexsplat_scenes::Camera;
use serde::{Deserialize, Serialize};

/// The number of pixels from which a pose is fitted.
const SAMPLES: usize = 16_384;

#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Poses {
    motions: Motions,
    /// The photograph that this step aligns.
    #[serde(skip)]
    due: Option<usize>,
}

impl Poses {
    /// Runs the bundle adjustment. If it is interrupted, its result is dropped, and a resumed run tries again.
    fn adjust(&mut self, run: &mut Context) -> Result<()> {
        let count = run.source.images().len();
        let distance = CAMERA_DISTANCE * f64::from(run.learner.extent);
        let observer = run.observer;
        observer.tell(format_args!("refining the poses of {count} photographs"));
        let motions = bundle::adjusted(&run.learner.gpu(), run.source, distance, observer)?;
        if observer.has_interrupted() {
            return Ok(());
        }

        let held = motions.held();
        if held == 0 {
            observer.tell(format_args!(
                "the photographs are too far apart to adjust to each other, so their poses follow the scene"
            ));
        } else if held < count {
            observer.tell(format_args!("adjusted {held} poses to their neighbours; the others follow the scene"));
        } else {
            observer.tell(format_args!("adjusted every pose to its neighbours"));
        }
        self.motions = motions;
        Ok(())
    }
}

impl Strategy for Poses {
    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        if !self.motions.is_adjusted {
            self.adjust(run)?;
        }
        self.due =
            run.photograph_after(run.plan.recipe.poses.warm_up).filter(|&photograph| !self.motions.is_held(photograph));
        Ok(())
    }

    fn camera(&self, photograph: usize, given: Camera) -> Camera {
        self.motions.corrected(photograph, given)
    }

    fn samples(&self) -> usize {
        if self.due.is_some() { SAMPLES } else { 0 }
    }

    fn learn(&mut self, run: &Context, frame: &Sampled) {
        if let Some(photograph) = self.due {
            self.motions.learn(photograph, &frame.samples, &frame.camera, run.corrections.exposure(photograph));
        }
    }

    fn after_step(&mut self, run: &mut Context, _: &Taken) -> Result<()> {
        if self.due.is_some() {
            self.motions.anchor(&run.source.cameras());
        }
        Ok(())
    }
}
