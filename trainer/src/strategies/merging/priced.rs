//! Merging within each part of a scene, wherever that costs less than a price.

use super::passes::{merge_below, merge_sparing};
use crate::{
    recipe::Price,
    step::{Learner, Tally},
};
use anyhow::Result;
use glam::Vec3;
use nexsplat_scenes::{Splat, levels::drafting::mass};
use std::f64::consts::TAU;

/// A splat with a deviation of this many pixels is not merged: the few views so far may have missed where it matters.
const LARGE_PIXELS: f64 = 8.0;
/// Every splat counts as seen in this many more views, with this share of it showing. Otherwise a side that the steps
/// happen to miss would be merged as if it were hidden.
const ASSUMED_VIEWS: f32 = 6.0;
const ASSUMED_SHOWING: f64 = 0.3;

fn with_assumed_views(tally: Tally, splat: &Splat, pixel: f64) -> Tally {
    // A ball of deviation 1 has an `area` of √3, and an integral of 2π.
    let filled = TAU / 3_f64.sqrt() * mass(splat) / pixel.powi(2);
    let pixels = tally.pixels + ASSUMED_VIEWS * (ASSUMED_SHOWING * filled) as f32;
    Tally { pixels, views: tally.views + ASSUMED_VIEWS, ..tally }
}

pub fn merge(learner: &mut Learner, price: Price) -> Result<()> {
    let Some(mut parts) = learner.parts()? else { return Ok(()) };
    let mut tallies = learner.gpu().read::<Tally>(&learner.optimiser.tallies, 0, learner.count())?.into_iter();
    let is_large = |splat: &Splat| f64::from(Vec3::from(splat.scale).max_element()) >= LARGE_PIXELS * price.pixel;
    for part in &mut parts.trained {
        let seen = part.splats().iter().zip(&mut tallies);
        let seen: Vec<_> = seen.map(|(splat, tally)| with_assumed_views(tally, splat, price.pixel)).collect();
        *part = merge_sparing(part, &seen, is_large, |small, _| merge_below(small, price.error))?.0;
    }
    learner.load(parts)
}
