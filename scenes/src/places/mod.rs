//! What the splats alone tell about a scene: which way is up, what kind of scene it is, and from where people will
//! look at it. Nothing here depends on its units or axes.

mod cameras;
pub mod floor;
mod foreground;
pub mod framing;
mod grid;
mod place;
mod scenery;
mod square;
pub(crate) mod statistics;
mod surfels;
mod tour;
mod up;

pub use scenery::{Kind, Viewpoints};
