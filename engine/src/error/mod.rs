//! What can go wrong, and what to do about it.

#[allow(missing_docs)]
pub(crate) mod remedy;

use crate::{Backend, error::remedy::Remedy};
use ash::vk;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Why the engine could not do something. Its message ends with the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no Vulkan loader, or no driver behind it.
    #[error(
        "no Vulkan driver was found: {0}\n  install your graphics card's driver or, without a card, Mesa's lavapipe; \
         scripts/setup does that"
    )]
    NoDriver(String),
    /// The device lacks a feature, or a limit of it is too low.
    #[error("{0}")]
    Unsupported(String),
    /// Something does not fit into the device's memory.
    #[error("out of device memory: {0}\n  close other programs, or {remedy}", remedy = Remedy::LessMemory)]
    OutOfMemory(String),
    /// A setting or a camera is outside its range.
    #[error("{0}")]
    Invalid(String),
    /// The driver failed.
    #[error("the Vulkan driver failed: {0}\n  update the driver, or {remedy}", remedy = Remedy::OtherDevice)]
    Driver(String),
    /// The device was lost while [`Backend::Auto`] timed this back end. On a device that is opened anew, `Auto` leaves it
    /// out.
    #[error("the device was lost while {} were timed\n  open it again, or {remedy}", .0.in_words(), remedy = Remedy::UseTiles)]
    LostBy(Backend),
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Self::OutOfMemory("the driver has none left".to_owned())
            }
            _ => Self::Driver(format!("{result:?}")),
        }
    }
}

impl From<nexsplat_scenes::Error> for Error {
    fn from(error: nexsplat_scenes::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}

pub(crate) fn mebibytes(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20))
}
