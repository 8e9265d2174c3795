//! Reading a recipe: the default of its version, with a file's changes over it.

use super::{Job, Recipe, Task, released};
use anyhow::{Context, Result, bail, ensure};
use nexsplat_cli::tell;
use nexsplat_scenes::{files, places::Kind};
use std::path::Path;
use toml::{Table, Value};

/// A file takes the keys that it leaves out from the defaults of its version, so new defaults need a new version.
pub const VERSION: i64 = 6;
/// The version that brought `[seeding]`, `[poses]`, `[levels]` and `false`. Its `train` has today's defaults.
const VERSION_5: i64 = 5;

fn overlay(base: &mut Table, changes: Table) {
    for (key, value) in changes {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(inner)), Value::Table(changes)) => overlay(inner, changes),
            (_, value) => {
                base.insert(key, value);
            }
        }
    }
}

fn stacked(layers: &[&str]) -> Result<Table> {
    let mut table = Table::new();
    for layer in layers {
        overlay(&mut table, layer.parse()?);
    }
    Ok(table)
}

/// The default recipe of a version from 5 on, with the `[for.*]` sections that apply to the job laid over it.
fn default_of(version: i64, Job { task, kind, reduces }: Job) -> Result<Table> {
    let text = match task {
        Task::Train => include_str!("../../recipes/train.toml"),
        _ if version == VERSION_5 => include_str!("../../recipes/released/refine-version-5.toml"),
        Task::Refine | Task::Levels => include_str!("../../recipes/refine.toml"),
    };
    let mut table: Table = text.parse()?;
    let mut names = vec![match kind {
        None => "photographs",
        Some(Kind::Object) => "object",
        Some(_) => "place",
    }];
    if reduces {
        names.push("fewer");
    }
    if task == Task::Levels {
        names.push("levels");
    }

    let variants = table.remove("for");
    for name in names {
        let variant = variants.as_ref().and_then(|variants| variants.get(name)?.as_table());
        overlay(&mut table, variant.cloned().unwrap_or_default());
    }
    Ok(table)
}

/// Whether a file has keys that came after the last version in which 0 stood for `false`.
fn has_new_keys(changes: &Table) -> bool {
    let has_warm_up = changes.get("exposure").is_some_and(|exposure| exposure.get("warm_up").is_some());
    has_warm_up || ["seeding", "poses", "levels"].iter().any(|&key| changes.contains_key(key))
}

/// Drops the ranges from which version 5 chose the model of its levels.
fn drop_model_ranges(changes: &mut Table) {
    let Some(levels) = changes.get_mut("levels").and_then(Value::as_table_mut) else { return };
    for key in ["gamma", "alpha_min"] {
        if levels.remove(key).is_some() {
            tell!("warning: the recipe's levels.{key} has no effect, since --quality chooses the model");
        }
    }
}

impl Recipe {
    /// The recipe `default` or `paper`, or the default with the changes in a TOML file.
    pub fn load(job: impl Into<Job>, name: &Path) -> Result<Self> {
        Self::load_as_of(VERSION, job.into(), name)
    }

    /// Like `load`, with the default as it is in `version`, unless the file names its own.
    pub fn load_as_of(version: i64, job: Job, name: &Path) -> Result<Self> {
        match name.to_str() {
            Some("default") => Self::changed_default(job, Table::from_iter([("version".to_owned(), version.into())])),
            Some("paper") => Self::of_table(stacked(&released::paper_layers(job.task))?),
            _ => {
                ensure!(name.exists(), "{}: no such recipe\n  use default, paper or a TOML file", name.display());
                let text = files::read_text(name)?;
                let read = || {
                    let mut changes: Table = text.parse()?;
                    let unnamed = if has_new_keys(&changes) || job.task == Task::Levels {
                        VERSION_5
                    } else {
                        version.min(released::LAST_VERSION)
                    };
                    changes.entry("version").or_insert(unnamed.into());
                    if changes["version"].as_integer() == Some(VERSION_5) {
                        drop_model_ranges(&mut changes);
                    }
                    Self::changed_default(job, changes)
                };
                read().with_context(|| name.display().to_string())
            }
        }
    }

    fn changed_default(job: Job, changes: Table) -> Result<Self> {
        let mut table = match &changes["version"] {
            Value::Integer(version @ VERSION_5..=VERSION) => default_of(*version, job)?,
            Value::Integer(version @ 1..=released::LAST_VERSION) => {
                ensure!(
                    !has_new_keys(&changes),
                    "[seeding], [poses], [levels] and exposure.warm_up need `version = {VERSION_5}` or later"
                );
                stacked(&released::default_layers(*version, job))?
            }
            other => bail!("it is a recipe of version {other}, but this trainer reads versions 1 to {VERSION}"),
        };
        overlay(&mut table, changes);
        Self::of_table(table)
    }

    fn of_table(table: Table) -> Result<Self> {
        let recipe = table.try_into::<Self>()?.with_released_meanings();
        recipe.check()?;
        Ok(recipe)
    }
}
