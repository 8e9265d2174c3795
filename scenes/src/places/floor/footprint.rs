//! The ground that one storey covers, with its furniture and its walls: what a plan shows.

use super::{Cells, FloorMap, cell_of, disc};
use crate::{Scene, places::surfels::quantiles};
use glam::{DAffine3, DVec2, DVec3, IVec2, Vec3};
use std::collections::VecDeque;

/// Lengths are in eye heights. Indoors, a floor belongs to the storey if it is this close to the usual height.
const STOREY: f32 = 0.8;
/// A room reaches this far from where one can stand: across a bed, or into a row of shrubs.
const REACH: f32 = 1.6;
/// What a scanner sees through a window consists of few, large splats. A room reaches only over cells that have at
/// least this share of the splats that its floor's cells usually have, and the floor itself needs the second share.
const FINE: f32 = 0.7;
const COARSEST: f32 = 0.03;
/// Splats count from the first of these heights to the second.
const COUNTED: [f32; 2] = [-0.3, 2.2];
/// The thickness of a wall, as far as a scan shows it.
const WALL: f32 = 0.15;

pub struct Footprint {
    to_scene: DAffine3,
    to_map: DAffine3,
    cells: Cells,
    covered: Vec<bool>,
    /// The height of the storey's floor, in cells.
    floor: f32,
}

/// Marks what can be reached from the marked cells in so many steps, through cells that `passes`.
fn spread(marked: &mut [bool], cells: Cells, steps: f32, passes: impl Fn(usize) -> bool) {
    let around = disc(1.5);
    let mut queue: VecDeque<_> = (0..marked.len()).filter(|&index| marked[index]).map(|index| (index, 0.0)).collect();
    while let Some((index, distance)) = queue.pop_front() {
        for &offset in &around {
            let cell = cells.at(index) + offset;
            if let Some(index) = cells.index(cell)
                && !marked[index]
                && distance < steps
                && passes(index)
            {
                marked[index] = true;
                queue.push_back((index, distance + 1.0));
            }
        }
    }
}

impl FloorMap {
    /// The splats in and around each cell, on the storey of this floor.
    fn splats_around(&self, scene: &Scene, floor: f32) -> Vec<f32> {
        let [low, high] = COUNTED.map(|share| floor + share * self.eye_height);
        let to_map = self.map_from_centres(scene);
        let mut counts = vec![0.0; self.cells.count()];
        for place in scene.splats().iter().map(|splat| to_map.transform_point3(Vec3::from(splat.centre))) {
            if let Some(index) = self.cells.index(cell_of(place))
                && (!self.is_indoors || (low..high).contains(&place.z))
            {
                counts[index] += 1.0;
            }
        }
        let around = disc(1.5);
        let beside =
            |index: usize| around.iter().filter_map(move |&offset| self.cells.index(self.cells.at(index) + offset));
        (0..counts.len()).map(|index| beside(index).map(|index| counts[index]).sum()).collect()
    }

    /// The footprint of the storey that has the most room to stand.
    pub fn footprint(&self, scene: &Scene) -> Footprint {
        let cells = self.cells;
        let eyes = self.eye_height;
        let [floor] = quantiles(self.floors().map(|floor| floor.z), [0.5]);
        let storey = self.floors().filter(|other| !self.is_indoors || (other.z - floor).abs() < STOREY * eyes);
        let storey: Vec<_> = storey.filter_map(|floor| cells.index(cell_of(floor))).collect();
        let splats = self.splats_around(scene, floor);
        let [usual] = quantiles(storey.iter().map(|&index| splats[index]), [0.5]);

        let mut covered = vec![false; cells.count()];
        let mut is_floor = covered.clone();
        for &index in &storey {
            covered[index] = splats[index] >= FINE * usual;
            is_floor[index] = splats[index] >= COARSEST * usual;
        }
        spread(&mut covered, cells, f32::INFINITY, |index| is_floor[index]);
        let is_wall = |index: usize| {
            self.layers.iter().any(|layer| layer[index].wall().is_some_and(|foot| (foot - floor).abs() < eyes))
        };
        spread(&mut covered, cells, REACH * eyes, |index| splats[index] >= FINE * usual && !is_wall(index));
        spread(&mut covered, cells, WALL * eyes, |_| true);

        // What is enclosed belongs to the place as well.
        let is_edge = |cell: IVec2| cell.min_element() == 0 || (cells.size - cell).min_element() == 1;
        let mut outside: Vec<_> = (0..cells.count()).map(|index| is_edge(cells.at(index)) && !covered[index]).collect();
        spread(&mut outside, cells, f32::INFINITY, |index| !covered[index]);
        let covered = outside.into_iter().map(|is_outside| !is_outside).collect();
        Footprint { to_scene: self.to_scene, to_map: self.to_scene.inverse(), cells, covered, floor }
    }
}

impl Footprint {
    /// The middle of the rectangle around it, on the floor, and the rectangle's sides along the map's axes.
    pub fn rectangle(&self) -> (DVec3, DVec2) {
        let covered = || (0..self.covered.len()).filter(|&index| self.covered[index]).map(|index| self.cells.at(index));
        let low = covered().fold(IVec2::MAX, IVec2::min).as_dvec2();
        let high = covered().fold(IVec2::MIN, IVec2::max).as_dvec2() + 1.0;
        let middle = self.to_scene.transform_point3(low.midpoint(high).extend(self.floor.into()));
        (middle, (high - low) * self.to_scene.z_axis.length())
    }

    /// 1 over the footprint and 0 beside it, with a soft edge that hides the cells.
    pub fn cover(&self, point: DVec3) -> f32 {
        const SOFTNESS: i32 = 2;
        let place = self.to_map.transform_point3(point).as_vec3();
        let mut sum = 0.0;
        let mut weights = 0.0;
        for offset in (-SOFTNESS..=SOFTNESS).flat_map(|y| (-SOFTNESS..=SOFTNESS).map(move |x| IVec2::new(x, y))) {
            let cell = cell_of(place) + offset;
            let weight = (SOFTNESS as f32 - (cell.as_vec2() + 0.5).distance(place.truncate())).max(0.0);
            weights += weight;
            sum += weight * f32::from(self.cells.index(cell).is_some_and(|index| self.covered[index]));
        }
        (2.0 * sum / weights - 0.5).clamp(0.0, 1.0)
    }
}
