//! The splats with which a group is trained: its own, and those of its neighbours around it.

use super::{folder::WorkFolder, group::Group};
use crate::{
    step::{Learner, Tally},
    strategies::{Search, merge_sparing},
};
use anyhow::Result;
use glam::{DVec3, Vec3};
use nexsplat_scenes::{Scene, Splat, framing::box_around};

/// The neighbours' splats within this many pixels are trained along and then thrown away, so that no seam shows.
const HALO_PIXELS: f64 = 10.0;
/// Pictures are of the level this many finer than the group's, whose pixels are so small that it looks like the scan.
const FINER_LEVELS: usize = 3;
/// A splat whose deviation is over this share of its group's width is seen mostly with other groups, and stays as it is.
const GIANT_SHARE: f64 = 0.15;
/// A splat with a deviation of this many pixels is not merged: the few views so far may have missed where it matters.
const LARGE_PIXELS: f64 = 8.0;
/// Merging leaves at least this share of a draft.
const LEAST_KEPT: f64 = 0.25;

pub struct Patch<'a> {
    around: Around<'a>,
    /// The learner has the rows of these three, in this order. Only the first two are trained.
    pub own: Scene,
    halo: Scene,
    giants: Scene,
    /// Those of the giants that are in each of the group's blocks.
    own_giants: Vec<Scene>,
    width: f64,
    /// The share of the draft that merging is to leave in the end, and the share that it has left so far.
    kept: Option<[f64; 2]>,
}

/// A group's surroundings.
struct Around<'a> {
    folder: &'a WorkFolder,
    group: &'a Group,
    pixel: f64,
    corners: [DVec3; 2],
    neighbours: Vec<usize>,
}

fn longest(splat: &Splat) -> f64 {
    Vec3::from(splat.scale).max_element().into()
}

impl<'a> Around<'a> {
    fn new(folder: &'a WorkFolder, group: &'a Group) -> Self {
        let (layout, own) = (&folder.layout, folder.blocks_of(group));
        let (pixel, [low, high]) = (layout.pixel_sizes[group.level], layout.tree.0[group.node].corners());
        let corners = [low - HALO_PIXELS * pixel, high + HALO_PIXELS * pixel];
        let neighbours = layout.tree.blocks_touching(corners).filter(|block| !own.contains(block)).collect();
        Self { folder, group, pixel, corners, neighbours }
    }

    fn joined(&self, parts: impl Iterator<Item = Result<Scene>>) -> Result<Scene> {
        Ok(Scene::merged([Ok(self.folder.header.clone())].into_iter().chain(parts).collect::<Result<_>>()?)?)
    }

    fn halo(&self, read: impl Fn(usize) -> Result<Scene>) -> Result<Scene> {
        // A merged splat and those that it stands for count by their centres, so that both are there or neither.
        let is_near = |splat: &Splat| {
            let [from, to] = splat.bounds(if longest(splat) > 2.0 * self.pixel { 1.5 } else { 0.0 });
            from.as_dvec3().cmplt(self.corners[1]).all() && to.as_dvec3().cmpge(self.corners[0]).all()
        };
        self.joined(self.neighbours.iter().map(|&block| Ok(read(block)?.filtered(is_near))))
    }
}

impl<'a> Patch<'a> {
    /// From the drafts.
    pub fn new(folder: &'a WorkFolder, group: &'a Group) -> Result<Self> {
        let (around, start) = (Around::new(folder, group), |block| folder.start(block, group.level));
        let blocks: Vec<_> = folder.blocks_of(group).map(start).collect::<Result<_>>()?;
        let (own, halo) = (around.joined(blocks.iter().cloned().map(Ok))?, around.halo(start)?);
        let width = box_around(own.splats()).map_or(0.0, |[low, high]| (high - low).max_element().into());
        let is_giant = |splat: &Splat| !around.neighbours.is_empty() && longest(splat) > GIANT_SHARE * width;
        let own_giants: Vec<_> = blocks.into_iter().map(|block| block.filtered(is_giant)).collect();
        let giants = around.joined(own_giants.iter().cloned().chain([halo.clone().filtered(is_giant)]).map(Ok))?;
        let [own, halo] = [own, halo].map(|scene| scene.filtered(|splat| !is_giant(splat)));
        Ok(Self { around, own, halo, giants, own_giants, width, kept: None })
    }

