//! Training one group against pictures of the same part of the scan, and measuring it.

use super::{
    folder::WorkFolder,
    group::Group,
    group_splats::GroupSplats,
    measure::size_factor,
    sizing::{GROUP_SIDE, Speed},
    store::Store,
};
use crate::{
    recipe::{Plan, Price},
    run::{Run, State},
    step::Learner,
    strategies::Unobserved,
    views::{Crops, Lesson, Teacher},
};
use anyhow::Result;
use glam::DVec3;
use nexsplat_engine::{Gpu, Renderer, internal::DeviceSplats};
use nexsplat_scenes::Scene;
use std::time::Instant;

/// The least and greatest pixels of a crop, in those that its level suits: of the finest level, and of the others.
///
/// A traced level learns from single rays. It is then as sharp as its splats allow, and samples converge to the scan.
/// Most splats of the finest level are many pixels wide, and rays further apart teach more of them in the same time.
const TRACED_PIXELS: [[f64; 2]; 2] = [[2.25, 3.75], [1.0, 2.0]];
/// A rasteriser widens splats by a part of a pixel, so its crops have the pixels that a level is really shown with.
const RASTER_PIXELS: [[f64; 2]; 2] = [[0.5, 2.0], [1.0, 4.0]];
/// Under the scan's own model its splats start nearly right, and longer steps than these spoil close-ups.
const SAME_MODEL_PACE: f32 = 0.3;
/// The quality for which a recipe gives its costs of splats and of overdraw. They follow the error that is allowed.
const RECIPE_QUALITY: f64 = 34.0;
/// Steps are timed in up to so many rounds, and no further round starts after so many seconds.
const TIMED_ROUNDS: u64 = 8;
const TIMED_SECONDS: f64 = 0.1;

/// What a group may take. With neither limit, it takes nothing.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub seconds: Option<f64>,
    pub steps: Option<u64>,
}

/// It keeps its pipelines and buffers from one group to the next.
pub struct GroupTrainer<'a> {
    folder: &'a WorkFolder,
    learner: Learner,
    original: Renderer,
    up: DVec3,
    /// The width and height of a crop, in pixels.
    pub side: u32,
    /// How long the last group took to be measured and saved.
    closing_seconds: f64,
}

/// A group that is on the device.
struct Loaded {
    /// Crops with the pixels that its level suits.
    crops: Crops,
    oversized: Vec<Scene>,
    is_trainable: bool,
}

/// How a group is trained, without any limits yet.
fn plan_for(folder: &WorkFolder, group: &Group, mut crops: Crops) -> (Plan, Lesson) {
    let mut plan = folder.plan.clone();
    plan.seed = plan.seed.wrapping_add(folder.layout.entry(group.node, group.level) as u64);
    let is_finest = group.level == 0;
    if is_finest && plan.settings.transmittance == folder.original.transmittance {
        plan.recipe.rates.usual_error = plan.recipe.rates.usual_error.map(|error| error / SAME_MODEL_PACE.powi(2));
    }
    let (pixels, rays) =
        if plan.settings.look.is_raster() { (RASTER_PIXELS, folder.keys.rays) } else { (TRACED_PIXELS, 1) };
    crops.pixels = pixels[usize::from(!is_finest)].map(|times| times * folder.layout.pixel_sizes[group.level]);

    let lenience = plan.quality.map_or(1.0, |quality| 10_f64.powf(0.1 * (RECIPE_QUALITY - quality.decibels))) as f32;
    plan.recipe.loss.overdraw_cost *= lenience;
    // The finest level is all that close-ups have, so it keeps every splat.
    let price = Price { error: lenience * folder.keys.splat_cost, pixel: crops.pixels[0].midpoint(crops.pixels[1]) };
    plan.price = Some(price).filter(|price| !is_finest && price.error > 0.0);
    (plan, Lesson::Part { crops, rays })
}

impl<'a> GroupTrainer<'a> {
    pub fn new(folder: &'a WorkFolder, gpu: &Gpu, up: DVec3, side: u32) -> Result<Self> {
        let learner = Learner::new(Renderer::new(gpu, &folder.header, folder.plan.settings)?, 1.0)?;
        let original = Renderer::new(gpu, &folder.header, folder.original)?;
        Ok(Self { folder, learner, original, up, side, closing_seconds: 0.0 })
    }

