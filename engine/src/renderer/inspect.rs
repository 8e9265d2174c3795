//! Looking into frames and rays, without copying a whole image to the host.

use super::{forward::Keep, state::Renderer};
use crate::{
    Result,
    frames::{device_frame::DeviceFrame, request::FrameRequest},
    gpu::{Commands, Download},
};
use bytemuck::{Pod, Zeroable};
use nexsplat_scenes::places::framing::quantile;
use nexsplat_shaders::{self as shaders, Constants, SummaryArgs};

/// The most hits that a probe lists.
const PROBED_HITS: u32 = 4096;
/// The most columns and rows of pixels that a summary samples.
const SUMMARY_GRID: [u32; 2] = [128, 96];

/// A composited hit, as `composite.glsl` writes it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Hit {
    pub colour: [f32; 3],
    pub alpha: f32,
    pub depth: f32,
    /// The hit's share of the pixel's colour.
    pub weight: f32,
    /// The transmittance behind the hit.
    pub remaining: f32,
    unused: f32,
}

/// A frame's figures, from an even grid of its pixels.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameSummary {
    pub overdraw: f64,
    pub candidates: f64,
    /// All but a few of the nearest and farthest depths lie between these. `None` if nothing was hit.
    pub depths: Option<[f32; 2]>,
}

/// The counts of a summary's pixels, on their way to the host.
pub struct SummaryDownload(Download<[f32; 4]>);

impl SummaryDownload {
    pub fn summary(mut self) -> Result<FrameSummary> {
        let pixels = self.0.values()?;
        let values = |channel: usize| pixels.iter().map(move |pixel| f64::from(pixel[channel]));
        let mut depths: Vec<_> = values(0).filter(|&depth| depth > 0.0).collect();
        Ok(FrameSummary {
            overdraw: values(1).sum::<f64>() / pixels.len() as f64,
            candidates: values(2).sum::<f64>() / pixels.len() as f64,
            depths: (!depths.is_empty()).then(|| [0.01, 0.99].map(|share| quantile(&mut depths, share) as f32)),
        })
    }
}

#[doc(hidden)]
impl Renderer {
    /// The hits that one pixel's ray composites, nearest first.
    pub fn probe(&mut self, request: &FrameRequest, pixel: [u32; 2]) -> Result<Vec<Hit>> {
        let request = request.with_camera(request.camera.cropped(pixel, [1, 1]));
        let (counts, mut hits) = self.gpu.clone().run(|commands| -> Result<_> {
            let frame = self.trace(commands, &request, Keep::Hits(PROBED_HITS))?;
            let hits = commands.download::<Hit>(&frame.buffers.record, 0, PROBED_HITS as usize)?;
            Ok((commands.download::<[f32; 4]>(frame.counts(), 0, 1)?, hits))
        })?;
        let [_, composited, ..] = counts.value()?;
        Ok(hits.values()?.iter().take(composited as usize).copied().collect())
    }

    pub fn summarise(&mut self, commands: &mut Commands, frame: &DeviceFrame) -> Result<SummaryDownload> {
        let size = [frame.camera().width, frame.camera().height];
        let grid = [0, 1].map(|axis| size[axis].min(SUMMARY_GRID[axis]));
        let count = u64::from(grid[0] * grid[1]);
        let picked = &mut self.summary;
        picked.reserve_exactly(16 * u64::from(SUMMARY_GRID[0] * SUMMARY_GRID[1]))?;
        let arguments = SummaryArgs { counts: frame.counts().address(), picked: picked.address(), size, grid };
        commands.pass("present").dispatch(&shaders::SUMMARY, Constants::default(), &arguments, count)?;
        commands.download(picked, 0, count as usize).map(SummaryDownload)
    }
}
