//! The regions of a floor, each of which can be walked all over. Lengths are in eye heights unless they say otherwise.

use super::{SIDES, STEP, cell_of, disc, heights_by_cell, humps::evened, is_under, solids::Solids};
use glam::{IVec2, Vec3};
use std::collections::{HashMap, VecDeque};

/// The room that a person needs above the floor, and on each side.
const HEADROOM: f32 = 1.1;
const GIRTH: f32 = 0.11;
/// A hole in the floor that is narrower than this is a flaw of the scan, and is walked over.
const HOLE: f32 = 0.5;
/// The least area of a region.
const LEAST_AREA: f32 = 0.3;

pub(super) struct Region {
    /// Each cell with the floor's height in it, in cells.
    pub cells: Vec<(IVec2, f32)>,
    /// The number of spots that lie over it.
    pub spots: usize,
}

struct Explorer<'a> {
    solids: &'a Solids,
    eye_height: f32,
    body: Vec<IVec2>,
    /// The heights at which each cell belongs to a region already.
    reached: Vec<Vec<f32>>,
}

impl Explorer<'_> {
    /// The top of the highest solid in a cell that is within a step of `height`.
    fn ground(&self, cell: IVec2, height: f32) -> Option<f32> {
        self.solids.at(cell).iter().map(|span| span.top).rfind(|top| (top - height).abs() <= STEP * self.eye_height)
    }

    /// Whether a cell without ground lies in a small hole: there is ground on two opposite sides of it.
    fn is_in_hole(&self, cell: IVec2, height: f32) -> bool {
        let width = (HOLE * self.eye_height) as i32;
        let to_ground = |way: IVec2| (1..width).find(|&steps| self.ground(cell + steps * way, height).is_some());
        let is_bridged = |way: IVec2| to_ground(way).zip(to_ground(-way)).is_some_and(|(a, b)| a + b <= width);
        is_bridged(IVec2::X) || is_bridged(IVec2::Y)
    }

    /// The height at which a person who comes from `height` stands in a cell, if they fit there and it is new.
    fn enter(&mut self, cell: IVec2, height: f32) -> Option<f32> {
        let index = self.solids.cells.index(cell)?;
        if self.reached[index].iter().any(|other| (other - height).abs() < HEADROOM * self.eye_height) {
            return None;
        }
        let floor = self.ground(cell, height).or_else(|| self.is_in_hole(cell, height).then_some(height))?;
        let [knees, head] = [STEP, HEADROOM].map(|share| floor + share * self.eye_height);
        if !self.body.iter().all(|&offset| self.solids.is_open(cell + offset, knees, head)) {
            return None;
        }
        self.reached[index].push(floor);
        Some(floor)
    }

    /// All that can be reached from under some eyes, and has not been before.
    fn reach_from(&mut self, eyes: Vec3) -> Vec<(IVec2, f32)> {
        let first = cell_of(eyes);
        let under =
            self.solids.at(first).iter().map(|span| span.top).rfind(|&top| is_under(top, eyes, self.eye_height));
        let mut queue = VecDeque::from_iter(under.and_then(|top| Some((first, self.enter(first, top)?))));
        let mut cells = Vec::new();
        while let Some((cell, height)) = queue.pop_front() {
            cells.push((cell, height));
            queue.extend(SIDES.into_iter().filter_map(|side| Some((cell + side, self.enter(cell + side, height)?))));
        }
        cells
    }
}

/// The most cells that hang together. What lay beyond a hump does so no longer.
fn largest_part(cells: Vec<(IVec2, f32)>, eye_height: f32) -> Vec<(IVec2, f32)> {
    let mut left = heights_by_cell(&cells);
    let mut take = |cell: IVec2, from: f32| {
        let heights = left.get_mut(&cell)?;
        let index = heights.iter().position(|height| (height - from).abs() <= STEP * eye_height)?;
        Some((cell, heights.swap_remove(index)))
    };
    let part = |(cell, height): (IVec2, f32)| {
        let mut part = Vec::from_iter(take(cell, height));
        let mut next = 0;
        while let Some(&(cell, height)) = part.get(next) {
            part.extend(SIDES.into_iter().filter_map(|side| take(cell + side, height)));
            next += 1;
        }
        part
    };
    cells.into_iter().map(part).max_by_key(Vec::len).unwrap_or_default()
}

/// The regions under some spots, those with the most spots first. The spots and the eye height are in cells.
pub(super) fn regions(solids: &Solids, spots: &[Vec3], eye_height: f32) -> Vec<Region> {
    let body = disc((GIRTH * eye_height).max(1.0));
    let mut explorer = Explorer { solids, eye_height, body, reached: vec![Vec::new(); solids.cells.count()] };
    let mut spots_in = HashMap::<_, Vec<_>>::new();
    for &eyes in spots {
        spots_in.entry(cell_of(eyes)).or_default().push(eyes);
    }
    let spots_over = |(cell, floor): &(IVec2, f32)| {
        spots_in.get(cell).into_iter().flatten().filter(|&&eyes| is_under(*floor, eyes, eye_height)).count()
    };

    let mut regions = Vec::new();
    for &eyes in spots {
        let cells = largest_part(evened(explorer.reach_from(eyes), eye_height), eye_height);
        if cells.len() as f32 >= LEAST_AREA * eye_height * eye_height {
            regions.push(Region { spots: cells.iter().map(spots_over).sum(), cells });
        }
    }
    regions.sort_by_key(|region| std::cmp::Reverse(region.spots));
    regions
}
