//! The splats that reconstruction starts from, and the size of the scene.

mod guided;

use crate::{Draw, Random, plan::Plan, random, teachers::PhotoCache};
use anyhow::Result;
use glam::{DMat3, DVec3};
use guided::Guides;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nexsplat_cli::tell;
use nexsplat_scenes::{
    Camera, Scene, Splat,
    dataset::Point,
    framing::{Bounds, UP, quantile},
};
use rand::{Rng, seq::SliceRandom};
use std::num::NonZero;

/// Tries to find a place for each guided splat.
const TRIES: usize = 200;
/// With a point cloud at least this large, guided splats add nothing.
const ENOUGH_POINTS: usize = 1000;

/// What the cameras look at.
struct SceneExtent {
    centre: DVec3,
    /// A third of the cameras' distance from it: about the radius of an object that fills their images.
    radius: f64,
}

impl SceneExtent {
    fn new(cameras: &[Camera], points: &[Point]) -> Self {
        let middle = cameras.iter().map(|camera| camera.position).sum::<DVec3>() / cameras.len() as f64;
        let spread = cameras.iter().map(|camera| camera.position.distance(middle)).fold(0.0, f64::max);
        let spread = if spread > 0.0 { spread } else { 1.0 };
        // The point nearest to all optical axes. Where they are parallel, a weak pull towards a point ahead decides.
        let (mut matrix, mut sum) = (DMat3::ZERO, DVec3::ZERO);
        for camera in cameras {
            let axis = camera.rotation.z_axis;
            let across = DMat3::IDENTITY - DMat3::from_cols(axis * axis.x, axis * axis.y, axis * axis.z);
            matrix += across + 1e-3 * DMat3::IDENTITY;
            sum += across * (camera.position - middle) + 1e-3 * 3.0 * spread * axis;
        }
        let mut centre = middle + matrix.inverse() * sum;
        if points.len() >= ENOUGH_POINTS {
            centre = [0, 1, 2]
                .map(|axis| quantile(&mut points.iter().map(|point| point.position[axis]).collect::<Vec<_>>(), 0.5))
                .into();
        }
        let mut distances: Vec<_> = cameras.iter().map(|camera| camera.position.distance(centre)).collect();
        Self { centre, radius: quantile(&mut distances, 0.5).max(0.1 * spread) / 3.0 }
    }

    fn anywhere(&self, random: &mut Random) -> Point {
        let offset = 2.0 * DVec3::from(random.random::<[f64; 3]>()) - 1.0;
        Point { position: self.centre + self.radius * offset, colour: [0.5; 3] }
    }
}

/// The first splats, and the scene's size.
pub fn first_splats(cache: &PhotoCache, mut points: Vec<Point>, plan: &Plan) -> Result<(Scene, f64)> {
    let (start, mut random) = (&plan.recipe.start, random(plan.seed, Draw::Start, 0));
    let extent = SceneExtent::new(&cache.cameras, &points);
    if points.is_empty() {
        tell!("the dataset has no points, so training starts from random ones");
    }
    let wanted = start.random_splats.min(plan.recipe.density.max_splats).max(points.is_empty().into());
    if !start.guided {
        points.extend((0..wanted).map(|_| extent.anywhere(&mut random)));
    } else if points.len() < ENOUGH_POINTS {
        let (guides, count) =
            (Guides::new(cache, 3.0 * extent.radius)?, wanted.min(cache.cameras[0].pixels().div_ceil(8)));
        for _ in 0..count {
            let guided = (0..TRIES).find_map(|_| guides.point(&mut random));
            points.push(guided.unwrap_or_else(|| extent.anywhere(&mut random)));
        }
    }
    points.shuffle(&mut random);
    points.truncate(plan.recipe.density.max_splats);

    let origin = if extent.centre.length() > 1e3 * extent.radius { extent.centre } else { DVec3::ZERO };
    // Rays near each other then read memory near each other.
    points.sort_by_cached_key(|point| {
        Bounds { centre: extent.centre, radius: extent.radius, up: UP }.curve_place(point.position)
    });
    let places: Vec<[f64; 3]> = points.iter().map(|point| (point.position - origin).into()).collect();
    let tree = ImmutableKdTree::<f64, 3>::new_from_slice(&places);
    let splat = |place: &[f64; 3]| {
        // The nearest is the point itself, and COLMAP's points may coincide.
        let nearest = tree.nearest_n::<SquaredEuclidean>(place, NonZero::<usize>::MIN.saturating_add(3));
        let gap = nearest
            .iter()
            .map(|other| other.distance.sqrt())
            .find(|&gap| gap > 1e-5 * extent.radius)
            .unwrap_or(f64::MAX);
        let scale = gap.min(f64::from(start.max_scale) * extent.radius) as f32;
        Splat {
            centre: place.map(|x| x as f32),
            scale: [scale; 3],
            rotation: [1.0, 0.0, 0.0, 0.0],
            opacity: start.opacity,
        }
    };
    let higher = Scene::sh_floats(start.sh_degree) - 3;
    let sh = points
        .iter()
        .flat_map(|point| point.colour.map(Scene::sh_of_colour).into_iter().chain(std::iter::repeat_n(0.0, higher)));
    Ok((
        Scene::new(places.iter().map(splat).collect(), start.sh_degree, sh.collect())?.with_origin(origin),
        extent.radius,
    ))
}
