//! Where the targets of training come from: photographs, or a scene's own pictures. And how a scene measures up to them.

mod cameras;
mod crops;
mod evaluation;
mod fidelity;
mod loader;
mod photo_cache;
mod photographs;
mod pictures;
mod recent;
mod source;
mod still;
mod teacher;
mod timing;

pub use cameras::{Cameras, sparse};
pub use crops::{Crops, Observation};
pub use evaluation::{Evaluator, Measures, evaluate};
pub use fidelity::Fidelity;
pub use photo_cache::{PhotoCache, PhotoCacheArgs};
pub use photographs::Photographs;
pub use pictures::{Picture, Pictures};
pub use source::{Coverage, Shrink, ViewSource};
pub use still::{FINEST, Still, load_levels};
pub use teacher::{Lesson, Teacher};
pub use timing::frame_times;
