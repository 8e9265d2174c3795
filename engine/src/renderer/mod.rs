//! The forward pass: project the splats, find each ray's candidates, composite its hits.

mod arguments;
mod backward;
mod bands;
mod buffers;
mod inspect;

pub use backward::Gradients;
pub(crate) use bands::interleaving_step;
pub use inspect::{Hit, Survey};

use crate::{
    Frame, Gpu, Result, Settings,
    gpu::{Buffer, Commands},
    splats::DeviceSplats,
    structure::Proxies,
    tiles::TileLists,
};
use bands::Blocks;
use buffers::FrameBuffers;
use nexsplat_scenes::{Camera, Scene};
use nexsplat_shaders::{self as shaders, BandArgs, Constants, ProjectArgs, TraceArgs};
use std::sync::Arc;

/// A scene on a device, ready to be rendered.
pub struct Renderer {
    gpu: Gpu,
    settings: Settings,
    splats: Arc<DeviceSplats>,
    buffers: FrameBuffers,
    /// Made when a frame needs it.
    index: Option<Index>,
    /// Whether the splats are being trained, so that a structure over them must be refittable.
    moving: bool,
    last: Option<Shot>,
}

/// What gives rays their candidates.
enum Index {
    Tiles(Box<TileLists>),
    Proxies(Box<Proxies>),
}

/// One forward pass, with all that is needed to trace parts of it again.
#[derive(Clone, Copy)]
struct Shot {
    blocks: Blocks,
    constants: Constants,
    arguments: TraceArgs,
}

impl Renderer {
    /// Copies `scene` to the device. The model is that of `settings`, whichever the scene records.
    pub fn new(gpu: &Gpu, scene: &Scene, settings: Settings) -> Result<Self> {
        let settings = settings.resolved(gpu)?;
        Self::of_splats(gpu, Arc::new(DeviceSplats::upload(gpu, scene)?), settings)
    }

    fn of_splats(gpu: &Gpu, splats: Arc<DeviceSplats>, settings: Settings) -> Result<Self> {
        let buffers = FrameBuffers::new(gpu)?;
        Ok(Self { gpu: gpu.clone(), settings, splats, buffers, index: None, moving: false, last: None })
    }

    /// The settings in use, with every automatic choice made.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Changes how the following frames are rendered.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        let settings = settings.resolved(&self.gpu)?;
        if (settings.structure, settings.alpha_min) != (self.settings.structure, self.settings.alpha_min) {
            self.index = None;
        }
        (self.settings, self.last) = (settings, None);
        Ok(())
    }

    /// Renders a frame over `background`, and copies it to the host.
    pub fn render(&mut self, camera: &Camera, background: [f32; 3]) -> Result<Frame> {
        self.forward(camera, background)?;
        self.buffers.read(&self.gpu, camera)
    }

    fn shoot(&mut self, camera: &Camera, background: [f32; 3], record: u32) -> Result<()> {
        camera.check()?;
        self.last = None;
        let (blocks, count) = (Blocks::of(camera, &self.gpu, &self.settings), self.splats.count());
        let recorded = record == shaders::RECORD_SPLATS;
        let record_depth = match record {
            shaders::RECORD_SPLATS => blocks.affordable_depth(&self.gpu).min(self.settings.max_hits),
            shaders::RECORD_HITS => inspect::PROBED_HITS,
            _ => 0,
        };
        self.buffers.reserve(
            count,
            camera.pixels(),
            recorded.then(|| blocks.record_bytes(blocks.rows, record_depth)),
        )?;
        let mut arguments = TraceArgs {
            camera: arguments::camera(camera, self.splats.origin(), &self.settings),
            blend: arguments::blend(&self.settings, background, record_depth),
            frame: self.buffers.arguments(),
            overflow: self.buffers.overflow.address(),
            ..TraceArgs::default()
        };
        let lens = arguments::lens_constants(camera, &self.settings);
        let project = ProjectArgs {
            camera: arguments.camera,
            frame: arguments.frame,
            rows: self.splats.rows.address(),
            count: count as u32,
            ..ProjectArgs::default()
        };
        let projection = Constants { sh_degree: self.splats.constants().sh_degree, ..lens };
        match self.index()? {
            Index::Tiles(lists) => lists.prepare(projection, project, &mut arguments)?,
            Index::Proxies(proxies) => proxies.prepare(projection, project, &mut arguments)?,
        }

        let k = self.settings.k.unwrap_or(1);
        let constants = Constants { model: arguments::model(&self.settings), k, record, ..lens };
        let shot = Shot { blocks, constants, arguments };
        for band in blocks.bands(blocks.rows) {
            self.gpu.run(|commands| {
                if recorded && band.first_row == 0 {
                    commands.pass("trace").clear(&self.buffers.overflow, 4);
                }
                self.trace(commands, &shot, band)
            })?;
        }
        self.last = Some(shot);
        Ok(())
    }

    fn trace(&self, commands: &mut Commands, shot: &Shot, band: BandArgs) -> Result<()> {
        let shader = if self.settings.structure.is_some() { &shaders::TRACE_QUERIES } else { &shaders::TRACE_TILES };
        commands.pass("trace").dispatch(
            shader,
            shot.constants,
            &TraceArgs { band, ..shot.arguments },
            shot.blocks.rays(band.rows),
        )
    }

    fn index(&mut self) -> Result<&mut Index> {
        let index = match (self.index.take(), self.settings.structure) {
            (Some(index), _) => index,
            (None, None) => Index::Tiles(Box::new(TileLists::new(&self.gpu)?)),
            (None, Some(kind)) => Index::Proxies(Box::new(Proxies::build(
                &self.gpu,
                &self.splats,
                kind,
                self.settings.alpha_min,
                self.moving,
            )?)),
        };
        Ok(self.index.insert(index))
    }
}

