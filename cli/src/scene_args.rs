//! The options that name a scene.

use crate::{files::short_name, messages::warn, subject::Subject};
use nexsplat_scenes::{
    Result, Scene,
    axes::Axes,
    views::{Cameras, View},
    world::{LoadedWorld, Placement, SplatEntry, World},
};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Clone, Debug)]
pub struct SceneArgs {
    /// A splat file, a 3DGS output folder or, to be shown, a world [default: the built-in scene]
    pub scene: Option<PathBuf>,
    #[command(flatten)]
    pub file: FileArgs,
}

impl SceneArgs {
    pub fn load(&self) -> Result<Scene> {
        self.scene.as_deref().map_or_else(|| Ok(Scene::demo()), |path| self.file.load(path))
    }

    /// Like `load`, but it may be a world.
    pub fn load_subject(&self) -> anyhow::Result<Subject> {
        let (axes, level) = (self.file.axes, Some(self.file.level).filter(|&level| level > 0));
        if let Some(path) = self.scene.as_deref().filter(|path| World::is_in(path)) {
            return Subject::of_world(LoadedWorld::load(path, axes, level)?);
        }
        let file = self.scene.clone().unwrap_or_default();
        Ok(Subject::of_scene(self.load()?, SplatEntry { file, axes, level, placement: Placement::default() }))
    }

    /// The views in `cameras`, else those of a 3DGS output folder, if the scene is one.
    pub fn views(&self, cameras: Option<&Path>) -> Result<Option<Vec<View>>> {
        let own = self.scene.as_deref().filter(|folder| folder.join("cameras.json").is_file());
        Ok(self.cameras(cameras.or(own))?.map(Cameras::into_views))
    }

    /// Reads cameras for this scene, and prints their warnings.
    pub fn cameras(&self, path: Option<&Path>) -> Result<Option<Cameras>> {
        let opened = path.map(|path| Cameras::open_for(path, self.scene.as_deref())).transpose()?;
        Ok(opened.inspect(|(_, warnings)| warn(warnings)).map(|(cameras, _)| cameras))
    }

    /// A short name for titles and output files.
    pub fn name(&self) -> String {
        self.scene.as_deref().map_or("demo".to_owned(), short_name)
    }
}

/// How a scene's file is read.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct FileArgs {
    /// Where the file's x, y and z point, such as rdf for right, down, forward [default: as its format says]
    #[arg(long)]
    axes: Option<Axes>,
    /// The level of a streamed SOG; 0 is the finest
    #[arg(long, value_name = "N", default_value_t = 0)]
    level: u32,
}

impl FileArgs {
    /// Loads a scene, and prints its warnings.
    pub fn load(&self, path: &Path) -> Result<Scene> {
        let loaded = Scene::load_as(path, self.axes, self.level)?;
        warn(&loaded.warnings);
        Ok(loaded.scene)
    }
}
