//! The order in which a structure's builder gets the splats of each run.

use super::input::{Input, Placement, Proxy};
use crate::{
    Gpu, Result,
    gpu::Buffer,
    splats::{pages::Run, rows::DeviceSplats},
    structures::order::halving_order,
};
use glam::Vec3;
use rayon::prelude::*;
use std::collections::HashSet;

/// The most splats in a batch of runs that are worked on together. This bounds the memory that a build takes beside its
/// result.
const BATCH_SPLATS: usize = 1 << 19;

pub(crate) struct ProxyOrder {
    /// The splat of each slot, where that is not the order of the chunks.
    own: Option<Buffer>,
    ordered: HashSet<Run>,
}

pub(super) fn batches<'a>(runs: impl Iterator<Item = &'a Run>) -> Vec<Vec<&'a Run>> {
    let mut batches = Vec::<Vec<_>>::new();
    let mut splats = 0;
    for run in runs {
        splats += run.slots.len();
        match batches.last_mut() {
            Some(batch) if splats <= BATCH_SPLATS => batch.push(run),
            _ => {
                batches.push(vec![run]);
                splats = run.slots.len();
            }
        }
    }
    batches
}

impl ProxyOrder {
    /// `splits_rows` says whether runs will be parts of a plain scene's rows, which its chunks do not keep apart.
    pub fn new(gpu: &Gpu, splats: &DeviceSplats, splits_rows: bool) -> Result<Self> {
        let mut own = None;
        if splits_rows || gpu.tuning().orders_proxies {
            own = Some(gpu.buffer("the proxies' order", 4 * splats.count() as u64)?);
        }
        Ok(Self { own, ordered: HashSet::new() })
    }

    pub fn is_own(&self) -> bool {
        self.own.is_some()
    }

    pub fn buffer<'a>(&'a self, splats: &'a DeviceSplats) -> &'a Buffer {
        self.own.as_ref().unwrap_or(&splats.order)
    }

    /// Orders the runs in `runs` that are new, and forgets every run that is not in `runs`.
    pub fn follow(&mut self, gpu: &Gpu, splats: &DeviceSplats, runs: &[Run], proxy: Proxy) -> Result<()> {
        let Some(own) = &self.own else { return Ok(()) };
        for batch in batches(runs.iter().filter(|run| !self.ordered.contains(run))) {
            let mut rows = rows_of(gpu, splats, &batch)?;
            if gpu.tuning().orders_proxies {
                rows = for_halving(gpu, splats, &rows, proxy)?;
            }
            gpu.scatter(own, batch.iter().zip(&rows).map(|(run, rows)| (4 * run.slots.start as u64, &rows[..])))?;
        }
        self.ordered = runs.iter().cloned().collect();
        Ok(())
    }
}

/// The rows of each run, rising.
fn rows_of(gpu: &Gpu, splats: &DeviceSplats, runs: &[&Run]) -> Result<Vec<Vec<u32>>> {
    if splats.pages.is_none() {
        return Ok(runs.iter().map(|run| run.slots.clone().map(|slot| slot as u32).collect()).collect());
    }
    let downloads: Vec<_> = gpu.run(|commands| {
        let download =
            |run: &&Run| commands.download::<u32>(&splats.order, 4 * run.slots.start as u64, run.slots.len());
        runs.iter().map(download).collect::<Result<_>>()
    })?;
    let mut lists = Vec::with_capacity(runs.len());
    for mut download in downloads {
        let mut rows = download.values()?.to_vec();
        rows.sort_unstable();
        lists.push(rows);
    }
    Ok(lists)
}

/// Each list of rows in the order that suits a builder that halves it.
fn for_halving(gpu: &Gpu, splats: &DeviceSplats, lists: &[Vec<u32>], proxy: Proxy) -> Result<Vec<Vec<u32>>> {
    let all = gpu.buffer_with("the proxies' order", &lists.concat())?;
    let count = lists.iter().map(Vec::len).sum();
    let input = Input::new(gpu, Proxy::single_box(proxy.threshold), [count])?;
    gpu.run(|commands| input.write(commands, 0, splats, &all, &(0..count), Placement::NONE))?;
    let boxes: Vec<[Vec3; 2]> = gpu.read(&input.proxies, 0, count)?;
    drop(all);
    drop(input);

    let mut rest = &boxes[..];
    let parts: Vec<_> = lists.iter().map(|rows| (rows, rest.split_off(..rows.len()).unwrap_or_default())).collect();
    let order = |(rows, boxes): (&Vec<u32>, &[[Vec3; 2]])| {
        let places = halving_order(boxes.iter().copied(), proxy.splats_per_box as usize);
        places.into_iter().map(|place| rows[place as usize]).collect()
    };
    Ok(parts.into_par_iter().map(order).collect())
}
