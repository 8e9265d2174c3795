//! What the shaders should give, in float64 on the host. The tests compare with it, and so can a user's own device.

mod gradients;
mod image;

pub use gradients::{GROUPS, Upstream, device_gradients, finite_differences};
pub use image::{Medium, Parameters, Pixel, parameters, render};
