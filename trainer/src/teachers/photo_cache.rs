//! Photographs, held in memory as far as a budget allows, and made into targets on the device.

use crate::{learner::TrainingView, loss::Target};
use anyhow::Result;
use nexsplat_engine::{
    Gpu,
    internal::{
        Buffer,
        shaders::{self, Constants, TargetArgs},
    },
};
use nexsplat_scenes::{
    Camera,
    dataset::{Photo, PosedImage},
};
use rayon::prelude::*;
use std::sync::Arc;

/// Photographs that are decoded at once. Each takes its full size for a moment.
const DECODED_TOGETHER: usize = 4;
/// Coarse stages shrink an image no further than to this many pixels on its shorter side.
const MIN_SIDE: u32 = 32;

#[derive(clap::Args, Clone, Debug)]
pub struct PhotoCacheArgs {
    /// MiB of decoded photographs to keep in memory; the others are read again whenever they are needed
    #[arg(long, value_name = "MIB", default_value_t = 2048)]
    photo_memory: usize,
}

impl PhotoCacheArgs {
    pub fn budget(&self) -> usize {
        self.photo_memory.saturating_mul(1 << 20)
    }
}

pub struct PhotoCache {
    gpu: Gpu,
    pub images: Vec<PosedImage>,
    /// At the size of the photographs that `photo` gives.
    pub cameras: Vec<Camera>,
    downscale: u32,
    /// The first photographs. Views come in random order, so no choice would be hit more often.
    held: Vec<Arc<Photo>>,
    pixels: Buffer,
    mask: Buffer,
    target: Buffer,
}

impl PhotoCache {
    /// Reads photographs until `budget` bytes are full.
    pub fn new(gpu: &Gpu, images: Vec<PosedImage>, downscale: u32, budget: usize) -> Result<Self> {
        let cameras: Vec<_> =
            images.iter().map(|image| image.downscaled_camera(downscale)).collect::<Result<_, _>>()?;
        let (mut held, mut bytes) = (Vec::new(), 0);
        for batch in images.chunks(DECODED_TOGETHER).take_while(|_| budget > 0) {
            let photos: Vec<_> =
                batch.par_iter().map(|image| image.photo(downscale).map(Arc::new)).collect::<Result<_, _>>()?;
            bytes += photos.iter().map(|photo| photo.bytes()).sum::<usize>();
            if bytes > budget {
                break;
            }
            held.extend(photos);
        }
        let buffer = || gpu.buffer("a photograph", 0);
        Ok(Self {
            gpu: gpu.clone(),
            images,
            cameras,
            downscale,
            held,
            pixels: buffer()?,
            mask: buffer()?,
            target: buffer()?,
        })
    }

    pub fn held(&self) -> usize {
        self.held.len()
    }

    pub fn photo(&self, view: usize) -> Result<Arc<Photo>> {
        Ok(self.held.get(view).cloned().map_or_else(|| self.images[view].photo(self.downscale).map(Arc::new), Ok)?)
    }

    /// Puts the photograph of a view on the device, over `background` and shrunk by a further factor.
    pub fn upload(
        &mut self,
        view: usize,
        photo: &Photo,
        shrink: u32,
        background: [f32; 3],
    ) -> Result<TrainingView<'_>> {
        let shrink = shrink.min(photo.width.min(photo.height) / MIN_SIDE).max(1);
        let camera = self.cameras[view].downscaled(shrink);
        let (size, mask) = ([camera.width, camera.height], photo.mask.as_deref().unwrap_or_default());
        self.pixels.reserve(8 * photo.pixels.len() as u64)?;
        self.mask.reserve(mask.len() as u64)?;
        self.target.reserve(16 * camera.pixels() as u64)?;
        self.gpu.write(&self.pixels, 0, &photo.pixels)?;
        self.gpu.write(&self.mask, 0, mask)?;
        let masked = photo.mask.is_some();
        let arguments = TargetArgs {
            photo: self.pixels.address(),
            mask: self.mask.address(),
            target: self.target.address(),
            size,
            background,
            photo_width: photo.width,
            shrink,
            masked: masked.into(),
        };
        self.gpu.run(|commands| {
            commands.pass("target").dispatch(&shaders::TARGET, Constants::default(), &arguments, camera.pixels() as u64)
        })?;
        Ok(TrainingView { camera, background, target: Target { image: &self.target, size, masked } })
    }
}
