//! Recipes: everything about training that is not the scene, as TOML. `docs/training.md` explains each key.

use crate::loss::Weights;
use anyhow::{Context, Result, bail, ensure};
use nexsplat_scenes::viewpoints::Kind;
use nexsplat_scenes::{Scene, files};
use serde::{Deserialize, Serialize};
use std::path::Path;
use toml::{Table, Value};

/// A file takes the keys that it leaves out from the defaults of its version, so new defaults need a new version.
pub const VERSION: i64 = 3;
const TRAIN: &str = include_str!("../recipes/train.toml");
const REFINE: &str = include_str!("../recipes/refine.toml");
const REFINE_OBJECT: &str = include_str!("../recipes/refine-object.toml");
const REFINE_PLACE: &str = include_str!("../recipes/refine-place.toml");
const REFINE_FEWER: &str = include_str!("../recipes/refine-fewer.toml");
const REFINE_VERSION_1: &str = include_str!("../recipes/refine-version-1.toml");
const REFINE_VERSION_2: &str = include_str!("../recipes/refine-version-2.toml");
const TRAIN_PAPER: &str = include_str!("../recipes/train-paper.toml");
const REFINE_PAPER: &str = include_str!("../recipes/refine-paper.toml");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Task {
    Train,
    Refine,
}

impl Task {
    fn if_refining(self, layer: &str) -> &str {
        if self == Self::Refine { layer } else { "" }
    }
}

/// All that the default recipe depends on.
#[derive(Clone, Copy)]
pub struct Job {
    pub task: Task,
    /// That of a scene which is refined without photographs.
    pub kind: Option<Kind>,
    /// Whether the scene is to lose splats.
    pub reduces: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    pub version: i64,
    pub budget: Budget,
    #[serde(default, skip_serializing_if = "is_default")]
    pub thresholds: Thresholds,
    #[serde(default, skip_serializing_if = "is_default")]
    pub views: Views,
    pub loss: Loss,
    pub rates: Rates,
    pub resolution: Resolution,
    pub density: Density,
    #[serde(default, skip_serializing_if = "is_default")]
    pub merging: Merging,
    pub start: Start,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Budget {
    /// Also the length of the scale on which every schedule counts its steps.
    pub iterations: u64,
    pub seconds: f64,
    pub stretch: bool,
    /// Above zero, the default budget follows the scene.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rays_per_splat: f64,
}

/// Those of a scene that is trained for a saturating model. What is `None` stays at the renderer's default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thresholds {
    pub alpha_min: Option<f32>,
    pub min_transmittance: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Views {
    /// The steps that learn from each picture of the original, on average.
    pub uses: u64,
    /// Whether each channel of a random background is 0 or 1, which shows the most of an error in alpha.
    pub vivid_backgrounds: bool,
}

impl Default for Views {
    fn default() -> Self {
        Self { uses: 1, vivid_backgrounds: false }
    }
}

/// How `--splats` reaches its count. Times are shares of the budget.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Merging {
    /// The count falls by even factors in this many rounds, up to this time.
    pub rounds: u32,
    pub until: f64,
    /// In this many further rounds, up to this time, this share of the splats moves to where the error is.
    pub moves: u32,
    pub moves_until: f64,
    pub moved: f64,
}

impl Default for Merging {
    fn default() -> Self {
        Self { rounds: 3, until: 0.15, moves: 2, moves_until: 0.45, moved: 0.02 }
    }
}

/// Keys that earlier versions lack are left out of checkpoints and results while they have no effect.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Loss {
    pub ssim: f32,
    pub mse: f32,
    pub overdraw_cost: f32,
    pub random_background: bool,
    #[serde(default)]
    pub plain_share: f32,
}

