//! The splats that are being trained, and one step of their training.

use crate::{
    loss::{Loss, Scores, Target},
    optimiser::Optimiser,
    recipe::Recipe,
};
use anyhow::{Result, ensure};
use nexsplat_engine::{Gpu, Renderer, Settings, internal::Gradients};
use nexsplat_scenes::{Camera, Scene};

/// One view to learn from.
pub struct TrainingView<'a> {
    pub camera: Camera,
    pub background: [f32; 3],
    pub target: Target<'a>,
}

pub struct Learner {
    pub renderer: Renderer,
    pub loss: Loss,
    pub gradients: Gradients,
    pub optimiser: Optimiser,
    /// The scene's size, in which recipes measure lengths.
    pub extent: f32,
}

impl Learner {
    pub fn new(gpu: &Gpu, scene: &Scene, settings: Settings, extent: f32) -> Result<Self> {
        ensure!(settings.alpha_max < 1.0, "training needs --alpha-max below 1, since gradients divide by 1 - alpha");
        let mut renderer = Renderer::new(gpu, scene, settings)?;
        renderer.splats_moved()?;
        let (gradients, optimiser) = (Gradients::new(gpu, renderer.splats())?, Optimiser::new(gpu, renderer.splats())?);
        Ok(Self { renderer, loss: Loss::new(gpu)?, gradients, optimiser, extent })
    }

    /// Learns from one view, with the recipe's rates at step `at` of its schedule.
    pub fn step(&mut self, view: &TrainingView, recipe: &Recipe, at: f64) -> Result<Scores> {
        self.renderer.forward_recorded(&view.camera, view.background)?;
        let scores = self.loss.differentiate(self.renderer.image(), view.target, recipe.loss.weights())?;
        let hit_cost = recipe.loss.overdraw_cost / view.camera.pixels() as f32;
        self.renderer.backward(self.loss.gradient(), hit_cost, &self.gradients)?;
        self.optimiser.apply(self.renderer.gpu(), self.renderer.splats(), &self.gradients, recipe, at, self.extent)?;
        self.renderer.splats_moved()?;
        Ok(scores)
    }

    /// Scores one view without learning from it.
    pub fn score(&mut self, view: &TrainingView) -> Result<Scores> {
        self.renderer.forward(&view.camera, view.background)?;
        self.loss.score(self.renderer.image(), view.target)
    }

    pub fn scene(&self) -> Result<Scene> {
        Ok(self
            .renderer
            .splats()
            .download(self.renderer.gpu())?
            .with_transmittance(self.renderer.settings().transmittance))
    }
}
