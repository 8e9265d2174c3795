//! The frame rate of the real window while it moves, on a virtual screen.

use crate::{Targets, process::figure};
use anyhow::{Context, Result, ensure};
use std::{
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Command, Stdio},
};

#[derive(clap::Args)]
pub struct Viewer {
    scene: PathBuf,
}

impl Viewer {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -nolisten tcp -noreset -screen 0 1280x720x24".split(' ')).stdout(Stdio::piped());
        let mut server = server.spawn().context("Xvfb does not start")?;
        let number = server.stdout.take().and_then(|output| BufReader::new(output).lines().next()?.ok());
        let result = number.context("Xvfb has ended").and_then(|number| self.fly(&format!(":{number}"), targets));
        server.kill().and_then(|()| server.wait())?;
        result
    }

    fn fly(&self, display: &str, targets: &mut Targets) -> Result<()> {
        for options in
            ["--transmittance exponential", "--transmittance superlinear", "--no-panel", "--versus-model superlinear"]
        {
            let mut viewer = Command::new(std::env::current_exe()?.with_file_name("nexsplat"));
            viewer.arg("view").arg(&self.scene).args(["--benchmark", "--json"]).args(options.split(' '));
            let output = viewer.env("DISPLAY", display).env_remove("WAYLAND_DISPLAY").output()?;
            ensure!(output.status.success(), "the viewer failed: {}", String::from_utf8_lossy(&output.stderr));
            let figures = serde_json::from_slice(&output.stdout)?;
            println!("{options}: {figures}");
            // The target is for one picture, and a split traces two.
            if !options.starts_with("--versus") {
                targets.at_least("frames in the slowest second", figure(&figures, "slowest_second_fps"), 10.0);
            }
        }
        Ok(())
    }
}
