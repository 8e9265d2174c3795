//! How the viewer opens a scene: where, facing what, and at what speed.

use super::floor::Floor;
use glam::DVec3;
use nexsplat_cli::KindArgs;
use nexsplat_scenes::{
    Scene,
    cameras::path::{CameraPath, Pose},
    places::{Viewpoints, framing::Bounds},
};
use std::sync::Arc;

/// In eye heights a second: a brisk walk.
const PACE: f64 = 1.2;

pub struct Opening {
    pub bounds: Bounds,
    /// Around nearly all of it, where `bounds` holds only the bulk.
    pub whole: Bounds,
    pub first: Pose,
    /// For a place: its floor, and the speed of walking in radii of the scene a second.
    pub floor: Option<Floor>,
    pub speed: Option<f64>,
    viewpoints: Arc<Viewpoints>,
}

impl Opening {
    pub fn of(scene: &Arc<Scene>, up: Option<DVec3>, kind: KindArgs) -> Self {
        let viewpoints = Arc::new(kind.viewpoints(scene, up));
        let speed = viewpoints.eye_height().map(|height| PACE * height / viewpoints.bounds.radius);
        Self {
            bounds: viewpoints.bounds,
            whole: viewpoints.bounds.widened(scene),
            first: Pose::of(&viewpoints.tour(1, [1, 1])[0]),
            floor: speed.map(|_| Floor::of(scene.clone(), viewpoints.clone())),
            speed,
            viewpoints,
        }
    }

    /// A walk through the scene, if it is a place.
    pub fn walk(&self) -> Option<CameraPath> {
        self.viewpoints.walk(self.floor.as_ref()?.map()?, [1, 1])
    }
}