    /// The steps after which a group gains little more.
    pub fn steps_to_converge(&self, group: &Group) -> Option<u64> {
        let rays = self.folder.plan.recipe.budget.rays_per_splat?;
        // The further rays of a wider crop may all miss the group.
        let side = self.side.min(GROUP_SIDE);
        Some((rays * group.splats as f64 / f64::from(side).powi(2)).ceil() as u64)
    }

    /// Puts a group and its original on the device.
    fn load(&mut self, group: &Group) -> Result<Loaded> {
        let splats = GroupSplats::read(self.folder, group)?;
        let is_trainable = splats.is_trainable();
        self.original.replace_splats(DeviceSplats::upload(&self.learner.gpu(), &splats.original)?)?;
        self.learner.extent = splats.width;
        self.learner.load(splats.parts)?;
        let crops = Crops {
            observations: group.observations.clone(),
            centres: splats.centres,
            pixels: [self.folder.layout.pixel_sizes[group.level]; 2],
            origin: self.folder.header.origin(),
            up: self.up,
            side: self.side,
        };
        Ok(Loaded { crops, oversized: splats.oversized, is_trainable })
    }

    /// Times loading a group and a few steps on it, and saves nothing. No other thread may use the device meanwhile.
    /// `None` if the group has no splat to train.
    pub fn time(&mut self, group: &Group) -> Result<Option<Speed>> {
        let started = Instant::now();
        let loaded = self.load(group)?;
        if !loaded.is_trainable {
            return Ok(None);
        }
        let loading = started.elapsed().as_secs_f64();

        let gpu = self.learner.gpu();
        let (mut plan, lesson) = plan_for(self.folder, group, loaded.crops);
        // Each round takes one new picture of the original. The first is not timed, since it grows the lists.
        let round = plan.recipe.views.uses;
        plan.iterations = Some((1 + TIMED_ROUNDS) * round);
        plan.price = None;
        let mut teacher = Teacher::new(&mut self.original, lesson, &plan);
        let mut run = Run::new(&mut self.learner, &mut teacher, &plan, State::default(), None, &Unobserved)?;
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

    /// Trains a group within its limits, measures it if a quality is promised, and saves it. Returns its steps.
    pub fn finish(&mut self, group: &Group, limits: Limits) -> Result<u64> {
        let started = Instant::now();
        let folder = self.folder;
        let is_due = limits.seconds.is_some() || limits.steps.is_some();
        let quality = folder.measured_quality(group);
        if !is_due && quality.is_none() {
            return Store::write(&folder.result_of(group), [], &[]).map(|()| 0);
        }

        let Loaded { crops, oversized, is_trainable } = self.load(group)?;
        let mut steps = 0;
        if is_due && is_trainable {
            let taken = started.elapsed().as_secs_f64() + self.closing_seconds;
            let seconds = limits.seconds.map(|seconds| (seconds - taken).max(0.5 * seconds));
            steps = self.train(group, crops.clone(), Limits { seconds, ..limits })?;
        }
        let closing = Instant::now();
        let mut trained = Vec::new();
        if steps > 0 {
            match self.learner.parts()? {
                Some(parts) => trained = parts.trained,
                // Training has damaged a splat, so the draft is kept, and it is the draft that is measured.
                None => drop(self.load(group)?),
            }
        }
        let factor = quality.map(|quality| size_factor(&mut self.learner.renderer, &mut self.original, crops, quality));
        let blocks = trained.into_iter().zip(oversized).map(|(own, frozen)| Ok(Scene::merged(vec![own, frozen])?));
        Store::write(&folder.result_of(group), blocks, factor.transpose()?.as_slice())?;
        self.closing_seconds = closing.elapsed().as_secs_f64();
        Ok(steps)
    }

    fn train(&mut self, group: &Group, crops: Crops, limits: Limits) -> Result<u64> {
        let (mut plan, lesson) = plan_for(self.folder, group, crops);
        plan.seconds = limits.seconds;
        plan.iterations = limits.steps;
        let mut teacher = Teacher::new(&mut self.original, lesson, &plan);
        let mut run = Run::new(&mut self.learner, &mut teacher, &plan, State::default(), None, &Unobserved)?;
        while run.clock.spent < 1.0 {
            run.step()?;
        }
        Ok(run.clock.steps)
    }
}

fn take_steps(run: &mut Run, steps: u64) -> Result<()> {
    for _ in 0..steps {
        run.step()?;
    }
    Ok(())
}
