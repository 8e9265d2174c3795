use crate::{evaluation::Measures, history::History, report::Row};
use serde::Serialize;

/// What a run of `train` or `refine` came to. It is also their JSON.
#[derive(Serialize)]
pub struct Outcome {
    pub out: String,
    pub splats: usize,
    pub backend: String,
    pub device: String,
    pub model: &'static str,
    pub parameter: Option<f64>,
    pub look: &'static str,
    pub alpha_min: f32,
    pub min_transmittance: f32,
    pub steps: u64,
    pub seconds: f64,
    pub finished: bool,
    /// For a refinement: the scene as it came, with raised thresholds, and under the new model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub original: Option<Row>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thresholds_only: Option<Row>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Row>,
    pub after: Option<Measures>,
    #[serde(skip)]
    pub history: History,
    /// The same for people to read.
    #[serde(skip)]
    pub text: String,
}

impl Outcome {
    pub fn print(&self, json: bool) -> anyhow::Result<()> {
        let text = if json { &serde_json::to_string(self)? } else { &self.text };
        Ok(if text.is_empty() { Ok(()) } else { nexsplat_cli::print(text) }?)
    }
}
