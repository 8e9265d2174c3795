//! Checking and gathering the views that a dataset describes, in whichever format.

use super::{
    locate::Finder,
    photo::{self, fit_to_image},
    posed_image::PosedImage,
    split::Split,
};
use crate::{Camera, Error, Result, error::in_file};
use std::path::{Path, PathBuf};

/// The most views that a dataset may have.
const MAX_VIEWS: usize = 1_000_000;

/// Gathers a dataset's images, and the names of those that have no file.
pub(super) struct Collector {
    /// Whether a view counts only with its photograph.
    pub needs_images: bool,
    pub images: Vec<PosedImage>,
    pub missing: Vec<String>,
    pub warnings: Vec<String>,
}

/// A view as a dataset describes it.
pub(super) struct Described {
    pub name: String,
    pub image: Option<PathBuf>,
    pub mask: Option<PathBuf>,
    pub split: Option<Split>,
}

impl Collector {
    /// For when all views have been added.
    pub fn note_stray_masks(&mut self, finder: &Finder) {
        let files: Vec<_> = self.images.iter().map(|image| (image.file.as_path(), image.mask.as_deref())).collect();
        self.warnings.extend(finder.stray_masks(&files));
    }

    /// Phones and COLMAP write poses that are not finite where they lost track.
    pub fn leave_out_lost(&mut self, file: &Path, name: &str) {
        self.warnings.push(format!("{}: left out {name}, whose pose is not finite", file.display()));
    }

    /// `camera` gets the size of the image's file, if there is one, and gives the camera at the size that it states.
    pub fn add(
        &mut self,
        view: Described,
        camera: impl FnOnce(Option<[u32; 2]>) -> Result<Option<Camera>>,
    ) -> Result<()> {
        let Described { name, image, mask, split } = view;
        if self.images.len() + self.missing.len() >= MAX_VIEWS {
            return Err(Error::new(format_args!("it has more views than the limit of {MAX_VIEWS}")));
        }
        let size = image.as_deref().map(photo::size).transpose()?;
        let in_view = |error: Error| Error::new(format_args!("view `{name}`: {error}"));
        let stated = if size.is_none() && self.needs_images { None } else { camera(size).map_err(in_view)? };
        let Some(mut camera) = stated else {
            self.missing.push(name);
            return Ok(());
        };
        camera.check_optics().map_err(in_view)?;
        if let (Some(image), Some(size)) = (&image, size) {
            camera = in_file(image, || fit_to_image(camera, size))?;
        }
        camera.check().map_err(in_view)?;
        self.images.push(PosedImage {
            name,
            camera,
            file: image.unwrap_or_default(),
            mask,
            split,
            taken_by: None,
            unpacked: None,
        });
        Ok(())
    }
}
