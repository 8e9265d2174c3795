//! Replacing each splat by none, by itself or by its two halves.

use crate::{learner::Learner, optimiser::Optimiser};
use anyhow::Result;
use nexsplat_engine::internal::{
    Buffer, DeviceSplats, Gradients, Scan,
    shaders::{self, SplitArgs, TableArgs},
};
use nexsplat_scenes::Camera;

/// Room for each splat's number of successors, and for their sum.
pub fn successor_table(learner: &Learner) -> Result<Buffer> {
    Ok(learner
        .renderer
        .gpu()
        .zeroed_buffer("the splats to keep", 4 * (learner.renderer.splats().count() as u64 + 1))?)
}

fn tables(splats: &DeviceSplats, optimiser: &Optimiser) -> TableArgs {
    TableArgs {
        rows: splats.rows.address(),
        means: optimiser.means.address(),
        variances: optimiser.variances.address(),
        tallies: optimiser.tallies.address(),
    }
}

/// Halves stay where their parent was, so that neighbours in space stay neighbours in memory.
pub fn rearrange(learner: &mut Learner, successors: &Buffer, keeps_pixels: bool) -> Result<()> {
    let (gpu, old) = (learner.renderer.gpu().clone(), learner.renderer.splats());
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
    // Splats and moments change together, so that a checkpoint after any failure is whole.
    learner.renderer.replace_splats(splats);
    learner.optimiser = optimiser;
    learner.gradients = Gradients::new(&gpu, learner.renderer.splats())?;
    Ok(())
}

/// Drops the splats that none of the cameras composites, unless that would leave none.
pub fn drop_unreached(learner: &mut Learner, cameras: &[Camera]) -> Result<()> {
    let gpu = learner.renderer.gpu().clone();
    let no_gradient =
        gpu.zeroed_buffer("a gradient", 16 * cameras.iter().map(Camera::pixels).max().unwrap_or(0) as u64)?;
    let mut reached = vec![0_u32; learner.renderer.splats().count()];
    for camera in cameras {
        let count = gpu.run(|commands| {
            let frame = learner.renderer.forward_recorded(commands, camera, [0.0; 3])?;
            learner.renderer.backward(commands, &frame, &no_gradient, 0.0, &learner.gradients)?;
            commands.download::<u32>(&learner.gradients.seen, 0, 1)
        })?;
        let seen: Vec<u32> = gpu.read(&learner.gradients.seen, 4, count.value()? as usize)?;
        seen.into_iter().for_each(|splat| reached[splat as usize] = 1);
    }
    if !reached.contains(&1) {
        return Ok(());
    }
    let successors = successor_table(learner)?;
    gpu.write(&successors, 0, &reached)?;
    rearrange(learner, &successors, true)
}
