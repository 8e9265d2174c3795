//! One pass of the radix sort that `sort/stage.glsl` describes.

use super::scan::{Capacity, Scan};
use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands},
};
use nexsplat_shaders::{self as shaders, Constants, SHARED_WORKGROUP, SortArgs};

/// The most counters in a pass. They are cleared and scanned in every pass, so their number has to stay small beside
/// the items'.
const MAX_COUNTERS: u32 = 1 << 22;

/// On a GPU, the most runs of bins in a pass, and the fewest bins in a run.
const MAX_RUNS: u32 = 2048;
const LEAST_RUN: u32 = 8;

/// How a form of the shaders divides the items.
struct Division {
    workgroup: u32,
    /// The invocations that take one part together.
    team: u32,
    /// How many parts keep the device busy, and the fewest items that are worth one.
    parts: u32,
    least_items: u32,
}

/// The counters of a pass, which also tell the next pass where each bin ends.
pub(crate) struct SortPass {
    gpu: Gpu,
    counters: Buffer,
    /// A CPU driver scans the counters as it does any list. A GPU has a shader for them.
    scan: Option<Scan>,
    division: Division,
}

impl SortPass {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let division = if gpu.tuning().vectorised {
            Division { workgroup: 8, team: 1, parts: 8 * gpu.adapter().threads, least_items: 32 }
        } else {
            Division { workgroup: SHARED_WORKGROUP, team: SHARED_WORKGROUP, parts: 1 << 11, least_items: 1024 }
        };
        let scan = gpu.tuning().vectorised.then(|| Scan::new(gpu)).transpose()?;
        Ok(Self { gpu: gpu.clone(), counters: gpu.buffer("a sort's counters", 0)?, scan, division })
    }

    /// Sorts about `items` items into `arguments.sorted`, which needs a `capacity` if they may not fit. The counters
    /// and parts in `arguments` are filled in here. Returns the address of where each bin of each segment ends.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        stage: u32,
        arguments: SortArgs,
        items: u32,
        capacity: Option<Capacity>,
    ) -> Result<u64> {
        let SortArgs { segments, bins, .. } = arguments;
        let Division { workgroup, team, parts: busy_parts, least_items } = self.division;
        // Each segment gets enough parts to keep the device busy, as far as the counters and the items allow.
        let wanted = busy_parts.div_ceil(segments);
        let affordable = MAX_COUNTERS / (segments * bins);
        let worthwhile = items / segments / (bins / 2).max(least_items);
        let part_bits = wanted.min(affordable).min(worthwhile).max(1).ilog2();
        let parts = segments << part_bits;

        let constants = Constants { workgroup, stage, ..Constants::default() };
        self.counters.reserve(4 * u64::from(parts * bins))?;
        let mut arguments = SortArgs {
            counters: self.counters.address(),
            overflow: commands.overflow_flag()?,
            part_bits,
            group_step: self.gpu.tuning().interleaving_step((parts * team).div_ceil(workgroup)),
            ..arguments
        };
        if let Some(scan) = &self.scan {
            commands.clear(&self.counters, 4 * u64::from(parts * bins))?;
            commands.dispatch(&shaders::SORT_COUNT, constants, &arguments, (parts * team).into())?;
            scan.record_table(commands, &self.counters, parts * bins, part_bits, capacity)?;
        } else {
            let run = (segments * bins).div_ceil(MAX_RUNS).next_power_of_two().max(LEAST_RUN);
            let runs = (segments * bins).div_ceil(run);
            let Capacity { entries, most } = capacity.unwrap_or(Capacity::ANY);
            arguments = SortArgs {
                run_sums: commands.zeros(runs)?,
                run_bits: run.ilog2(),
                capacity: entries,
                most,
                ..arguments
            };
            commands.dispatch(&shaders::SORT_COUNT, constants, &arguments, (parts * team).into())?;
            commands.dispatch(&shaders::SORT_STARTS, constants, &arguments, (runs * workgroup).into())?;
        }
        commands.dispatch(&shaders::SORT_SCATTER, constants, &arguments, (parts * team).into())?;
        // The counters of the last part.
        Ok(arguments.counters + 4 * u64::from((parts - segments) * bins))
    }

    pub fn bytes(&self) -> u64 {
        self.counters.size()
    }
}
