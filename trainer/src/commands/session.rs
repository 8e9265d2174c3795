//! A run as the commands see it: with checkpoints, a log, progress and Ctrl-C.

use super::{
    checkpoint,
    checkpoint::{Notes, Restored},
    history::{Entry, History},
    inputs::Inputs,
    outputs::{Outputs, save_or_rescue},
    summary::Summary,
};
use crate::{
    progress::Progress,
    recipe::{Clock, Plan, PlanArgs, TRAINED_HITS},
    run::{Run, State},
    step::{Learner, OversizeLimit},
    strategies::{Observer, Reference},
    views::ViewSource,
};
use anyhow::{Context as _, Result};
use glam::DVec3;
use nexsplat_cli::{Deferred, announce, announce_under, choose_backend, is_interrupted, tell};
use nexsplat_engine::{Gpu, Renderer, Settings};
use nexsplat_scenes::{Scene, cameras::views};
use std::{
    path::Path,
    time::{Duration, Instant},
};

/// The entries in the log of a whole run.
const LOG_ENTRIES: f64 = 200.0;
/// The most entries of the log that also score test views.
const EVALUATIONS: f64 = 20.0;
/// The test views that one evaluation scores: few, so that they take little from the budget.
const EVALUATED_VIEWS: usize = 4;
/// The share of a run's time beyond which evaluations are left out.
const EVALUATION_SHARE: f64 = 0.02;

/// The seconds before a run's first checkpoint.
const FIRST_CHECKPOINT: f64 = 5.0;

struct Terminal;

impl Observer for Terminal {
    fn tell(&self, message: std::fmt::Arguments) {
        tell!("{message}");
    }

    fn has_interrupted(&self) -> bool {
        is_interrupted()
    }
}

/// A run before it has splats.
pub struct Setup {
    pub gpu: Gpu,
    pub plan: Plan,
    /// What a refinement learns from. `None` for a reconstruction.
    pub inputs: Option<Inputs>,
    pub oversize_limit: OversizeLimit,
    pub outputs: Outputs,
}

impl Setup {
    /// Opens the device, and fails if it cannot render with the plan's settings.
    pub fn new(outputs: Outputs, options: &PlanArgs, plan: Plan) -> Result<Self> {
        let gpu = options.render.rays.open_device()?;
        plan.settings.resolved(&gpu)?;
        Ok(Self { plan, gpu, outputs, inputs: None, oversize_limit: OversizeLimit::NONE })
    }

    pub fn is_resumed(&self) -> bool {
        self.outputs.resume.is_some()
    }

    /// Trains until the budget is spent or the user interrupts, and saves the scene. The splats come from the
    /// checkpoint, or else from `start`, with the scene's size.
    pub fn train(
        mut self,
        source: &mut dyn ViewSource,
        up: Option<DVec3>,
        reference: Option<Reference>,
        start: Option<(Scene, f64)>,
    ) -> Result<(Summary, Renderer)> {
        let resumed = self.outputs.resume.as_ref().map(|checkpoint| checkpoint.path.clone());
        let (mut learner, state, history) = match self.outputs.resume.take() {
            Some(checkpoint) => {
                checkpoint.check(&source.description(), self.inputs.as_ref())?;
                let Restored { learner, state, history } = checkpoint.restore(&self.gpu, self.plan.settings)?;
                tell!("resuming after step {}, {:.0} s", state.steps, state.seconds);
                (learner, state, history)
            }
            None => {
                let (scene, extent) = start.context("a new run needs splats")?;
                let learner = Learner::new(Renderer::new(&self.gpu, &scene, self.plan.settings)?, extent as f32)?;
                (learner, State::default(), History::default())
            }
        };

        learner.up = up;
        learner.oversize_limit = self.oversize_limit;
        choose_backend(&mut learner.renderer, &source.cameras())?;
        let run = Run::new(&mut learner, source, &self.plan, state, reference, &Terminal)?;
        if self.plan.quality.is_some_and(|quality| quality.model) {
            announce_under(&run.learner.renderer, "a model that --quality chooses");
        } else {
            announce(&run.learner.renderer);
        }
        check_saving(&run, &self.outputs.scene)?;
        self.outputs.spare_old_checkpoint(resumed.as_deref())?;

        let Outputs { scene, unfinished, .. } = &self.outputs;
        let name =
            unfinished.file_name().filter(|_| unfinished != scene).map(|name| name.to_string_lossy().into_owned());
        let notes = Notes { inputs: self.inputs, unfinished: name };
        let mut session = Session { run, history, outputs: &self.outputs, notes };
        session.train()?;
        let summary = Summary::of(&session.run.learner.renderer, session.run.clock, session.scene_file());
        let summary = Summary { history: session.history.clone(), ..summary };

        // The result is measured as it will be shown.
        let mut shown = learner.renderer.settings();
        if shown.max_hits == TRAINED_HITS {
            shown.max_hits = Settings::default().max_hits;
        }
        learner.renderer.set_settings(shown)?;
        Ok((summary, learner.renderer))
    }
}

