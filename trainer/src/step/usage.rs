//! How many pixels each splat fills in a view.

use super::Learner;
use anyhow::Result;
use nexsplat_engine::{
    Gpu,
    internal::{Buffer, FrameRequest},
};
use nexsplat_scenes::Camera;

/// Only a backward pass counts pixels by splat, so this runs one without a loss.
pub struct Usage {
    no_gradient: Buffer,
}

impl Usage {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { no_gradient: gpu.buffer("a gradient", 0)? })
    }

    /// Calls `note` with the index of each splat that the view blends, and the pixels that it fills.
    pub fn of(&mut self, learner: &mut Learner, camera: &Camera, mut note: impl FnMut(usize, f32)) -> Result<()> {
        let gpu = learner.renderer.gpu().clone();
        let bytes = 16 * camera.pixels() as u64;
        self.no_gradient.reserve(bytes)?;
        let mut usage = gpu.run(|commands| {
            commands.clear(&self.no_gradient, bytes)?;
            let frame = learner.renderer.forward_recorded(commands, &FrameRequest::new(camera, [0.0; 3]))?;
            learner.renderer.backward(commands, &frame, &self.no_gradient, 0.0, &learner.gradients)?;
            commands.download::<[f32; 2]>(&learner.gradients.usage, 0, learner.renderer.scene().splats().count())
        })?;
        for (splat, &[pixels, _]) in usage.values()?.iter().enumerate() {
            if pixels > 0.0 && pixels.is_finite() {
                note(splat, pixels);
            }
        }
        Ok(())
    }
}
