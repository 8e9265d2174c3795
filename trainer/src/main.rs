//! The `trainer` program.

use clap::Parser;
use nexsplat_trainer::commands::Command;
use std::process::ExitCode;

/// Refines and reconstructs Gaussian-splat scenes under transmittance models that saturate
#[derive(Parser)]
#[command(name = "trainer", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    nexsplat_scenes::cli::exit_status(Cli::parse().command.run())
}
