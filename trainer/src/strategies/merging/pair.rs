//! The one splat that stands for two: it has their mean, their covariance and their coverage.

use glam::Vec3;
use nexsplat_scenes::{
    Splat,
    levels::drafting::{Moments, area, mass},
};

/// Scales the estimate of how much two splats hide of each other. Pictures of merged scenes are truest at this value.
const OVERLAP: f64 = 0.5;

/// The merged splat, and the second one's share in it. Each counts in proportion to its amplitude, so that one that is
/// hidden does not blur one that is seen.
pub fn merged(pair: [&Splat; 2], amplitudes: [f32; 2]) -> (Splat, f32) {
    let strongest = amplitudes[0].max(amplitudes[1]);
    let members = [0, 1].map(|i| (pair[i], mass(pair[i]) * f64::from(amplitudes[i] / strongest)));
    let moments = Moments::of(members.into_iter());
    let share = members[1].1 / moments.mass;
    let whole = moments.gaussian(1.0);

    // Where the two overlap, one hides a part of the other. Spread over the merged splat, that is this much.
    let [first, second] = pair.map(|splat| area(Vec3::from(splat.scale).as_dvec3()));
    let filled = (first.max(second) / area(whole.scale)).min(1.0);
    let overlap = OVERLAP * share * (1.0 - share) * whole.depth.min(2.0) * filled;
    (whole.splat(whole.depth * (1.0 - overlap)), share as f32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use nexsplat_scenes::levels::drafting::covariance;
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_halves_of_a_faint_splat_merge_back_into_it() {
        let mut random = crate::random::Random::seed_from_u64(1);
        for _ in 0..200 {
            let turn = glam::Quat::from_array([0; 4].map(|_| random.random_range(-1.0..1.0))).normalize();
            let scale = [1.0, random.random_range(0.1..1.0), 1e-4];
            let rotation = [turn.w, turn.x, turn.y, turn.z];
            let whole = Splat { centre: [1.0, 2.0, 3.0], scale, rotation, opacity: 0.012 };
            let half = |side: f32| Splat {
                centre: (Vec3::from(whole.centre) + turn * Vec3::X * 0.8 * side).into(),
                scale: [0.6, scale[1], scale[2]],
                opacity: 0.01,
                ..whole
            };
            let (splat, share) = merged([&half(1.0), &half(-1.0)], [2.0; 2]);
            assert!(covariance(&splat).abs_diff_eq(covariance(&whole), 1e-5) && share == 0.5);
            assert!(Vec3::from(splat.centre).abs_diff_eq(whole.centre.into(), 1e-6));
            assert!((splat.opacity / whole.opacity - 1.0).abs() < 0.01);
        }
    }
}
