//! One stage of the counting sort that `sort/stage.glsl` describes.

use super::scan::Scan;
use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands, DeviceKind},
    renderer::interleaving_step,
};
use nexsplat_shaders::{self as shaders, Constants, SortArgs};

/// Counters are cleared and scanned every frame, so their number has to stay small beside the items'.
const MAX_COUNTERS: u32 = 1 << 22;
/// Fewer items than this are not worth an invocation with counters of its own.
const MIN_PART: u32 = 32;

/// The counters of a stage, which also tell the next stage where each bin ends.
pub(super) struct Stage {
    counters: Buffer,
    scan: Scan,
    constants: Constants,
    arguments: SortArgs,
    kind: DeviceKind,
    /// How many invocations keep the device busy.
    invocations: u32,
}

impl Stage {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let kind = gpu.adapter().kind;
        let (workgroup, invocations) =
            if kind == DeviceKind::Cpu { (8, 8 * gpu.adapter().threads) } else { (64, 1 << 16) };
        Ok(Self {
            counters: gpu.buffer("the tile sort's counters", 0)?,
            scan: Scan::new(gpu, invocations)?,
            constants: Constants { workgroup, ..Constants::default() },
            arguments: SortArgs::default(),
            kind,
            invocations,
        })
    }

    /// Sets the stage up for at most `items` items. `arguments` needs no counters, parts or output.
    pub fn plan(&mut self, stage: u32, arguments: SortArgs, items: u32) -> Result<()> {
        let SortArgs { segments, bins, .. } = arguments;
        let parts =
            self.invocations.div_ceil(segments).min(MAX_COUNTERS / (segments * bins)).min(items / segments / MIN_PART);
        let part_bits = parts.max(1).ilog2();
        let group_step = interleaving_step((segments << part_bits).div_ceil(self.constants.workgroup), self.kind);
        self.constants.stage = stage;
        self.arguments = SortArgs { part_bits, group_step, ..arguments };
        self.counters.reserve(4 * u64::from(self.counter_count()))?;
        self.arguments.counters = self.counters.address();
        Ok(())
    }

    fn parts(&self) -> u32 {
        self.arguments.segments << self.arguments.part_bits
    }

    fn counter_count(&self) -> u32 {
        self.parts() * self.arguments.bins
    }

    /// Works out where every item will go.
    pub fn count(&self, commands: &mut Commands) -> Result<()> {
        commands.clear(&self.counters, 4 * u64::from(self.counter_count()));
        commands.dispatch(&shaders::SORT_COUNT, self.constants, &self.arguments, self.parts().into())?;
        let constants = Constants { stage: 0, ..self.constants };
        self.scan.record(commands, constants, &self.counters, self.counter_count(), self.arguments.part_bits)
    }

    /// After `count`, its first word is the number of entries that `scatter` will write.
    pub fn total(&self) -> &Buffer {
        &self.scan.sums
    }

    pub fn scatter(&self, commands: &mut Commands, sorted: &Buffer) -> Result<()> {
        let arguments = SortArgs { sorted: sorted.address(), ..self.arguments };
        commands.dispatch(&shaders::SORT_SCATTER, self.constants, &arguments, self.parts().into())
    }

    /// After `scatter`, the address of where each bin of each segment ends: the counters of the last part.
    pub fn bin_ends(&self) -> u64 {
        self.counters.address() + 4 * u64::from(self.counter_count() - self.arguments.segments * self.arguments.bins)
    }

    pub fn bytes(&self) -> u64 {
        self.counters.size()
    }
}
