//! What a run is to do: the options that a checkpoint remembers.

use super::{Job, PlanArgs, Recipe, Task, load::VERSION, options::Sky};
use anyhow::{Result, ensure};
use nexsplat_cli::RenderArgs;
use nexsplat_engine::Settings;
use nexsplat_scenes::{Look, Transmittance, datasets::Split};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The paper's cap on a ray's hits, which bounds the record of a step.
pub const TRAINED_HITS: u32 = 128;

/// The power of a splat's opacity that a refinement's `alpha_min` follows, unless that is given. Scans lose as much for
/// the same overdraw as under one threshold for all splats, but steam and water stay.
pub const ALPHA_MIN_POWER: f32 = 0.5;

/// How far a run has come. Every schedule reads this clock.
#[derive(Clone, Copy)]
pub struct Clock {
    pub steps: u64,
    pub seconds: f64,
    /// The share of the budget that is used up, from 0 to 1.
    pub spent: f64,
    /// The step of the recipe's schedule that the run has reached. A stretched schedule differs from `steps`.
    pub at: f64,
}

/// The PSNR that a refinement keeps to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Quality {
    pub decibels: f64,
    /// Whether the model is left for the run to choose. The next two say the same of the thresholds.
    pub model: bool,
    pub alpha_min: bool,
    pub min_transmittance: bool,
}

/// What merging may cost in a part of a scene.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Price {
    /// What it may add to a picture's squared errors for each splat that it saves.
    pub error: f32,
    /// The usual width in the scene of that picture's pixels.
    pub pixel: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub task: Task,
    #[serde(with = "super::released::as_saved")]
    pub recipe: Recipe,
    /// What the run renders with at its end, unless it learns or chooses a model. A saved plan keeps only those parts
    /// which make the picture, in the keys below.
    #[serde(skip)]
    pub settings: Settings,
    pub seconds: Option<f64>,
    pub iterations: Option<u64>,
    pub downscale: u32,
    pub background: [f32; 3],
    pub split: Split,
    pub seed: u64,
    pub learn_transmittance: bool,
    pub prune: bool,
    transmittance: String,
    alpha_min: f32,
    #[serde(default, skip_serializing_if = "super::keys::is_default")]
    alpha_min_power: f32,
    alpha_max: f32,
    min_transmittance: f32,
    max_hits: u32,
    /// The direction that `--up` gave.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub up: Option<[f64; 3]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quality: Option<Quality>,
    /// `None` stands for the traced look.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    look: Option<String>,
    /// The most splats that the result may have.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub splats: Option<usize>,
    /// With this, splats are merged wherever that is cheap, and not down to a count.
    #[serde(skip)]
    pub price: Option<Price>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refine_poses: bool,
    /// Whether a reconstruction has a sky. `None` lets the photographs decide.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sky: Option<bool>,
}

impl Plan {
    /// The plan that a recipe gives without any options.
    pub fn of_recipe(task: Task, recipe: Recipe, settings: Settings) -> Self {
        let Settings { transmittance, alpha_min, alpha_min_power, alpha_max, min_transmittance, max_hits, .. } =
            settings;
        Self {
            task,
            seconds: Some(recipe.budget.seconds),
            iterations: Some(recipe.budget.iterations),
            recipe,
            settings,
            downscale: 1,
            background: [0.0; 3],
            split: Split::Train,
            seed: 0,
            learn_transmittance: false,
            prune: false,
            transmittance: transmittance.to_string(),
            alpha_min,
            alpha_min_power,
            alpha_max,
            min_transmittance,
            max_hits,
            up: None,
            quality: None,
            look: None,
            splats: None,
            price: None,
            refine_poses: false,
            sky: None,
        }
    }

    /// The plan that `options` ask for. What they leave out comes from `resumed`, or else from the defaults.
    pub fn new(job: Job, options: &PlanArgs, resumed: Option<&Self>) -> Result<Self> {
        let version = resumed.map(|plan| plan.recipe.version).or(options.recipe_version).unwrap_or(VERSION);
        let mut usual = Settings::default().with_transmittance(Transmittance::SUPERLINEAR);
        usual.max_hits = TRAINED_HITS;
        let recipe = Recipe::load_as_of(version, job, options.recipe.as_deref().unwrap_or(Path::new("default")))?;
        let mut plan = resumed.cloned().unwrap_or_else(|| Self::of_recipe(job.task, recipe.clone(), usual));
        ensure!(plan.task == job.task, "the checkpoint is of another command\n  resume it with the one that wrote it");

        if options.recipe.is_some() {
            plan.recipe = recipe;
        }
        plan.apply_recipe_options(options)?;
        plan.apply_limits(options)?;
        plan.apply_training_options(options);
        plan.apply_render_options(&options.render, resumed.is_some())?;

        let model = plan.settings.transmittance;
        ensure!(
            !plan.learn_transmittance || model.parameter().is_some(),
            "the {model} model has no parameter to learn"
        );
        Ok(plan)
    }

    /// Applies the options that stand for keys of the recipe.
    fn apply_recipe_options(&mut self, options: &PlanArgs) -> Result<()> {
        let recipe = &mut self.recipe;
        recipe.loss.overdraw_cost = options.overdraw_cost.unwrap_or(recipe.loss.overdraw_cost);
        recipe.density.max_splats = options.max_splats.unwrap_or(recipe.density.max_splats);
        recipe.check()
    }

    /// Applies `--seconds` and `--iterations`. If the schedule stretches, giving one alone lifts the other limit.
    fn apply_limits(&mut self, options: &PlanArgs) -> Result<()> {
        ensure!(
            options.seconds.is_none_or(|seconds| seconds >= 0.0 && seconds.is_finite()),
            "--seconds must be finite and not negative"
        );
        if self.recipe.budget.stretch && (options.seconds.is_some() || options.iterations.is_some()) {
            self.seconds = None;
            self.iterations = None;
        }
        self.seconds = options.seconds.or(self.seconds);
        self.iterations = options.iterations.or(self.iterations);
        Ok(())
    }

