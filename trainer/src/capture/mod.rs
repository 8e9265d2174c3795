//! From photographs to cameras and first splats.

mod fit;
mod posing;
mod start;
mod stereo;

pub use fit::open_fitting;
pub use posing::{DEFAULT_FRAMES, Source, pose};
pub use start::{CAMERA_DISTANCE, Seed, first_splats, neighbour_gaps, round_splats};
pub use stereo::{Guide, Stereo, centred};
