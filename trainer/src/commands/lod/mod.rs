//! `trainer refine --lod`, or one part of it.

mod exam;
mod output;
mod time_limit;

use super::{refine_options::Refine, report::model_in_words, summary::Summary};
use crate::{
    levels::{Crew, Input, Learnt, LevelsJob, WorkFolder, begun_in_version_1, header_of_result, train_groups},
    recipe::{Job, Plan, Task},
    views::Cameras,
};
use anyhow::{Result, ensure};
use exam::{Exam, Finished};
use glam::DAffine3;
use indicatif::HumanDuration;
use nexsplat_cli::{Part, print, tell, warn};
use nexsplat_engine::Gpu;
use nexsplat_scenes::{
    Scene,
    cameras::{
        path::CameraPath,
        views::{self, View},
    },
    levels::{
        blocks::{Level, Opened},
        drafting::QuickLevels,
    },
    places::Kind,
};
use output::{Fingerprint, is_finished, output_folder, write_levels};
use serde_json::json;
use std::{
    path::Path,
    time::{Duration, Instant},
};
use time_limit::TimeLimit;

fn open(options: &Refine) -> Result<Input> {
    let file = &options.input.scene.file;
    let opened = match &options.input.scene.scene {
        Some(path) => Opened::open(
            path,
            file.axes,
            Some(file.level.filter(|&level| level != Level::Fixed(0)).unwrap_or(Level::Auto)),
        )?,
        None => Opened::of_scene(Scene::demo()),
    };
    warn(&opened.warnings);
    Input::new(opened.blocks)
}

/// The plan for the groups. It has no limits, since each group gets its own.
fn plan_for(options: &mut Refine, input: &Input, given: &[View], out: &Path) -> Result<Plan> {
    let begun = begun_in_version_1(out)?;
    if let Some((_, look)) = &begun {
        tell!("note: an earlier release began these levels, and they are finished as it planned, without a --quality");
        options.input.from_look.get_or_insert(*look);
    }
    options.fill_in_looks(&input.sample, given, begun.is_some());

    let job = Job { task: Task::Levels, kind: Some(Kind::Place), reduces: false };
    let mut plan = Plan::new(job, &options.plan, begun.as_ref().map(|(plan, _)| plan))?;
    plan.quality = options.quality(begun.is_some());
    plan.seconds = None;
    plan.iterations = None;
    plan.up = options.up.map(Into::into);
    if let Some(keys) = plan.recipe.levels.as_mut().filter(|_| options.for_web) {
        keys.block_splats = keys.block_splats.max(input.splats / QuickLevels::BLOCKS);
    }
    Ok(plan)
}

/// The tour for the web page, if the cameras are a path, and the views that training keeps near.
fn given_cameras(options: &Refine) -> Result<(Option<CameraPath>, Vec<View>)> {
    Ok(match options.input.scene.cameras(options.input.cameras.as_deref())? {
        Some(views::Cameras::Path(path)) => (Some(path.clone()), views::Cameras::Path(path).into_views()),
        Some(views::Cameras::Views(views)) => (None, views),
        None => (None, options.given_views()?),
    })
}

fn announce(options: &Refine, job: &LevelsJob, gpu: &Gpu, time: &TimeLimit) {
    let kind = job.cameras.viewpoints.kind.with_article();
    tell!("learning levels of {} splats, seen as {kind}, on {}", job.input.splats, gpu.name());
    if let Some(limit) = time.seconds.filter(|_| options.plan.seconds.is_none()) {
        tell!("this takes up to {}; --seconds sets another time", HumanDuration(Duration::from_secs_f64(limit)));
    }
}

