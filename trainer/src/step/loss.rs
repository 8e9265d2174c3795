//! The L1 + SSIM loss between two images on the device.

use crate::recipe::Weights;
use anyhow::Result;
use glam::Vec3;
use nexsplat_engine::{
    Gpu,
    internal::{
        Buffer, Commands, Download, Reduction,
        shaders::{self, Constants, LOSS_RUN, LossArgs},
    },
};
use nexsplat_scenes::Camera;
use serde::{Deserialize, Serialize};

/// One view to learn from.
#[derive(Clone, Copy)]
pub struct TrainingView<'a> {
    pub camera: Camera,
    pub background: [f32; 3],
    pub target: Target<'a>,
}

/// What a rendered image should look like: four floats for each pixel.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub image: &'a Buffer,
    pub size: [u32; 2],
    /// Whether the fourth channel is zero where a pixel is to be left out.
    pub masked: bool,
    /// The exposure that is applied to the rendered image before it is compared.
    pub exposure: Exposure,
}

impl<'a> Target<'a> {
    pub fn new(image: &'a Buffer, size: [u32; 2]) -> Self {
        Self { image, size, masked: false, exposure: Exposure::NEUTRAL }
    }
}

/// A gain and an offset for each channel.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Exposure {
    pub gain: [f32; 3],
    pub offset: [f32; 3],
}

impl Exposure {
    pub const NEUTRAL: Self = Self { gain: [1.0; 3], offset: [0.0; 3] };

    pub fn apply(&self, colour: Vec3) -> Vec3 {
        Vec3::from(self.gain) * colour + Vec3::from(self.offset)
    }

    pub fn undo(&self, colour: Vec3) -> Vec3 {
        (colour - Vec3::from(self.offset)) / Vec3::from(self.gain)
    }
}

/// Means over the channels of the pixels that are not masked.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scores {
    pub l1: f64,
    pub mse: f64,
    pub ssim: f64,
}

/// The PSNR of a mean squared error, capped at 100.
pub fn decibels(error: f64) -> f64 {
    -10.0 * error.max(1e-10).log10()
}

impl Scores {
    /// The PSNR in decibels, capped at 100.
    pub fn psnr(&self) -> f64 {
        decibels(self.mse)
    }

    pub fn loss(&self, weights: Weights) -> f64 {
        f64::from(1.0 - weights.ssim) * self.l1
            + f64::from(weights.ssim) * (1.0 - self.ssim)
            + f64::from(weights.mse) * self.mse
    }
}

/// The sums of absolute error, squared error, SSIM and weight, on their way to the host.
pub struct ScoreDownload(Download<[f32; 4]>);

impl ScoreDownload {
    pub fn scores(self) -> Result<Scores> {
        let [l1, mse, ssim, count] = self.0.value()?.map(f64::from);
        Ok(if count > 0.0 {
            Scores { l1: l1 / count, mse: mse / count, ssim: ssim / count }
        } else {
            Scores { ssim: 1.0, ..Scores::default() }
        })
    }
}

pub struct Loss {
    sum: Reduction,
    blurs: [Buffer; 2],
    totals: Buffer,
    gradient: Buffer,
}

impl Loss {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let buffer = || gpu.buffer("the loss", 0);
        Ok(Self { sum: Reduction::new(gpu)?, blurs: [buffer()?, buffer()?], totals: buffer()?, gradient: buffer()? })
    }

    /// Scores `image`, clamped to white.
    pub fn score(&mut self, commands: &mut Commands, image: &Buffer, target: Target) -> Result<ScoreDownload> {
        self.record(commands, image, target, None)
    }

    /// Scores `image`, and leaves the gradient of `Scores::loss` in `gradient`. An SSIM without weight is not worked out.
    pub fn differentiate(
        &mut self,
        commands: &mut Commands,
        image: &Buffer,
        target: Target,
        weights: Weights,
    ) -> Result<ScoreDownload> {
        self.record(commands, image, target, Some(weights))
    }

    /// The gradient of the loss by the image: four floats for each pixel.
    pub fn gradient(&self) -> &Buffer {
        &self.gradient
    }

    fn record(
        &mut self,
        commands: &mut Commands,
        image: &Buffer,
        target: Target,
        weights: Option<Weights>,
    ) -> Result<ScoreDownload> {
        let [width, height] = target.size.map(u64::from);
        let across = 3 * height * width.div_ceil(LOSS_RUN.into());
        let down = 3 * width * height.div_ceil(LOSS_RUN.into());
        assert!(image.size().min(target.image.size()) >= 16 * width * height);
        for buffer in &mut self.blurs {
            buffer.reserve(48 * width * height)?;
        }
        self.gradient.reserve(16 * width * height)?;
        self.totals.reserve(16 * (across + down))?;

        let Weights { ssim, mse } = weights.unwrap_or_default();
        let values = (3 * width * height) as f32;
        let arguments = LossArgs {
            image: image.address(),
            target: target.image.address(),
            gradient: self.gradient.address(),
            size: target.size,
            gain: target.exposure.gain,
            offset: target.exposure.offset,
            l1_weight: (1.0 - ssim) / values,
            ssim_weight: ssim / values,
            mse_weight: mse / values,
            masked: target.masked.into(),
            clamped: weights.is_none().into(),
            ..LossArgs::default()
        };
        if weights.is_some() && ssim == 0.0 {
            let runs = (width * height).div_ceil(LOSS_RUN.into());
            let stage = shaders::WITHOUT_SSIM;
            let constants = Constants { stage, ..Constants::default() };
            let totals = self.totals.address();
            commands.pass("loss").dispatch(&shaders::LOSS, constants, &LossArgs { totals, ..arguments }, runs)?;
            return Ok(ScoreDownload(self.sum.sum(commands, &self.totals, runs as usize)?));
        }

        let stages = [
            (shaders::MOMENTS_ACROSS, across),
            (shaders::SIMILARITY_DOWN, down),
            (shaders::PARTIALS_DOWN, down),
            (shaders::GRADIENT_ACROSS, across),
        ];
        // The first two stages give the scores, and the others the gradient.
        let needed = if weights.is_some() { 4 } else { 2 };
        for (index, (stage, invocations)) in stages.into_iter().take(needed).enumerate() {
            let source = self.blurs[(index + 1) % 2].address();
            let blurred = self.blurs[index % 2].address();
            let totals = self.totals.address() + 16 * across * (index as u64).min(1);
            let constants = Constants { stage, ..Constants::default() };
            let arguments = LossArgs { source, blurred, totals, ..arguments };
            commands.pass("loss").dispatch(&shaders::LOSS, constants, &arguments, invocations)?;
        }
        Ok(ScoreDownload(self.sum.sum(commands, &self.totals, (across + down) as usize)?))
    }
}