    /// What it is to look like.
    pub fn original(&self) -> Result<Scene> {
        let Around { folder, group, .. } = self.around;
        let read = |block| folder.drafts.read(folder.layout.entry(block, group.level.saturating_sub(FINER_LEVELS)));
        self.around.joined(folder.blocks_of(group).map(read).chain([self.around.halo(read)]))
    }

    pub fn load(&self, learner: &mut Learner) -> Result<()> {
        let trained = Scene::merged(vec![self.own.clone(), self.halo.clone()])?;
        learner.load(&trained, self.width as f32, self.around.folder.plan.settings)?;
        learner.add(&self.giants, Tally::default(), true)
    }

    /// Takes the learner's splats. Rows are told apart by their order, so if one is too damaged to download, none is taken.
    pub fn fetch(&mut self, learner: &Learner) -> Result<()> {
        let (all, [own, halo]) = (learner.scene()?, [&self.own, &self.halo].map(|part| part.splats().len()));
        if all.splats().len() == learner.count() {
            (self.own, self.halo) = (all.picked(0..own), all.picked(own..own + halo));
        }
        Ok(())
    }

    /// Merges the learner's splats, up to this share of the way to their last count.
    pub fn merge(&mut self, learner: &mut Learner, progress: f64) -> Result<()> {
        self.fetch(learner)?;
        let mut tallies: Vec<Tally> = learner.gpu().read(&learner.optimiser.tallies, 0, learner.count())?;
        tallies.truncate(self.own.splats().len() + self.halo.splats().len());
        let of_halo = tallies.split_off(self.own.splats().len());
        // The finest level of a small room is seen from much nearer than that of a hall, and needs more of its splats.
        let nearness = (self.around.group.usual_pixel() / self.around.pixel).min(1.0);
        let pixels = self.around.folder.keys.pixels_per_splat * nearness.powi(2) as f32;
        let [last, so_far] = self.kept.get_or_insert_with(|| [deserved_share(&tallies, pixels).max(LEAST_KEPT), 1.0]);
        let share = last.powf(progress) / std::mem::replace(so_far, last.powf(progress));
        // Apart, since a splat of both would be kept by both groups or by neither.
        for (part, tallies) in [(&mut self.own, tallies), (&mut self.halo, of_halo)] {
            let is_large = |splat: &Splat| longest(splat) >= LARGE_PIXELS * self.around.pixel;
            let count = |small, _| (share * small as f64).round() as usize;
            *part = merge_sparing(part, &tallies, is_large, count, Search::QUICK)?.0;
        }
        self.load(learner)
    }

    /// The group's splats, by their blocks.
    pub fn blocks(self) -> impl Iterator<Item = Result<Scene>> {
        let Around { folder, group, .. } = self.around;
        let (tree, first) = (&folder.layout.tree, folder.blocks_of(group).start);
        let mut members = vec![Vec::new(); self.own_giants.len()];
        for (index, splat) in self.own.splats().iter().enumerate() {
            members[tree.block_under(group.node, splat.centre.into()) - first].push(index);
        }
        let block = move |(members, giants): (Vec<_>, _)| {
            Ok(Scene::merged(vec![self.own.picked(members.into_iter()), giants])?)
        };
        members.into_iter().zip(self.own_giants).map(block)
    }
}

/// The share of the splats that would be left if those which fill fewer than `pixels` in a view joined up to fill that many.
fn deserved_share(tallies: &[Tally], pixels: f32) -> f64 {
    let seen = tallies.iter().filter(|tally| tally.views > 0.0);
    let deserved = seen.clone().map(|tally| f64::from((tally.pixels / tally.views / pixels).min(1.0)));
    (deserved.sum::<f64>() + 1.0) / (seen.count() + 1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_splats_that_fill_too_little_count_for_less_than_one() {
        let tally = |pixels, views| Tally { pixels, views, ..Tally::default() };
        let tallies = [vec![tally(900.0, 3.0); 999], vec![tally(2.0, 4.0); 1000], vec![tally(0.0, 0.0); 50]].concat();
        assert_eq!([0.0, 0.5, 2.0].map(|pixels| deserved_share(&tallies, pixels)), [1.0, 1.0, 0.625]);
        assert_eq!(deserved_share(&[], 1.0), 1.0);
    }
}
