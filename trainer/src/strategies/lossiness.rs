//! Choosing a model and thresholds for a quality. One number, the lossiness, runs from 0 for the exact picture to 1 for
//! the fastest, and sets all of them that the user has left open.

use crate::{
    recipe::{ALPHA_MIN_POWER, Quality},
    views::{Fidelity, Pictures},
};
use anyhow::Result;
use nexsplat_cli::tell;
use nexsplat_engine::{Backend, Renderer, Settings};
use nexsplat_scenes::{Look, Model, Transmittance};

/// The steps of the bisection for a lossiness. Its range costs about 30 dB, so seven find it to a quarter of one.
pub const HALVINGS: u32 = 7;

/// A threshold that rises by even factors with the lossiness, from the default `alpha_min` up to `most`.
fn rising(most: f64, lossiness: f64) -> f32 {
    let least = f64::from(Settings::default().alpha_min);
    let value = least * (most / least).powf(lossiness);
    // Two digits, for people to read.
    if lossiness == 0.0 { least as f32 } else { format!("{value:.1e}").parse().unwrap_or(value as f32) }
}

/// The same settings with only the thresholds raised, up to 0.3, where pictures have fallen apart. Ending rays sooner
/// costs less at first than skipping faint hits, so `min_transmittance` rises sooner.
pub fn raised_thresholds(mut settings: Settings, lossiness: f64) -> Settings {
    settings.alpha_min = rising(0.3, lossiness).max(settings.alpha_min).min(settings.alpha_max);
    settings.min_transmittance = rising(0.3, lossiness.powf(0.75)).max(settings.min_transmittance);
    settings
}

/// The greatest lossiness that is good enough, or else 0.
pub fn most_lossiness(halvings: u32, mut is_good: impl FnMut(f64) -> Result<bool>) -> Result<f64> {
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        if is_good(middle)? {
            low = middle;
        } else {
            high = middle;
        }
    }
    Ok(low)
}

/// How true the original's splats are if they are shown in another look than that of its pictures. `None` in the same.
pub fn fidelity_in_look(original: &Renderer, look: Look, pictures: &Pictures) -> Result<Option<Fidelity>> {
    let mut settings = original.settings();
    if settings.look == look {
        return Ok(None);
    }
    settings.look = look;
    settings.backend = Backend::Tiles;
    settings.structure = None;
    pictures.fidelity(&mut original.twin(settings)?).map(Some)
}

impl Quality {
    /// The same quality, unless a change of look leaves no more than `most` decibels within reach.
    pub fn within(self, most: f64) -> Self {
        if most < self.decibels {
            tell!("note: the scene itself differs so much between the two looks that this aims at {most:.1} dB");
        }
        Self { decibels: self.decibels.min(most), ..self }
    }

    /// Sets a renderer to the greatest lossiness whose pictures are good enough, and returns that.
    pub fn search(
        &self,
        renderer: &mut Renderer,
        pictures: &Pictures,
        is_good: impl Fn(Fidelity) -> bool,
    ) -> Result<f64> {
        let lossiness = most_lossiness(HALVINGS, |lossiness| {
            renderer.set_settings(self.at(lossiness, renderer.settings())?)?;
            Ok(is_good(pictures.fidelity(renderer)?))
        })?;
        renderer.set_settings(self.at(lossiness, renderer.settings())?)?;
        Ok(lossiness)
    }

    /// `settings`, with the model and thresholds that are left to choose taken from `other`.
    pub fn taken_from(&self, other: Settings, mut settings: Settings) -> Settings {
        if self.model {
            settings.transmittance = other.transmittance;
        }
        if self.alpha_min {
            settings.alpha_min = other.alpha_min;
            settings.alpha_min_power = other.alpha_min_power;
        }
        if self.min_transmittance {
            settings.min_transmittance = other.min_transmittance;
        }
        settings
    }

    /// `settings`, with the model and thresholds that are left to choose set for this lossiness.
    pub fn at(&self, lossiness: f64, mut settings: Settings) -> Result<Settings> {
        if self.model {
            // Blended runs from exponential to linear, and quadratic goes on from there. Error grows with the share
            // of linear, so it rises by even factors, from 0.005 to 2.
            let linear_share = 2.0 * 400.0_f64.powf(lossiness - 1.0) - 0.005;
            let (model, value) = if linear_share < 1.0 {
                (Model::Blended, 1.0 - linear_share)
            } else {
                (Model::Quadratic, linear_share - 1.0)
            };
            settings.transmittance = Transmittance::new(model, Some((1e3 * value).round().min(1e3) / 1e3))?;
        }
        if self.alpha_min {
            settings.alpha_min = rising(0.3, lossiness).min(settings.alpha_max);
            settings.alpha_min_power = if lossiness > 0.0 { ALPHA_MIN_POWER } else { 0.0 };
        }
        if self.min_transmittance {
            // A ray that saturates ends by itself, and leaves no light to the background.
            let saturates = self.model || settings.transmittance != Transmittance::EXPONENTIAL;
            settings.min_transmittance = rising(if saturates { 0.02 } else { 0.3 }, lossiness);
        }
        Ok(settings)
    }
}
