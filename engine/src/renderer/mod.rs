//! The forward and backward passes.

mod backward;
mod forward;
mod index;
#[allow(missing_docs)]
mod inspect;
mod listed;
mod mode;
mod record;
mod state;
#[allow(missing_docs)]
mod trial;

pub use inspect::{FrameSummary, Hit, SummaryDownload};
pub use listed::Traced;
pub use state::Renderer;
pub use trial::{Timing, Trial};
