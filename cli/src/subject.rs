//! What a command shows: a scene, or a world.

use crate::messages::warn;
use anyhow::{Result, ensure};
use nexsplat_engine::{Backend, Gpu, Renderer, Settings, internal::DeviceScene};
use nexsplat_scenes::{
    Scene,
    levels::blocks::Opened,
    worlds::{LoadedWorld, OpenedWorld, SplatEntry, Stage, World},
};
use std::sync::Arc;

pub enum Subject {
    /// A scene, or a world in which each placement has splats of its own. The stage places them all as one.
    Flat(Opened, Box<Stage>),
    /// A world of plain scenes with meshes or with a scene that is placed twice, and its overview.
    Staged(Box<LoadedWorld>, Arc<Scene>),
}

impl Subject {
    /// One scene that stands for all of `world`.
    fn flat(opened: Opened, world: World) -> Self {
        let stage = Stage::of_scene(world, opened.blocks.splats(), opened.blocks.header().origin());
        Self::Flat(opened, stage.into())
    }

    /// Makes the subject of a scene, and prints its warnings.
    pub fn of_scene(opened: Opened, entry: Option<SplatEntry>) -> Self {
        warn(&opened.warnings);
        Self::flat(opened, World { splats: entry.into_iter().collect(), ..World::default() })
    }

    /// Makes the subject of a world, and prints its warnings.
    pub fn of_world(world: OpenedWorld) -> Result<Self> {
        let world = match world {
            OpenedWorld::Instanced(world) => world,
            OpenedWorld::InBlocks(opened, stage) => {
                warn(&opened.warnings);
                return Ok(Self::Flat(opened, stage));
            }
        };
        warn(&world.warnings);
        if world.stage.meshes.is_empty() && world.stage.splats() == world.rows.splats().len() {
            return Ok(Self::flat(Opened::of_scene(world.flattened()?), world.stage.world));
        }
        let overview = world.overview()?;
        Ok(Self::Staged(world, overview.into()))
    }

    /// A scene that records the model, the thresholds and the SH degree. It need not hold the splats.
    pub fn header(&self) -> &Scene {
        match self {
            Self::Flat(opened, _) => opened.blocks.header(),
            Self::Staged(world, _) => &world.rows,
        }
    }

    /// The number of stored splats. Of a scene with levels, only the finest level counts.
    pub fn stored_splats(&self) -> usize {
        match self {
            Self::Flat(opened, _) => opened.blocks.splats(),
            Self::Staged(world, _) => world.rows.splats().len(),
        }
    }

    /// Whether each block's level is chosen for the camera.
    pub fn has_levels(&self) -> bool {
        matches!(self, Self::Flat(opened, _) if opened.blocks.whole().is_none())
    }

    /// A scene that shows where things are, to choose cameras by.
    pub fn overview(&self) -> &Arc<Scene> {
        match self {
            Self::Flat(opened, _) => &opened.overview,
            Self::Staged(_, overview) => overview,
        }
    }

    pub fn stage(&self) -> &Stage {
        match self {
            Self::Flat(_, stage) => stage,
            Self::Staged(world, _) => &world.stage,
        }
    }

    /// Makes the renderer. For the tiles back end, a world is flattened into one scene that holds every copy.
    pub fn renderer(&self, gpu: &Gpu, settings: Settings, budget: Option<usize>) -> Result<Renderer> {
        let has_meshes = !self.stage().meshes.is_empty();
        if has_meshes {
            settings.for_any_ray(gpu, "a world with meshes", true)?;
            let backend = settings.backend;
            let is_usable = matches!(backend, Backend::Auto | Backend::RayQuery);
            ensure!(is_usable, "a world with meshes needs ray queries\n  leave out --backend {backend}");
        }
        settings.resolved(gpu)?;
        let on_tiles =
            settings.backend == Backend::Tiles || settings.look.is_raster() || !gpu.adapter().has_structures();
        let is_staged = has_meshes || (matches!(self, Self::Staged(..)) && !on_tiles);
        let plain = |scene: &Scene| {
            check_budget(scene.splats().len(), budget)?;
            anyhow::Ok(Renderer::new(gpu, scene, settings)?)
        };
        let mut renderer = match self {
            Self::Flat(opened, _) if opened.is_auto => {
                Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &opened.blocks, budget)?, settings)?
            }
            Self::Flat(opened, _) => plain(&opened.overview)?,
            Self::Staged(world, _) if is_staged => plain(&world.rows)?,
            Self::Staged(world, _) => plain(&world.flattened()?)?,
        };
        if is_staged {
            renderer.set_stage(Arc::new(self.stage().clone()))?;
        }
        Ok(renderer)
    }
}

fn check_budget(splats: usize, budget: Option<usize>) -> Result<()> {
    let budget = budget.unwrap_or(usize::MAX);
    ensure!(
        splats <= budget,
        "{splats} splats are more than the --splat-budget of {budget}\n  raise that, or take a coarser level or --level auto"
    );
    Ok(())
}
