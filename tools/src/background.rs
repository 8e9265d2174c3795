//! The option `--background`.

use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::parse_colour;
use nexsplat_engine::{
    Gpu,
    internal::{Background, Panorama},
};
use nexsplat_scenes::Photo;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub enum BackgroundArg {
    Colour([f32; 3]),
    Picture(PathBuf),
}

impl BackgroundArg {
    pub fn parse(text: &str) -> Result<Self, String> {
        let is_file = Path::new(text).is_file() || !(text.contains(',') || text.parse::<f64>().is_ok());
        if is_file { Ok(Self::Picture(text.into())) } else { parse_colour(text).map(Self::Colour) }
    }

    pub fn file(&self) -> Option<&PathBuf> {
        match self {
            Self::Colour(_) => None,
            Self::Picture(path) => Some(path),
        }
    }

    /// `up` is asked only for a picture.
    pub fn load(&self, gpu: &Gpu, up: impl FnOnce() -> DVec3) -> Result<Background> {
        match self {
            Self::Colour(colour) => Ok(Background::Colour(*colour)),
            Self::Picture(path) => {
                let picture = Photo::open(path)?;
                let is_panorama = picture.width.abs_diff(2 * picture.height) <= 2;
                ensure!(is_panorama, "{} is no 360° picture: it must be twice as wide as high", path.display());
                Ok(Background::Panorama(Panorama::upload(gpu, &picture, up())?))
            }
        }
    }
}
