//! New splats where error stays and no splat is near. Splitting only ever finds places beside the old ones.

use crate::{
    Draw,
    corrections::Corrections,
    learner::Learner,
    optimiser::Tally,
    plan::Plan,
    random,
    samples::Sampler,
    start::{CAMERA_DISTANCE, Seed, neighbour_gaps, round_splats},
    stereo::{Guide, Stereo},
    teachers::{Shrink, Teacher},
};
use anyhow::Result;
use glam::{DVec2, DVec3, Vec3};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nexsplat_engine::internal::DeviceSplats;
use nexsplat_scenes::framing::Bounds;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

/// The most guides of a round, and the most that it renders and searches. The others serve as their neighbours.
const GUIDES: usize = 300;
const VIEWS: usize = 100;
/// Pixels that are looked at for each one that is searched.
const CHOICE: usize = 4;
/// A smaller error, summed over the channels, needs no new splat.
const LEAST_ERROR: f32 = 0.15;
/// In pixels of a guide: how near a splat leaves no room for a new one, and the range of a new one's deviation.
const ROOM: f64 = 2.5;
const DEVIATIONS: [f64; 2] = [0.7, 3.0];
/// A new splat counts as having filled this many pixels, so that it is not pruned before its views have come.
const GRACE: f32 = 100.0;

/// A pixel of a guide that the scene gets wrong.
#[derive(Clone, Copy)]
struct Flaw {
    pixel: DVec2,
    /// What the scene should show there.
    colour: Vec3,
    error: f32,
}

pub struct Round<'a> {
    pub number: u32,
    pub plan: &'a Plan,
    pub corrections: &'a Corrections,
    /// The most splats to add.
    pub room: usize,
}

impl Round<'_> {
    pub fn sow(&self, learner: &mut Learner, teacher: &mut dyn Teacher) -> Result<()> {
        let (gpu, shrink) = (learner.renderer.gpu().clone(), Guide::usual_shrink(teacher));
        let guides = Guide::first(&gpu, teacher, self.corrections, GUIDES, shrink)?;
        let wanted = (self.plan.recipe.sowing.per_pixel * guides[0].camera.pixels() as f64) as usize;
        let stride = guides.len().div_ceil(VIEWS);
        let searched: Vec<_> = guides.iter().skip(self.number as usize % stride).step_by(stride).collect();
        let tries = wanted.min(self.room).div_ceil(searched.len());
        let mut sampler = Sampler::new(&gpu)?;
        let flaws = searched.iter().map(|guide| self.flaws(learner, teacher, &mut sampler, guide, tries));
        let flaws: Vec<_> = flaws.collect::<Result<_>>()?;

        let scene = learner.renderer.splats().download(&gpu)?;
        let centres: Vec<_> = scene.splats().iter().map(|splat| splat.centre.map(f64::from)).collect();
        let tree = ImmutableKdTree::<f64, 3>::new_from_slice(&centres);
        let (origin, distance) = (scene.origin(), CAMERA_DISTANCE * f64::from(learner.extent));
        let search = |(guide, flaws): (&Guide, &Vec<Flaw>)| {
            let Some(stereo) = Stereo::new(guide, &guides, distance) else { return Vec::new() };
            let seed = |flaw: &Flaw| {
                let position = stereo.point(flaw.pixel)?;
                let pixel = position.distance(guide.camera.position) / guide.camera.focal.x;
                let gap = tree.nearest_one::<SquaredEuclidean>(&(position - origin).into()).distance.sqrt();
                (gap > ROOM * pixel).then_some(Seed { position, colour: flaw.colour.into(), scale: pixel })
            };
            flaws.iter().filter_map(seed).collect()
        };
        let mut seeds: Vec<_> = searched.into_par_iter().zip(&flaws).flat_map_iter(search).collect();
        seeds.truncate(self.room);
        if seeds.is_empty() {
            return Ok(());
        }
        let bounds = Bounds::of_scene(&scene);
        seeds.sort_by_cached_key(|seed| bounds.curve_place(seed.position));
        let places: Vec<DVec3> = seeds.iter().map(|seed| seed.position - origin).collect();
        for (seed, gap) in seeds.iter_mut().zip(neighbour_gaps(&places, 0.0)) {
            seed.scale = gap.clamp(DEVIATIONS[0] * seed.scale, DEVIATIONS[1] * seed.scale);
        }
        let sown = round_splats(&seeds, self.plan.recipe.start.opacity, scene.sh_degree(), origin)?;
        learner.add(&DeviceSplats::upload(&gpu, &sown)?, Tally { pixels: GRACE, ..Tally::default() })
    }

    /// Up to `count` pixels of a guide, drawn by their error.
    fn flaws(
        &self,
        learner: &mut Learner,
        teacher: &mut dyn Teacher,
        sampler: &mut Sampler,
        guide: &Guide,
        count: usize,
    ) -> Result<Vec<Flaw>> {
        let (photograph, number) =
            (teacher.photograph(guide.step).unwrap_or_default(), guide.step << 8 | u64::from(self.number));
        let (camera, exposure, mut samples) = learner.renderer.gpu().clone().run(|commands| {
            let view = self
                .corrections
                .apply(photograph, teacher.training_view(commands, guide.step, Shrink::by(4 * guide.shrink))?);
            let frame = learner.renderer.forward(commands, &view.camera, view.background)?;
            anyhow::Ok((
                view.camera,
                view.target.exposure,
                sampler.take(commands, (&frame, &view), CHOICE * count, number)?,
            ))
        })?;
        let flaws: Vec<_> = (samples.values()?.iter().filter(|sample| sample.is_usable()))
            .map(|sample| Flaw {
                pixel: sample.place(&camera) * guide.camera.focal / camera.focal,
                colour: exposure.undo(sample.target.into()),
                error: sample.error(&exposure).abs().element_sum(),
            })
            .filter(|flaw| flaw.error > LEAST_ERROR)
            .collect();
        let mut random = random(self.plan.seed, Draw::Start, 1 + number);
        Ok(flaws.choose_multiple_weighted(&mut random, count, |flaw| flaw.error)?.copied().collect())
    }
}
