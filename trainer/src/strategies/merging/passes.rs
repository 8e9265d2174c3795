//! Fewer splats: merging pairs of neighbours, and dropping single ones, wherever that changes the pictures least.

use super::{cost::Costs, pair};
use crate::step::Tally;
use anyhow::Result;
use nexsplat_scenes::Scene;
use rayon::prelude::*;

/// The share of the splats that one pass removes at most. A splat takes part once in a pass, so a larger share would
/// have to take dearer pairs.
const PASS_SHARE: f64 = 0.2;

/// What becomes of a splat in a pass.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Stays,
    Goes,
    TakesIn(u32),
}

/// A scene of `count` splats, or of one, with their tallies. Those say how much of each splat the views have seen.
pub fn merge_down(mut scene: Scene, mut tallies: Vec<Tally>, count: usize) -> Result<(Scene, Vec<Tally>)> {
    let count = count.max(1);
    while scene.splats().len() > count {
        let now = scene.splats().len();
        let passes = ((count as f64 / now as f64).ln() / (1.0 - PASS_SHARE).ln()).ceil();
        let left = (now as f64 * (count as f64 / now as f64).powf(1.0 / passes)) as usize;
        (scene, tallies) = pass(&scene, &tallies, now - left.clamp(count, now - 1))?;
    }
    Ok((scene, tallies))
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

fn pass(scene: &Scene, tallies: &[Tally], surplus: usize) -> Result<(Scene, Vec<Tally>)> {
    let costs = Costs::new(scene, tallies);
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
