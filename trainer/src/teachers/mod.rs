//! Where the targets of training come from: photographs, or the scene that is being refined.

mod loader;
mod original;
mod photo_cache;
mod photographs;
mod pictures;
mod recent;
mod teacher;

pub use original::Original;
pub use photo_cache::{PhotoCache, PhotoCacheArgs};
pub use photographs::Photographs;
pub use pictures::Pictures;
pub use teacher::{Shrink, Teacher};
