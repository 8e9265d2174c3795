//! A scene on the device: its rows, the chunks that bound them, and the pages that hold its levels.

pub(crate) mod chunks;
pub(crate) mod pages;
pub(crate) mod paging;
pub(crate) mod rows;
pub(crate) mod scene;
