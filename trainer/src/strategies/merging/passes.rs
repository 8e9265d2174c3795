//! Fewer splats: merging pairs of neighbours, and dropping single ones, wherever that changes the pictures least.

use super::{
    cost::{Costs, NEIGHBOURS},
    pair,
};
use crate::step::Tally;
use anyhow::Result;
use nexsplat_scenes::{Scene, Splat};
use rayon::prelude::*;

/// How hard the cheapest mergers are looked for.
#[derive(Clone, Copy)]
pub struct Search {
    /// The nearest splats that are tried as a splat's partner.
    neighbours: usize,
    /// The share of the splats that one pass removes at most. A splat takes part once in a pass, so a larger share has
    /// to take dearer pairs.
    pass_share: f64,
}

impl Search {
    pub const THOROUGH: Self = Self { neighbours: NEIGHBOURS, pass_share: 0.2 };
    /// For splats below a pixel, where it loses nothing that can be measured.
    pub const QUICK: Self = Self { neighbours: 8, pass_share: 0.3 };
}

/// What becomes of a splat in a pass.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stays,
    Goes,
    TakesIn(u32),
}

/// A scene of `count` splats, or of one, with their tallies. Those say how much of each splat the views have seen.
pub fn merge_down(
    mut scene: Scene,
    mut tallies: Vec<Tally>,
    count: usize,
    search: Search,
) -> Result<(Scene, Vec<Tally>)> {
    let count = count.max(1);
    while scene.splats().len() > count {
        let now = scene.splats().len();
        let passes = ((count as f64 / now as f64).ln() / (1.0 - search.pass_share).ln()).ceil();
        let left = (now as f64 * (count as f64 / now as f64).powf(1.0 / passes)) as usize;
        (scene, tallies) = pass(&scene, &tallies, now - left.clamp(count, now - 1), search.neighbours)?;
    }
    Ok((scene, tallies))
}

/// Like `merge_down`, but some splats stay as they are, behind the others. `count` gets how many others there are and how
/// many are spared, and says how many of the others are left.
pub fn merge_sparing(
    scene: &Scene,
    tallies: &[Tally],
    is_spared: impl Fn(&Splat) -> bool,
    count: impl FnOnce(usize, usize) -> usize,
    search: Search,
) -> Result<(Scene, Vec<Tally>)> {
    let (spared, others): (Vec<_>, Vec<_>) =
        (0..scene.splats().len()).partition(|&index| is_spared(&scene.splats()[index]));
    let part = |indices: &[usize]| {
        (scene.picked(indices.iter().copied()), indices.iter().map(|&index| tallies[index]).collect())
    };
    let (count, (others, their_tallies), (spared, own_tallies)) =
        (count(others.len(), spared.len()), part(&others), part(&spared));
    let (merged, tallies) = merge_down(others, their_tallies, count, search)?;
    Ok((Scene::merged(vec![merged, spared])?, [tallies, own_tallies].concat()))
}

/// Takes the cheapest steps that share no splat.
fn choose(costs: &Costs, count: usize, mut surplus: usize) -> Vec<Fate> {
    let mut steps: Vec<_> = (0..count as u32).into_par_iter().flat_map_iter(|splat| costs.cheapest(splat)).collect();
    steps.par_sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.splats.cmp(&b.splats)));
    let mut fates = vec![Fate::Stays; count];
    for [first, second] in steps.into_iter().map(|step| step.splats) {
        if surplus > 0 && [first, second].iter().all(|&splat| fates[splat as usize] == Fate::Stays) {
            fates[first as usize] = Fate::TakesIn(second);
            fates[second as usize] = Fate::Goes;
            surplus -= 1;
        }
    }
    fates
}

fn pass(scene: &Scene, tallies: &[Tally], surplus: usize, neighbours: usize) -> Result<(Scene, Vec<Tally>)> {
    let costs = Costs::new(scene, tallies, neighbours);
    let (mut splats, mut sh, mut new_tallies) = (Vec::new(), Vec::new(), Vec::new());
    for (index, fate) in choose(&costs, tallies.len(), surplus).into_iter().enumerate() {
        match fate {
            Fate::Goes => {}
            Fate::Stays => {
                splats.push(scene.splats()[index]);
                sh.extend_from_slice(scene.sh(index));
                new_tallies.push(tallies[index]);
            }
            Fate::TakesIn(other) => {
                let pair = [index, other as usize];
                let (splat, share) = pair::merged(pair.map(|i| &scene.splats()[i]), pair.map(|i| costs.amplitude(i)));
                let [own, others] = pair.map(|i| scene.sh(i));
                splats.push(splat);
                sh.extend(own.iter().zip(others).map(|(own, others)| own + share * (others - own)));
                // Without a gradient, it is not the next to be split.
                let [own, others] = pair.map(|i| tallies[i]);
                let (pixels, views) = (own.pixels + others.pixels, own.views.max(others.views));
                new_tallies.push(Tally { pixels, views, ..Tally::default() });
            }
        }
    }
    let scene = Scene::new(splats, scene.sh_degree(), sh)?.with_origin(scene.origin());
    anyhow::ensure!(scene.splats().len() == new_tallies.len(), "merged splats are too large for float32");
    Ok((scene, new_tallies))
}
