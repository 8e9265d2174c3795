use crate::{evaluation::Measures, history::History};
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
    pub steps: u64,
    pub seconds: f64,
    pub finished: bool,
    /// For a refinement: the scene under its own model, and under the new one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub original: Option<Measures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Measures>,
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
