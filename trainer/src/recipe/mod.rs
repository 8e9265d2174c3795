//! Recipes: everything about training that is not the scene, as TOML.

mod check;
mod keys;

pub use keys::*;

use anyhow::{Context, Result, bail, ensure};
use nexsplat_scenes::{files, viewpoints::Kind};
use serde::{Deserialize, Serialize};
use std::path::Path;
use toml::{Table, Value};

/// A file takes the keys that it leaves out from the defaults of its version, so new defaults need a new version.
pub const VERSION: i64 = 4;
const BASE: &str = include_str!("../../recipes/base.toml");
const TRAIN: &str = include_str!("../../recipes/train.toml");
const REFINE: &str = include_str!("../../recipes/refine.toml");
const REFINE_OBJECT: &str = include_str!("../../recipes/refine-object.toml");
const REFINE_PLACE: &str = include_str!("../../recipes/refine-place.toml");
const REFINE_FEWER: &str = include_str!("../../recipes/refine-fewer.toml");
const REFINE_EXPOSURE: &str = include_str!("../../recipes/refine-exposure.toml");
const REFINE_VERSION_1: &str = include_str!("../../recipes/refine-version-1.toml");
const REFINE_VERSION_2: &str = include_str!("../../recipes/refine-version-2.toml");
const TRAIN_PAPER: &str = include_str!("../../recipes/train-paper.toml");
const REFINE_PAPER: &str = include_str!("../../recipes/refine-paper.toml");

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
            Some("paper") => Self::from_layers(&[BASE, TRAIN_PAPER, job.task.if_refining(REFINE_PAPER)], Table::new()),
            _ => {
                ensure!(name.exists(), "{}: no such recipe\n  use default, paper or a TOML file", name.display());
                let text = files::read_text(name)?;
                Self::changed_default(version, job, &text).with_context(|| name.display().to_string())
            }
        }
    }

    fn changed_default(version: i64, Job { task, kind, reduces }: Job, changes: &str) -> Result<Self> {
        let mut changes: Table = changes.parse()?;
        let version = match changes.entry("version").or_insert(version.into()) {
            Value::Integer(known @ 1..=VERSION) => *known,
            other => bail!("it is a recipe of version {other}, but this trainer reads versions 1 to {VERSION}"),
        };
        let of_kind = match kind {
            None if version == 3 => "",
            None => REFINE_EXPOSURE,
            Some(Kind::Object) => REFINE_OBJECT,
            Some(Kind::Place | Kind::Landscape) => REFINE_PLACE,
        };
        let layers: &[&str] = match (task, version) {
            (Task::Train, ..=3) => &[BASE],
            (Task::Train, _) => &[BASE, TRAIN],
            (Task::Refine, 1) => &[BASE, REFINE_VERSION_1],
            (Task::Refine, 2) => &[BASE, REFINE_VERSION_2],
            (Task::Refine, _) => &[BASE, REFINE, of_kind, if reduces { REFINE_FEWER } else { "" }],
        };
        Self::from_layers(layers, changes)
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
