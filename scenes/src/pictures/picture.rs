//! Pictures made from rendered values.

use crate::{
    Result,
    files::{create_folder, write_atomically},
};
use glam::Vec3;
use image::{ImageEncoder, Rgb, RgbImage, codecs::png::PngEncoder, imageops};
use std::{io, path::Path};

pub use image::RgbImage as Picture;

/// Converts linear light to sRGB. Values outside 0 to 1 are clamped.
pub(crate) fn to_srgb(linear: Vec3) -> Vec3 {
    let encode = |x: f32| if x < 0.003_130_8 { 12.92 * x } else { 1.055 * x.powf(1.0 / 2.4) - 0.055 };
    linear.max(Vec3::ZERO).min(Vec3::ONE).map(encode)
}

pub(crate) fn to_linear(srgb: f32) -> f32 {
    to_linear_unclamped(srgb.min(1.0))
}

/// Converts sRGB to linear light, and continues the curve above 1.
pub fn to_linear_unclamped(srgb: f32) -> f32 {
    if srgb <= 0.04045 { srgb.max(0.0) / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) }
}

fn rounded(colour: [f32; 3]) -> Rgb<u8> {
    Rgb(colour.map(|value| (255.0 * value.clamp(0.0, 1.0)).round() as u8))
}

/// The picture whose pixel number `i` has the colour `colour(i)`, clamped and rounded with no gamma step.
pub fn from_colours(width: u32, height: u32, colour: impl Fn(usize) -> [f32; 3]) -> Picture {
    RgbImage::from_fn(width, height, |x, y| rounded(colour(y as usize * width as usize + x as usize)))
}

/// The colour of the Inferno map for a value from 0 to 1. It rises in brightness from black through purple and orange
/// to pale yellow.
pub fn heat(value: f32) -> [f32; 3] {
    colorous::INFERNO.eval_continuous(value.clamp(0.0, 1.0).into()).into_array().map(|byte| f32::from(byte) / 255.0)
}

/// Lays the pictures out along `axis`: 0 for a row and 1 for a column.
fn joined(pictures: &[Picture], axis: usize) -> Picture {
    let across = 1 - axis;
    let mut size = [0_u32; 2];
    let mut corners = Vec::new();
    for picture in pictures {
        let mut corner = [0; 2];
        corner[axis] = i64::from(size[axis]);
        corners.push(corner);

        let sides: [u32; 2] = picture.dimensions().into();
        size[axis] += sides[axis];
        size[across] = size[across].max(sides[across]);
    }

    let mut whole = RgbImage::new(size[0], size[1]);
    for (picture, [x, y]) in pictures.iter().zip(corners) {
        imageops::replace(&mut whole, picture, x, y);
    }
    whole
}

pub fn side_by_side(pictures: &[Picture]) -> Picture {
    joined(pictures, 0)
}

pub fn stacked(pictures: &[Picture]) -> Picture {
    joined(pictures, 1)
}

/// Puts `inset` into the lower right corner, at a third of the size.
pub fn with_inset(mut picture: Picture, inset: &Picture) -> Picture {
    let width = picture.width().div_ceil(3);
    let height = picture.height().div_ceil(3);
    let x = picture.width() - width;
    let y = picture.height() - height;
    let shrunk = imageops::resize(inset, width, height, imageops::FilterType::Triangle);
    imageops::replace(&mut picture, &shrunk, x.into(), y.into());
    picture
}

/// The PSNR between two pictures' 8-bit channels. The very same picture has 100 dB.
pub fn psnr(a: &[u8], b: &[u8]) -> f64 {
    let squares: u64 = a.iter().zip(b).map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2)).sum();
    (10.0 * (255.0 * 255.0 * a.len() as f64 / squares as f64).log10()).min(100.0)
}

/// Saves as `stem.suffix`, whatever dots the stem has, and makes the folder if need be.
pub fn save_png_as(picture: &Picture, stem: &Path, suffix: &str) -> Result<()> {
    if let Some(folder) = stem.parent() {
        create_folder(folder)?;
    }
    save_png(picture, &stem.with_added_extension(suffix))
}

pub fn save_png(picture: &Picture, path: &Path) -> Result<()> {
    write_atomically(path, |file| {
        PngEncoder::new(file)
            .write_image(picture, picture.width(), picture.height(), image::ExtendedColorType::Rgb8)
            .map_err(io::Error::other)
    })
}
