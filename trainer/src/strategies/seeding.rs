//! New splats where error stays and no splat is near. Splitting only ever finds places beside the old ones.

use super::{Context, Strategy, densification::device_limit};
use crate::{
    capture::{CAMERA_DISTANCE, Guide, Seed, Stereo, neighbour_gaps, round_splats},
    random::{Draw, random},
    recipe::{Clock, Recipe},
    step::{Sampled, Tally},
    views::Shrink,
};
use anyhow::Result;
use glam::{DVec2, DVec3, Vec3};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nexsplat_scenes::places::framing::Bounds;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

/// The most photographs that a round reads as guides.
const GUIDES: usize = 300;
/// The most guides that a round renders and searches. The others serve as their neighbours.
const VIEWS: usize = 100;
/// The number of pixels that are sampled for each one whose depth is searched.
const CHOICE: usize = 4;
/// A smaller error, summed over the channels, needs no new splat.
const LEAST_ERROR: f32 = 0.15;
/// No new splat is put closer than this to an old one, in pixels of a guide.
const ROOM: f64 = 2.5;
/// The range of a new splat's deviation, in pixels of a guide.
const DEVIATIONS: [f64; 2] = [0.7, 3.0];
/// A new splat counts as having filled this many pixels, so that it is not pruned before its views have come.
const GRACE: f32 = 100.0;

/// A pixel of a guide that the scene gets wrong.
#[derive(Clone, Copy)]
struct Residual {
    pixel: DVec2,
    /// What the scene should show there.
    colour: Vec3,
    error: f32,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Seeding {
    /// The number of rounds that are done.
    rounds: u32,
}

impl Strategy for Seeding {
    /// A short run leaves out the rounds that would follow too closely.
    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        let Recipe { seeding, density, .. } = &run.plan.recipe;
        let Clock { steps, at, .. } = run.clock;
        let is_due = self.rounds < seeding.rounds && at >= f64::from(self.rounds) * seeding.every as f64;
        if is_due
            && !run.source.images().is_empty()
            && let Some(views) = run.source.coverage().views
        {
            let room = density.max_splats.min(device_limit(run.learner)).saturating_sub(run.learner.count());
            if room > 0 && 2 * steps >= u64::from(self.rounds) * views as u64 {
                self.seed(run, room)?;
            }
            self.rounds += 1;
        }
        Ok(())
    }
}

impl Seeding {
    /// Adds at most `room` splats.
    fn seed(&self, run: &mut Context, room: usize) -> Result<()> {
        let gpu = run.learner.gpu();
        let shrink = Guide::usual_shrink(run.source);
        let guides = Guide::first(
            &gpu,
            run.source,
            |photograph, given| run.corrections.camera(photograph, given),
            GUIDES,
            shrink,
        )?;
        let wanted = (run.plan.recipe.seeding.per_pixel * guides[0].camera.pixels() as f64) as usize;
        let stride = guides.len().div_ceil(VIEWS);
        let searched: Vec<_> = guides.iter().skip(self.rounds as usize % stride).step_by(stride).collect();
        let tries = wanted.min(room).div_ceil(searched.len());
        let residuals = searched.iter().map(|guide| self.residuals(run, guide, tries));
        let residuals: Vec<_> = residuals.collect::<Result<_>>()?;

        let scene = run.learner.renderer.scene().splats().download(&gpu)?;
        let centres: Vec<_> = scene.splats().iter().map(|splat| splat.centre.map(f64::from)).collect();
        let tree = ImmutableKdTree::<f64, 3>::new_from_slice(&centres);
        let origin = scene.origin();
        let distance = CAMERA_DISTANCE * f64::from(run.learner.extent);
        let search = |(guide, residuals): (&Guide, &Vec<Residual>)| {
            let Some(stereo) = Stereo::new(guide, &guides, distance) else { return Vec::new() };
            let seed = |residual: &Residual| {
                let position = stereo.point(residual.pixel)?;
                let pixel = position.distance(guide.camera.position) / guide.camera.focal.x;
                let gap = tree.nearest_one::<SquaredEuclidean>(&(position - origin).into()).distance.sqrt();
                (gap > ROOM * pixel).then_some(Seed { position, colour: residual.colour.into(), scale: pixel })
            };
            residuals.iter().filter_map(seed).collect()
        };
        let mut seeds: Vec<_> = searched.into_par_iter().zip(&residuals).flat_map_iter(search).collect();
        seeds.truncate(room);
        if seeds.is_empty() {
            return Ok(());
        }

        let bounds = Bounds::of_scene(&scene);
        seeds.sort_by_cached_key(|seed| bounds.curve_place(seed.position));
        let places: Vec<DVec3> = seeds.iter().map(|seed| seed.position - origin).collect();
        for (seed, gap) in seeds.iter_mut().zip(neighbour_gaps(&places, 0.0)) {
            seed.scale = gap.clamp(DEVIATIONS[0] * seed.scale, DEVIATIONS[1] * seed.scale);
        }
        let new = round_splats(&seeds, run.plan.recipe.start.opacity, scene.sh_degree(), origin)?;
        run.learner.add(&new, Tally { pixels: GRACE, ..Tally::default() }, false)
    }

    /// Up to `count` pixels of a guide, drawn by their error.
    fn residuals(&self, run: &mut Context, guide: &Guide, count: usize) -> Result<Vec<Residual>> {
        let number = guide.step << 8 | u64::from(self.rounds);
        let sampled = run.learner.gpu().run(|commands| {
            let view = run.corrections.view(run.source, commands, guide.step, Shrink::by(4 * guide.shrink))?;
            run.learner.sample(commands, &view, None, CHOICE * count, number)
        })?;
        let Sampled { samples, camera, exposure, .. } = sampled.arrived()?;
        let residuals: Vec<_> = (samples.iter().filter(|sample| sample.is_usable()))
            .map(|sample| Residual {
                pixel: sample.place(&camera) * guide.camera.focal / camera.focal,
                colour: exposure.undo(sample.target.into()),
                error: sample.error(&exposure).abs().element_sum(),
            })
            .filter(|residual| residual.error > LEAST_ERROR)
            .collect();
        let mut random = random(run.plan.seed, Draw::Start, 1 + number);
        Ok(residuals.choose_multiple_weighted(&mut random, count, |residual| residual.error)?.copied().collect())
    }
}
