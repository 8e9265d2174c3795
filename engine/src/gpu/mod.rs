//! The thin layer over Vulkan. Its types own and free their objects, and all `unsafe` of the engine is here.

mod acceleration;
mod adapter;
mod barriers;
mod batch;
mod buffer;
mod commands;
#[warn(missing_docs)]
mod context;
mod device;
mod discovery;
mod download;
mod huge_pages;
mod instance;
mod launches;
mod pipelines;
mod queue;
mod ray_pipeline;
mod reconvergence;
pub(crate) mod recycler;
mod restrictions;
mod staging;
mod statistics;
mod submission;
#[cfg(feature = "window")]
mod swapchain;
mod timeline;
pub(crate) mod tuning;

pub(crate) use acceleration::{Acceleration, Geometry};
pub use adapter::Adapter;
pub use buffer::Buffer;
pub use commands::Commands;
pub use context::Gpu;
pub use discovery::adapters;
pub use download::Download;
pub use instance::Messages;
pub use launches::Amount;
pub use restrictions::Restrictions;
pub use statistics::{Profile, Traffic};
pub use submission::{Outcome, Submission};
#[cfg(feature = "window")]
pub use swapchain::{Drawing, Swapchain};
