//! The training loop, and what keeps a long run safe.

use crate::{
    checkpoint::{self, Checkpoint, State},
    commands::Outcome,
    course::Course,
    density::Control,
    history::Entry,
    interrupt,
    learner::Learner,
    outputs::Outputs,
    plan::{Plan, PlanArgs},
    progress::Progress,
    prune::prune,
    quality::Governor,
    recipe::Task,
    teachers::Teacher,
};
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::{announce, choose_backend, explain, save_and_note, tell};
use nexsplat_engine::{Gpu, Renderer, Settings};
use nexsplat_scenes::{Scene, dataset::PosedImage, viewpoints::Viewpoints, views};
use std::time::{Duration, Instant};

/// Entries of the log, and how many of them also score unseen views.
const LOG_ENTRIES: f64 = 200.0;
const EVALUATIONS: f64 = 20.0;
/// Few enough unseen views that they take little from the budget.
const EVALUATED_VIEWS: usize = 4;
/// The share of a run's time beyond which evaluations are left out.
const EVALUATION_SHARE: f64 = 0.02;

/// How often `--quality` looks at a run.
const STEERINGS: f64 = 12.0;

/// Seconds.
const FIRST_CHECKPOINT: f64 = 5.0;

/// A run before it has splats.
pub struct Setup {
    pub gpu: Gpu,
    pub plan: Plan,
    pub settings: Settings,
    outputs: Outputs,
    checkpoint: Option<Checkpoint>,
}

pub struct Run {
    pub course: Course,
    pub governor: Option<Governor>,
    outputs: Outputs,
    /// Which way is up in the scene, if that is known.
    up: Option<DVec3>,
}

impl Setup {
    pub fn new(task: Task, options: &PlanArgs, outputs: Outputs) -> Result<Self> {
        let checkpoint = outputs.resume.as_deref().map(Checkpoint::open).transpose()?;
        let (plan, settings) = Plan::new(task, options, checkpoint.as_ref().map(|checkpoint| &checkpoint.header.plan))?;
        let gpu = options.render.rays.open_device()?;
        settings.resolved(&gpu)?;
        Ok(Self { plan, settings, gpu, outputs, checkpoint })
    }

    /// Plans anew, with options that say more.
    pub fn replan(&mut self, options: &PlanArgs) -> Result<()> {
        let resumed = self.checkpoint.as_ref().map(|checkpoint| &checkpoint.header.plan);
        (self.plan, self.settings) = Plan::new(self.plan.task, options, resumed)?;
        Ok(())
    }

    pub fn is_resumed(&self) -> bool {
        self.checkpoint.is_some()
    }

    /// Takes the splats from the checkpoint, or else from `start`, which also gives the scene's size.
    pub fn begin(
        self,
        teacher: &dyn Teacher,
        up: Option<DVec3>,
        start: impl FnOnce(&Plan) -> Result<(Scene, f64)>,
    ) -> Result<Run> {
        ensure!(
            !self.plan.refine_poses || !teacher.images().is_empty(),
            "--refine-poses needs photographs\n  give them with --data"
        );
        let (mut learner, state) = match self.checkpoint {
            Some(checkpoint) => {
                let (learner, state) = checkpoint.restore(&self.gpu, self.settings, &teacher.source())?;
                tell!("resuming after step {}, {:.0} s", state.steps, state.seconds);
                (learner, state)
            }
            None => {
                let (scene, extent) = start(&self.plan)?;
                let state = State { density: Control::new(scene.splats().len()), ..State::default() };
                (Learner::new(Renderer::new(&self.gpu, &scene, self.settings)?, extent as f32)?, state)
            }
        };
        if self.plan.learn_transmittance {
            learner.differentiate_parameter()?;
        }
        choose_backend(&mut learner.renderer, &teacher.survey())?;
        announce(&learner.renderer);
        self.outputs.spare_old_checkpoint()?;
        Ok(Run { course: Course::new(learner, self.plan, state)?, governor: None, outputs: self.outputs, up })
    }
}

