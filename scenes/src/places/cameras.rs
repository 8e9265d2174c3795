//! Cameras that suit each kind of scene.

use super::{
    place::{BEARINGS, Place, Spot, heading},
    scenery::{Kind, Viewpoints},
};
use crate::{
    Camera,
    places::framing::{Bounds, FIELD_OF_VIEW, direction},
};
use glam::{DVec3, Vec3};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_pcg::Pcg64Mcg;
use std::f64::consts::TAU;

/// The vertical field of view inside a place, in degrees.
const INSIDE_FIELD_OF_VIEW: f64 = 55.0;
/// The share of views from outside, for a place that is only one room and so may be a hollow object.
const OUTSIDE_SHARE_OF_ROOM: f64 = 0.25;
/// The share of views from outside, for a larger place.
const OUTSIDE_SHARE: f64 = 0.01;
/// The share of views of an object that are from below. Few objects are looked at so, but our guess of up may be wrong.
const BELOW_SHARE: f64 = 0.15;
/// The share of views in a place that may look steeply up or down, rather than about level.
const ANYWHERE_SHARE: f64 = 0.12;
/// The shares of views from the air, for whoever makes them: of what lies under the sky, and of the roofs over rooms.
const ABOVE_SHARE: f64 = 0.2;
const ABOVE_SHARE_INDOORS: f64 = 0.04;

/// A point anywhere in the unit ball.
fn in_ball(random: &mut impl Rng) -> DVec3 {
    direction(random.random_range(0.0..TAU), random.random_range(-1.0_f64..1.0).asin()) * random.random::<f64>().cbrt()
}

impl Viewpoints {
    /// Cameras that show the scene, of which the first is the best: around an object or a landscape, or in a place.
    /// A scene that was made from one photograph starts with the camera of that.
    pub fn tour(&self, count: usize, size: [u32; 2]) -> Vec<Camera> {
        let recorded = self.own_camera.map(|camera| camera.reframed(size));
        recorded.into_iter().chain(self.found_tour(count, size)).take(count).collect()
    }

    pub(super) fn found_tour(&self, count: usize, size: [u32; 2]) -> Vec<Camera> {
        let Some(place) = &self.place else { return self.orbit(count, size) };
        let view = |spot: &Spot| self.inside(spot.position, heading(spot.best_view().bearing, -0.05), size);
        place.tour(count).into_iter().map(view).collect()
    }

    /// Cameras on a ring around the scene, whatever its kind.
    pub fn orbit(&self, count: usize, [width, height]: [u32; 2]) -> Vec<Camera> {
        if self.kind != Kind::Landscape {
            return self.bounds.orbit(count, width, height);
        }
        let nearer = Bounds { radius: 0.7 * self.bounds.radius, ..self.bounds };
        (0..count).map(|i| nearer.camera(width, height, 0.35 + TAU * i as f64 / count as f64, 0.7)).collect()
    }

    /// A random view, of the kind that people are likely to take.
    pub fn likely_view(&self, random: &mut impl Rng, size: [u32; 2]) -> Camera {
        match (&self.place, self.kind) {
            (Some(place), _) if !random.random_bool(self.outside_share(place)) => self.standing(place, random, size),
            (_, Kind::Landscape) if random.random_bool(0.8) => self.flying(random, 1.25, size),
            _ => self.around(random, size),
        }
    }

    /// The share of all views that `view_from_above` deserves.
    pub fn share_from_above(&self) -> f64 {
        match &self.place {
            _ if self.kind == Kind::Object => 0.0,
            Some(place) if place.indoors => ABOVE_SHARE_INDOORS,
            _ => ABOVE_SHARE,
        }
    }

    /// A random view from the air, from close over the ground to where the whole scene is in sight.
    pub fn view_from_above(&self, random: &mut impl Rng, size: [u32; 2]) -> Camera {
        self.flying(random, 3.0, size)
    }

    /// The best view, and then likely ones.
    pub fn examples(&self, count: usize, size: [u32; 2]) -> Vec<Camera> {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let likely = std::iter::repeat_with(|| self.likely_view(&mut random, size));
        self.tour(1, size).into_iter().chain(likely).take(count).collect()
    }

