//! Drafting a level: splats too small for its pixels are merged, and all splats are blurred as a pixel blurs them.

use super::{
    moments::{Moments, area, mass},
    tree::Tree,
};
use crate::{
    Look, Result, Scene, Splat,
    places::framing::{Bounds, quantile},
};
use glam::{DVec3, Vec3};

/// A splat whose opacity blurring more than halves, to below this, is merged whatever its size, in a cell as large as
/// it needs.
const FAINT: f64 = 0.04;
/// A splat whose opacity is still below this after merging is dropped.
const INVISIBLE: f64 = 0.004;
/// A merged splat is a piece of a surface if it is thinner than this share of its width.
const FLAT: f64 = 0.6;
/// The coarsest level shows the bulk of the scene with at most this many pixels across.
const LAST_PIXELS: f64 = 200.0;
/// The fewest and the most levels that a scene gets.
const LEVELS: std::ops::RangeInclusive<usize> = 2..=12;
/// The standard deviation that a rasteriser adds to every splat, in the pixels of a level. A screen pixel is 1 to 2 of
/// those wide.
const DILATION: f64 = 0.6;

/// How levels are drafted. Lengths are in the pixels that a level suits.
#[derive(Clone, Copy)]
pub struct Drafting {
    /// The side of the cubes within which small splats are merged.
    pub cell: f64,
    /// A splat is merged if its longest standard deviation is below this.
    pub small: f64,
    /// The standard deviation that is added to every splat's in the traced look. The raster looks add their own.
    pub blur: f64,
    /// The largest factor by which the variance of a merged piece of surface grows, so that the surface stays closed.
    pub growth: f64,
    pub look: Look,
}

/// The standard deviations that are added to a splat, in scene units.
#[derive(Clone, Copy)]
struct Blur {
    /// Added to the splat in its file.
    stored: f64,
    /// Added by a rasteriser, which does not lower the splat's opacity to make up for it.
    shown: f64,
}

impl Blur {
    /// The scale to store, and the factor on the opacity that keeps the splat's coverage.
    fn of(self, scale: DVec3) -> (DVec3, f64) {
        let stored = blurred(scale, self.stored);
        (stored, area(scale) / area(blurred(stored, self.shown)))
    }
}

fn scale_of(splat: &Splat) -> DVec3 {
    Vec3::from(splat.scale).as_dvec3()
}

fn blurred(scale: DVec3, blur: f64) -> DVec3 {
    (scale * scale + blur * blur).map(f64::sqrt)
}

/// The share of their coverage that many splats keep, if they overlap at random up to this optical depth.
fn uncovered(depth: f64) -> f64 {
    // The mean of (1 - exp(-t)) / t up to the depth, over equal steps of its logarithm.
    let steps = 8;
    let span = depth.ln_1p();
    let term = |step: u32| {
        let t = (span * (f64::from(step) + 0.5) / f64::from(steps)).exp_m1().max(1e-30);
        -(-t).exp_m1() / t * (1.0 + t)
    };
    (0..steps).map(term).sum::<f64>() * span / f64::from(steps) / depth.max(1e-30)
}

/// The one splat with the mean, the covariance and the coverage of several. Its colour is added to `sh`.
fn merged(
    scene: &Scene,
    members: impl Iterator<Item = usize> + Clone,
    blur: Blur,
    growth: f64,
    sh: &mut [f32],
) -> Splat {
    let moments = Moments::of(members.clone().map(|index| (&scene.splats()[index], mass(&scene.splats()[index]))));
    let mut dominance = 0.0;
    for index in members {
        let share = mass(&scene.splats()[index]) / moments.mass;
        dominance += share * share;
        for (mean, coefficient) in sh.iter_mut().zip(scene.sh(index)) {
            *mean += share as f32 * coefficient;
        }
    }

    // A Gaussian with a full cell's covariance leaves the cell's corners open. In foliage, other splats lie behind them.
    // On an opaque surface the splat is spread further, so that it closes them together with its neighbours.
    let exact = moments.gaussian(1.0);
    let flatness = (1.0 - (exact.scale.z / exact.scale.y / FLAT).powi(2)).max(0.0);
    let further = (exact.depth.min(growth) - 1.0) * flatness;
    let mut shape = if further > 0.0 { moments.gaussian(1.0 + further) } else { exact };

    let (scale, fading) = blur.of(shape.scale);
    shape.scale = scale;
    shape.splat(shape.depth * uncovered(shape.depth).min(1.0).powf(1.0 - dominance) * fading)
}

impl Drafting {
    /// For each level of a scene like this sample, the width of the pixels that it suits. Each is twice the one before.
    pub fn pixel_sizes(&self, sample: &Scene) -> Vec<f64> {
        let mut sizes: Vec<_> = sample.splats().iter().map(|splat| scale_of(splat).max_element()).collect();
        // Level 0 is the scene itself. A draft for its pixels would still keep four in five of the splats.
        let finest = (quantile(&mut sizes, 0.5) / self.small).clamp(1e-20, 1e20);
        let doublings = (2.0 * Bounds::of_scene(sample).radius / LAST_PIXELS / finest).log2().ceil() as usize;
        let levels = doublings.saturating_add(1).clamp(*LEVELS.start(), *LEVELS.end());
        (0..levels as i32).map(|level| finest * 2_f64.powi(level)).collect()
    }

