//! Benchmarks of the project's targets. `benches/run` sets them up and starts them.

mod converged;
mod copies;
mod fewer;
mod files;
mod hidden;
mod learnt;
mod levels;
mod mesh;
mod motion;
mod pictures;
mod process;
mod rasteriser;
mod reconstruction;
mod reel;
mod refined;
mod scale;
mod screen;
mod speed;
mod spoiled;
mod targets;
mod timing;
mod tour;
mod trade_off;
mod viewer;
mod walk;
mod web;
mod work;
mod world;

use clap::Parser;
use std::process::ExitCode;
use targets::Targets;

#[derive(Parser)]
enum Command {
    /// Rays a second and training steps, beside Mitsuba's
    Speed(speed::Speed),
    /// Frames on tiles, beside those of the rasteriser wgpu-3dgs-viewer on the same device
    Rasteriser(rasteriser::Rasteriser),
    /// The moving picture on walks, beside plain frames
    Motion(motion::Walks),
    /// Frames and steps inside a place, with and without copies of it all around
    Hidden(hidden::Hidden),
    /// A whole scan with its own levels of detail, beside its finest level and beside eight copies of it
    Levels(levels::Levels),
    /// What `refine --lod` has made of a scan, at rest and in motion
    Learnt(learnt::Learnt),
    /// PSNR and frame rate of a refined scene, beside its original's with raised thresholds
    Refined(refined::Refined),
    /// Reconstructing a place, from all its points and from those in the middle
    TrainPlace(reconstruction::Runs),
    /// Reconstructing an object beside exponential blending, with random gains, and with wrong poses
    TrainObject(reconstruction::Runs),
    /// PSNR over the number of splats, beside splat-transform's
    Fewer(fewer::Fewer),
    /// A scene in PlayCanvas's viewer, beside our pictures of it
    Web(web::Web),
    /// What `refine --lod --for-web` has made of a scan, beside splat-transform's levels, in PlayCanvas's viewer
    Tour(tour::Tour),
    /// The mesh of a place, beside its splats' surface
    Mesh(mesh::Mesh),
    /// Time and memory at 350,000 and 3,500,000 splats of SH degree 3
    Scale(scale::Scale),
    /// Loading a large PLY file, and refusing files past the limits
    Files,
    /// Refine under several overdraw costs, and plot quality against overdraw
    TradeOff(trade_off::TradeOff),
    /// A scene among a mirror, glass and shadows, exponential and refined, and placed 16 times
    World(world::Worlds),
    /// The frame rate of a moving view in a window of 1280x720
    Viewer(viewer::Viewer),
    #[command(hide = true)]
    FilesCase(files::Case),
    #[command(hide = true)]
    ScaleCase(scale::Case),
    #[command(hide = true)]
    WorldCase(world::Case),
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    let result = match Command::parse() {
        Command::Speed(command) => command.run(&mut targets),
        Command::Rasteriser(command) => command.run(&mut targets),
        Command::Motion(walks) => walks.run(&mut targets),
        Command::Hidden(command) => command.run(&mut targets),
        Command::Learnt(command) => command.run(&mut targets),
        Command::Levels(command) => command.run(&mut targets),
        Command::Refined(command) => command.run(&mut targets),
        Command::TrainPlace(runs) => runs.place(&mut targets),
        Command::TrainObject(runs) => runs.object(&mut targets),
        Command::Fewer(command) => command.run(&mut targets),
        Command::Web(command) => command.run(&mut targets),
        Command::Tour(command) => command.run(&mut targets),
        Command::Mesh(command) => command.run(&mut targets),
        Command::Scale(command) => command.run(&mut targets),
        Command::Files => files::run(&mut targets),
        Command::Viewer(command) => command.run(&mut targets),
        Command::TradeOff(command) => command.run(),
        Command::World(worlds) => worlds.run(&mut targets),
        Command::WorldCase(case) => case.run(),
        Command::FilesCase(command) => command.run(),
        Command::ScaleCase(command) => command.run(),
    };
    nexsplat_cli::run_program(|| {
        result?;
        anyhow::ensure!(targets.missed == 0, "targets missed: {}", targets.missed);
        Ok(())
    })
}
