//! What we record in a file beyond its format: lines of a key and a value, which other programs ignore.

use crate::{Error, Result, Scene, error::fail};
use glam::DVec3;

const VERSION: u32 = 1;

pub(super) fn of(scene: &Scene) -> Vec<String> {
    let origin = Some(scene.origin())
        .filter(|&origin| origin != DVec3::ZERO)
        .map(|DVec3 { x, y, z }| format!("origin {x} {y} {z}"));
    let model = scene.transmittance().map(|model| format!("transmittance {model}"));
    [Some(format!("version {VERSION}")), model, origin].into_iter().flatten().collect()
}

pub(super) fn apply(scene: Scene, remark: &str) -> Result<Scene> {
    match remark.split_once(' ') {
        Some(("version", value)) if value.parse().is_ok_and(|version: u32| version > VERSION) => {
            Err(Error::new(format_args!("a newer nexsplat wrote it, in version {value}")).remedy("upgrade nexsplat"))
        }
        Some(("transmittance", value)) => Ok(scene.with_transmittance(value.parse()?)),
        Some(("origin", value)) => {
            match value.split(' ').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>().as_deref() {
                Ok(&[x, y, z]) if (scene.origin() + DVec3::new(x, y, z)).length().is_finite() => {
                    let origin = scene.origin() + DVec3::new(x, y, z);
                    Ok(scene.with_origin(origin))
                }
                _ => fail!("the origin `{value}` that it records is not three numbers"),
            }
        }
        _ => Ok(scene),
    }
}
