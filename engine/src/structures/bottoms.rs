//! A bottom-level structure for each run of splats, so that a change of levels builds only those of the new blocks.

use super::{
    input::{Input, Placement, Proxy},
    ordering::batches,
};
use crate::{
    Gpu, Result,
    gpu::{Acceleration, Buffer},
    splats::{pages::Run, rows::DeviceSplats},
    structures::order::halving_order,
};
use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub(crate) struct Bottoms(HashMap<Run, Acceleration>);

/// The runs that are shown, in the order in which a top level's builder wants their instances.
pub(crate) fn instanced_runs(gpu: &Gpu, splats: &DeviceSplats) -> Vec<Run> {
    let Some(pages) = splats.pages.as_ref().filter(|_| gpu.tuning().orders_proxies) else { return splats.runs() };
    let order = halving_order(pages.runs.iter().map(|&(_, bounds)| bounds), 1);
    order.into_iter().map(|index| pages.runs[index as usize].0.clone()).collect()
}

impl Bottoms {
    /// Builds the missing structures of `runs`, and frees the structures of all other runs.
    pub fn follow(
        &mut self,
        gpu: &Gpu,
        splats: &DeviceSplats,
        order: &Buffer,
        runs: &[Run],
        proxy: Proxy,
    ) -> Result<()> {
        let wanted: HashSet<_> = runs.iter().collect();
        self.0.retain(|run, _| wanted.contains(run));
        for batch in batches(runs.iter().filter(|run| !self.0.contains_key(run))) {
            let input = Input::new(gpu, proxy, batch.iter().map(|run| run.slots.len()))?;
            gpu.run(|commands| -> Result<()> {
                for (part, run) in batch.iter().enumerate() {
                    input.write(commands, part, splats, order, &run.slots, Placement::NONE)?;
                }
                Ok(())
            })?;
            let geometries: Vec<_> = (0..batch.len()).map(|part| input.geometry(part)).collect();
            let built = Acceleration::build_all(gpu, &geometries)?;
            self.0.extend(batch.into_iter().cloned().zip(built));
        }
        Ok(())
    }

    /// The structure of a run, which must be among the runs that `follow` was last given.
    pub fn of(&self, run: &Run) -> &Acceleration {
        &self.0[run]
    }

    pub fn bytes(&self) -> u64 {
        self.0.values().map(Acceleration::bytes).sum()
    }
}
