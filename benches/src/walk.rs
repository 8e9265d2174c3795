//! Walks to a camera, on which the moving picture is measured.

use glam::{DMat3, DVec3};
use nexsplat_scenes::Camera;

pub const FRAMES: usize = 24;
/// The scene's units that the eye moves in a second, and the shares of that ahead and to one side.
const SPEED: f64 = 1.4;
const AHEAD: f64 = 0.8;
const ASIDE: f64 = 0.6;
const DEGREES_A_SECOND: f64 = 30.0;

/// The frames that end on the camera with this number. The eye moves level, and turns away from the side that it moves
/// to. Sides alternate from camera to camera.
pub fn walk_to(last: &Camera, number: usize, up: DVec3, fps: f64) -> Vec<Camera> {
    let right = last.rotation.x_axis.reject_from_normalized(up).normalize_or(up.any_orthonormal_vector());
    let side = if number.is_multiple_of(2) { 1.0 } else { -1.0 };
    let velocity = SPEED * (AHEAD * up.cross(right) + ASIDE * side * right);
    let camera_at = |frame: usize| {
        let seconds = (frame + 1) as f64 / fps - FRAMES as f64 / fps;
        let mut camera = *last;
        camera.position += seconds * velocity;
        camera.rotation = DMat3::from_axis_angle(up, side * seconds * DEGREES_A_SECOND.to_radians()) * last.rotation;
        camera
    };
    (0..FRAMES).map(camera_at).collect()
}
