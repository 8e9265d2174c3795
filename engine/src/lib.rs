//! A ray tracer for Gaussian splats on Vulkan.
//!
//! Open a [`Gpu`], give a scene to a [`Renderer`], and render [`Frame`]s. `examples/render.rs` does all three.
#![deny(unsafe_code)]

mod error;
#[cfg(feature = "window")]
mod film;
mod frame;
#[allow(unsafe_code)]
mod gpu;
mod layer;
#[doc(hidden)]
pub mod remedy;
mod renderer;
mod settings;
mod splats;
mod structure;
mod tiles;

pub use error::{Error, Result};
pub use frame::Frame;
pub use gpu::Gpu;
pub use renderer::Renderer;
pub use settings::{Backend, Settings, Structure};

/// What the `nexsplat` and `trainer` programs and the tests need besides. It is no stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::gpu::{Adapter, Buffer, Commands, DeviceKind, Messages, Profile, Restrictions, adapters};
    pub use crate::layer::Layer;
    pub use crate::renderer::{Gradients, Hit, Survey};
    pub use crate::splats::DeviceSplats;
    #[cfg(feature = "window")]
    pub use crate::{
        film::Film,
        gpu::{Drawing, Patch, Swapchain},
    };
    pub use nexsplat_shaders as shaders;
}
