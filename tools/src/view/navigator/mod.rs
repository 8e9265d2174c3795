//! The camera: walking, flying, orbiting, and following a path.

mod on_floor;
mod walker;

use super::floor::Floor;
use glam::{DQuat, DVec2, DVec3};
use nexsplat_scenes::{
    cameras::path::{CameraPath, Keyframe, Pose},
    places::framing::Bounds,
};
use std::{collections::HashMap, f64::consts::PI};
use walker::Walker;
use winit::keyboard::{KeyCode, PhysicalKey};

/// The camera stops this far, in radians, short of looking straight up or down.
const POLE_MARGIN: f64 = 0.02;
/// How far down it looks at the whole scene, in radians.
const OVERVIEW_PITCH: f64 = 0.6;
/// Zooming stops this many radii of the scene from the pivot, and where the scene fills this share of the picture's height.
const NEAREST: f64 = 2e-3;
const SMALLEST: f64 = 0.1;
const HURRY: f64 = 4.0;
/// Seconds: of speeding up and slowing down, of the shortest press of a key, and of a glide to another view.
const INERTIA: f64 = 0.06;
const TAP: f64 = 0.06;
const GLIDE: f64 = 0.4;

/// Ahead and back, right and left, up and down, and faster.
const KEYS: [[KeyCode; 2]; 7] = {
    use KeyCode::*;
    [
        [KeyW, ArrowUp],
        [KeyS, ArrowDown],
        [KeyD, ArrowRight],
        [KeyA, ArrowLeft],
        [KeyE, PageUp],
        [KeyQ, PageDown],
        [ShiftLeft, ShiftRight],
    ]
};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Mode {
    /// Turn around a pivot
    Orbit,
    /// Turn on the spot, and move freely
    Fly,
    /// Stay on the floor and inside the walls
    Walk,
}

struct Playback {
    path: CameraPath,
    seconds: f64,
    /// Whether it is only the way to another view.
    glide: bool,
}

pub struct Navigator {
    pub pose: Pose,
    mode: Mode,
    /// In radii of the scene a second.
    pub speed: f64,
    pub bounds: Bounds,
    /// Of the pivot, which lies straight ahead.
    distance: f64,
    velocity: DVec3,
    /// For how long each has been.
    held: HashMap<KeyCode, f64>,
    playback: Option<Playback>,
    pub floor: Option<Floor>,
    /// `None` until the user takes a step, and again once something else has placed the camera.
    walker: Option<Walker>,
    /// While the ceiling is off, a point of the level above which nothing is shown.
    cut: Option<DVec3>,
}

impl Navigator {
    pub const SPEEDS: std::ops::RangeInclusive<f64> = 0.001..=100.0;

