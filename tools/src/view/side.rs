//! One half of a split, or the whole picture: its film, and the figures of its last moving frame.

use super::budget::Cost;
use nexsplat_engine::{
    Gpu, Renderer, Result,
    internal::{Film, FrameSummary, Motion, Shot, Submission, SummaryDownload},
};
use nexsplat_scenes::cameras::sampling::Sampling;

/// What a frame does with its rays.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    Advance(Motion),
    Refine { sampling: &'a Sampling, rays: f64 },
}

/// A side's frame that the device is working on.
pub struct InFlight {
    pub submission: Submission,
    /// The columns and rows of its rays.
    grid: [u32; 2],
    /// Only a moving frame has one.
    pub summary: Option<SummaryDownload>,
}

/// Each side traces the whole view with as many rays, so that their figures compare wherever the divider stands.
pub struct Side {
    pub film: Film,
    pub grid: [u32; 2],
    pub tracing_ms: f64,
    pub summary: FrameSummary,
}

impl Side {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { film: Film::new(gpu)?, grid: [0; 2], tracing_ms: 0.0, summary: FrameSummary::default() })
    }

    pub fn start(&mut self, renderer: &mut Renderer, shot: &Shot, step: Step) -> Result<InFlight> {
        let mut commands = renderer.gpu().timed_commands()?;
        let frame = match step {
            Step::Advance(motion) => self.film.advance(&mut commands, renderer, shot, motion)?,
            Step::Refine { sampling, rays } => self.film.refine(&mut commands, renderer, shot, sampling, rays)?,
        };
        let summary =
            matches!(step, Step::Advance(_)).then(|| renderer.summarise(&mut commands, &frame)).transpose()?;
        Ok(InFlight { submission: commands.submit()?, grid: [frame.camera().width, frame.camera().height], summary })
    }

    /// Waits for a frame, and adds to `cost`. Returns false if a list has overflowed, which the film notices itself.
    pub fn finish(&mut self, frame: InFlight, cost: &mut Cost) -> Result<bool> {
        let Some(spans) = frame.submission.wait_timed()? else { return Ok(false) };
        let tracing_ms: f64 = spans.iter().take_while(|span| span.0 != "film").map(|span| span.1).sum();
        cost.rays = f64::from(frame.grid[0]) * f64::from(frame.grid[1]);
        cost.tracing_ms += tracing_ms;
        cost.film_ms += spans.iter().map(|span| span.1).sum::<f64>() - tracing_ms;
        if let Some(summary) = frame.summary {
            self.grid = frame.grid;
            self.tracing_ms = tracing_ms;
            self.summary = summary.summary()?;
        }
        Ok(true)
    }
}
