//! The settings that a renderer works with, which follow from those that it was given.

use crate::{
    Backend, Gpu, Result, Settings,
    frames::request::FrameRequest,
    splats::{rows::DeviceSplats, scene::DeviceScene},
    world::structure_for,
};
use nexsplat_scenes::worlds::Stage;

/// How much longer a world's ray may take than a scene's.
const WORLD_WEIGHT: u64 = 8;

/// The most hits that a ray is assumed to have when bands are sized. Hardly any band of a real scan averages this many
/// hits. Even twenty times as many stay within a watchdog's time.
const LONG_RAY: u32 = 512;

/// The settings as given and as in use. A mode cannot be changed, only replaced, so its parts always agree.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    given: Settings,
    /// The back end that has proved fastest.
    measured: Option<Backend>,
    in_use: Settings,
}

/// The settings for the rays of a world, with a structure that suits it. `what` names the rays in errors.
pub(super) fn in_world(
    gpu: &Gpu,
    splats: &DeviceSplats,
    stage: &Stage,
    given: Settings,
    what: &str,
) -> Result<Settings> {
    let settings = given.for_any_ray(gpu, what, !stage.meshes.is_empty())?;
    let structure = settings.structure.map(|wanted| structure_for(gpu, splats, &stage.placed, wanted));
    Ok(Settings { structure, ..settings })
}

/// How much longer a ray may take than a ray that makes eight passes of k hits through a scene.
pub(super) fn ray_weight(settings: &Settings, is_in_world: bool) -> u64 {
    let passes = settings.max_hits.min(LONG_RAY).div_ceil(8 * settings.k.unwrap_or(1));
    u64::from(passes) * if is_in_world { WORLD_WEIGHT } else { 1 }
}

impl Mode {
    pub fn new(gpu: &Gpu, scene: &DeviceScene, given: Settings) -> Result<Self> {
        Self { given, measured: None, in_use: given }.for_scene(gpu, scene)
    }

    pub fn for_scene(self, gpu: &Gpu, scene: &DeviceScene) -> Result<Self> {
        let in_use = match (scene.stage(), self.measured) {
            (Some(stage), _) => in_world(gpu, scene.splats(), stage, self.given, "this world")?,
            (None, Some(backend)) if self.given.is_left_to_measuring(gpu) => {
                Settings { backend, ..self.given }.resolved(gpu)?
            }
            (None, _) => self.given.resolved(gpu)?,
        };
        Ok(Self { in_use, ..self })
    }

    pub fn with_settings(self, gpu: &Gpu, scene: &DeviceScene, given: Settings) -> Result<Self> {
        Self { given, ..self }.for_scene(gpu, scene)
    }

    /// As if measuring had chosen this back end.
    pub fn with_measured(self, gpu: &Gpu, scene: &DeviceScene, measured: Backend) -> Result<Self> {
        Self { measured: Some(measured), ..self }.for_scene(gpu, scene)
    }

    pub fn is_measured(&self) -> bool {
        self.measured.is_some()
    }

    pub fn given(&self) -> Settings {
        self.given
    }

    pub fn settings(&self) -> Settings {
        self.in_use
    }

    /// The settings of one frame, which may have a model and a look of its own.
    pub fn settings_for(&self, gpu: &Gpu, request: &FrameRequest) -> Result<Settings> {
        let transmittance = request.transmittance.unwrap_or(self.in_use.transmittance);
        let look = request.look.unwrap_or(self.in_use.look);
        Settings { transmittance, look, k: self.given.k, ..self.in_use }.resolved(gpu)
    }
}