/// Fails now if the scene could not be saved with the splats that it is sure to have.
fn check_saving(run: &Run, path: &Path) -> Result<()> {
    let scene = run.learner.scene()?;
    let density = &run.plan.recipe.density;
    let count = run.plan.splats.unwrap_or(scene.splats().len());
    scene.check_saving(path, count)?;
    let grown = ((density.splats_per_pixel * run.source.coverage().mean_pixels) as usize).min(density.max_splats);
    if density.split_until > 0 && grown > count {
        scene
            .check_saving(path, grown)
            .unwrap_or_else(|error| tell!("warning: if the scene grows as planned, {error}"));
    }
    Ok(())
}

/// Sums over the steps since the last entry of the log.
#[derive(Default)]
struct Recent {
    steps: f64,
    loss: f64,
    psnr: f64,
}

struct Session<'a> {
    run: Run<'a>,
    history: History,
    outputs: &'a Outputs,
    notes: Notes,
}

impl Session<'_> {
    fn train(&mut self) -> Result<()> {
        let _deferred = Deferred::start();
        let result = self.optimise().and_then(|()| self.save());
        if result.is_err() && self.run.clock.steps > 0 && self.save_checkpoint().is_ok() {
            tell!("saved {}; --resume goes on from it", self.outputs.checkpoint.display());
        }
        result
    }

    fn optimise(&mut self) -> Result<()> {
        let started = Instant::now();
        let mut progress = Progress::new();
        let mut recent = Recent::default();
        let mut last_checkpoint = started;
        let mut evaluation_time = Duration::ZERO;
        while self.run.clock.spent < 1.0 && !is_interrupted() {
            let before = self.run.clock.spent;
            let scores = self.run.step()?;
            recent.steps += 1.0;
            recent.loss += scores.loss(self.run.plan.recipe.loss.weights());
            recent.psnr += scores.psnr();

            let Clock { steps, seconds, spent, .. } = self.run.clock;
            let mut entry = self.entry(&recent);
            let crossed = |marks: f64| (spent * marks) as u64 > (before * marks) as u64;
            // The PSNR of one training view says little about the run, so this shows that of the same few test views.
            let unseen = self.history.0.iter().rev().find_map(|entry| entry.test_psnr);
            let unseen = unseen.map_or(String::new(), |psnr| format!("  {psnr:.1} dB on unseen views"));
            progress.show(spent, seconds, format_args!("step {steps}  {} splats{unseen}", entry.splats));

            if crossed(LOG_ENTRIES) || is_interrupted() {
                let can_afford = evaluation_time <= started.elapsed().mul_f64(EVALUATION_SHARE);
                if spent >= 1.0 || (crossed(EVALUATIONS) && can_afford) {
                    let evaluation_started = Instant::now();
                    let psnr = self.evaluate().inspect_err(|error| progress.warn(format_args!("{error:#}")));
                    entry.test_psnr = psnr.unwrap_or(None);
                    evaluation_time += evaluation_started.elapsed();
                }
                self.history.0.push(entry);
                recent = Recent::default();
            }

            // Early checkpoints come sooner, so that a short run has some too.
            let interval = (0.5 * seconds).max(FIRST_CHECKPOINT).min(self.outputs.checkpoint_every);
            if spent < 1.0 && last_checkpoint.elapsed().as_secs_f64() >= interval {
                // The disk may have room again by the next one, and stopping would lose what has been learnt.
                if let Err(error) = self.save_interim() {
                    progress.warn(format_args!("{error:#}\n  training goes on, and the last checkpoint is kept"));
                }
                last_checkpoint = Instant::now();
            }
        }
        drop(progress);
        if self.run.clock.spent >= 1.0 { self.run.finish() } else { Ok(()) }
    }

    fn entry(&self, recent: &Recent) -> Entry {
        // JSON has no NaN, and a checkpoint holds the log.
        let mean = |sum: f64| Some(sum / recent.steps).filter(|mean| mean.is_finite()).unwrap_or(0.0);
        let Clock { steps: step, seconds, .. } = self.run.clock;
        let splats = self.run.learner.count();
        Entry { step, seconds, splats, loss: mean(recent.loss), train_psnr: mean(recent.psnr), test_psnr: None }
    }

    /// The mean PSNR of a few test views, if it is finite.
    fn evaluate(&mut self) -> Result<Option<f64>> {
        let Run { learner, source, .. } = &mut self.run;
        let views = (0..source.test_views()).step_by(source.test_views().div_ceil(EVALUATED_VIEWS).max(1));
        let count = views.len() as f64;
        let score = |index: usize| {
            let (view, _) = source.test_view(index)?;
            Ok(learner.gpu().run(|commands| learner.score(commands, &view))?.scores()?.psnr())
        };
        Ok(Some(views.map(score).sum::<Result<f64>>()? / count).filter(|psnr| psnr.is_finite()))
    }

    fn save_checkpoint(&self) -> Result<()> {
        checkpoint::save(&self.outputs.checkpoint, &self.run, &self.history, &self.notes)
    }

    fn save_interim(&self) -> Result<()> {
        self.save_checkpoint()?;
        self.run.learner.scene()?.save(&self.outputs.unfinished)?;
        self.history.save(&self.outputs.log, &self.outputs.plot)
    }

    fn scene_file(&self) -> &Path {
        if self.run.clock.spent >= 1.0 { &self.outputs.scene } else { &self.outputs.unfinished }
    }

    fn save(&self) -> Result<()> {
        let Self { run, outputs, .. } = self;
        tell!("trained for {} steps in {:.0} s", run.clock.steps, run.clock.seconds);
        save_or_rescue(&run.learner.scene()?, self.scene_file())?;
        if run.plan.refine_poses {
            let path = self.scene_file().with_extension("cameras.json");
            let images = run.source.images();
            let cameras = images.iter().enumerate().map(|(index, image)| run.corrections().camera(index, image.camera));
            views::save_named(&cameras.collect::<Vec<_>>(), |index| images[index].stem(), &path)?;
            tell!("wrote {}: the refined poses", path.display());
        }
        if run.clock.spent < 1.0 {
            self.save_checkpoint()?;
            if self.notes.unfinished.is_some() {
                tell!("{} stays as it was until the run has finished", outputs.scene.display());
            }
            tell!("to go on, run the same command with --resume");
        } else {
            let mut interim = vec![outputs.checkpoint.clone()];
            if self.notes.unfinished.is_some() {
                interim.push(outputs.unfinished.clone());
                if run.plan.refine_poses {
                    interim.push(outputs.unfinished.with_extension("cameras.json"));
                }
            }
            for path in interim.iter().filter(|path| path.exists()) {
                std::fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))?;
            }
        }
        self.history.save(&outputs.log, &outputs.plot)
    }
}
