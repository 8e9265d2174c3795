//! The options that name a scene.

use crate::{
    files::{load_views, short_name},
    messages::warn,
};
use nexsplat_scenes::{Result, Scene, axes::Axes, views::View};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Clone, Debug)]
pub struct SceneArgs {
    /// A splat file, or a 3DGS output folder [default: the built-in scene]
    pub scene: Option<PathBuf>,
    #[command(flatten)]
    pub file: FileArgs,
}

impl SceneArgs {
    pub fn load(&self) -> Result<Scene> {
        self.scene.as_deref().map_or_else(|| Ok(Scene::demo()), |path| self.file.load(path))
    }

    /// The views in `cameras`, else those of a 3DGS output folder, if the scene is one.
    pub fn views(&self, cameras: Option<&Path>) -> Result<Option<Vec<View>>> {
        let own = self.scene.as_deref().filter(|folder| folder.join("cameras.json").is_file());
        cameras.or(own).map(load_views).transpose()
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
