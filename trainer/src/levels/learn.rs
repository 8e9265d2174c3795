//! Training one group against converged pictures of the same part of the scan.

use super::{folder::WorkFolder, group::Group, store::Store};
use crate::{
    random::Random,
    recipe::Plan,
    run::train_loaded,
    step::{Learner, Tally},
    views::Converged,
};
use anyhow::Result;
use glam::{DVec2, DVec3, Vec3};
use nexsplat_engine::{Gpu, Renderer, internal::DeviceSplats};
use nexsplat_scenes::{Camera, Scene, Splat};
use rand::{Rng, seq::IndexedRandom};
use std::time::Instant;

/// The neighbours' splats within this many pixels are trained along and then thrown away, so that no seam shows.
const HALO_PIXELS: f64 = 10.0;
/// Pictures are of the finest level that has at most this many splats in the group and its halo.
const ORIGINAL_SPLATS: usize = 2_500_000;
/// A splat whose deviation is over this share of its group's width is seen mostly with other groups, and stays as it is.
const GIANT_SHARE: f64 = 0.15;
/// The share of the views that look at any of the group's splats, rather than near a point that has been seen.
const ANYWHERE_SHARE: f64 = 0.2;
/// A camera stands up to this share of its distance from where a likely one stood, and less above or below.
const WANDER: f64 = 0.3;
const WANDER_UP: f64 = 0.4;
/// The recipe's rates are multiplied by this at each level. The finest starts nearly right, so long steps only add noise.
const PACES: [f32; 4] = [0.3, 0.6, 1.0, 1.5];
/// Every level has further to go under a model that saturates early. So this is the least, times the share by which the
/// two models differ at an optical depth of 1.
const HARD_PACE: f32 = 2.0;
/// A view is one and a half times as wide as the least that keeps the device busy, but no wider than a group is.
const WIDEST: f64 = 256.0;

/// It keeps its pipelines and buffers from one group to the next.
pub struct GroupTrainer<'a> {
    folder: &'a WorkFolder,
    learner: Learner,
    original: Renderer,
    up: DVec3,
    side: u32,
}

fn longest(splat: &Splat) -> f64 {
    Vec3::from(splat.scale).max_element().into()
}

impl<'a> GroupTrainer<'a> {
    pub fn new(folder: &'a WorkFolder, gpu: &Gpu, up: DVec3) -> Result<Self> {
        let learner = Learner::new(Renderer::new(gpu, &folder.header, folder.plan.settings)?, 1.0)?;
        let side = (1.5 * gpu.tuning().training_pixels[0].sqrt()).min(WIDEST) as u32;
        Ok(Self { folder, learner, original: Renderer::new(gpu, &folder.header, folder.original)?, up, side })
    }

    /// The steps after which a group gains little more.
    pub fn steps_to_converge(&self, group: &Group) -> Option<u64> {
        let rays = self.folder.plan.recipe.budget.rays_per_splat?;
        Some((rays * group.splats as f64 / f64::from(self.side).powi(2)).ceil() as u64)
    }

    /// Leaves a group as it was drafted.
    pub fn skip(&self, group: &Group) -> Result<()> {
        Store::write(&self.folder.result_of(group), [])
    }

