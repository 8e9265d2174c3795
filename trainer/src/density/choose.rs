//! Which splats to drop, and which to split.

use crate::{
    optimiser::Tally,
    recipe::{Density, Strategy},
};
use glam::{Quat, Vec3};
use nexsplat_scenes::Splat;

/// Halves this far from the middle, in deviations, and this much shorter, together keep their parent's variance.
const HALF_OFFSET: f32 = 0.8;
const HALF_LENGTH: f32 = 0.6;

/// A splat of the new scene.
pub struct Row {
    /// The old splat whose colour it has.
    pub source: u32,
    pub splat: Splat,
    /// With no updates, it starts with fresh moments.
    pub tally: Tally,
}

pub struct Choice<'a> {
    pub density: &'a Density,
    pub extent: f32,
    pub prune: bool,
    /// How many times over the tallies' pixels cover the views. They are summed on until that is once.
    pub passes: f32,
    /// Splitting stops at this many splats.
    pub room: usize,
}

impl Choice<'_> {
    /// Halves stay where their parent was, so that neighbours in space stay neighbours in memory.
    pub fn rows(&self, splats: &[Splat], tallies: &[Tally]) -> Vec<Row> {
        let mut kept: Vec<_> =
            (0..splats.len()).filter(|&i| !(self.prune && self.is_useless(&splats[i], &tallies[i]))).collect();
        if kept.is_empty() {
            kept = (0..splats.len()).collect();
        }
        let mut ranked: Vec<_> = kept.iter().filter_map(|&i| Some((self.need(&tallies[i])?, i))).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut splits = vec![false; splats.len()];
        for &(_, i) in ranked.iter().take(self.room.saturating_sub(kept.len())) {
            splits[i] = true;
        }
        let mut rows = Vec::new();
        for i in kept {
            let pixels = if self.passes < 1.0 { tallies[i].pixels } else { 0.0 };
            let tally = Tally { pixels, ..Tally::default() };
            if splits[i] {
                rows.extend(halves(&splats[i]).map(|splat| Row { source: i as u32, splat, tally }));
            } else {
                rows.push(Row {
                    source: i as u32,
                    splat: splats[i],
                    tally: Tally { updates: tallies[i].updates, ..tally },
                });
            }
        }
        rows
    }

    fn is_useless(&self, splat: &Splat, tally: &Tally) -> bool {
        // A splat behind saturation gets no gradient, so nothing else would ever move it.
        // Only after every view has come can we tell it from one that is merely out of sight.
        let hidden = self.passes >= 1.0 && tally.pixels < self.density.min_pixels * self.passes;
        let tiny = Vec3::from(splat.scale).max_element() < self.density.min_scale * self.extent;
        hidden || tiny || splat.opacity < self.density.min_opacity
    }

    /// How much a splat needs splitting, if at all.
    fn need(&self, tally: &Tally) -> Option<f32> {
        match self.density.strategy {
            Strategy::Threshold => Some(tally.pull * self.extent).filter(|&pull| pull > self.density.split_threshold),
            Strategy::Budget => Some(tally.pull / tally.views.max(1.0).sqrt()).filter(|&pull| pull > 0.0),
        }
    }
}

/// Two splats along the longest axis of one, with its mass between them.
fn halves(splat: &Splat) -> [Splat; 2] {
    let axis = Vec3::from(splat.scale).max_position();
    let [w, x, y, z] = splat.rotation;
    let offset = Quat::from_xyzw(x, y, z, w) * Vec3::AXES[axis] * HALF_OFFSET * splat.scale[axis];
    let mut half = Splat { opacity: splat.opacity / (2.0 * HALF_LENGTH), ..*splat };
    half.scale[axis] *= HALF_LENGTH;
    [offset, -offset].map(|offset| Splat { centre: (Vec3::from(splat.centre) + offset).into(), ..half })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recipe::{Recipe, Task};

    const SPLAT: Splat = Splat { centre: [1.0, 2.0, 3.0], scale: [0.1, 0.5, 0.2], rotation: [0.5; 4], opacity: 0.6 };

    #[test]
    fn halves_keep_the_mean_and_variance_along_the_longest_axis() {
        // This rotation takes y to z.
        let [a, b] = halves(&SPLAT);
        assert!(Vec3::from(a.centre).abs_diff_eq(Vec3::new(1.0, 2.0, 3.4), 1e-6));
        assert!(Vec3::from(b.centre).abs_diff_eq(Vec3::new(1.0, 2.0, 2.6), 1e-6));
        assert!((a.scale[1].hypot(0.4) - 0.5).abs() < 1e-6);
    }

    #[test]
    fn faint_and_hidden_splats_make_room_for_the_halves_of_the_neediest() {
        let density = Recipe::load(Task::Train, "default".as_ref()).unwrap().density;
        let splats = [SPLAT, Splat { opacity: 1e-3, ..SPLAT }, SPLAT, SPLAT, SPLAT];
        let tallies = [(1.0, 9.0), (9.0, 9.0), (0.0, 0.0), (3.0, 9.0), (2.0, 9.0)].map(|(pull, pixels)| Tally {
            pull,
            pixels,
            views: 1.0,
            updates: 5.0,
        });
        let sources = |passes, room| -> Vec<u32> {
            let choice = Choice { density: &density, extent: 1.0, prune: true, passes, room };
            choice.rows(&splats, &tallies).iter().map(|row| row.source).collect()
        };
        assert_eq!(sources(1.0, 5), [0, 3, 3, 4, 4]);
        assert_eq!(sources(0.5, 5), [0, 2, 3, 3, 4]);
        assert_eq!(sources(1.0, 0), [0, 3, 4]);
    }
}
