use super::Outcome;
use crate::{
    fit::open_fitting,
    outputs::OutputArgs,
    plan::{Plan, PlanArgs},
    quality::{Governor, Quality, VALIDATION_VIEWS},
    recipe::Task,
    reduction::SplatCount,
    report::{self, Report},
    run::Setup,
    teachers::{Original, PhotoCacheArgs, Photographs, Pictures, Teacher},
    timing::frame_times,
};
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::{KindArgs, SceneArgs, choices, choose_backend, tell};
use nexsplat_engine::{Backend, Renderer, Settings};
use nexsplat_scenes::{Camera, Look, Scene, Transmittance, axes::parse_up, framing::Bounds, viewpoints::Viewpoints};
use std::{path::PathBuf, time::Instant};

/// With less than this share of the steps in which a scene converges, more time would clearly help.
const SHORT_RUN: f64 = 0.5;

#[derive(clap::Args)]
pub struct Refine {
    #[command(flatten)]
    pub(crate) scene: SceneArgs,
    #[command(flatten)]
    pub(crate) kind: KindArgs,
    /// The scene's photographs [default: none; the scene learns from its own pictures]
    #[arg(long, value_name = "DATASET")]
    pub(crate) data: Option<PathBuf>,
    /// Without photographs, keep near these cameras: a cameras.json or a dataset [default: generated ones]
    #[arg(long, value_name = "PATH", conflicts_with = "data")]
    pub(crate) cameras: Option<PathBuf>,
    /// The model that the scene was made for, such as linear or quadratic:0.5 [default: the file's, else exponential]
    #[arg(long, value_name = "MODEL")]
    pub(crate) from_transmittance: Option<Transmittance>,
    /// The axis that is up, which the output records: x, y, z, -x, -y or -z [default: the scene's own, else what its splats show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true, value_parser = parse_up)]
    pub(crate) up: Option<DVec3>,
    /// Choose the model and thresholds that are not given, for the fastest scene within this PSNR of the original
    #[arg(long, value_name = "DB", conflicts_with = "learn_transmittance", allow_negative_numbers = true)]
    pub(crate) quality: Option<f64>,
    /// The look in which the original is seen [default: the scene's, else traced]
    #[arg(long, value_name = "LOOK", value_parser = choices::look())]
    pub(crate) from_look: Option<Look>,
    /// Leave at most this many splats, or this share of them, such as 25%
    #[arg(long, value_name = "N|P%")]
    pub(crate) splats: Option<SplatCount>,
    /// Make a small ordinary scene for other viewers: short for --splats 25% --transmittance exponential --look raster --from-look raster
    #[arg(long, conflicts_with_all = ["transmittance", "c", "gamma", "v", "quality", "learn_transmittance"])]
    pub(crate) for_web: bool,
    #[command(flatten)]
    pub(crate) cache: PhotoCacheArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    pub(crate) plan: PlanArgs,
}

