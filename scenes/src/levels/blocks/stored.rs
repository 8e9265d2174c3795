//! The levels that a streamed SOG stores, to be written again.

use super::{Blocks, Levelled, Pick, source::Storage};
use crate::{Result, Scene};
use std::collections::BTreeSet;

pub struct StoredLevels<'a> {
    blocks: &'a Blocks,
    /// The indices of the blocks that are stored in files, ordered by file and row.
    order: Vec<usize>,
    /// The numbers of the levels that any block has. They need not start at 0.
    numbers: Vec<u32>,
    edit: &'a (dyn Fn(Scene) -> Result<Scene> + Sync),
    pub environment: Option<Scene>,
}

impl<'a> StoredLevels<'a> {
    /// Every level of every block goes through `edit`.
    pub fn of(blocks: &'a Blocks, edit: &'a (dyn Fn(Scene) -> Result<Scene> + Sync)) -> Result<Self> {
        let finest = |block: usize| blocks.level(Pick { block, level: 0 });
        let is_in_file = |&block: &usize| matches!(blocks.sources[finest(block).source].storage, Storage::File(..));
        let (mut order, backdrop): (Vec<_>, Vec<_>) = (0..blocks.blocks.len()).partition(is_in_file);
        order.sort_by_key(|&block| (finest(block).source, finest(block).first));
        let environment = match backdrop.first() {
            Some(&block) => Some(edit(blocks.joined_levels([Pick { block, level: 0 }])?)?),
            None => None,
        };

        let stored = order
            .iter()
            .flat_map(|&block| &blocks.blocks[block].levels)
            .filter(|level| level.count > 0 && !level.is_thinned());
        let numbers = Vec::from_iter(BTreeSet::from_iter(stored.map(|level| level.number)));
        Ok(Self { blocks, order, numbers, edit, environment })
    }

    fn pick(&self, block: usize, level: usize) -> Option<Pick> {
        let block = self.order[block];
        let number = self.numbers[level];
        let levels = &self.blocks.blocks[block].levels;
        let level = levels.iter().position(|level| level.number == number && !level.is_thinned())?;
        Some(Pick { block, level })
    }
}

impl Levelled for StoredLevels<'_> {
    fn shape(&self) -> [usize; 2] {
        [self.order.len(), self.numbers.len()]
    }

    fn count(&self, block: usize, level: usize) -> Result<usize> {
        Ok(self.pick(block, level).map_or(0, |pick| self.blocks.level(pick).count))
    }

    fn size_factor(&self, block: usize, level: usize) -> Option<f64> {
        self.blocks.level(self.pick(block, level)?).size_factor
    }

    fn read(&self, block: usize, level: usize) -> Result<Scene> {
        (self.edit)(self.blocks.joined_levels(self.pick(block, level))?)
    }
}
