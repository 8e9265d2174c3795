//! Frames and refinement of a place, beside the programs of an earlier commit.

use crate::{
    process::{beside_this, figure, report_of},
    targets::Targets,
};
use anyhow::Result;
use std::{
    path::{Path, PathBuf},
    process::Command,
};

#[derive(clap::Args)]
pub struct Baseline {
    /// The place whose frames are timed
    rendered: PathBuf,
    /// The place that is refined
    refined: PathBuf,
    /// Views from inside them
    cameras: PathBuf,
    /// The folder of the earlier programs
    #[arg(long, env = "NEXSPLAT_BASELINE")]
    programs: PathBuf,
    /// The time of each refinement
    #[arg(long, default_value_t = 60)]
    seconds: u32,
}

impl Baseline {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        // Each side has its own default k.
        for (backend, k, turns, target) in [("tiles", ["16", "24"], 4, 2.0), ("ray-query", ["32", "32"], 1, 1.3)] {
            let [earlier, ours] = in_turns(&self.programs, "nexsplat", turns, |side, command| {
                command.arg("bench").arg(&self.rendered).arg("--cameras").arg(&self.cameras);
                command.args(["--transmittance", "superlinear", "--structure", "boxes", "--backend", backend]);
                let result = &report_of(command.args(["--k", k[side]]))?["results"][0];
                Ok(figure(result, "frame_ms"))
            })?;
            println!("{backend}: {earlier:.0} ms a frame before, {ours:.0} now");
            targets.at_least(&format!("{backend}, times the earlier frame rate"), earlier / ours, target);
        }
        let folder = tempfile::tempdir()?;
        let [earlier, ours] = in_turns(&self.programs, "trainer", 2, |_, command| {
            command.arg("refine").arg(&self.refined).arg("--cameras").arg(&self.cameras);
            command.args(["--transmittance", "quadratic", "--c", "0.5", "--downscale", "2"]);
            command.arg("--seconds").arg(self.seconds.to_string()).arg("--out").arg(folder.path().join("refined.ply"));
            let report = report_of(command)?;
            std::fs::remove_file(folder.path().join("refined.ply"))?;
            Ok(figure(&report, "steps"))
        })?;
        println!("refining for {} s: {earlier:.0} steps before, {ours:.0} now", self.seconds);
        targets.at_least("times the earlier steps", ours / earlier, 2.0);
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct PlainBaseline {
    /// A scene without levels of detail
    scene: PathBuf,
    cameras: PathBuf,
    /// The folder of the earlier programs
    #[arg(long, env = "NEXSPLAT_BASELINE")]
    programs: PathBuf,
}

impl PlainBaseline {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        for (backend, k) in [("tiles", "24"), ("ray-query", "32")] {
            let [earlier, ours] = in_turns(&self.programs, "nexsplat", 5, |_, command| {
                command.arg("bench").arg(&self.scene).arg("--cameras").arg(&self.cameras);
                command.args([
                    "--transmittance",
                    "superlinear",
                    "--structure",
                    "boxes",
                    "--backend",
                    backend,
                    "--k",
                    k,
                ]);
                Ok(figure(&report_of(command)?["results"][0], "frame_ms"))
            })?;
            println!("{backend}: {earlier:.1} ms a frame before, {ours:.1} now");
            targets.at_most(&format!("{backend}, times the earlier time"), ours / earlier, 1.0);
        }
        Ok(())
    }
}

/// The mean figure of the earlier program and of ours, which take turns.
fn in_turns(
    earlier: &Path,
    program: &str,
    turns: u32,
    run: impl Fn(usize, &mut Command) -> Result<f64>,
) -> Result<[f64; 2]> {
    let mut means = [0.0; 2];
    for _ in 0..turns {
        means[0] += run(0, &mut Command::new(earlier.join(program)))? / f64::from(turns);
        means[1] += run(1, &mut beside_this(program)?)? / f64::from(turns);
    }
    Ok(means)
}
