//! The splats with which a group is trained: its own, those of its neighbours around it, and the scan's.

use super::{folder::WorkFolder, group::Group};
use crate::step::Parts;
use anyhow::Result;
use glam::{DVec3, Vec3};
use nexsplat_scenes::{Scene, Splat, places::framing::box_around};

/// The neighbours' splats within this many pixels are trained along and then thrown away, so that no seam shows.
const HALO_PIXELS: f64 = 10.0;
/// A group learns from the scan, or from the finest draft that has at most this many times a group's splats there.
const ORIGINAL_GROUPS: usize = 16;
/// A splat whose deviation is over this share of its group's width is seen mostly with other groups, and stays as it is.
const OVERSIZED_SHARE: f64 = 0.15;

pub struct GroupSplats {
    /// A part for each of the group's blocks, and then one for the halo. The next block may be shown at another level,
    /// so a splat that changed its block would leave a hole or show twice.
    pub parts: Parts,
    /// For each block, those of its splats that are frozen.
    pub oversized: Vec<Scene>,
    /// The centres of the group's own splats.
    pub centres: Vec<Vec3>,
    pub width: f32,
    /// What the parts are to look like.
    pub original: Scene,
}

fn longest(splat: &Splat) -> f64 {
    Vec3::from(splat.scale).max_element().into()
}

/// Whether a splat belongs to the halo in this box. A merged splat and those that it stands for count by their centres,
/// so that both are there or neither.
fn is_in_halo(splat: &Splat, [low, high]: [DVec3; 2], pixel: f64) -> bool {
    let [from, to] = splat.bounds(if longest(splat) > 2.0 * pixel { 1.5 } else { 0.0 });
    from.as_dvec3().cmplt(high).all() && to.as_dvec3().cmpge(low).all()
}

impl GroupSplats {
    pub fn read(folder: &WorkFolder, group: &Group) -> Result<Self> {
        let layout = &folder.layout;
        let own = folder.blocks_of(group);
        let pixel = layout.pixel_sizes[group.level];
        let [low, high] = layout.tree.0[group.node].corners();
        let corners = [low - HALO_PIXELS * pixel, high + HALO_PIXELS * pixel];
        let neighbours: Vec<_> = layout.tree.blocks_touching(corners).filter(|block| !own.contains(block)).collect();
        let joined = |scenes: Vec<Scene>| Scene::merged([folder.header.clone()].into_iter().chain(scenes).collect());
        let with_halo = |read: &dyn Fn(usize) -> Result<Scene>| {
            let near = |&block: &usize| Ok(read(block)?.filtered(|splat| is_in_halo(splat, corners, pixel)));
            let halo = joined(neighbours.iter().map(near).collect::<Result<_>>()?)?;
            own.clone().map(read).chain([Ok(halo)]).collect::<Result<Vec<_>>>()
        };

        let most = ORIGINAL_GROUPS * folder.keys.group_splats;
        let original_level = layout.finest_within(&folder.drafts, own.clone(), most).min(group.level.saturating_sub(3));
        let original = joined(with_halo(&|block| folder.drafts.read(layout.entry(block, original_level)))?)?;

        let drafts = with_halo(&|block| folder.start(block, group.level))?;
        let own_splats: Vec<_> = drafts[..own.len()].iter().flat_map(Scene::splats).copied().collect();
        let width = box_around(&own_splats).map_or(0.0, |[low, high]| (high - low).max_element());
        let is_oversized =
            |splat: &Splat| !neighbours.is_empty() && longest(splat) > OVERSIZED_SHARE * f64::from(width);
        let mut oversized: Vec<_> = drafts.iter().map(|part| part.clone().filtered(is_oversized)).collect();
        let trained = drafts.into_iter().map(|part| part.filtered(|splat| !is_oversized(splat))).collect();
        let parts = Parts { trained, frozen: joined(oversized.clone())? };
        oversized.pop();
        let centres = own_splats.iter().map(|splat| splat.centre.into()).collect();
        Ok(Self { parts, oversized, centres, width, original })
    }

    /// Whether training could change any of the group's own splats.
    pub fn is_trainable(&self) -> bool {
        self.parts.trained[..self.oversized.len()].iter().any(|part| !part.splats().is_empty())
    }
}
