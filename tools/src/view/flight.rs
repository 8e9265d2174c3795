//! The flying camera.

use glam::{DQuat, DVec2, DVec3};
use nexsplat_scenes::{
    Camera,
    framing::{Bounds, FIELD_OF_VIEW, UP},
};
use std::collections::HashSet;
use winit::keyboard::KeyCode;

/// The camera stops this far, in radians, short of looking straight up or down.
const POLE_MARGIN: f64 = 0.02;
const HURRY: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
struct Pose {
    position: DVec3,
    forward: DVec3,
}

pub struct Flight {
    pose: Pose,
    start: Pose,
    up: DVec3,
    /// In the scene's units a second.
    speed: f64,
    pub held: HashSet<KeyCode>,
}

impl Flight {
    /// Starts at `first`, and then takes the top of its image for up. Without one it shows all of `bounds`.
    pub fn new(bounds: Bounds, first: Option<Camera>) -> Self {
        let up = first.map_or(UP, |camera| -camera.rotation.y_axis);
        let camera = first.unwrap_or_else(|| bounds.orbit(1, 1, 1)[0]);
        let pose = Pose { position: camera.position, forward: camera.rotation.z_axis };
        Self { pose, start: pose, up, speed: 0.6 * bounds.radius, held: HashSet::new() }
    }

    pub fn camera(&self, width: u32, height: u32) -> Camera {
        let Pose { position, forward } = self.pose;
        let mut camera =
            Camera::pinhole(width, height, FIELD_OF_VIEW).looking_at([0.0; 3], forward.into(), self.up.into());
        camera.position = position;
        camera
    }

    pub fn reset(&mut self) {
        self.pose = self.start;
    }

    pub fn change_speed(&mut self, notches: f64) {
        self.speed *= 1.2_f64.powf(notches.clamp(-10.0, 10.0));
    }

    /// Turns to the right and downwards by a drag, given in heights of the window.
    pub fn look(&mut self, drag: DVec2) {
        let (angles, forward) = (drag * 2.0 * FIELD_OF_VIEW.to_radians(), self.pose.forward);
        let from_up = forward.angle_between(self.up);
        let pitch = (from_up + angles.y).clamp(POLE_MARGIN, std::f64::consts::PI - POLE_MARGIN) - from_up;
        let turn = DQuat::from_axis_angle(self.up, -angles.x) * DQuat::from_axis_angle(self.right(), -pitch);
        self.pose.forward = (turn * forward).normalize();
    }

    fn right(&self) -> DVec3 {
        self.pose.forward.cross(self.up).normalize_or(DVec3::X)
    }

    fn heading(&self) -> DVec3 {
        use KeyCode::*;
        let held = |keys: [KeyCode; 2]| f64::from(keys.iter().any(|key| self.held.contains(key)));
        let ahead = held([KeyW, ArrowUp]) - held([KeyS, ArrowDown]);
        let aside = held([KeyD, ArrowRight]) - held([KeyA, ArrowLeft]);
        let rise = held([KeyE, PageUp]) - held([KeyQ, PageDown]);
        let pace = 1.0 + (HURRY - 1.0) * held([ShiftLeft, ShiftRight]);
        (ahead * self.pose.forward + aside * self.right() + rise * self.up).normalize_or_zero() * pace
    }

    pub fn is_moving(&self) -> bool {
        self.heading() != DVec3::ZERO
    }

    pub fn advance(&mut self, seconds: f64) {
        self.pose.position += self.heading() * self.speed * seconds;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flight() -> Flight {
        Flight::new(Bounds { centre: DVec3::ZERO, radius: 1.0 }, Some(Camera::pinhole(8, 8, 45.0)))
    }

    #[test]
    fn dragging_right_and_down_turns_right_and_down_but_never_over_the_pole() {
        let mut flight = flight();
        flight.look(DVec2::new(0.1, 0.1));
        assert!(flight.pose.forward.x > 0.1 && flight.pose.forward.y > 0.1);
        flight.look(DVec2::new(0.0, 50.0));
        assert!(flight.pose.forward.y > 0.99 && flight.pose.forward.z > 0.0);
    }

    #[test]
    fn distance_flown_depends_on_time_and_not_on_frames() {
        let (mut once, mut often) = (flight(), flight());
        once.held.insert(KeyCode::KeyD);
        often.held.insert(KeyCode::KeyD);
        once.advance(1.0);
        (0..60).for_each(|_| often.advance(1.0 / 60.0));
        assert!(once.pose.position.x > 0.5 && once.pose.position.abs_diff_eq(often.pose.position, 1e-9));
    }
}
