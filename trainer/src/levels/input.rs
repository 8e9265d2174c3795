//! The scan that levels are made from. A streamed one is never in memory as a whole.

use anyhow::Result;
use glam::Vec3;
use nexsplat_scenes::{
    Scene,
    levels::blocks::{Blocks, Pick},
    places::framing::box_around,
};
use std::sync::Arc;

const BATCH: usize = 1 << 19;
const SAMPLE: usize = 1_000_000;

pub struct Input {
    pub blocks: Arc<Blocks>,
    /// One splat in `stride`, without view-dependent colour.
    pub sample: Scene,
    pub stride: usize,
    pub splats: usize,
    /// Around all centres.
    pub bounds: [Vec3; 2],
    /// Of all its splats.
    pub checksum: u32,
}

/// Passes on the finest level, a part at a time.
pub fn each_part(blocks: &Blocks, mut take: impl FnMut(Scene) -> Result<()>) -> Result<()> {
    if let Some(scene) = blocks.whole() {
        let count = scene.splats().len();
        return (0..count).step_by(BATCH).try_for_each(|first| take(scene.picked(first..count.min(first + BATCH))));
    }
    let finest = (0..blocks.blocks().len()).map(|block| Pick { block, level: 0 });
    for batch in
        blocks.batches(finest.filter(|&pick| blocks.level(pick).number == 0 && blocks.level(pick).count > 0), BATCH)
    {
        take(Scene::merged(blocks.read(&batch, |_, scene| scene)?)?)?;
    }
    Ok(())
}

impl Input {
    /// Reads it once.
    pub fn new(blocks: Arc<Blocks>) -> Result<Self> {
        let stride = blocks.splats().div_ceil(SAMPLE).max(1);
        let mut samples = Vec::new();
        let mut sum = crc32fast::Hasher::new();
        let mut splats = 0;
        let mut bounds = [Vec3::INFINITY, Vec3::NEG_INFINITY];
        each_part(&blocks, |part| {
            sum.update(bytemuck::cast_slice(&super::store::rows_of(&part)));
            if let Some([low, high]) = box_around(part.splats()) {
                bounds = [bounds[0].min(low), bounds[1].max(high)];
            }
            splats += part.splats().len();
            samples.push(part.picked((0..part.splats().len()).step_by(stride)).with_sh_degree(0)?);
            Ok(())
        })?;
        let sample = Scene::merged(samples)?.derived_from(blocks.header());
        Ok(Self { blocks, sample, stride, splats, bounds, checksum: sum.finalize() })
    }

    /// The sample, grown to cover as much as the whole.
    pub fn overview(&self) -> Scene {
        let growth = (self.stride as f32).sqrt();
        self.sample.clone().with_each(|splat| splat.scale = splat.scale.map(|scale| scale * growth))
    }
}
