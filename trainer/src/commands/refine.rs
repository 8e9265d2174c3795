//! `trainer refine` without `--lod`: adapting a scene to another model, or to fewer splats.

use super::{
    inputs::Inputs,
    outputs::Outputs,
    refine_options::Refine,
    report::{self, Report},
    session::Setup,
    summary::Summary,
};
use crate::{
    capture::open_fitting,
    recipe::{Job, Plan, Quality, SplatCount, Task},
    step::{OversizeLimit, with_matched_opacity},
    strategies::Reference,
    views::{Cameras, Lesson, Photographs, Pictures, Teacher, ViewSource, evaluate, frame_times},
};
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::{choose_backend, tell};
use nexsplat_engine::{Backend, Gpu, Renderer, Settings, internal::row_floats};
use nexsplat_scenes::{
    Camera, Look, Scene, Transmittance,
    files::is_same_file,
    places::{Viewpoints, framing::Bounds},
};
use std::{path::Path, time::Instant};

/// With less than this share of the steps in which a scene converges, more time would clearly help.
const SHORT_RUN: f64 = 0.5;
/// With more splats than this, `--lod` is suggested.
const LARGE_SCAN: usize = 2_000_000;
/// The copies of each splat's row on the device: the original, the result, its gradients and Adam's two moments.
const ROW_COPIES: usize = 5;
/// The further bytes for each splat: its tally, the sums of the backward pass, and two renderers' projections and
/// lists.
const OTHER_BYTES: usize = 400;

impl Refine {
    pub fn execute(mut self) -> Result<Summary> {
        if self.for_web {
            self.splats.get_or_insert(SplatCount::Percent(25.0));
        }
        let started = Instant::now();
        let outputs =
            self.output.prepare(&format!("{}-refined", self.input.scene.name()), self.input.scene.scene.as_deref())?;
        if let Some(inputs) = outputs.resume.as_ref().and_then(|resumed| resumed.header.notes.inputs.as_ref()) {
            inputs.fill_in(&mut self.input)?;
        }
        ensure!(
            self.input.data.is_some() || (self.plan.split.is_none() && !self.cache.is_given()),
            "--split and --photo-memory are for photographs\n  name them with --data"
        );
        let is_resumed = outputs.resume.is_some();
        let quality = self.quality(is_resumed);

        let scene = self.input.scene.load()?;
        let views = self.given_views()?;
        self.fill_in_looks(&scene, &views, is_resumed);
        let (mut setup, viewpoints) = self.set_up(outputs, &scene, quality)?;
        let up = setup.plan.up.map(DVec3::from).or(scene.up());
        self.check_size(&setup, &scene)?;

        let mut original = Renderer::new(&setup.gpu, &scene, self.original_settings(&scene))?;
        let cameras: Vec<_> = views.iter().map(|view| view.camera).collect();
        setup.inputs = Some(Inputs::of(&self.input, &scene, &cameras));
        let mut teaching = original.twin(self.original_settings(&scene))?;
        let (mut source, pictures) = self.source(&scene, viewpoints, cameras, &mut teaching, &setup)?;

        // The original and the result are timed on the back end that trains faster.
        setup.plan.settings.backend = faster_backend(&original, setup.plan.settings, source.as_ref())?;
        let mut as_made = self.original_settings(&scene);
        as_made.backend = if as_made.look.is_raster() { Backend::Tiles } else { setup.plan.settings.backend };
        original.set_settings(as_made)?;

        let wanted_steps = setup.plan.steps_to_converge(scene.splats().len(), source.coverage().mean_pixels);
        let has_default_budget = self.plan.seconds.is_none() && self.plan.iterations.is_none() && !setup.is_resumed();
        if has_default_budget && let Some(steps) = wanted_steps {
            let frame_seconds = frame_seconds(&mut original.twin(as_made)?, &source.timed_views())?;
            fit_default_budget(&mut setup.plan, steps, frame_seconds, started);
        }

        let start = starting_splats(scene, as_made.transmittance, &setup.plan);
        let reference = match pictures {
            Some(pictures) => Some(Reference { pictures, original: original.twin(as_made)? }),
            None => None,
        };
        if let Some((quality, reference)) = setup.plan.quality.zip(reference.as_ref()) {
            setup.plan.quality = Some(reference.reachable(quality, setup.plan.settings.look)?);
        }
        let (summary, mut result) = setup.train(source.as_mut(), up, reference, Some(start))?;

        tell!("measuring the result");
        let after = evaluate(&mut result, source.as_mut())?;
        let report = Report::measure(original, &mut result, after, source.as_mut())?;
        advise(&summary, wanted_steps);
        let against = if self.input.data.is_some() { "test photographs" } else { "unseen views of the original" };
        Ok(summary.with_report(report, against))
    }