impl Refine {
    pub(crate) fn execute(mut self) -> Result<Outcome> {
        if self.for_web {
            self.plan.render.model.transmittance = Some(Transmittance::EXPONENTIAL);
            self.splats.get_or_insert(SplatCount::Percent(25.0));
        }
        let started = Instant::now();
        let outputs = self.output.prepare(&format!("{}-refined", self.scene.name()), self.scene.scene.as_deref())?;
        let (mut setup, quality) = (Setup::new(Task::Refine, &self.plan, outputs)?, self.quality()?);
        let (scene, given_up) = (self.scene.load()?, self.up.or(setup.plan.up.map(DVec3::from)));
        let (up, viewpoints) = (given_up.or(scene.up()), self.kind.viewpoints(&scene, given_up));
        self.fill_in_looks(&scene, setup.is_resumed());
        let count = scene.splats().len();
        let splats = self.splats.map(|splats| splats.of(count)).or(setup.plan.splats).filter(|&splats| splats < count);
        let (kind, reduces) = (self.data.is_none().then_some(viewpoints.kind), splats.is_some());
        setup.replan(&PlanArgs { kind, reduces, ..self.plan.clone() })?;
        setup.plan.splats = splats;
        (setup.plan.quality, setup.plan.up) = (quality.or(setup.plan.quality), given_up.map(Into::into));
        let mut original = Renderer::new(&setup.gpu, &scene, self.own_settings(&scene))?;
        let (mut teacher, pictures) = self.teacher(&scene, viewpoints, &original, &setup)?;

        // The original and the result are timed on the back end that trains faster.
        let mut trained = original.twin(setup.settings)?;
        trained.splats_moved()?;
        choose_backend(&mut trained, &teacher.survey())?;
        let mut own = self.own_settings(&scene);
        setup.settings.backend = trained.settings().backend;
        own.backend = if own.look.is_raster() { Backend::Tiles } else { setup.settings.backend };
        drop(trained);
        original.set_settings(own)?;

        let wanted_steps = setup.plan.steps_to_converge(count, teacher.coverage().mean_pixels);
        let is_open = self.plan.seconds.is_none() && self.plan.iterations.is_none() && !setup.is_resumed();
        if let Some(steps) = wanted_steps.filter(|_| is_open) {
            let frame_seconds = frame_seconds(&mut original.twin(own)?, &teacher.timed_views())?;
            let settling = setup.plan.quality.map_or(0.0, |_| Governor::seconds_to_settle(frame_seconds));
            // Saving takes about as long as loading and setting up have.
            let around = 1.5 * started.elapsed().as_secs_f64() + report::expected_seconds(frame_seconds);
            setup.plan.fit_budget(steps, around + settling);
        }
        let (extent, quality) = (Bounds::of_scene(&scene).radius, setup.plan.quality);
        // A model that is still to be chosen will lie close to the original's.
        let model = if quality.is_some_and(|quality| quality.model) { own } else { setup.settings }.transmittance;
        let start = |plan: &Plan| {
            Ok((with_matched_opacity(scene, own.transmittance, model, plan.recipe.start.match_opacity), extent))
        };
        let mut run = setup.begin(teacher.as_ref(), up, start)?;
        if let Some((quality, pictures)) = quality.zip(pictures) {
            let (original, timed_views) = (original.twin(own)?, teacher.timed_views());
            run.governor = Some(Governor { quality, pictures, original, timed_views, reduces });
        }
        run.train(teacher.as_mut())?;

        tell!("measuring the result");
        let (outcome, mut result) = (run.outcome(), run.into_renderer());
        let report = Report::measure(original, &mut result, teacher.as_mut())?;
        advise(&outcome, &report, wanted_steps);
        let against = if self.data.is_some() { "test photographs" } else { "unseen views of the original" };
        let text = report.text(&format!("{} {against}", teacher.test_views()));
        let Report { original, thresholds_only, before, after, .. } = report;
        let [original, thresholds_only, before] = [original, thresholds_only, before].map(Some);
        Ok(Outcome { original, thresholds_only, before, after: Some(after.measures), text, ..outcome })
    }

    fn quality(&self) -> Result<Option<Quality>> {
        ensure!(
            self.quality.is_none_or(|decibels| (10.0..=80.0).contains(&decibels)),
            "--quality must be from 10 to 80 dB"
        );
        let (model, rays) = (!self.plan.render.model.is_given(), &self.plan.render.rays);
        let (alpha_min, min_transmittance) = (rays.alpha_min.is_none(), rays.min_transmittance.is_none());
        Ok(self.quality.map(|decibels| Quality { decibels, model, alpha_min, min_transmittance }))
    }

    /// Looks that are not given are the scene's. One that other viewers are to show is a raster look.
    fn fill_in_looks(&mut self, scene: &Scene, is_resumed: bool) {
        let raster = if scene.is_antialiased() { Look::RasterAntialiased } else { Look::Raster };
        let own = scene.look().unwrap_or(if self.for_web { raster } else { Look::Traced });
        self.from_look.get_or_insert(own);
        if !is_resumed {
            self.plan.render.rays.look.get_or_insert(if self.for_web && !own.is_raster() { Look::Raster } else { own });
        }
    }

