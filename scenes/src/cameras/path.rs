//! Camera paths: keyframes, the smooth curve through them, and their JSON file.

use crate::{
    Camera, Error, Result,
    cameras::curve::{Limit, curve},
    error::{fail, in_file},
    files::{json::parse_json, write_atomically},
};
use glam::{DMat3, DQuat, DVec3};
use serde::{Deserialize, Serialize};
use std::{ops::RangeInclusive, path::Path};

const FORMAT: &str = "nexsplat-camera-path";
/// Version 2 has a curve that stays between its keyframes, and `up`. A path keeps the curve of its version.
const VERSION: u32 = 2;

/// Where a pinhole camera is and what it sees, on an image of any size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub position: DVec3,
    /// From camera to world.
    pub rotation: DQuat,
    /// The vertical field of view, in degrees.
    pub field_of_view: f64,
}

impl Pose {
    pub const FIELDS_OF_VIEW: RangeInclusive<f64> = 1.0..=170.0;

    pub fn of(camera: &Camera) -> Self {
        let forward = camera.rotation.z_axis;
        let up = -camera.rotation.y_axis;
        let field_of_view = 2.0 * (0.5 * f64::from(camera.height) / camera.focal.y).atan().to_degrees();
        Self { position: camera.position, rotation: DQuat::IDENTITY, field_of_view }.facing(forward, up).within_limits()
    }

    /// The same pose, turned on the spot to look along `forward`.
    pub fn facing(self, forward: DVec3, up: DVec3) -> Self {
        let turned = Camera::pinhole(1, 1, 45.0).looking_at([0.0; 3], forward.into(), up.into());
        Self { rotation: DQuat::from_mat3(&turned.rotation).normalize(), ..self }
    }

    pub fn forward(&self) -> DVec3 {
        self.rotation * DVec3::Z
    }

    pub fn camera(&self, [width, height]: [u32; 2]) -> Camera {
        let rotation = DMat3::from_quat(self.rotation);
        Camera { position: self.position, rotation, ..Camera::pinhole(width, height, self.field_of_view) }
    }

