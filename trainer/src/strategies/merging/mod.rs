//! Merging splats in rounds, with training between them: down to the count of `--splats`, or wherever it is cheap.
//!
//! 1. Up to 2,000 small views, or the photographs' cameras, count the pixels that each splat fills. In a place they are
//!    panoramas.
//! 2. In three rounds, with training between them, the cheapest pairs of neighbours become one splat with their mean,
//!    covariance and coverage. The cost is the squared error that this would add to the pictures. A splat is dropped
//!    instead where that is cheaper still. A splat that no view has seen still has a small cost, so that surfaces get
//!    no holes. Oversized splats are not merged.
//! 3. In two more rounds, the cheapest 2% are merged, and as many are split where the error is largest.

mod cost;
mod pair;
mod passes;
mod priced;

pub use passes::{merge_below, merge_down};

use super::{Context, Strategy};
use crate::{
    recipe::{DensityKeys, MergingKeys, Price, Splitting},
    step::{Choice, Learner, Tally, Usage},
};
use anyhow::Result;
use nexsplat_scenes::{Camera, Look};
use passes::merge_sparing;
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// The most pixels of a view in `tally_views`. Neighbours pool what was seen of them, so many small views tell more
/// than a few large ones.
const TALLY_PIXELS: f64 = 32_000.0;
/// Fewer steps than this before a round at a price would leave too many splats unseen.
const LEAST_STEPS: u64 = 12;

#[derive(Serialize, Deserialize)]
pub struct Merging {
    first_count: usize,
    /// The number of rounds that are done.
    rounds: u32,
    /// The step of the last round.
    #[serde(skip)]
    step: u64,
}

impl Merging {
    pub fn new(first_count: usize) -> Self {
        Self { first_count, rounds: 0, step: 0 }
    }
}

impl Strategy for Merging {
    fn before_step(&mut self, Context { learner, source, plan, clock, observer, .. }: &mut Context) -> Result<()> {
        let keys = &plan.recipe.merging;
        let round = match plan.price {
            Some(_) if clock.steps < self.step + LEAST_STEPS => return Ok(()),
            Some(price) => Round::at_price(keys, price, clock.spent),
            None => Round::at(keys, self.first_count, plan.splats.unwrap_or(self.first_count), clock.spent),
        };
        if round.number <= self.rounds {
            return Ok(());
        }
        if self.rounds == 0 && plan.price.is_none() {
            let started = Instant::now();
            let share = keys.until / f64::from(keys.rounds);
            tally_views(learner, &source.many_cameras(), |views| {
                plan.clock(views, started.elapsed().as_secs_f64()).spent < share && !observer.has_interrupted()
            })?;
            if observer.has_interrupted() {
                return Ok(());
            }
        }
        round.apply(learner, &plan.recipe.density)?;
        self.rounds = round.number;
        self.step = clock.steps;
        Ok(())
    }

    fn finish(&mut self, run: &mut Context) -> Result<()> {
        if let Some(count) = run.plan.splats {
            merge(run.learner, count)?;
        }
        Ok(())
    }
}

#[derive(Debug, PartialEq)]
struct Round {
    /// Counted from 1. It is 0 if there is nothing to merge.
    number: u32,
    goal: Goal,
}

#[derive(Debug, PartialEq)]
enum Goal {
    /// Splats are merged down to one count, and then split up to another.
    Count {
        merged_to: usize,
        split_to: usize,
    },
    Price(Price),
}

/// How many of the rounds that share a span of the budget are over, this far into it.
fn passed(since: f64, span: f64, rounds: u32) -> u32 {
    ((since / span * f64::from(rounds)) as u32).min(rounds)
}

impl Round {
    /// The latest round that is due once the share `spent` of the budget is used, on the way from the `first` count to
    /// the `last`. Round 1 is due at once, and its share of the time goes to `tally_views`.
    fn at(merging: &MergingKeys, first: usize, last: usize, spent: f64) -> Self {
        let rounds = if last < first { passed(spent, merging.until, merging.rounds).max(1) } else { 0 };
        if rounds < merging.rounds {
            let share = f64::from(rounds) / f64::from(merging.rounds);
            let count = (first as f64 * (last as f64 / first as f64).powf(share)) as usize;
            return Self { number: rounds, goal: Goal::Count { merged_to: count.max(last), split_to: 0 } };
        }
        let moves = passed(spent - merging.until, merging.moves_until - merging.until, merging.moves);
        let moved = if moves > 0 { (merging.moved * last as f64) as usize } else { 0 };
        let split_to = if moved > 0 { last } else { 0 };
        Self { number: rounds + moves, goal: Goal::Count { merged_to: last - moved, split_to } }
    }

