//! A scene: its splats, their colours, and what its file records about them.

use crate::{Camera, Look, Result, Transmittance, error::fail, files::memory};
use glam::{DVec3, Mat3, Quat, Vec3};
use std::sync::Arc;

/// The constant spherical harmonic: a base colour is `0.5 + SH_C0 * coefficient`.
const SH_C0: f32 = 0.282_094_8;

/// The largest factor by which the area of a splat with an opacity above 1 grows. PlayCanvas draws such a splat with an
/// opaque core, which covers that much more.
const MAX_COVERAGE: f32 = 1.5625;

/// The shape of one Gaussian, in plain units: no logarithms or logits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Splat {
    /// The position of the splat's centre.
    pub centre: [f32; 3],
    /// The standard deviations along the splat's own axes.
    pub scale: [f32; 3],
    /// A unit quaternion, w first.
    pub rotation: [f32; 4],
    /// The splat's alpha at its centre, from 0 to 1.
    pub opacity: f32,
}

impl Splat {
    /// The world-aligned box around the points within this many deviations.
    #[doc(hidden)]
    pub fn bounds(&self, deviations: f32) -> [Vec3; 2] {
        let [w, x, y, z] = self.rotation;
        let half_size = Mat3::from_quat(Quat::from_xyzw(x, y, z, w)).abs() * Vec3::from(self.scale) * deviations;
        [Vec3::from(self.centre) - half_size, Vec3::from(self.centre) + half_size]
    }

    /// Turns a splat from a file whose opacity is above 1 into an opaque one that has grown to cover as much.
    pub(crate) fn within_full_opacity(self) -> Self {
        if self.opacity > 1.0 {
            let growth = self.opacity.min(MAX_COVERAGE).sqrt();
            return Self { scale: self.scale.map(|scale| scale * growth), opacity: 1.0, ..self };
        }
        self
    }

    /// Normalises the rotation and gives a flat splat some thickness. False if the splat cannot be drawn.
    fn mend(&mut self) -> bool {
        let length = self.rotation.iter().map(|q| q * q).sum::<f32>().sqrt();
        if (length - 1.0).abs() > 1e-6 {
            self.rotation = self.rotation.map(|q| q / length);
        }
        let finite = all_finite(&self.centre) && all_finite(&self.scale) && all_finite(&self.rotation);
        let largest = self.scale.into_iter().fold(0.0, f32::max);
        self.scale = self.scale.map(|s| if s > 0.0 { s } else { 1e-5 * largest });
        finite && length.is_finite() && largest > 0.0 && (0.0..=1.0).contains(&self.opacity)
    }
}

/// Whether every value is a number small enough to square.
fn all_finite(values: &[f32]) -> bool {
    values.iter().fold(true, |all, value| all & (value.abs() < 1e18))
}

/// Splats with their colours. All of its values are finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Scene {
    pub(crate) splats: Vec<Splat>,
    pub(crate) sh: Vec<f32>,
    pub(crate) sh_degree: usize,
    transmittance: Option<Transmittance>,
    origin: DVec3,
    up: Option<DVec3>,
    alpha_min: Option<f32>,
    alpha_min_power: f32,
    min_transmittance: Option<f32>,
    look: Option<Look>,
    antialiased: bool,
    camera: Option<Camera>,
    eye_height: Option<f64>,
    comments: Arc<[String]>,
}

impl Scene {
    /// The most splats that a scene may have.
    pub const MAX_SPLATS: usize = 100_000_000;
    #[doc(hidden)]
    pub const ALPHA_MIN_POWERS: std::ops::RangeInclusive<f32> = 0.0..=0.5;

    /// Makes a scene. `sh` holds `(sh_degree + 1)²` RGB triples for each splat, in the basis of the original 3DGS
    /// code. Splats that cannot be drawn, for a NaN or a zero quaternion, are left out.
    pub fn new(mut splats: Vec<Splat>, sh_degree: usize, mut sh: Vec<f32>) -> Result<Self> {
        if sh_degree > 3 {
            fail!("SH degree {sh_degree} is not supported: the highest is 3");
        }
        Self::check_count(splats.len() as u64)?;
        let stride = Self::sh_floats(sh_degree);
        if sh.len() != splats.len() * stride {
            fail!(
                "{} splats of SH degree {sh_degree} need {stride} coefficients each, not {} in all",
                splats.len(),
                sh.len()
            );
        }
        let mut kept = 0;
        for index in 0..splats.len() {
            let coefficients = index * stride..(index + 1) * stride;
            if splats[index].mend() && all_finite(&sh[coefficients.clone()]) {
                if kept < index {
                    splats[kept] = splats[index];
                    sh.copy_within(coefficients, kept * stride);
                }
                kept += 1;
            }
        }
        splats.truncate(kept);
        sh.truncate(kept * stride);
        Ok(Self {
            splats,
            sh,
            sh_degree,
            transmittance: None,
            origin: DVec3::ZERO,
            up: None,
            alpha_min: None,
            alpha_min_power: 0.0,
            min_transmittance: None,
            look: None,
            antialiased: false,
            camera: None,
            eye_height: None,
            comments: Arc::default(),
        })
    }

    pub(crate) fn check_count(count: u64) -> Result<usize> {
        if count > Self::MAX_SPLATS as u64 {
            fail!("{count} splats are more than the limit of {}", Self::MAX_SPLATS);
        }
        Ok(count as usize)
    }

    /// Fails if there is no memory for so many splats and for `reading` bytes beside them.
    pub(crate) fn check_memory(count: usize, sh_degree: usize, reading: u64) -> Result<()> {
        memory::check(count as u64 * (size_of::<Splat>() + 4 * Self::sh_floats(sh_degree)) as u64 + reading)
    }

