//! Learning from the scene itself, rendered under its own model.

use super::{Coverage, Pictures, Shrink, ViewSource, pictures::Picture, recent::RecentPictures};
use crate::{
    random::{Draw, Random, random},
    recipe::Plan,
    step::TrainingView,
};
use anyhow::Result;
use glam::{DVec2, DVec3};
use nexsplat_engine::{
    Renderer, Settings,
    internal::{Commands, FrameRequest, Tracer},
};
use nexsplat_scenes::{
    Camera,
    cameras::lens::Projection,
    datasets::Photo,
    places::{Kind, Viewpoints},
};
use rand::Rng;
use serde_json::Value;
use std::{f64::consts::TAU, sync::Arc};

/// The height in pixels at which generated views are taken to be shown. Only the raster looks depend on it.
const SHOWN_HEIGHT: u32 = 720;
const CAMERAS: u64 = 200;
/// A splat should not meet the same rays twice in a row, so this many pictures take turns if memory allows.
const RECENT_PICTURES: usize = 256;

/// Where the cameras stand.
struct Cameras {
    viewpoints: Viewpoints,
    given: Vec<Camera>,
}

impl Cameras {
    fn pick(&self, random: &mut Random, pixels: f64) -> Camera {
        let shape = if self.viewpoints.kind == Kind::Object {
            [SHOWN_HEIGHT; 2]
        } else {
            [SHOWN_HEIGHT * 16 / 9, SHOWN_HEIGHT]
        };
        let camera = self
            .viewpoints
            .view_near(&self.given, random)
            .unwrap_or_else(|| self.viewpoints.likely_view(random, shape));
        let factor = (pixels / camera.pixels() as f64).sqrt();
        let [width, height] =
            [camera.width, camera.height].map(|side| ((factor * f64::from(side)) as u32).clamp(16, Camera::MAX_SIDE));
        camera.shown_at_this_size().resized(width, height)
    }

    /// The same cameras for every run.
    fn fixed(&self, purpose: Draw, count: u64, pixels: f64) -> impl Iterator<Item = Camera> {
        (0..count).map(move |view| self.pick(&mut random(0, purpose, view), pixels))
    }
}

pub struct Original {
    renderer: Renderer,
    cameras: Cameras,
    /// The pixels of a training view, and of a view that is timed.
    pixels: f64,
    timed_pixels: f64,
    recent: RecentPictures,
    last_step: Option<u64>,
    tests: Pictures,
    uses: u64,
    seed: u64,
    background: [f32; 3],
    plain_share: f32,
    vivid: bool,
}

/// Pixels in a view. Rays are point samples, so a small image shows the same scene as a large one, only less of it.
/// Many small steps learn fastest, down to the size at which the work for each splat outweighs that for the rays.
fn pixels_per_view(renderer: &Renderer, splats: usize, per_splat: f64) -> f64 {
    let tuning = renderer.gpu().tuning();
    let queries = renderer.settings().tracer() != Tracer::Tiles;
    let per_splat = per_splat * if queries { tuning.training_pixels_per_splat_in_a_structure } else { 1.0 };
    let [least, most] = tuning.training_pixels;
    (per_splat * splats as f64).clamp(least, most)
}

/// All that lies within 45° of the horizon, as finely as `camera` sees it.
fn panorama(camera: Camera, up: DVec3) -> Camera {
    let [width, height] = [TAU, TAU / 4.0].map(|angle| (angle * camera.focal.y) as u32);
    let position = camera.position;
    let mut camera = Camera::with_focal(width, height, DVec2::splat(camera.focal.y));
    camera.projection = Projection::Panorama;
    camera.looking_at(position.into(), (position + up.any_orthonormal_vector()).into(), up.into())
}

