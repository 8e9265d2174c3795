//! The forward pass: find each ray's candidates, and composite its hits.

use super::{
    mode::ray_weight,
    record::{RecordPlan, record_bytes},
    state::Renderer,
};
use crate::{
    Error, Frame, Result, Settings, Surface,
    error::remedy::Remedy,
    frames::{
        device_frame::{DeviceFrame, PixelBuffers, Recording, SplatBuffers},
        request::{Background, FrameRequest},
    },
    gpu::Commands,
    rays::{Blocks, Rays},
    settings::tracer::Tracer,
    splats::paging::Reach,
};
use nexsplat_scenes::Camera;
use nexsplat_shaders as shaders;

/// The most pixels that are downloaded in one piece. A larger frame comes back in pieces, so that it needs no second
/// copy in staging memory.
const DOWNLOADED_PIXELS: usize = 1 << 22;

/// What a frame keeps of each ray's hits.
#[derive(Clone, Copy)]
pub(super) enum Keep {
    Nothing,
    /// The splats of up to this many hits, for the backward pass.
    Splats(u32),
    /// Two quads for each of up to this many hits. The frame must have one pixel.
    Hits(u32),
    /// A quad for the ray's surface.
    Surface,
}

impl Keep {
    /// The value of the shaders' constant `record`.
    fn constant(self) -> u32 {
        match self {
            Self::Nothing => shaders::RECORD_NOTHING,
            Self::Splats(_) => shaders::RECORD_SPLATS,
            Self::Hits(_) => shaders::RECORD_HITS,
            Self::Surface => shaders::RECORD_SURFACE,
        }
    }

    /// The hits that the record holds for each ray.
    fn depth(self) -> u32 {
        match self {
            Self::Splats(depth) | Self::Hits(depth) => depth,
            Self::Nothing | Self::Surface => 0,
        }
    }

    /// The size of the record for an image.
    fn bytes(self, blocks: Blocks, pixels: usize) -> u64 {
        match self {
            Self::Nothing => 0,
            Self::Splats(depth) => record_bytes(blocks, blocks.rows, depth),
            Self::Hits(depth) => 32 * u64::from(depth),
            Self::Surface => 16 * pixels as u64,
        }
    }
}

impl Renderer {
    /// Renders a frame over `background`, and copies it to the host.
    pub fn render(&mut self, camera: &Camera, background: [f32; 3]) -> Result<Frame> {
        let request = FrameRequest::new(camera, background);
        self.prepare(camera)?;
        if camera.pixels() > DOWNLOADED_PIXELS {
            return self.draw(&request)?.read(&self.gpu);
        }
        let gpu = self.gpu.clone();
        let download = gpu.run(|commands| self.forward(commands, &request)?.download(commands))?;
        download.frame()
    }

    /// Chooses the back end and the levels of detail for a camera, as far as those are open.
    fn prepare(&mut self, camera: &Camera) -> Result<()> {
        self.choose_backend(std::slice::from_ref(camera))?;
        self.scene.load_levels(camera, Reach::View)
    }

    /// Refuses a camera that the look cannot use, and a `recorded` frame of what cannot be trained.
    fn check_frame(&self, camera: &Camera, settings: &Settings, recorded: bool) -> Result<()> {
        camera.check()?;
        if recorded && (self.scene.stage().is_some() || self.scene.has_levels()) {
            return Err(Error::Invalid("neither a world nor levels of detail can be trained".to_owned()));
        }
        let look = settings.look;
        if look.is_raster() && !camera.is_pinhole() {
            return Err(Error::Invalid(format!(
                "the {look} look needs a pinhole camera without distortion\n  use such a camera, or {remedy}",
                remedy = Remedy::TracedLook
            )));
        }
        Ok(())
    }

