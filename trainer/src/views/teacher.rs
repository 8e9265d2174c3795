//! Learning from a scene's own pictures, rendered as it was made: those of the whole scene, or crops of a part.

use super::{
    Cameras, Coverage, Crops, Pictures, Shrink, Still, ViewSource, pictures::Picture, recent::RecentPictures, sparse,
};
use crate::{
    random::{Draw, Random, random},
    recipe::Plan,
    step::TrainingView,
};
use anyhow::Result;
use nexsplat_engine::{
    Renderer, Settings,
    internal::{
        Commands, FrameRequest, Tracer,
        shaders::{self, Constants, TargetArgs},
    },
};
use nexsplat_scenes::{Camera, datasets::Photo, places::Kind};
use rand::Rng;
use serde_json::Value;
use std::sync::Arc;

/// The height in pixels at which generated views are taken to be shown. Only the raster looks depend on it.
const SHOWN_HEIGHT: u32 = 720;
/// The cameras that stand for all views of a whole scene, and for all crops.
const CAMERAS: [u64; 2] = [200, 8];
/// A splat should not meet the same rays twice in a row, so this many pictures take turns if memory allows. A part of
/// a scene has far fewer steps, and so fewer pictures.
const RECENT_PICTURES: [usize; 2] = [256, 64];

/// What the pictures show.
pub enum Lesson {
    /// Views of the whole scene, through about this many pixels each.
    Whole { cameras: Box<Cameras>, pixels: f64 },
    /// Crops of the converged picture, with this many rays along each side of a pixel.
    Part { crops: Crops, rays: u32 },
}

impl Lesson {
    /// Views that suit the size of the scene, and of the result.
    pub fn whole(original: &Renderer, cameras: Cameras, plan: &Plan) -> Self {
        // A view shows all of an object, but only a small part of anything else.
        let per_splat = if cameras.viewpoints.kind == Kind::Object { 1.0 } else { 0.1 };
        let splats = plan.splats.unwrap_or(usize::MAX).min(original.scene().splats().count());
        let pixels = pixels_per_view(original, per_splat * splats as f64) / f64::from(plan.downscale).powi(2);
        Self::Whole { cameras: cameras.into(), pixels }
    }

    fn pixels(&self) -> f64 {
        match self {
            Self::Whole { pixels, .. } => *pixels,
            Self::Part { crops, .. } => f64::from(crops.side).powi(2),
        }
    }

    fn pick(&self, random: &mut Random, pixels: f64) -> Camera {
        match self {
            Self::Whole { cameras, .. } => sparse(cameras.likely(random, SHOWN_HEIGHT), pixels),
            Self::Part { crops, .. } => crops.pick(random),
        }
    }

    /// The same cameras for every run.
    fn fixed(&self, purpose: Draw, count: u64, pixels: f64) -> impl Iterator<Item = Camera> {
        (0..count).map(move |view| self.pick(&mut random(0, purpose, view), pixels))
    }

    /// The first value for a whole scene, and the second for a part.
    fn of<T>(&self, [whole, part]: [T; 2]) -> T {
        if matches!(self, Self::Whole { .. }) { whole } else { part }
    }

    fn picture(
        &self,
        commands: &mut Commands,
        original: &mut Renderer,
        camera: Camera,
        background: [f32; 3],
    ) -> Result<Picture> {
        let (traced, rays) = match *self {
            Self::Whole { .. } => (camera, 1),
            Self::Part { rays, .. } => (camera.converged().resized(rays * camera.width, rays * camera.height), rays),
        };
        let frame = original.forward(commands, &FrameRequest::new(&traced, background))?;
        let image = original.gpu().buffer("a picture", 16 * camera.pixels() as u64)?;
        let means = TargetArgs {
            photo: frame.image().address(),
            target: image.address(),
            size: [camera.width, camera.height],
            photo_width: traced.width,
            shrink: rays,
            side: rays,
            ..TargetArgs::default()
        };
        let constants = Constants { stage: shaders::PHOTO_QUADS, ..Constants::default() };
        commands.pass("target").dispatch(&shaders::TARGET, constants, &means, camera.pixels() as u64)?;
        Ok(Picture { camera, background, image })
    }
}

/// Many small steps learn fastest, down to the size at which the work for each splat outweighs that for the rays.
fn pixels_per_view(renderer: &Renderer, splats_in_view: f64) -> f64 {
    let tuning = renderer.gpu().tuning();
    let is_on_tiles = renderer.settings().tracer() == Tracer::Tiles;
    let per_splat = if is_on_tiles { 1.0 } else { tuning.training_pixels_per_splat_in_a_structure };
    let [least, most] = tuning.training_pixels;
    (per_splat * splats_in_view).clamp(least, most)
}

