//! A splat as the moments by which splats are merged.

use crate::{Splat, places::framing::principal_axes};
use glam::{DMat3, DQuat, DVec3, Vec3};

/// Where one splat cannot be opaque enough to cover as much as several did, its area grows by up to this factor.
const MAX_GROWTH: f64 = 1.5;

pub fn covariance(splat: &Splat) -> DMat3 {
    let [w, x, y, z] = splat.rotation.map(f64::from);
    let axes =
        DMat3::from_quat(DQuat::from_xyzw(x, y, z, w)) * DMat3::from_diagonal(Vec3::from(splat.scale).as_dvec3());
    axes * axes.transpose()
}

/// A measure proportional to the area that a splat of these scales shows, averaged over all directions.
pub fn area(scale: DVec3) -> f64 {
    (scale * DVec3::new(scale.y, scale.z, scale.x)).length().max(f64::MIN_POSITIVE)
}

/// A splat's weight in a merge: its opacity times its area.
pub fn mass(splat: &Splat) -> f64 {
    f64::from(splat.opacity.max(1e-6)) * area(Vec3::from(splat.scale).as_dvec3())
}

/// Several splats together. Their covariance is `within + spread`.
pub struct Moments {
    pub mass: f64,
    centre: DVec3,
    /// The mean of their covariances.
    within: DMat3,
    /// The covariance of their centres.
    spread: DMat3,
}

impl Moments {
    /// Each splat comes with the mass that it counts as.
    pub fn of<'a>(members: impl Iterator<Item = (&'a Splat, f64)> + Clone) -> Self {
        let centre_of = |splat: &Splat| Vec3::from(splat.centre).as_dvec3();
        let mass: f64 = members.clone().map(|(_, mass)| mass).sum();
        let centre = members.clone().map(|(splat, own)| own / mass * centre_of(splat)).sum();
        let mut moments = Self { mass, centre, within: DMat3::ZERO, spread: DMat3::ZERO };
        for (splat, own) in members {
            let gap = centre_of(splat) - centre;
            moments.within += covariance(splat) * (own / mass);
            moments.spread += DMat3::from_cols(gap * gap.x, gap * gap.y, gap * gap.z) * (own / mass);
        }
        moments
    }

    /// The Gaussian with these moments, after the covariance of the centres has grown by this factor.
    pub fn gaussian(&self, spreading: f64) -> Gaussian {
        let (axes, variances) = principal_axes(self.within + self.spread * spreading);
        let scale = variances.max(DVec3::splat(1e-14 * variances.max_element())).map(f64::sqrt);
        Gaussian { centre: self.centre, axes, scale, depth: self.mass / area(scale) }
    }
}

pub struct Gaussian {
    centre: DVec3,
    axes: DMat3,
    /// The standard deviations along the axes, from the largest down.
    pub scale: DVec3,
    /// The optical depth that the mass has over this area.
    pub depth: f64,
}

impl Gaussian {
    /// An `opacity` above 1 gives an opaque splat that has grown to make up for it.
    pub fn splat(&self, opacity: f64) -> Splat {
        let [x, y, z, w] = DQuat::from_mat3(&self.axes).normalize().as_quat().to_array();
        Splat {
            centre: self.centre.as_vec3().into(),
            scale: (self.scale * opacity.clamp(1.0, MAX_GROWTH).sqrt()).as_vec3().into(),
            rotation: [w, x, y, z],
            opacity: opacity.min(1.0) as f32,
        }
    }
}
