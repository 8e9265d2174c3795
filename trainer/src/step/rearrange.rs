//! Replacing each splat by none, by itself or by its two halves.

use super::{Learner, Optimiser};
use anyhow::Result;
use nexsplat_engine::internal::{
    Buffer, DeviceSplats, Scan,
    shaders::{self, SplitArgs, TableArgs},
};

/// A table of zeros, with room for each splat's number of successors (0, 1 or 2) and for their sum.
pub fn successor_table(learner: &Learner) -> Result<Buffer> {
    let entries = learner.count() as u64 + 1;
    Ok(learner.renderer.gpu().zeroed_buffer("the splats to keep", 4 * entries)?)
}

fn tables(splats: &DeviceSplats, optimiser: &Optimiser) -> TableArgs {
    TableArgs {
        rows: splats.rows.address(),
        means: optimiser.means.address(),
        variances: optimiser.variances.address(),
        tallies: optimiser.tallies.address(),
    }
}

/// Replaces each splat by its successors. Halves take their parent's place, so that neighbours in space stay neighbours
/// in memory. `keeps_pixels` says whether the tallies keep their sums of pixels.
pub fn rearrange(learner: &mut Learner, successors: &Buffer, keeps_pixels: bool) -> Result<()> {
    let gpu = learner.renderer.gpu().clone();
    let old = learner.renderer.scene().splats();
    let count = old.count() as u32;
    let new_count = gpu.run(|commands| {
        Scan::new(&gpu)?.record(commands.pass("density"), successors, count + 1)?;
        commands.download::<u32>(successors, 4 * u64::from(count), 1)
    })?;
    let new_count = new_count.value()? as usize;

    let (splats, optimiser) = gpu.run(|commands| {
        let splats = old.successors(&gpu, commands.pass("density"), successors, new_count)?;
        let optimiser = Optimiser::allocate(&gpu, &splats)?;
        let arguments = SplitArgs {
            before: tables(old, &learner.optimiser),
            after: tables(&splats, &optimiser),
            firsts: successors.address(),
            count,
            keeps_pixels: keeps_pixels.into(),
        };
        commands.dispatch(&shaders::SPLIT, old.constants(), &arguments, count.into())?;
        anyhow::Ok((splats, optimiser))
    })?;
    learner.replace(splats, optimiser)
}

/// Drops the splats that are not `kept`, unless that would leave none.
pub fn keep_only(learner: &mut Learner, kept: &[bool]) -> Result<()> {
    if !kept.contains(&true) {
        return Ok(());
    }
    let successors = successor_table(learner)?;
    learner.renderer.gpu().write(&successors, 0, &kept.iter().map(|&kept| u32::from(kept)).collect::<Vec<_>>())?;
    rearrange(learner, &successors, true)
}
