//! The options that say how fine the levels are that `--level auto` chooses.

use crate::{subject::Subject, tell};
use anyhow::Result;
use nexsplat_engine::{Gpu, Renderer, Settings};
use std::ops::RangeInclusive;

#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Levels of detail")]
pub struct DetailArgs {
    /// Choose levels as for a picture of this many times the height [default: 1, and 2 for a still of four samples or more]
    #[arg(long, value_name = "F", allow_negative_numbers = true, value_parser = parse_detail)]
    pub detail: Option<f64>,
    /// The most splats on the device [default: as many as half of its free memory holds]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_budget)]
    pub splat_budget: Option<usize>,
}

const DETAILS: RangeInclusive<f64> = 1e-6..=1e6;

fn parse_detail(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|factor| DETAILS.contains(factor)).ok_or("expected a factor from 1e-6 to 1e6")
}

fn parse_budget(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&splats| splats > 0).ok_or("expected a whole number above 0, such as 3000000")
}

/// The detail of a still by default. Its samples resolve what one ray for each pixel would only show as noise.
pub const DETAIL_AT_REST: f64 = 2.0;
/// The fewest samples that resolve it.
const SAMPLES_AT_REST: u32 = 4;

impl DetailArgs {
    /// The factor by which a still of so many samples has more detail than a moving picture.
    pub fn factor_at_rest(&self, samples: u32) -> f64 {
        if self.detail.is_none() && samples >= SAMPLES_AT_REST { DETAIL_AT_REST } else { 1.0 }
    }

    pub fn renderer(&self, gpu: &Gpu, subject: &Subject, settings: Settings) -> Result<Renderer> {
        let mut renderer = subject.renderer(gpu, settings, self.splat_budget)?;
        renderer.scene_mut().detail = self.detail.unwrap_or(1.0);
        Ok(renderer)
    }
}

/// Warns if even the coarsest levels had more splats than the budget.
pub fn warn_if_thinned(renderer: &Renderer) {
    let residency = renderer.scene().residency();
    if residency.has_thinned {
        tell!(
            "warning: a budget of {} splats is too small for the coarsest levels in view, so the farthest blocks were \
             thinned out; a larger --splat-budget gives a truer picture",
            residency.budget
        );
    }
}
