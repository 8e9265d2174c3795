//! Pictures of the original, held on the device as targets.

use super::{
    fidelity::Fidelity,
    source::{Coverage, Shrink, ViewSource},
    still::Still,
};
use crate::step::{Target, TrainingView};
use anyhow::Result;
use nexsplat_engine::{
    Renderer,
    internal::{Buffer, Commands},
};
use nexsplat_scenes::{Camera, datasets::Photo};
use std::sync::Arc;

pub struct Picture {
    pub camera: Camera,
    pub(super) background: [f32; 3],
    pub(super) image: Buffer,
}

impl Picture {
    pub fn view(&self) -> TrainingView<'_> {
        let target = Target::new(&self.image, [self.camera.width, self.camera.height]);
        TrainingView { camera: self.camera, background: self.background, target }
    }
}

/// Fixed views to measure against, or to learn from in turn.
pub struct Pictures {
    pub all: Vec<Picture>,
    /// How a scene is shown beside them.
    pub still: Still,
}

impl Pictures {
    /// Pictures of a renderer's splats, with the samples of `still`. If they are `converged`, a raster look widens
    /// splats as little as in the converged picture.
    pub fn take(
        renderer: &mut Renderer,
        cameras: impl Iterator<Item = Camera>,
        background: [f32; 3],
        still: Still,
        converged: bool,
    ) -> Result<Self> {
        let take = |camera: Camera| {
            let traced = if converged { camera.converged() } else { camera };
            let frame = still.take_over(renderer, &traced, camera.shown().focal.y, background)?;
            Ok(Picture { camera, background, image: renderer.gpu().buffer_with("a picture", &frame.colour)? })
        };
        Ok(Self { all: cameras.map(take).collect::<Result<_>>()?, still })
    }

    pub fn fidelity(&self, renderer: &mut Renderer) -> Result<Fidelity> {
        let views = self.all.iter().map(|picture| self.still.fidelity(renderer, &picture.view()));
        Ok(Fidelity::over(&views.collect::<Result<Vec<_>>>()?))
    }
}

impl ViewSource for Pictures {
    fn training_view(&mut self, _: &mut Commands, step: u64, _: Shrink) -> Result<TrainingView<'_>> {
        Ok(self.all[step as usize % self.all.len()].view())
    }

    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)> {
        Ok((self.all[view].view(), None))
    }

    fn test_views(&self) -> usize {
        self.all.len()
    }

    fn still(&self) -> Still {
        self.still
    }

    fn timed_views(&self) -> Vec<Camera> {
        self.cameras().into_iter().map(Camera::as_shown).collect()
    }

    fn cameras(&self) -> Vec<Camera> {
        self.all.iter().map(|picture| picture.camera).collect()
    }

    fn coverage(&self) -> Coverage {
        let pixels: usize = self.all.iter().map(|picture| picture.camera.pixels()).sum();
        Coverage { views: Some(self.all.len()), mean_pixels: pixels as f64 / self.all.len() as f64 }
    }

    fn description(&self) -> String {
        format!("{} pictures", self.all.len())
    }
}
