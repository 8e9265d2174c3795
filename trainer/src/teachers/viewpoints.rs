//! Cameras from which to compare a scene with itself: around an object, inside a room, or near given ones.

use crate::{Draw, Random, random};
use anyhow::Result;
use glam::{DMat3, DVec2, DVec3};
use nexsplat_engine::Renderer;
use nexsplat_scenes::{
    Camera, Scene,
    framing::{Bounds, FIELD_OF_VIEW, direction, quantile},
    lens::Projection,
};
use rand::{Rng, seq::IndexedRandom};
use std::f64::consts::{PI, TAU};

/// Places from which we look all around to find out whether the scene is a room.
const PROBES: u64 = 24;
const PROBE_SIDE: u32 = 24;
/// A hollow object looks like a room from inside, so a room is still seen from outside now and then.
const INSIDE_SHARE: f64 = 0.75;
/// Few scenes are looked at from below, but up may not be where we take it to be.
const BELOW_SHARE: f64 = 0.15;

/// A place in the open with the scene on most sides.
struct Spot {
    position: DVec3,
    clearance: f64,
}

pub struct Viewpoints {
    pub pixels: f64,
    bounds: Bounds,
    /// Centres of splats, so that cameras look at where the detail is.
    landmarks: Vec<DVec3>,
    spots: Vec<Spot>,
    given: Vec<Camera>,
}

fn in_ball(random: &mut Random) -> DVec3 {
    direction(random.random_range(0.0..TAU), random.random_range(-1.0_f64..1.0).asin()) * random.random::<f64>().cbrt()
}

impl Viewpoints {
    pub fn new(scene: &Scene, renderer: &mut Renderer, given: Option<Vec<Camera>>, pixels: f64) -> Result<Self> {
        let splats = scene.splats().iter().step_by(scene.splats().len() / 4096 + 1);
        let landmarks = splats.map(|splat| scene.origin() + DVec3::from(splat.centre.map(f64::from))).collect();
        let mut this = Self {
            pixels,
            bounds: Bounds::of_scene(scene),
            landmarks,
            spots: Vec::new(),
            given: given.unwrap_or_default(),
        };
        if this.given.is_empty() {
            for probe in 0..PROBES {
                let mut random = random(0, Draw::Probes, probe);
                let position = this.bounds.centre.lerp(this.landmark(&mut random), random.random_range(0.1..0.8));
                this.spots.extend(this.probe(renderer, position)?);
            }
            // A few such places are only hollows of an object.
            if this.spots.len() < PROBES as usize / 4 {
                this.spots.clear();
            }
        }
        Ok(this)
    }

    fn landmark(&self, random: &mut Random) -> DVec3 {
        let Bounds { centre, radius, .. } = self.bounds;
        self.landmarks.choose(random).map_or(centre, |point| centre + (point - centre).clamp_length_max(radius))
    }

    fn probe(&self, renderer: &mut Renderer, position: DVec3) -> Result<Option<Spot>> {
        // A fisheye that sees the whole sphere, with its poles on the horizon.
        let mut camera = Camera::with_focal(PROBE_SIDE, PROBE_SIDE, DVec2::splat(f64::from(PROBE_SIDE) / TAU));
        (camera.position, camera.projection) = (position, Projection::Fisheye);
        let frame = renderer.draw(&camera, [0.0; 3])?.read(renderer.gpu())?;
        let (mut sphere, mut covered, mut depths) = (0.0, 0.0, Vec::new());
        for (pixel, (colour, &depth)) in frame.colour.iter().zip(&frame.depth).enumerate() {
            let place = DVec2::new((pixel as u32 % PROBE_SIDE).into(), (pixel as u32 / PROBE_SIDE).into()) + 0.5;
            let angle = ((place - camera.principal) / camera.focal).length().min(PI);
            let solid_angle = angle.sin() / angle;
            sphere += solid_angle;
            if colour[3] > 0.5 {
                covered += solid_angle;
                depths.push(f64::from(depth));
            }
        }
        let is_open = quantile(&mut depths, 0.5) > 0.15 * self.bounds.radius;
        Ok((covered > 0.65 * sphere && is_open).then(|| Spot { position, clearance: quantile(&mut depths, 0.05) }))
    }

    pub fn pick(&self, random: &mut Random) -> Camera {
        let camera = match (self.given.choose(random), self.spots.choose(random)) {
            (Some(camera), _) => self.near(camera, random),
            (_, Some(spot)) if random.random_bool(INSIDE_SHARE) => self.inside(spot, random),
            _ => self.outside(random),
        };
        let factor = (self.pixels / camera.pixels() as f64).sqrt();
        let [width, height] =
            [camera.width, camera.height].map(|side| ((factor * f64::from(side)) as u32).clamp(16, Camera::MAX_SIDE));
        camera.resized(width, height)
    }

    fn near(&self, camera: &Camera, random: &mut Random) -> Camera {
        let gaps = self.given.iter().map(|other| other.position.distance(camera.position)).filter(|&gap| gap > 0.0);
        let reach = gaps.fold(0.2 * self.bounds.radius, f64::min);
        let mut moved = *camera;
        moved.position += reach * in_ball(random);
        moved.rotation *= DMat3::from_axis_angle(in_ball(random).normalize_or(DVec3::Z), random.random_range(0.0..0.1));
        moved
    }

    fn inside(&self, spot: &Spot, random: &mut Random) -> Camera {
        let position = spot.position + 0.7 * spot.clearance * in_ball(random);
        let target = if random.random_bool(0.5) { self.landmark(random) } else { position + in_ball(random) };
        Camera::pinhole(256, 256, 70.0).looking_at(position.into(), target.into(), self.bounds.up.into())
    }

    fn outside(&self, random: &mut Random) -> Camera {
        let height: f64 = if random.random_bool(BELOW_SHARE) { -random.random::<f64>() } else { random.random() };
        let target = self.bounds.centre.lerp(self.landmark(random), 0.5);
        let distance = self.bounds.radius * random.random_range(1.3..2.6);
        let position =
            self.bounds.centre + distance * self.bounds.direction(random.random_range(0.0..TAU), height.asin());
        Camera::pinhole(256, 256, FIELD_OF_VIEW).looking_at(position.into(), target.into(), self.bounds.up.into())
    }
}