    /// The splats, in the order that breaks ties in depth.
    pub fn splats(&self) -> &[Splat] {
        &self.splats
    }

    /// The SH coefficients of one splat, as RGB triples.
    pub fn sh(&self, splat: usize) -> &[f32] {
        let stride = Self::sh_floats(self.sh_degree);
        &self.sh[splat * stride..][..stride]
    }

    /// The degree of the scene's spherical harmonics, from 0 to 3.
    pub fn sh_degree(&self) -> usize {
        self.sh_degree
    }

    /// The model that the scene was made for, if it records one.
    pub fn transmittance(&self) -> Option<Transmittance> {
        self.transmittance
    }

    /// Records the model that the scene was made for.
    pub fn with_transmittance(self, transmittance: Transmittance) -> Self {
        Self { transmittance: Some(transmittance), ..self }
    }

    /// The alpha below which hits do not count, if the scene records one.
    pub fn alpha_min(&self) -> Option<f32> {
        self.alpha_min
    }

    /// The power of a splat's opacity by which `alpha_min` is multiplied. It is 0 unless the scene records one.
    pub fn alpha_min_power(&self) -> f32 {
        self.alpha_min_power
    }

    #[doc(hidden)]
    pub fn with_alpha_min_power(self, alpha_min_power: f32) -> Self {
        Self { alpha_min_power, ..self }
    }

    /// The same scene, with thresholds that cut off no more of any of these scenes than its own do.
    #[doc(hidden)]
    pub fn with_lowest_thresholds_of(self, scenes: &[Self]) -> Self {
        let lowest = |of: fn(&Self) -> Option<f32>| scenes.iter().map(of).reduce(|a, b| Some(a?.min(b?))).flatten();
        let alpha_min = lowest(Self::alpha_min);
        let power = alpha_min.map_or(0.0, |_| scenes.iter().map(Self::alpha_min_power).fold(0.0, f32::max));
        self.with_thresholds(alpha_min, lowest(Self::min_transmittance)).with_alpha_min_power(power)
    }

    /// The transmittance at which rays end, if the scene records one.
    pub fn min_transmittance(&self) -> Option<f32> {
        self.min_transmittance
    }

    #[doc(hidden)]
    pub fn with_thresholds(self, alpha_min: Option<f32>, min_transmittance: Option<f32>) -> Self {
        Self { alpha_min, min_transmittance, ..self }
    }

    /// The look that the scene was made for, if it records one.
    pub fn look(&self) -> Option<Look> {
        self.look
    }

    #[doc(hidden)]
    pub fn with_look(self, look: Option<Look>) -> Self {
        Self { look, ..self }
    }

    /// Whether the scene was trained with an anti-aliasing rasteriser.
    #[doc(hidden)]
    pub fn is_antialiased(&self) -> bool {
        self.look.map_or(self.antialiased, |look| look == Look::RasterAntialiased)
    }

    pub(crate) fn with_antialiased(self, antialiased: bool) -> Self {
        Self { antialiased, ..self }
    }

    /// The camera of the one photograph that the scene was made from, if it records one.
    #[doc(hidden)]
    pub fn camera(&self) -> Option<Camera> {
        self.camera
    }

    pub(crate) fn with_camera(self, camera: Option<Camera>) -> Self {
        Self { camera, ..self }
    }

    /// The height of a person's eyes, if the scene is a place that records one. Levels of detail do, since it is found
    /// from where the scan's splats crowd, and coarse levels no longer show that.
    pub(crate) fn eye_height(&self) -> Option<f64> {
        self.eye_height
    }

    #[doc(hidden)]
    pub fn with_eye_height(self, eye_height: Option<f64>) -> Self {
        Self { eye_height, ..self }
    }

    /// The comments that other programs have written into the file's header, such as an offset or a colour space. Each
    /// is one line.
    #[doc(hidden)]
    pub fn comments(&self) -> &[String] {
        &self.comments
    }

    pub(crate) fn with_comments(self, comments: Arc<[String]>) -> Self {
        Self { comments, ..self }
    }

    /// The same splats and colours, with the metadata of `other`: its model, origin, up, look and so on.
    #[doc(hidden)]
    pub fn derived_from(self, other: &Self) -> Self {
        Self { splats: self.splats, sh: self.sh, sh_degree: self.sh_degree, ..other.header() }
    }

    /// A scene without splats, with this one's SH degree and metadata.
    #[doc(hidden)]
    pub fn header(&self) -> Self {
        Self { splats: Vec::new(), sh: Vec::new(), comments: self.comments.clone(), ..*self }
    }

    /// The point from which centres are measured. It is zero unless the scene lies too far out for float32.
    #[doc(hidden)]
    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    #[doc(hidden)]
    pub fn with_origin(self, origin: DVec3) -> Self {
        Self { origin, ..self }
    }

    /// The unit vector that points up, if the scene records one.
    #[doc(hidden)]
    pub fn up(&self) -> Option<DVec3> {
        self.up
    }

    #[doc(hidden)]
    pub fn with_up(self, up: Option<DVec3>) -> Self {
        Self { up, ..self }
    }

    #[doc(hidden)]
    pub fn sh_floats(degree: usize) -> usize {
        3 * (degree + 1) * (degree + 1)
    }

    pub(crate) fn colour_of_sh(coefficient: f32) -> f32 {
        0.5 + SH_C0 * coefficient
    }

    /// The constant SH coefficient that gives a colour channel this value.
    #[doc(hidden)]
    pub fn sh_of_colour(value: f32) -> f32 {
        (value - 0.5) / SH_C0
    }
}
