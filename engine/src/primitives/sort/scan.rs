//! Exclusive prefix sums.

use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands},
};
use nexsplat_shaders::{self as shaders, Constants, ScanArgs};

/// The fewest values that an invocation adds.
const MIN_RUN: u32 = 32;
/// The most runs in the top level, where each run adds up the sums of the runs before it. That spares dispatches, which
/// cost a CPU driver a wake-up of its threads.
const TOP_RUNS: u32 = 128;

/// The room in a list whose entries are being counted.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    pub entries: u32,
    /// The address of a word that is raised to the count.
    pub most: u64,
}

impl Capacity {
    /// For a list that cannot overflow.
    pub const ANY: Self = Self { entries: u32::MAX, most: 0 };
}

pub struct Scan {
    /// The sums of runs, level by level.
    sums: Buffer,
    constants: Constants,
    invocations: u32,
}

impl Scan {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let vectorised = gpu.tuning().vectorised;
        let workgroup = if vectorised { 8 } else { 64 };
        let invocations = if vectorised { 8 * gpu.adapter().threads } else { 1 << 16 };
        let sums = gpu.buffer("prefix sums", 4 * (2 * u64::from(invocations) + 8))?;
        Ok(Self { sums, constants: Constants { workgroup, ..Constants::default() }, invocations })
    }

    /// Replaces each of the first `count` words by the sum of those before it.
    pub fn record(&self, commands: &mut Commands, words: &Buffer, count: u32) -> Result<()> {
        self.record_table(commands, words, count, 0, None)
    }

    /// Scans a table in `2^part_bits` rows, column by column. A total above the capacity is an overflow.
    pub(crate) fn record_table(
        &self,
        commands: &mut Commands,
        table: &Buffer,
        count: u32,
        part_bits: u32,
        capacity: Option<Capacity>,
    ) -> Result<()> {
        assert!(table.size() >= 4 * u64::from(count));
        let Capacity { entries, most } = capacity.unwrap_or(Capacity::ANY);
        let values = table.address();
        let sums = self.sums.address();
        let overflow = commands.overflow_flag()?;
        self.level(
            commands,
            ScanArgs { values, sums, most, overflow, count, part_bits, capacity: entries, ..ScanArgs::default() },
        )
    }

    fn level(&self, commands: &mut Commands, mut level: ScanArgs) -> Result<()> {
        level.run = level.count.div_ceil(self.invocations).max(MIN_RUN);
        let runs = level.count.div_ceil(level.run);
        level.top = (runs <= TOP_RUNS).into();
        commands.dispatch(&shaders::SCAN_REDUCE, self.constants, &level, runs.into())?;
        if runs > TOP_RUNS {
            let sums = level.sums + 4 * u64::from(runs);
            self.level(commands, ScanArgs { values: level.sums, sums, count: runs, part_bits: 0, ..level })?;
        }
        commands.dispatch(&shaders::SCAN_SPREAD, self.constants, &level, runs.into())
    }
}
