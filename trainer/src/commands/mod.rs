//! The commands of the `trainer` program.

mod eval;
mod refine;
mod train;

use anyhow::Result;
use nexsplat_scenes::{cli::warn, dataset::Dataset};
use std::path::Path;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Adapt a scene to another transmittance model, with or without its photographs
    #[command(after_help = "Examples:
  trainer refine garden.ply --transmittance quadratic --c 0.5
  trainer refine garden.ply --data garden/ --seconds 600 --out fast.ply")]
    Refine(refine::Refine),
    /// Reconstruct a scene from posed photographs
    #[command(after_help = "Examples:
  trainer train my-colmap-folder --downscale 2 --seconds 900
  trainer train lego --background 1,1,1 --out lego.ply --resume")]
    Train(train::Train),
    /// Compare a scene with photographs
    #[command(after_help = "Example:
  trainer eval lego.ply --data lego --background 1,1,1 --out pictures")]
    Eval(eval::Eval),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Refine(command) => command.run(),
            Self::Train(command) => command.run(),
            Self::Eval(command) => command.run(),
        }
    }
}

fn open_dataset(path: &Path) -> Result<Dataset> {
    let dataset = Dataset::open(path)?;
    warn(&dataset.warnings);
    Ok(dataset)
}
