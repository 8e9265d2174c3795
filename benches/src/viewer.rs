//! The frame rate of the real window while it moves, on a virtual screen.

use crate::{
    process::{beside_this, figure, report_of},
    targets::Targets,
};
use anyhow::{Context, Result};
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
            let mut viewer = beside_this("nexsplat")?;
            viewer.arg("view").arg(&self.scene).arg("--benchmark").args(options.split(' '));
            let figures = report_of(viewer.env("DISPLAY", display).env_remove("WAYLAND_DISPLAY"))?;
            println!("{options}: {figures}");
            targets.at_least("frames in the slowest second", figure(&figures, "slowest_second_fps"), 10.0);
        }
        Ok(())
    }
}
