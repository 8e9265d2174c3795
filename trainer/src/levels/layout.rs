//! A scan as blocks, with a draft of each at every level.

use super::{
    input::{Input, each_part},
    store::{Store, read_rows, rows_of},
};
use anyhow::{Context, Result};
use nexsplat_scenes::{
    Scene,
    levels::drafting::{Drafting, Tree},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::{io::Write, ops::Range, path::Path, sync::Mutex};

/// The blocks that are drafted at a time.
const BLOCKS_AT_ONCE: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub tree: Tree,
    /// Each is twice the one before. Level 0 has the scan's own splats.
    pub pixel_sizes: Vec<f64>,
}

impl Layout {
    /// If level 1 would suit only pixels wider than `near_pixel`, a finer one comes before it.
    pub fn new(input: &Input, drafting: Drafting, block_splats: usize, near_pixel: f64) -> Self {
        let mut pixel_sizes = drafting.pixel_sizes(&input.sample);
        if pixel_sizes[1] > near_pixel {
            pixel_sizes.insert(0, 0.5 * pixel_sizes[0]);
        }
        let most = block_splats.div_ceil(input.stride);
        Self { tree: drafting.blocks(&input.sample, input.bounds, pixel_sizes[0], most), pixel_sizes }
    }

    /// The number of a block's level in the store of drafts.
    pub fn entry(&self, block: usize, level: usize) -> usize {
        block * self.pixel_sizes.len() + level
    }

    pub fn splats(&self, drafts: &Store, blocks: Range<usize>, level: usize) -> usize {
        blocks.map(|block| drafts.count(self.entry(block, level))).sum()
    }

    /// The finest level at which these blocks have at most so many splats, or else the coarsest.
    pub fn finest_within(&self, drafts: &Store, blocks: Range<usize>, most: usize) -> usize {
        let last = self.pixel_sizes.len() - 1;
        (0..last).find(|&level| self.splats(drafts, blocks.clone(), level) <= most).unwrap_or(last)
    }

    /// Sorts the scan into its blocks through a nameless file beside `path`, and then drafts a few blocks at a time.
    pub fn write_drafts(
        &self,
        input: &Input,
        drafting: Drafting,
        path: &Path,
        mut progress: impl FnMut(f64),
    ) -> Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        let header = input.blocks.header();
        let cannot_write = || format!("cannot write into {}", folder.display());
        let mut sorted = tempfile::tempfile_in(folder).with_context(cannot_write)?;
        let mut written = 0;
        let mut pieces = vec![Vec::new(); self.tree.blocks()];
        each_part(&input.blocks, |part| {
            let place =
                |(index, splat): (usize, &nexsplat_scenes::Splat)| (self.tree.block_at(splat.centre.into()), index);
            let mut places: Vec<_> = part.splats().par_iter().enumerate().map(place).collect();
            places.par_sort_unstable();
            let rows = rows_of(&part.picked(places.iter().map(|place| place.1)));
            sorted.write_all(bytemuck::cast_slice(&rows)).with_context(cannot_write)?;
            for run in places.chunk_by(|a, b| a.0 == b.0) {
                pieces[run[0].0].push((written, run.len()));
                written += run.len();
            }
            progress(0.3 * written as f64 / input.splats as f64);
            Ok(())
        })?;

        let sorted = Mutex::new(sorted);
        let levels = |pieces: &Vec<(usize, usize)>| {
            let pieces = pieces.iter().map(|&(first, count)| read_rows(&sorted, header, first, count));
            let own = Scene::merged([Ok(header.clone())].into_iter().chain(pieces).collect::<Result<_>>()?)?;
            let coarser: Vec<_> = self.pixel_sizes[1..].iter().map(|&pixel| Ok(drafting.level(&own, pixel)?)).collect();
            Ok([Ok(own)].into_iter().chain(coarser).collect())
        };
        let drafts = pieces.chunks(BLOCKS_AT_ONCE).enumerate().flat_map(|(number, blocks)| {
            progress(0.3 + 0.7 * (number * BLOCKS_AT_ONCE) as f64 / pieces.len() as f64);
            let each = |block| levels(block).unwrap_or_else(|error| vec![Err(error)]);
            blocks.par_iter().flat_map_iter(each).collect::<Vec<_>>()
        });
        Store::write(path, drafts, &[])
    }
}
