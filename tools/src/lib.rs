//! The commands of the `nexsplat` program. They are a library for the tests, and no stable API.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod annotation;
mod background;
mod bench;
mod cameras;
mod convert;
mod devices;
mod figures;
mod info;
mod lens;
mod mesh;
mod plan;
mod render;
mod temporal;
mod view;

use clap::{CommandFactory, Parser};
use nexsplat_cli::print_completions;

/// Views, renders and benchmarks Gaussian-splat scenes by ray tracing
#[derive(Parser)]
#[command(name = "nexsplat", version, after_help = nexsplat_scenes::LCC_NOTICE)]
pub enum Command {
    /// Walk or fly through a scene in a window
    #[command(after_help = format!("{}

Examples:
  nexsplat view garden.ply --versus garden-refined.ply
  nexsplat view garden-refined.ply --watch", view::controls::text()))]
    View(view::ViewArgs),
    /// Write pictures or a video of a scene
    #[command(after_help = "Examples:
  nexsplat render garden.ply --out frames
  nexsplat render garden.ply --cameras cameras.json --transmittance linear --also overdraw --out frames
  nexsplat render garden.ply --cameras garden-path-001.json --frames 0-99 --samples 4 --out frames
  nexsplat render garden.ply --cameras garden-path-001.json --lens 360 --size 4096x2048 --video garden.mp4
  nexsplat render world.toml --aperture 0.02 --focus 3 --out frames")]
    Render(render::Render),
    /// Find the fastest settings for a device
    #[command(after_help = "Examples:
  nexsplat bench garden.ply --out results
  nexsplat bench --splats 3500000 --structure instanced-boxes,icosahedra --k 16")]
    Bench(bench::Bench),
    /// Draw the paper's transmittance and blending figures
    #[command(after_help = "Example:\n  nexsplat figures --out figures")]
    Figures(figures::Figures),
    /// Write a scene in another format, and crop, transform or merge on the way
    #[command(after_help = "Examples:
  nexsplat convert garden.ply garden.spz
  nexsplat convert house.ply tree.sog both.compressed.ply --crop -2,-2,-2,2,2,2 --rotate 0,90,0 --sh-degree 1")]
    Convert(convert::Convert),
    /// Make a mesh of a scene's surface, for collisions and measuring
    #[command(after_help = "Example:\n  nexsplat mesh flat.ply --out flat.glb --triangles 100000")]
    Mesh(mesh::MeshArgs),
    /// Draw a place from above, with a scale bar
    #[command(after_help = "Example:\n  nexsplat plan flat.ply --unit m --out plan.png")]
    Plan(plan::Plan),
    /// Write the views that refinement would generate, to check or edit them
    #[command(after_help = "Example:
  nexsplat cameras garden.ply --out cameras.json
  nexsplat view garden.ply --cameras cameras.json")]
    Cameras(cameras::Cameras),
    /// Describe a scene
    #[command(after_help = "Example:\n  nexsplat info garden.ply --json")]
    Info(info::Info),
    /// List the Vulkan devices, or check one
    #[command(after_help = "Examples:\n  nexsplat devices\n  nexsplat devices --check")]
    Devices(devices::Devices),
    /// Print a shell's completions
    #[command(
        after_help = "Example:\n  nexsplat completions bash > ~/.local/share/bash-completion/completions/nexsplat"
    )]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::View(command) => command.run(),
            Self::Render(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Figures(command) => command.run(),
            Self::Convert(command) => command.run(),
            Self::Completions { shell } => print_completions(shell, Self::command()).map_err(Into::into),
            Self::Cameras(command) => command.run(),
            Self::Mesh(command) => command.run(),
            Self::Plan(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Devices(command) => command.run(),
        }
    }
}
