//! Small pictures of a part of a scene, each a crop of what a likely camera would see.

use super::cameras::SMALL_FOCAL;
use crate::random::Random;
use glam::{DVec2, DVec3, Vec3};
use nexsplat_scenes::Camera;
use rand::{Rng, seq::IndexedRandom};
use serde::{Deserialize, Serialize};

/// The share of the crops that look at any of the splats, rather than near a point that has been seen.
const ANYWHERE_SHARE: f64 = 0.5;
/// A camera stands up to this share of its distance from where a likely one stood, and less above or below.
const WANDER: f64 = 0.3;
const WANDER_UP: f64 = 0.4;

/// A point that a likely camera sees. Positions are measured from the scene's origin.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Observation {
    pub eye: [f32; 3],
    pub point: [f32; 3],
    /// In pixels.
    pub focal: f32,
}

#[derive(Clone)]
pub struct Crops {
    /// Without any, crops look from every side that is not below.
    pub observations: Vec<Observation>,
    /// The centres of the splats to look at. There is at least one.
    pub centres: Vec<Vec3>,
    /// The least and the greatest width of a pixel in the scene.
    pub pixels: [f64; 2],
    pub origin: DVec3,
    pub up: DVec3,
    /// The width and height of a crop, in pixels.
    pub side: u32,
}

fn in_cube(random: &mut Random) -> DVec3 {
    DVec3::from(random.random::<[f64; 3]>()) * 2.0 - 1.0
}

impl Crops {
    pub fn pick(&self, random: &mut Random) -> Camera {
        let any_splat = self.centres.choose(random).copied().unwrap_or_default().as_dvec3();
        let [least, most] = self.pixels;
        let (eye, point, pixel) = match self.observations.choose(random) {
            Some(observation) => {
                let [eye, seen] = [observation.eye, observation.point].map(|at| Vec3::from(at).as_dvec3());
                let distance = eye.distance(seen);
                let wander = in_cube(random);
                let eye = eye + WANDER * distance * (wander - (1.0 - WANDER_UP) * wander.project_onto(self.up));
                let pixel = (distance / f64::from(observation.focal)).clamp(least, most);
                let near_seen = seen + in_cube(random) * 0.3 * f64::from(self.side) * pixel;
                (eye, if random.random_bool(ANYWHERE_SHARE) { any_splat } else { near_seen }, pixel)
            }
            None => (any_splat + most * (in_cube(random) + 0.7 * self.up), any_splat, most),
        };

        let ahead = (point - eye).normalize_or(DVec3::X);
        // A nearer camera would magnify the splats before its target.
        let focal = (eye.distance(point) / pixel).max(SMALL_FOCAL);
        let up = if ahead.dot(self.up).abs() < 0.99 { self.up } else { ahead.any_orthonormal_vector() };
        let target = self.origin + point;
        let camera = Camera::with_focal(self.side, self.side, DVec2::splat(focal));
        camera.looking_at((target - focal * pixel * ahead).into(), target.into(), up.into())
    }
}