    fn within_limits(self) -> Self {
        let (least, most) = Self::FIELDS_OF_VIEW.into_inner();
        Self { field_of_view: self.field_of_view.clamp(least, most), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keyframe {
    /// In seconds.
    pub time: f64,
    position: [f64; 3],
    /// A quaternion, w first.
    rotation: [f64; 4],
    field_of_view: f64,
}

impl Keyframe {
    pub fn new(time: f64, Pose { position, rotation, field_of_view }: Pose) -> Self {
        let [x, y, z, w] = rotation.to_array();
        Self { time, position: position.into(), rotation: [w, x, y, z], field_of_view }
    }

    pub fn pose(&self) -> Pose {
        let [w, x, y, z] = self.rotation;
        let field_of_view = self.field_of_view;
        Pose { position: self.position.into(), rotation: DQuat::from_xyzw(x, y, z, w).normalize(), field_of_view }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CameraPath {
    format: String,
    version: u32,
    pub width: u32,
    pub height: u32,
    pub fps: f64,
    /// The scene's up, if it is known. The curve then rises and sinks no further than its keyframes, though up is no axis.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    up: Option<[f64; 3]>,
    /// The keyframes, in the order of their times.
    pub keyframes: Vec<Keyframe>,
}

impl CameraPath {
    pub const MAX_FRAMES: usize = 500_000;
    pub const FPS: RangeInclusive<f64> = 0.001..=1000.0;

    pub fn new([width, height]: [u32; 2], keyframes: Vec<Keyframe>) -> Self {
        Self { format: FORMAT.to_owned(), version: VERSION, width, height, fps: 30.0, up: None, keyframes }
    }

    /// A path with the curve of version 1, which suits a keyframe for each frame.
    pub(crate) fn unbounded(size: [u32; 2]) -> Self {
        Self { version: 1, ..Self::new(size, Vec::new()) }
    }

    pub fn with_up(self, up: DVec3) -> Self {
        Self { up: Some(up.into()), ..self }
    }

    /// Parses and checks a camera path. `None` if the text is not one.
    pub(crate) fn parse(text: &str) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        if !text.contains(&format!("\"{FORMAT}\"")) {
            return Ok(None);
        }
        match parse_json(text)? {
            Versioned { version: 1..=VERSION } => {}
            Versioned { version: 0 } => fail!("camera paths have no version 0"),
            Versioned { version } => return Err(Error::newer(version)),
        }
        let path: Self = parse_json(text)?;
        path.check()?;
        Ok(Some(path))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        in_file(path, || self.check())?;
        write_atomically(path, |file| {
            serde_json::to_writer_pretty(&mut *file, self)?;
            writeln!(file)
        })
    }

    pub fn check(&self) -> Result<()> {
        if self.keyframes.is_empty() {
            fail!("it holds no keyframes");
        }
        for (index, keyframe) in self.keyframes.iter().enumerate() {
            let length = keyframe.rotation.iter().map(|q| q * q).sum::<f64>().sqrt();
            let fault = if index > 0 && keyframe.time < self.keyframes[index - 1].time + 1e-6 {
                "its time must be later than that of the one before"
            } else if !(0.9..1.1).contains(&length) {
                "its rotation is not a unit quaternion"
            } else if !Pose::FIELDS_OF_VIEW.contains(&keyframe.field_of_view) {
                "its field_of_view must be from 1 to 170 degrees"
            } else if !keyframe.position.iter().all(|value| value.abs() < 1e18) {
                "its position is too far out"
            } else {
                continue;
            };
            fail!("keyframe {}: {fault}", index + 1);
        }
        if self.up.is_some_and(|up| DVec3::from(up).try_normalize().is_none()) {
            fail!("its up is no direction");
        }
        if !Self::FPS.contains(&self.fps) {
            fail!("fps must be from {} to {}", Self::FPS.start(), Self::FPS.end());
        }
        if self.frames() > Self::MAX_FRAMES {
            fail!("{} s at {} fps are more than the limit of {} frames", self.seconds(), self.fps, Self::MAX_FRAMES);
        }
        self.camera(0).check()
    }

    pub fn seconds(&self) -> f64 {
        self.keyframes.first().zip(self.keyframes.last()).map_or(0.0, |(first, last)| last.time - first.time)
    }

    pub fn frames(&self) -> usize {
        ((self.seconds() * self.fps + 1e-6) as usize).saturating_add(1)
    }

    pub fn camera(&self, frame: usize) -> Camera {
        self.pose(frame as f64 / self.fps).camera([self.width, self.height])
    }

    /// The pose this many seconds after the first keyframe. The path must have a keyframe.
    pub fn pose(&self, seconds: f64) -> Pose {
        let time = self.keyframes[0].time + seconds.max(0.0);
        let last = self.keyframes.len() - 1;
        let start = self.keyframes.partition_point(|keyframe| keyframe.time <= time).saturating_sub(1);
        if start == last {
            return self.keyframes[last].pose();
        }
        let near = [start.saturating_sub(1), start, start + 1, last.min(start + 2)].map(|index| self.keyframes[index]);
        let times = near.map(|keyframe| keyframe.time);
        let mut poses = near.map(|keyframe| keyframe.pose());
        // A rotation has two quaternions, and the nearer one gives the shorter way round.
        for index in 1..4 {
            poses[index].rotation *= poses[index].rotation.dot(poses[index - 1].rotation).signum();
        }
        let limit = if self.version == 1 { Limit::Speed } else { Limit::EachAxis };
        let axes = self.levelled_axes();
        let positions = poses.map(|pose| (axes.inverse() * pose.position).to_array());
        let rotations = poses.map(|pose| pose.rotation.to_array());
        let pose = Pose {
            position: axes * DVec3::from(curve(times, positions, time, limit)),
            rotation: DQuat::from_array(curve(times, rotations, time, Limit::Speed)).normalize(),
            field_of_view: curve(times, poses.map(|pose| [pose.field_of_view]), time, limit)[0],
        };
        pose.within_limits()
    }

    /// The least turn of the scene's axes after which one of them is up.
    fn levelled_axes(&self) -> DQuat {
        let up = self.up.map_or(DVec3::Z, |up| DVec3::from(up).normalize());
        DQuat::from_rotation_arc_colinear(DVec3::AXES[up.abs().max_position()], up)
    }
}
