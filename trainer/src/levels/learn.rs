//! Training one group against converged pictures of the same part of the scan.

use super::{
    crops::Crops,
    folder::WorkFolder,
    group::Group,
    group_plan::GroupPlan,
    group_splats::GroupSplats,
    sizing::{GROUP_SIDE, Speed},
    store::Store,
};
use crate::{
    run::{Run, State},
    step::Learner,
    strategies::Unobserved,
    views::Converged,
};
use anyhow::Result;
use glam::DVec3;
use nexsplat_engine::{Gpu, Renderer, internal::DeviceSplats};
use std::time::Instant;

/// Fewer steps than this between two rounds of merging would leave too much of a group unseen.
const LEAST_STEPS_TO_MERGE: u64 = 12;
/// Steps are timed in up to so many rounds, and no further round starts after so many seconds.
const TIMED_ROUNDS: u64 = 8;
const TIMED_SECONDS: f64 = 0.1;

/// It keeps its pipelines and buffers from one group to the next.
pub struct GroupTrainer<'a> {
    folder: &'a WorkFolder,
    learner: Learner,
    original: Renderer,
    up: DVec3,
    /// The width and height of a crop, in pixels.
    pub side: u32,
}

impl<'a> GroupTrainer<'a> {
    pub fn new(folder: &'a WorkFolder, gpu: &Gpu, up: DVec3, side: u32) -> Result<Self> {
        let learner = Learner::new(Renderer::new(gpu, &folder.header, folder.plan.settings)?, 1.0)?;
        let original = Renderer::new(gpu, &folder.header, folder.original)?;
        Ok(Self { folder, learner, original, up, side })
    }

    /// The steps after which a group gains little more.
    pub fn steps_to_converge(&self, group: &Group) -> Option<u64> {
        let rays = self.folder.plan.recipe.budget.rays_per_splat?;
        // The further rays of a wider crop may all miss the group.
        let side = self.side.min(GROUP_SIDE);
        Some((rays * group.splats as f64 / f64::from(side).powi(2)).ceil() as u64)
    }

    /// Puts a group and its original on the device. `None` if the group has no splat to train.
    fn load<'g>(&mut self, group: &'g Group, plan: &GroupPlan) -> Result<Option<(GroupSplats<'g>, Crops<'g>)>>
    where
        'a: 'g,
    {
        let group_splats = GroupSplats::new(self.folder, group, plan.usual_pixel, plan.blur)?;
        let centres = group_splats.centres();
        if centres.is_empty() {
            return Ok(None);
        }
        self.original.replace_splats(DeviceSplats::upload(&self.learner.gpu(), &group_splats.original()?)?)?;
        group_splats.load(&mut self.learner)?;
        let crops = Crops {
            observations: &group.observations,
            centres,
            pixels: plan.pixels,
            origin: self.folder.header.origin(),
            up: self.up,
            side: self.side,
        };
        Ok(Some((group_splats, crops)))
    }

    /// Times loading a group and a few steps on it, and saves nothing. No other thread may use the device meanwhile.
    pub fn time(&mut self, group: &Group) -> Result<Option<Speed>> {
        let started = Instant::now();
        let group_plan = GroupPlan::of(self.folder, group);
        let Some((_, crops)) = self.load(group, &group_plan)? else { return Ok(None) };
        let loading = started.elapsed().as_secs_f64();

        let gpu = self.learner.gpu();
        let GroupPlan { mut plan, rays, .. } = group_plan;
        // Each round takes one new picture of the original. The first is not timed, since it grows the lists.
        let round = plan.recipe.views.uses;
        plan.iterations = Some((1 + TIMED_ROUNDS) * round);
        let mut source = Converged::new(&mut self.original, &plan, rays, |random| crops.pick(random))?;
        let mut run = Run::new(&mut self.learner, &mut source, &plan, State::default(), None, &Unobserved)?;
        take_steps(&mut run, round)?;

        gpu.set_profiling(true);
        gpu.take_profile();
        let started = Instant::now();
        let mut seconds = 0.0;
        while run.clock.spent < 1.0 && seconds < TIMED_SECONDS {
            take_steps(&mut run, round)?;
            seconds = started.elapsed().as_secs_f64();
        }
        gpu.set_profiling(false);
        let steps = (run.clock.steps - round) as f64;
        let device_seconds = gpu.take_profile().total() / 1e3;
        Ok(Some(Speed { loading, step: seconds / steps, step_on_device: device_seconds / steps }))
    }

    /// Trains a group within these limits, and saves it. Returns its steps.
    pub fn train(&mut self, group: &Group, seconds: Option<f64>, iterations: Option<u64>) -> Result<u64> {
        let started = Instant::now();
        let folder = self.folder;
        let group_plan = GroupPlan::of(folder, group);
        let Some((mut group_splats, crops)) = self.load(group, &group_plan)? else {
            return folder.skip(group).map(|()| 0);
        };

        let GroupPlan { mut plan, rays, price, .. } = group_plan;
        plan.seconds = seconds.map(|seconds| seconds - started.elapsed().as_secs_f64());
        plan.iterations = iterations;
        let mut source = Converged::new(&mut self.original, &plan, rays, |random| crops.pick(random))?;
        let mut run = Run::new(&mut self.learner, &mut source, &plan, State::default(), None, &Unobserved)?;
        let merging = &plan.recipe.merging;
        let mut round = 0;
        let mut last_round = 0;
        while run.clock.spent < 1.0 {
            run.step()?;
            let due = ((run.clock.spent / merging.until * f64::from(merging.rounds)) as u32).min(merging.rounds);
            if let Some(price) = price
                && due > round
                && run.clock.steps >= last_round + LEAST_STEPS_TO_MERGE
                && run.clock.spent < 1.0
            {
                group_splats.merge(run.learner, price * due as f32 / merging.rounds as f32)?;
                round = due;
                last_round = run.clock.steps;
            }
        }
        group_splats.fetch(run.learner)?;
        Store::write(&folder.result_of(group), group_splats.blocks()).map(|()| run.clock.steps)
    }
}

fn take_steps(run: &mut Run, steps: u64) -> Result<()> {
    for _ in 0..steps {
        run.step()?;
    }
    Ok(())
}
