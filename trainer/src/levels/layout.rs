//! A scan as blocks, with a draft of each at every level.

use super::{
    draft::draft,
    input::{Input, each_part},
    store::{Store, read_rows, rows_of},
    tree::Tree,
};
use crate::recipe::LevelKeys;
use anyhow::{Context, Result};
use glam::Vec3;
use nexsplat_scenes::{
    Scene,
    framing::{Bounds, quantile},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::{io::Write, ops::Range, path::Path, sync::Mutex};

/// The coarsest level shows the bulk of the scan with at most this many pixels across.
const LAST_PIXELS: f64 = 200.0;
const LEVELS: std::ops::RangeInclusive<usize> = 2..=12;
const QUICK_SPLATS: usize = 600_000;
/// The blocks that are drafted at a time.
const BLOCKS_AT_ONCE: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub tree: Tree,
    /// Each is twice the one before. Level 0 has the scan's own splats.
    pub pixel_sizes: Vec<f64>,
}

impl Layout {
    pub fn new(input: &Input, keys: &LevelKeys) -> Self {
        let splats = input.sample.splats();
        let mut sizes: Vec<_> = splats.iter().map(|splat| Vec3::from(splat.scale).max_element().into()).collect();
        // A draft for these pixels would merge half of the splats, and still keep four in five.
        let finest = (quantile(&mut sizes, 0.5) / f64::from(keys.small)).clamp(1e-20, 1e20);
        let doublings = (2.0 * Bounds::of_scene(&input.sample).radius / LAST_PIXELS / finest).log2().ceil() as usize;
        let levels = doublings.saturating_add(1).clamp(*LEVELS.start(), *LEVELS.end());
        let (centres, most) =
            (splats.iter().map(|splat| splat.centre.into()).collect(), keys.block_splats.div_ceil(input.stride));
        Self {
            tree: Tree::new(centres, input.bounds, finest * f64::from(keys.cell), most),
            pixel_sizes: (0..levels as i32).map(|level| finest * 2_f64.powi(level)).collect(),
        }
    }

    /// The number of a block's level in the store of drafts.
    pub fn entry(&self, block: usize, level: usize) -> usize {
        block * self.pixel_sizes.len() + level
    }

    pub fn splats(&self, drafts: &Store, blocks: Range<usize>, level: usize) -> usize {
        blocks.map(|block| drafts.count(self.entry(block, level))).sum()
    }

    /// Each block at the finest level that is quick to render as a whole, without view-dependent colour.
    pub fn quick_level(&self, drafts: &Store) -> Result<Vec<Scene>> {
        let (blocks, last) = (0..self.tree.blocks(), self.pixel_sizes.len() - 1);
        let level = (0..last).find(|&level| self.splats(drafts, blocks.clone(), level) <= QUICK_SPLATS).unwrap_or(last);
        blocks.map(|block| Ok(drafts.read(self.entry(block, level))?.with_sh_degree(0)?)).collect()
    }

    /// Sorts the scan into its blocks through a nameless file beside `path`, and then drafts a few blocks at a time.
    pub fn write_drafts(
        &self,
        input: &Input,
        keys: &LevelKeys,
        path: &Path,
        mut progress: impl FnMut(f64),
    ) -> Result<()> {
        let (folder, header) = (path.parent().unwrap_or(Path::new(".")), input.blocks.header());
        let cannot_write = || format!("cannot write into {}", folder.display());
        let (mut sorted, mut written) = (tempfile::tempfile_in(folder).with_context(cannot_write)?, 0);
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
            let coarser: Vec<_> = self.pixel_sizes[1..].iter().map(|&pixel| draft(&own, pixel, keys)).collect();
            Ok([Ok(own)].into_iter().chain(coarser).collect())
        };
        let drafts = pieces.chunks(BLOCKS_AT_ONCE).enumerate().flat_map(|(number, blocks)| {
            progress(0.3 + 0.7 * (number * BLOCKS_AT_ONCE) as f64 / pieces.len() as f64);
            let each = |block| levels(block).unwrap_or_else(|error| vec![Err(error)]);
            blocks.par_iter().flat_map_iter(each).collect::<Vec<_>>()
        });
        Store::write(path, drafts)
    }
}
