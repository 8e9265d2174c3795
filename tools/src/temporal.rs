//! The options of the moving picture.

use anyhow::{Result, ensure};
use nexsplat_engine::internal::Motion;

#[derive(clap::Args, Clone, Copy)]
pub struct TemporalSwitch {
    /// Let each frame also use the samples of earlier ones [default: in `view`, and for a --video of one sample]
    #[arg(long, overrides_with = "no_temporal")]
    temporal: bool,
    /// Make each frame from its own rays alone
    #[arg(long)]
    no_temporal: bool,
}

impl TemporalSwitch {
    pub fn is_on(self, by_default: bool) -> bool {
        self.temporal || (by_default && !self.no_temporal)
    }
}

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "The moving picture")]
pub struct TemporalArgs {
    #[command(flatten)]
    pub switch: TemporalSwitch,
    /// With --temporal, the new rays for each pixel of a frame, from 1/16 to 1 [default: 1]
    #[arg(id = "new_rays", long = "rays", value_name = "F", allow_negative_numbers = true, value_parser = parse_rays)]
    rays: Option<f64>,
}

fn parse_rays(text: &str) -> Result<f64, &'static str> {
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let rays = numerator.parse::<f64>().and_then(|numerator| Ok(numerator / denominator.parse::<f64>()?));
    rays.ok().filter(|rays| Motion::RAYS.contains(rays)).ok_or("expected a number from 1/16 to 1, such as 0.25 or 1/4")
}

impl TemporalArgs {
    /// How the first frame is made, or `None` if frames are to stand alone.
    pub fn motion(self, by_default: bool) -> Result<Option<Motion>> {
        let temporal = self.switch.is_on(by_default);
        ensure!(temporal || self.rays.is_none(), "--rays needs the samples of earlier frames\n  add --temporal");
        Ok(temporal.then_some(Motion { number: 0, rays: self.rays.unwrap_or(1.0), temporal }))
    }
}