/// Scores of the steps since the last entry of the log.
#[derive(Default)]
struct Recent {
    steps: f64,
    loss: f64,
    psnr: f64,
}

impl Run {
    /// Trains until the budget is spent or the user interrupts, and saves the scene.
    pub fn train(&mut self, teacher: &mut dyn Teacher) -> Result<()> {
        interrupt::catch();
        let result = self.optimise(teacher).and_then(|()| self.conclude(teacher)).and_then(|()| self.finish(teacher));
        if result.is_err() && self.course.state.steps > 0 && self.save_checkpoint(teacher).is_ok() {
            tell!("saved {}; --resume goes on from it", self.outputs.checkpoint.display());
        }
        interrupt::note_saved();
        result
    }

    fn optimise(&mut self, teacher: &mut dyn Teacher) -> Result<()> {
        let (started, earlier) = (Instant::now(), self.course.state.seconds);
        let (mut progress, mut recent, mut last_checkpoint) = (Progress::new(), Recent::default(), started);
        let mut evaluation_time = Duration::ZERO;
        self.steer()?;
        while self.course.spent() < 1.0 && !interrupt::requested() {
            let before = self.course.spent();
            self.step(teacher, &mut recent)?;
            self.course.state.seconds = earlier + started.elapsed().as_secs_f64();

            let (spent, mut entry) = (self.course.spent(), self.entry(&recent));
            let crossed = |marks: f64| (spent * marks) as u64 > (before * marks) as u64;
            progress.show(&entry, spent);
            if crossed(STEERINGS) && spent < 0.9 {
                self.steer()?;
            }
            if crossed(LOG_ENTRIES) || interrupt::requested() {
                if spent >= 1.0
                    || (crossed(EVALUATIONS) && evaluation_time <= started.elapsed().mul_f64(EVALUATION_SHARE))
                {
                    let evaluation_started = Instant::now();
                    entry.test_psnr = self
                        .evaluate(teacher)
                        .inspect_err(|error| progress.warn(format_args!("{}", explain(error))))
                        .unwrap_or(None);
                    evaluation_time += evaluation_started.elapsed();
                }
                self.course.state.history.0.push(entry);
                recent = Recent::default();
            }
            // Early ones come sooner, so that a short run has some too.
            let interval = (0.5 * self.course.state.seconds).max(FIRST_CHECKPOINT).min(self.outputs.checkpoint_every);
            if spent < 1.0 && last_checkpoint.elapsed().as_secs_f64() >= interval {
                // The disk may have room again by the next one, and stopping would lose what has been learnt.
                if let Err(error) = self.save_interim(teacher) {
                    progress
                        .warn(format_args!("{}\n  training goes on, and the last checkpoint is kept", explain(&error)));
                }
                last_checkpoint = Instant::now();
            }
        }
        Ok(())
    }

    fn steer(&mut self) -> Result<()> {
        if let Some(governor) = &self.governor {
            let spent = self.course.spent();
            self.course.state.haste =
                Some(governor.steer(&mut self.course.learner.renderer, self.course.state.haste, spent)?);
        }
        Ok(())
    }

    /// What is done to the scene once its whole budget is spent.
    fn conclude(&mut self, teacher: &dyn Teacher) -> Result<()> {
        if self.course.spent() < 1.0 {
            return Ok(());
        }
        self.course.conclude()?;
        if let Some(mut governor) = self.governor.take() {
            governor.settle(&mut self.course.learner.renderer)?;
        }
        if self.course.plan.prune {
            let viewpoints = Viewpoints::of(&self.course.learner.scene()?, self.up);
            prune(&mut self.course.learner, &viewpoints, &teacher.survey())?;
        }
        Ok(())
    }

    /// What the run has come to, without any measures.
    pub fn outcome(&self) -> Outcome {
        let (renderer, settings) = (&self.course.learner.renderer, self.course.learner.renderer.settings());
        Outcome {
            out: self.outputs.scene.display().to_string(),
            splats: renderer.splats().count(),
            backend: settings.backend.to_string(),
            device: renderer.gpu().name().to_owned(),
            model: settings.transmittance.model().name(),
            parameter: settings.transmittance.parameter(),
            look: settings.look.name(),
            steps: self.course.state.steps,
            seconds: self.course.state.seconds,
            finished: self.course.spent() >= 1.0,
            alpha_min: settings.alpha_min,
            min_transmittance: settings.min_transmittance,
            original: None,
            thresholds_only: None,
            before: None,
            after: None,
            history: self.course.state.history.clone(),
            text: String::new(),
        }
    }

