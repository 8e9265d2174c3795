//! How much new and kept samples count. The values were fitted on walks through two scans, indoors, outdoors and from
//! the air, with 1 to 1/16 of the rays.

use super::{grid::Grid, shot::Motion};
use nexsplat_shaders::WeightArgs;

/// The pixels between rays from which a kept sample is added to a third pixel. At 2 that gains less than 0.1 dB for a
/// quarter more time, and at 3 it gains 0.3 dB.
const THIRD_TAP_SPACING: f32 = 2.1;

pub(super) struct Weights {
    pub arguments: WeightArgs,
    /// The share of its weight that a sample keeps from one frame to the next.
    pub lasting: f32,
}

impl Weights {
    pub fn of(grid: &Grid, motion: Motion) -> Self {
        let spacing = (grid.spacing.x * grid.spacing.y).sqrt() as f32;
        if grid.is_centred {
            // The new frame is good by itself. It only lacks what lies between its rays, so kept samples reach
            // farther, and count only if they are sure.
            let arguments = WeightArgs {
                doubts: [2.0, 1.2, 0.05],
                sharpness: 0.52,
                wide: 1.5,
                narrow: 1.05,
                narrow_variance: 0.17,
                taps: 2,
            };
            return Self { arguments, lasting: 0.9 };
        }
        // A new sample is one among many. At a sharpness of 1 the kernel has the variance of a pixel's square, and it
        // widens as samples get scarce. Errors matter in proportion to the gaps that samples fill.
        let arguments = WeightArgs {
            doubts: [1.2, 0.8, 0.02].map(|doubt| doubt / spacing),
            sharpness: spacing.powf(-0.55),
            wide: 0.1 * spacing.powf(-1.4),
            narrow: 1.0,
            narrow_variance: 0.125 * spacing.sqrt(),
            taps: if spacing < THIRD_TAP_SPACING { 2 } else { 3 },
        };
        Self { arguments, lasting: 1.0 - (1.5 / motion.memory().max(1) as f32).min(0.09) }
    }
}
