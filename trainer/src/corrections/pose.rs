//! Each photograph's pose, by Gauss-Newton steps that align the frame with it.

use crate::{loss::Exposure, samples::Sample};
use glam::{DMat3, DQuat, DVec2, DVec3, Vec3};
use nexsplat_scenes::Camera;
use serde::{Deserialize, Serialize};

/// Levenberg's damping of a turn, and of a shift, as shares of the mean curvature. A shift sideways looks nearly like a
/// turn, and is the less likely error.
const DAMPING: [f64; 2] = [0.01, 0.03];
/// An error of this size counts half.
const LARGE_ERROR: f64 = 0.1;
/// A slope tells nothing about longer steps than this, in pixels.
const LONGEST_STEP: f64 = 2.0;

/// In the world's axes: a turn about the camera's own position, as a rotation vector, and a shift.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Motion {
    turn: [f32; 3],
    shift: [f32; 3],
}

impl Motion {
    fn parts(self) -> [DVec3; 2] {
        [self.turn, self.shift].map(|part| Vec3::from(part).as_dvec3())
    }

    fn add(&mut self, [turn, shift]: [DVec3; 2]) {
        let [own_turn, own_shift] = self.parts();
        if turn.is_finite() && shift.is_finite() {
            *self = Self { turn: (own_turn + turn).as_vec3().into(), shift: (own_shift + shift).as_vec3().into() };
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Poses {
    /// For each photograph, from its given pose.
    motions: Vec<Motion>,
}

fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

fn trace(matrix: DMat3) -> f64 {
    matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z
}

impl Poses {
    pub fn corrected(&self, photograph: usize, mut camera: Camera) -> Camera {
        if let Some([turn, shift]) = self.motions.get(photograph).map(|motion| motion.parts()) {
            camera.rotation = DMat3::from_quat(DQuat::from_scaled_axis(turn)) * camera.rotation;
            camera.position += shift;
        }
        camera
    }

    /// Moves a photograph's camera towards where the frame that `camera` rendered would match it.
    pub fn learn(&mut self, photograph: usize, samples: &[Sample], camera: &Camera, exposure: Exposure) {
        self.motions.resize(self.motions.len().max(photograph + 1), Motion::default());
        self.motions[photograph].add(alignment(samples, camera, exposure));
    }

    /// Takes out the turn, shift and scaling that all cameras share, so that the scene stays in the dataset's axes.
    pub fn anchor(&mut self, given: &[Camera]) {
        self.motions.resize(given.len(), Motion::default());
        let count = given.len() as f64;
        let middle = given.iter().map(|camera| camera.position).sum::<DVec3>() / count;
        let cameras: Vec<_> = given
            .iter()
            .zip(&self.motions)
            .map(|(camera, motion)| (camera.position - middle, motion.parts()))
            .collect();
        let mean = |value: &dyn Fn(DVec3, [DVec3; 2]) -> DVec3| {
            cameras.iter().map(|&(arm, parts)| value(arm, parts)).sum::<DVec3>() / count
        };
        let [usual_turn, usual_shift] = [0, 1].map(|part| mean(&|_, parts| parts[part]));
        let spread = mean(&|arm, _| arm * arm).element_sum();
        let growth = mean(&|arm, [_, shift]| arm * shift).element_sum() / spread.max(1e-30);

        // Turns and shifts both tell of a common turn. Whichever were given more exactly count the more.
        let turn_noise = mean(&|_, [turn, _]| (turn - usual_turn).powf(2.0)).element_sum() + 1e-18;
        let shift_noise = mean(&|_, [_, shift]| (shift - usual_shift).powf(2.0)).element_sum() + 1e-18 * spread + 1e-60;
        let inertia = DMat3::IDENTITY * spread - cameras.iter().map(|&(arm, _)| outer(arm, arm)).sum::<DMat3>() / count;
        let common = (DMat3::IDENTITY + inertia * (turn_noise / shift_noise)).inverse()
            * (usual_turn + mean(&|arm, [_, shift]| arm.cross(shift)) * (turn_noise / shift_noise));
        for (motion, &(arm, _)) in self.motions.iter_mut().zip(&cameras) {
            motion.add([-common, -(usual_shift + common.cross(arm) + growth * arm)]);
        }
    }
}

/// How a sample's brightness changes with a turn of the camera, and with a shift. Neighbouring rays stand for the lens.
fn derivatives(sample: &Sample, camera: &Camera) -> Option<[DVec3; 2]> {
    let ray = |offset: DVec2| Some(camera.ray(sample.place(camera) + offset)?.1);
    let direction = ray(DVec2::ZERO)?;
    let (across, down) = (ray(DVec2::X)? - direction, ray(DVec2::Y)? - direction);
    let [x, y] = sample.slope.map(f64::from);
    let by_direction = (x * down.cross(direction) + y * direction.cross(across)) / direction.dot(across.cross(down));
    Some([direction.cross(by_direction), by_direction / f64::from(sample.depth)]).filter(|parts| parts[1].is_finite())
}

/// One damped step: a turn and a shift.
fn alignment(samples: &[Sample], camera: &Camera, exposure: Exposure) -> [DVec3; 2] {
    let gain = f64::from(exposure.gain.iter().sum::<f32>()) / 3.0;
    let ([mut turns, mut mixed, mut shifts], mut pulls) = ([DMat3::ZERO; 3], [DVec3::ZERO; 2]);
    for sample in samples.iter().filter(|sample| sample.is_usable() && sample.alpha > 0.05) {
        let Some([turn, shift]) = derivatives(sample, camera) else { continue };
        let error = f64::from(sample.error(&exposure).element_sum()) / (3.0 * gain);
        let weight = 1.0 / (1.0 + (error / LARGE_ERROR).powi(2));
        turns += outer(turn, turn) * weight;
        mixed += outer(turn, shift) * weight;
        shifts += outer(shift, shift) * weight;
        pulls = [pulls[0] + weight * error * turn, pulls[1] + weight * error * shift];
    }
    let damped = |matrix: DMat3, share: f64| matrix + DMat3::IDENTITY * (share * trace(matrix) / 3.0);
    // The Schur complement of the shift.
    let inverse = damped(shifts, DAMPING[1]).inverse();
    let turn = (damped(turns, DAMPING[0]) - mixed * inverse * mixed.transpose()).inverse()
        * (pulls[0] - mixed * inverse * pulls[1]);
    let shift = inverse * (pulls[1] - mixed.transpose() * turn);
    let angle = turn.length().max(shift.length() * (trace(shifts) / trace(turns)).sqrt());
    [turn, shift].map(|part| part * (LONGEST_STEP / (angle * camera.focal.x)).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anchoring_takes_out_what_all_cameras_share_and_leaves_their_own_turns() {
        let given: Vec<_> = (0..8)
            .map(|i| [f64::from(i).cos(), f64::from(i % 3), f64::from(i).sin()])
            .map(|position| Camera::pinhole(8, 8, 45.0).looking_at(position, [0.0; 3], [0.0, 1.0, 0.0]))
            .collect();
        let (common, own) = (DVec3::new(1e-3, -2e-3, 5e-4), |i: usize| DVec3::X * [0.05, -0.05][i % 2]);
        let mut poses = Poses { motions: vec![Motion::default(); 8] };
        for (i, (motion, camera)) in poses.motions.iter_mut().zip(&given).enumerate() {
            motion.add([common + own(i), common.cross(camera.position) + 0.01 * camera.position + DVec3::Y]);
        }
        poses.anchor(&given);
        for (i, [turn, shift]) in poses.motions.iter().map(|motion| motion.parts()).enumerate() {
            assert!(turn.distance(own(i)) < 1e-6 && shift.length() < 1e-6, "{turn} {shift}");
        }
    }
}
