//! Learning from converged pictures: the mean of several rays for each pixel. They keep their alpha, so each step can
//! have another background.

use super::{
    pictures::Picture,
    recent::RecentPictures,
    source::{Coverage, Shrink, ViewSource},
};
use crate::{
    random::{Draw, Random, random},
    recipe::Plan,
    step::{Target, TrainingView},
};
use anyhow::{Result, bail};
use nexsplat_engine::{
    Renderer,
    internal::{
        Buffer, Commands, FrameRequest,
        shaders::{self, Constants, TargetArgs},
    },
};
use nexsplat_scenes::{Camera, datasets::Photo};
use rand::Rng;
use std::sync::Arc;

/// The number of recent pictures that are kept for reuse.
const RECENT_PICTURES: usize = 64;

/// Averages blocks of `shrink` pixels a side into a picture of `camera`, and adds the background where it shows.
fn resolve(
    commands: &mut Commands,
    from: &Buffer,
    to: &Buffer,
    camera: &Camera,
    shrink: u32,
    background: [f32; 3],
) -> Result<()> {
    let arguments = TargetArgs {
        photo: from.address(),
        target: to.address(),
        size: [camera.width, camera.height],
        background,
        photo_width: shrink * camera.width,
        shrink,
        side: shrink,
        corner: [0; 2],
    };
    let constants = Constants { stage: shaders::PHOTO_QUADS, ..Constants::default() };
    Ok(commands.pass("target").dispatch(&shaders::TARGET, constants, &arguments, camera.pixels() as u64)?)
}

/// Records a picture with this many rays along each side of a pixel.
pub fn converged_picture(
    commands: &mut Commands,
    renderer: &mut Renderer,
    camera: Camera,
    rays: u32,
    background: [f32; 3],
) -> Result<Picture> {
    let fine = camera.shown_at_this_size().resized(rays * camera.width, rays * camera.height);
    let frame = renderer.forward(commands, &FrameRequest::new(&fine, [0.0; 3]))?;
    let image = renderer.gpu().buffer("a picture", 16 * camera.pixels() as u64)?;
    resolve(commands, frame.image(), &image, &camera, rays, background)?;
    Ok(Picture { camera, background, image })
}

/// Pictures of a renderer's splats, from the cameras that `pick` draws, with `rays` along each side of a pixel.
pub struct Converged<'a, Pick> {
    renderer: &'a mut Renderer,
    plan: &'a Plan,
    rays: u32,
    pick: Pick,
    recent: RecentPictures,
    last_step: Option<u64>,
    target: Buffer,
}

impl<'a, Pick: Fn(&mut Random) -> Camera> Converged<'a, Pick> {
    pub fn new(renderer: &'a mut Renderer, plan: &'a Plan, rays: u32, pick: Pick) -> Result<Self> {
        let target = renderer.gpu().buffer("the target", 0)?;
        Ok(Self { renderer, plan, rays, pick, recent: RecentPictures::new(RECENT_PICTURES), last_step: None, target })
    }
}

impl<Pick: Fn(&mut Random) -> Camera> ViewSource for Converged<'_, Pick> {
    fn training_view(&mut self, commands: &mut Commands, step: u64, _: Shrink) -> Result<TrainingView<'_>> {
        let Plan { recipe, seed, .. } = self.plan;
        let mut draws = random(self.plan.seed, Draw::Reuse, step);
        let background =
            if draws.random::<f32>() < recipe.loss.plain_share { self.plan.background } else { draws.random() };
        if step.is_multiple_of(recipe.views.uses) || !self.recent.choose(&mut draws, step) {
            self.recent.add(step);
        }
        let take = |step| {
            let camera = (self.pick)(&mut random(*seed, Draw::TrainingView, step));
            converged_picture(commands, self.renderer, camera, self.rays, [0.0; 3])
        };
        let is_redone = self.last_step.replace(step) == Some(step);
        let Picture { camera, image, .. } = self.recent.current(is_redone, take)?;
        self.target.reserve(16 * camera.pixels() as u64)?;
        resolve(commands, image, &self.target, camera, 1, background)?;
        Ok(TrainingView {
            camera: *camera,
            background,
            target: Target::new(&self.target, [camera.width, camera.height]),
        })
    }

    fn note_error(&mut self, error: f64) {
        self.recent.note_error(error);
    }

    fn test_view(&mut self, _: usize) -> Result<(TrainingView<'_>, Option<Arc<Photo>>)> {
        bail!("a group of blocks has no test views")
    }

    fn test_views(&self) -> usize {
        0
    }

    fn timed_views(&self) -> Vec<Camera> {
        self.cameras()
    }

    fn cameras(&self) -> Vec<Camera> {
        (0..8).map(|view| (self.pick)(&mut random(0, Draw::Cameras, view))).collect()
    }

    fn coverage(&self) -> Coverage {
        Coverage { views: None, mean_pixels: self.cameras()[0].pixels() as f64 }
    }

    fn description(&self) -> String {
        format!("converged pictures of {} splats", self.renderer.scene().splats().count())
    }
}
