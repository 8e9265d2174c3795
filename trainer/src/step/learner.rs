//! The splats that are being trained, and one step of their training.

use super::{
    Loss, Optimiser, OversizeLimit, SampleDownload, Scores, StepSizes, Tally, TrainingView, loss::ScoreDownload,
    samples::Sampler,
};
use crate::recipe::Recipe;
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{Commands, DeviceFrame, DeviceSplats, Download, FrameRequest, Gradients, Reduction},
};
use nexsplat_scenes::Scene;

pub struct Learner {
    pub renderer: Renderer,
    pub loss: Loss,
    pub gradients: Gradients,
    pub optimiser: Optimiser,
    /// The scene's size, in which recipes measure lengths.
    pub extent: f32,
    pub oversize_limit: OversizeLimit,
    /// Which way is up in the scene, if that is known.
    pub up: Option<DVec3>,
    /// The number of splats in each of the parts that are kept apart, if there are any. Later splats do not move.
    parts: Vec<usize>,
    sampler: Sampler,
    parameter_sum: Option<Reduction>,
}

/// A scene in parts. A splat stays in its part wherever it moves, and merges only within it.
pub struct Parts {
    pub trained: Vec<Scene>,
    pub frozen: Scene,
}

/// A step whose commands have been recorded.
pub struct Step {
    pub frame: DeviceFrame,
    scores: ScoreDownload,
    seen: Download<u32>,
    /// The sum of the frame's counts, whose last component is the gradient by the model's own parameter.
    counts: Option<Download<[f32; 4]>>,
}

/// The results of a step, on the host.
pub struct Taken {
    pub scores: Scores,
    pub rays: usize,
    /// The number of splats that the step blended.
    pub seen: u32,
    pub parameter_gradient: Option<f32>,
}

impl Step {
    /// Reads the results. The step's commands must have ended.
    pub fn taken(self) -> Result<Taken> {
        let parameter_gradient = self.counts.map(Download::value).transpose()?.map(|counts| counts[3]);
        let scores = self.scores.scores()?;
        let seen = self.seen.value()?;
        Ok(Taken { scores, rays: self.frame.camera().pixels(), seen, parameter_gradient })
    }
}

impl Learner {
    pub fn new(mut renderer: Renderer, extent: f32) -> Result<Self> {
        let gpu = renderer.gpu().clone();
        let alpha_max = renderer.settings().alpha_max;
        ensure!(alpha_max < 1.0, "training needs --alpha-max below 1, since gradients divide by 1 - alpha");
        renderer.splats_moved()?;
        let gradients = Gradients::new(&gpu, renderer.scene().splats())?;
        let optimiser = Optimiser::new(&gpu, renderer.scene().splats())?;
        let loss = Loss::new(&gpu)?;
        let sampler = Sampler::new(&gpu)?;
        Ok(Self {
            renderer,
            loss,
            gradients,
            optimiser,
            extent,
            oversize_limit: OversizeLimit::NONE,
            up: None,
            parts: Vec::new(),
            sampler,
            parameter_sum: None,
        })
    }

    /// Starts afresh on other splats. Pipelines and the buffers of frames stay.
    pub fn load(&mut self, Parts { trained, frozen }: Parts) -> Result<()> {
        self.parts = trained.iter().map(|part| part.splats().len()).collect();
        self.restart(&Scene::merged([frozen.header()].into_iter().chain(trained).collect())?, &[])?;
        self.add(&frozen, Tally::default(), true)
    }

    /// What `load` was given, as it is now. Rows are told apart by their order, so it is `None` if one is too damaged
    /// to download.
    pub fn parts(&self) -> Result<Option<Parts>> {
        let all = self.scene()?;
        if all.splats().len() != self.count() {
            return Ok(None);
        }
        let mut first = 0;
        let mut trained = Vec::new();
        for count in &self.parts {
            trained.push(all.picked(first..first + count));
            first += count;
        }
        Ok(Some(Parts { trained, frozen: all.picked(first..self.count()) }))
    }

    pub fn gpu(&self) -> Gpu {
        self.renderer.gpu().clone()
    }

    pub fn count(&self) -> usize {
        self.renderer.scene().splats().count()
    }

    /// From now on, steps also give the gradient by the model's own parameter.
    pub fn differentiate_parameter(&mut self) -> Result<()> {
        self.parameter_sum = Some(Reduction::new(self.renderer.gpu())?);
        Ok(())
    }