#[doc(hidden)]
impl Renderer {
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn splats(&self) -> &DeviceSplats {
        &self.splats
    }

    /// Renders a frame and leaves it on the device.
    pub fn forward(&mut self, camera: &Camera, background: [f32; 3]) -> Result<()> {
        self.shoot(camera, background, shaders::RECORD_NOTHING)
    }

    /// Like `forward`, and records the hits for `backward`.
    pub fn forward_recorded(&mut self, camera: &Camera, background: [f32; 3]) -> Result<()> {
        self.shoot(camera, background, shaders::RECORD_SPLATS)
    }

    /// The last frame's colour and alpha, a quad for each pixel.
    pub fn image(&self) -> &Buffer {
        &self.buffers.image
    }

    /// Copies the last frame, which `camera` took, to the host.
    pub fn read_frame(&self, camera: &Camera) -> Result<Frame> {
        self.buffers.read(&self.gpu, camera)
    }

    /// Its depth and counts, a quad for each pixel.
    pub fn counts(&self) -> &Buffer {
        &self.buffers.counts
    }

    /// Another renderer of the same splats, which are not copied and must not be trained.
    pub fn twin(&self, settings: Settings) -> Result<Self> {
        Self::of_splats(&self.gpu, self.splats.clone(), settings.resolved(&self.gpu)?)
    }

    /// Builds the acceleration structure now, if the back end has one, rather than in the first frame.
    pub fn build(&mut self) -> Result<()> {
        self.index().map(|_| ())
    }

    /// The size of the acceleration structure, or of the last frame's tile lists.
    pub fn index_bytes(&self) -> u64 {
        match &self.index {
            None => 0,
            Some(Index::Tiles(lists)) => lists.bytes(),
            Some(Index::Proxies(proxies)) => proxies.bytes(),
        }
    }

    /// Follows a change of the splats' rows: refits the structure, or now and then builds it anew.
    pub fn splats_moved(&mut self) -> Result<()> {
        (self.moving, self.last) = (true, None);
        if let Some(Index::Proxies(proxies)) = &mut self.index
            && !proxies.refit(&self.splats)?
        {
            self.index = None;
        }
        Ok(())
    }

    pub fn replace_splats(&mut self, splats: DeviceSplats) {
        (self.splats, self.last) = (Arc::new(splats), None);
        self.index.take_if(|index| matches!(index, Index::Proxies(_)));
    }
}
