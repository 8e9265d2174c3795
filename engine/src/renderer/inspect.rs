//! Looking into frames and rays, without copying a whole image to the host.

use super::Renderer;
use crate::Result;
use bytemuck::{Pod, Zeroable};
use nexsplat_scenes::{Camera, framing::quantile};
use nexsplat_shaders::{self as shaders, Constants, SurveyArgs};

/// The most hits that a probe lists.
pub(super) const PROBED_HITS: u32 = 4096;
const SURVEY_GRID: [u32; 2] = [128, 96];

/// A composited hit, as `trace.comp` writes it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Hit {
    pub colour: [f32; 3],
    pub alpha: f32,
    pub depth: f32,
    /// Its share of the pixel's colour.
    pub weight: f32,
    /// The transmittance behind it.
    pub remaining: f32,
    unused: f32,
}

/// A frame's figures, from an even grid of its pixels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    pub overdraw: f64,
    pub candidates: f64,
    /// All but a few of the nearest and farthest depths lie between these. `None` if nothing was hit.
    pub depths: Option<[f32; 2]>,
}

#[doc(hidden)]
impl Renderer {
    /// The hits that one pixel's ray composites, nearest first.
    pub fn probe(&mut self, camera: &Camera, pixel: [u32; 2]) -> Result<Vec<Hit>> {
        self.buffers.endings.reserve(u64::from(PROBED_HITS) * size_of::<Hit>() as u64)?;
        let camera = camera.cropped(pixel, [1, 1]);
        self.shoot(&camera, [0.0; 3], shaders::RECORD_HITS)?;
        let count = self.read_frame(&camera)?.overdraw[0].min(PROBED_HITS);
        self.gpu.read(&self.buffers.endings, 0, count as usize)
    }

    /// Surveys the last frame, which `camera` took.
    pub fn survey(&mut self, camera: &Camera) -> Result<Survey> {
        assert!(self.buffers.counts.size() >= 16 * camera.pixels() as u64);
        let size = [camera.width, camera.height];
        let grid = [0, 1].map(|axis| size[axis].min(SURVEY_GRID[axis]));
        let count = u64::from(grid[0] * grid[1]);
        self.buffers.picked.reserve(16 * count)?;
        let (counts, picked) = (&self.buffers.counts, &self.buffers.picked);
        let arguments = SurveyArgs { counts: counts.address(), picked: picked.address(), size, grid };
        let pixels: Vec<[f32; 4]> = self.gpu.run_and_read(picked, 0, count as usize, |commands| {
            commands.pass("present").dispatch(&shaders::SURVEY, Constants::default(), &arguments, count)
        })?;
        let values = |channel: usize| pixels.iter().map(move |pixel| f64::from(pixel[channel]));
        let mut depths: Vec<_> = values(0).filter(|&depth| depth > 0.0).collect();
        Ok(Survey {
            overdraw: values(1).sum::<f64>() / count as f64,
            candidates: values(2).sum::<f64>() / count as f64,
            depths: (!depths.is_empty()).then(|| [0.01, 0.99].map(|share| quantile(&mut depths, share) as f32)),
        })
    }
}
