//! Unfinished levels of version 1. They promised no quality, and chose their γ and threshold from ranges in the recipe.

use super::claim::{CLAIM, Claim, GAMMA, UNFINISHED};
use crate::recipe::Plan;
use anyhow::{Context, Result};
use nexsplat_scenes::{Look, files::json::read_json};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::Path;

/// The settings of such work as `LevelsJob::settings_text` has them, with the model that it has chosen.
pub fn migrated_settings(text: &str, folder: &Path) -> Result<Value> {
    let (mut plan, highest_threshold, seen_as, kind, cameras): (Value, Option<f32>, Value, Value, Value) =
        serde_json::from_str(text)?;
    let keys = plan.pointer_mut("/recipe/levels").and_then(Value::as_object_mut).context("it has no recipe")?;
    let mut range = |key: &str| <[f64; 2]>::deserialize(keys.remove(key).unwrap_or_default());
    let [least, most] = range("gamma")?;
    let [plain, motley] = range("alpha_min")?.map(|alpha| alpha as f32);
    if let Some(highest) = highest_threshold.filter(|_| folder.join(GAMMA).exists()) {
        let gamma: f64 = read_json(&folder.join(GAMMA))?;
        let plainness = if most > least { ((most - gamma) / (most - least)) as f32 } else { 0.0 };
        let threshold = (1e3 * (motley + plainness * (plain - motley))).round() / 1e3;
        plan["alpha_min"] = threshold.min(highest).max(f32::deserialize(&plan["alpha_min"])?).into();
        plan["transmittance"] = format!("blended {gamma}").into();
    }
    Ok(json!([plan, seen_as, kind, cameras]))
}

/// The plan of the unfinished levels in `out` and the look that they learn from, if they are of version 1. Like a
/// checkpoint's, these hold for all options that are left out.
pub fn begun_in_version_1(out: &Path) -> Result<Option<(Plan, Look)>> {
    let folder = out.join(UNFINISHED);
    let Some(claim) = read_json::<Claim>(&folder.join(CLAIM)).ok().filter(|claim| claim.version == 1) else {
        return Ok(None);
    };
    let settings = claim.settings(&folder)?;
    let look = settings[1][1].as_str().unwrap_or_default().parse()?;
    Ok(Some((Plan::deserialize(&settings[0])?, look)))
}
