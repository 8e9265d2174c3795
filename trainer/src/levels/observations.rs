//! Where people will look: the points that likely cameras see, each with the size of its pixel.

use crate::random::{Draw, Random, random};
use anyhow::Result;
use glam::{DVec2, Vec3};
use nexsplat_engine::Renderer;
use nexsplat_scenes::{
    Camera,
    places::{Kind, Viewpoints, framing::Bounds},
};
use rand::{Rng, seq::IndexedRandom};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// The heights in pixels of the pictures that people make. Small ones count for more: they need the levels most, and
/// what they teach serves larger ones from further away.
const HEIGHTS: [u32; 6] = [360, 360, 360, 360, 720, 1080];
/// The rays along the height of each camera.
const RAY_ROWS: u32 = 18;
/// The share of the cameras that stand anywhere, rather than where people are likely to.
const UNLIKELY_SHARE: f64 = 0.04;

/// Measured from the scene's origin.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Observation {
    pub eye: [f32; 3],
    pub point: [f32; 3],
    /// In pixels.
    pub focal: f32,
}

/// Where cameras stand: near the given ones if there are any, and else wherever suits the scene.
pub struct CameraSampler {
    pub viewpoints: Viewpoints,
    pub given: Vec<Camera>,
    /// The share of the cameras that look down on all of it.
    pub overhead_share: f64,
}

impl CameraSampler {
    pub fn likely_view(&self, random: &mut Random, height: u32) -> Camera {
        let size = [if self.viewpoints.kind == Kind::Object { height } else { height * 16 / 9 }, height];
        let near = self.viewpoints.view_near(&self.given, random).map(|camera| camera.as_pinhole());
        let resized =
            |camera: Camera| camera.resized((camera.width * height / camera.height).clamp(1, 4 * height), height);
        near.map_or_else(|| self.viewpoints.likely_view(random, size), resized)
    }

    /// What one of its cameras sees of a renderer's splats.
    pub fn observations(&self, renderer: &mut Renderer, number: u64) -> Result<Vec<Observation>> {
        let (mut random, origin) = (random(0, Draw::Cameras, number), renderer.scene().splats().origin());
        let height = HEIGHTS.choose(&mut random).copied().unwrap_or(HEIGHTS[0]);
        let shown = if random.random_bool(UNLIKELY_SHARE) {
            self.viewpoints.any_view(&mut random, [height; 2])
        } else if random.random_bool(self.overhead_share) {
            let bounds = Bounds {
                radius: self.viewpoints.bounds.radius * random.random_range(0.4..1.5),
                ..self.viewpoints.bounds
            };
            bounds.camera(height * 16 / 9, height, random.random_range(0.0..TAU), random.random_range(0.7..1.55))
        } else {
            self.likely_view(&mut random, height)
        };
        let camera = shown.resized((shown.width * RAY_ROWS).div_ceil(height), RAY_ROWS);
        let frame = renderer.render(&camera, [0.0; 3])?;
        let observe = |pixel: u32| {
            let (eye, direction) =
                camera.ray(DVec2::new((pixel % camera.width).into(), (pixel / camera.width).into()) + 0.5)?;
            let point = eye + direction * f64::from(frame.depth[pixel as usize]);
            let [eye, point] = [eye, point].map(|place| (place - origin).as_vec3());
            let is_hit = frame.colour[pixel as usize][3] > 0.1 && Vec3::distance(eye, point).is_normal();
            is_hit.then_some(Observation { eye: eye.into(), point: point.into(), focal: shown.focal.y as f32 })
        };
        Ok((0..camera.pixels() as u32).filter_map(observe).collect())
    }
}
