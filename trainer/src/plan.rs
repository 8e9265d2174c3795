//! What a run is to do: the options that a checkpoint remembers.

use crate::{
    quality::Quality,
    recipe::{self, Job, Recipe, Task},
};
use anyhow::{Result, ensure};
use nexsplat_cli::{RenderArgs, choices, parse_colour};
use nexsplat_engine::Settings;
use nexsplat_scenes::{Look, Transmittance, dataset::Split, viewpoints::Kind};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Training")]
pub struct PlanArgs {
    /// Train for this long; given alone, it lifts the limit on steps [default: the recipe's]
    #[arg(long, value_name = "N")]
    pub seconds: Option<f64>,
    /// Take this many steps; given alone, it lifts the limit on time [default: the recipe's]
    #[arg(long, value_name = "N")]
    pub iterations: Option<u64>,
    /// default, paper, or a TOML file of changes to the default
    #[arg(long)]
    pub recipe: Option<PathBuf>,
    /// The version of the default recipe, if this run is to match earlier ones.
    #[arg(skip)]
    pub recipe_version: Option<i64>,
    /// The kind of a scene that is refined without photographs, which its default recipe follows.
    #[arg(skip)]
    pub kind: Option<Kind>,
    /// Whether the scene is to lose splats, which its default recipe follows too.
    #[arg(skip)]
    pub reduces: bool,
    /// What each composited hit adds to the loss: more gives a faster scene, less a truer one [default: the recipe's]
    #[arg(long, value_name = "COST")]
    pub overdraw_cost: Option<f32>,
    /// Also learn the model's own parameter, and record it in the scene
    #[arg(long)]
    pub learn_transmittance: bool,
    /// Also correct the photographs' poses, as those from a phone's tracking need, and write them beside the scene
    #[arg(long)]
    pub refine_poses: bool,
    /// At the end, drop the splats that no view would miss
    #[arg(long)]
    pub prune: bool,
    /// Split no further than to this many splats [default: the recipe's]
    #[arg(long, value_name = "N")]
    pub max_splats: Option<usize>,
    /// Average blocks of NxN pixels of each image [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub downscale: Option<u32>,
    /// What lies behind the scene and behind transparent photographs [default: 0,0,0]
    #[arg(long, value_name = "R,G,B", value_parser = parse_colour)]
    pub background: Option<[f32; 3]>,
    /// The views of a dataset to learn from [default: train]
    #[arg(long, value_parser = choices::split())]
    pub split: Option<Split>,
    /// Seeds the start, the order of views and generated cameras [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub render: RenderArgs,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub task: Task,
    pub recipe: Recipe,
    seconds: Option<f64>,
    iterations: Option<u64>,
    pub downscale: u32,
    pub background: [f32; 3],
    pub split: Split,
    pub seed: u64,
    pub learn_transmittance: bool,
    pub prune: bool,
    transmittance: String,
    alpha_min: f32,
    alpha_max: f32,
    min_transmittance: f32,
    max_hits: u32,
    /// The up that was given.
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refine_poses: bool,
}

impl Plan {
    fn default_for(task: Task, recipe: Recipe) -> Self {
        let Settings { alpha_min, alpha_max, min_transmittance, max_hits, .. } = Settings::default();
        let (seconds, iterations) = (Some(recipe.budget.seconds), Some(recipe.budget.iterations));
        let transmittance = Transmittance::SUPERLINEAR.to_string();
        let (downscale, background, split, seed) = (1, [0.0; 3], Split::Train, 0);
        Self {
            task,
            recipe,
            seconds,
            iterations,
            downscale,
            background,
            split,
            seed,
            learn_transmittance: false,
            prune: false,
            transmittance,
            alpha_min,
            alpha_max,
            min_transmittance,
            max_hits,
            up: None,
            quality: None,
            look: None,
            splats: None,
            refine_poses: false,
        }
    }

