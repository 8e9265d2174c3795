//! Where the targets of training come from: photographs, or a scene's own pictures. And how a scene measures up to them.

mod converged;
mod evaluation;
mod loader;
mod original;
mod photo_cache;
mod photographs;
mod pictures;
mod recent;
mod source;
mod timing;

pub use converged::{Converged, converged_picture};
pub use evaluation::{Evaluator, Measures, evaluate};
pub use original::Original;
pub use photo_cache::{PhotoCache, PhotoCacheArgs};
pub use photographs::Photographs;
pub use pictures::{Picture, Pictures};
pub use source::{Coverage, Shrink, ViewSource};
pub use timing::frame_times;
