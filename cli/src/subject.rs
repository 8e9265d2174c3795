//! What a command shows: a scene, or a world.

use crate::messages::warn;
use anyhow::{Result, ensure};
use nexsplat_engine::{Backend, Gpu, Renderer, Settings};
use nexsplat_scenes::{
    Scene,
    world::{LoadedWorld, SplatEntry, Stage, World},
};
use std::sync::Arc;

pub enum Subject {
    /// A scene, or a world that is as well shown as one. It comes with its description.
    Flat(Scene, World),
    /// A world with meshes or with a scene that is placed twice, and its overview.
    Staged(Box<LoadedWorld>, Scene),
}

impl Subject {
    pub fn of_scene(scene: Scene, entry: SplatEntry) -> Self {
        Self::Flat(scene, World { splats: vec![entry], ..World::default() })
    }

    /// Prints the world's warnings.
    pub fn of_world(world: LoadedWorld) -> Result<Self> {
        warn(&world.warnings);
        if world.stage.meshes.is_empty() && world.stage.splats() == world.rows.splats().len() {
            return Ok(Self::Flat(world.flattened()?, world.stage.world));
        }
        let overview = world.overview()?;
        Ok(Self::Staged(Box::new(world), overview))
    }

    /// The splats that are stored. It records the model and the thresholds.
    pub fn stored(&self) -> &Scene {
        match self {
            Self::Flat(scene, _) => scene,
            Self::Staged(world, _) => &world.rows,
        }
    }

    /// Where things are, to choose cameras by.
    pub fn overview(&self) -> &Scene {
        let (Self::Flat(scene, _) | Self::Staged(_, scene)) = self;
        scene
    }

    pub fn stage(&self) -> Stage {
        match self {
            Self::Flat(scene, world) => Stage::of_scene(world.clone(), scene.splats().len(), scene.origin()),
            Self::Staged(world, _) => world.stage.clone(),
        }
    }

    /// On tiles, a world is one scene that holds every copy.
    pub fn renderer(&self, gpu: &Gpu, settings: Settings) -> Result<Renderer> {
        let Self::Staged(world, _) = self else { return Ok(Renderer::new(gpu, self.stored(), settings)?) };
        let on_tiles = settings.backend == Backend::Tiles || settings.look.is_raster() || !gpu.adapter().ray_queries;
        if on_tiles && world.stage.meshes.is_empty() {
            return Ok(Renderer::new(gpu, &world.flattened()?, settings)?);
        }
        let resolved = settings.for_any_ray(gpu, "a world with meshes")?;
        ensure!(!on_tiles, "a world with meshes needs ray queries\n  leave out --backend tiles");
        let mut renderer = Renderer::new(gpu, &world.rows, resolved)?;
        renderer.set_stage(Arc::new(world.stage.clone()))?;
        Ok(renderer)
    }
}
