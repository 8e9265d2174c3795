//! A scan's converged pictures, which have many rays for each pixel, and scoring `render`'s pictures against them.

use crate::process::{beside_this, report_of};
use anyhow::{Context, Result};
use image::RgbImage;
use nexsplat_cli::load_views;
use nexsplat_scenes::cameras::views::output_stems;
use std::{
    path::{Path, PathBuf},
    process::Command,
};

/// A converged picture is the mean of this many rays along each side of a pixel.
pub const FINER: u32 = 4;

pub struct Converged {
    pub files: Vec<PathBuf>,
    /// The channels of each view, from 0 to 1.
    pub pictures: Vec<Vec<f64>>,
}

pub fn render(scene: &Path, cameras: &Path, out: &Path, options: &str) -> Result<Command> {
    let mut command = beside_this("nexsplat")?;
    command
        .arg("render")
        .arg(scene)
        .arg("--cameras")
        .arg(cameras)
        .arg("--out")
        .arg(out)
        .args(options.split_whitespace());
    Ok(command)
}

fn open(file: &Path) -> Result<RgbImage> {
    Ok(image::open(file).with_context(|| file.display().to_string())?.into_rgb8())
}

/// The mean of each block of `side`×`side` pixels, as channels from 0 to 1.
pub fn averaged(picture: &RgbImage, side: u32) -> Vec<f64> {
    let width = picture.width() / side;
    let mut sums = vec![0.0; 3 * (width * (picture.height() / side)) as usize];
    for (x, y, pixel) in picture.enumerate_pixels() {
        let sums = &mut sums[3 * (y / side * width + x / side) as usize..];
        for (sum, value) in sums.iter_mut().zip(pixel.0) {
            *sum += f64::from(value) / f64::from(255 * side * side);
        }
    }
    sums
}

pub fn psnr(a: &[f64], b: &[f64]) -> f64 {
    let squares: f64 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
    (10.0 * (a.len() as f64 / squares).log10()).min(100.0)
}

impl Converged {
    /// Reads the converged pictures from `folder`, after rendering them if any is missing.
    /// All cameras must be of one size.
    pub fn of(scene: &Path, cameras: &Path, folder: &Path) -> Result<Self> {
        let views = load_views(cameras)?;
        let stems = output_stems(views.iter().map(|view| view.name.as_str()));
        let files: Vec<_> = stems.iter().map(|stem| stem.with_added_extension("png")).collect();
        if !files.iter().all(|file| folder.join(file).exists()) {
            let width = FINER * views[0].camera.width;
            let height = FINER * views[0].camera.height;
            let options = format!("--level 0 --max-hits 1024 --size {width}x{height}");
            report_of(&mut render(scene, cameras, folder, &options)?)?;
        }
        let pictures =
            files.iter().map(|file| Ok(averaged(&open(&folder.join(file))?, FINER))).collect::<Result<_>>()?;
        Ok(Self { files, pictures })
    }

    /// The pictures of the same views in a folder.
    pub fn others(&self, folder: &Path) -> Result<Vec<Vec<f64>>> {
        self.files.iter().map(|file| Ok(averaged(&open(&folder.join(file))?, 1))).collect()
    }

    /// The mean PSNR of the pictures in a folder, and that of the worst one.
    pub fn psnr(&self, folder: &Path) -> Result<[f64; 2]> {
        let views: Vec<_> =
            self.pictures.iter().zip(self.others(folder)?).map(|(truth, other)| psnr(truth, &other)).collect();
        Ok([views.iter().sum::<f64>() / views.len() as f64, views.iter().copied().fold(f64::MAX, f64::min)])
    }
}
