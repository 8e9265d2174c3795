//! A scene on the device, apart from how it is traced: its splats, their levels of detail, and their places in a world.

use super::{
    paging::{Pager, Reach, Residency, fits_one_buffer},
    rows::DeviceSplats,
};
use crate::{Gpu, Result};
use nexsplat_scenes::{
    Camera,
    levels::blocks::{Blocks, Pick},
    worlds::Stage,
};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Clones share the splats and the pager, and must not be trained.
#[derive(Clone)]
pub struct DeviceScene {
    /// With levels of detail, these are the splats that the last frame showed.
    pub(crate) splats: Arc<DeviceSplats>,
    /// How often training has moved the splats.
    pub(crate) moves: u64,
    /// What places the splats, and meshes among them, if this is a world.
    pub(crate) stage: Option<Arc<Stage>>,
    /// Changes the splats' levels of detail. `None` if all splats are on the device for good.
    pager: Option<Arc<Mutex<Pager>>>,
    /// Levels are chosen as for a picture that is this many times as high.
    pub detail: f64,
}

impl DeviceScene {
    pub fn of_splats(splats: DeviceSplats) -> Self {
        Self { splats: splats.into(), moves: 0, stage: None, pager: None, detail: 1.0 }
    }

    /// At most `budget` splats are on the device, by default as many as its free memory allows. A plain scene has only
    /// one level to choose, so unless a budget or the size of a buffer forbids it, it is copied at once and for good.
    pub fn of_blocks(gpu: &Gpu, blocks: &Arc<Blocks>, budget: Option<usize>) -> Result<Self> {
        let fits = budget.is_none_or(|budget| blocks.splats() <= budget) && fits_one_buffer(gpu, blocks);
        if let Some(scene) = blocks.whole().filter(|_| fits) {
            return Ok(Self::of_splats(DeviceSplats::upload(gpu, scene)?));
        }
        let mut pager = Pager::new(gpu, blocks, budget)?;
        let splats = pager.splats()?;
        Ok(Self { splats, moves: 0, stage: None, pager: Some(Arc::new(Mutex::new(pager))), detail: 1.0 })
    }

    pub fn splats(&self) -> &DeviceSplats {
        &self.splats
    }

    pub fn stage(&self) -> Option<&Arc<Stage>> {
        self.stage.as_ref()
    }

    /// How many splats the scene has, counting each as often as a world places it. With levels of detail, the finest
    /// levels count.
    pub fn shown_splats(&self) -> usize {
        let whole = || self.stage().map_or(self.splats.count(), |stage| stage.splats());
        self.pager().map_or_else(whole, |pager| pager.blocks().splats())
    }

    pub fn has_levels(&self) -> bool {
        self.pager.is_some()
    }

    fn pager(&self) -> Option<MutexGuard<'_, Pager>> {
        self.pager.as_ref().map(|pager| pager.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// With levels of detail, takes the splats that the pager has on the device now.
    pub(crate) fn take_paged_splats(&mut self) -> Result<()> {
        let splats = match self.pager() {
            Some(mut pager) => pager.splats()?,
            None => return Ok(()),
        };
        self.splats = splats;
        Ok(())
    }

    /// Brings the levels that a camera wants onto the device, and waits. Frames show those levels until the next call,
    /// from whichever camera. The rays of a world may go anywhere, whatever `reach` says.
    pub fn load_levels(&mut self, camera: &Camera, reach: Reach) -> Result<()> {
        camera.check()?;
        let reach = if self.stage.is_some() { Reach::Everywhere } else { reach };
        if let Some(mut pager) = self.pager() {
            pager.load(camera, self.detail, reach)?;
        }
        self.take_paged_splats()
    }

    /// Loads levels for rays from anywhere: those of the last camera, or the coarsest if there has been no camera.
    pub(crate) fn load_levels_everywhere(&mut self) -> Result<()> {
        if let Some(mut pager) = self.pager() {
            let (camera, detail) = pager.last_wanted().unwrap_or((Camera::orthographic(1, 1, 1e30), 1.0));
            pager.load(&camera, detail, Reach::Everywhere)?;
        }
        self.take_paged_splats()
    }

    /// Goes a step towards the levels that a camera wants, and waits for no file.
    pub fn stream_levels(&mut self, camera: &Camera) -> Result<()> {
        if let Some(mut pager) = self.pager() {
            pager.stream(camera, self.detail)?;
        }
        self.take_paged_splats()
    }

    /// From now on, a file that cannot be read gives a warning and other levels, rather than an error.
    pub fn forgive_damage(&mut self) {
        if let Some(mut pager) = self.pager() {
            pager.warnings.get_or_insert_default();
        }
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        let Some(mut pager) = self.pager() else { return Vec::new() };
        pager.warnings.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn residency(&self) -> Residency {
        let count = self.splats.count();
        match self.pager() {
            Some(pager) => pager.residency,
            None => Residency { splats: count, most: count, budget: count, ..Residency::default() },
        }
    }

    /// The levels that are on the device, in the order of their blocks. The list is empty for a scene that is there for
    /// good.
    pub fn resident_levels(&self) -> Vec<Pick> {
        self.pager().map(|pager| pager.picks()).unwrap_or_default()
    }
}
