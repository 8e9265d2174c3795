//! What a renderer keeps from frame to frame.

use super::record::RecordSize;
use crate::{
    Backend, Gpu, Result, Settings,
    device_frame::{PixelBuffers, SplatBuffers},
    gpu::{Buffer, Commands},
    queries::Queries,
    rays::Pace,
    recycler::Recycler,
    splats::DeviceSplats,
    tiles::Tiles,
    world::DeviceWorld,
};
use nexsplat_scenes::world::Stage;
use std::sync::Arc;

/// A scene on a device, ready to be rendered.
pub struct Renderer {
    pub(super) gpu: Gpu,
    pub(super) settings: Settings,
    pub(super) splats: Arc<DeviceSplats>,
    /// Made when a frame needs it.
    pub(super) index: Option<Index>,
    /// What places the splats, and meshes among them, if it renders a world.
    pub(super) stage: Option<Arc<Stage>>,
    /// Otherwise, what lists of rays traverse.
    pub(super) lone_world: Option<Box<DeviceWorld>>,
    /// Whether the splats are being trained, so that a structure over them must be refittable.
    pub(super) moving: bool,
    /// The settings as they were given, while their back end is still to be chosen by measuring.
    pub(super) undecided: Option<Settings>,
    /// The settings that measuring has chosen, of which the back end and structure count.
    pub(super) chosen: Option<Settings>,
    pub(super) pixel_buffers: Recycler<PixelBuffers>,
    pub(super) splat_buffers: Recycler<SplatBuffers>,
    pub(super) record: RecordSize,
    pub(super) trace_pace: Pace,
    pub(super) list_pace: Pace,
    pub(super) replay_pace: Pace,
}

/// What gives rays their candidates.
pub(super) enum Index {
    Tiles(Box<Tiles>),
    Queries(Box<Queries>),
    World(Box<DeviceWorld>),
}

/// How much longer a world's ray may take than a scene's.
const WORLD_WEIGHT: u64 = 8;

/// How much longer a ray may take than one of eight passes, the most that the defaults allow.
fn ray_weight(settings: &Settings) -> u64 {
    settings.max_hits.div_ceil(8 * settings.k.unwrap_or(1)).into()
}

/// Until measuring has chosen, frames take tiles, which need no structure.
fn in_use(given: Settings, gpu: &Gpu) -> Result<Settings> {
    let backend = if given.is_left_to_measuring(gpu) { Backend::Tiles } else { given.backend };
    Settings { backend, ..given }.resolved(gpu)
}

impl Renderer {
    pub(super) fn of_splats(gpu: &Gpu, splats: Arc<DeviceSplats>, given: Settings) -> Result<Self> {
        let settings = in_use(given, gpu)?;
        Ok(Self {
            gpu: gpu.clone(),
            settings,
            splats,
            index: None,
            stage: None,
            lone_world: None,
            moving: false,
            undecided: given.is_left_to_measuring(gpu).then_some(given),
            chosen: None,
            pixel_buffers: Recycler::new(),
            splat_buffers: Recycler::new(),
            record: RecordSize::new(gpu)?,
            trace_pace: Pace::new(gpu, ray_weight(&settings)),
            list_pace: Pace::new(gpu, WORLD_WEIGHT * ray_weight(&settings)),
            replay_pace: Pace::new(gpu, ray_weight(&settings)),
        })
    }

    /// The settings in use, with every automatic choice made. On a GPU with ray queries, the first frame settles the
    /// choice of [`Backend::Auto`].
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Changes how the following frames are rendered.
    pub fn set_settings(&mut self, mut given: Settings) -> Result<()> {
        if let Some(chosen) = self.chosen.filter(|_| given.is_left_to_measuring(&self.gpu)) {
            (given.backend, given.structure) = (chosen.backend, chosen.structure);
        }
        if self.stage.is_some() {
            given = given.for_any_ray(&self.gpu, "this world")?;
        }
        let (old, new) = (self.settings, in_use(given, &self.gpu)?);
        self.lone_world.take_if(|_| new.alpha_min != old.alpha_min);
        if (new.structure, new.alpha_min) != (old.structure, old.alpha_min) {
            self.index = None;
        }
        if self.index.is_none() || ray_weight(&new) > ray_weight(&old) {
            let further = if self.stage.is_some() { WORLD_WEIGHT } else { 1 };
            self.trace_pace = Pace::new(&self.gpu, further * ray_weight(&new));
        }
        (self.settings, self.undecided) = (new, given.is_left_to_measuring(&self.gpu).then_some(given));
        Ok(())
    }

