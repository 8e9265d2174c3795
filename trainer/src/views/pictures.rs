//! Pictures of the original, held on the device as targets.

use super::source::{Coverage, Shrink, ViewSource};
use crate::step::{Loss, Target, TrainingView};
use anyhow::Result;
use nexsplat_engine::{
    Gpu, Renderer,
    internal::{Buffer, Commands, DeviceFrame, FrameRequest},
};
use nexsplat_scenes::{Camera, datasets::Photo};
use std::sync::Arc;

pub struct Picture {
    pub camera: Camera,
    pub(super) background: [f32; 3],
    pub(super) image: Buffer,
}

impl Picture {
    pub fn of(gpu: &Gpu, frame: DeviceFrame, background: [f32; 3]) -> Result<Self> {
        Ok(Self { camera: *frame.camera(), background, image: frame.into_image(gpu)? })
    }

    pub fn view(&self) -> TrainingView<'_> {
        let target = Target::new(&self.image, [self.camera.width, self.camera.height]);
        TrainingView { camera: self.camera, background: self.background, target }
    }
}

/// Fixed views to measure against, or to learn from in turn.
pub struct Pictures(pub Vec<Picture>);

impl Pictures {
    pub fn take(renderer: &mut Renderer, cameras: impl Iterator<Item = Camera>, background: [f32; 3]) -> Result<Self> {
        let gpu = renderer.gpu().clone();
        let take = |camera| Picture::of(&gpu, renderer.draw(&FrameRequest::new(&camera, background))?, background);
        cameras.map(take).collect::<Result<_>>().map(Self)
    }

    /// The mean PSNR of a renderer's frames.
    pub fn psnr(&self, renderer: &mut Renderer) -> Result<f64> {
        let gpu = renderer.gpu().clone();
        let mut sum = 0.0;
        let mut loss = Loss::new(&gpu)?;
        for view in self.0.iter().map(Picture::view) {
            let scores = gpu.run(|commands| {
                let frame = renderer.forward(commands, &FrameRequest::new(&view.camera, view.background))?;
                loss.score(commands, frame.image(), view.target)
            })?;
            sum += scores.scores()?.psnr();
        }
        Ok(sum / self.0.len() as f64)
    }
}

impl ViewSource for Pictures {
    fn training_view(&mut self, _: &mut Commands, step: u64, _: Shrink) -> Result<TrainingView<'_>> {
        Ok(self.0[step as usize % self.0.len()].view())
    }

    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)> {
        Ok((self.0[view].view(), None))
    }

    fn test_views(&self) -> usize {
        self.0.len()
    }

    fn timed_views(&self) -> Vec<Camera> {
        self.cameras()
    }

    fn cameras(&self) -> Vec<Camera> {
        self.0.iter().map(|picture| picture.camera).collect()
    }

    fn coverage(&self) -> Coverage {
        let pixels: usize = self.0.iter().map(|picture| picture.camera.pixels()).sum();
        Coverage { views: Some(self.0.len()), mean_pixels: pixels as f64 / self.0.len() as f64 }
    }

    fn description(&self) -> String {
        format!("{} pictures", self.0.len())
    }
}