    pub fn new(bounds: Bounds, mode: Mode) -> Self {
        let pose = Self::overview(bounds);
        let distance = pose.position.distance(bounds.centre);
        Self {
            pose,
            mode,
            speed: 0.6,
            bounds,
            distance,
            velocity: DVec3::ZERO,
            held: HashMap::new(),
            playback: None,
            floor: None,
            walker: None,
            cut: None,
        }
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The pose that shows the whole scene.
    pub fn overview(bounds: Bounds) -> Pose {
        Pose::of(&bounds.orbit(1, 1, 1)[0])
    }

    pub fn jump_to(&mut self, pose: Pose) {
        self.pose = pose;
        self.velocity = DVec3::ZERO;
        self.playback = None;
        self.walker = None;
        self.distance = self.distance_from(pose);
        if self.cut.take().is_some() {
            self.mode = Mode::Walk;
        }
    }

    pub fn glide_to(&mut self, pose: Pose) {
        let from = self.pose;
        let path = CameraPath::new([1, 1], vec![Keyframe::new(0.0, from), Keyframe::new(GLIDE, pose)]);
        self.jump_to(pose);
        self.pose = from;
        self.playback = Some(Playback { path, seconds: 0.0, glide: true });
    }

    /// The level direction that is ahead, or at the top of the picture if the camera looks straight down.
    fn level_ahead(&self) -> DVec3 {
        let Self { pose, bounds: Bounds { up, .. }, .. } = *self;
        up.cross(pose.rotation * DVec3::X).try_normalize().unwrap_or(up.any_orthonormal_vector())
    }

    /// The height of the picture at the pivot, in the scene's units.
    fn height_at_pivot(&self) -> f64 {
        2.0 * self.distance * (0.5 * self.pose.field_of_view.to_radians()).tan()
    }

    /// Puts the pivot level with the scene's centre, but never close or behind.
    fn distance_from(&self, pose: Pose) -> f64 {
        (self.bounds.centre - pose.position).dot(pose.forward()).max(0.3 * self.bounds.radius)
    }

    /// Backs away until all of a ball is in view, from the side that it is on or from straight above, and orbits it.
    pub fn show_whole(&mut self, whole: Bounds, from_above: bool) {
        self.stop();
        let pose = self.pose;
        let up = self.bounds.up;
        let ahead = self.level_ahead();
        let (sine, cosine) = if from_above { (0.5 * PI - POLE_MARGIN).sin_cos() } else { OVERVIEW_PITCH.sin_cos() };
        let forward = cosine * ahead - sine * up;
        let distance = (whole.radius / (0.5 * pose.field_of_view.to_radians()).tan()).max(1.5 * whole.radius);
        self.glide_to(Pose { position: whole.centre - distance * forward, ..pose.facing(forward, up) });
        self.mode = Mode::Orbit;
        self.distance = distance;
    }

    pub fn pivot_on(&mut self, point: DVec3) {
        let offset = point - self.pose.position;
        self.glide_to(self.pose.facing(offset, self.bounds.up));
        self.mode = Mode::Orbit;
        self.distance = offset.length();
    }

    /// The path must have a keyframe.
    pub fn play(&mut self, path: CameraPath) {
        self.jump_to(path.pose(0.0));
        self.playback = Some(Playback { path, seconds: 0.0, glide: false });
    }

    /// How far into a path it is, in seconds.
    pub fn played(&self) -> Option<f64> {
        self.playback.as_ref().filter(|playback| !playback.glide).map(|playback| playback.seconds)
    }

    /// Where it is, or where it is gliding to.
    pub fn destination(&self) -> Pose {
        self.playback.as_ref().filter(|playback| playback.glide).map_or(self.pose, |playback| playback.path.pose(GLIDE))
    }

    /// Hands the camera back to the user.
    pub fn stop(&mut self) {
        self.pose = self.destination();
        self.playback = None;
    }

    /// Follows a drag, in heights of the picture. An orbit pulls the scene along, and a look turns that way.
    pub fn turn(&mut self, drag: DVec2) {
        if self.cut.is_some() {
            return self.pan(drag);
        }
        self.stop();
        let forward = self.pose.forward();
        let up = self.bounds.up;
        let angles = drag * if self.mode == Mode::Orbit { PI } else { 2.0 * self.pose.field_of_view.to_radians() };
        let from_up = forward.angle_between(up);
        let pitch = (from_up + angles.y).clamp(POLE_MARGIN, PI - POLE_MARGIN) - from_up;
        let right = forward.cross(up).normalize_or(self.pose.rotation * DVec3::X);
        let turned = DQuat::from_axis_angle(up, -angles.x) * DQuat::from_axis_angle(right, -pitch) * forward;
        self.pose = self.pose.facing(turned, up);
        if self.mode == Mode::Orbit {
            self.pose.position += self.distance * (forward - turned);
        }
    }

    /// Slides sideways, so that the pivot stays under the pointer.
    pub fn pan(&mut self, drag: DVec2) {
        self.stop();
        self.pose.position -= self.pose.rotation * (self.height_at_pivot() * drag).extend(0.0);
    }

    pub fn wheel(&mut self, notches: f64) {
        let factor = 1.15_f64.powf(notches.clamp(-10.0, 10.0));
        let radius = self.bounds.radius;
        if self.mode != Mode::Orbit {
            self.speed = (self.speed * factor).clamp(*Self::SPEEDS.start(), *Self::SPEEDS.end());
            return;
        }
        self.stop();
        let furthest = radius / (SMALLEST * (0.5 * self.pose.field_of_view.to_radians()).tan());
        // From beyond a limit it does not jump back.
        let distance =
            (self.distance / factor).clamp((NEAREST * radius).min(self.distance), furthest.max(self.distance));
        self.pose.position += (std::mem::replace(&mut self.distance, distance) - distance) * self.pose.forward();
    }

    /// False if the key does not move the camera.
    pub fn press(&mut self, key: KeyCode) -> bool {
        let moves = KEYS.as_flattened().contains(&key);
        if moves {
            self.held.entry(key).or_default();
        }
        if self.heading() != DVec3::ZERO {
            self.stop();
        }
        moves
    }

    pub fn release(&mut self, key: PhysicalKey) {
        let PhysicalKey::Code(key) = key else { return };
        // A press and its release may both have waited for one slow frame.
        if let Some(&seconds) = self.held.get(&key).filter(|&&seconds| seconds < TAP) {
            self.advance(TAP - seconds);
        }
        self.held.remove(&key);
    }

    pub fn release_all(&mut self) {
        self.held.clear();
    }

    fn heading(&self) -> DVec3 {
        let [ahead, back, right, left, up, down, hurry] =
            KEYS.map(|keys| f64::from(keys.iter().any(|key| self.held.contains_key(key))));
        let sideways = self.pose.rotation * DVec3::X * (right - left);
        let heading = if self.mode == Mode::Walk || self.cut.is_some() {
            sideways + (ahead - back) * self.level_ahead()
        } else {
            sideways + (ahead - back) * self.pose.forward() + (up - down) * self.bounds.up
        };
        heading.normalize_or_zero() * (1.0 + (HURRY - 1.0) * hurry)
    }

    pub fn is_moving(&self) -> bool {
        let is_walking = self.walker.as_ref().is_some_and(Walker::is_moving);
        is_walking || self.playback.is_some() || self.velocity != DVec3::ZERO || self.heading() != DVec3::ZERO
    }

    pub fn advance(&mut self, seconds: f64) {
        self.held.values_mut().for_each(|held| *held += seconds);
        if let Some(playback) = &mut self.playback {
            playback.seconds += seconds;
            self.pose = playback.path.pose(playback.seconds);
            if !playback.glide {
                self.distance = self.distance_from(self.pose);
            }
            self.playback.take_if(|playback| playback.seconds >= playback.path.seconds());
            return;
        }
        // The exact integral of a velocity that nears the wanted one, so that the steps' lengths do not matter.
        let speed = self.speed * self.bounds.radius;
        let wanted = speed * self.heading();
        let kept = (-seconds / INERTIA).exp();
        let mut way = wanted * seconds + (self.velocity - wanted) * INERTIA * (1.0 - kept);
        self.velocity = wanted + (self.velocity - wanted) * kept;
        if wanted == DVec3::ZERO && self.velocity.length() < 0.05 * speed {
            way += INERTIA * std::mem::take(&mut self.velocity);
        }
        if self.mode == Mode::Walk {
            self.walk(way, seconds);
        } else {
            self.pose.position += way;
        }
    }
}

#[cfg(test)]
mod tests;
