//! The `nexsplat` program.
#![forbid(unsafe_code)]

mod bench;
mod devices;
mod figures;
mod info;
mod render;
mod view;

use clap::Parser;
use std::process::ExitCode;

/// Views, renders and benchmarks Gaussian-splat scenes by ray tracing
#[derive(Parser)]
#[command(name = "nexsplat", version)]
enum Command {
    /// Fly through a scene in a window
    #[command(after_help = format!("{}\n\nExample:\n  nexsplat view garden-refined.ply", view::CONTROLS))]
    View(view::View),
    /// Write pictures of a scene
    #[command(after_help = "Examples:
  nexsplat render garden.ply --out frames
  nexsplat render garden.ply --cameras cameras.json --transmittance linear --also overdraw --out frames")]
    Render(render::Render),
    /// Find the fastest settings for a device
    #[command(after_help = "Examples:
  nexsplat bench garden.ply --out results
  nexsplat bench --splats 3500000 --structure instanced-boxes,icosahedra --k 16")]
    Bench(bench::Bench),
    /// Draw the paper's transmittance and blending figures
    #[command(after_help = "Example:\n  nexsplat figures --out figures")]
    Figures(figures::Figures),
    /// Describe a scene
    Info(info::Info),
    /// List the Vulkan devices
    Devices(devices::Devices),
}

fn main() -> ExitCode {
    nexsplat_scenes::cli::exit_status(match Command::parse() {
        Command::View(command) => command.run(),
        Command::Render(command) => command.run(),
        Command::Bench(command) => command.run(),
        Command::Figures(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Devices(command) => command.run(),
    })
}
