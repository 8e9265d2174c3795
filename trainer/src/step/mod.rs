//! One step of training, and the changes to the splats' tables between steps. All of it happens on the device.

mod choose;
mod learner;
mod loss;
mod opacity;
mod optimiser;
mod oversized;
mod rearrange;
mod samples;
mod usage;

pub use choose::Choice;
pub use learner::{Learner, Parts, Taken, recording};
pub use loss::{Exposure, Loss, Scores, Target, TrainingView, decibels};
pub use opacity::with_matched_opacity;
pub use optimiser::{Optimiser, StepSizes, Tally};
pub use oversized::OversizeLimit;
pub use rearrange::{keep_only, rearrange, successor_table};
pub use samples::{Sample, SampleDownload, Sampled};
pub use usage::Usage;