    /// Plans the run and opens the device. Also finds the viewpoints that suit the scene, on which the recipe depends.
    fn set_up(&self, outputs: Outputs, scene: &Scene, quality: Option<Quality>) -> Result<(Setup, Viewpoints)> {
        let resumed = outputs.resumed_plan();
        let count = scene.splats().len();
        let up = self.up.or(resumed.and_then(|plan| plan.up).map(DVec3::from));
        let splats = self.splats.map(|splats| splats.of(count)).or(resumed.and_then(|plan| plan.splats));
        let splats = splats.filter(|&splats| splats < count);
        let viewpoints = self.input.kind.viewpoints(scene, up);
        let kind = self.input.data.is_none().then_some(viewpoints.kind);

        let job = Job { task: Task::Refine, kind, reduces: splats.is_some() };
        let mut plan = Plan::new(job, &self.plan, resumed)?;
        plan.splats = splats;
        plan.quality = quality.or(plan.quality);
        plan.up = up.map(Into::into);

        let mut setup = Setup::new(outputs, &self.plan, plan)?;
        setup.oversize_limit = OversizeLimit::of(scene);
        Ok((setup, viewpoints))
    }

    /// Fails before any work if the scene is too large for the output's format or for the device.
    fn check_size(&self, setup: &Setup, scene: &Scene) -> Result<()> {
        let count = scene.splats().len();
        scene.check_saving(&setup.outputs.scene, setup.plan.splats.unwrap_or(count))?;
        check_memory(&setup.gpu, scene, &self.input.scene.name())?;
        if count > LARGE_SCAN && self.input.data.is_none() && !self.for_web {
            tell!("note: for a scan this large, --lod gives a faster scene and needs less memory");
        }
        Ok(())
    }

    /// The source of training views and, for `--quality`, the pictures of the original that PSNR is measured against.
    fn source<'a>(
        &self,
        scene: &Scene,
        viewpoints: Viewpoints,
        mut given: Vec<Camera>,
        original: &'a mut Renderer,
        setup: &Setup,
    ) -> Result<(Box<dyn ViewSource + 'a>, Option<Pictures>)> {
        let plan = &setup.plan;
        let looks = [plan.settings.look, original.settings().look];
        let photographs =
            self.input.data.as_ref().map(|path| self.photographs(path, scene, looks, setup)).transpose()?;
        match photographs {
            Some(photographs) if plan.quality.is_none() => return Ok((Box::new(photographs), None)),
            Some(ref photographs) => given = photographs.cameras(),
            None if given.is_empty() => {
                tell!(
                    "looking at the scene as {}, with {:.2} as up",
                    viewpoints.kind.with_article(),
                    viewpoints.bounds.up
                );
            }
            None if looks.iter().any(|look| look.is_raster()) => {
                given = given.into_iter().map(Camera::as_pinhole).collect()
            }
            None => {}
        }

        let lesson = Lesson::whole(original, Cameras { viewpoints, given, flies: false }, plan);
        let mut teacher = Teacher::new(original, lesson, plan).with_test_views()?;
        let pictures = plan.quality.map(|_| teacher.validation(Reference::VIEWS)).transpose()?;
        Ok(match photographs {
            Some(photographs) => (Box::new(photographs), pictures),
            None => (Box::new(teacher), pictures),
        })
    }

    /// The photographs at `path`, in a form that both looks can be compared with.
    fn photographs(&self, path: &Path, scene: &Scene, looks: [Look; 2], setup: &Setup) -> Result<Photographs> {
        let dataset = open_fitting(path, scene, self.input.scene.scene.as_deref(), &setup.gpu)?;
        ensure!(
            !dataset.points_file().is_some_and(|points| is_same_file(points, &setup.outputs.scene)),
            "{} holds the dataset's points\n  choose another --out",
            setup.outputs.scene.display()
        );
        Photographs::new(&setup.gpu, &dataset.for_look(looks[0]).for_look(looks[1]), &setup.plan, self.cache.budget())
    }
}

