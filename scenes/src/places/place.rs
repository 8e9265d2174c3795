//! Where in a scene a person could stand, and what they would look at. Positions and lengths are in cells of the grid.

use super::{
    grid::Grid,
    surfels::{Surfel, quantiles},
};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use std::{collections::HashMap, f32::consts::TAU};

/// The number of vertical columns of the grid that are searched for room to stand.
const COLUMNS: usize = 6000;
/// The number of horizontal directions in which we look around from a spot.
pub(super) const BEARINGS: usize = 24;
/// Ground on which the splats are this many times sparser than usual counts as not scanned.
const SPARSE: f32 = 8.0;
/// A place has level room to stand on at least this share of its ground. An object's hollows have less.
const LEAST_FLOOR: f32 = 0.1;
/// The share of the directions around a spot in which rays must hit the scene.
const ENCLOSED: f32 = 0.68;
/// The same share for a spot on the edge of the scene, such as a balcony.
const HALF_ENCLOSED: f32 = 0.35;

/// The eyes of someone who stands on a floor.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub position: Vec3,
    /// The distance to the nearest thing around.
    pub clearance: f32,
    /// The distance to what is overhead.
    pub headroom: f32,
    /// How finely the scan resolves what is close to the spot, from 0 to 1. It is low where the scanner never stood.
    pub sharpness: f32,
    /// Whether the scene lies on most sides of the spot.
    pub is_enclosed: bool,
    /// Whether the floor under the spot is level.
    pub is_level: bool,
    /// How much there is to see at each bearing, from 0 to 1.
    pub interest: [f32; BEARINGS],
}

pub(super) struct Place {
    pub eye_height: f32,
    /// Whether most of the place has a ceiling.
    pub indoors: bool,
    /// The spots to stand on, evenly spread over the floor. There is at least one.
    pub spots: Vec<Spot>,
}

/// The direction with the most to see from a spot.
pub(super) struct BestView {
    pub bearing: f32,
    /// How much there is to see within a camera's field of view.
    pub interest: f32,
}

/// The unit vector at a bearing, of which `BEARINGS` make a full turn, and at a pitch in radians.
pub(super) fn heading(bearing: f32, pitch: f32) -> Vec3 {
    (Vec2::from_angle(TAU * bearing / BEARINGS as f32) * pitch.cos()).extend(pitch.sin())
}

impl Spot {
    /// How likely someone is to stand here, up to a factor.
    pub fn likelihood(&self, eye_height: f32) -> f32 {
        let footing = if self.is_level { 1.0 } else { 0.3 };
        footing * self.sharpness.max(1e-6) * (self.clearance / eye_height).min(0.4)
    }

    pub fn best_view(&self) -> BestView {
        let mut best = BestView { bearing: 0.0, interest: 0.0 };
        for bearing in 0..BEARINGS {
            // A camera sees two more bearings on each side.
            let interest: f32 =
                (0..5).map(|side| self.interest[(bearing + BEARINGS - 2 + side) % BEARINGS].sqrt()).sum();
            if interest > best.interest {
                best = BestView { bearing: bearing as f32, interest };
            }
        }
        best
    }
}

/// Points of the ground plan, evenly spread over the part that was scanned closely.
fn scanned_columns(grid: &Grid, places: &[Vec3]) -> Vec<Vec2> {
    // The sample is counted in squares. One holds about twenty points on average, but at most forty squares span the
    // plan.
    let plan = grid.size.truncate().as_vec2();
    let side = (plan.element_product() * 20.0 / places.len() as f32).sqrt().max(plan.max_element() / 40.0);
    let square = |point: Vec2| (point / side).floor().as_ivec2();
    let mut counts = HashMap::new();
    for place in places {
        *counts.entry(square(place.truncate())).or_insert(0.0) += 1.0;
    }
    let count = |point: Vec2| counts.get(&square(point)).copied().unwrap_or(0.0);
    let [usual] = quantiles(places.iter().map(|place| count(place.truncate())), [0.3]);

    // Steps of the plastic number fill a square evenly, wherever they stop.
    let point = |i: usize| plan * (0.5 + i as f64 * glam::DVec2::new(0.754_877_666, 0.569_840_291)).fract().as_vec2();
    (0..30 * COLUMNS).map(point).filter(|&point| SPARSE * count(point) >= usual).take(COLUMNS).collect()
}

/// The height of a person's eyes, and whether the place is indoors. Indoors, the eyes are at a little over half the
/// height of the rooms. Outdoors, a scanner resolves best what is level with it, so the eyes are put above the lower
/// third of what stands on the ground.
fn eye_height(grid: &Grid, gaps: &[Vec<[f32; 2]>], places: &[Vec3]) -> (f32, bool) {
    let tallest = |gaps: &Vec<[f32; 2]>| {
        gaps.iter().map(|[low, high]| high - low).filter(|gap| gap.is_finite()).fold(0.0, f32::max)
    };
    let [low, middle] = quantiles(gaps.iter().filter(|gaps| !gaps.is_empty()).map(tallest), [0.35, 0.5]);
    if low > 4.0 && low > 0.6 * middle {
        return (0.55 * middle, true);
    }
    let height = |place: &Vec3| Some(place.z - grid.gaps(place.x, place.y).first()?[0]).filter(|&height| height > 1.0);
    let [lower_third] = quantiles(places.iter().step_by(4).filter_map(height), [0.3]);
    (lower_third.max(2.5), false)
}

