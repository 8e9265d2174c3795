//! What the passes give: frames on the device and on the host, and gradients.

// Modules that allow missing docs export their items only through `internal`.
#[allow(missing_docs)]
pub(crate) mod device_frame;
pub(crate) mod frame;
#[allow(missing_docs)]
pub(crate) mod gradients;
#[allow(missing_docs)]
pub(crate) mod layer;
#[allow(missing_docs)]
pub(crate) mod request;
