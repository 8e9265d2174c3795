//! A refined scene beside its original, and beside the cheapest alternative: raising the original's thresholds.

use crate::{
    strategies::{most_lossiness, raised_thresholds},
    views::{Fidelity, Measures, ViewSource, evaluate, frame_times},
};
use anyhow::Result;
use nexsplat_cli::tell;
use nexsplat_engine::{Renderer, Settings};
use nexsplat_scenes::{Transmittance, files::json::shortest};
use serde::Serialize;

/// The steps of the bisection that finds the raised thresholds.
const HALVINGS: u32 = 6;
/// In a large scan, each of those steps takes only some of the views: as many as have this many splats in all their
/// frames, and at least this many frames.
const SEARCH_SPLATS: usize = 120_000_000;
const SEARCH_FRAMES: usize = 48;
/// The longest timing for the frame times that are reported.
const TIMING_SECONDS: f64 = 15.0;

#[derive(Serialize)]
pub struct ReportRow {
    #[serde(flatten)]
    pub measures: Measures,
    alpha_min: f64,
    alpha_min_power: f64,
    min_transmittance: f64,
}

#[derive(Serialize)]
pub struct Report {
    views: usize,
    original: ReportRow,
    thresholds_only: ReportRow,
    /// The original's splats under the result's model and thresholds. Levels have no such row.
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<ReportRow>,
    #[serde(skip)]
    pub after: Measures,
    #[serde(skip)]
    settings: Settings,
    #[serde(skip)]
    timed_size: [u32; 2],
}

/// About how long a report takes, if a timed frame of the original takes this long.
pub fn expected_seconds(frame_seconds: f64) -> f64 {
    (15.0 * frame_seconds).max(TIMING_SECONDS.min(100.0 * frame_seconds)) + 50.0 * frame_seconds
}

/// The original with the highest thresholds under which it is as true as the result.
fn as_true_as(result: &mut Renderer, original: &Renderer, source: &mut dyn ViewSource) -> Result<Renderer> {
    let still = source.still();
    let frames = SEARCH_FRAMES.max(SEARCH_SPLATS / original.scene().shown_splats().max(1));
    let stride = source.test_views().div_ceil(frames / still.samples as usize).max(1);
    let mut psnr = |renderer: &mut Renderer| {
        let views = (0..source.test_views()).step_by(stride);
        let views = views.map(|index| still.fidelity(renderer, &source.test_view(index)?.0));
        anyhow::Ok(Fidelity::over(&views.collect::<Result<Vec<_>>>()?).mean)
    };
    let goal = psnr(result)?;
    let own = original.settings();
    let mut raised = original.twin(own)?;
    let lossiness = most_lossiness(HALVINGS, |lossiness| {
        raised.set_settings(raised_thresholds(own, lossiness))?;
        Ok(psnr(&mut raised)? >= goal)
    })?;
    raised.set_settings(raised_thresholds(own, lossiness))?;
    Ok(raised)
}

impl Report {
    /// `after` has the result's measures on the source's test views.
    pub fn measure(
        mut original: Renderer,
        result: &mut Renderer,
        after: Measures,
        source: &mut dyn ViewSource,
    ) -> Result<Self> {
        let settings = result.settings();
        let mut raised = as_true_as(result, &original, source)?;
        let mut before = if result.scene().has_levels() { None } else { Some(original.twin(settings)?) };
        let mut renderers = vec![result, &mut original, &mut raised];
        renderers.extend(&mut before);

        let cameras = source.timed_views();
        let times = frame_times(&mut renderers, &cameras, TIMING_SECONDS)?;
        let views = source.test_views();
        let mut row = |index: usize| -> Result<ReportRow> {
            let Settings { alpha_min, alpha_min_power, min_transmittance, .. } = renderers[index].settings();
            let [alpha_min, alpha_min_power, min_transmittance] =
                [alpha_min, alpha_min_power, min_transmittance].map(shortest);
            let measures = evaluate(renderers[index], source)?.with_frame_ms(times[index]);
            Ok(ReportRow { measures, alpha_min, alpha_min_power, min_transmittance })
        };
        Ok(Self {
            views,
            original: row(1)?,
            thresholds_only: row(2)?,
            before: (times.len() > 3).then(|| row(3)).transpose()?,
            after: after.with_frame_ms(times[0]),
            settings,
            timed_size: cameras.first().map_or([0; 2], |camera| [camera.width, camera.height]),
        })
    }

    /// Warns if training has gained nothing. A scene for exponential blending is made for other viewers, not for speed.
    pub fn warn_if_pointless(&self) {
        let is_faster = self.after.frame_ms < self.thresholds_only.measures.frame_ms;
        if !is_faster && self.settings.transmittance != Transmittance::EXPONENTIAL {
            tell!(
                "warning: the result is no faster than the original is with only its thresholds raised\n  \
                 give more --seconds, and leave the model to --quality"
            );
        }
    }

    /// `against` says what the views are.
    pub fn text(&self, against: &str) -> String {
        let Self { views, timed_size: [width, height], settings, after, .. } = *self;
        let original = self.original.measures;
        let raised = self.thresholds_only.measures;
        let mut text = format!("The result has {}.\n", model_in_words(settings));
        text += &format!("Against {views} {against}, with frames timed at {width}x{height}:\n");
        text += &format!("{:17}PSNR, dB  worst view  worst patch   SSIM  splats a ray  ms a frame  frame rate\n", "");
        for (name, measures) in [("original", original), ("thresholds only", raised), ("result", after)] {
            let Measures { psnr, worst_psnr, worst_patch_psnr, ssim, overdraw, frame_ms, .. } = measures;
            // The cap on PSNR stands for the very same picture.
            let [psnr, view, patch] = [psnr, worst_psnr, worst_patch_psnr]
                .map(|psnr| if psnr < 100.0 { format!("{psnr:.1}") } else { "exact".into() });
            let rate = original.frame_ms / frame_ms;
            text += &format!(
                "{name:17}{psnr:>8}{view:>12}{patch:>13}{ssim:7.3}{overdraw:14.1}{frame_ms:12.1}{rate:11.1}x\n"
            );
        }
        let [rate, beyond] = [original, raised].map(|other| other.frame_ms / after.frame_ms);
        text + &format!(
            "A higher PSNR or SSIM is a truer picture. \"Thresholds only\" is the original, untrained, with faint splats \
             skipped and rays ended sooner as far as the result's PSNR allows.\n\
             The result has {rate:.1}x the original's frame rate, and {beyond:.1}x that of thresholds only."
        )
    }
}

/// The model and the thresholds, with the flags that set them.
pub fn model_in_words(settings: Settings) -> String {
    let Settings { transmittance, alpha_min, alpha_min_power, min_transmittance, .. } = settings;
    let power = if alpha_min_power > 0.0 { format!(", --alpha-min-power {alpha_min_power}") } else { String::new() };
    format!("the model {transmittance}, --alpha-min {alpha_min}{power} and --min-transmittance {min_transmittance}")
}
