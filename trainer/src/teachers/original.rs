//! Learning from the scene itself, rendered under its own model.

use super::{Teacher, viewpoints::Viewpoints};
use crate::{Draw, density::Coverage, learner::TrainingView, loss::Target, plan::Plan, random};
use anyhow::Result;
use nexsplat_engine::{
    Backend, Renderer,
    internal::{Commands, DeviceFrame},
};
use nexsplat_scenes::{Camera, Scene, dataset::Photo};
use rand::Rng;
use std::sync::Arc;

const TEST_VIEWS: usize = 8;
const SURVEY_VIEWS: u64 = 200;

pub struct Original {
    renderer: Renderer,
    /// The last target.
    frame: Option<DeviceFrame>,
    viewpoints: Viewpoints,
    seed: u64,
    background: [f32; 3],
    plain_share: f32,
}

/// Pixels in a view. Rays are point samples, so a small image shows the same scene as a large one, only less of it.
/// Many small steps learn fastest, down to the size at which the work for each splat outweighs that for the rays.
fn pixels_per_view(renderer: &Renderer, downscale: u32) -> f64 {
    let (tuning, queries) = (renderer.gpu().tuning(), renderer.settings().backend == Backend::RayQuery);
    let per_splat = if queries { tuning.training_pixels_per_splat_on_queries } else { 1.0 };
    let [least, most] = tuning.training_pixels;
    (per_splat * renderer.splats().count() as f64).clamp(least, most) / f64::from(downscale).powi(2)
}

impl Original {
    /// Views lie near `cameras` if there are any, and else wherever suits the scene.
    pub fn new(mut renderer: Renderer, scene: &Scene, cameras: Option<Vec<Camera>>, plan: &Plan) -> Result<Self> {
        let pixels = pixels_per_view(&renderer, plan.downscale);
        let viewpoints = Viewpoints::new(scene, &mut renderer, cameras, pixels)?;
        let (seed, background, plain_share) = (plan.seed, plan.background, plan.recipe.loss.plain_share);
        let mut this = Self { renderer, frame: None, viewpoints, seed, background, plain_share };
        let cameras = this.survey();
        this.renderer.choose_backend(&cameras)?;
        Ok(this)
    }

    fn hold(&mut self, frame: DeviceFrame, background: [f32; 3]) -> TrainingView<'_> {
        let (camera, image) = (*frame.camera(), self.frame.insert(frame).image());
        TrainingView {
            camera,
            background,
            target: Target { image, size: [camera.width, camera.height], masked: false },
        }
    }
}

impl Teacher for Original {
    fn training_view(&mut self, commands: &mut Commands, step: u64, shrink: u32) -> Result<TrainingView<'_>> {
        let mut random = random(self.seed, Draw::TrainingView, step);
        let camera = self.viewpoints.pick(&mut random);
        // Over one fixed colour, splats could trade their opacity against it. Over random ones alone, a ray that
        // saturates where the original's does not would learn their mean, grey.
        let colour = random.random();
        let background = if random.random::<f32>() < self.plain_share { self.background } else { colour };
        let camera = camera.downscaled(shrink.min(camera.width).min(camera.height));
        self.frame = None;
        let frame = self.renderer.forward(commands, &camera, background)?;
        Ok(self.hold(frame, background))
    }

    fn test_view(&mut self, view: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)> {
        let camera = self.viewpoints.pick(&mut random(0, Draw::TestView, view as u64));
        self.frame = None;
        let frame = self.renderer.draw(&camera, self.background)?;
        Ok((self.hold(frame, self.background), None))
    }

    fn test_views(&self) -> usize {
        TEST_VIEWS
    }

    fn survey(&self) -> Vec<Camera> {
        (0..SURVEY_VIEWS).map(|view| self.viewpoints.pick(&mut random(self.seed, Draw::Survey, view))).collect()
    }

    fn coverage(&self) -> Coverage {
        Coverage { views: None, mean_pixels: self.viewpoints.pixels }
    }

    fn source(&self) -> String {
        format!("a scene of {} splats under {}", self.renderer.splats().count(), self.renderer.settings().transmittance)
    }
}
