//! Showing a place: its best views, and a walk through it.

use super::{
    floor::FloorMap,
    place::{BEARINGS, Place, Spot},
    scenery::Viewpoints,
    surfels::quantiles,
};
use crate::cameras::path::{CameraPath, Keyframe, Pose};
use glam::{DQuat, DVec3};
use std::f32::consts::TAU;

const STRIDES: u32 = 8;
const STRIDE_SECONDS: f64 = 1.5;
/// How much the view ahead counts beside going straight on, so that a walk turns before it faces a wall.
const VIEW_WEIGHT: f32 = 4.0;

/// A spot that a tour may visit.
struct Candidate<'a> {
    spot: &'a Spot,
    worth: f32,
    /// The distance to the nearest spot that the tour has already.
    gap: f32,
}

impl Candidate<'_> {
    fn score(&self) -> f32 {
        self.worth * self.worth * self.gap
    }
}

impl Place {
    /// The spot with the best view first, and then good spots that are far from those before them. If there are too few
    /// spots, they repeat.
    pub fn tour(&self, count: usize) -> Vec<&Spot> {
        let [floor] = quantiles(self.spots.iter().map(|spot| spot.position.z), [0.3]);
        // One does not start on a table or in a tree.
        let worth = |spot: &Spot| {
            let raised = ((spot.position.z - floor) / self.eye_height).max(0.0);
            spot.best_view().interest
                * spot.sharpness
                * spot.likelihood(self.eye_height)
                * spot.clearance.min(0.6 * self.eye_height)
                / (1.0 + raised)
        };
        let mut candidates: Vec<_> =
            self.spots.iter().map(|spot| Candidate { spot, worth: worth(spot), gap: f32::MAX.sqrt() }).collect();

        let mut distinct = Vec::new();
        while distinct.len() < count.min(self.spots.len())
            && let Some(best) = candidates.iter().max_by(|a, b| a.score().total_cmp(&b.score()))
        {
            let chosen = best.spot;
            for candidate in &mut candidates {
                candidate.gap = candidate.gap.min(candidate.spot.position.distance(chosen.position));
            }
            distinct.push(chosen);
        }
        distinct.into_iter().cycle().take(count).collect()
    }
}

impl Viewpoints {
    /// A walk from the best view, if the scene is a place. It goes ahead while it can, keeps clear of things, and avoids
    /// where it has been.
    pub fn walk(&self, map: &FloorMap, size: [u32; 2]) -> Option<CameraPath> {
        let place = self.place.as_ref()?;
        let eye_height = map.eye_height();
        let up = map.up();
        // How much room there is at a spot, and how much there is to see for someone who comes along `way`.
        let appeal = |spot: &Spot, way: DVec3| {
            let bearing = (self.grid.turn.transpose() * way.as_vec3()).truncate().to_angle() / TAU * BEARINGS as f32;
            let ahead = spot.interest[bearing.round().rem_euclid(BEARINGS as f32) as usize];
            f64::from((spot.clearance / place.eye_height).min(0.7) + VIEW_WEIGHT * ahead.sqrt())
        };
        let spots: Vec<_> = self
            .standpoints()
            .zip(&place.spots)
            .filter_map(|(eyes, spot)| Some((map.feet_under(eyes)?, spot)))
            .collect();

        let first = Pose::of(&self.found_tour(1, size)[0]);
        let mut facing = first.forward().reject_from_normalized(up).normalize();
        let mut here = map.landing(first.position, first.position - eye_height * up);
        let mut visited = Vec::new();
        let mut keyframes = Vec::new();
        for stride in 0..=STRIDES {
            let pose = Pose { position: here + eye_height * up, ..first }.facing(facing - 0.05 * up, self.bounds.up);
            keyframes.push(Keyframe::new(STRIDE_SECONDS * f64::from(stride), pose));
            visited.push(here);

            let score = |&(feet, spot): &(DVec3, &Spot)| {
                let (way, length) = (feet - here).normalize_and_length();
                let fits = (0.3..1.3).contains(&(length / eye_height)) && way.dot(up).abs() < 0.25;
                let novelty = || visited.iter().map(|earlier| earlier.distance(feet)).fold(f64::MAX, f64::min);
                (fits && map.is_straight(here, feet))
                    .then(|| (way.dot(facing) + novelty() / eye_height + appeal(spot, way), feet))
            };
            let next = spots.iter().filter_map(score).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(here, |(_, feet)| feet);
            let way = next - here;
            let turn = if next == here { 1.0 } else { facing.cross(way).dot(up).atan2(facing.dot(way)) };
            facing = DQuat::from_axis_angle(up, turn.clamp(-1.0, 1.0)) * facing;
            here = next;
        }
        Some(CameraPath::new(size, keyframes).with_up(up))
    }
}
