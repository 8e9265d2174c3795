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
    /// It is a refined place, which is walked through under its own model alone
    #[arg(long)]
    place: bool,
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
        let view = |options: &str| {
            let mut viewer = beside_this("nexsplat")?;
            viewer.arg("view").arg(&self.scene).arg("--benchmark").args(options.split_whitespace());
            report_of(viewer.env("DISPLAY", display).env_remove("WAYLAND_DISPLAY"))
                .inspect(|figures| println!("{options}: {figures}"))
        };
        if self.place {
            let figures = view("")?;
            targets.at_least("frames a second", figure(&figures, "fps"), 15.0);
            targets.at_least("rows that are traced", figures["internal"][1].as_f64().unwrap_or(f64::NAN), 288.0);
            return Ok(());
        }
        for options in
            ["--transmittance exponential", "--transmittance superlinear", "--no-panel", "--versus-model superlinear"]
        {
            targets.at_least("frames in the slowest second", figure(&view(options)?, "slowest_second_fps"), 10.0);
        }
        Ok(())
    }
}