    /// The plan that `options` ask for. What they leave out comes from `resumed`, or else from the defaults.
    pub fn new(task: Task, options: &PlanArgs, resumed: Option<&Self>) -> Result<(Self, Settings)> {
        let version = resumed.map(|plan| plan.recipe.version).or(options.recipe_version).unwrap_or(recipe::VERSION);
        let job = Job { task, kind: options.kind, reduces: options.reduces };
        let recipe = Recipe::load_as_of(version, job, options.recipe.as_deref().unwrap_or(Path::new("default")))?;
        let mut plan = resumed.cloned().unwrap_or_else(|| Self::default_for(task, recipe.clone()));
        ensure!(plan.task == task, "the checkpoint is of another command\n  resume it with the one that wrote it");
        if options.recipe.is_some() {
            plan.recipe = recipe;
        }
        plan.recipe.loss.overdraw_cost = options.overdraw_cost.unwrap_or(plan.recipe.loss.overdraw_cost);
        plan.recipe.density.max_splats = options.max_splats.unwrap_or(plan.recipe.density.max_splats);
        plan.recipe.check()?;

        ensure!(
            options.seconds.is_none_or(|seconds| seconds >= 0.0 && seconds.is_finite()),
            "--seconds must be finite and not negative"
        );
        if plan.recipe.budget.stretch && (options.seconds.is_some() || options.iterations.is_some()) {
            (plan.seconds, plan.iterations) = (None, None);
        }
        plan.seconds = options.seconds.or(plan.seconds);
        plan.iterations = options.iterations.or(plan.iterations);
        plan.downscale = options.downscale.unwrap_or(plan.downscale);
        plan.background = options.background.unwrap_or(plan.background);
        plan.split = options.split.unwrap_or(plan.split);
        plan.seed = options.seed.unwrap_or(plan.seed);
        plan.learn_transmittance |= options.learn_transmittance;
        plan.prune |= options.prune;
        plan.refine_poses |= options.refine_poses;

        let rays = &options.render.rays;
        let mut base = Settings::default();
        base.look = plan.look.as_deref().map_or(Ok(Look::Traced), str::parse)?;
        let settings =
            options.render.over(base)?.with_transmittance(options.render.model.resolve(plan.transmittance.parse()?)?);
        plan.transmittance = settings.transmittance.to_string();
        plan.look = settings.look.is_raster().then(|| settings.look.to_string());
        // Whoever refines for exponential blending does so for other viewers, which know no thresholds.
        let own = Some(plan.recipe.thresholds.clone())
            .filter(|_| resumed.is_none() && settings.transmittance != Transmittance::EXPONENTIAL);
        let own = own.unwrap_or_default();
        plan.alpha_min = rays.alpha_min.or(own.alpha_min).unwrap_or(plan.alpha_min);
        plan.alpha_max = rays.alpha_max.unwrap_or(plan.alpha_max);
        plan.min_transmittance = rays.min_transmittance.or(own.min_transmittance).unwrap_or(plan.min_transmittance);
        plan.max_hits = rays.max_hits.unwrap_or(plan.max_hits);
        let model = settings.transmittance;
        ensure!(
            !plan.learn_transmittance || model.parameter().is_some(),
            "the {model} model has no parameter to learn"
        );
        let settings = plan.with_thresholds(settings);
        Ok((plan, settings))
    }

    /// The model that the run is to end with, unless it learns or chooses one.
    pub fn model(&self) -> Result<Transmittance> {
        Ok(self.transmittance.parse()?)
    }

    /// The same settings, with rays that end where this plan's do.
    pub fn with_thresholds(&self, mut settings: Settings) -> Settings {
        (settings.alpha_min, settings.alpha_max) = (self.alpha_min, self.alpha_max);
        (settings.min_transmittance, settings.max_hits) = (self.min_transmittance, self.max_hits);
        settings
    }

    /// The steps of `pixels` rays in which a scene converges, if the recipe tells.
    pub fn steps_to_converge(&self, splats: usize, pixels: f64) -> Option<u64> {
        let budget = &self.recipe.budget;
        (budget.rays_per_splat > 0.0)
            .then(|| budget.iterations.max((budget.rays_per_splat * splats as f64 / pixels) as u64))
    }

    /// Makes the recipe's budget this many steps, in its time less what the command needs besides training.
    pub fn fit_budget(&mut self, steps: u64, other_seconds: f64) {
        let seconds = self.recipe.budget.seconds;
        (self.iterations, self.seconds) = (Some(steps), Some((seconds - other_seconds).max(0.25 * seconds)));
    }

    /// How much of the budget is spent, from 0 to 1.
    pub fn spent(&self, steps: u64, seconds: f64) -> f64 {
        let share = |used: f64, limit: f64| if used >= limit { 1.0 } else { used / limit };
        let of_steps = self.iterations.map_or(0.0, |limit| share(steps as f64, limit as f64));
        self.seconds.map_or(0.0, |limit| share(seconds, limit)).max(of_steps)
    }

    /// The step of the recipe's schedule that the run has reached.
    pub fn schedule_step(&self, steps: u64, seconds: f64) -> f64 {
        let budget = &self.recipe.budget;
        if budget.stretch { self.spent(steps, seconds) * budget.iterations as f64 } else { steps as f64 }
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
        Plan::new(Task::Train, &Cli::parse_from(line.split(' ')).options, resumed).unwrap().0
    }

    #[test]
    fn seconds_alone_lift_the_limit_on_steps_and_stretch_the_schedule() {
        let plan = plan("train --seconds 100", None);
        assert_eq!(plan.spent(1_000_000, 25.0), 0.25);
        assert_eq!(plan.schedule_step(7, 50.0), plan.recipe.budget.iterations as f64 / 2.0);
    }

    #[test]
    fn the_papers_recipe_stretches_nothing_and_ends_at_either_limit() {
        let plan = plan("train --seconds 100 --recipe paper", None);
        assert_eq!(plan.schedule_step(7, 50.0), 7.0);
        assert_eq!([plan.spent(15_000, 1.0), plan.spent(1, 100.0)], [1.0; 2]);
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
