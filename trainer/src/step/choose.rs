//! Which splats to drop, and which to split.

use super::{Learner, rearrange, successor_table};
use crate::recipe::{DensityKeys, Splitting};
use anyhow::Result;
use nexsplat_engine::internal::{
    KeySort,
    shaders::{self, Constants, RankArgs},
};

/// The bits of a sort key, which is a positive float turned round so that the largest comes first.
const KEY_BITS: u32 = 31;

/// One round of densification and pruning.
pub struct Choice<'a> {
    pub density: &'a DensityKeys,
    pub prune: bool,
    /// The passes over all training views since the tallies' pixels were reset. They are not reset before a whole pass.
    pub passes: f32,
    /// Splitting stops at this many splats.
    pub room: usize,
}

impl Choice<'_> {
    /// Drops the useless splats, unless that would leave none, and splits those with the largest gradients.
    pub fn apply(&self, learner: &mut Learner) -> Result<()> {
        let gpu = learner.renderer.gpu().clone();
        let splats = learner.renderer.scene().splats();
        let count = splats.count() as u32;
        let successors = successor_table(learner)?;
        let keys = gpu.buffer("the splats' ranks", 8 * u64::from(count))?;
        let kept = gpu.buffer("a count", 4)?;
        let header = gpu.buffer_with("a count", &[count, u32::MAX])?;
        let rank = RankArgs {
            rows: splats.rows.address(),
            tallies: learner.optimiser.tallies.address(),
            successors: successors.address(),
            keys: keys.address(),
            kept: kept.address(),
            count,
            room: self.room as u32,
            ..self.thresholds(learner.extent)
        };

        let mut sort = KeySort::new(&gpu, KEY_BITS)?;
        let left = gpu.run(|commands| {
            commands.pass("density").clear(&kept, 4)?;
            commands.dispatch(&shaders::RANK_SPLATS, splats.constants(), &rank, count.into())?;
            let ranked = sort.record(commands, &keys, header.address(), count)?;
            let choose = RankArgs { ranked: ranked.items, ranked_count: ranked.count, ..rank };
            commands.dispatch(&shaders::CHOOSE_SPLITS, Constants::default(), &choose, count.into())?;
            commands.download::<u32>(&kept, 0, 1)
        })?;
        if self.prune && left.value()? == 0 {
            return Self { prune: false, ..*self }.apply(learner);
        }
        rearrange(learner, &successors, self.passes < 1.0)
    }

    fn thresholds(&self, extent: f32) -> RankArgs {
        let density = self.density;
        let by_budget = self.density.strategy == Splitting::Budget;
        let if_pruning = |least: f32| if self.prune { least } else { 0.0 };
        RankArgs {
            // A splat behind saturation gets no gradient, so nothing else would ever move it. Only after every view has
            // come can it be told from one that is merely out of view.
            min_pixels: if_pruning(if self.passes >= 1.0 { density.min_pixels * self.passes } else { 0.0 }),
            min_scale: if_pruning(density.min_scale * extent),
            min_opacity: if_pruning(density.min_opacity),
            min_gradient: if by_budget { 0.0 } else { density.split_threshold / extent },
            per_view: by_budget.into(),
            ..RankArgs::default()
        }
    }
}
