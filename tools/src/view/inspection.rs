//! One ray that the user has picked, and its hits on each side.

use super::{
    scenes::{Contents, Scenes},
    state::State,
};
use glam::{DVec2, DVec3};
use nexsplat_engine::{Result, internal::Hit};
use nexsplat_scenes::Camera;

pub struct Inspection {
    camera: Camera,
    pixel: [u32; 2],
    contents: Contents,
    level_changes: u64,
    pub hits: Vec<Vec<Hit>>,
}

impl Inspection {
    pub fn new(scenes: &mut Scenes, state: &State, camera: Camera, pixel: [u32; 2]) -> Result<Self> {
        let contents = scenes.contents(state);
        let mut hits = Vec::new();
        for (side, appearance) in contents.sides.iter().enumerate() {
            let Some(renderer) = scenes.renderer(side) else { break };
            hits.push(renderer.probe(&appearance.request(&camera, [0.0; 3]), pixel)?);
        }
        Ok(Self { camera, pixel, contents, level_changes: scenes.level_changes(state), hits })
    }

    /// Traces the same ray again if the scene, its levels or the model have changed.
    pub fn update(&mut self, scenes: &mut Scenes, state: &State) -> Result<()> {
        if self.contents != scenes.contents(state) || self.level_changes != scenes.level_changes(state) {
            *self = Self::new(scenes, state, self.camera, self.pixel)?;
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
