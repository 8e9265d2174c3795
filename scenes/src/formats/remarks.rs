//! What we record in a file beyond its format: lines of a key and a value, which other programs ignore.

use crate::{Camera, Error, Look, Result, Scene, error::fail};
use glam::DVec3;

/// The newest version of the remarks. Version 2 adds the thresholds and the raster looks, and 3 the power of
/// `alpha_min`. A scene is written with the lowest version that holds it, so that earlier releases read it if they can.
const VERSION: u32 = 3;

/// The remarks to write for a scene.
pub(super) fn of(scene: &Scene) -> Vec<String> {
    let has_thresholds = scene.alpha_min().is_some() || scene.min_transmittance().is_some();
    let has_power = scene.alpha_min_power() > 0.0;
    let version = match (has_power, has_thresholds || scene.look().is_some_and(Look::is_raster)) {
        (true, _) => VERSION,
        (false, true) => 2,
        (false, false) => 1,
    };
    let mut remarks = vec![format!("version {version}")];
    if let Some(model) = scene.transmittance() {
        remarks.push(format!("transmittance {model}"));
    }
    if scene.origin() != DVec3::ZERO {
        let DVec3 { x, y, z } = scene.origin();
        remarks.push(format!("origin {x} {y} {z}"));
    }
    if let Some(DVec3 { x, y, z }) = scene.up() {
        remarks.push(format!("up {x:.6} {y:.6} {z:.6}"));
    }
    if let Some(value) = scene.alpha_min() {
        remarks.push(format!("alpha_min {value}"));
    }
    if has_power {
        remarks.push(format!("alpha_min_power {}", scene.alpha_min_power()));
    }
    if let Some(value) = scene.min_transmittance() {
        remarks.push(format!("min_transmittance {value}"));
    }
    if let Some(look) = scene.look() {
        remarks.push(format!("look {look}"));
    } else if scene.is_antialiased() {
        remarks.push("antialiased true".to_owned());
    }
    if let Some(camera) = scene.camera() {
        remarks.push(format!("camera {}", camera_in_words(&camera)));
    }
    remarks
}

/// A camera's size, focal lengths, principal point and the rows of its pose.
fn camera_in_words(camera: &Camera) -> String {
    let lens = [[camera.width, camera.height].map(f64::from), camera.focal.into(), camera.principal.into()];
    let words: Vec<_> = lens.as_flattened().iter().chain(camera.pose().as_flattened()).map(f64::to_string).collect();
    words.join(" ")
}

fn camera_of_words(text: &str) -> Option<Camera> {
    let [width, height, fx, fy, cx, cy, pose @ ..] = numbers::<18>(text)?;
    let camera = Camera::with_intrinsics(width as u32, height as u32, [fx, fy], [cx, cy]);
    let camera = camera.with_pose(pose.as_chunks().0.try_into().ok()?);
    camera.check_optics().is_ok().then_some(camera)
}

/// Gives the scene what one remark records. An unknown key is ignored.
pub(super) fn apply(scene: Scene, remark: &str) -> Result<Scene> {
    let alpha_min = scene.alpha_min();
    let min_transmittance = scene.min_transmittance();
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
            alpha_min => Ok(scene.with_thresholds(alpha_min, min_transmittance)),
        },
        Some(("alpha_min_power", value)) => {
            match value.parse().ok().filter(|it| Scene::ALPHA_MIN_POWERS.contains(it)) {
                None => fail!("the alpha_min_power `{value}` that it records is not from 0 to 0.5"),
                Some(power) => Ok(scene.with_alpha_min_power(power)),
            }
        }
        Some(("min_transmittance", value)) => match value.parse().ok().filter(|share| (0.0..1.0).contains(share)) {
            None => fail!("the min_transmittance `{value}` that it records is not at least 0 and below 1"),
            min_transmittance => Ok(scene.with_thresholds(alpha_min, min_transmittance)),
        },
        Some(("antialiased", value)) => Ok(scene.with_antialiased(value == "true")),
        Some(("camera", value)) => match camera_of_words(value) {
            None => fail!("the camera that it records is damaged"),
            camera => Ok(scene.with_camera(camera)),
        },
        _ => Ok(scene),
    }
}

fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    text.split(' ').map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
}

pub(super) fn vector(text: &str) -> Option<DVec3> {
    numbers(text).map(DVec3::from)
}
