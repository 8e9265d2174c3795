//! The forward and backward passes.

mod backward;
mod forward;
mod inspect;
mod record;
mod state;
mod trial;

pub use inspect::{Hit, Survey, SurveyDownload};
pub use state::Renderer;
pub use trial::Trial;