    /// A random view of any kind: from any open space in or around the scene, in any direction.
    pub fn any_view(&self, random: &mut impl Rng, size: [u32; 2]) -> Camera {
        if random.random_bool(0.6) {
            let spread = self.grid.size.as_vec3();
            for _ in 0..20 {
                let beside = self.grid.place_of(self.landmarks.choose(random).copied().unwrap_or_default());
                let position = beside + in_ball(random).as_vec3() * random.random_range(0.02..0.3) * spread;
                let sides = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis, 2.0 * axis, -2.0 * axis]);
                if sides.chain([Vec3::ZERO]).all(|side| self.grid.is_empty_at(position + side)) {
                    return self.inside(position, beside - position, size);
                }
            }
        }
        let centre = self.bounds.centre;
        let radius = self.bounds.radius * random.random_range(1.0..2.6);
        self.facing(
            centre + radius * in_ball(random).normalize_or(DVec3::X),
            self.landmark(random),
            FIELD_OF_VIEW,
            size,
        )
    }

    /// A view that differs a little from one of the given ones.
    pub fn view_near(&self, given: &[Camera], random: &mut impl Rng) -> Option<Camera> {
        let mut camera = *given.choose(random)?;
        let gaps = given.iter().map(|other| other.position.distance(camera.position)).filter(|&gap| gap > 0.0);
        let reach = gaps.fold(0.2 * self.bounds.radius, f64::min);
        let (way, mut length) = (reach * in_ball(random)).normalize_and_length();
        // In a place, the camera must not move through a wall.
        if self.place.is_some() {
            let unit = self.bounds.radius * f64::from(self.grid.cell);
            let from = self.grid.place_of(((camera.position - self.bounds.centre) / self.bounds.radius).as_vec3());
            let wall = self.grid.cast(from, self.grid.turn.transpose() * way.as_vec3(), (1.5 * length / unit) as f32);
            if let Some((distance, _)) = wall {
                length = 0.6 * f64::from(distance) * unit;
            }
        }
        camera.position += way * length;
        camera.rotation *=
            glam::DMat3::from_axis_angle(in_ball(random).normalize_or(DVec3::Z), random.random_range(0.0..0.1));
        Some(camera)
    }

    fn outside_share(&self, place: &Place) -> f64 {
        let is_one_room = place.indoors && self.eye_height().is_some_and(|eye| self.bounds.radius < 2.0 * eye);
        if is_one_room { OUTSIDE_SHARE_OF_ROOM } else { OUTSIDE_SHARE }
    }

    /// The point of the world for a point that is given in radii from the centre of the bounds.
    fn world(&self, point: Vec3) -> DVec3 {
        self.bounds.centre + self.bounds.radius * point.as_dvec3()
    }

    fn landmark(&self, random: &mut impl Rng) -> DVec3 {
        self.world(self.landmarks.choose(random).map_or(Vec3::ZERO, |point| point.clamp_length_max(1.0)))
    }

    fn facing(&self, position: DVec3, target: DVec3, degrees: f64, [width, height]: [u32; 2]) -> Camera {
        Camera::pinhole(width, height, degrees).looking_at(position.into(), target.into(), self.bounds.up.into())
    }

    /// A camera inside a place, with its position and its direction given in the grid's coordinates.
    fn inside(&self, in_grid: Vec3, forward: Vec3, size: [u32; 2]) -> Camera {
        let position = self.world(self.grid.point_at(in_grid));
        self.facing(
            position,
            position + self.bounds.radius * (self.grid.turn * forward).as_dvec3(),
            INSIDE_FIELD_OF_VIEW,
            size,
        )
    }

    /// A random view of someone who stands in a place.
    fn standing(&self, place: &Place, random: &mut impl Rng, size: [u32; 2]) -> Camera {
        let spot =
            place.spots.choose_weighted(random, |spot| spot.likelihood(place.eye_height)).unwrap_or(&place.spots[0]);
        // Without a ceiling to go by, the height of the eyes is less certain, and more often too great.
        let rises = if place.indoors { -0.3..0.25 } else { -0.5..0.1 };
        let rise = (random.random_range(rises) * place.eye_height).min(0.5 * spot.headroom);
        let position =
            spot.position + (0.4 * spot.clearance.min(place.eye_height) * in_ball(random).as_vec3()).with_z(rise);

        // Nobody stares at a wall, so the better of two directions wins.
        let first = random.random_range(0..BEARINGS);
        let second = random.random_range(0..BEARINGS);
        let better = if spot.interest[first] > spot.interest[second] { first } else { second };
        let bearing = better as f32 + random.random_range(-0.5..0.5);
        let steepest: f32 = if random.random_bool(ANYWHERE_SHARE) { 1.2 } else { 0.25 };
        self.inside(position, heading(bearing, random.random_range(-steepest..steepest) - 0.05), size)
    }

    /// A random view from the air, down at a landmark that is up to so many radii away.
    fn flying(&self, random: &mut impl Rng, farthest: f64, size: [u32; 2]) -> Camera {
        let target = self.landmark(random);
        let distance = self.bounds.radius * 0.25 * (4.0 * farthest).powf(random.random());
        let way = self.bounds.direction(random.random_range(0.0..TAU), random.random_range(0.45..1.4));
        self.facing(target + distance * way, target, FIELD_OF_VIEW, size)
    }

    /// A random view from outside the scene.
    fn around(&self, random: &mut impl Rng, size: [u32; 2]) -> Camera {
        let is_below = random.random_bool(BELOW_SHARE) && self.kind != Kind::Landscape;
        let height = random.random::<f64>() * if is_below { -1.0 } else { 1.0 };
        let target = self.bounds.centre.lerp(self.landmark(random), 0.5);
        let distance = self.bounds.radius * random.random_range(1.3..2.6);
        let way = self.bounds.direction(random.random_range(0.0..TAU), height.asin());
        self.facing(self.bounds.centre + distance * way, target, FIELD_OF_VIEW, size)
    }
}
