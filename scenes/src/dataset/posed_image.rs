//! A dataset's photograph with its camera.

use super::{locate, split::Split};
use crate::Camera;
use std::path::PathBuf;

/// One photograph, and the camera that took it, scaled to the size of its file.
#[derive(Clone, Debug)]
pub struct PosedImage {
    /// As the dataset names it, with forward slashes.
    pub name: String,
    pub camera: Camera,
    pub(crate) file: PathBuf,
    pub(super) mask: Option<PathBuf>,
    /// `All` stands for a view that is in neither split.
    pub(super) split: Option<Split>,
}

impl PosedImage {
    /// Its name without an image suffix, and without the `images/` that only some formats put before it.
    pub fn stem(&self) -> String {
        locate::without_image_suffix(self.name.strip_prefix("images/").unwrap_or(&self.name)).to_owned()
    }
}
