//! The gradient of a loss by the parameters of the splats that a frame has seen.

use crate::{
    Gpu, Result,
    frames::device_frame::DeviceFrame,
    gpu::{Amount, Buffer, Commands},
    rays::arguments,
    splats::rows::DeviceSplats,
};
use nexsplat_shaders::{self as shaders, Constants, GradientArgs, ReplayArgs, Shader};

/// The size of one splat's sums over its hits: four quads.
const SUM_BYTES: u64 = 64;
/// The most bytes for a CPU driver's tables of sums, one for each thread. Past this, the threads share one table and
/// add to it atomically.
const MAX_TABLE_BYTES: u64 = 1 << 30;

pub struct Gradients {
    /// The gradients, laid out as the splats' rows. Only the rows of splats with a usage above zero are current.
    pub rows: Buffer,
    /// For each splat: the pixels that it filled, and the sum of their absolute gradients by its centre.
    pub usage: Buffer,
    /// A count, and then the splats that were seen, in no fixed order.
    pub seen: Buffer,
    /// `sums` and `marks` are zero between two backward passes, so that no pass has to clear them first.
    sums: Buffer,
    marks: Buffer,
    /// If each workgroup has a table of sums to itself, how many there are.
    own_tables: Option<u32>,
    replay: &'static Shader<ReplayArgs>,
    count: usize,
}

impl Gradients {
    pub fn new(gpu: &Gpu, splats: &DeviceSplats) -> Result<Self> {
        let adapter = gpu.adapter();
        let count = splats.count() as u64;
        let threads = adapter.threads.min(adapter.limits.workgroups as u32);
        let own_tables =
            (gpu.tuning().vectorised && SUM_BYTES * count * u64::from(threads) <= MAX_TABLE_BYTES).then_some(threads);
        let gradients = Self {
            rows: gpu.buffer("the gradients", splats.bytes())?,
            usage: gpu.buffer("the splats' usage", 8 * count)?,
            seen: gpu.buffer("the splats that were seen", 4 * (count + 1))?,
            sums: gpu.buffer("the gradients' sums", SUM_BYTES * count * u64::from(own_tables.unwrap_or(1)))?,
            marks: gpu.buffer("the splats that were seen", 8 * count.div_ceil(64))?,
            own_tables,
            replay: match (own_tables, adapter.shuffles, adapter.float_atomics) {
                (Some(_), ..) => &shaders::REPLAY_WITH_OWN_SUMS,
                (_, true, true) => &shaders::REPLAY,
                (_, true, false) => &shaders::REPLAY_WITH_SWAPS,
                (_, false, _) => &shaders::REPLAY_WITHOUT_SHUFFLES,
            },
            count: splats.count(),
        };
        let zeroed = [&gradients.usage, &gradients.seen, &gradients.sums, &gradients.marks];
        gpu.run(|commands| zeroed.iter().try_for_each(|buffer| commands.clear(buffer, buffer.size())))?;
        Ok(gradients)
    }

    /// Adds the hits of a band of `rays` rays to the sums. The sums and marks in `arguments` are filled in here.
    pub(crate) fn add(
        &self,
        commands: &mut Commands,
        constants: Constants,
        arguments: ReplayArgs,
        rays: u64,
    ) -> Result<()> {
        let sums = self.sums.address();
        let marks = self.marks.address();
        let arguments = ReplayArgs { sums, marks, splats: self.count as u32, ..arguments };
        let (workgroup, invocations) = match self.own_tables {
            // Each table gets one workgroup of eight lanes.
            Some(tables) => (8, 8 * u64::from(tables)),
            None => (0, rays),
        };
        commands.dispatch_indirect(
            self.replay,
            Constants { workgroup, ..constants },
            &arguments,
            Amount::fixed(invocations),
        )
    }

    /// Turns the sums into gradients. It runs after an overflow too, since it is what clears them.
    pub(crate) fn finish(&self, commands: &mut Commands, frame: &DeviceFrame) -> Result<()> {
        let splats = &frame.splats;
        assert!(self.count == splats.count() && self.rows.size() >= splats.bytes());
        let arguments = GradientArgs {
            rows: splats.rows.address(),
            sums: self.sums.address(),
            marks: self.marks.address(),
            seen: self.seen.address(),
            gradients: self.rows.address(),
            usage: self.usage.address(),
            camera: arguments::camera(frame.camera(), splats, &frame.settings),
            count: self.count as u32,
            tables: self.own_tables.unwrap_or(1),
        };
        let plain = Constants::default();
        let each_seen = Amount::counted(arguments.seen, 1).even_after_overflow();
        commands.pass("gradients").dispatch_indirect(&shaders::FORGET_SEEN, plain, &arguments, each_seen)?;
        commands.clear(&self.seen, 4)?;
        commands.dispatch(&shaders::LIST_SEEN, plain, &arguments, (self.count as u64).div_ceil(64))?;
        let constants = Constants { look: arguments::look(&frame.settings), ..splats.constants() };
        commands.dispatch_indirect(&shaders::GRADIENTS, constants, &arguments, each_seen)
    }
}
