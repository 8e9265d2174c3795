//! From which pixel size on a group is true enough at rest.
//!
//! One crop of the group and one of the scan answer that for every size at once: their difference, averaged over
//! squares of rays, is the difference of the converged pictures with pixels that wide.

use crate::{
    random::{Draw, random},
    step::decibels,
    views::{Crops, Still},
};
use anyhow::Result;
use glam::{Vec3, Vec4};
use nexsplat_cli::DETAIL_AT_REST;
use nexsplat_engine::Renderer;

/// The sides of the pixels that are measured, in rays. Each is twice the one before.
const SIDES: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// The rays along a pixel of the size that a level suits. At rest that pixel is twice as wide, and has 16 samples.
const RAYS: f64 = 2.0;
/// The side of a crop, and that of the patches in it, in rays.
const CROP_SIDE: usize = 128;
const PATCH_SIDE: usize = 32;
/// The crops of a group, and the most that are taken to find as many that show it.
const CROPS: [u64; 2] = [4, 12];
/// The variance of what may lie behind a group. It shows wherever the group's coverage is wrong.
const BEHIND_VARIANCE: f32 = 0.06;
/// The decibels by which a patch may be worse than the whole group.
const PATCH_LEEWAY: f64 = 10.0;
/// The decibels that a group may lack where it is first shown. It is shown from there to twice as far, where it is truer.
const LEEWAY: f64 = 3.0;
/// The decibels that a group needs on top to be shown magnified, with pixels of one ray. It blurs fine texture there.
const MAGNIFIED: f64 = 3.0;
/// The factor of a group that is true enough at no size. Only a tight budget still shows it.
const NEVER: f32 = 1000.0;

/// The squared errors of some crops at each of `SIDES`, for each ray.
#[derive(Default)]
struct Errors {
    sums: [f64; SIDES.len()],
    worst_patches: [f64; SIDES.len()],
    /// The sum of the rays' alphas, so that the empty space around a group does not count.
    coverage: f64,
}

impl Errors {
    fn add(&mut self, found: &[[f32; 4]], wanted: &[[f32; 4]], side: usize) {
        let all: Vec4 = wanted.iter().copied().map(Vec4::from).sum();
        let behind = all.truncate() / all.w.max(1e-6);
        let differences: Vec<_> = found.iter().zip(wanted).map(|(&a, &b)| Vec4::from(a) - Vec4::from(b)).collect();
        self.coverage += found.iter().zip(wanted).map(|(a, b)| f64::from(a[3].max(b[3]))).sum::<f64>();

        let squares = |within: usize, step: usize| {
            let starts = move || (0..within).step_by(step);
            starts().flat_map(move |row| starts().map(move |column| row * side + column))
        };
        for (index, pixel_side) in SIDES.into_iter().enumerate() {
            let rays = (pixel_side * pixel_side) as f32;
            let of_pixel = |first: usize| {
                let mean = squares(pixel_side, 1).map(|ray| differences[first + ray]).sum::<Vec4>() / rays;
                let colour: Vec3 = mean.truncate() - mean.w * behind;
                f64::from(rays * (colour.length_squared() / 3.0 + BEHIND_VARIANCE * mean.w * mean.w))
            };
            for patch in squares(side, PATCH_SIDE) {
                let error: f64 = squares(PATCH_SIDE, pixel_side).map(|pixel| of_pixel(patch + pixel)).sum();
                self.sums[index] += error;
                self.worst_patches[index] = self.worst_patches[index].max(error / PATCH_SIDE.pow(2) as f64);
            }
        }
    }

    /// The least width of a pixel, in rays, from which the quality is kept.
    fn least_side(&self, quality: f64) -> Option<f64> {
        let excess = |index: usize| {
            let mean = decibels(self.sums[index] / self.coverage.max(1.0));
            let needed = if index == 0 { quality + MAGNIFIED } else { quality };
            mean.min(decibels(self.worst_patches[index]) + PATCH_LEEWAY) - needed
        };
        let index = (0..SIDES.len()).find(|&index| excess(index) >= 0.0)?;
        let halvings = if index > 0 { excess(index) / (excess(index) - excess(index - 1)) } else { 0.0 };
        Some(SIDES[index] as f64 / halvings.exp2())
    }
}

/// The factor on a level's pixel size from which `level` keeps this quality at rest. The pixels of `crops` have that size.
/// No step has learnt from those that it picks.
pub fn size_factor(level: &mut Renderer, original: &mut Renderer, mut crops: Crops, quality: f64) -> Result<f32> {
    let side = CROP_SIDE.min((crops.side as usize).next_multiple_of(PATCH_SIDE));
    crops.side = (side as f64 / RAYS) as u32;
    let mut errors = Errors::default();
    for number in 0..CROPS[1] {
        if number >= CROPS[0] && errors.coverage >= 0.3 * CROPS[0] as f64 * side.pow(2) as f64 {
            break;
        }
        let crop = crops.pick(&mut random(0, Draw::Validation, number));
        let camera = crop.shown_at_this_size().resized(side as u32, side as u32);
        let wanted = Still::ONE_RAY.take(original, &camera.converged(), [0.0; 3])?;
        let found = Still::ONE_RAY.take(level, &camera, [0.0; 3])?;
        errors.add(&found.colour, &wanted.colour, side);
    }
    let Some(side) = errors.least_side(quality - LEEWAY) else { return Ok(NEVER) };
    Ok((side / RAYS / DETAIL_AT_REST) as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn least_side(error: impl Fn(usize, usize) -> f32) -> Option<f64> {
        let pixel = |index: usize| Vec3::splat(0.5 + error(index % 128, index / 128)).extend(1.0).into();
        let mut errors = Errors::default();
        errors.add(&(0..128 * 128).map(pixel).collect::<Vec<_>>(), &vec![[0.5, 0.5, 0.5, 1.0]; 128 * 128], 128);
        errors.least_side(34.0)
    }

    #[test]
    fn fine_errors_vanish_in_wide_pixels_but_a_tint_or_a_stain_never_does() {
        assert_eq!(least_side(|_, _| 0.01), Some(1.0));
        let stripes = least_side(|x, _| if x % 4 < 2 { 0.1 } else { -0.1 }).unwrap();
        assert!(stripes > 2.0 && stripes <= 4.0, "{stripes}");
        assert_eq!(least_side(|_, _| 0.03), None);
        // Its mean error is 34.5 dB.
        assert_eq!(least_side(|x, y| if x < 32 && y < 32 { 0.075 } else { 0.0 }), None);
    }
}
