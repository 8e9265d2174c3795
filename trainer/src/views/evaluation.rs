//! Measuring a scene against targets.

use super::{Fidelity, Still, ViewSource, load_levels};
use crate::step::{Loss, Scores, TrainingView};
use anyhow::Result;
use nexsplat_engine::{Frame, Renderer, internal::FrameRequest};
use nexsplat_scenes::datasets::Photo;
use serde::{Deserialize, Serialize};
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Measures {
    pub psnr: f64,
    /// The PSNR after fitting a gain and an offset for each channel. Results of earlier releases lack it.
    #[serde(default)]
    pub psnr_matched: Option<f64>,
    pub ssim: f64,
    pub mse: f64,
    pub overdraw: f64,
    /// The mean overdraw of only the pixels that show the object.
    pub covered_overdraw: f64,
    pub frame_ms: f64,
    pub fps: f64,
    /// The lowest PSNR of any view.
    #[serde(default)]
    pub worst_psnr: f64,
    /// The lowest PSNR of any square of a ninth of a view's height.
    #[serde(default)]
    pub worst_patch_psnr: f64,
}

impl Measures {
    pub const HEADINGS: &str = " PSNR dB matched  worst    SSIM       MSE  overdraw  covered  frame ms       fps";

    pub fn mean(views: &[Self]) -> Self {
        let mean = |measure: fn(&Self) -> f64| views.iter().map(measure).sum::<f64>() / views.len().max(1) as f64;
        let frame_ms = mean(|view| view.frame_ms);
        Self {
            psnr: mean(|view| view.psnr),
            psnr_matched: views.iter().map(|view| Some(view.psnr_matched? / views.len() as f64)).sum(),
            ssim: mean(|view| view.ssim),
            mse: mean(|view| view.mse),
            overdraw: mean(|view| view.overdraw),
            covered_overdraw: mean(|view| view.covered_overdraw),
            frame_ms,
            fps: 1e3 / frame_ms,
            worst_psnr: views.iter().map(|view| view.psnr).fold(100.0, f64::min),
            worst_patch_psnr: views.iter().map(|view| view.worst_patch_psnr).fold(100.0, f64::min),
        }
    }

    pub fn with_frame_ms(self, frame_ms: f64) -> Self {
        Self { frame_ms, fps: 1e3 / frame_ms, ..self }
    }
}

impl std::fmt::Display for Measures {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { psnr, psnr_matched, ssim, mse, overdraw, covered_overdraw, frame_ms, fps, worst_psnr, .. } = self;
        let matched = psnr_matched.unwrap_or(f64::NAN);
        write!(
            f,
            "{psnr:8.2} {matched:7.2} {worst_psnr:6.2} {ssim:7.4} {mse:9.6} {overdraw:9.2} {covered_overdraw:8.2} {frame_ms:9.1} {fps:9.1}"
        )
    }
}

/// Measures one renderer, view after view.
pub struct Evaluator<'a> {
    renderer: &'a mut Renderer,
    loss: Loss,
    still: Still,
    warm: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(renderer: &'a mut Renderer) -> Result<Self> {
        Ok(Self { loss: Loss::new(renderer.gpu())?, renderer, still: Still::ONE_RAY, warm: false })
    }

    /// Renders and scores one view. For `covered_overdraw`, the object is where `photo` is not transparent or, without
    /// a photo that has alpha, where rays hit something.
    pub fn measure(&mut self, view: &TrainingView, photo: Option<&Photo>) -> Result<(Measures, Frame)> {
        let gpu = self.renderer.gpu().clone();
        let (frame, frame_ms) = self.render(view)?;
        let image = gpu.buffer_with("a picture", &frame.colour)?;
        let scores = gpu.run(|commands| self.loss.score(commands, &image, view.target))?.scores()?;
        let target = gpu.read(view.target.image, 0, view.camera.pixels())?;

        let measures = Measures {
            psnr: scores.psnr(),
            psnr_matched: Some(
                Scores { mse: matched_error(&frame.colour, &target, view.target.masked), ..scores }.psnr(),
            ),
            ssim: scores.ssim,
            mse: scores.mse,
            overdraw: frame.mean_overdraw(),
            covered_overdraw: covered_overdraw(&frame, photo),
            frame_ms,
            fps: 1e3 / frame_ms,
            worst_psnr: scores.psnr(),
            worst_patch_psnr: Fidelity::of(&frame.colour, &target, frame.width as usize, view.target.masked)
                .worst_patch,
        };
        Ok((measures, frame))
    }

    /// The picture, and the milliseconds that it took if it is a single frame.
    fn render(&mut self, view: &TrainingView) -> Result<(Frame, f64)> {
        if self.still != Still::ONE_RAY {
            return Ok((self.still.take(self.renderer, &view.camera, view.background)?, f64::NAN));
        }
        load_levels(self.renderer, &view.camera)?;
        self.renderer.build()?;
        let request = FrameRequest::new(&view.camera, view.background);
        // The first frame compiles pipelines.
        if !self.warm {
            self.warm = true;
            self.renderer.draw(&request)?;
        }
        let started = Instant::now();
        let frame = self.renderer.draw(&request)?;
        let frame_ms = 1e3 * started.elapsed().as_secs_f64();
        Ok((frame.read(self.renderer.gpu())?, frame_ms))
    }
}

fn covered_overdraw(frame: &Frame, photo: Option<&Photo>) -> f64 {
    let photo = photo.filter(|photo| photo.has_alpha);
    let mut sum = 0.0;
    let mut covered = 0.0_f64;
    for (pixel, &hits) in frame.overdraw.iter().enumerate() {
        if photo.map_or(hits > 0, |photo| photo.pixels[pixel][3] > 0) {
            sum += f64::from(hits);
            covered += 1.0;
        }
    }
    sum / covered.max(1.0)
}

/// The mean squared error that is left after the best gain and offset for each channel of the clamped image.
fn matched_error(image: &[[f32; 4]], target: &[[f32; 4]], masked: bool) -> f64 {
    let of_channel = |channel: usize| {
        let pairs = image.iter().zip(target).filter(|(_, target)| !masked || target[3] > 0.0);
        let pairs = pairs.map(|(x, y)| [x[channel], y[channel]].map(|value| f64::from(value.clamp(0.0, 1.0))));
        let count = pairs.clone().count().max(1) as f64;
        let mean = |value: &dyn Fn([f64; 2]) -> f64| pairs.clone().map(value).sum::<f64>() / count;
        let usual_x = mean(&|[x, _]| x);
        let usual_y = mean(&|[_, y]| y);
        let gain = mean(&|[x, y]| (x - usual_x) * (y - usual_y)) / mean(&|[x, _]| (x - usual_x).powi(2)).max(1e-20);
        mean(&|[x, y]| (y - usual_y - gain * (x - usual_x)).powi(2))
    };
    (0..3).map(of_channel).sum::<f64>() / 3.0
}

/// The mean measures on a source's test views.
pub fn evaluate(renderer: &mut Renderer, source: &mut dyn ViewSource) -> Result<Measures> {
    let mut evaluator = Evaluator { still: source.still(), ..Evaluator::new(renderer)? };
    let mut views = Vec::new();
    for index in 0..source.test_views() {
        let (view, photo) = source.test_view(index)?;
        views.push(evaluator.measure(&view, photo.as_deref())?.0);
    }
    Ok(Measures::mean(&views))
}
