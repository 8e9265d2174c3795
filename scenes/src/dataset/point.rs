//! A point of a dataset's point cloud.

use glam::DVec3;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub position: DVec3,
    pub colour: [f32; 3],
}
