//! Measuring a scene against targets.

use crate::{learner::TrainingView, loss::Loss};
use anyhow::Result;
use nexsplat_engine::{Frame, Renderer};
use nexsplat_scenes::dataset::Photo;
use serde::{Deserialize, Serialize};
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Measures {
    pub psnr: f64,
    pub ssim: f64,
    pub mse: f64,
    pub overdraw: f64,
    pub covered_overdraw: f64,
    pub frame_ms: f64,
    pub fps: f64,
    /// Of the view with the lowest.
    #[serde(default)]
    pub worst_psnr: f64,
}

impl Measures {
    pub const HEADINGS: &str = " PSNR dB  worst    SSIM       MSE  overdraw  covered  frame ms       fps";

    pub fn mean(views: &[Self]) -> Self {
        let mean = |measure: fn(&Self) -> f64| views.iter().map(measure).sum::<f64>() / views.len().max(1) as f64;
        let frame_ms = mean(|view| view.frame_ms);
        Self {
            psnr: mean(|view| view.psnr),
            ssim: mean(|view| view.ssim),
            mse: mean(|view| view.mse),
            overdraw: mean(|view| view.overdraw),
            covered_overdraw: mean(|view| view.covered_overdraw),
            frame_ms,
            fps: 1e3 / frame_ms,
            worst_psnr: views.iter().map(|view| view.psnr).fold(100.0, f64::min),
        }
    }

    pub fn with_frame_ms(self, frame_ms: f64) -> Self {
        Self { frame_ms, fps: 1e3 / frame_ms, ..self }
    }
}

impl std::fmt::Display for Measures {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { psnr, ssim, mse, overdraw, covered_overdraw, frame_ms, fps, worst_psnr } = self;
        write!(
            f,
            "{psnr:8.2} {worst_psnr:6.2} {ssim:7.4} {mse:9.6} {overdraw:9.2} {covered_overdraw:8.2} {frame_ms:9.1} {fps:9.1}"
        )
    }
}

/// Measures one renderer, view after view.
pub struct Evaluator<'a> {
    renderer: &'a mut Renderer,
    loss: Loss,
    warm: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(renderer: &'a mut Renderer) -> Result<Self> {
        Ok(Self { loss: Loss::new(renderer.gpu())?, renderer, warm: false })
    }

    /// The object is where `photo` is not transparent or, without one that has alpha, where rays hit something.
    pub fn measure(&mut self, view: &TrainingView, photo: Option<&Photo>) -> Result<(Measures, Frame)> {
        // The first frame compiles pipelines and builds the structure.
        if !std::mem::replace(&mut self.warm, true) {
            self.renderer.draw(&view.camera, view.background)?;
        }
        let (gpu, started) = (self.renderer.gpu().clone(), Instant::now());
        let frame = self.renderer.draw(&view.camera, view.background)?;
        let frame_ms = 1e3 * started.elapsed().as_secs_f64();
        let scores = gpu.run(|commands| self.loss.score(commands, frame.image(), view.target))?.scores()?;
        let frame = frame.read(&gpu)?;

        let photo = photo.filter(|photo| photo.has_alpha);
        let covered = frame
            .overdraw
            .iter()
            .enumerate()
            .filter(|&(pixel, &hits)| photo.map_or(hits > 0, |photo| photo.pixels[pixel][3] > 0));
        let (hits, pixels) =
            covered.fold((0.0, 0.0_f64), |(sum, count), (_, &hits)| (sum + f64::from(hits), count + 1.0));
        let measures = Measures {
            psnr: scores.psnr(),
            ssim: scores.ssim,
            mse: scores.mse,
            overdraw: frame.mean_overdraw(),
            covered_overdraw: hits / pixels.max(1.0),
            frame_ms,
            fps: 1e3 / frame_ms,
            worst_psnr: scores.psnr(),
        };
        Ok((measures, frame))
    }
}

/// The mean measures on a teacher's unseen views.
pub fn evaluate(renderer: &mut Renderer, teacher: &mut dyn crate::teachers::Teacher) -> Result<Measures> {
    let mut evaluator = Evaluator::new(renderer)?;
    let mut views = Vec::new();
    for index in 0..teacher.test_views() {
        let (view, photo) = teacher.test_view(index)?;
        views.push(evaluator.measure(&view, photo.as_deref())?.0);
    }
    Ok(Measures::mean(&views))
}
