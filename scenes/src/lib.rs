//! Gaussian splats, transmittance models, cameras and their files.
//!
//! The documented items are the stable API. Hidden modules serve the `nexsplat` and `trainer` programs and change
//! with them.

mod camera;
mod demo;
mod edit;
mod error;
mod formats;
mod look;
mod scene;
mod transmittance;

#[doc(hidden)]
pub mod axes;
#[doc(hidden)]
pub mod dataset;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod framing;
#[doc(hidden)]
pub mod lens;
#[doc(hidden)]
pub mod path;
#[doc(hidden)]
pub mod picture;
#[doc(hidden)]
pub mod viewpoints;
#[doc(hidden)]
pub mod views;

pub use camera::Camera;
pub use error::{Error, Result};
pub use formats::Loaded;
pub use look::Look;
pub use scene::{Scene, Splat};
pub use transmittance::{Model, Transmittance};
