//! What we record in a file beyond its format: lines of a key and a value, which other programs ignore.

use crate::{Error, Look, Result, Scene, error::fail};
use glam::DVec3;

/// Version 2 adds the thresholds and the raster looks. A scene without them is written as version 1, which every release reads.
const VERSION: u32 = 2;

pub(super) fn of(scene: &Scene) -> Vec<String> {
    let origin = Some(scene.origin())
        .filter(|&origin| origin != DVec3::ZERO)
        .map(|DVec3 { x, y, z }| format!("origin {x} {y} {z}"));
    let model = scene.transmittance().map(|model| format!("transmittance {model}"));
    let up = scene.up().map(|DVec3 { x, y, z }| format!("up {x:.6} {y:.6} {z:.6}"));
    let alpha_min = scene.alpha_min().map(|value| format!("alpha_min {value}"));
    let ending = scene.min_transmittance().map(|value| format!("min_transmittance {value}"));
    let look = scene.look().map(|look| format!("look {look}"));
    let is_new = alpha_min.is_some() || ending.is_some() || scene.look().is_some_and(Look::is_raster);
    let version = if is_new { VERSION } else { 1 };
    [Some(format!("version {version}")), model, origin, up, alpha_min, ending, look].into_iter().flatten().collect()
}

pub(super) fn apply(scene: Scene, remark: &str) -> Result<Scene> {
    let (alpha_min, ending) = (scene.alpha_min(), scene.min_transmittance());
    match remark.split_once(' ') {
        Some(("version", value)) if value.parse().is_ok_and(|version: u32| version > VERSION) => {
            Err(Error::newer(value))
        }
        Some(("transmittance", value)) => Ok(scene.with_transmittance(value.parse()?)),
        Some(("look", value)) => Ok(scene.with_look(Some(value.parse()?))),
        Some(("origin", value)) => match vector(value).map(|shift| scene.origin() + shift) {
            Some(origin) if origin.length().is_finite() => Ok(scene.with_origin(origin)),
            _ => fail!("the origin `{value}` that it records is not three numbers"),
        },
        Some(("up", value)) => match vector(value).and_then(DVec3::try_normalize) {
            None => fail!("the up `{value}` that it records is not a direction"),
            up => Ok(scene.with_up(up)),
        },
        Some(("alpha_min", value)) => match value.parse().ok().filter(|alpha| (1e-20..1.0).contains(alpha)) {
            None => fail!("the alpha_min `{value}` that it records is not above 0 and below 1"),
            alpha_min => Ok(scene.with_thresholds(alpha_min, ending)),
        },
        Some(("min_transmittance", value)) => match value.parse().ok().filter(|share| (0.0..1.0).contains(share)) {
            None => fail!("the min_transmittance `{value}` that it records is not at least 0 and below 1"),
            ending => Ok(scene.with_thresholds(alpha_min, ending)),
        },
        _ => Ok(scene),
    }
}

fn vector(text: &str) -> Option<DVec3> {
    let numbers: Vec<f64> = text.split(' ').map(|word| word.parse().ok()).collect::<Option<_>>()?;
    <[f64; 3]>::try_from(numbers).ok().map(DVec3::from)
}
