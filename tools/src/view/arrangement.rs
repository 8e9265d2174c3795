//! The meshes and the sun of a scene that is on show, and the file that they are saved in.

use anyhow::Result;
use glam::{DAffine3, DQuat, DVec3};
use nexsplat_engine::Renderer;
use nexsplat_scenes::{
    Scene,
    files::{create_folder, unused_name},
    meshes::Mesh,
    places::framing::UP,
    worlds::{Placement, Stage},
};
use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

pub struct Arrangement {
    stage: Arc<Stage>,
    /// Whether its splats are where they belong only through the stage.
    places_splats: bool,
    /// The mesh that the keys and the panel change.
    pub selected: usize,
    pub is_edited: bool,
    pub is_saved: bool,
    /// One of its own, never the one that it was opened from.
    file: Option<PathBuf>,
}

/// `placement`, moved so that the mesh stands on a point: the middle of the bottom of its box is there.
pub fn standing(mesh: &Mesh, placement: Placement, point: DVec3, up: DVec3) -> Placement {
    let level = DQuat::from_rotation_arc(up, DVec3::Y);
    let [low, high] = mesh.bounds(DAffine3::from_quat(level) * placement.transform());
    Placement { position: placement.position + point - level.inverse() * low.midpoint(high).with_y(low.y), ..placement }
}

/// A mesh the right way up, with this length as its longest side.
pub fn upright(mesh: &Mesh, length: f64, up: DVec3) -> Placement {
    let [low, high] = mesh.bounds(DAffine3::IDENTITY);
    let scale = Some(length / (high - low).max_element()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
    Placement { position: DVec3::ZERO, rotation: DQuat::from_rotation_arc(UP, up), scale: DVec3::splat(scale) }
}

impl Arrangement {
    /// `stage` describes what the renderer shows.
    pub fn new(stage: Stage, renderer: &Renderer) -> Self {
        let scene = renderer.scene();
        let whole = || Stage::of_scene(stage.world, scene.splats().count(), scene.splats().origin()).into();
        let stage = scene.stage().cloned().unwrap_or_else(whole);
        Self {
            stage,
            places_splats: scene.stage().is_some(),
            selected: 0,
            is_edited: false,
            is_saved: true,
            file: None,
        }
    }

    /// Goes on with the meshes and the sun of the scene's earlier version.
    pub fn inherit(&mut self, earlier: &Self) {
        let stage = Stage { placed: self.stage.placed.clone(), ..Stage::clone(&earlier.stage) };
        *self = Self { stage: stage.into(), file: earlier.file.clone(), ..*earlier };
    }

    pub fn stage(&self) -> &Arc<Stage> {
        &self.stage
    }

    pub fn needs_stage(&self) -> bool {
        self.places_splats || !self.stage.meshes.is_empty()
    }

    /// Gives it, and a renderer that shows it, another stage. An error changes neither.
    pub fn set_stage(&mut self, renderer: &mut Renderer, stage: Stage) -> Result<()> {
        stage.world.meshes.iter().try_for_each(|entry| entry.placement.check())?;
        let stage = Arc::new(stage);
        if renderer.scene().stage().is_some() {
            renderer.set_stage(stage.clone())?;
        }
        self.selected = self.selected.min(stage.meshes.len().saturating_sub(1));
        self.stage = stage;
        self.is_edited = true;
        self.is_saved = false;
        Ok(())
    }

    /// Writes the world, and beside it the built-in scene if it has that.
    pub fn save(&mut self, folder: &Path, name: &str) -> Result<&Path> {
        create_folder(folder)?;
        let is_built_in = |file: &Path| file.as_os_str().is_empty();
        if self.stage.world.splats.iter().any(|entry| is_built_in(&entry.file)) {
            let file = unused_name(folder, name, "ply");
            Scene::demo().save(&file)?;
            Arc::make_mut(&mut self.stage).world.splats[0].file = file;
        }
        let file = self.file.take().unwrap_or_else(|| unused_name(folder, &format!("{name}-world"), "toml"));
        self.stage.world.save(&file)?;
        self.is_saved = true;
        Ok(self.file.insert(file))
    }
}
