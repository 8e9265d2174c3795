//! What a refinement learns from. A checkpoint keeps these inputs, so that a resumed run has the same ones.

use anyhow::{Context, Result, ensure};
use nexsplat_cli::{KindArgs, SceneArgs, choices};
use nexsplat_scenes::{Camera, Look, Scene, Transmittance, levels::blocks::Level, places::Kind};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct InputArgs {
    #[command(flatten)]
    pub scene: SceneArgs,
    #[command(flatten)]
    pub kind: KindArgs,
    /// The scene's photographs [default: none; the scene learns from its own pictures]
    #[arg(long, value_name = "DATASET")]
    pub data: Option<PathBuf>,
    /// Without photographs, keep near these cameras: a cameras.json or a dataset [default: generated ones]
    #[arg(long, value_name = "PATH", conflicts_with = "data")]
    pub cameras: Option<PathBuf>,
    /// The model that the scene was made for, such as linear or quadratic:0.5 [default: the file's, else exponential]
    #[arg(long, value_name = "MODEL")]
    pub from_transmittance: Option<Transmittance>,
    /// The look in which the original is seen [default: the scene's; else raster for a 3DGS output folder or with a dataset as --cameras; else traced]
    #[arg(long, value_name = "LOOK", value_parser = choices::look())]
    pub from_look: Option<Look>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Inputs {
    /// The checksum of the splats.
    scene: u32,
    /// The checksum of the cameras that were given.
    views: u32,
    /// The scene's origin and up. Not every checkpoint has it.
    placement: Option<String>,
    cameras: Option<PathBuf>,
    data: Option<PathBuf>,
    kind: Option<String>,
    axes: Option<String>,
    level: Option<u32>,
    from_transmittance: Option<String>,
    from_look: Option<String>,
}

/// A path that JSON can hold, and that is valid from any working folder.
fn absolute_text_path(path: &Option<PathBuf>) -> Option<PathBuf> {
    Some(std::path::absolute(path.as_ref()?).ok()?.to_string_lossy().into_owned().into())
}

impl Inputs {
    pub fn of(options: &InputArgs, scene: &Scene, cameras: &[Camera]) -> Self {
        let poses: Vec<_> = cameras.iter().map(Camera::pose).collect();
        let mut sum = crc32fast::Hasher::new();
        for (index, splat) in scene.splats().iter().enumerate() {
            let parts = [&splat.centre[..], &splat.scale, &splat.rotation, &[splat.opacity], scene.sh(index)];
            for part in parts {
                sum.update(bytemuck::cast_slice(part));
            }
        }
        Self {
            scene: sum.finalize(),
            views: crc32fast::hash(bytemuck::cast_slice(&poses)),
            placement: Some(scene.placement_in_words()),
            cameras: absolute_text_path(&options.cameras),
            data: absolute_text_path(&options.data),
            kind: options.kind.kind.map(|kind| kind.name().to_owned()),
            axes: options.scene.file.axes.map(String::from),
            level: options.scene.file.level.and_then(Level::fixed),
            from_transmittance: options.from_transmittance.map(|model| model.to_string()),
            from_look: options.from_look.map(|look| look.to_string()),
        }
    }

    /// Fills the options that the user has left out with the values that these inputs record.
    pub fn fill_in(&self, options: &mut InputArgs) -> Result<()> {
        if options.cameras.is_none() && options.data.is_none() {
            options.cameras = self.cameras.clone();
            options.data = self.data.clone();
            for path in self.cameras.iter().chain(&self.data) {
                let moved =
                    || format!("the run that is resumed took {}\n  if it has moved, name it again", path.display());
                path.metadata().with_context(moved)?;
            }
        }

        let file = &mut options.scene.file;
        let kind = Kind::ALL.into_iter().find(|kind| Some(kind.name()) == self.kind.as_deref());
        file.axes = file.axes.or(self.axes.as_deref().map(str::parse).transpose()?);
        file.level = file.level.or(self.level.map(Level::Fixed));
        options.kind.kind = options.kind.kind.or(kind);
        options.from_transmittance =
            options.from_transmittance.or(self.from_transmittance.as_deref().map(str::parse).transpose()?);
        options.from_look = options.from_look.or(self.from_look.as_deref().map(str::parse).transpose()?);
        Ok(())
    }

    /// Fails unless the run of `checkpoint`, which had these inputs, can go on with the inputs that are given `now`.
    pub fn check(&self, now: &Self, checkpoint: &Path) -> Result<()> {
        let name = checkpoint.display();
        let remedy = "or leave out --resume to start anew";
        ensure!(
            self.scene == now.scene && (self.placement.is_none() || self.placement == now.placement),
            "{name} is of a run on another scene\n  name the scene that it began with, {remedy}"
        );
        ensure!(self.views == now.views, "{name} is of a run with other cameras\n  give the same ones, {remedy}");
        Ok(())
    }
}
