//! Setting up the trainers that work at the same time: on a device each for a CPU driver, and on one for a GPU.

use super::{
    folder::WorkFolder,
    learn::GroupTrainer,
    sizing::{LEAST_SECONDS, SIDES, fixed_side, measured_side, most_trainers},
};
use anyhow::{Context, Result};
use glam::DVec3;
use nexsplat_cli::tell;
use nexsplat_engine::Gpu;

pub struct Crew<'a> {
    pub(super) trainers: Vec<GroupTrainer<'a>>,
    /// A group whose share of the time is less than this keeps its draft.
    pub(super) least_seconds: f64,
}

impl<'a> Crew<'a> {
    /// Trainers whose number and crops follow from the kind of `gpu` alone. Each works on what `device` gives.
    pub fn fixed(
        folder: &'a WorkFolder,
        gpu: &Gpu,
        up: DVec3,
        device: impl Fn() -> nexsplat_engine::Result<Gpu>,
    ) -> Result<Self> {
        let mut trainers = Vec::new();
        for _ in 0..most_trainers(gpu) {
            trainers.push(GroupTrainer::new(folder, &device()?, up, fixed_side(gpu))?);
        }
        Ok(Self { trainers, least_seconds: LEAST_SECONDS })
    }

    /// Trainers that share `gpu`, and are sized by its speed on the weightiest group that is still to be trained.
    pub fn measured(folder: &'a WorkFolder, gpu: &Gpu, up: DVec3) -> Result<Self> {
        let mut first = GroupTrainer::new(folder, gpu, up, SIDES[0])?;
        let mut timed_group = None;
        for group in folder.groups.iter().filter(|group| !folder.result_of(group).exists()) {
            // This timing compiles the pipelines, and so only shows whether the group has anything to train.
            if first.time(group)?.is_some() {
                timed_group = Some(group);
                break;
            }
        }
        let Some(group) = timed_group else { return Self::fixed(folder, gpu, up, || Ok(gpu.clone())) };

        let widest = gpu.tuning().training_pixels[1].sqrt() as u32;
        let (side, speed) = measured_side(widest, |side| {
            first.side = side;
            first.time(group)?.context("a group of blocks has lost its splats")
        })?;
        let count = speed.trainers(most_trainers(gpu));
        let least_seconds = speed.least_seconds(count);
        tell!(
            "a step on {side}x{side} pixels takes {:.1} ms, so groups are trained {count} at a time, \
             for at least {least_seconds:.2} s each",
            1e3 * speed.step
        );

        first.side = side;
        let mut trainers = vec![first];
        while trainers.len() < count {
            trainers.push(GroupTrainer::new(folder, gpu, up, side)?);
        }
        Ok(Self { trainers, least_seconds })
    }
}
