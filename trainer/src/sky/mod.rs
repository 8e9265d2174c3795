//! The sky: a far shell of flat splats, of which training changes only the colour. With it in place, nothing nearer has
//! to be painted blue.

mod backdrop;
mod open_air;

pub use backdrop::Backdrop;
pub use open_air::OpenAir;

use crate::{density::keep_only, learner::Learner, optimiser::Tally};
use anyhow::Result;
use glam::{DQuat, DVec3, Quat, Vec3};
use nexsplat_engine::internal::{
    DeviceSplats,
    shaders::{GEOMETRY_QUADS, SKY_FLAG},
};
use nexsplat_scenes::{Camera, Scene, Splat, Transmittance, framing::quantile};
use open_air::HORIZON_SLACK;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// The range of its radius, in units of how far cameras and the scene's size reach from their middle.
const RADII: [f64; 2] = [30.0, 100.0];
/// A splat's deviation along the shell, and across it, in units of the splats' spacing.
const WIDTH: f64 = 0.75;
const THICKNESS: f64 = 0.01;
/// A splat reaches this many deviations along its longest axis.
const REACH: f32 = 1.5;
/// A sky that changes the pictures by less than this on average is taken down again.
const LEAST_EFFECT: f32 = 0.002;
/// A splat with less than this share of the pixels of a well seen one has not learnt its colour.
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
    let scene = learner.renderer.splats().download(&gpu)?;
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
        let (height, angle) = (1.0 - (2 * index + 1) as f64 / count as f64, PI * (3.0 - 5_f64.sqrt()) * index as f64);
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
    let sky = DeviceSplats::upload(&gpu, &sky)?;
    let mut rows: Vec<f32> = gpu.read(&sky.rows, 0, sky.count() * sky.row_floats())?;
    rows.chunks_exact_mut(sky.row_floats()).for_each(|row| row[SKY_FLAG as usize] = 1.0);
    gpu.write(&sky.rows, 0, &rows)?;
    learner.add(&sky, Tally::default())
}

/// Removes the splats that float before the sky, or reach into it. They have learnt its colour, so no error would.
pub fn clear(learner: &mut Learner, air: &OpenAir) -> Result<()> {
    let (gpu, splats) = (learner.renderer.gpu().clone(), learner.renderer.splats());
    let (scene, mut is_sky) = (splats.download(&gpu)?, Vec::new());
    splats.for_each_row(&gpu, |row| is_sky.push(row[SKY_FLAG as usize] != 0.0))?;
    let floats = |splat: &Splat| {
        let ([w, x, y, z], longest) = (splat.rotation, Vec3::from(splat.scale).max_position());
        let reach = REACH * splat.scale[longest] * (Quat::from_xyzw(x, y, z, w) * Vec3::AXES[longest]);
        let centre = Vec3::from(splat.centre).as_dvec3() + scene.origin();
        [Vec3::ZERO, reach, -reach].iter().any(|offset| air.holds(centre + offset.as_dvec3()))
    };
    let kept: Vec<_> =
        scene.splats().par_iter().zip(&is_sky).map(|(splat, &is_sky)| is_sky || !floats(splat)).collect();
    // The rows match only if no splat has become too damaged to download.
    if kept.len() == is_sky.len() { keep_only(learner, &kept) } else { Ok(()) }
}

/// One splat of the sky at the end of a run.
struct Piece {
    index: usize,
    centre: Vec3,
    sh: Vec3,
    pixels: f32,
}

/// Takes the sky down if the photographs hardly show it, as in a room. Otherwise what they do not show of it gets the
/// colours nearby.
pub fn finish(learner: &mut Learner, background: [f32; 3]) -> Result<()> {
    let (gpu, splats) = (learner.renderer.gpu().clone(), learner.renderer.splats());
    let tallies: Vec<Tally> = gpu.read(&learner.optimiser.tallies, 0, splats.count())?;
    let (first_sh, mut index, mut sky) = (4 * GEOMETRY_QUADS as usize, 0, Vec::new());
    splats.for_each_row(&gpu, |row| {
        if row[SKY_FLAG as usize] != 0.0 {
            let (centre, sh) = (Vec3::from_slice(row), Vec3::from_slice(&row[first_sh..]));
            sky.push(Piece { index, centre, sh, pixels: tallies[index].pixels });
        }
        index += 1;
    })?;
    let (black, white) = (Scene::sh_of_colour(0.0), Scene::sh_of_colour(1.0));
    let effect = |piece: &Piece| {
        let colour = ((piece.sh - black) / (white - black)).clamp(Vec3::ZERO, Vec3::ONE);
        piece.pixels * (colour - Vec3::from(background)).abs().max_element()
    };
    if sky.iter().map(effect).sum::<f32>() <= LEAST_EFFECT * tallies.iter().map(|tally| tally.pixels).sum::<f32>() {
        let mut kept = vec![true; splats.count()];
        sky.iter().for_each(|piece| kept[piece.index] = false);
        return keep_only(learner, &kept);
    }

    let mut pixels: Vec<f64> = sky.iter().map(|piece| piece.pixels.into()).filter(|&pixels| pixels > 0.0).collect();
    let least = (SEEN_SHARE * quantile(&mut pixels, 0.9)) as f32;
    let (seen, unseen): (Vec<_>, Vec<_>) = sky.iter().partition(|piece| piece.pixels >= least);
    for piece in unseen {
        // Shepard's interpolation.
        let (mut sum, mut weights) = (DVec3::ZERO, 0.0);
        for other in &seen {
            let weight = f64::from(other.pixels) / f64::from(other.centre.distance(piece.centre)).powi(6);
            (sum, weights) = (sum + weight * other.sh.as_dvec3(), weights + weight);
        }
        let at = 4 * (piece.index * splats.row_floats() + first_sh) as u64;
        gpu.write(&splats.rows, at, &(sum / weights).as_vec3().to_array())?;
    }
    Ok(())
}
