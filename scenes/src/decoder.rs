//! Decoding images from files and from memory.

use image::{DynamicImage, ImageBuffer, ImageFormat, ImageReader, ImageResult, Limits, Rgba, RgbaImage};
use std::io::{BufRead, Result, Seek};

trait Source: BufRead + Seek {}

impl<T: BufRead + Seek> Source for T {}

/// The `image` crate compiles all of its decoders anew for each type of source, so here they get only one.
pub(crate) struct Decoder<'a>(ImageReader<Box<dyn Source + 'a>>);

impl<'a> Decoder<'a> {
    /// The format is recognised by the content.
    pub fn new(source: impl BufRead + Seek + 'a) -> Result<Self> {
        ImageReader::new(Box::new(source) as Box<dyn Source>).with_guessed_format().map(Self)
    }

    /// Limits each side, in place of the crate's limit of 512 MiB.
    pub fn with_max_side(mut self, side: u32) -> Self {
        let mut limits = Limits::no_limits();
        (limits.max_image_width, limits.max_image_height) = (Some(side), Some(side));
        self.0.limits(limits);
        self
    }

    pub fn format(&self) -> Option<ImageFormat> {
        self.0.format()
    }

    pub fn into_dimensions(self) -> ImageResult<(u32, u32)> {
        self.0.into_dimensions()
    }

    pub fn decode(self) -> ImageResult<DynamicImage> {
        self.0.decode()
    }
}

/// The `image` crate is built without optimisation, so the usual conversions are done here.
pub(crate) fn into_rgba8(image: DynamicImage) -> RgbaImage {
    let DynamicImage::ImageRgb8(rgb) = image else { return image.into_rgba8() };
    let pixels: Vec<_> = rgb.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, u8::MAX]).collect();
    RgbaImage::from_raw(rgb.width(), rgb.height(), pixels.into_flattened()).unwrap_or_default()
}

pub(crate) fn into_rgba16(image: DynamicImage) -> ImageBuffer<Rgba<u16>, Vec<u16>> {
    fn widened<T: Copy + Into<u16>, const N: usize>(values: &[T], factor: u16) -> Vec<[u16; 4]> {
        let pixel = |own: &[T; N]| {
            let channel = |index: usize| own[index].into() * factor;
            let [r, g, b] = if N < 3 { [channel(0); 3] } else { [0, 1, 2].map(channel) };
            [r, g, b, if N.is_multiple_of(2) { channel(N - 1) } else { u16::MAX }]
        };
        values.as_chunks().0.iter().map(pixel).collect()
    }
    let pixels = match &image {
        DynamicImage::ImageLuma8(image) => widened::<u8, 1>(image, 257),
        DynamicImage::ImageRgb8(image) => widened::<u8, 3>(image, 257),
        DynamicImage::ImageRgba8(image) => widened::<u8, 4>(image, 257),
        DynamicImage::ImageRgb16(image) => widened::<u16, 3>(image, 1),
        _ => return image.into_rgba16(),
    };
    ImageBuffer::from_raw(image.width(), image.height(), pixels.into_flattened()).unwrap_or_default()
}
