//! What a renderer keeps from frame to frame.

use super::{
    index::{IndexCache, IndexInputs},
    mode::Mode,
    record::RecordSize,
};
use crate::{
    Gpu, Result, Settings,
    frames::device_frame::{PixelBuffers, SplatBuffers},
    gpu::{Buffer, Commands, recycler::Recycler},
    rays::Pace,
    splats::{rows::DeviceSplats, scene::DeviceScene},
};
use nexsplat_scenes::{Scene, worlds::Stage};
use std::sync::Arc;

/// A scene on a device, ready to be rendered.
pub struct Renderer {
    pub(super) gpu: Gpu,
    pub(super) scene: DeviceScene,
    pub(super) mode: Mode,
    /// The index for frames. In a world it also serves lists of rays, which otherwise use `list_index`.
    pub(super) index: IndexCache,
    pub(super) list_index: IndexCache,
    pub(super) pixel_buffers: Recycler<PixelBuffers>,
    pub(super) splat_buffers: Recycler<SplatBuffers>,
    pub(super) record: RecordSize,
    /// The pixels that a summary picks.
    pub(super) summary: Buffer,
    pub(super) list_pace: Pace,
    pub(super) replay_pace: Pace,
}

impl Renderer {
    /// Copies `scene` to the device. The model and the thresholds are those of `settings`, whichever the scene
    /// records: see [`Settings::for_scene`].
    pub fn new(gpu: &Gpu, scene: &Scene, settings: Settings) -> Result<Self> {
        settings.resolved(gpu)?;
        Self::of_scene(gpu, DeviceScene::of_splats(DeviceSplats::upload(gpu, scene)?), settings)
    }

    /// The settings in use, with every automatic choice made. On a GPU with acceleration structures, the first frame
    /// settles the choice of [`Backend::Auto`](crate::Backend::Auto).
    pub fn settings(&self) -> Settings {
        self.mode.settings()
    }

    /// Changes how the following frames are rendered.
    pub fn set_settings(&mut self, given: Settings) -> Result<()> {
        self.mode = self.mode.with_settings(&self.gpu, &self.scene, given)?;
        self.free_outdated()
    }

    /// What the index of a frame would be built from now.
    pub(super) fn index_inputs(&mut self) -> Result<IndexInputs> {
        self.scene.take_paged_splats()?;
        Ok(IndexInputs::new(&self.scene, &self.settings()))
    }

    /// An index is never used for other inputs than its own, so this only saves memory.
    pub(super) fn free_outdated(&mut self) -> Result<()> {
        let inputs = self.index_inputs()?;
        self.index.free_unless_for(&inputs);
        self.list_index.free_unless_of(&inputs);
        Ok(())
    }
}

#[doc(hidden)]
impl Renderer {
    /// A renderer of a scene that is on the device already.
    pub fn of_scene(gpu: &Gpu, scene: DeviceScene, given: Settings) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            mode: Mode::new(gpu, &scene, given)?,
            scene,
            index: IndexCache::default(),
            list_index: IndexCache::default(),
            pixel_buffers: Recycler::new(),
            splat_buffers: Recycler::new(),
            record: RecordSize::new(gpu)?,
            summary: gpu.buffer("a summary of the image", 0)?,
            list_pace: Pace::new(gpu, 1),
            replay_pace: Pace::new(gpu, 1),
        })
    }

    /// Another renderer of the same splats, outside any world. They are not copied, and must not be trained.
    pub fn twin(&self, settings: Settings) -> Result<Self> {
        let mut scene = self.scene.clone();
        scene.stage = None;
        scene.moves = 0;
        Self::of_scene(&self.gpu, scene, settings)
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn scene(&self) -> &DeviceScene {
        &self.scene
    }

    /// For changing the scene's levels of detail.
    pub fn scene_mut(&mut self) -> &mut DeviceScene {
        &mut self.scene
    }

    /// From now on the renderer shows a world. Every stage of a renderer must place the same rows. An error changes
    /// nothing.
    pub fn set_stage(&mut self, stage: Arc<Stage>) -> Result<()> {
        let follows = self.scene.stage.is_some() && self.index.is_built();
        let mut scene = self.scene.clone();
        scene.stage = Some(stage);
        let mode = self.mode.for_scene(&self.gpu, &scene)?;
        if follows {
            scene.take_paged_splats()?;
            self.index.get(&self.gpu, &IndexInputs::new(&scene, &mode.settings()))?;
        }
        self.scene = scene;
        self.mode = mode;
        self.free_outdated()
    }

    /// Builds the acceleration structure, or the chunks' boxes, now rather than in the next frame.
    pub fn build(&mut self) -> Result<()> {
        let inputs = self.index_inputs()?;
        self.index.get(&self.gpu, &inputs)?;
        Ok(())
    }

    /// The size of the acceleration structure, or of the tile lists.
    pub fn index_bytes(&self) -> u64 {
        self.index.bytes()
    }

    /// Follows a change of rows: of the splats in the list `moved`, or else of all.
    pub fn follow_splats(&mut self, commands: &mut Commands, moved: Option<&Buffer>) -> Result<()> {
        let inputs = self.index_inputs()?;
        self.scene.moves += 1;
        self.index.follow_move(commands, &inputs, moved)?;
        self.free_outdated()
    }

    /// Follows a change of any rows, and waits.
    pub fn splats_moved(&mut self) -> Result<()> {
        self.gpu.clone().run(|commands| self.follow_splats(commands, None))
    }

    pub fn replace_splats(&mut self, splats: DeviceSplats) -> Result<()> {
        let moves = self.scene.moves;
        self.scene = DeviceScene::of_splats(splats);
        self.scene.moves = moves;
        self.set_settings(self.mode.given())
    }
}
