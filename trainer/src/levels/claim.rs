//! Whose work a folder of unfinished levels holds, and how several programs agree on its files.

use super::{input::Input, released::migrated_settings};
use anyhow::{Context, Result, bail, ensure};
use nexsplat_scenes::files::{self, json::read_json};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::{
    fs,
    path::{Path, PathBuf},
};

const VERSION: u32 = 2;
/// The folder within the output that holds the work.
pub const UNFINISHED: &str = "unfinished";
pub const CLAIM: &str = "claim.json";
pub const LAYOUT: &str = "layout.json";
pub const DRAFTS: &str = "drafts";
pub const GROUPS: &str = "groups.json";
pub const MODEL: &str = "model.json";
/// Version 1 has this in place of `MODEL`.
pub const GAMMA: &str = "gamma.json";
/// The files beside the claim and the groups.
pub const PLANNING: [&str; 5] = [LAYOUT, DRAFTS, GROUPS, MODEL, GAMMA];
pub const REMEDY: &str = "choose another --out, or delete that work";

/// What the work in a folder is made from. The first program to come writes it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Claim {
    pub version: u32,
    scene: String,
    settings: String,
    /// The scan's origin and up. Not every claim of version 1 has it.
    placement: Option<String>,
}

/// The files in a folder whose names are those of our work. A user may keep others there.
fn work_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_group = |name: &str| {
        let numbers = name.strip_prefix("group-").and_then(|numbers| numbers.split_once('-'));
        numbers.is_some_and(|(level, node)| level.parse::<usize>().is_ok() && node.parse::<usize>().is_ok())
    };
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if PLANNING.contains(&name.as_str()) || is_group(&name) {
            found.push(entry.path());
        }
    }
    Ok(found)
}

impl Claim {
    pub fn new(input: &Input, settings: &str) -> Self {
        Self {
            version: VERSION,
            scene: format!("{} splats with the checksum {:08x}", input.splats, input.checksum),
            settings: settings.to_owned(),
            placement: Some(input.blocks.header().placement_in_words()),
        }
    }

    /// The settings, as this version records them.
    pub fn settings(&self, folder: &Path) -> Result<Value> {
        let settings = match self.version {
            1 => migrated_settings(&self.settings, folder),
            _ => serde_json::from_str(&self.settings).map_err(Into::into),
        };
        settings.with_context(|| format!("{} is damaged", folder.join(CLAIM).display()))
    }

    /// Claims a folder for this work, or checks that it holds the same.
    pub fn stake(self, folder: &Path) -> Result<()> {
        // Our claim comes before all our other files, so those that are found without one are somebody else's.
        if let Some(foreign) = work_files(folder)?.first().filter(|_| !folder.join(CLAIM).exists()) {
            bail!("{} is in the way of the unfinished levels\n  move it, or choose another --out", foreign.display());
        }
        let found: Self = agreed(&folder.join(CLAIM), || Ok(self.clone()))?;
        let shown = folder.display();
        ensure!(
            (1..=VERSION).contains(&found.version),
            "{shown} holds work of version {}, but this trainer reads versions 1 to {VERSION}",
            found.version
        );
        ensure!(found.scene == self.scene, "{shown} holds work on another scene, of {}\n  {REMEDY}", found.scene);
        if let Some(placement) =
            found.placement.as_ref().filter(|&placement| Some(placement) != self.placement.as_ref())
        {
            bail!("{shown} holds work on another scene, with {placement}\n  {REMEDY}");
        }
        ensure!(
            found.settings(folder)? == self.settings(folder)?,
            "{shown} holds work with other settings\n  give the same ones, {REMEDY}"
        );
        Ok(())
    }
}

/// Writes a file unless another program has been first, and reads what it holds then.
pub fn agreed<T: Serialize + serde::de::DeserializeOwned>(path: &Path, make: impl FnOnce() -> Result<T>) -> Result<T> {
    if !path.exists() {
        let bytes = serde_json::to_vec(&make()?)?;
        files::write_unless_there(path, |file| file.write_all(&bytes))?;
    }
    Ok(read_json(path)?)
}