/// The back end that renders the original's splats faster under these settings.
fn faster_backend(original: &Renderer, settings: Settings, source: &dyn ViewSource) -> Result<Backend> {
    let mut trained = original.twin(settings)?;
    trained.splats_moved()?;
    choose_backend(&mut trained, &source.cameras())?;
    Ok(trained.settings().backend)
}

/// Limits the run to `steps`, and to so much time that the whole command keeps within the recipe's budget.
fn fit_default_budget(plan: &mut Plan, steps: u64, frame_seconds: f64, started: Instant) {
    let settling = if plan.quality.is_some() { Reference::seconds_to_settle(frame_seconds) } else { 0.0 };
    // Saving is taken to need half as long as loading and setting up have.
    let around = 1.5 * started.elapsed().as_secs_f64() + report::expected_seconds(frame_seconds);
    plan.fit_budget(steps, around + settling);
}

/// The splats that training starts from, with opacities that suit the new model, and the scene's size.
fn starting_splats(scene: Scene, old_model: Transmittance, plan: &Plan) -> (Scene, f64) {
    let extent = Bounds::of_scene(&scene).radius;
    // A model that is still to be chosen will lie close to the original's.
    let is_model_open = plan.quality.is_some_and(|quality| quality.model);
    let new_model = if is_model_open { old_model } else { plan.settings.transmittance };
    (with_matched_opacity(scene, old_model, new_model, plan.recipe.start.match_opacity), extent)
}

/// Fails if the device has too little memory for a refinement at its peak.
fn check_memory(gpu: &Gpu, scene: &Scene, name: &str) -> Result<()> {
    let bytes = |sh_degree: usize| (ROW_COPIES * 4 * row_floats(sh_degree) + OTHER_BYTES) as u64;
    let count = scene.splats().len() as u64;
    let budget = gpu.memory_budget();
    let each = bytes(scene.sh_degree());
    let lower = (0..scene.sh_degree()).rev().find(|&degree| count * bytes(degree) <= budget);
    let lower =
        lower.map_or(String::new(), |degree| format!("all of them after `nexsplat convert --sh-degree {degree}`, or "));
    ensure!(
        count * each <= budget,
        "{name}: refining {count} splats takes about {} MiB, but the device has only {} MiB of memory free\n  \
         it has room for {lower}{} of them; --lod takes a scene of any size",
        (count * each) >> 20,
        budget >> 20,
        budget / each
    );
    Ok(())
}

fn frame_seconds(renderer: &mut Renderer, cameras: &[Camera]) -> Result<f64> {
    Ok(frame_times(&mut [renderer], &cameras[..cameras.len().min(3)], 0.0)?[0] / 1e3)
}

/// Tells the user if more time would give a better result.
fn advise(summary: &Summary, wanted_steps: Option<u64>) {
    let share = wanted_steps.map_or(1.0, |wanted| summary.steps as f64 / wanted as f64);
    if summary.finished && summary.steps > 0 && share < SHORT_RUN {
        tell!(
            "note: more time would clearly help: this scene needs about --seconds {:.0}",
            (summary.seconds / share / 10.0).ceil() * 10.0
        );
    }
}
