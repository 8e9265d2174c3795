//! The splats that are being trained, and one step of their training.

use crate::{
    loss::{Loss, ScoreDownload, Target},
    optimiser::{Optimiser, Tally},
    recipe::Recipe,
};
use anyhow::{Result, ensure};
use nexsplat_engine::{
    Renderer, Settings,
    internal::{Buffer, Commands, DeviceFrame, DeviceSplats, Download, Gradients, Reduction},
};
use nexsplat_scenes::{Camera, Scene};

/// One view to learn from.
#[derive(Clone, Copy)]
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
    parameter_sum: Option<Reduction>,
}

/// What comes back from a step, once its commands have ended.
pub struct Step {
    pub frame: DeviceFrame,
    pub scores: ScoreDownload,
    /// The sum of the frame's counts, whose last is the gradient by the model's own parameter.
    pub counts: Option<Download<[f32; 4]>>,
}

/// The offsets and lengths of the pieces in which a table passes through the host's memory.
pub(crate) fn pieces(bytes: u64) -> impl Iterator<Item = (u64, usize)> {
    const PIECE: u64 = 4 << 20;
    (0..bytes).step_by(PIECE as usize).map(move |offset| (offset, PIECE.min(bytes - offset) as usize))
}

impl Learner {
    pub fn new(mut renderer: Renderer, extent: f32) -> Result<Self> {
        let (gpu, alpha_max) = (renderer.gpu().clone(), renderer.settings().alpha_max);
        ensure!(alpha_max < 1.0, "training needs --alpha-max below 1, since gradients divide by 1 - alpha");
        renderer.splats_moved()?;
        let (gradients, optimiser) =
            (Gradients::new(&gpu, renderer.splats())?, Optimiser::new(&gpu, renderer.splats())?);
        Ok(Self { renderer, loss: Loss::new(&gpu)?, gradients, optimiser, extent, parameter_sum: None })
    }

    /// From now on, steps also give the gradient by the model's own parameter.
    pub fn differentiate_parameter(&mut self) -> Result<()> {
        self.parameter_sum = Some(Reduction::new(self.renderer.gpu())?);
        Ok(())
    }

    /// Learns from one view, with the recipe's rates at step `at` of its schedule.
    pub fn step(&mut self, commands: &mut Commands, view: &TrainingView, recipe: &Recipe, at: f64) -> Result<Step> {
        let frame = self.renderer.forward_recorded(commands, &view.camera, view.background)?;
        let scores = self.loss.differentiate(commands, frame.image(), view.target, recipe.loss.weights())?;
        let hit_cost = recipe.loss.overdraw_cost / view.camera.pixels() as f32;
        self.renderer.backward(commands, &frame, self.loss.gradient(), hit_cost, &self.gradients)?;
        self.optimiser.apply(commands, self.renderer.splats(), &self.gradients, recipe, at, self.extent)?;
        self.renderer.follow_splats(commands, recipe.rates.seen_only.then_some(&self.gradients.seen))?;
        let counts = self.parameter_sum.as_mut().map(|sum| sum.sum(commands, frame.counts(), view.camera.pixels()));
        Ok(Step { frame, scores, counts: counts.transpose()? })
    }

    /// Goes on with other splats. Of what the optimiser knew, only these tallies are left.
    pub fn restart(&mut self, scene: &Scene, tallies: &[Tally]) -> Result<()> {
        let gpu = self.renderer.gpu().clone();
        let splats = DeviceSplats::upload(&gpu, scene)?;
        let optimiser = Optimiser::new(&gpu, &splats)?;
        gpu.write(&optimiser.tallies, 0, tallies)?;
        self.replace(splats, optimiser)
    }

    /// Goes on with `more` splats behind its own, each of which starts with this tally.
    pub fn add(&mut self, more: &DeviceSplats, tally: Tally) -> Result<()> {
        let (gpu, own) = (self.renderer.gpu().clone(), self.renderer.splats());
        let copy = |from: &Buffer, bytes: u64, to: &Buffer, start: u64| {
            pieces(bytes).try_for_each(|(at, length)| gpu.write(to, start + at, &gpu.read::<u8>(from, at, length)?))
        };
        let splats = DeviceSplats::filled(&gpu, (own.count() + more.count(), own.sh_degree(), own.origin()), |all| {
            copy(&own.rows, own.bytes(), &all.rows, 0)?;
            copy(&more.rows, more.bytes(), &all.rows, own.bytes())
        })?;
        let (optimiser, tally_bytes) = (Optimiser::new(&gpu, &splats)?, (size_of::<Tally>() * own.count()) as u64);
        copy(&self.optimiser.means, own.bytes(), &optimiser.means, 0)?;
        copy(&self.optimiser.variances, own.bytes(), &optimiser.variances, 0)?;
        copy(&self.optimiser.tallies, tally_bytes, &optimiser.tallies, 0)?;
        gpu.write(&optimiser.tallies, tally_bytes, &vec![tally; more.count()])?;
        self.replace(splats, optimiser)
    }

    /// Splats and moments change together, so that a checkpoint after any failure is whole.
    pub fn replace(&mut self, splats: DeviceSplats, optimiser: Optimiser) -> Result<()> {
        self.renderer.replace_splats(splats)?;
        self.optimiser = optimiser;
        self.gradients = Gradients::new(self.renderer.gpu(), self.renderer.splats())?;
        Ok(())
    }

    /// Scores one view without learning from it.
    pub fn score(&mut self, commands: &mut Commands, view: &TrainingView) -> Result<ScoreDownload> {
        let frame = self.renderer.forward(commands, &view.camera, view.background)?;
        self.loss.score(commands, frame.image(), view.target)
    }

    /// The splats as they are, with the model, the look, and the thresholds that differ from the default.
    pub fn scene(&self) -> Result<Scene> {
        let (own, default) = (self.renderer.settings(), Settings::default());
        let scene = self.renderer.splats().download(self.renderer.gpu())?.with_transmittance(own.transmittance);
        Ok(scene.with_look(Some(own.look)).with_thresholds(
            (own.alpha_min != default.alpha_min).then_some(own.alpha_min),
            (own.min_transmittance != default.min_transmittance).then_some(own.min_transmittance),
        ))
    }
}
