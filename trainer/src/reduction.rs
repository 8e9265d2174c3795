//! `--splats`: reaching a count in rounds, with training between them.

use crate::{
    density::Choice,
    learner::Learner,
    merge::merge_down,
    optimiser::Tally,
    recipe::{Density, Merging, Strategy},
    usage::Usage,
};
use anyhow::Result;
use nexsplat_scenes::{Camera, Look};
use std::str::FromStr;

/// The most in a view of the survey. Neighbours pool what was seen of them, so many views count for more than fine ones.
const SURVEY_PIXELS: f64 = 32_000.0;

/// A number of splats, as the command line gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SplatCount {
    Exactly(usize),
    Percent(f64),
}

impl SplatCount {
    pub fn of(self, original: usize) -> usize {
        match self {
            Self::Exactly(count) => count,
            Self::Percent(percent) => ((percent * original as f64 / 100.0) as usize).max(1),
        }
    }
}

impl FromStr for SplatCount {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let count = match text.strip_suffix('%') {
            Some(share) => share.parse().ok().filter(|&percent| percent > 0.0 && percent <= 100.0).map(Self::Percent),
            None => text.parse().ok().filter(|&count| count > 0).map(Self::Exactly),
        };
        count.ok_or("expected a whole number from 1, or a share above 0% and up to 100%")
    }
}

/// Splats are merged down to one count, and then split up to another.
#[derive(Debug, PartialEq)]
pub struct Round {
    /// From 1.
    pub number: u32,
    merged_to: usize,
    split_to: usize,
}

impl Round {
    /// The last that is due after this share of the budget, on the way from the first count to the last. The first is
    /// due at once, and its time is the survey's.
    pub fn at(merging: &Merging, [first, last]: [usize; 2], spent: f64) -> Self {
        let passed = |since: f64, span: f64, rounds: u32| ((since / span * f64::from(rounds)) as u32).min(rounds);
        let rounds = if last < first { passed(spent, merging.until, merging.rounds).max(1) } else { 0 };
        if rounds < merging.rounds {
            let share = f64::from(rounds) / f64::from(merging.rounds);
            let count = (first as f64 * (last as f64 / first as f64).powf(share)) as usize;
            return Self { number: rounds, merged_to: count.max(last), split_to: 0 };
        }
        let moves = passed(spent - merging.until, merging.moves_until - merging.until, merging.moves);
        let moved = if moves > 0 { (merging.moved * last as f64) as usize } else { 0 };
        Self { number: rounds + moves, merged_to: last - moved, split_to: if moved > 0 { last } else { 0 } }
    }

    pub fn apply(&self, learner: &mut Learner, density: &Density) -> Result<()> {
        merge(learner, self.merged_to)?;
        if self.split_to > learner.renderer.splats().count() {
            let density = &Density { strategy: Strategy::Budget, ..*density };
            Choice { density, prune: false, passes: 0.0, room: self.split_to }.apply(learner)?;
        }
        Ok(())
    }
}

/// Adds what some cameras see to the tallies, for as long as `goes_on` allows after that many views. Without it, a
/// corner that the first steps had missed would be merged away.
pub fn survey(learner: &mut Learner, cameras: &[Camera], goes_on: impl Fn(u64) -> bool) -> Result<()> {
    let gpu = learner.renderer.gpu().clone();
    let mut tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 0, learner.renderer.splats().count())?;
    // Only the traced look takes every lens.
    let (mut usage, settings, mut traced) =
        (Usage::new(&gpu)?, learner.renderer.settings(), learner.renderer.settings());
    traced.look = Look::Traced;
    learner.renderer.set_settings(traced)?;
    let surveyed = cameras.iter().zip(0..).take_while(|&(_, views)| goes_on(views)).try_for_each(|(camera, _)| {
        let shrink = (camera.pixels() as f64 / SURVEY_PIXELS).sqrt().ceil() as u32;
        let small = camera.downscaled(shrink.min(camera.width).min(camera.height));
        let weight = camera.pixels() as f32 / small.pixels() as f32;
        usage.of(learner, &small, |splat, pixels| {
            tallies[splat].pixels += weight * pixels;
            tallies[splat].views += 1.0;
        })
    });
    learner.renderer.set_settings(settings)?;
    surveyed?;
    Ok(gpu.write(&learner.optimiser.tallies, 0, &tallies)?)
}

/// Leaves at most `count` splats.
pub fn merge(learner: &mut Learner, count: usize) -> Result<()> {
    let (gpu, splats) = (learner.renderer.gpu(), learner.renderer.splats());
    if splats.count() <= count {
        return Ok(());
    }
    let tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 0, splats.count())?;
    let (scene, mut tallies) = merge_down(splats.download(gpu)?, tallies, count)?;
    tallies.iter_mut().for_each(|tally| tally.updates = 0.0);
    learner.restart(&scene, &tallies)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_falls_by_even_factors_and_then_splats_move() {
        let merging = Merging { rounds: 2, until: 0.2, moves: 2, moves_until: 0.6, moved: 0.1 };
        let round = |spent| {
            let Round { number, merged_to, split_to } = Round::at(&merging, [1600, 100], spent);
            (number, merged_to, split_to)
        };
        let expected = [(1, 400, 0), (1, 400, 0), (2, 100, 0), (3, 90, 100), (4, 90, 100)];
        assert_eq!([0.0, 0.19, 0.39, 0.41, 0.99].map(round), expected);
        assert_eq!(Round::at(&merging, [100, 100], 0.9).number, 0);
    }

    #[test]
    fn counts_are_whole_numbers_or_shares() {
        let count = |text: &str| text.parse().map(|count: SplatCount| count.of(1001)).ok();
        assert_eq!(["25%", "0.001%", "100%", "7"].map(count), [250, 1, 1001, 7].map(Some));
        assert_eq!(["0", "0%", "101%", "-3", "0.25", "nan%", ""].map(count), [None; 7]);
    }
}
