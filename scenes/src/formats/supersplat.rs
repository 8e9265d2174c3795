//! SuperSplat's projects: a `document.json` that places and grades `splat_0.ply` and so on.

use super::{Loaded, ply};
use crate::{
    Error, Result, Scene,
    error::{fail, in_file},
    json::read_json,
};
use glam::{DMat3, DQuat, DVec3, Vec3};
use serde::Deserialize;
use std::{fs::File, path::Path};

pub(super) const DOCUMENT: &str = "document.json";
/// From SuperSplat's world to a scene's axes: half a turn about z.
const TURN: DMat3 = DMat3::from_diagonal(DVec3::new(-1.0, -1.0, 1.0));
/// The weights of the grey from which saturation is measured, those of BT.601.
const LUMA: Vec3 = Vec3::new(0.299, 0.587, 0.114);

#[derive(Deserialize)]
struct Document {
    splats: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    position: [f64; 3],
    /// With w last.
    rotation: [f64; 4],
    scale: [f64; 3],
    visible: Option<bool>,
    tint_clr: Option<[f32; 4]>,
    temperature: Option<f32>,
    saturation: Option<f32>,
    brightness: Option<f32>,
    black_point: Option<f32>,
    white_point: Option<f32>,
    transparency: Option<f32>,
}

impl Entry {
    fn placed(&self, scene: Scene) -> Result<Scene> {
        let (sizes, rotation) = (DVec3::from(self.scale), DQuat::from_array(self.rotation).normalize());
        let scale = sizes.abs().max_element();
        if !(rotation.is_finite() && scale > 0.0) {
            fail!("its rotation or its scale is zero");
        }
        if sizes.abs().min_element() < 0.999 * scale {
            return Err(Error::new("the project stretches it unevenly, which is not supported")
                .remedy("export it as PLY from SuperSplat"));
        }
        let turn = TURN * DMat3::from_quat(rotation) * DMat3::from_diagonal(sizes.signum());
        // The editor levels a scene by its own axes, whatever its file had said is up.
        scene.with_up(None).transformed(turn, scale, TURN * DVec3::from(self.position))
    }

    fn graded(&self, mut scene: Scene) -> Result<Scene> {
        let (black, warmth) = (self.black_point.unwrap_or(0.0), self.temperature.unwrap_or(0.0));
        let tint = Vec3::from_slice(&self.tint_clr.unwrap_or([1.0; 4])) * Vec3::new(1.0 + warmth, 1.0, 1.0 - warmth);
        let (gain, offset) = (tint / (self.white_point.unwrap_or(1.0) - black), self.brightness.unwrap_or(0.0) - black);
        let (saturation, transparency) = (self.saturation.unwrap_or(1.0), self.transparency.unwrap_or(1.0));
        if (gain, offset, saturation, transparency) == (Vec3::ONE, 0.0, 1.0, 1.0) {
            return Ok(scene);
        }
        let saturated = |colour: Vec3| Vec3::splat(colour.dot(LUMA)).lerp(colour, saturation);
        for row in scene.sh.chunks_exact_mut(Scene::sh_floats(scene.sh_degree)) {
            let (base, higher) = row.split_at_mut(3);
            let colour = saturated(gain * Vec3::from_slice(base).map(Scene::colour_of_sh) + offset);
            colour.map(Scene::sh_of_colour).write_to_slice(base);
            higher.chunks_exact_mut(3).for_each(|rgb| saturated(gain * Vec3::from_slice(rgb)).write_to_slice(rgb));
        }
        scene.splats.iter_mut().for_each(|splat| splat.opacity = (transparency * splat.opacity).clamp(0.0, 1.0));
        let header = scene.header();
        Ok(Scene::new(scene.splats, scene.sh_degree, scene.sh)?.derived_from(&header))
    }
}

/// Reads an unpacked project.
pub(super) fn read(folder: &Path) -> Result<Loaded> {
    let Document { splats: entries } = read_json(&folder.join(DOCUMENT))?;
    let (mut parts, mut warnings, mut rows) = (Vec::new(), Vec::new(), 0);
    for (number, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.visible != Some(false)) {
        let name = format!("splat_{number}.ply");
        in_file(name.as_ref(), || {
            let loaded = ply::read(File::open(folder.join(&name))?)?;
            rows += loaded.scene.splats().len();
            warnings.extend(loaded.warnings.iter().map(|warning| format!("{name}: {warning}")));
            parts.push(entry.placed(entry.graded(loaded.scene)?)?);
            Ok(())
        })?;
    }
    if parts.is_empty() {
        fail!("none of the project's {} scenes is visible", entries.len());
    }
    let mut loaded = Loaded::from_rows(Scene::merged(parts)?, rows)?;
    loaded.warnings.extend(warnings);
    Ok(loaded)
}
