//! The commands of the `trainer` program, and the files, signals and reports with which they wrap a run.

mod checkpoint;
mod compare;
mod eval;
mod history;
mod inputs;
mod lod;
mod outputs;
mod pose;
mod refine;
mod refine_options;
mod report;
mod session;
mod summary;
mod train;

use anyhow::Result;
use nexsplat_cli::print_completions;

/// Refines and reconstructs Gaussian-splat scenes under transmittance models that saturate
#[derive(clap::Parser)]
#[command(name = "trainer", version, after_help = nexsplat_scenes::LCC_NOTICE)]
pub enum Command {
    /// Adapt a scene to another transmittance model or to fewer splats, with or without its photographs
    #[command(after_help = "Examples:
  trainer refine garden.ply --transmittance quadratic --c 0.5
  trainer refine garden.ply --data garden/ --seconds 600 --out fast.ply
  trainer refine garden.ply --for-web --out small.sog
  trainer refine whole-scan/ --lod --out fast-scan")]
    Refine(Box<refine_options::Refine>),
    /// Find the cameras of photographs or of a video, with COLMAP, and write a dataset
    #[command(after_help = "Examples:
  trainer pose my-photos --out garden
  trainer pose walk.mp4 --out garden --frames 300")]
    Pose(pose::Pose),
    /// Reconstruct a scene from photographs or a video
    #[command(after_help = "Examples:
  trainer train walk.mp4
  trainer train my-colmap-folder --downscale 2 --seconds 900
  trainer train lego --background 1,1,1 --out lego.ply --resume")]
    Train(train::Train),
    /// Compare a scene with photographs
    #[command(after_help = "Example:
  trainer eval lego.ply --data lego --background 1,1,1 --out pictures")]
    Eval(eval::Eval),
    /// Train or refine scenes under several models with equal budgets, and write the paper's tables
    #[command(after_help = "Examples:
  trainer compare chair hotdog lego materials --background 1,1,1 --recipe paper
  trainer compare --refine truck.ply truck/ --models superlinear,exponential@0 --seconds 300")]
    Compare(compare::Compare),
    /// Print a shell's completions
    #[command(after_help = "Example:\n  trainer completions bash > ~/.local/share/bash-completion/completions/trainer")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Refine(mut command) => {
                command.settle()?;
                if command.lod {
                    return lod::run(*command);
                }
                let json = command.output.json;
                command.execute()?.print(json)
            }
            Self::Train(command) => command.execute()?.print(command.output.json),
            Self::Pose(command) => command.run(),
            Self::Eval(command) => command.run(),
            Self::Compare(command) => command.run(),
            Self::Completions { shell } => Ok(print_completions(shell, <Self as clap::CommandFactory>::command())?),
        }
    }
}