impl Loss {
    pub fn weights(&self) -> Weights {
        Weights { ssim: self.ssim, mse: self.mse }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rates {
    pub centre: f32,
    pub centre_by_size: f32,
    pub scale: f32,
    pub scale_by_size: f32,
    pub rotation: f32,
    pub opacity: f32,
    pub colour: f32,
    pub sh: f32,
    pub parameter: f32,
    pub final_factor: f32,
    pub centre_final_factor: f32,
    pub betas: [f32; 2],
    pub seen_only: bool,
    #[serde(default)]
    pub own_frame: f32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub settling: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Resolution {
    pub quarter_until: u64,
    pub half_until: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// Split wherever the gradient of the centre exceeds a threshold.
    Threshold,
    /// Split where it is largest, as many as keep the count on a rising curve.
    Budget,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Density {
    pub strategy: Strategy,
    pub max_splats: usize,
    pub splats_per_pixel: f64,
    pub split_every: u64,
    pub split_until: u64,
    pub split_threshold: f32,
    pub prune_every: u64,
    pub prune_until: u64,
    pub min_opacity: f32,
    pub min_scale: f32,
    pub min_pixels: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    pub sh_degree: usize,
    pub sh_from: u64,
    pub random_splats: usize,
    pub guided: bool,
    pub opacity: f32,
    pub max_scale: f32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub match_opacity: f32,
}

fn overlay(base: &mut Table, changes: Table) {
    for (key, value) in changes {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(inner)), Value::Table(changes)) => overlay(inner, changes),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

impl Recipe {
    /// The recipe `default` or `paper`, or the default with the changes in a TOML file.
    pub fn load(task: Task, name: &Path) -> Result<Self> {
        Self::load_as_of(VERSION, Job { task, kind: None, reduces: false }, name)
    }

    /// Like `load`, with the default as it is in `version`, unless the file names its own.
    pub fn load_as_of(version: i64, job: Job, name: &Path) -> Result<Self> {
        match name.to_str() {
            Some("default") => Self::changed_default(version, job, ""),
            Some("paper") => Self::from_layers(&[TRAIN, TRAIN_PAPER, job.task.if_refining(REFINE_PAPER)], Table::new()),
            _ => {
                ensure!(name.exists(), "{}: no such recipe\n  use default, paper or a TOML file", name.display());
                let text = files::read_text(name)?;
                Self::changed_default(version, job, &text).with_context(|| name.display().to_string())
            }
        }
    }

    fn changed_default(version: i64, Job { task, kind, reduces }: Job, changes: &str) -> Result<Self> {
        let mut changes: Table = changes.parse()?;
        let [refine, more] = match changes.entry("version").or_insert(version.into()) {
            Value::Integer(1) => [REFINE_VERSION_1, ""],
            Value::Integer(2) => [REFINE_VERSION_2, ""],
            Value::Integer(VERSION) => match kind {
                None => [REFINE, ""],
                Some(Kind::Object) => [REFINE, REFINE_OBJECT],
                Some(Kind::Place | Kind::Landscape) => [REFINE, REFINE_PLACE],
            },
            other => bail!("it is a recipe of version {other}, but this trainer reads versions 1 to {VERSION}"),
        };
        let fewer = if reduces && refine == REFINE { REFINE_FEWER } else { "" };
        Self::from_layers(&[TRAIN, task.if_refining(refine), task.if_refining(more), fewer], changes)
    }

    fn from_layers(layers: &[&str], changes: Table) -> Result<Self> {
        let mut table = Table::new();
        for layer in layers {
            overlay(&mut table, layer.parse()?);
        }
        overlay(&mut table, changes);
        let recipe: Self = table.try_into()?;
        recipe.check().map(|()| recipe)
    }

    pub fn check(&self) -> Result<()> {
        let Self { budget, thresholds, views, loss, rates: r, density, merging, start, .. } = self;
        let amounts = |values: &[f32]| values.iter().all(|value| (0.0..=1e3).contains(value));
        let rules = [
            (budget.iterations > 0, "budget.iterations must be positive"),
            (budget.seconds > 0.0 && budget.seconds.is_finite(), "budget.seconds must be positive and finite"),
            ((0.0..=1e9).contains(&budget.rays_per_splat), "budget.rays_per_splat must be from 0 to 1000000000"),
            (
                thresholds.alpha_min.is_none_or(|alpha| (1e-20..0.99).contains(&alpha)),
                "thresholds.alpha_min must be above 0 and below 0.99",
            ),
            (
                thresholds.min_transmittance.is_none_or(|share| (0.0..1.0).contains(&share)),
                "thresholds.min_transmittance must be at least 0 and below 1",
            ),
            ((0.0..=1.0).contains(&r.settling), "rates.settling must be from 0 to 1"),
            ((0.0..=1.0).contains(&start.match_opacity), "start.match_opacity must be from 0 to 1"),
            ((1..=100).contains(&views.uses), "views.uses must be from 1 to 100"),
            ((0.0..=1.0).contains(&loss.ssim), "loss.ssim must be from 0 to 1"),
            ((0.0..=1.0).contains(&loss.plain_share), "loss.plain_share must be from 0 to 1"),
            (amounts(&[loss.mse, loss.overdraw_cost]), "loss.mse and the overdraw cost must be from 0 to 1000"),
            (
                amounts(&[
                    r.centre,
                    r.centre_by_size,
                    r.scale,
                    r.scale_by_size,
                    r.rotation,
                    r.opacity,
                    r.colour,
                    r.sh,
                    r.parameter,
                    r.own_frame,
                ]),
                "every rate must be from 0 to 1000",
            ),
            (
                [r.final_factor, r.centre_final_factor].iter().all(|f| *f > 0.0 && *f <= 1.0),
                "the final factors must be above 0 and at most 1",
            ),
            (r.betas.iter().all(|beta| *beta > 0.0 && *beta < 1.0), "rates.betas must be above 0 and below 1"),
            ((1..=Scene::MAX_SPLATS).contains(&density.max_splats), "the cap on splats must be from 1 to 100000000"),
            (
                density.splats_per_pixel > 0.0 && density.splats_per_pixel.is_finite(),
                "density.splats_per_pixel must be positive and finite",
            ),
            (
                density.split_every > 0 && density.prune_every > 0,
                "density.split_every and prune_every must be positive",
            ),
            (
                amounts(&[density.split_threshold, density.min_opacity, density.min_scale, density.min_pixels]),
                "the thresholds in [density] must be from 0 to 1000",
            ),
            (
                (1..=100).contains(&merging.rounds) && merging.moves <= 100,
                "merging.rounds must be from 1, and merging.moves from 0, to 100",
            ),
            (
                0.0 < merging.until && merging.until <= merging.moves_until && merging.moves_until <= 1.0,
                "merging.until must be above 0, and merging.moves_until from there to 1",
            ),
            ((0.0..=0.5).contains(&merging.moved), "merging.moved must be from 0 to 0.5"),
            (start.sh_degree <= 3, "start.sh_degree must be from 0 to 3"),
            (start.random_splats <= Scene::MAX_SPLATS, "start.random_splats must be at most 100000000"),
            (start.opacity > 0.0 && start.opacity < 1.0, "start.opacity must be above 0 and below 1"),
            (start.max_scale > 0.0 && start.max_scale <= 1e3, "start.max_scale must be above 0 and at most 1000"),
        ];
        rules.iter().try_for_each(|(holds, rule)| if *holds { Ok(()) } else { bail!("{rule}") })
    }

    /// How far along the schedule this step is, from 0 to 1.
    pub fn progress(&self, at: f64) -> f32 {
        (at / self.budget.iterations as f64).min(1.0) as f32
    }

    /// The factor by which images are shrunk at this step of the schedule.
    pub fn shrink(&self, at: f64) -> u32 {
        let stages = [(self.resolution.quarter_until, 4), (self.resolution.half_until, 2)];
        stages.into_iter().find(|&(until, _)| at < until as f64).map_or(1, |(_, factor)| factor)
    }
}