    /// The original is seen as it was made, wherever the new scene's rays are to end.
    fn own_settings(&self, scene: &Scene) -> Settings {
        let (mut own, given) = (Settings::for_scene(scene), &self.plan.render);
        (own.backend, own.structure, own.k) = (given.backend, given.structure, given.k);
        own.look = self.from_look.unwrap_or(own.look);
        if own.look.is_raster() {
            (own.backend, own.structure) = (Backend::Tiles, None);
        }
        own.with_transmittance(self.from_transmittance.unwrap_or(own.transmittance))
    }

    /// What to learn from and, for `--quality`, pictures of the original to keep to.
    fn teacher(
        &self,
        scene: &Scene,
        viewpoints: Viewpoints,
        original: &Renderer,
        setup: &Setup,
    ) -> Result<(Box<dyn Teacher>, Option<Pictures>)> {
        let (plan, wanted) = (&setup.plan, setup.plan.quality.is_some());
        let itself = |cameras: Vec<Camera>| {
            if cameras.is_empty() {
                tell!(
                    "looking at the scene as {}, with {:.2} as up",
                    viewpoints.kind.with_article(),
                    viewpoints.bounds.up
                );
            }
            Original::new(original.twin(self.own_settings(scene))?, viewpoints, cameras, plan)
        };
        if let Some(path) = &self.data {
            let dataset = open_fitting(path, scene, self.scene.scene.as_deref(), &setup.gpu)?;
            let dataset = dataset.for_look(setup.settings.look).for_look(original.settings().look);
            let photographs = Photographs::new(&setup.gpu, &dataset, plan, self.cache.budget())?;
            let pictures = wanted.then(|| itself(photographs.survey())?.validation(VALIDATION_VIEWS)).transpose()?;
            return Ok((Box::new(photographs), pictures));
        }
        let views = self.scene.views(self.cameras.as_deref())?.unwrap_or_default();
        let is_raster = setup.settings.look.is_raster() || original.settings().look.is_raster();
        let mut teacher =
            itself(views.iter().map(|view| if is_raster { view.camera.as_pinhole() } else { view.camera }).collect())?;
        let pictures = wanted.then(|| teacher.validation(VALIDATION_VIEWS)).transpose()?;
        Ok((Box::new(teacher), pictures))
    }
}

/// Scales opacities by this power of the factor at which the new model stops half of the light where the old one did.
fn with_matched_opacity(scene: Scene, old: Transmittance, new: Transmittance, power: f32) -> Scene {
    let half_depth =
        |model: Transmittance| (1..4000).take_while(|&tau| model.continuous(1e-3 * f64::from(tau)) > 0.5).count() + 1;
    let factor = (half_depth(new) as f32 / half_depth(old) as f32).powf(power);
    scene.with_each(|splat| splat.opacity = (factor * splat.opacity).min(1.0))
}

fn frame_seconds(renderer: &mut Renderer, cameras: &[Camera]) -> Result<f64> {
    Ok(frame_times(&mut [renderer], &cameras[..cameras.len().min(3)], 0.0)?[0] / 1e3)
}

fn advise(outcome: &Outcome, report: &Report, wanted_steps: Option<u64>) {
    if !report.beats_thresholds() && outcome.model != Transmittance::EXPONENTIAL.model().name() {
        tell!(
            "warning: the result is no truer than the original is with only its thresholds raised\n  \
             give more --seconds, or let --quality choose the model"
        );
    }
    let share = wanted_steps.map_or(1.0, |wanted| outcome.steps as f64 / wanted as f64);
    if outcome.finished && outcome.steps > 0 && share < SHORT_RUN {
        tell!(
            "note: more time would clearly help: this scene needs about --seconds {:.0}",
            (outcome.seconds / share / 10.0).ceil() * 10.0
        );
    }
}
