//! How large crops are, how many trainers run at a time, and how little time is worth giving to a group.
//!
//! On a GPU all trainers share one device, and one of them first times a few steps. Crops are then the widest whose
//! step takes at most twice as long as the narrowest's, and there are as many trainers as keep the device busy. With
//! `--iterations` nothing is timed, so that a step is the same work in every run. These rules have not been tried on a
//! card.

use anyhow::Result;
use nexsplat_engine::Gpu;
use std::time::Instant;

/// With fewer steps than this, a group gains less than another would.
pub const LEAST_STEPS: f64 = 8.0;
/// The same for a group's time on a CPU driver, much of which goes to loading it.
pub const LEAST_SECONDS: f64 = 0.5;
/// About how many pixels wide a group is in its crops.
pub const GROUP_SIDE: u32 = 256;
/// The sides of crops that are timed. The last holds a large group at its smallest pixels.
pub const SIDES: [u32; 7] = [64, 96, 128, 192, 256, 384, 512];
/// A step on the smallest crop is nearly all fixed costs. Crops grow until their rays cost as much again.
const MOST_SLOWDOWN: f64 = 2.0;
/// No wider crop is timed after so many seconds. A device that needs them is kept busy by a narrow one.
const MEASURING_SECONDS: f64 = 3.0;
/// The steps of a short visit to a group. The device is to stay busy even if all visits are so short.
const FEW_STEPS: f64 = 32.0;

/// The seconds that one trainer takes while it has the device to itself.
#[derive(Clone, Copy)]
pub struct Speed {
    /// For reading a group and putting it on the device.
    pub loading: f64,
    pub step: f64,
    /// The part of a step in which the device works.
    pub step_on_device: f64,
}

impl Speed {
    /// The trainers that it takes for one of them to have work for the device at all times.
    pub fn trainers(self, most: usize) -> usize {
        let busy_share = FEW_STEPS * self.step_on_device / (self.loading + FEW_STEPS * self.step);
        (busy_share.recip().ceil() as usize).clamp(1, most)
    }

    /// The least time to plan for a group. Delays may take half of it before the group is skipped, and the other half
    /// still has to hold the least steps.
    pub fn least_seconds(self, trainers: usize) -> f64 {
        let shared_step = self.step.max(trainers as f64 * self.step_on_device);
        2.0 * (self.loading + LEAST_STEPS * shared_step)
    }
}

/// The most trainers at a time, each of which needs a core.
pub fn most_trainers(gpu: &Gpu) -> usize {
    gpu.tuning().trainers.min(rayon::current_num_threads())
}

/// The side of a crop that no clock has chosen: somewhat wider than the least that keeps such a device busy.
pub fn fixed_side(gpu: &Gpu) -> u32 {
    GROUP_SIDE.min((1.75 * gpu.tuning().training_pixels[0].sqrt()) as u32)
}

/// The widest side up to `widest` whose steps are not much slower than those of the narrowest, and its speed.
pub fn measured_side(widest: u32, mut time: impl FnMut(u32) -> Result<Speed>) -> Result<(u32, Speed)> {
    let started = Instant::now();
    let mut side = SIDES[0].min(widest);
    let mut speed = time(side)?;
    let longest_step = MOST_SLOWDOWN * speed.step;
    for &wider in SIDES[1..].iter().filter(|&&wider| wider <= widest) {
        if started.elapsed().as_secs_f64() > MEASURING_SECONDS {
            break;
        }
        let wider_speed = time(wider)?;
        if wider_speed.step > longest_step {
            break;
        }
        side = wider;
        speed = wider_speed;
    }
    Ok((side, speed))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A device whose steps take a millisecond on the host, and this long for each ray.
    fn speed(side: u32, ray_seconds: f64) -> Speed {
        let step_on_device = f64::from(side * side) * ray_seconds;
        Speed { loading: 0.02, step: 1e-3 + step_on_device, step_on_device }
    }

    #[test]
    fn a_faster_device_gets_wider_crops_more_trainers_and_shorter_visits() {
        let sized = |widest, ray_seconds| measured_side(widest, |side| Ok(speed(side, ray_seconds))).unwrap();
        let (slow_side, slow) = sized(1024, 1e-5);
        let (fast_side, fast) = sized(1024, 1e-9);
        assert_eq!([slow_side, sized(1024, 2e-8).0, fast_side, sized(24, 1e-9).0], [64, 192, 512, 24]);
        assert_eq!([slow.trainers(4), fast.trainers(4), fast.trainers(1)], [2, 4, 1]);
        assert!(slow.least_seconds(2) > 1.3 && fast.least_seconds(4) < 0.07);
    }
}
