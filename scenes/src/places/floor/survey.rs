//! Making the map: from the spots that were scanned closely and have room to stand, as far as a person can walk.

use super::{
    Cells, Entry, FloorMap, SIDES, STEP, cell_of,
    regions::{Region, regions},
    solids::Solids,
};
use crate::{Scene, places::Viewpoints};
use glam::{DAffine3, DMat3, DVec3, IVec2};
use std::collections::BTreeSet;

/// What differs between a place with a ceiling and one without.
struct Setting {
    /// The share of the eye height that is taken. The one that is found outdoors errs upwards.
    stature: f64,
    /// The cells in one eye height. Doors need finer ones than paths.
    cells_to_eyes: f64,
}

const INDOORS: Setting = Setting { stature: 1.0, cells_to_eyes: 20.0 };
const OUTDOORS: Setting = Setting { stature: 0.9, cells_to_eyes: 14.0 };
/// A larger place gets coarser cells.
const MOST_CELLS: f64 = 2e6;
/// A region is left out if it has this many times fewer spots for its area than the best: it was only seen from afar,
/// as through a window.
const GLIMPSED: f32 = 4.0;
/// Unless it is a room, it also needs this share of the best one's spots. Smaller ones are roofs and the tops of shrubs.
const LEAST_SPOTS: f32 = 0.1;
/// Lengths are in eye heights. The map reaches this far beyond the spots.
const MARGIN: f64 = 5.0;
/// Heights that differ by less than this count as the same.
const NOISE: f32 = 0.04;
/// A region is the top of a bed or a table if a quarter of it is this close to a floor that lies lower.
const BESIDE: f32 = 0.5;

impl FloorMap {
    /// `None` unless the scene is a place with room to stand.
    pub fn of(scene: &Scene, viewpoints: &Viewpoints) -> Option<Self> {
        let mut map = empty_map(scene, viewpoints)?;
        let spots: Vec<_> = viewpoints.standpoints().map(|eyes| map.place_of(eyes)).collect();
        let top = spots.iter().map(|eyes| eyes.z).fold(0.0, f32::max) + MARGIN as f32 * map.eye_height;
        let solids = Solids::of(scene, &map, top);
        let regions = regions(&solids, &spots, map.eye_height);

        let density = |region: &Region| region.spots as f32 / region.cells.len() as f32;
        let best = regions.first()?;
        let least_spots = LEAST_SPOTS * best.spots as f32;
        let least_density = density(best) / GLIMPSED;
        for region in regions {
            let matters = region.spots as f32 >= least_spots || is_room(&region, &map, &solids);
            if matters && density(&region) >= least_density && !is_furniture(&region, &map) {
                add_smoothed(region, &mut map);
            }
        }
        mark_walls(&mut map, &solids);
        Some(map)
    }
}

/// A map of the right size, whose axes follow the walls.
fn empty_map(scene: &Scene, viewpoints: &Viewpoints) -> Option<FloorMap> {
    let setting = if viewpoints.is_indoors() { INDOORS } else { OUTDOORS };
    let eye_height = setting.stature * viewpoints.eye_height()?;
    let upright = viewpoints.upright(scene).transpose();
    let axes = DMat3::from_cols(upright.x_axis, upright.z_axis, -upright.y_axis);
    let spots = || viewpoints.standpoints().map(|eyes| axes.transpose() * eyes);
    let low = spots().reduce(DVec3::min)? - MARGIN * eye_height;
    let high = spots().reduce(DVec3::max)? + MARGIN * eye_height;
    let sides = (high - low).truncate();
    let unit = (eye_height / setting.cells_to_eyes).max((sides.element_product() / MOST_CELLS).sqrt());
    Some(FloorMap {
        to_scene: DAffine3::from_mat3_translation(axes * unit, axes * low),
        cells: Cells { size: (sides / unit).ceil().as_ivec2() },
        eye_height: (eye_height / unit) as f32,
        is_indoors: viewpoints.is_indoors(),
        layers: Vec::new(),
    })
}

/// Whether a region has a ceiling, and no floor of the map lies under or over it.
fn is_room(region: &Region, map: &FloorMap, solids: &Solids) -> bool {
    let is_covered =
        |&&(cell, height): &&(IVec2, f32)| solids.at(cell).last().is_some_and(|span| span.bottom > height + 1.0);
    let is_apart = region.cells.iter().all(|&(cell, _)| map.floors_in(cell).next().is_none());
    map.is_indoors && is_apart && 4 * region.cells.iter().filter(is_covered).count() > 3 * region.cells.len()
}

/// Whether a region stands on a floor that the map has already.
fn is_furniture(region: &Region, map: &FloorMap) -> bool {
    let drop = 0.5 * STEP * map.eye_height..map.eye_height;
    let reach = (BESIDE * map.eye_height) as i32;
    let is_raised = |&&(cell, height): &&(IVec2, f32)| {
        let beside = SIDES.into_iter().flat_map(|side| (1..=reach).map(move |steps| cell + steps * side));
        beside.flat_map(|cell| map.floors_in(cell)).any(|floor| drop.contains(&(height - floor)))
    };
    4 * region.cells.iter().filter(is_raised).count() > region.cells.len()
}

/// Adds a region to the map. A cell takes the height of one before it if that is nearly its own, so that the scan's
/// noise neither shakes the walker nor makes the map large.
fn add_smoothed(mut region: Region, map: &mut FloorMap) {
    region.cells.sort_by_key(|&(cell, _)| [cell.y, cell.x]);
    for (cell, height) in region.cells {
        let is_near = |floor: &f32| (floor - height).abs() < NOISE * map.eye_height;
        let smoothed = [IVec2::X, IVec2::Y].into_iter().find_map(|side| map.floors_in(cell - side).find(is_near));
        map.add(cell, Entry::new(smoothed.unwrap_or(height), false));
    }
}

/// Marks the cells beside the floor that are solid at the height of the eyes, so that one can tell what is in sight.
fn mark_walls(map: &mut FloorMap, solids: &Solids) {
    let reach = (2.0 * map.eye_height) as i32;
    let mut walls = BTreeSet::new();
    for floor in map.floors() {
        let [low, high] = [0.8, 1.1].map(|share| floor.z + share * map.eye_height);
        for side in SIDES {
            let beyond = (1..reach).map(|steps| cell_of(floor) + steps * side);
            let mut off_the_floor = beyond.take_while(|cell| map.footing(cell.as_vec2().extend(floor.z)).is_none());
            if let Some(cell) = off_the_floor.find(|&cell| !solids.is_open(cell, low, high)) {
                // The nearest whole eye height is enough to tell storeys apart.
                walls.insert((cell.to_array(), (floor.z / map.eye_height).round() as i32));
            }
        }
    }
    for (cell, height) in walls {
        map.add(cell.into(), Entry::new(height as f32 * map.eye_height, true));
    }
}
