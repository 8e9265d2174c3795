//! Levels of detail without training: a scene is divided into blocks, and the small splats of each are merged.

mod draft;
mod moments;
mod quick;
mod tree;

pub use draft::Drafting;
pub use moments::{Moments, area, covariance, mass};
pub use quick::QuickLevels;
pub use tree::{Node, Tree};
