//! How true pictures are to their targets: in the mean, and where they are worst.

use crate::step::decibels;
use glam::Vec4;

/// A patch is a square of this share of a picture's height, and at least this many pixels wide.
const PATCHES_DOWN: usize = 9;
const LEAST_PATCH: usize = 8;

/// Both are PSNRs.
#[derive(Clone, Copy, Debug)]
pub struct Fidelity {
    pub mean: f64,
    pub worst_patch: f64,
}

impl Fidelity {
    /// Compares a picture of this width with its target, both clamped. A `masked` target leaves out the pixels whose
    /// fourth channel is zero.
    pub fn of(image: &[[f32; 4]], target: &[[f32; 4]], width: usize, masked: bool) -> Self {
        let height = image.len() / width;
        let side = (height / PATCHES_DOWN).max(LEAST_PATCH);
        let [columns, rows] = [width, height].map(|length| (length / side).max(1));
        let mut patches = vec![0.0; columns * rows];
        let mut counted = 0;
        for (index, (found, wanted)) in image.iter().zip(target).enumerate() {
            if !masked || wanted[3] > 0.0 {
                let [found, wanted] = [found, wanted].map(|&pixel| Vec4::from(pixel).clamp(Vec4::ZERO, Vec4::ONE));
                let patch = index / width * rows / height * columns + index % width * columns / width;
                patches[patch] += f64::from((found - wanted).truncate().length_squared()) / 3.0;
                counted += 1;
            }
        }
        let mean = decibels(patches.iter().sum::<f64>() / f64::from(counted.max(1)));
        let worst = patches.iter().copied().fold(0.0, f64::max) * patches.len() as f64 / image.len() as f64;
        Self { mean, worst_patch: decibels(worst) }
    }

    pub fn over(views: &[Self]) -> Self {
        let worst_patch = views.iter().map(|view| view.worst_patch).fold(decibels(0.0), f64::min);
        let mean = views.iter().map(|view| view.mean).sum::<f64>() / views.len().max(1) as f64;
        Self { mean, worst_patch }
    }

    /// The quality that these pictures count as: their mean, unless a patch is more than `leeway` decibels below it.
    pub fn quality(self, leeway: f64) -> f64 {
        self.mean.min(self.worst_patch + leeway)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spoilt_patch_lowers_the_quality_further_than_the_mean() {
        let target = vec![[0.5; 4]; 160 * 90];
        let mut image = target.clone();
        for row in 20..30 {
            image[row * 160 + 50..row * 160 + 60].fill([0.6; 4]);
        }
        let found = Fidelity::of(&image, &target, 160, false);
        assert!((found.worst_patch - 20.0).abs() < 1e-4 && (found.mean - 20.0 - decibels(1.0 / 144.0)).abs() < 1e-4);
        assert!(found.quality(16.0) < found.mean - 5.0);

        let even = Fidelity::of(&vec![[0.51; 4]; 160 * 90], &target, 160, false);
        assert_eq!(even.quality(16.0), even.mean);
    }
}
