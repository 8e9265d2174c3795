//! The cameras that the trainer makes up for a whole scene: to learn from, to measure on, and to find what is seen.

use crate::random::{Draw, Random, random};
use glam::DVec2;
use nexsplat_scenes::{
    Camera,
    cameras::lens::Projection,
    places::{Kind, Viewpoints},
};
use rand::Rng;
use std::f64::consts::TAU;

/// About the focal length of a picture of 360 lines.
pub(super) const SMALL_FOCAL: f64 = 400.0;

/// They stand near the given ones if there are any, and else wherever suits the scene.
pub struct Cameras {
    pub viewpoints: Viewpoints,
    pub given: Vec<Camera>,
    /// Whether they also look down on a place or a landscape. Only levels of detail differ much from there.
    pub flies: bool,
}

/// The same view through about this many of its pixels, evenly spread. Rays are point samples, so it shows the same
/// scene as the whole picture, only less of it.
pub fn sparse(camera: Camera, pixels: f64) -> Camera {
    let factor = (pixels / camera.pixels() as f64).sqrt();
    let [width, height] =
        [camera.width, camera.height].map(|side| ((factor * f64::from(side)) as u32).clamp(16, Camera::MAX_SIDE));
    camera.shown_at_this_size().resized(width, height)
}

impl Cameras {
    /// A view that people are likely to take. A generated one has this height, and a given one keeps its own.
    pub fn likely(&self, random: &mut Random, height: u32) -> Camera {
        let viewpoints = &self.viewpoints;
        let size = [if viewpoints.kind == Kind::Object { height } else { height * 16 / 9 }, height];
        if self.flies && random.random_bool(viewpoints.share_from_above()) {
            return viewpoints.view_from_above(random, size);
        }
        viewpoints.view_near(&self.given, random).unwrap_or_else(|| viewpoints.likely_view(random, size))
    }

    /// A likely view of this height, whichever camera it is near.
    pub fn at_height(&self, random: &mut Random, height: u32) -> Camera {
        let camera = self.likely(random, height);
        camera.resized((camera.width * height / camera.height).clamp(1, 4 * height), height)
    }

    /// The width in the scene of a pixel of a small picture, at the usual distance of what it shows.
    pub fn usual_pixel(&self) -> f64 {
        let viewpoints = &self.viewpoints;
        let radii = if viewpoints.kind == Kind::Object { 2.0 } else { 0.6 };
        viewpoints.eye_height().map_or(radii * viewpoints.bounds.radius, |height| 2.5 * height) / SMALL_FOCAL
    }

    /// Views of this height that are the same for every run.
    pub fn fixed(&self, purpose: Draw, count: u64, height: u32) -> impl Iterator<Item = Camera> {
        (0..count).map(move |view| self.at_height(&mut random(0, purpose, view), height))
    }

    /// A view that sees more than `camera`, if few views stand in each room: all that lies within 45° of the horizon.
    pub fn widened(&self, camera: Camera) -> Camera {
        if self.viewpoints.kind != Kind::Place || !self.given.is_empty() {
            return camera;
        }
        let [width, height] = [TAU, TAU / 4.0].map(|angle| (angle * camera.focal.y) as u32);
        let up = self.viewpoints.bounds.up;
        let mut panorama = Camera::with_focal(width, height, DVec2::splat(camera.focal.y));
        panorama.projection = Projection::Panorama;
        panorama.looking_at(camera.position.into(), (camera.position + up.any_orthonormal_vector()).into(), up.into())
    }
}
