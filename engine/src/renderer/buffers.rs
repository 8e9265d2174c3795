//! The buffers of a frame. `FrameArgs` says what each holds.

use crate::{Frame, Gpu, Result, gpu::Buffer};
use nexsplat_scenes::Camera;
use nexsplat_shaders::FrameArgs;

pub(super) struct FrameBuffers {
    views: Buffer,
    colours: Buffer,
    pub image: Buffer,
    pub counts: Buffer,
    pub endings: Buffer,
    pub record: Buffer,
    pub overflow: Buffer,
    pub picked: Buffer,
}

impl FrameBuffers {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            views: gpu.buffer("the projected splats", 0)?,
            colours: gpu.buffer("the splats' colours", 0)?,
            image: gpu.buffer("the image", 0)?,
            counts: gpu.buffer("the image's depth and counts", 0)?,
            endings: gpu.buffer("the ends of the rays", 0)?,
            record: gpu.buffer("the record of hits", 0)?,
            overflow: gpu.buffer("the record's overflow", 0)?,
            picked: gpu.buffer("a survey of the image", 0)?,
        })
    }

    pub fn reserve(&mut self, splats: usize, pixels: usize, record_bytes: Option<u64>) -> Result<()> {
        let (splats, pixels) = (splats as u64, pixels as u64);
        self.views.reserve(64 * splats)?;
        self.colours.reserve(16 * splats)?;
        self.image.reserve(16 * pixels)?;
        self.counts.reserve(16 * pixels)?;
        if let Some(bytes) = record_bytes {
            self.endings.reserve(16 * pixels)?;
            self.record.reserve_exactly(bytes)?;
        }
        Ok(())
    }

    pub fn arguments(&self) -> FrameArgs {
        FrameArgs {
            views: self.views.address(),
            colours: self.colours.address(),
            image: self.image.address(),
            counts: self.counts.address(),
            endings: self.endings.address(),
            record: self.record.address(),
        }
    }

    pub fn read(&self, gpu: &Gpu, camera: &Camera) -> Result<Frame> {
        let counts: Vec<[f32; 4]> = gpu.read(&self.counts, 0, camera.pixels())?;
        Ok(Frame {
            width: camera.width,
            height: camera.height,
            colour: gpu.read(&self.image, 0, camera.pixels())?,
            depth: counts.iter().map(|quad| quad[0]).collect(),
            overdraw: counts.iter().map(|quad| quad[1] as u32).collect(),
            candidates: counts.iter().map(|quad| quad[2] as u32).collect(),
        })
    }
}
