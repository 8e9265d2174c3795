//! Evening a floor out. Soft sides let a walker up on armchairs and shrubs, and down into the reflections under a glossy
//! floor. Neither leads anywhere.

use super::{SIDES, STEP, heights_by_cell};
use glam::IVec2;
use std::collections::HashMap;

/// What lies higher than its surroundings needs this area of smooth ground, in eye heights squared, to be a landing or a terrace.
const LEAST_LANDING: f32 = 1.5;
/// Ground is smooth where it differs by less than this many eye heights from all cells beside it.
const SMOOTH: f32 = 0.025;
/// A smaller hump may be this many eye heights high, as a threshold is.
const HIGHEST: f32 = 0.09;

/// A hollow of less than this area is filled up.
const LEAST_HOLLOW: f32 = 0.5;

/// Cells that hang together above some level.
#[derive(Default)]
struct Island {
    /// Its cells, until it has become large enough.
    members: Vec<usize>,
    smooth_cells: usize,
}

fn root(parents: &mut [usize], mut member: usize) -> usize {
    while parents[member] != member {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    member
}

/// A region's cells and their heights, without its humps and with its hollows filled.
pub(super) fn evened(mut region: Vec<(IVec2, f32)>, eye_height: f32) -> Vec<(IVec2, f32)> {
    // Upside down, a hollow is a hump.
    region.iter_mut().for_each(|(_, height)| *height = -*height);
    let rims = surroundings(&mut region, LEAST_HOLLOW, eye_height);
    region.iter_mut().zip(rims).for_each(|((_, height), rim)| *height = -rim);

    let around = surroundings(&mut region, LEAST_LANDING, eye_height);
    let is_low = |((_, height), around): &((IVec2, f32), f32)| height - around <= HIGHEST * eye_height;
    region.into_iter().zip(around).filter(is_low).map(|(cell, _)| cell).collect()
}

/// Sorts a region from its highest cell, and lowers a level over it. Returns for each cell the level at which its island
/// reaches `area`: that of the ground around it.
fn surroundings(region: &mut [(IVec2, f32)], area: f32, eye_height: f32) -> Vec<f32> {
    region.sort_by(|a, b| b.1.total_cmp(&a.1));
    let large = (area * eye_height * eye_height) as usize;
    let heights = heights_by_cell(region);
    let is_smooth = |cell: IVec2, height: f32| {
        let mut beside = SIDES.into_iter().filter_map(|side| heights.get(&(cell + side)));
        beside.all(|others| others.iter().any(|other| (other - height).abs() < SMOOTH * eye_height))
    };
    let mut surroundings = vec![region.last().map_or(0.0, |lowest| lowest.1); region.len()];
    let mut parents: Vec<_> = (0..region.len()).collect();
    let mut islands = Vec::<Island>::new();
    // The lowest member so far in each cell. Higher ones are on other storeys.
    let mut lowest = HashMap::<IVec2, usize>::new();
    for (member, &(cell, level)) in region.iter().enumerate() {
        let mut island = Island { members: vec![member], smooth_cells: usize::from(is_smooth(cell, level)) };
        let beside = SIDES.into_iter().filter_map(|side| lowest.get(&(cell + side)).copied());
        for other in beside.filter(|&other| region[other].1 - level <= STEP * eye_height) {
            let other = root(&mut parents, other);
            if other != member {
                parents[other] = member;
                island.smooth_cells += islands[other].smooth_cells;
                let mut members = std::mem::take(&mut islands[other].members);
                // The shorter list is copied, so that no cell is copied often.
                if members.len() > island.members.len() {
                    std::mem::swap(&mut members, &mut island.members);
                }
                island.members.append(&mut members);
            }
        }
        if island.smooth_cells >= large {
            std::mem::take(&mut island.members).into_iter().for_each(|member| surroundings[member] = level);
        }
        islands.push(island);
        lowest.insert(cell, member);
    }
    surroundings
}