    fn apply_training_options(&mut self, options: &PlanArgs) {
        self.downscale = options.downscale.unwrap_or(self.downscale);
        self.background = options.background.unwrap_or(self.background);
        self.split = options.split.unwrap_or(self.split);
        self.seed = options.seed.unwrap_or(self.seed);
        self.learn_transmittance |= options.learn_transmittance;
        self.prune |= options.prune;
        self.refine_poses |= options.refine_poses;
        self.sky = match options.sky {
            None => self.sky,
            Some(Sky::Auto) => None,
            Some(Sky::On) => Some(true),
            Some(Sky::Off) => Some(false),
        };
    }

    /// Settles the model, the look and the thresholds, both in `settings` and in the keys that are saved.
    fn apply_render_options(&mut self, render: &RenderArgs, is_resumed: bool) -> Result<()> {
        let mut base = Settings::default();
        base.look = match &self.look {
            Some(look) => look.parse()?,
            None => Look::Traced,
        };
        let settings = render.over(base)?.with_transmittance(render.model.resolve(self.transmittance.parse()?)?);
        self.transmittance = settings.transmittance.to_string();
        self.look = settings.look.is_raster().then(|| settings.look.to_string());

        // Whoever refines for exponential blending does so for other viewers, which know no thresholds.
        let follows_recipe = !is_resumed && settings.transmittance != Transmittance::EXPONENTIAL;
        let of_recipe = if follows_recipe { self.recipe.thresholds.clone() } else { Default::default() };
        let rays = &render.rays;
        self.alpha_min = rays.alpha_min.or(of_recipe.alpha_min).unwrap_or(self.alpha_min);
        let usual_power = of_recipe.alpha_min.filter(|_| self.task != Task::Train).map(|_| ALPHA_MIN_POWER);
        self.alpha_min_power = rays.alpha_min_power().or(usual_power).unwrap_or(self.alpha_min_power);
        self.alpha_max = rays.alpha_max.unwrap_or(self.alpha_max);
        self.min_transmittance =
            rays.min_transmittance.or(of_recipe.min_transmittance).unwrap_or(self.min_transmittance);
        self.max_hits = rays.max_hits.unwrap_or(self.max_hits);
        self.settings = self.with_thresholds(settings);
        Ok(())
    }

    /// The same settings, with rays that end where this plan's do.
    pub fn with_thresholds(&self, mut settings: Settings) -> Settings {
        settings.alpha_min = self.alpha_min;
        settings.alpha_min_power = self.alpha_min_power;
        settings.alpha_max = self.alpha_max;
        settings.min_transmittance = self.min_transmittance;
        settings.max_hits = self.max_hits;
        settings
    }

    /// The steps in which a scene converges on views of `pixels` pixels. `None` unless the recipe has `rays_per_splat`.
    pub fn steps_to_converge(&self, splats: usize, pixels: f64) -> Option<u64> {
        let budget = &self.recipe.budget;
        budget.rays_per_splat.map(|rays| budget.iterations.max((rays * splats as f64 / pixels) as u64))
    }

    /// Limits the run to `steps`, and to the recipe's time less the `other_seconds` that the command needs beside
    /// training. Training keeps at least a quarter of that time.
    pub fn fit_budget(&mut self, steps: u64, other_seconds: f64) {
        let seconds = self.recipe.budget.seconds;
        self.iterations = Some(steps);
        self.seconds = Some((seconds - other_seconds).max(0.25 * seconds));
    }

    pub fn clock(&self, steps: u64, seconds: f64) -> Clock {
        let share = |used: f64, limit: f64| if used >= limit { 1.0 } else { used / limit };
        let of_steps = self.iterations.map_or(0.0, |limit| share(steps as f64, limit as f64));
        let spent = self.seconds.map_or(0.0, |limit| share(seconds, limit)).max(of_steps);
        let budget = &self.recipe.budget;
        Clock {
            steps,
            seconds,
            spent,
            at: if budget.stretch { spent * budget.iterations as f64 } else { steps as f64 },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    #[derive(Parser)]
    struct Cli {
        #[command(flatten)]
        options: PlanArgs,
    }

    fn plan(line: &str, resumed: Option<&Plan>) -> Plan {
        Plan::new(Task::Train.into(), &Cli::parse_from(line.split(' ')).options, resumed).unwrap()
    }

    #[test]
    fn seconds_alone_lift_the_limit_on_steps_and_stretch_the_schedule() {
        let plan = plan("train --seconds 100", None);
        assert_eq!(plan.clock(1_000_000, 25.0).spent, 0.25);
        assert_eq!(plan.clock(7, 50.0).at, plan.recipe.budget.iterations as f64 / 2.0);
    }

    #[test]
    fn the_papers_recipe_stretches_nothing_and_ends_at_either_limit() {
        let plan = plan("train --seconds 100 --recipe paper", None);
        assert_eq!(plan.clock(7, 50.0).at, 7.0);
        assert_eq!([plan.clock(15_000, 1.0).spent, plan.clock(1, 100.0).spent], [1.0; 2]);
    }

    #[test]
    fn a_resumed_plan_keeps_what_is_not_given_again() {
        let first = plan("train --iterations 50 --seed 4 --transmittance linear --max-hits 9", None);
        let second = plan("train --seed 5", Some(&first));
        assert_eq!(
            (second.iterations, second.seed, second.max_hits, second.transmittance.as_str()),
            (Some(50), 5, 9, "linear")
        );
    }
}
