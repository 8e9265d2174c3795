//! A ray tracer for Gaussian splats on Vulkan.
//!
//! Open a [`Gpu`], give a scene to a [`Renderer`], and render [`Frame`]s. `examples/render.rs` does all three.
//! The other examples use a calibrated camera, a dataset, and a list of rays.
#![deny(unsafe_code)]
#![warn(missing_docs)]

// The modules that may lack docs have only what `internal` exports.
mod backend;
mod chunks;
#[allow(missing_docs)]
mod device_frame;
mod error;
#[allow(missing_docs)]
mod film;
mod frame;
#[allow(missing_docs, unsafe_code)]
mod gpu;
#[allow(missing_docs)]
mod gradients;
#[allow(missing_docs)]
mod layer;
mod order;
mod pages;
#[allow(missing_docs)]
mod paging;
mod queries;
mod rays;
mod recycler;
#[allow(missing_docs)]
mod reduce;
#[doc(hidden)]
pub mod reference;
#[doc(hidden)]
pub mod remedy;
mod renderer;
mod settings;
#[allow(missing_docs)]
mod sort;
#[allow(missing_docs)]
mod splats;
mod tiles;
#[allow(missing_docs)]
mod tuning;
mod world;

pub use backend::{Backend, Structure};
pub use error::{Error, Result};
pub use frame::{Frame, Surface};
pub use gpu::Gpu;
pub use renderer::{Renderer, Traced};
pub use settings::Settings;

/// What the `nexsplat` and `trainer` programs and the tests need besides. It is no stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::device_frame::{DeviceFrame, FrameDownload};
    pub use crate::film::{Depths, Film, PictureDownload};
    pub use crate::gpu::{
        Adapter, Amount, Buffer, Commands, Download, Messages, Outcome, Profile, Restrictions, Submission, Traffic,
        adapters,
    };
    #[cfg(feature = "window")]
    pub use crate::gpu::{Drawing, Patch, Swapchain};
    pub use crate::gradients::Gradients;
    pub use crate::layer::{Layer, level_colour};
    pub use crate::paging::{Reach, Residency};
    pub use crate::reduce::Reduction;
    pub use crate::renderer::{FrameSummary, Hit, SummaryDownload, Trial};
    pub use crate::sort::{KeySort, Scan, Sorted};
    pub use crate::splats::{DeviceSplats, row_floats};
    pub use crate::tuning::{DeviceKind, Tuning};
    pub use nexsplat_shaders as shaders;
}