/// Casts rays all around a position. `None` if it is too exposed or too cramped to stand at.
fn look_around(grid: &Grid, position: Vec3, eye_height: f32, headroom: f32, usual_splats: f32) -> Option<Spot> {
    let mut interest = [0.0; BEARINGS];
    let mut distances = Vec::new();
    let mut close = Vec::new();
    for (bearing, pitch) in (0..BEARINGS).flat_map(|bearing| [-0.9, -0.25, 0.0, 0.2].map(|pitch| (bearing, pitch))) {
        let Some((distance, cell)) = grid.cast(position, heading(bearing as f32, pitch), f32::INFINITY) else {
            continue;
        };
        let fineness = cell.splats / (cell.splats + usual_splats);
        if distance < 2.0 * eye_height {
            close.push(fineness);
        }
        if pitch > -0.5 {
            interest[bearing] += (distance / eye_height / 4.0).min(1.0) * fineness / 3.0;
            distances.push(distance);
        }
    }

    let [clearance, usual] = quantiles(distances.iter().copied(), [0.0, 0.5]);
    let enclosure = distances.len() as f32 / (3 * BEARINGS) as f32;
    let [sharpness] = quantiles(close.into_iter(), [0.4]);
    let can_stand = enclosure > HALF_ENCLOSED && clearance > 0.2 * eye_height && usual > 0.5 * eye_height;
    if !can_stand {
        return None;
    }
    let is_enclosed = enclosure > ENCLOSED;
    let is_level = is_on_level_floor(grid, position, eye_height);
    Some(Spot { position, clearance, headroom, sharpness, is_enclosed, is_level, interest })
}

/// Whether the floor continues at the same height on at least three sides. The inside of a hollow object has no such
/// floor.
fn is_on_level_floor(grid: &Grid, position: Vec3, eye_height: f32) -> bool {
    let step = (0.4 * eye_height).max(3.0);
    let is_level = |side: &Vec2| {
        let beside = position.truncate() + step * *side;
        grid.gaps(beside.x, beside.y).iter().any(|[floor, _]| (floor + eye_height - position.z).abs() < 0.35 * step)
    };
    [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].into_iter().filter(is_level).count() >= 3
}

/// Whether a spot is a short, level and unobstructed walk from any of the positions in `floor`.
fn adjoins(grid: &Grid, spot: &Spot, floor: &[Vec3], eye_height: f32) -> bool {
    floor.iter().any(|position| {
        let way = (*position - spot.position) / eye_height;
        way.z.abs() < 0.2
            && way.length() < 2.5
            && grid.cast(spot.position, way.normalize_or(Vec3::X), way.length() * eye_height).is_none()
    })
}

impl Place {
    /// `None` if the scene is nothing to walk in. If it `is_known` to be a place, any room to stand will do.
    pub fn find(grid: &Grid, surfels: &[Surfel], is_known: bool, recorded_eye_height: Option<f32>) -> Option<Self> {
        let places: Vec<_> = surfels.iter().map(|surfel| grid.place_of(surfel.centre)).collect();
        let columns = scanned_columns(grid, &places);
        let gaps: Vec<_> = columns.iter().map(|column| grid.gaps(column.x, column.y)).collect();
        let (found_eye_height, indoors) = eye_height(grid, &gaps, &places);
        let eye_height = recorded_eye_height.unwrap_or(found_eye_height);
        let [size] = quantiles(surfels.iter().map(|surfel| surfel.axes[0].length() / grid.cell), [0.5]);
        // If the eyes are only a few splats high, the scan was taken from the air, and shows only blobs from the
        // ground.
        if !is_known && eye_height < size * if indoors { 2.0 } else { 8.0 } {
            return None;
        }

        let hits = places.iter().filter_map(|&place| grid.cast(place, Vec3::NEG_Z, 2.0));
        let [usual_splats] = quantiles(hits.map(|(_, cell)| cell.splats), [0.3]);
        let spots = columns.par_iter().zip(&gaps).flat_map_iter(|(column, gaps)| {
            gaps.iter().filter(|[floor, ceiling]| ceiling - floor > 1.3 * eye_height).filter_map(|[floor, ceiling]| {
                let position = column.extend(floor + eye_height);
                let headroom = ceiling - floor - eye_height;
                look_around(grid, position, eye_height, headroom, usual_splats.max(1e-6))
            })
        });
        let spots: Vec<_> = spots.collect();

        // Keep the enclosed spots that are scanned sharply enough.
        let any_will_do = is_known && !spots.iter().any(|spot: &Spot| spot.is_enclosed);
        let (mut spots, edge): (Vec<Spot>, Vec<Spot>) =
            spots.into_iter().partition(|spot: &Spot| spot.is_enclosed || any_will_do);
        let [sharp] = quantiles(spots.iter().map(|spot| spot.sharpness), [0.9]);
        spots.retain(|spot| spot.sharpness >= 0.25 * sharp);

        // Add the spots on the edge that can be reached from those.
        let floor: Vec<_> = spots.iter().filter(|spot| spot.is_level).map(|spot| spot.position).collect();
        for spot in edge {
            if spot.is_level && spot.sharpness >= 0.15 * sharp && adjoins(grid, &spot, &floor, eye_height) {
                spots.push(spot);
            }
        }

        let has_floor = floor.len() as f32 > LEAST_FLOOR * columns.len() as f32;
        (has_floor || (is_known && !spots.is_empty())).then_some(Self { eye_height, indoors, spots })
    }
}
