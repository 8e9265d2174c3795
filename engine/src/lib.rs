//! A ray tracer for Gaussian splats on Vulkan.
//!
//! Open a [`Gpu`], give a scene to a [`Renderer`], and render [`Frame`]s. `examples/render.rs` does all three.
//! The other examples use a calibrated camera, a dataset, and a list of rays.
#![deny(unsafe_code)]
#![warn(missing_docs)]

// Modules that allow missing docs export their undocumented items only through `internal`.
mod error;
#[allow(missing_docs)]
mod film;
mod frames;
#[allow(missing_docs, unsafe_code)]
mod gpu;
#[allow(missing_docs)]
mod primitives;
mod rays;
#[doc(hidden)]
pub mod reference;
mod renderer;
mod settings;
#[allow(missing_docs)]
mod splats;
mod structures;
mod tiles;
mod world;

pub use error::{Error, Result};
pub use frames::frame::{Frame, Surface};
pub use gpu::Gpu;
pub use renderer::{Renderer, Traced};
pub use settings::Settings;
pub use settings::backend::{Backend, Structure};

/// What the `nexsplat` and `trainer` programs and the tests need besides. It is no stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::remedy::{Remedy, Setting, Wording, set_wording};
    pub use crate::film::display::{Display, PictureDownload};
    pub use crate::film::shot::{Depths, Motion, Shot};
    pub use crate::film::{Film, FilmPicture};
    pub use crate::frames::device_frame::{DeviceFrame, FrameDownload};
    pub use crate::frames::gradients::Gradients;
    pub use crate::frames::layer::{Layer, level_colour};
    pub use crate::frames::request::{Background, FrameRequest, Panorama};
    pub use crate::gpu::tuning::{DeviceKind, Tuning};
    pub use crate::gpu::{
        Adapter, Amount, Buffer, Commands, Download, Messages, Outcome, Profile, Restrictions, Submission, Traffic,
        adapters,
    };
    #[cfg(feature = "window")]
    pub use crate::gpu::{Drawing, Swapchain};
    pub use crate::primitives::reduce::Reduction;
    pub use crate::primitives::sort::{KeySort, Scan, Sorted};
    pub use crate::renderer::{FrameSummary, Hit, SummaryDownload, Timing, Trial};
    pub use crate::settings::tracer::Tracer;
    pub use crate::splats::paging::{Reach, Residency};
    pub use crate::splats::rows::{DeviceSplats, row_floats};
    pub use crate::splats::scene::DeviceScene;
    pub use nexsplat_shaders as shaders;
}