    /// Blocks with up to `most` of a sample's splats each. `bounds` holds the centres of the whole scene.
    pub fn blocks(&self, sample: &Scene, bounds: [Vec3; 2], finest_pixel: f64, most: usize) -> Tree {
        let centres = sample.splats().iter().map(|splat| splat.centre.into()).collect();
        Tree::new(centres, bounds, finest_pixel * self.cell, most)
    }

    /// The level of a scene that suits pixels of this width.
    pub fn level(&self, scene: &Scene, pixel: f64) -> Result<Scene> {
        let cell = self.cell * pixel;
        let small = self.small * pixel;
        let blur = match self.look {
            Look::Traced => Blur { stored: self.blur * pixel, shown: 0.0 },
            Look::Raster => Blur { stored: 0.0, shown: DILATION * pixel },
            _ => Blur { stored: 0.0, shown: 0.0 },
        };

        // Large splats are only blurred. The others are listed by the cell that they are merged in.
        let mut splats = Vec::new();
        let mut sh = Vec::new();
        let mut cells = Vec::new();
        for (index, splat) in scene.splats().iter().enumerate() {
            let longest = scale_of(splat).max_element();
            let (scale, fading) = blur.of(scale_of(splat));
            let opacity = f64::from(splat.opacity) * fading;
            if longest < small || (opacity < FAINT && fading < 0.5) {
                let doublings = (longest / small).log2().ceil().max(0.0);
                let place = (Vec3::from(splat.centre).as_dvec3() / (cell * doublings.exp2())).floor().as_i64vec3();
                cells.push(((doublings as u32, place.to_array()), index));
            } else {
                splats.push(Splat { scale: scale.as_vec3().into(), opacity: opacity as f32, ..*splat });
                sh.extend_from_slice(scene.sh(index));
            }
        }

        cells.sort_unstable();
        for members in cells.chunk_by(|a, b| a.0 == b.0) {
            let first = sh.len();
            sh.resize(first + Scene::sh_floats(scene.sh_degree()), 0.0);
            splats.push(merged(scene, members.iter().map(|member| member.1), blur, self.growth, &mut sh[first..]));
        }
        let level = Scene::new(splats, scene.sh_degree(), sh)?.derived_from(scene);
        Ok(level.filtered(|splat| f64::from(splat.opacity) >= INVISIBLE))
    }
}

#[cfg(test)]
mod tests {
    use super::{super::covariance, *};

    const DRAFTING: Drafting = Drafting { cell: 2.5, small: 2.5, blur: 0.3, growth: 3.5, look: Look::Traced };

    #[test]
    fn overlap_costs_what_the_exponential_integral_says() {
        // Ein(x) = E1(x) + ln(x) + γ, from the tables of Abramowitz and Stegun.
        for (depth, ein) in [(0.1, 0.097_554), (1.0, 0.796_600), (10.0, 2.879_805)] {
            assert!((depth * uncovered(depth) / ein - 1.0).abs() < 0.005, "{depth}");
        }
    }

    #[test]
    fn an_opaque_floor_stays_closed_at_the_corners_of_its_cells() {
        let disc = |index: u32| Splat {
            centre: [0.1 * (index % 50) as f32 + 0.05, 0.1 * (index / 50) as f32 + 0.05, 1.0],
            scale: [0.1, 0.1, 0.001],
            rotation: [1.0, 0.0, 0.0, 0.0],
            opacity: 0.6,
        };
        let level =
            DRAFTING.level(&Scene::new((0..2500).map(disc).collect(), 0, vec![0.0; 7500]).unwrap(), 1.0).unwrap();
        let through = |splat: &Splat| {
            let gap = DVec3::new(2.5, 2.5, 1.0) - Vec3::from(splat.centre).as_dvec3();
            1.0 - f64::from(splat.opacity) * (-0.5 * gap.dot(covariance(splat).inverse() * gap)).exp()
        };
        let light: f64 = level.splats().iter().map(through).product();
        assert!(level.splats().len() == 4 && light < 0.1, "{light}");
    }

    #[test]
    fn faint_specks_of_one_cell_keep_their_mean_their_colour_and_their_light() {
        let speck =
            |x: f32| Splat { centre: [x, 1.0, 1.0], scale: [0.2; 3], rotation: [1.0, 0.0, 0.0, 0.0], opacity: 0.1 };
        let scene = Scene::new(vec![speck(0.5), speck(2.0)], 0, vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0]).unwrap();
        let level = DRAFTING.level(&scene, 1.0).unwrap();
        assert!(
            level.splats().len() == 1 && level.splats()[0].centre == [1.25, 1.0, 1.0] && level.sh(0) == [0.5, 0.5, 0.0]
        );
        assert!((mass(&level.splats()[0]) / (2.0 * mass(&speck(0.0))) - 1.0).abs() < 0.02);
    }
}
