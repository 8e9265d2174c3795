//! What each overdraw cost buys: a refinement for each, with the same number of steps.

use crate::process::{beside_this, figure, report_of};
use anyhow::Result;
use nexsplat_cli::plot::{self, Curve, PALETTE, Panel};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct TradeOff {
    scene: PathBuf,
    /// The plot, as SVG
    out: PathBuf,
    #[arg(long, default_value_t = 800)]
    iterations: u64,
    #[arg(long, value_delimiter = ',', default_value = "0,0.0005,0.002,0.005")]
    costs: Vec<f64>,
}

impl TradeOff {
    pub fn run(self) -> Result<()> {
        let folder = tempfile::tempdir()?;
        let mut curves = Vec::new();
        for (cost, colour) in self.costs.iter().zip(PALETTE.into_iter().cycle()) {
            let mut trainer = beside_this("trainer")?;
            trainer.args(["refine", "--c", "0.5"]).arg(&self.scene).arg("--out").arg(folder.path().join("refined.ply"));
            trainer.args(format!("--iterations {} --overdraw-cost {cost}", self.iterations).split(' '));
            let report = report_of(&mut trainer)?;
            let saving = figure(&report["original"], "overdraw") / figure(&report["after"], "overdraw");
            let psnr = figure(&report["after"], "psnr");
            println!("cost {cost}: {psnr:.2} dB, {saving:.2}x less overdraw");
            curves.push(Curve { dotted: true, ..Curve::line(&format!("cost {cost}"), colour, [(saving, psnr)]) });
        }
        let line = Curve::line("", [170; 3], curves.iter().map(|curve| curve.points[0]));
        curves.insert(0, line);
        let axes = ["times less overdraw", "PSNR against the original, dB"];
        plot::save(&self.out, &[Panel { title: "Quality against overdraw".to_owned(), axes, curves }], 1)
    }
}