    /// Frees all that only training needs.
    pub fn into_renderer(self) -> Renderer {
        self.course.learner.renderer
    }

    fn step(&mut self, teacher: &mut dyn Teacher, recent: &mut Recent) -> Result<()> {
        let scores = self.course.advance(teacher)?;
        *recent = Recent {
            steps: recent.steps + 1.0,
            loss: recent.loss + scores.loss(self.course.plan.recipe.loss.weights()),
            psnr: recent.psnr + scores.psnr(),
        };
        Ok(())
    }

    fn entry(&self, recent: &Recent) -> Entry {
        // JSON has no NaN, and a checkpoint holds the log.
        let mean = |sum: f64| Some(sum / recent.steps).filter(|mean| mean.is_finite()).unwrap_or(0.0);
        let (step, seconds, splats) =
            (self.course.state.steps, self.course.state.seconds, self.course.learner.renderer.splats().count());
        Entry { step, seconds, splats, loss: mean(recent.loss), train_psnr: mean(recent.psnr), test_psnr: None }
    }

    fn evaluate(&mut self, teacher: &mut dyn Teacher) -> Result<Option<f64>> {
        let views: Vec<_> =
            (0..teacher.test_views()).step_by(teacher.test_views().div_ceil(EVALUATED_VIEWS).max(1)).collect();
        let gpu = self.course.learner.renderer.gpu().clone();
        let score = |&index: &usize| {
            let (view, _) = teacher.test_view(index)?;
            Ok(gpu.run(|commands| self.course.learner.score(commands, &view))?.scores()?.psnr())
        };
        let psnr: Result<f64> = views.iter().map(score).sum();
        Ok(Some(psnr? / views.len() as f64).filter(|psnr| psnr.is_finite()))
    }

    fn save_checkpoint(&self, teacher: &dyn Teacher) -> Result<()> {
        checkpoint::save(
            &self.outputs.checkpoint,
            &self.course.learner,
            &self.course.plan,
            &self.course.state,
            &teacher.source(),
        )
    }

    fn save_interim(&self, teacher: &dyn Teacher) -> Result<()> {
        self.save_checkpoint(teacher)?;
        if self.outputs.shows_progress {
            self.course.learner.scene()?.with_up(self.up).save(&self.outputs.scene)?;
        }
        self.course.state.history.save(&self.outputs.log, &self.outputs.plot)
    }

    fn finish(&self, teacher: &dyn Teacher) -> Result<()> {
        tell!("trained for {} steps in {:.0} s", self.course.state.steps, self.course.state.seconds);
        // Resuming reads the input again, so only a finished run may replace it.
        if self.course.spent() >= 1.0 || !self.outputs.replaces_input {
            save_and_note(&self.course.learner.scene()?.with_up(self.up), &self.outputs.scene)?;
        }
        if self.course.plan.refine_poses {
            let (path, images) = (self.outputs.scene.with_extension("cameras.json"), teacher.images());
            let corrected = |(index, image): (usize, &PosedImage)| {
                self.course.state.corrections.poses.corrected(index, image.camera)
            };
            views::save_named(
                &images.iter().enumerate().map(corrected).collect::<Vec<_>>(),
                |index| images[index].stem(),
                &path,
            )?;
            tell!("wrote {}: the refined poses", path.display());
        }
        if self.course.spent() < 1.0 {
            self.save_checkpoint(teacher)?;
            tell!("to go on, run the same command with --resume");
        } else if self.outputs.checkpoint.exists() {
            std::fs::remove_file(&self.outputs.checkpoint)?;
        }
        self.course.state.history.save(&self.outputs.log, &self.outputs.plot)
    }
}
