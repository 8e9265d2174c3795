//! Pictures to score against, in 8 bits.

use anyhow::Result;
use nexsplat_engine::Renderer;
use nexsplat_scenes::{Camera, pictures::picture::psnr};

/// The pictures of one renderer over one background.
pub struct Pictures<'a> {
    cameras: &'a [Camera],
    background: [f32; 3],
    pixels: Vec<Vec<u8>>,
}

impl<'a> Pictures<'a> {
    pub fn take(renderer: &mut Renderer, cameras: &'a [Camera], background: [f32; 3]) -> Result<Self> {
        let pixels = cameras.iter().map(|camera| Ok(renderer.render(camera, background)?.picture().into_raw()));
        Ok(Self { cameras, background, pixels: pixels.collect::<Result<_>>()? })
    }

    /// The mean PSNR of another renderer's views, and the worst.
    pub fn psnr(&self, renderer: &mut Renderer) -> Result<[f64; 2]> {
        Ok(self.psnr_of(&Self::take(renderer, self.cameras, self.background)?.pixels))
    }

    /// The mean and the worst PSNR of other pictures of the same views, given as RGB bytes.
    pub fn psnr_of(&self, others: &[Vec<u8>]) -> [f64; 2] {
        let views: Vec<_> = self.pixels.iter().zip(others).map(|(a, b)| psnr(a, b)).collect();
        [views.iter().sum::<f64>() / views.len() as f64, views.iter().copied().fold(f64::MAX, f64::min)]
    }
}
