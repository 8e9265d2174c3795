//! The map of a place's floor, which is made on another thread while the first pictures are shown.

use nexsplat_scenes::{
    Scene,
    places::{Viewpoints, floor::FloorMap},
};
use std::sync::{Arc, LazyLock};

type Making = Box<dyn FnOnce() -> Option<FloorMap> + Send>;

#[derive(Clone)]
pub struct Floor(Arc<LazyLock<Option<FloorMap>, Making>>);

impl Floor {
    pub fn of(scene: Arc<Scene>, viewpoints: Arc<Viewpoints>) -> Self {
        Self(Arc::new(LazyLock::new(Box::new(move || FloorMap::of(&scene, &viewpoints)))))
    }

    pub fn start_making(&self) {
        let floor = self.clone();
        std::thread::spawn(move || floor.map().is_some());
    }

    pub fn is_made(&self) -> bool {
        LazyLock::get(&self.0).is_some()
    }

    /// Waits for the map. `None` if there turns out to be no room to stand.
    pub fn map(&self) -> Option<&FloorMap> {
        self.0.as_ref().as_ref()
    }
}
