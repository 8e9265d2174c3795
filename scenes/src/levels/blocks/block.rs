//! One block, and its levels.

use crate::{Scene, places::framing::quantile};
use glam::{DAffine3, DVec3, Vec3};

/// How far from its centre a splat can be hit at the default `alpha_min`, in standard deviations.
const REACH: f32 = 3.4;
/// For files that record no pixel sizes: a level is used until the median σ along its splats' longest axes spans this
/// many pixels.
const SIGMA_IN_PIXELS: f64 = 1.2;
/// Thinned levels, each with a quarter of the splats before, are added while a block has more splats than this.
const FEWEST_SPLATS: usize = 16;

/// One level of one block, as indices into `Blocks::blocks` and `Block::levels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pick {
    pub block: usize,
    pub level: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct BlockLevel {
    /// The level's number in the scene's file. Thinned levels continue from the number of the coarsest stored one.
    pub number: u32,
    /// The number of splats. Reading the level may give fewer, if some cannot be drawn.
    pub count: usize,
    /// The width, in scene units, of the pixels that this level suits.
    pub pixel_size: f64,
    /// What measuring this level of this block has multiplied `pixel_size` by.
    pub(super) size_factor: Option<f64>,
    /// The index of the source that stores the level.
    pub(super) source: usize,
    /// The level's first row in that source.
    pub(super) first: usize,
    /// The number of stored rows. If it exceeds `count`, the level is thinned from these rows.
    pub(super) rows: usize,
}

#[derive(Clone, Debug)]
pub struct Block {
    /// The box around the centres of the block's splats.
    pub centres: [DVec3; 2],
    /// The box around all that rays can hit of the block's splats.
    pub reach: [DVec3; 2],
    /// The levels, finest first. The stored levels are followed by thinned ones, which only a tight splat budget calls
    /// for.
    pub levels: Vec<BlockLevel>,
}

impl BlockLevel {
    pub fn is_thinned(&self) -> bool {
        self.count < self.rows
    }
}

fn union([low, high]: [DVec3; 2], [other_low, other_high]: [DVec3; 2]) -> [DVec3; 2] {
    [low.min(other_low), high.max(other_high)]
}

/// The box around a box that has been moved.
pub(super) fn moved_box([low, high]: [DVec3; 2], by: DAffine3) -> [DVec3; 2] {
    let middle = by.transform_point3(low.midpoint(high));
    let half = by.matrix3.abs() * (0.5 * (high - low));
    [middle - half, middle + half]
}

/// A block's boxes and the size of its splats, as measured on one of its levels.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    centres: [DVec3; 2],
    reach: [DVec3; 2],
    /// The pixel size that the splats suit, times the square root of their number. This product is about the same at
    /// every level, since each level covers the same surfaces.
    size_of_one: f64,
}

impl Extent {
    /// Measures a level's splats. `None` if there are none.
    pub fn of(scene: &Scene) -> Option<Self> {
        let around = |deviations: f32| {
            let boxes = scene.splats().iter().map(|splat| splat.bounds(deviations));
            let corners = boxes.reduce(|[low, high], next| [low.min(next[0]), high.max(next[1])])?;
            Some(corners.map(|corner| scene.origin() + corner.as_dvec3()))
        };
        let sample = scene.splats().iter().step_by(scene.splats().len() / 10_000 + 1);
        let mut sizes: Vec<_> = sample.map(|splat| Vec3::from(splat.scale).max_element().into()).collect();
        let size_of_one = quantile(&mut sizes, 0.5) / SIGMA_IN_PIXELS * (scene.splats().len() as f64).sqrt();
        Some(Self { centres: around(0.0)?, reach: around(REACH)?, size_of_one })
    }

    /// A quick estimate from a sample of the splats. Its reach is unbounded, so the block is in view from anywhere.
    pub fn sampled(scene: &Scene) -> Option<Self> {
        let stride = scene.splats().len() / 10_000 + 1;
        let sample = Self::of(&scene.picked((0..scene.splats().len()).step_by(stride)))?;
        let reach = [-1e100, 1e100].map(DVec3::splat);
        let size_of_one = sample.size_of_one * (stride as f64).sqrt();
        Some(Self { reach, size_of_one, ..sample })
    }

    /// A guess from the box that the file gives, for a block whose splats cannot be read.
    pub fn of_box(bound: [DVec3; 2]) -> Self {
        Self { centres: bound, reach: bound, size_of_one: 0.25 * bound[0].distance(bound[1]) }
    }
}

impl Block {
    /// A level whose pixel size is zero gets the one that follows from `extent`. `bound` is the box that the file gives.
    pub(super) fn new(mut levels: Vec<BlockLevel>, extent: Extent, bound: Option<[DVec3; 2]>) -> Self {
        let mut finer = f64::MIN_POSITIVE;
        for level in &mut levels {
            let suited = if level.pixel_size > 0.0 {
                level.pixel_size
            } else {
                extent.size_of_one / (level.count as f64).sqrt()
            };
            finer = finer.max(suited);
            level.pixel_size = finer;
        }
        while let Some(&last) = levels.last().filter(|last| last.count > FEWEST_SPLATS) {
            let count = last.count.div_ceil(4);
            let pixel_size = 2.0 * last.pixel_size;
            levels.push(BlockLevel { number: last.number + 1, count, pixel_size, ..last });
        }
        // Other programs' boxes may hold less of the splats' tails than rays hit, and finer levels reach elsewhere.
        let [low, high] = union(extent.reach, bound.unwrap_or(extent.reach));
        let margin = 0.1 * (high - low);
        Self { centres: extent.centres, reach: [low - margin, high + margin], levels }
    }

    /// The same block, placed by a transform that scales evenly, with its sources listed from `first_source` on.
    pub(super) fn placed(&self, by: DAffine3, first_source: usize) -> Self {
        let scale = by.matrix3.x_axis.length();
        let level = |level: &BlockLevel| BlockLevel {
            source: first_source + level.source,
            pixel_size: scale * level.pixel_size,
            ..*level
        };
        let centres = moved_box(self.centres, by);
        let reach = moved_box(self.reach, by);
        Self { centres, reach, levels: self.levels.iter().map(level).collect() }
    }
}
