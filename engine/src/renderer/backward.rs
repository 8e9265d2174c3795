//! The backward pass: replay each ray's hits, then turn the sums into gradients of the parameters.

use super::{forward::Keep, mode::ray_weight, record::RecordPlan, state::Renderer};
use crate::{
    Error, Result,
    frames::{
        device_frame::{DeviceFrame, Recording},
        gradients::Gradients,
    },
    gpu::{Buffer, Commands},
    rays::Blocks,
};
use nexsplat_shaders::{BLOCK_SIDE, Constants, ReplayArgs, TraceArgs};
use std::sync::Arc;

#[doc(hidden)]
impl Renderer {
    /// Differentiates a frame, whose splats must not have moved since. `image_gradient` holds the loss's gradient by
    /// each pixel's colour, as quads. `hit_cost` is what each composited hit adds to the loss.
    pub fn backward(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        image_gradient: &Buffer,
        hit_cost: f32,
        gradients: &Gradients,
    ) -> Result<()> {
        assert!(image_gradient.size() >= 16 * frame.camera().pixels() as u64);
        // The arguments for the pixels from a row on.
        let from_row = |row: u32| {
            let offset = 16 * u64::from(row * frame.camera().width);
            let image_gradient = image_gradient.address() + offset;
            let whole_counts = frame.counts().address() + offset;
            ReplayArgs { image_gradient, whole_counts, hit_cost, ..ReplayArgs::default() }
        };
        match &frame.recording {
            Some(recording) => self.replay(commands, recording, from_row(0), gradients)?,
            None => self.replay_in_strips(commands, frame, from_row, gradients)?,
        }
        gradients.finish(commands, frame)
    }

    /// Traces a frame that has no record again, in strips whose records fit.
    fn replay_in_strips(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        from_row: impl Fn(u32) -> ReplayArgs,
        gradients: &Gradients,
    ) -> Result<()> {
        if frame.settings != self.settings() || !Arc::ptr_eq(&frame.splats, &self.scene.splats) {
            return Err(Error::Invalid("a frame without a record needs its own splats and settings".to_owned()));
        }
        let camera = frame.camera();
        let blocks = Blocks::of([camera.width, camera.height]);
        let RecordPlan { depth, rows } = self.record.plan(blocks, self.settings().max_hits);
        for top in (0..camera.height).step_by((rows * BLOCK_SIDE) as usize) {
            let strip = camera.cropped([0, top], [camera.width, (rows * BLOCK_SIDE).min(camera.height - top)]);
            let strip = self.trace(commands, &frame.request.with_camera(strip), Keep::Splats(depth))?;
            if let Some(recording) = &strip.recording {
                self.replay(commands, recording, from_row(top), gradients)?;
            }
        }
        Ok(())
    }

    fn replay(
        &mut self,
        commands: &mut Commands,
        recording: &Recording,
        arguments: ReplayArgs,
        gradients: &Gradients,
    ) -> Result<()> {
        let TraceArgs { camera, blend, frame, lists, .. } = recording.arguments;
        let constants =
            Constants { k: 0, structure: 0, splats_per_box: 0, projected: (lists != 0).into(), ..recording.constants };
        let pace = self.replay_pace.weighing(ray_weight(&self.mode.settings(), false));
        let timings = pace.record(commands.pass("replay"), Blocks::of(camera.size), |commands, band, rays| {
            gradients.add(commands, constants, ReplayArgs { camera, blend, band, frame, ..arguments }, rays)
        })?;
        self.replay_pace.learn(commands, timings);
        Ok(())
    }
}
