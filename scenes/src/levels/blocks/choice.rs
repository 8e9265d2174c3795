//! Choosing each block's level for a camera.
//!
//! Each level suits pixels of some width in the scene. A block takes its coarsest level that suits the pixels at its
//! nearest point. That depends on the camera's place and focal length, so turning it changes nothing. In learnt levels,
//! each block has widths of its own, which were measured.
//!
//! Other programs do not record what their levels suit. For those, a level is used while the median of its splats'
//! longest deviations is at most 1.2 pixels. That is measured on each block's coarsest level, and carried to the others
//! by the square root of their counts.
//!
//! If the chosen levels exceed the budget, blocks give way one level at a time, starting with the one whose next level
//! would look the least coarse. Blocks out of view count as eight times as far. If even the coarsest levels exceed it,
//! blocks are thinned to a quarter again and again: large splats stay, and a sample of the small ones grows to cover as
//! much.

use super::{
    block::{Block, Pick},
    frustum::Frustum,
    store::Blocks,
};
use crate::Camera;
use std::{cmp::Reverse, collections::BinaryHeap};

/// Under a tight splat budget, a block out of view is coarsened as if it were this many times as far away. Only
/// reflections see such a block, or a viewer once it turns.
const UNSEEN_FURTHER: f64 = 8.0;

/// The camera and the limits that levels are chosen for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Want {
    pub camera: Camera,
    /// Levels are chosen as for a picture of this many times the height.
    pub detail: f64,
    /// The most splats of all blocks together.
    pub budget: usize,
}

/// What is chosen for one block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    /// The chosen level. `None` if the block has no level that can be read, or the budget leaves it nothing.
    pub pick: Option<Pick>,
    pub in_view: bool,
    /// The width of a pixel at the block, in scene units, enlarged if the block is out of view. Blocks with smaller
    /// pixels matter more.
    pub pixel_size: f64,
}

impl Blocks {
    /// Chooses for each block the coarsest stored level that suits its pixels, and then coarsens blocks until they fit
    /// the budget. Only `usable` levels are taken.
    pub fn choose(&self, want: &Want, usable: impl Fn(Pick) -> bool) -> Vec<Choice> {
        let frustum = Frustum::of(&want.camera);
        let ideal = |block: usize| self.ideal_choice(block, &frustum, want.detail, &usable);
        let mut choices: Vec<_> = (0..self.blocks.len()).map(ideal).collect();
        self.fit_budget(&mut choices, want.budget, &usable);
        choices
    }

    /// The choice for a block if there were no budget.
    fn ideal_choice(&self, block: usize, frustum: &Frustum, detail: f64, usable: &impl Fn(Pick) -> bool) -> Choice {
        let Block { centres, reach, levels } = &self.blocks[block];
        let size = (frustum.pixel_size(*centres) / detail).max(1e-300);
        let in_view = frustum.sees(*reach);
        let pixel_size = if in_view { size } else { UNSEEN_FURTHER * size.max(levels[0].pixel_size) };

        let level = levels.iter().rposition(|level| !level.is_thinned() && level.pixel_size <= size).unwrap_or(0);
        let finer = || (0..level).rev().map(|level| Pick { block, level }).find(|&pick| usable(pick));
        let pick = self.first_usable(block, level, usable).or_else(finer);
        Choice { pick, in_view, pixel_size }
    }

    /// A block's finest usable level from `first_level` on.
    fn first_usable(&self, block: usize, first_level: usize, usable: &impl Fn(Pick) -> bool) -> Option<Pick> {
        (first_level..self.blocks[block].levels.len()).map(|level| Pick { block, level }).find(|&pick| usable(pick))
    }

    /// While the choices exceed the budget, the block whose next level would look the least coarse takes that level.
    fn fit_budget(&self, choices: &mut [Choice], budget: usize, usable: &impl Fn(Pick) -> bool) {
        let count = |pick: Option<Pick>| pick.map_or(0, |pick| self.level(pick).count);
        let mut total: usize = choices.iter().map(|choice| count(choice.pick)).sum();
        if total <= budget {
            return;
        }

        // Thinning is cruder than any stored level, so it is allowed only if even the coarsest stored levels exceed the
        // budget.
        let coarsest_count = |block: usize| {
            let mut picks = (0..self.blocks[block].levels.len()).rev().map(|level| Pick { block, level });
            count(picks.find(|&pick| !self.level(pick).is_thinned() && usable(pick)))
        };
        let may_thin = (0..self.blocks.len()).map(coarsest_count).sum::<usize>() > budget;

        let next_step = |choice: &Choice| {
            let pick = choice.pick?;
            let next = self.first_usable(pick.block, pick.level + 1, usable);
            let is_allowed = may_thin || next.is_some_and(|next| !self.level(next).is_thinned());
            let coarseness = (self.level(next.unwrap_or(pick)).pixel_size / choice.pixel_size).to_bits();
            is_allowed.then_some(Reverse(Step { drops_block: next.is_none(), coarseness, block: pick.block, next }))
        };
        let mut steps: BinaryHeap<_> = choices.iter().filter_map(next_step).collect();
        while total > budget
            && let Some(Reverse(Step { block, next, .. })) = steps.pop()
        {
            total = total - count(choices[block].pick) + count(next);
            choices[block].pick = next;
            if let Some(step) = next_step(&choices[block]) {
                steps.push(step);
            }
        }
    }
}

/// Moving one block to its next coarser level. Steps are ordered by their fields, and the least is taken first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    /// Compared first, so that a block is left out only when no block can be coarsened.
    drops_block: bool,
    /// The next level's pixel size over the block's, as bits. Positive floats are ordered as their bits are.
    coarseness: u64,
    block: usize,
    next: Option<Pick>,
}
