//! A ray tracer for Gaussian splats on Vulkan.
//!
//! Open a [`Gpu`], give a scene to a [`Renderer`], and render [`Frame`]s. `examples/render.rs` does all three.
#![deny(unsafe_code)]

mod backend;
mod chunks;
mod device_frame;
mod error;
mod film;
mod frame;
#[allow(unsafe_code)]
mod gpu;
mod gradients;
mod layer;
mod order;
mod queries;
mod rays;
mod recycler;
mod reduce;
#[doc(hidden)]
pub mod remedy;
mod renderer;
mod settings;
mod sort;
mod splats;
mod tiles;
mod tuning;

pub use backend::{Backend, Structure};
pub use error::{Error, Result};
pub use frame::Frame;
pub use gpu::Gpu;
pub use renderer::Renderer;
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
    pub use crate::layer::Layer;
    pub use crate::reduce::Reduction;
    pub use crate::renderer::{Hit, Survey, SurveyDownload, Trial};
    pub use crate::sort::{KeySort, Scan, Sorted};
    pub use crate::splats::DeviceSplats;
    pub use crate::tuning::{DeviceKind, Tuning};
    pub use nexsplat_shaders as shaders;
}