    /// The same on the way up to a price.
    fn at_price(merging: &MergingKeys, price: Price, spent: f64) -> Self {
        let number = passed(spent, merging.until, merging.rounds);
        let error = price.error * number as f32 / merging.rounds as f32;
        Self { number, goal: Goal::Price(Price { error, ..price }) }
    }

    fn apply(&self, learner: &mut Learner, density: &DensityKeys) -> Result<()> {
        match self.goal {
            Goal::Price(price) => priced::merge(learner, price)?,
            Goal::Count { merged_to, split_to } => {
                merge(learner, merged_to)?;
                if split_to > learner.count() {
                    let density = &DensityKeys { strategy: Splitting::Budget, ..*density };
                    Choice { density, prune: false, passes: 0.0, room: split_to }.apply(learner)?;
                }
            }
        }
        Ok(())
    }
}

/// Adds what some cameras see to the tallies, for as long as `goes_on` allows after that many views. Without it, a
/// corner that the first steps had missed would be merged away.
fn tally_views(learner: &mut Learner, cameras: &[Camera], goes_on: impl Fn(u64) -> bool) -> Result<()> {
    let gpu = learner.renderer.gpu().clone();
    let mut tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 0, learner.renderer.scene().splats().count())?;
    let mut usage = Usage::new(&gpu)?;

    // Only the traced look takes every lens.
    let settings = learner.renderer.settings();
    let mut traced = settings;
    traced.look = Look::Traced;
    learner.renderer.set_settings(traced)?;
    let tallied = cameras.iter().zip(0..).take_while(|&(_, views)| goes_on(views)).try_for_each(|(camera, _)| {
        let shrink = (camera.pixels() as f64 / TALLY_PIXELS).sqrt().ceil() as u32;
        let small = camera.downscaled(shrink.min(camera.width).min(camera.height));
        let weight = camera.pixels() as f32 / small.pixels() as f32;
        usage.of(learner, &small, |splat, pixels| {
            tallies[splat].pixels += weight * pixels;
            tallies[splat].views += 1.0;
        })
    });
    learner.renderer.set_settings(settings)?;
    tallied?;
    Ok(gpu.write(&learner.optimiser.tallies, 0, &tallies)?)
}

/// Leaves at most `count` splats.
fn merge(learner: &mut Learner, count: usize) -> Result<()> {
    let gpu = learner.renderer.gpu();
    let splats = learner.renderer.scene().splats();
    if splats.count() <= count {
        return Ok(());
    }
    let tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 0, splats.count())?;
    let scene = splats.download(gpu)?;
    // Oversized splats are merged only if they would leave the others less than half of the count.
    let are_spared =
        2 * scene.splats().iter().filter(|splat| learner.oversize_limit.is_exceeded_by(splat)).count() <= count;
    let is_spared = |splat: &_| are_spared && learner.oversize_limit.is_exceeded_by(splat);
    let (scene, mut tallies) =
        merge_sparing(&scene, &tallies, is_spared, |others, spared| merge_down(others, count - spared))?;
    for tally in &mut tallies {
        tally.updates = 0.0;
    }
    learner.restart(&scene, &tallies)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_falls_by_even_factors_and_then_splats_move() {
        let merging = MergingKeys { rounds: 2, until: 0.2, moves: 2, moves_until: 0.6, moved: 0.1 };
        let round = |spent| match Round::at(&merging, 1600, 100, spent) {
            Round { number, goal: Goal::Count { merged_to, split_to } } => (number, merged_to, split_to),
            other => panic!("{other:?}"),
        };
        let expected = [(1, 400, 0), (1, 400, 0), (2, 100, 0), (3, 90, 100), (4, 90, 100)];
        assert_eq!([0.0, 0.19, 0.39, 0.41, 0.99].map(round), expected);
        assert_eq!(Round::at(&merging, 100, 100, 0.9).number, 0);
    }
}
