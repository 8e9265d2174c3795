//! A refined scene beside its original, and beside the cheapest alternative: raising the original's thresholds.

use crate::{
    strategies::{most_lossiness, raised_thresholds},
    views::{Measures, ViewSource, evaluate, frame_times},
};
use anyhow::Result;
use nexsplat_engine::{Renderer, Settings};
use serde::Serialize;

/// Halvings in the search for thresholds, and the most seconds for each and for the timing that is reported.
const HALVINGS: u32 = 6;
const SEARCH_SECONDS: f64 = 1.0;
const TIMING_SECONDS: f64 = 15.0;
/// Frame times this close count as equal. Past some height thresholds save hardly any more time, and a search for
/// exact equality would follow the noise there, far down in PSNR.
const AS_FAST: f64 = 1.04;

#[derive(Serialize)]
pub struct ReportRow {
    #[serde(flatten)]
    pub measures: Measures,
    alpha_min: f32,
    min_transmittance: f32,
    #[serde(skip)]
    model: String,
}

pub struct Report {
    pub original: ReportRow,
    pub thresholds_only: ReportRow,
    /// The original's splats under the result's model and thresholds.
    pub before: ReportRow,
    pub after: ReportRow,
    timed_size: [u32; 2],
}

/// About how long a report takes, if a timed frame of the original takes this long.
pub fn expected_seconds(frame_seconds: f64) -> f64 {
    (15.0 * frame_seconds).max(TIMING_SECONDS.min(100.0 * frame_seconds)) + 70.0 * frame_seconds
}

impl Report {
    pub fn measure(mut original: Renderer, result: &mut Renderer, source: &mut dyn ViewSource) -> Result<Self> {
        let (own, cameras) = (original.settings(), source.timed_views());
        let mut raised = original.twin(own)?;
        let lossiness = most_lossiness(HALVINGS, |lossiness| {
            raised.set_settings(raised_thresholds(own, lossiness))?;
            let times = frame_times(&mut [&mut raised, result], &cameras, SEARCH_SECONDS)?;
            Ok(times[0] > AS_FAST * times[1])
        })?;
        raised.set_settings(raised_thresholds(own, lossiness))?;
        let mut before = original.twin(result.settings())?;
        let mut renderers = [&mut original, &mut raised, &mut before, result];
        let times = frame_times(&mut renderers, &cameras, TIMING_SECONDS)?;
        let mut row = |index: usize| -> Result<ReportRow> {
            let Settings { transmittance, alpha_min, min_transmittance, .. } = renderers[index].settings();
            let measures = evaluate(renderers[index], source)?.with_frame_ms(times[index]);
            Ok(ReportRow { measures, alpha_min, min_transmittance, model: transmittance.to_string() })
        };
        let timed_size = cameras.first().map_or([0; 2], |camera| [camera.width, camera.height]);
        Ok(Self { original: row(0)?, thresholds_only: row(1)?, before: row(2)?, after: row(3)?, timed_size })
    }

    /// Whether the result is truer than the original is at the same speed.
    pub fn beats_thresholds(&self) -> bool {
        self.after.measures.psnr > self.thresholds_only.measures.psnr
    }

    /// `against` says what the views are.
    pub fn text(&self, against: &str) -> String {
        let [width, height] = self.timed_size;
        let mut text = format!("Against {against}, with frames timed at {width}x{height}:\n");
        text += &format!("{:33}alpha min  end T {}\n", "", Measures::HEADINGS);
        let rows = [&self.original, &self.thresholds_only, &self.before, &self.after];
        for (name, row) in ["original", "thresholds only", "before", "after"].into_iter().zip(rows) {
            text += &format!(
                "{name:17}{:17.16}{:8.4} {:6.4} {}\n",
                row.model, row.alpha_min, row.min_transmittance, row.measures
            );
        }
        let (original, after) = (self.original.measures, self.after.measures);
        let (overdraw, speed) = (original.overdraw / after.overdraw.max(1e-9), original.frame_ms / after.frame_ms);
        text + &format!("{overdraw:.2}x less overdraw and {speed:.2}x the frame rate of the original")
    }
}