impl Original {
    /// Views lie near the `given` cameras if there are any, and else wherever suits the scene.
    pub fn new(mut renderer: Renderer, viewpoints: Viewpoints, given: Vec<Camera>, plan: &Plan) -> Result<Self> {
        // A view shows all of an object, but only a small part of anything else.
        let per_splat = if viewpoints.kind == Kind::Object { 1.0 } else { 0.1 };
        let splats = plan.splats.unwrap_or(usize::MAX).min(renderer.scene().splats().count());
        let pixels = pixels_per_view(&renderer, splats, per_splat) / f64::from(plan.downscale).powi(2);
        let cameras = Cameras { viewpoints, given };
        let timed_pixels = pixels_per_view(&renderer, renderer.scene().splats().count(), 1.0);
        renderer
            .choose_backend(&cameras.fixed(Draw::Cameras, 3, pixels).collect::<Vec<_>>())
            .map_err(nexsplat_cli::Restart::if_lost)?;
        let test_views = renderer.gpu().tuning().test_views;
        let tests = Pictures::take(&mut renderer, cameras.fixed(Draw::TestView, test_views, pixels), plan.background)?;
        let gpu = renderer.gpu();
        let uses = plan.recipe.views.uses;
        let room = 0.5 * gpu.tuning().photo_share * gpu.memory_budget() as f64 / (16.0 * pixels);
        let recent = RecentPictures::new(if uses > 1 { (room as usize).min(RECENT_PICTURES) } else { 1 });
        let seed = plan.seed;
        let background = plan.background;
        let plain_share = plan.recipe.loss.plain_share;
        let vivid = plan.recipe.views.vivid_backgrounds;
        Ok(Self {
            renderer,
            cameras,
            pixels,
            timed_pixels,
            recent,
            last_step: None,
            tests,
            uses,
            seed,
            background,
            plain_share,
            vivid,
        })
    }

    /// Pictures that are neither learnt from nor reported on.
    pub fn validation(&mut self, count: u64) -> Result<Pictures> {
        Pictures::take(
            &mut self.renderer,
            self.cameras.fixed(Draw::Validation, count, 0.25 * self.pixels),
            self.background,
        )
    }
}

impl ViewSource for Original {
    fn training_view(
        &mut self,
        commands: &mut Commands,
        step: u64,
        Shrink { factor: shrink, .. }: Shrink,
    ) -> Result<TrainingView<'_>> {
        if step.is_multiple_of(self.uses) || !self.recent.choose(&mut random(self.seed, Draw::Reuse, step), step) {
            self.recent.add(step);
        }
        let take = |step| {
            let mut random = random(self.seed, Draw::TrainingView, step);
            let camera = self.cameras.pick(&mut random, self.pixels);
            // Over one fixed colour, splats could trade their opacity against it. Over random ones alone, a ray that
            // saturates where the original's does not would learn their mean, grey.
            let colour = random.random::<[f32; 3]>().map(|value| if self.vivid { value.round() } else { value });
            let background = if random.random::<f32>() < self.plain_share { self.background } else { colour };
            let camera = camera.downscaled(shrink.min(camera.width).min(camera.height));
            let frame = self.renderer.forward(commands, &FrameRequest::new(&camera, background))?;
            Picture::of(self.renderer.gpu(), frame, background)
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
        Ok((self.tests.0[view].view(), None))
    }

    fn test_views(&self) -> usize {
        self.tests.0.len()
    }

    fn timed_views(&self) -> Vec<Camera> {
        self.cameras.fixed(Draw::TestView, self.test_views() as u64, self.timed_pixels).collect()
    }

    fn cameras(&self) -> Vec<Camera> {
        self.cameras.fixed(Draw::Cameras, CAMERAS, self.pixels).collect()
    }

    fn many_cameras(&self) -> Vec<Camera> {
        let Cameras { viewpoints, given } = &self.cameras;
        let [of_object, of_others] = self.renderer.gpu().tuning().tallied_views;
        let count = if viewpoints.kind == Kind::Object { of_object } else { of_others };
        // Few views stand in a small room, so each has to see all of it.
        let all_round = viewpoints.kind == Kind::Place && given.is_empty();
        let widened = |camera| if all_round { panorama(camera, viewpoints.bounds.up) } else { camera };
        self.cameras.fixed(Draw::Cameras, count, self.pixels).map(widened).collect()
    }

    fn coverage(&self) -> Coverage {
        Coverage { views: None, mean_pixels: self.pixels }
    }

    fn description(&self) -> String {
        let Settings { transmittance, look, .. } = self.renderer.settings();
        let look = if look.is_raster() { format!(" in the {look} look") } else { String::new() };
        format!("a scene of {} splats under {transmittance}{look}", self.renderer.scene().splats().count())
    }
}
