//! Putting up the sky's splats, and what becomes of them at the end of a run.

use super::{backdrop::Backdrop, floaters::sort_out, open_air::HORIZON_SLACK};
use crate::step::{Learner, Tally, rearrange};
use anyhow::Result;
use glam::{DQuat, DVec3, Vec3};
use nexsplat_engine::internal::{Reduction, shaders::GEOMETRY_QUADS};
use nexsplat_scenes::{Camera, Scene, Splat, Transmittance, places::framing::quantile};
use std::f64::consts::{PI, TAU};

/// The range of the shell's radius, in units of the cameras' reach from their middle, or of the scene's size if that is
/// larger.
const RADII: [f64; 2] = [30.0, 100.0];
/// A splat's deviation along the shell, and across it, in units of the splats' spacing.
const WIDTH: f64 = 0.75;
const THICKNESS: f64 = 0.01;
/// A sky that changes the pictures by less than this on average is taken down again.
const LEAST_EFFECT: f32 = 0.002;
/// A splat has not learnt its colour if it has filled less than this share of the pixels of a well seen one.
const SEEN_SHARE: f64 = 0.02;

/// Puts up a sky of `count` splats around the scene and its cameras, opaque under `model`.
pub fn put_up(
    learner: &mut Learner,
    cameras: &[Camera],
    backdrop: &Backdrop,
    count: usize,
    model: Transmittance,
) -> Result<()> {
    let gpu = learner.renderer.gpu().clone();
    let scene = learner.renderer.scene().splats().download(&gpu)?;
    let places = cameras.iter().map(|camera| camera.position - scene.origin());
    let middle = places.clone().sum::<DVec3>() / cameras.len() as f64;
    let reach = places.map(|place| place.distance(middle)).fold(learner.extent.into(), f64::max);
    let mut distances: Vec<_> =
        scene.splats().iter().map(|splat| Vec3::from(splat.centre).as_dvec3().distance(middle)).collect();
    let radius = (1.5 * quantile(&mut distances, 0.999)).clamp(RADII[0] * reach, RADII[1] * reach);

    // Alphas add up to a little more than what ends a ray, so that neighbours blend.
    let depth = (1..500).map(|tau| 0.01 * f64::from(tau)).find(|&tau| model.continuous(tau) < 0.01).unwrap_or(5.0);
    let opacity = (1.5 * depth / (TAU * WIDTH * WIDTH)).min(0.99) as f32;
    let spacing = radius * (4.0 * PI / count as f64).sqrt();
    let splat = |index: usize| {
        // A Fibonacci lattice.
        let height = 1.0 - (2 * index + 1) as f64 / count as f64;
        let angle = PI * (3.0 - 5_f64.sqrt()) * index as f64;
        let direction = DVec3::new(angle.cos(), 0.0, angle.sin()) * (1.0 - height * height).sqrt() + height * DVec3::Y;
        let [x, y, z, w] = DQuat::from_rotation_arc(DVec3::Z, direction).as_quat().to_array();
        let scale = [WIDTH, WIDTH, THICKNESS].map(|share| (share * spacing) as f32);
        Splat { centre: (middle + radius * direction).as_vec3().into(), scale, rotation: [w, x, y, z], opacity }
    };
    // A sky below the horizon would take the ground's colour, and hide that the ground has holes.
    let is_needed = |splat: &Splat| {
        let direction = (Vec3::from(splat.centre).as_dvec3() - middle) / radius;
        backdrop.open_air.as_ref().is_none_or(|air| direction.dot(air.up) > -HORIZON_SLACK - spacing / radius)
    };
    let splats: Vec<_> = (0..count).map(splat).filter(is_needed).collect();
    let colours = backdrop.colours(splats.iter().map(|splat| Vec3::from(splat.centre).as_dvec3() + scene.origin()));
    let sh = colours.iter().flat_map(|colour| colour.to_array().map(Scene::sh_of_colour)).collect();
    let sky = Scene::new(splats, 0, sh)?.with_sh_degree(scene.sh_degree())?;
    learner.add(&sky, Tally::default(), true)
}

/// One splat of the sky at the end of a run.
struct Piece {
    index: usize,
    centre: Vec3,
    sh: Vec3,
    pixels: f32,
}

/// Takes the sky down if the photographs hardly show it, as in a room. Otherwise, the parts of the sky that they do not
/// show get the colours nearby.
pub fn finish(learner: &mut Learner, background: [f32; 3]) -> Result<()> {
    let gpu = learner.gpu();
    let splats = learner.renderer.scene().splats();
    let (successors, places) = sort_out(learner, None)?;
    let floats = splats.row_floats();
    let first_sh = 4 * GEOMETRY_QUADS as usize;
    let mut sum = Reduction::new(&gpu)?;
    let rows: Vec<f32> = gpu.read(&splats.rows, 4 * (places.start * floats) as u64, places.len() * floats)?;
    let tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 16 * places.start as u64, places.len())?;
    let piece = |((index, row), tally): ((usize, &[f32]), &Tally)| Piece {
        index,
        centre: Vec3::from_slice(row),
        sh: Vec3::from_slice(&row[first_sh..]),
        pixels: tally.pixels,
    };
    let sky: Vec<_> = places.clone().zip(rows.chunks_exact(floats)).zip(&tallies).map(piece).collect();
    let all: Tally =
        bytemuck::cast(gpu.run(|commands| sum.sum(commands, &learner.optimiser.tallies, splats.count()))?.value()?);

    let black = Scene::sh_of_colour(0.0);
    let white = Scene::sh_of_colour(1.0);
    let effect = |piece: &Piece| {
        let colour = ((piece.sh - black) / (white - black)).clamp(Vec3::ZERO, Vec3::ONE);
        piece.pixels * (colour - Vec3::from(background)).abs().max_element()
    };
    if sky.iter().map(effect).sum::<f32>() <= LEAST_EFFECT * all.pixels && sky.len() < splats.count() {
        gpu.write(&successors, 4 * places.start as u64, &vec![0_u32; sky.len()])?;
        return rearrange(learner, &successors, true);
    }

    let mut pixels: Vec<f64> = sky.iter().map(|piece| piece.pixels.into()).filter(|&pixels| pixels > 0.0).collect();
    let least = (SEEN_SHARE * quantile(&mut pixels, 0.9)) as f32;
    let (seen, unseen): (Vec<_>, Vec<_>) = sky.iter().partition(|piece| piece.pixels >= least);
    for piece in unseen {
        // Shepard's interpolation.
        let mut sum = DVec3::ZERO;
        let mut weights = 0.0;
        for other in &seen {
            let weight = f64::from(other.pixels) / f64::from(other.centre.distance(piece.centre)).powi(6);
            sum += weight * other.sh.as_dvec3();
            weights += weight;
        }
        let at = 4 * (piece.index * splats.row_floats() + first_sh) as u64;
        gpu.write(&splats.rows, at, &(sum / weights).as_vec3().to_array())?;
    }
    Ok(())
}
