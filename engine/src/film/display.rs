//! Pictures as 8-bit pixels, for a window or a file.

use super::{FilmPicture, places::Places};
use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands, Download},
};
use nexsplat_scenes::pictures::picture::Picture;
use nexsplat_shaders::{self as shaders, Constants, DisplayArgs};
use std::ops::Range;

pub struct Display {
    places: Places,
    size: [u32; 2],
    /// RGBA, a word for each pixel.
    pub(crate) pixels: Buffer,
}

/// A picture on its way to the host, at four bytes a pixel.
pub struct PictureDownload {
    size: [u32; 2],
    pixels: Download<[u8; 4]>,
}

impl PictureDownload {
    pub fn picture(mut self) -> Result<Picture> {
        let pixels = self.pixels.values()?;
        let mut picture = Picture::new(self.size[0], self.size[1]);
        for (pixel, &[r, g, b, _]) in picture.pixels_mut().zip(pixels) {
            pixel.0 = [r, g, b];
        }
        Ok(picture)
    }
}

impl Display {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { places: Places::new(gpu), size: [0; 2], pixels: gpu.buffer("a picture's pixels", 0)? })
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn show(&mut self, commands: &mut Commands, picture: FilmPicture) -> Result<()> {
        self.show_columns(commands, picture, 0..picture.size[0])
    }

    /// Takes the picture's size, and some of its columns. The others stay as they were, if the size does.
    pub fn show_columns(&mut self, commands: &mut Commands, picture: FilmPicture, columns: Range<u32>) -> Result<()> {
        let [width, height] = picture.size;
        self.size = [0; 2];
        self.pixels.reserve(4 * u64::from(width) * u64::from(height))?;
        self.size = picture.size;
        let columns = columns.start.min(width)..columns.end.min(width);
        let arguments = DisplayArgs {
            picture: picture.quads.address(),
            pixels: self.pixels.address(),
            size: self.size,
            columns: [columns.start, columns.end],
        };
        let extent = [columns.len() as u32, height];
        self.places.visit(commands.pass("display"), &shaders::DISPLAY, Constants::default(), &arguments, extent)
    }

    pub fn download(&self, commands: &mut Commands) -> Result<PictureDownload> {
        let pixels = commands.download(&self.pixels, 0, self.size[0] as usize * self.size[1] as usize)?;
        Ok(PictureDownload { size: self.size, pixels })
    }
}
