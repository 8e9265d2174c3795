//! nexsplat's cameras, as the viewer's matrices.

use glam::{Mat3, Mat4, UVec2, Vec2, Vec3, Vec4};
use serde::Deserialize;
use wgpu_3dgs_viewer::CameraPod;

/// The depths between which splats are drawn, as in the viewer's own example.
const NEAR: f32 = 0.1;
const FAR: f32 = 1e4;

/// A pinhole camera that looks along its +z axis, with x to the right and y down.
#[derive(Deserialize)]
pub struct Camera {
    position: [f32; 3],
    /// From camera to world, column by column.
    rotation: [f32; 9],
    focal: [f32; 2],
    principal: [f32; 2],
}

impl Camera {
    /// The viewer's camera looks along -z with y up, and its depths run from 0 to 1.
    pub fn pod(&self, size: UVec2) -> CameraPod {
        let size = size.as_vec2();
        let to_camera =
            Mat3::from_diagonal(Vec3::new(1.0, -1.0, -1.0)) * Mat3::from_cols_array(&self.rotation).transpose();
        let view = Mat4::from_mat3(to_camera) * Mat4::from_translation(-Vec3::from(self.position));

        let scale = 2.0 * Vec2::from(self.focal) / size;
        let shift = 2.0 * Vec2::from(self.principal) / size - 1.0;
        let depth_scale = FAR / (NEAR - FAR);
        let proj = Mat4::from_cols(
            Vec4::new(scale.x, 0.0, 0.0, 0.0),
            Vec4::new(0.0, scale.y, 0.0, 0.0),
            Vec4::new(-shift.x, shift.y, depth_scale, -1.0),
            Vec4::new(0.0, 0.0, NEAR * depth_scale, 0.0),
        );
        CameraPod { view, proj, size, _padding: [0; 2] }
    }
}