    /// Learns from one view, with the recipe's rates at step `at` of its schedule.
    pub fn step(&mut self, commands: &mut Commands, view: &TrainingView, recipe: &Recipe, at: f64) -> Result<Step> {
        let frame = self.renderer.forward_recorded(commands, &FrameRequest::new(&view.camera, view.background))?;
        let scores = self.loss.differentiate(commands, frame.image(), view.target, recipe.loss.weights())?;
        let hit_cost = recipe.loss.overdraw_cost / view.camera.pixels() as f32;
        self.renderer.backward(commands, &frame, self.loss.gradient(), hit_cost, &self.gradients)?;
        let sizes =
            StepSizes { extent: self.extent, oversize_limit: self.oversize_limit, pixels: view.camera.pixels() };
        self.optimiser.apply(commands, self.renderer.scene().splats(), &self.gradients, recipe, at, sizes)?;
        self.renderer.follow_splats(commands, recipe.rates.seen_only.then_some(&self.gradients.seen))?;
        let counts = match &mut self.parameter_sum {
            Some(sum) => Some(sum.sum(commands, frame.counts(), view.camera.pixels())?),
            None => None,
        };
        let seen = commands.download(&self.gradients.seen, 0, 1)?;
        Ok(Step { frame, scores, seen, counts })
    }

    /// Samples up to `count` pixels of a view and of its frame, which is rendered unless it is given. Each `seed` picks
    /// other pixels.
    pub fn sample(
        &mut self,
        commands: &mut Commands,
        view: &TrainingView,
        frame: Option<&DeviceFrame>,
        count: usize,
        seed: u64,
    ) -> Result<SampleDownload> {
        let frame = match frame {
            Some(frame) => frame,
            None => &self.renderer.forward(commands, &FrameRequest::new(&view.camera, view.background))?,
        };
        self.sampler.take(commands, frame, view, count, seed)
    }

    /// Goes on with other splats. Of what the optimiser knew, only these tallies are left.
    pub fn restart(&mut self, scene: &Scene, tallies: &[Tally]) -> Result<()> {
        let gpu = self.renderer.gpu().clone();
        let splats = DeviceSplats::upload(&gpu, scene)?;
        let optimiser = Optimiser::new(&gpu, &splats)?;
        gpu.write(&optimiser.tallies, 0, tallies)?;
        self.replace(splats, optimiser)
    }

    /// Appends `more` splats, each of which starts with this tally. They must have the same origin as the learner's.
    pub fn add(&mut self, more: &Scene, tally: Tally, is_sky: bool) -> Result<()> {
        let gpu = self.gpu();
        let present = self.renderer.scene().splats();
        let splats = present.extended(&gpu, more, is_sky)?;
        let old = &self.optimiser;
        let new = Optimiser::new(&gpu, &splats)?;
        let tally_bytes = (size_of::<Tally>() * present.count()) as u64;
        gpu.run(|commands| {
            commands.copy_ranges(&old.means, &new.means, &[(0..present.bytes(), 0)])?;
            commands.copy_ranges(&old.variances, &new.variances, &[(0..present.bytes(), 0)])?;
            commands.copy_ranges(&old.tallies, &new.tallies, &[(0..tally_bytes, 0)])
        })?;
        gpu.write(&new.tallies, tally_bytes, &vec![tally; more.splats().len()])?;
        self.replace(splats, new)
    }

    /// Splats and moments change together, so that a checkpoint after any failure is whole.
    pub fn replace(&mut self, splats: DeviceSplats, optimiser: Optimiser) -> Result<()> {
        self.renderer.replace_splats(splats)?;
        self.optimiser = optimiser;
        self.gradients = Gradients::new(self.renderer.gpu(), self.renderer.scene().splats())?;
        Ok(())
    }

    /// Scores one view without learning from it.
    pub fn score(&mut self, commands: &mut Commands, view: &TrainingView) -> Result<ScoreDownload> {
        let frame = self.renderer.forward(commands, &FrameRequest::new(&view.camera, view.background))?;
        self.loss.score(commands, frame.image(), view.target)
    }

    /// The splats as they are, with all that `recording` adds.
    pub fn scene(&self) -> Result<Scene> {
        Ok(recording(self.renderer.scene().splats().download(self.renderer.gpu())?, self.renderer.settings())
            .with_up(self.up))
    }
}

/// Records in a scene the model, the look, and those thresholds of `settings` that differ from the default.
pub fn recording(scene: Scene, settings: Settings) -> Scene {
    let default = Settings::default();
    let alpha_min = Some(settings.alpha_min).filter(|&alpha| alpha != default.alpha_min);
    let min_transmittance = Some(settings.min_transmittance).filter(|&share| share != default.min_transmittance);
    scene
        .with_transmittance(settings.transmittance)
        .with_look(Some(settings.look))
        .with_thresholds(alpha_min, min_transmittance)
        .with_alpha_min_power(settings.alpha_min_power)
}
