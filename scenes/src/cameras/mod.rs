//! Cameras and their lenses, lists and paths of them, and the samples of one picture.

pub(crate) mod camera;
mod curve;
#[doc(hidden)]
pub mod lens;
mod nerfstudio_path;
#[doc(hidden)]
pub mod path;
#[doc(hidden)]
pub mod sampling;
#[doc(hidden)]
pub mod views;
