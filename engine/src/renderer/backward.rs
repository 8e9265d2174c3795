//! The backward pass: replay each ray's hits, then turn the sums into gradients of the parameters.

use super::{Renderer, Shot};
use crate::{
    Error, Gpu, Result,
    gpu::{Buffer, Commands},
    splats::DeviceSplats,
};
use nexsplat_scenes::Camera;
use nexsplat_shaders::{self as shaders, BandArgs, Constants, GradientArgs, ReplayArgs, TraceArgs};

const SUM_BYTES: u64 = 64;
/// Past this, a CPU driver's threads share one table of sums and add to it atomically.
const MAX_TABLE_BYTES: u64 = 1 << 30;

/// The gradient of a loss by every parameter of some splats.
pub struct Gradients {
    /// Laid out as the splats' rows. Only those of splats with a usage above zero are current.
    pub rows: Buffer,
    /// For each splat: the pixels that it filled, and how hard they pulled at its centre.
    pub usage: Buffer,
    sums: Buffer,
    /// If each workgroup has a table of sums to itself, how many there are.
    own_tables: Option<u32>,
}

impl Gradients {
    pub fn new(gpu: &Gpu, splats: &DeviceSplats) -> Result<Self> {
        let count = splats.count() as u64;
        let threads = gpu.adapter().threads.min(gpu.adapter().limits.workgroups as u32);
        let own_tables =
            (gpu.adapter().vectorised && SUM_BYTES * count * u64::from(threads) <= MAX_TABLE_BYTES).then_some(threads);
        Ok(Self {
            own_tables,
            rows: gpu.buffer("the gradients", splats.bytes())?,
            usage: gpu.buffer("the splats' usage", 8 * count)?,
            sums: gpu.buffer("the gradients' sums", SUM_BYTES * count * u64::from(own_tables.unwrap_or(1)))?,
        })
    }
}

#[doc(hidden)]
impl Renderer {
    /// Differentiates the frame of `forward_recorded`. `image_gradient` holds the loss's gradient by each pixel's
    /// colour, as quads. `hit_cost` is what each composited hit adds to the loss.
    pub fn backward(&mut self, image_gradient: &Buffer, hit_cost: f32, gradients: &Gradients) -> Result<()> {
        let Some(shot) = self.last.take().filter(|shot| shot.constants.record == shaders::RECORD_SPLATS) else {
            return Err(Error::Invalid("a backward pass needs a recorded forward pass before it".to_owned()));
        };
        assert!(gradients.rows.size() >= self.splats.bytes());
        let replay = ReplayArgs {
            image_gradient: image_gradient.address(),
            sums: gradients.sums.address(),
            hit_cost,
            splats: self.splats.count() as u32,
            ..ReplayArgs::default()
        };
        let replay = (replay, gradients.own_tables);
        let (blocks, depth) = (shot.blocks, shot.arguments.blend.record_depth);
        let mut longest = 0;
        for band in blocks.bands(blocks.rows) {
            let band = BandArgs { most_hits: depth, ..band };
            longest = self.gpu.run_and_read::<u32>(&self.buffers.overflow, 0, 1, |commands| {
                if band.first_row == 0 {
                    commands.pass("replay").clear(&gradients.sums, gradients.sums.size());
                }
                self.replay(commands, &shot, band, replay)
            })?[0];
        }
        if longest > 0 {
            self.retrace_long_rays(shot, longest, replay)?;
        }

        let arguments = GradientArgs {
            rows: self.splats.rows.address(),
            colours: shot.arguments.frame.colours,
            sums: gradients.sums.address(),
            gradients: gradients.rows.address(),
            usage: gradients.usage.address(),
            camera_position: shot.arguments.camera.position,
            count: self.splats.count() as u32,
            tables: gradients.own_tables.unwrap_or(1),
            unused: 0,
        };
        self.gpu.run(|commands| {
            commands.pass("gradients").dispatch(
                &shaders::GRADIENTS,
                self.splats.constants(),
                &arguments,
                arguments.count.into(),
            )
        })
    }

    /// After `backward` on the frame that `camera` took: the gradient by the model's own parameter.
    pub fn parameter_gradient(&self, camera: &Camera) -> Result<f64> {
        let pixels: Vec<[f32; 4]> = self.gpu.read(&self.buffers.counts, 0, camera.pixels())?;
        Ok(pixels.iter().map(|pixel| f64::from(pixel[3])).sum())
    }

    /// Traces the rays that outgrew the record again, in bands narrow enough to record `longest` hits of each.
    fn retrace_long_rays(&mut self, mut shot: Shot, longest: u32, replay: (ReplayArgs, Option<u32>)) -> Result<()> {
        let row_bytes = shot.blocks.record_bytes(1, longest);
        self.buffers.record.reserve_exactly(row_bytes)?;
        let fewest_hits = shot.arguments.blend.record_depth + 1;
        shot.arguments.blend.record_depth = longest;
        shot.arguments.frame = self.buffers.arguments();
        for band in shot.blocks.bands((self.buffers.record.size() / row_bytes) as u32) {
            let band = BandArgs { record_row: band.first_row, fewest_hits, most_hits: longest, ..band };
            self.gpu.run(|commands| {
                self.trace(commands, &shot, band)?;
                self.replay(commands, &shot, band, replay)
            })?;
        }
        Ok(())
    }

    fn replay(
        &self,
        commands: &mut Commands,
        shot: &Shot,
        band: BandArgs,
        (replay, own_tables): (ReplayArgs, Option<u32>),
    ) -> Result<()> {
        let TraceArgs { camera, blend, frame, .. } = shot.arguments;
        let (shader, workgroup, invocations) = match own_tables {
            Some(tables) => (&shaders::REPLAY_WITH_OWN_SUMS, 8, 8 * u64::from(tables)),
            None if self.gpu.adapter().float_atomics => (&shaders::REPLAY, 0, shot.blocks.rays(band.rows)),
            None => (&shaders::REPLAY_WITH_SWAPS, 0, shot.blocks.rays(band.rows)),
        };
        let constants = Constants { workgroup, k: 0, structure: 0, ..shot.constants };
        commands.pass("replay").dispatch(
            shader,
            constants,
            &ReplayArgs { camera, blend, band, frame, ..replay },
            invocations,
        )
    }
}