    pub(super) fn trace(&mut self, commands: &mut Commands, request: &FrameRequest, keep: Keep) -> Result<DeviceFrame> {
        let camera = &request.camera;
        let settings = self.mode.settings_for(&self.gpu, request)?;
        let recorded = matches!(keep, Keep::Splats(_));
        self.check_frame(camera, &settings, recorded)?;

        let inputs = self.index_inputs()?;
        let index = self.index.get(&self.gpu, &inputs)?;
        let pace = index.pace.weighing(ray_weight(&settings, inputs.stage.is_some()));
        let splats = inputs.splats;
        let mut rays = Rays::new(camera, request.background.colour(), &splats, &settings, pace);
        if request.colours_levels && splats.pages.is_some() {
            rays.constants.paged = shaders::LEVELS_COLOURED;
        }
        if let Background::Panorama(panorama) = &request.background {
            rays.constants.panorama_behind = 1;
            rays.arguments.panorama = panorama.arguments;
        }

        let bytes = keep.bytes(rays.blocks, camera.pixels());
        let mut buffers = self.pixel_buffers.borrow(|| PixelBuffers::new(&self.gpu))?;
        let mut splat_buffers = self.splat_buffers.borrow(|| SplatBuffers::new(&self.gpu))?;
        buffers.reserve(camera.pixels(), bytes)?;
        if matches!(keep, Keep::Surface) {
            commands.clear(&buffers.record, bytes)?;
            rays.constants.sh_degree = splats.constants().sh_degree;
        }
        if settings.tracer() == Tracer::Tiles {
            splat_buffers.reserve(&splats)?;
        }
        rays.constants.record = keep.constant();
        rays.arguments.blend.record_depth = keep.depth();
        rays.arguments.frame = buffers.arguments(&splats, &splat_buffers);
        rays.arguments.overflow = commands.overflow_flag()?;
        if recorded {
            rays.arguments.longest = self.record.begin(commands)?;
        }

        index.trace(commands, &splats, &mut rays)?;
        if recorded {
            self.record.end(commands)?;
        }
        let recording =
            Recording { constants: rays.constants, arguments: rays.arguments, _splat_buffers: splat_buffers };
        rays.finish(commands);
        let recording = recorded.then_some(recording);
        Ok(DeviceFrame { request: request.clone(), settings, splats, buffers, recording })
    }
}

#[doc(hidden)]
impl Renderer {
    /// Records a frame. If the structure is not built yet, it first builds it and waits for that.
    pub fn forward(&mut self, commands: &mut Commands, request: &FrameRequest) -> Result<DeviceFrame> {
        self.trace(commands, request, Keep::Nothing)
    }

    /// Like `forward`, and keeps each ray's hits for `backward` if there is room for them.
    pub fn forward_recorded(&mut self, commands: &mut Commands, request: &FrameRequest) -> Result<DeviceFrame> {
        let camera = &request.camera;
        camera.check()?;
        let blocks = Blocks::of([camera.width, camera.height]);
        let RecordPlan { depth, rows } = self.record.plan(blocks, self.settings().max_hits);
        let keep = if rows == blocks.rows { Keep::Splats(depth) } else { Keep::Nothing };
        self.trace(commands, request, keep)
    }

    /// Like `render`, with the normal of each pixel's surface too.
    pub fn render_surfaces(&mut self, request: &FrameRequest) -> Result<(Frame, Vec<Surface>)> {
        self.prepare(&request.camera)?;
        let frame = self.gpu.clone().run(|commands| self.trace(commands, request, Keep::Surface))?;
        let quads = self.gpu.read(&frame.buffers.record, 0, request.camera.pixels())?;
        Ok((frame.read(&self.gpu)?, quads.into_iter().map(Surface::of_quad).collect()))
    }

    /// Renders a frame by itself, waits for it, and leaves it on the device.
    pub fn draw(&mut self, request: &FrameRequest) -> Result<DeviceFrame> {
        self.gpu.clone().run(|commands| self.forward(commands, request))
    }
}
