//! Exclusive prefix sums on the device.

use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands},
};
use nexsplat_shaders::{self as shaders, Constants, ScanArgs};

/// The fewest values that an invocation adds.
const MIN_RUN: u32 = 32;
/// With no more runs than this, each adds up those before it. That spares dispatches, which cost a CPU driver a
/// wake-up of its threads.
const TOP_RUNS: u32 = 128;

pub(super) struct Scan {
    /// The total, and after it the sums of runs, level by level.
    pub sums: Buffer,
    invocations: u32,
}

impl Scan {
    /// A scan that uses at most this many invocations.
    pub fn new(gpu: &Gpu, invocations: u32) -> Result<Self> {
        Ok(Self { sums: gpu.buffer("prefix sums", 4 * (2 * u64::from(invocations) + 8))?, invocations })
    }

    /// Scans a table of `count` words in `2^part_bits` rows, column by column, and leaves the total first in `sums`.
    pub fn record(
        &self,
        commands: &mut Commands,
        constants: Constants,
        table: &Buffer,
        count: u32,
        part_bits: u32,
    ) -> Result<()> {
        let total = self.sums.address();
        self.level(
            commands,
            constants,
            ScanArgs { values: table.address(), sums: total + 4, total, count, part_bits, run: 0, top: 0 },
        )
    }

    fn level(&self, commands: &mut Commands, constants: Constants, mut level: ScanArgs) -> Result<()> {
        level.run = level.count.div_ceil(self.invocations).max(MIN_RUN);
        let runs = level.count.div_ceil(level.run);
        level.top = (runs <= TOP_RUNS).into();
        commands.dispatch(&shaders::SCAN_REDUCE, constants, &level, runs.into())?;
        if runs > TOP_RUNS {
            let above = ScanArgs {
                values: level.sums,
                sums: level.sums + 4 * u64::from(runs),
                count: runs,
                part_bits: 0,
                ..level
            };
            self.level(commands, constants, above)?;
        }
        commands.dispatch(&shaders::SCAN_SPREAD, constants, &level, runs.into())
    }
}
