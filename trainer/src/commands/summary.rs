//! The result of a run, for people and as JSON.

use super::{history::History, report::Report};
use crate::{recipe::Clock, views::Measures};
use nexsplat_engine::Renderer;
use nexsplat_scenes::files::json::shortest;
use serde::Serialize;
use std::path::Path;

/// The result of `train` or `refine`. It serialises to what `--json` prints.
#[derive(Serialize)]
pub struct Summary {
    pub out: String,
    pub splats: usize,
    pub backend: String,
    pub device: String,
    pub model: &'static str,
    pub parameter: Option<f64>,
    pub look: &'static str,
    pub alpha_min: f64,
    pub alpha_min_power: f64,
    pub min_transmittance: f64,
    pub steps: u64,
    pub seconds: f64,
    pub finished: bool,
    /// The number of splats in each level, under `--lod`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<usize>,
    /// The most splats that a test view of those levels had on the device.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resident_splats: Option<usize>,
    #[serde(flatten)]
    pub report: Option<Report>,
    pub after: Option<Measures>,
    #[serde(skip)]
    pub history: History,
    /// What is printed without `--json`.
    #[serde(skip)]
    pub text: String,
}

impl Summary {
    /// The summary of a run that has made these splats, with its measures still empty.
    pub fn of(result: &Renderer, clock: Clock, out: &Path) -> Self {
        let settings = result.settings();
        Self {
            out: out.display().to_string(),
            splats: result.scene().shown_splats(),
            backend: settings.backend.to_string(),
            device: result.gpu().name().to_owned(),
            model: settings.transmittance.model().name(),
            parameter: settings.transmittance.parameter(),
            look: settings.look.name(),
            steps: clock.steps,
            seconds: clock.seconds,
            finished: clock.spent >= 1.0,
            alpha_min: shortest(settings.alpha_min),
            alpha_min_power: shortest(settings.alpha_min_power),
            min_transmittance: shortest(settings.min_transmittance),
            levels: Vec::new(),
            resident_splats: None,
            report: None,
            after: None,
            history: History::default(),
            text: String::new(),
        }
    }

    /// `against` says what the report's views are.
    pub fn with_report(self, report: Report, against: &str) -> Self {
        report.warn_if_pointless();
        Self { text: self.text + &report.text(against), after: Some(report.after), report: Some(report), ..self }
    }

    pub fn print(&self, json: bool) -> anyhow::Result<()> {
        let text = if json { &serde_json::to_string(self)? } else { &self.text };
        if !text.is_empty() {
            nexsplat_cli::print(text)?;
        }
        Ok(())
    }
}
