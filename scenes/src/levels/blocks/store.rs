//! The blocks of a scene, and reading their splats.

use super::{
    block::{Block, BlockLevel, Extent, Pick},
    cache::Cache,
    source::{Source, Storage},
};
use crate::{Result, Scene};
use glam::DAffine3;
use rayon::prelude::*;
use std::{collections::HashMap, sync::Arc};

pub struct Blocks {
    pub(super) header: Scene,
    /// The blocks, in the order that breaks ties in depth.
    pub(super) blocks: Vec<Block>,
    pub(super) sources: Vec<Source>,
    pub(super) cache: Cache,
}

impl Blocks {
    pub(super) fn without_any(header: Scene) -> Self {
        Self { header, blocks: Vec::new(), sources: Vec::new(), cache: Cache::default() }
    }

    /// One block with one level.
    pub fn of_scene(scene: Arc<Scene>) -> Self {
        let mut blocks = Self::without_any(scene.header());
        blocks.add_scene(scene, DAffine3::IDENTITY);
        blocks
    }

    pub(super) fn add_scene(&mut self, scene: Arc<Scene>, transform: DAffine3) {
        let count = scene.splats().len();
        let level =
            BlockLevel { number: 0, count, pixel_size: 0.0, size_factor: None, source: 0, first: 0, rows: count };
        if let Some(extent) = Extent::sampled(&scene) {
            let block = Block::new(vec![level], extent, None);
            self.blocks.push(block.placed(transform, self.sources.len()));
        }
        self.sources.push(Source { storage: Storage::Memory(scene), transform });
    }

    /// The blocks of several scenes, each under a transform that scales evenly. `header` says what they record together.
    pub(crate) fn joined<'a>(header: Scene, parts: impl Iterator<Item = (&'a Self, DAffine3)>) -> Self {
        let mut all = Self::without_any(header);
        for (part, transform) in parts {
            all.blocks.extend(part.blocks.iter().map(|block| block.placed(transform, all.sources.len())));
            let moved = |source: &Source| Source { transform: transform * source.transform, ..source.clone() };
            all.sources.extend(part.sources.iter().map(moved));
        }
        all
    }

    /// The same blocks under a transform that scales evenly.
    pub fn placed(&self, transform: DAffine3) -> Result<Self> {
        Ok(Self::joined(self.header.clone().placed(transform)?, [(self, transform)].into_iter()))
    }

    /// A scene without splats: the SH degree and origin that all blocks are read with, and what the file records.
    pub fn header(&self) -> &Scene {
        &self.header
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn level(&self, pick: Pick) -> &BlockLevel {
        &self.blocks[pick.block].levels[pick.level]
    }

    /// The whole scene, if all splats are in memory as one scene that needs no transform.
    pub fn whole(&self) -> Option<&Scene> {
        match self.sources.as_slice() {
            [Source { storage: Storage::Memory(scene), transform }] if *transform == DAffine3::IDENTITY => Some(scene),
            _ => None,
        }
    }

    /// The number of splats in the finest levels of all blocks.
    pub fn splats(&self) -> usize {
        self.blocks.iter().map(|block| block.levels[0].count).sum()
    }

    /// The index of the file that a level is in. The levels of one file are best read together, and are damaged
    /// together.
    pub fn source_of(&self, pick: Pick) -> usize {
        self.level(pick).source
    }

    /// Whether reading a level needs no file to be decoded.
    pub fn is_at_hand(&self, pick: Pick) -> bool {
        self.sources[self.source_of(pick)].is_at_hand(&self.cache)
    }

    /// Groups levels into batches for `read`, by file, in the order in which the files first come up. A batch of
    /// several levels has at most `most` splats.
    pub fn batches(&self, picks: impl IntoIterator<Item = Pick>, most: usize) -> Vec<Vec<Pick>> {
        let mut files = Vec::<Vec<(usize, Vec<Pick>)>>::new();
        let mut slots = HashMap::new();
        for pick in picks {
            let slot = *slots.entry(self.source_of(pick)).or_insert(files.len());
            if slot == files.len() {
                files.push(Vec::new());
            }
            let count = self.level(pick).count;
            match files[slot].last_mut().filter(|(splats, _)| splats + count <= most) {
                Some((splats, batch)) => {
                    *splats += count;
                    batch.push(pick);
                }
                None => files[slot].push((count, vec![pick])),
            }
        }
        files.into_iter().flatten().map(|(_, batch)| batch).collect()
    }

    /// Reads levels of one file on several threads, and returns what `take` makes of each.
    pub fn read<T: Send>(&self, picks: &[Pick], take: impl Fn(Pick, Scene) -> T + Sync) -> Result<Vec<T>> {
        let Some(&first) = picks.first() else { return Ok(Vec::new()) };
        assert!(picks.iter().all(|&pick| self.source_of(pick) == self.source_of(first)));
        let reader = self.sources[self.source_of(first)].open(&self.cache)?;
        let read = |&pick: &Pick| {
            let level = self.level(pick);
            let scene = reader.rows(level.first..level.first + level.rows)?;
            let scene = if level.is_thinned() { scene.thinned(level.count) } else { scene };
            Ok(take(pick, scene.measured_from(self.header.origin()).with_sh_degree(self.header.sh_degree())?))
        };
        picks.par_iter().map(read).collect()
    }

    /// These levels as one scene, in the order of their blocks.
    pub fn joined_levels(&self, picks: impl IntoIterator<Item = Pick>) -> Result<Scene> {
        let mut parts = Vec::new();
        for batch in self.batches(picks.into_iter().filter(|&pick| self.level(pick).count > 0), usize::MAX) {
            parts.extend(self.read(&batch, |pick, scene| (pick, scene))?);
        }
        parts.sort_by_key(|&(pick, _)| pick);
        Scene::merged([self.header.clone()].into_iter().chain(parts.into_iter().map(|(_, scene)| scene)).collect())
    }
}