/// Does the groups that this command's part still lacks, and leaves `set_aside` of the time. Returns the steps.
fn learn(
    options: &Refine,
    job: &LevelsJob,
    gpu: &Gpu,
    folder: &WorkFolder,
    time: &TimeLimit,
    set_aside: f64,
) -> Result<u64> {
    tell!("the levels have {}", model_in_words(folder.plan.settings));
    let up = job.cameras.viewpoints.bounds.up;
    let crew = if !gpu.tuning().trainers_share_device {
        Crew::fixed(folder, gpu, up, || options.plan.render.rays.open_device())?
    } else if options.plan.iterations.is_some() || time.is_over() {
        // A number of steps has to mean the same work in every run, so no clock may size the crops.
        Crew::fixed(folder, gpu, up, || Ok(gpu.clone()))?
    } else {
        Crew::measured(folder, gpu, up)?
    };
    let limits = time.for_training(options, set_aside);
    let steps = train_groups(crew, folder, options.part.unwrap_or(Part::WHOLE), &limits)?;

    let trained = steps.iter().filter(|&&steps| steps > 0).count();
    let all = steps.iter().sum();
    if trained > 0 {
        tell!("trained {trained} of {} groups, for {all} steps", steps.len());
    } else if !steps.is_empty() {
        let outcome = if folder.plan.quality.is_some() { "faster" } else { "truer" };
        tell!("warning: no step was taken, so the levels are only drafts\n  more --seconds give a {outcome} scene");
    }
    Ok(all)
}

pub fn run(mut options: Refine) -> Result<()> {
    let started = Instant::now();
    let output = output_folder(&options)?;
    let out = &output.path;
    ensure!(
        !options.output.names_checkpoint(),
        "--lod takes no checkpoint\n  the same command goes on with the work in its folder"
    );
    let (tour, given) = given_cameras(&options)?;
    let page = if options.for_web { Some(options.page.page(options.input.scene.name(), tour)?) } else { None };

    let gpu = options.plan.render.rays.open_device()?;
    let input = open(&options)?;
    let plan = plan_for(&mut options, &input, &given, out)?;
    plan.settings.resolved(&gpu)?;
    let cameras = Cameras {
        viewpoints: options.input.kind.viewpoints(&input.overview(), options.up),
        given: given.iter().map(|view| view.camera.as_pinhole()).collect(),
        flies: true,
    };
    let original = options.original_settings(&input.sample);
    let job = LevelsJob { input: &input, cameras: &cameras, plan: &plan, original };

    let header = header_of_result(input.blocks.header(), &plan);
    let to_result = if options.for_web { header.public_frame() } else { DAffine3::IDENTITY };
    let fingerprint = Fingerprint::new(&options, &job, header.origin());
    let is_done = is_finished(&options, &output, &header, &fingerprint)?;
    output.check(&header, page.as_ref())?;

    let time = TimeLimit::new(&options, &job, started);
    let mut scan = job.scan(&gpu)?;
    let folder = if is_done {
        tell!("{} is finished already", out.display());
        None
    } else {
        announce(&options, &job, &gpu, &time);
        Some(WorkFolder::prepare(out, &job, &mut scan)?)
    };
    if options.part.is_some() {
        drop(scan);
        let steps = folder.map_or(Ok(0), |folder| learn(&options, &job, &gpu, &folder, &time, 0.0))?;
        let summary = json!({ "out": out, "steps": steps, "finished": is_done, "seconds": time.elapsed() });
        let text = "This part is done. Once all are, the same command without --part joins them.";
        return Ok(print(if options.output.json { summary.to_string() } else { text.to_owned() })?);
    }

    let mut exam = Exam::new(&job, &mut scan)?;
    drop(scan);
    let mut steps = 0;
    if let Some(folder) = folder {
        let has_time = time.seconds.is_some() && !time.is_over();
        let writing = if has_time { Learnt::new(&folder)?.seconds_to_write(out)? } else { 0.0 };
        steps = learn(&options, &job, &gpu, &folder, &time, writing + exam.seconds)?;
        write_levels(folder, &output, &fingerprint.made_from, page.is_some(), cameras.viewpoints.eye_height())?;
    }

    tell!("measuring the result");
    let mut result = Finished::open(&gpu, &job, &output, to_result)?;
    let after = exam.hold_to_quality(&mut result.renderer, &output)?;
    if let Some(page) = page {
        page.write(out, to_result, Some(&cameras.viewpoints))?;
    }
    let summary = result.summary(plan.clock(steps, 0.0), out);
    let report = exam.report(&job, &mut result.renderer, after)?;
    Summary { seconds: time.elapsed(), ..summary }.with_report(report, exam.views()).print(options.output.json)
}
