//! A frame on the device: what a forward pass returns, and a backward pass takes.

use crate::{
    Frame, Gpu, Result, Settings,
    frames::request::FrameRequest,
    gpu::{Buffer, Commands, Download, recycler::Borrowed},
    splats::rows::DeviceSplats,
};
use nexsplat_scenes::Camera;
use nexsplat_shaders::{CHUNK, Constants, FrameArgs, TraceArgs};
use std::sync::Arc;

/// The buffers that grow with the image. `FrameArgs` says what each holds.
pub(crate) struct PixelBuffers {
    pub image: Buffer,
    pub counts: Buffer,
    pub surfaces: Buffer,
    endings: Buffer,
    pub record: Buffer,
}

/// The buffers that grow with the scene. Only tiles fill them.
pub(crate) struct SplatBuffers {
    projected: Buffer,
    colours: Buffer,
    places: Buffer,
}

impl PixelBuffers {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            image: gpu.buffer("the image", 0)?,
            counts: gpu.buffer("the image's depth and counts", 0)?,
            surfaces: gpu.buffer("the image's surfaces", 0)?,
            endings: gpu.buffer("the ends of the rays", 0)?,
            record: gpu.buffer("the record of hits", 0)?,
        })
    }

    pub fn reserve(&mut self, pixels: usize, record_bytes: u64) -> Result<()> {
        for quads in [&mut self.image, &mut self.counts, &mut self.endings] {
            quads.reserve(16 * pixels as u64)?;
        }
        self.surfaces.reserve(4 * pixels as u64)?;
        self.record.reserve_exactly(record_bytes)
    }

    pub fn arguments(&self, splats: &DeviceSplats, splat_buffers: &SplatBuffers) -> FrameArgs {
        FrameArgs {
            rows: splats.rows.address(),
            projected: splat_buffers.projected.address(),
            colours: splat_buffers.colours.address(),
            places: splat_buffers.places.address(),
            image: self.image.address(),
            counts: self.counts.address(),
            surfaces: self.surfaces.address(),
            endings: self.endings.address(),
            record: self.record.address(),
        }
    }
}

impl SplatBuffers {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let buffer = || gpu.buffer("the projected splats", 0);
        Ok(Self { projected: buffer()?, colours: buffer()?, places: buffer()? })
    }

    pub fn reserve(&mut self, splats: &DeviceSplats) -> Result<()> {
        self.projected.reserve(64 * u64::from(splats.chunks() * CHUNK))?;
        self.colours.reserve(8 * splats.count() as u64)?;
        self.places.reserve(4 * splats.count() as u64)
    }
}

/// What the backward pass replays.
pub(crate) struct Recording {
    pub constants: Constants,
    pub arguments: TraceArgs,
    pub _splat_buffers: Borrowed<SplatBuffers>,
}

/// A rendered frame on the device. It owns its camera and buffers, so other frames may be rendered while it is in use.
pub struct DeviceFrame {
    pub(crate) request: FrameRequest,
    pub(crate) settings: Settings,
    pub(crate) splats: Arc<DeviceSplats>,
    pub(crate) buffers: Borrowed<PixelBuffers>,
    pub(crate) recording: Option<Recording>,
}

/// A frame on its way to the host.
pub struct FrameDownload {
    camera: Camera,
    image: Download<[f32; 4]>,
    counts: Download<[f32; 4]>,
    surfaces: Download<f32>,
}

fn host_frame(camera: &Camera, colour: Vec<[f32; 4]>, counts: &[[f32; 4]], surfaces: &[f32]) -> Frame {
    let distance = |stored: &f32| if stored.abs() < 1e38 { stored.abs() } else { f32::INFINITY };
    Frame {
        width: camera.width,
        height: camera.height,
        colour,
        depth: counts.iter().map(|quad| quad[0]).collect(),
        surface_depth: surfaces.iter().map(distance).collect(),
        overdraw: counts.iter().map(|quad| quad[1] as u32).collect(),
        candidates: counts.iter().map(|quad| quad[2] as u32).collect(),
    }
}

impl DeviceFrame {
    pub fn camera(&self) -> &Camera {
        &self.request.camera
    }

    /// Colour and alpha, a quad for each pixel.
    pub fn image(&self) -> &Buffer {
        &self.buffers.image
    }

    /// Keeps the image's buffer, and gives up the rest of the frame.
    pub fn into_image(mut self, gpu: &Gpu) -> Result<Buffer> {
        Ok(std::mem::replace(&mut self.buffers.image, gpu.buffer("the image", 0)?))
    }

    /// A quad for each pixel: depth, composited hits, candidates and, after the backward pass, the gradient by the
    /// model's own parameter.
    pub fn counts(&self) -> &Buffer {
        &self.buffers.counts
    }

    /// A float for each pixel, as `FrameArgs::surfaces` describes it.
    pub fn surface_depths(&self) -> &Buffer {
        &self.buffers.surfaces
    }

    pub fn download(&self, commands: &mut Commands) -> Result<FrameDownload> {
        let camera = *self.camera();
        let image = commands.download(self.image(), 0, camera.pixels())?;
        let counts = commands.download(self.counts(), 0, camera.pixels())?;
        let surfaces = commands.download(self.surface_depths(), 0, camera.pixels())?;
        Ok(FrameDownload { camera, image, counts, surfaces })
    }

    /// Copies a finished frame of any size to the host, piece by piece.
    pub fn read(&self, gpu: &Gpu) -> Result<Frame> {
        let camera = self.camera();
        let image = gpu.read(self.image(), 0, camera.pixels())?;
        let counts = gpu.read(self.counts(), 0, camera.pixels())?;
        let surfaces = gpu.read(self.surface_depths(), 0, camera.pixels())?;
        Ok(host_frame(camera, image, &counts, &surfaces))
    }
}

impl FrameDownload {
    pub fn frame(mut self) -> Result<Frame> {
        Ok(host_frame(&self.camera, self.image.values()?.to_vec(), self.counts.values()?, self.surfaces.values()?))
    }
}