/// Over one fixed colour, splats could trade their opacity against it. Over random ones alone, a ray that saturates
/// where the original's does not would learn their mean, grey.
fn background(plan: &Plan, random: &mut Random) -> [f32; 3] {
    let colour = random.random::<[f32; 3]>();
    let colour = if plan.recipe.views.vivid_backgrounds { colour.map(f32::round) } else { colour };
    if random.random::<f32>() < plan.recipe.loss.plain_share { plan.background } else { colour }
}

pub struct Teacher<'a> {
    original: &'a mut Renderer,
    lesson: Lesson,
    plan: Plan,
    recent: RecentPictures,
    last_step: Option<u64>,
    tests: Pictures,
}

impl<'a> Teacher<'a> {
    /// It has no test views yet.
    pub fn new(original: &'a mut Renderer, lesson: Lesson, plan: &Plan) -> Self {
        let gpu = original.gpu();
        let room = 0.5 * gpu.tuning().photo_share * gpu.memory_budget() as f64 / (16.0 * lesson.pixels());
        let kept = if plan.recipe.views.uses > 1 { (room as usize).min(lesson.of(RECENT_PICTURES)) } else { 1 };
        Self {
            original,
            lesson,
            plan: plan.clone(),
            recent: RecentPictures::new(kept),
            last_step: None,
            tests: Pictures { all: Vec::new(), still: Still::ONE_RAY },
        }
    }

    /// Chooses the original's back end, and takes the test views.
    pub fn with_test_views(mut self) -> Result<Self> {
        let pixels = self.lesson.pixels();
        let cameras: Vec<_> = self.lesson.fixed(Draw::Cameras, 3, pixels).collect();
        self.original.choose_backend(&cameras).map_err(nexsplat_cli::Restart::if_lost)?;
        let cameras = self.lesson.fixed(Draw::TestView, self.original.gpu().tuning().test_views, pixels);
        self.tests = Pictures::take(self.original, cameras, self.plan.background, Still::ONE_RAY, false)?;
        Ok(self)
    }

    /// Pictures that are neither learnt from nor reported on.
    pub fn validation(&mut self, count: u64) -> Result<Pictures> {
        let cameras = self.lesson.fixed(Draw::Validation, count, 0.25 * self.lesson.pixels());
        Pictures::take(self.original, cameras, self.plan.background, Still::ONE_RAY, false)
    }
}

impl ViewSource for Teacher<'_> {
    fn training_view(&mut self, commands: &mut Commands, step: u64, shrink: Shrink) -> Result<TrainingView<'_>> {
        let plan = &self.plan;
        let is_new = step.is_multiple_of(plan.recipe.views.uses);
        if is_new || !self.recent.choose(&mut random(plan.seed, Draw::Reuse, step), step) {
            self.recent.add(step);
        }
        let take = |step| {
            let random = &mut random(plan.seed, Draw::TrainingView, step);
            let camera = self.lesson.pick(random, self.lesson.pixels());
            let camera = camera.downscaled(shrink.factor.min(camera.width).min(camera.height));
            self.lesson.picture(commands, self.original, camera, background(plan, random))
        };
        // A step that is redone has taken no picture, though it may seem so.
        let is_redone = self.last_step.replace(step) == Some(step);
        Ok(self.recent.current(is_redone, take)?.view())
    }

    fn state(&self) -> Result<Value> {
        Ok(serde_json::to_value(&self.recent)?)
    }

    fn restore(&mut self, state: Value) -> Result<()> {
        self.recent.restore(serde_json::from_value(state)?);
        Ok(())
    }

    fn note_error(&mut self, error: f64) {
        self.recent.note_error(error);
    }

    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)> {
        self.tests.test_view(view)
    }

    fn test_views(&self) -> usize {
        self.tests.test_views()
    }

    fn timed_views(&self) -> Vec<Camera> {
        let pixels = pixels_per_view(self.original, self.original.scene().splats().count() as f64);
        self.lesson.fixed(Draw::TestView, self.original.gpu().tuning().test_views, pixels).collect()
    }

    fn cameras(&self) -> Vec<Camera> {
        self.lesson.fixed(Draw::Cameras, self.lesson.of(CAMERAS), self.lesson.pixels()).collect()
    }

    fn many_cameras(&self) -> Vec<Camera> {
        let Lesson::Whole { cameras, pixels } = &self.lesson else { return self.cameras() };
        let [of_object, of_others] = self.original.gpu().tuning().tallied_views;
        let count = if cameras.viewpoints.kind == Kind::Object { of_object } else { of_others };
        self.lesson.fixed(Draw::Cameras, count, *pixels).map(|camera| cameras.widened(camera)).collect()
    }

    fn coverage(&self) -> Coverage {
        Coverage { views: None, mean_pixels: self.lesson.pixels() }
    }

    fn description(&self) -> String {
        let Settings { transmittance, look, .. } = self.original.settings();
        let look = if look.is_raster() { format!(" in the {look} look") } else { String::new() };
        format!("a scene of {} splats under {transmittance}{look}", self.original.scene().splats().count())
    }
}