    /// Trains a group within these limits, and saves it. Returns its steps.
    pub fn train(&mut self, group: &Group, seconds: Option<f64>, iterations: Option<u64>) -> Result<u64> {
        let (started, folder, gpu) = (Instant::now(), self.folder, self.learner.gpu());
        let (layout, own_blocks) = (&folder.work.layout, folder.blocks_of(group));
        let (pixel, [low, high]) = (layout.pixel_sizes[group.level], layout.tree.0[group.node].corners());
        let halo = [low - HALO_PIXELS * pixel, high + HALO_PIXELS * pixel];
        let others: Vec<_> = layout.tree.blocks_touching(halo).filter(|block| !own_blocks.contains(block)).collect();
        // A merged splat and those that it stands for count by their centres, so that both are there or neither.
        let is_near = |splat: &Splat| {
            let [from, to] =
                splat.bounds(if longest(splat) > 2.0 * pixel { 1.5 } else { 0.0 }).map(|corner| corner.as_dvec3());
            from.cmplt(halo[1]).all() && to.cmpge(halo[0]).all()
        };
        let with_halo = |own: Vec<Scene>, read: &dyn Fn(usize) -> Result<Scene>| {
            let halo = others.iter().map(|&block| Ok(read(block)?.filtered(is_near)));
            anyhow::Ok(Scene::merged(own.into_iter().map(Ok).chain(halo).collect::<Result<_>>()?)?)
        };

        let fits = |&level: &usize| layout.splats(&folder.drafts, own_blocks.clone(), level) <= ORIGINAL_SPLATS;
        let finest = (0..group.level).find(fits).unwrap_or(group.level);
        let original = |block| folder.drafts.read(layout.entry(block, finest));
        let scene = with_halo(own_blocks.clone().map(original).collect::<Result<_>>()?, &original)?;
        self.original.replace_splats(DeviceSplats::upload(&gpu, &scene)?)?;

        let start = |block| folder.start(block, group.level);
        let own: Vec<_> = own_blocks.map(start).collect::<Result<_>>()?;
        let scene = with_halo(own.clone(), &start)?;
        let centres: Vec<_> = scene.splats()[..group.splats.min(scene.splats().len())]
            .iter()
            .map(|splat| Vec3::from(splat.centre))
            .collect();
        let span = centres.iter().copied().fold(Vec3::NEG_INFINITY, Vec3::max)
            - centres.iter().copied().fold(Vec3::INFINITY, Vec3::min);
        let width = f64::from(span.max_element());
        let is_giant = |splat: &Splat| !others.is_empty() && longest(splat) > GIANT_SHARE * width;
        let (giants, scene) = (scene.clone().filtered(is_giant), scene.filtered(|splat| !is_giant(splat)));
        if scene.splats().is_empty() {
            return self.skip(group).map(|()| 0);
        }
        self.learner.load(&scene, width as f32, folder.plan.settings)?;
        self.learner.add(&giants, Tally::default(), true)?;

        let mut plan: Plan = folder.plan.clone();
        (plan.seconds, plan.iterations) =
            (seconds.map(|seconds| seconds - started.elapsed().as_secs_f64()), iterations);
        plan.seed = plan.seed.wrapping_add((group.node * layout.pixel_sizes.len() + group.level) as u64);
        let [old, new] = [folder.original, plan.settings].map(|settings| settings.transmittance.continuous(1.0));
        let mismatch = ((old - new).abs() / old.max(new).max(1e-9)) as f32;
        let (rates, pace) = (&mut plan.recipe.rates, PACES[group.level.min(PACES.len() - 1)].max(HARD_PACE * mismatch));
        for rate in [
            &mut rates.centre_by_size,
            &mut rates.scale_by_size,
            &mut rates.rotation,
            &mut rates.opacity,
            &mut rates.colour,
            &mut rates.sh,
        ] {
            *rate *= pace;
        }
        let view =
            View { group, centres: &centres, pixel, origin: folder.header.origin(), up: self.up, side: self.side };
        let mut source = Converged::new(&mut self.original, &plan, |random| view.pick(random))?;
        let (trained, clock) = train_loaded(&mut self.learner, &mut source, &plan)?;
        // Rows are told apart by their order, which holds unless one has become too damaged to download.
        if trained.splats().len() != self.learner.count() {
            return self.skip(group).map(|()| 0);
        }
        let mut first = 0;
        let result = |block: Scene| {
            let (count, giants) = (block.splats().len(), block.filtered(is_giant));
            let rows = first..first + count - giants.splats().len();
            first = rows.end;
            Ok(Scene::merged(vec![trained.picked(rows), giants])?)
        };
        Store::write(&folder.result_of(group), own.into_iter().map(result)).map(|()| clock.steps)
    }
}

/// Small pictures of a group, each a part of what a likely camera would see.
struct View<'a> {
    group: &'a Group,
    centres: &'a [Vec3],
    /// What its level suits. Finer pixels would only show less of the group.
    pixel: f64,
    origin: DVec3,
    up: DVec3,
    side: u32,
}

impl View<'_> {
    fn pick(&self, random: &mut Random) -> Camera {
        let sight = self.group.sights[random.random_range(0..self.group.sights.len())];
        let mut anywhere = || DVec3::from(random.random::<[f64; 3]>()) * 2.0 - 1.0;
        let (wander, aside, [eye, point]) =
            (anywhere(), anywhere(), [sight.eye, sight.point].map(|at| Vec3::from(at).as_dvec3()));
        let (distance, focal) = (eye.distance(point), f64::from(sight.focal));
        let eye = eye + WANDER * distance * (wander - (1.0 - WANDER_UP) * wander.project_onto(self.up));
        let any_splat = self.centres.choose(random).filter(|_| random.random_bool(ANYWHERE_SHARE));
        let point = any_splat.map_or(point + aside * 0.3 * f64::from(self.side) * distance / focal, |at| at.as_dvec3());
        let distance = eye.distance(point).max(1e-3 * distance);
        let focal = (distance / (distance / focal).clamp(self.pixel, 4.0 * self.pixel)).max(0.5 * f64::from(self.side));
        let ahead = (point - eye).normalize_or(DVec3::X);
        let up = if ahead.dot(self.up).abs() < 0.99 { self.up } else { ahead.any_orthonormal_vector() };
        let (eye, camera) = (self.origin + eye, Camera::with_focal(self.side, self.side, DVec2::splat(focal)));
        camera.looking_at(eye.into(), (eye + distance * ahead).into(), up.into())
    }
}
