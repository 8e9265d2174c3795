//! The options that choose a transmittance model.

use anyhow::{Result, bail};
use nexsplat_scenes::{Scene, Transmittance};

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// exponential, linear, quadratic, blended, vicini, power-law, superlinear or sublinear
    #[arg(long, value_name = "MODEL")]
    pub transmittance: Option<Transmittance>,
    /// The quadratic model's parameter, at least -0.5 [default: 0.5]
    #[arg(long, allow_hyphen_values = true)]
    pub c: Option<f64>,
    /// The blended and vicini models' parameter, from 0 to 1 [default: 0.5]
    #[arg(long, allow_hyphen_values = true)]
    pub gamma: Option<f64>,
    /// The power-law model's parameter [default: 2]
    #[arg(long, allow_hyphen_values = true)]
    pub v: Option<f64>,
}

impl ModelArgs {
    pub fn is_given(&self) -> bool {
        self.transmittance.is_some() || self.c.or(self.gamma).or(self.v).is_some()
    }

    /// The model that the options ask for, with `default` for what they leave out.
    pub fn resolve(&self, default: Transmittance) -> Result<Transmittance> {
        let mut chosen = self.transmittance.unwrap_or(default);
        let model = chosen.model();
        for (flag, value, owner) in
            [("c", self.c, "quadratic"), ("gamma", self.gamma, "blended"), ("v", self.v, "power-law")]
        {
            if value.is_none() {
                continue;
            }
            if model.parameter_name() != Some(flag) {
                bail!(
                    "--{flag} is not a parameter of the {} model\n  leave it out, or use --transmittance {owner}",
                    model.name()
                );
            }
            chosen = Transmittance::new(model, value)?;
        }
        Ok(chosen)
    }

    /// The model for showing `scene`: by default the one that it records, else exponential.
    pub fn for_scene(&self, scene: &Scene) -> Result<Transmittance> {
        self.resolve(scene.transmittance().unwrap_or(Transmittance::EXPONENTIAL))
    }
}
