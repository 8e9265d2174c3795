//! Gradients by central differences, and the shaders' gradients in the same order.

use super::image::{Parameters, parameters, render};
use crate::{Renderer, Result, Settings, frames::gradients::Gradients, frames::request::FrameRequest};
use glam::DVec3;
use nexsplat_scenes::{Camera, Scene};
use std::ops::Range;

const STEP: f64 = 1e-7;
/// Where each kind of parameter lies in `Parameters`, at SH degree 3.
pub const GROUPS: [(&str, Range<usize>); 6] =
    [("centre", 0..3), ("opacity", 3..4), ("scale", 4..7), ("rotation", 7..11), ("colour", 11..14), ("SH", 14..59)];

/// A loss that is the sum of each pixel's colour times its weights.
#[derive(Clone, Copy)]
pub struct Upstream {
    pub camera: Camera,
    pub background: [f32; 3],
    pub weights: fn(usize) -> [f32; 4],
}

pub fn finite_differences(scene: &Scene, settings: &Settings, loss: Upstream) -> Vec<Parameters> {
    let splats = parameters(scene);
    let moved = |splat: usize, parameter: usize, step: f64| -> f64 {
        let mut moved = splats.clone();
        moved[splat].0[parameter] += step;
        let pixels = render(&moved, &loss.camera, settings, loss.background).into_iter().enumerate();
        pixels.map(|(i, pixel)| pixel.colour.dot(DVec3::from_slice(&(loss.weights)(i).map(f64::from)))).sum()
    };
    let slope = |splat, parameter| (moved(splat, parameter, STEP) - moved(splat, parameter, -STEP)) / (2.0 * STEP);
    let gradient_of =
        |splat: usize| Parameters((0..splats[splat].0.len()).map(|parameter| slope(splat, parameter)).collect());
    (0..splats.len()).map(gradient_of).collect()
}

/// The gradients that the shaders give, with `hit_cost` added to the loss for each hit.
pub fn device_gradients(renderer: &mut Renderer, loss: Upstream, hit_cost: f32) -> Result<Vec<Parameters>> {
    let gpu = renderer.gpu().clone();
    let Upstream { camera, background, weights } = loss;
    let gradients = Gradients::new(&gpu, renderer.scene().splats())?;
    let weights = gpu.buffer_with("a loss's weights", &(0..camera.pixels()).map(weights).collect::<Vec<_>>())?;
    // Twice, since nothing of one pass may be left in the next.
    for _ in 0..2 {
        gpu.run(|commands| {
            let frame = renderer.forward_recorded(commands, &FrameRequest::new(&camera, background))?;
            renderer.backward(commands, &frame, &weights, hit_cost, &gradients)
        })?;
    }
    let splats = renderer.scene().splats();
    let count = splats.count();
    let floats = splats.row_floats();
    let sh = Scene::sh_floats(splats.sh_degree());
    let rows = gpu.read::<f32>(&gradients.rows, 0, count * floats)?;
    let usage = gpu.read::<[f32; 2]>(&gradients.usage, 0, count)?;
    let mut all = Vec::with_capacity(count);
    for (row, [pixels, _]) in rows.chunks(floats).zip(usage) {
        // The sky's flag is no parameter, and the row of a splat that was not seen is stale.
        let values = row[..7].iter().chain(&row[8..12 + sh]);
        all.push(Parameters(values.map(|&value| if pixels > 0.0 { value.into() } else { 0.0 }).collect()));
    }
    Ok(all)
}
