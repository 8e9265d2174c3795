//! `--quality`: the fastest scene within a PSNR of the original.
//!
//! One number, the haste, runs from 0 for the exact picture to 1 for the fastest. It sets the model and thresholds that
//! the user has left open, and follows the PSNR of some views while the scene is trained.

use crate::{teachers::Pictures, timing::frame_times};
use anyhow::Result;
use nexsplat_cli::tell;
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{Camera, Model, Transmittance};
use serde::{Deserialize, Serialize};

pub const VALIDATION_VIEWS: u64 = 40;
/// Halvings in a search for a haste.
const HALVINGS: u32 = 7;
/// The decibels that the whole range of the haste costs, about.
const SLOPE: f64 = 30.0;
/// The decibels that training is expected to win back, and that are kept in hand for other views.
const GAIN: f64 = 3.0;
const MARGIN: f64 = 0.1;
/// The decibels that a run may lack at its start. They shrink to none at its end.
const LEEWAY: f64 = 2.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Quality {
    pub decibels: f64,
    /// What is left to choose.
    pub model: bool,
    pub alpha_min: bool,
    pub min_transmittance: bool,
}

/// From the default up to `most`, by even factors.
fn rising(most: f64, haste: f64) -> f32 {
    let least = f64::from(Settings::default().alpha_min);
    let value = least * (most / least).powf(haste);
    // Two digits, for people to read.
    if haste == 0.0 { least as f32 } else { format!("{value:.1e}").parse().unwrap_or(value as f32) }
}

/// The same scene with only its thresholds raised.
pub fn raised_thresholds(mut settings: Settings, haste: f64) -> Settings {
    settings.alpha_min = rising(0.3, haste).max(settings.alpha_min).min(settings.alpha_max);
    settings.min_transmittance = rising(0.3, haste.powf(0.75)).max(settings.min_transmittance);
    settings
}

/// The greatest haste that is good enough, or else 0.
pub fn most_haste(halvings: u32, mut is_good: impl FnMut(f64) -> Result<bool>) -> Result<f64> {
    let [mut low, mut high] = [0.0, 1.0];
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        *if is_good(middle)? { &mut low } else { &mut high } = middle;
    }
    Ok(low)
}

impl Quality {
    /// `settings` with all that is left to choose.
    fn at(&self, haste: f64, mut settings: Settings) -> Result<Settings> {
        if self.model {
            // Blended runs from exponential to linear, and quadratic goes on from there.
            let linear_share = 2.0 * 400.0_f64.powf(haste - 1.0) - 0.005;
            let (model, value) = if linear_share < 1.0 {
                (Model::Blended, 1.0 - linear_share)
            } else {
                (Model::Quadratic, linear_share - 1.0)
            };
            settings.transmittance = Transmittance::new(model, Some((1e3 * value).round().min(1e3) / 1e3))?;
        }
        if self.alpha_min {
            settings.alpha_min = rising(0.15, haste).min(settings.alpha_max);
        }
        if self.min_transmittance {
            // A ray that saturates ends by itself, and leaves no light to the background.
            let saturates = self.model || settings.transmittance != Transmittance::EXPONENTIAL;
            settings.min_transmittance = rising(if saturates { 0.02 } else { 0.3 }, haste);
        }
        Ok(settings)
    }
}

/// Keeps a run at its quality.
pub struct Governor {
    pub quality: Quality,
    /// Of the original.
    pub pictures: Pictures,
    pub original: Renderer,
    pub timed_views: Vec<Camera>,
    /// Whether the result must have fewer splats than the original.
    pub reduces: bool,
}

impl Governor {
    /// About how long `settle` takes, if a timed frame of the original takes this long.
    pub fn seconds_to_settle(frame_seconds: f64) -> f64 {
        180.0 * frame_seconds
    }

    fn psnr_at(&self, renderer: &mut Renderer, haste: f64) -> Result<f64> {
        renderer.set_settings(self.quality.at(haste, renderer.settings())?)?;
        self.pictures.psnr(renderer)
    }

    fn search(&self, renderer: &mut Renderer, decibels: f64) -> Result<f64> {
        let haste = most_haste(HALVINGS, |haste| Ok(self.psnr_at(renderer, haste)? >= decibels))?;
        Ok(renderer.set_settings(self.quality.at(haste, renderer.settings())?).map(|()| haste)?)
    }

    /// Sets the renderer to a new haste, after this share of the budget, and returns it.
    pub fn steer(&self, renderer: &mut Renderer, haste: Option<f64>, spent: f64) -> Result<f64> {
        let Some(haste) = haste else { return self.search(renderer, self.quality.decibels - GAIN) };
        let excess = self.psnr_at(renderer, haste)? - (self.quality.decibels - LEEWAY * (1.0 - spent).powi(2));
        let haste = (haste + (excess / SLOPE).clamp(-0.05, 0.05)).clamp(0.0, 1.0);
        Ok(renderer.set_settings(self.quality.at(haste, renderer.settings())?).map(|()| haste)?)
    }

    /// Sets the trained scene to the quality, or replaces it by the original if raising its thresholds does better.
    pub fn settle(&mut self, renderer: &mut Renderer) -> Result<()> {
        let (Quality { decibels, .. }, goal) = (self.quality, self.quality.decibels + MARGIN);
        self.search(renderer, goal)?;
        let mut reached = self.pictures.psnr(renderer)?;
        if let Some((mut rival, psnr)) = self.untrained(renderer.settings(), goal)? {
            let times = frame_times(&mut [renderer, &mut rival], &self.timed_views, 4.0)?;
            if (psnr >= decibels && times[1] < times[0]) || (reached < decibels && psnr > reached) {
                tell!("in this time training has not beaten the original with raised thresholds, so that is kept");
                (*renderer, reached) = (rival, psnr);
            }
        }
        if reached < decibels {
            tell!(
                "warning: the closest scene has {reached:.1} dB, short of --quality {decibels}, and is kept\n  \
                 give more --seconds or --splats, or leave the model and the thresholds open"
            );
        }
        Ok(())
    }

    /// The original with the highest thresholds that give this PSNR, and its PSNR. `None` if another model, or
    /// fewer splats, are asked for.
    fn untrained(&mut self, given: Settings, goal: f64) -> Result<Option<(Renderer, f64)>> {
        let own = self.original.settings();
        if self.reduces || (!self.quality.model && given.transmittance != own.transmittance) {
            return Ok(None);
        }
        let mut rival = self.original.twin(own)?;
        let mut psnr_at = |haste| {
            let (raised, mut settings) = (raised_thresholds(own, haste), given.with_transmittance(own.transmittance));
            settings.alpha_min = if self.quality.alpha_min { raised.alpha_min } else { given.alpha_min };
            settings.min_transmittance = if self.quality.min_transmittance { raised } else { given }.min_transmittance;
            rival.set_settings(settings)?;
            self.pictures.psnr(&mut rival)
        };
        let haste = most_haste(HALVINGS, |haste| Ok(psnr_at(haste)? >= goal))?;
        let psnr = psnr_at(haste)?;
        Ok(Some((rival, psnr)))
    }
}