    pub(super) fn index(&mut self) -> Result<&mut Index> {
        let (gpu, splats, alpha_min) = (&self.gpu, &self.splats, self.settings.alpha_min);
        let index = match (self.index.take(), self.settings.structure) {
            (Some(index), _) => index,
            (None, _) if let Some(stage) = &self.stage => {
                Index::World(Box::new(DeviceWorld::build(gpu, splats, stage.clone(), alpha_min)?))
            }
            (None, None) => Index::Tiles(Box::new(Tiles::new(gpu, splats, alpha_min)?)),
            (None, Some(kind)) => Index::Queries(Box::new(Queries::build(gpu, splats, kind, alpha_min, self.moving)?)),
        };
        Ok(self.index.insert(index))
    }
}

#[doc(hidden)]
impl Renderer {
    /// A renderer of splats that are on the device already.
    pub fn with_splats(gpu: &Gpu, splats: DeviceSplats, settings: Settings) -> Result<Self> {
        Self::of_splats(gpu, Arc::new(splats), settings)
    }

    /// Another renderer of the same splats, which are not copied and must not be trained.
    pub fn twin(&self, settings: Settings) -> Result<Self> {
        Self::of_splats(&self.gpu, self.splats.clone(), settings)
    }

    /// From now on it renders a world, through ray queries and boxes. Every stage of a renderer must place the same rows.
    pub fn set_stage(&mut self, stage: Arc<Stage>) -> Result<()> {
        let settings = self.settings.for_any_ray(&self.gpu, "this world")?;
        match &mut self.index {
            Some(Index::World(world)) => world.follow(&self.gpu, &self.splats, stage.clone())?,
            _ => (self.index, self.lone_world) = (None, None),
        }
        self.stage = Some(stage);
        self.set_settings(settings)
    }

    pub fn stage(&self) -> Option<&Arc<Stage>> {
        self.stage.as_ref()
    }

    /// The splats that it shows, with each as often as a world places it.
    pub fn shown_splats(&self) -> usize {
        self.stage.as_ref().map_or(self.splats.count(), |stage| stage.splats())
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn splats(&self) -> &DeviceSplats {
        &self.splats
    }

    /// Builds the acceleration structure, or the chunks' boxes, now rather than in the first frame.
    pub fn build(&mut self) -> Result<()> {
        self.index().map(|_| ())
    }

    /// The size of the acceleration structure, or of the tile lists.
    pub fn index_bytes(&self) -> u64 {
        match &self.index {
            None => 0,
            Some(Index::Tiles(tiles)) => tiles.bytes(),
            Some(Index::Queries(queries)) => queries.bytes(),
            Some(Index::World(world)) => world.bytes(),
        }
    }

    /// Follows a change of rows: of the splats in the list `moved`, or else of all.
    pub fn follow_splats(&mut self, commands: &mut Commands, moved: Option<&Buffer>) -> Result<()> {
        (self.moving, self.lone_world) = (true, None);
        let followed = match &mut self.index {
            None => true,
            Some(Index::Tiles(tiles)) => tiles.bounds.follow(commands, &self.splats, moved).map(|()| true)?,
            Some(Index::World(_)) => false,
            Some(Index::Queries(queries)) => queries.follow(commands, &self.splats, moved)?,
        };
        self.index.take_if(|_| !followed);
        Ok(())
    }

    /// Follows a change of any rows, and waits.
    pub fn splats_moved(&mut self) -> Result<()> {
        self.gpu.clone().run(|commands| self.follow_splats(commands, None))
    }

    pub fn replace_splats(&mut self, splats: DeviceSplats) {
        (self.splats, self.index, self.lone_world) = (Arc::new(splats), None, None);
    }
}
