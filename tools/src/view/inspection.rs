//! One ray that the user has picked, and its hits on each side.

use super::sides::{Contents, Sides};
use glam::{DVec2, DVec3};
use nexsplat_engine::{
    Result,
    internal::{FrameRequest, Hit},
};
use nexsplat_scenes::Camera;

pub struct Inspection {
    camera: Camera,
    pixel: [u32; 2],
    contents: Option<Contents>,
    pub hits: Vec<Vec<Hit>>,
    /// The surface that was clicked before.
    pub measured_from: Option<DVec3>,
}

impl Inspection {
    pub fn new(sides: &mut Sides, camera: Camera, place: DVec2) -> Result<Self> {
        let mut inspection =
            Self { camera, pixel: place.as_uvec2().into(), contents: None, hits: Vec::new(), measured_from: None };
        inspection.update(sides).map(|()| inspection)
    }

    /// Traces the same ray again if scene or model have changed.
    pub fn update(&mut self, sides: &mut Sides) -> Result<()> {
        if self.contents.replace(sides.contents()) != self.contents {
            self.hits = sides
                .each_side(|_, renderer| renderer.probe(&FrameRequest::new(&self.camera, [0.0; 3]), self.pixel))?;
        }
        Ok(())
    }

    /// Where the ray has gathered half of all that it does.
    pub fn point(&self, side: usize) -> Option<DVec3> {
        self.where_left(side, 0.5 * (1.0 + self.hits.get(side)?.last()?.remaining))
    }

    pub fn surface(&self, side: usize) -> Option<DVec3> {
        self.where_left(side, 0.5)
    }

    fn where_left(&self, side: usize, share: f32) -> Option<DVec3> {
        let (origin, direction) = self.camera.ray(DVec2::from(self.pixel.map(f64::from)) + 0.5)?;
        let hit = self.hits.get(side)?.iter().find(|hit| hit.remaining <= share)?;
        Some(origin + f64::from(hit.depth) * direction)
    }
}
