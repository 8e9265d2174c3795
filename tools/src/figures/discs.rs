//! The flat splats that the figures are made of.

use anyhow::Result;
use nexsplat_scenes::{Scene, Splat};

/// A flat splat that faces the camera, with its long axis turned by `degrees`.
pub fn disc(depth: f32, [length, width]: [f32; 2], degrees: f32, opacity: f32) -> Splat {
    let (sine, cosine) = (degrees.to_radians() / 2.0).sin_cos();
    Splat { centre: [0.0, 0.0, depth], scale: [length, width, 1e-3], rotation: [cosine, 0.0, 0.0, sine], opacity }
}

pub fn coloured(splats: impl Iterator<Item = (Splat, [f32; 3])>) -> Result<Scene> {
    let (splats, colours): (Vec<_>, Vec<_>) = splats.unzip();
    Ok(Scene::new(splats, 0, colours.into_iter().flatten().map(Scene::sh_of_colour).collect())?)
}
