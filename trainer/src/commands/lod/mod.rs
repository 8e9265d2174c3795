//! `trainer refine --lod`, or one part of it.

mod output;
mod report;
mod time_limit;

use super::refine::{Refine, spare_oversized};
use crate::{
    levels::{CameraSampler, Crew, Input, LevelsJob, WorkFolder, header_of_result, train_groups},
    recipe::{Job, Plan, Task},
    step::OversizeLimit,
};
use anyhow::{Result, ensure};
use glam::DAffine3;
use indicatif::HumanDuration;
use nexsplat_cli::{Part, print, tell, warn};
use nexsplat_engine::{Gpu, Settings};
use nexsplat_scenes::{
    Look, Model, Scene, Transmittance,
    cameras::{
        path::CameraPath,
        views::{Cameras, View},
    },
    levels::{
        blocks::{Level, Opened},
        drafting::QuickLevels,
    },
    places::Kind,
};
use output::{Fingerprint, is_finished, output_folder, write_levels};
use report::LevelReport;
use serde_json::json;
use std::{
    path::Path,
    time::{Duration, Instant},
};
use time_limit::TimeLimit;

/// The share of the cameras that look down on the whole scan under `--for-web`, since visitors zoom out that far.
const OVERHEAD_ON_THE_WEB: f64 = 0.15;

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

/// The plan for the groups, and the value of `LevelsJob::highest_threshold`.
fn plan_for(options: &mut Refine, input: &Input) -> Result<(Plan, Option<f32>)> {
    if options.for_web {
        options.plan.render.model.transmittance = Some(Transmittance::EXPONENTIAL);
        // A rasteriser widens what is smaller than a pixel, so its pictures converge only very slowly.
        options.input.from_look.get_or_insert(input.sample.look().unwrap_or(Look::Traced));
    }
    options.fill_in_looks(&input.sample, false);
    let job = Job { task: Task::Levels, kind: Some(Kind::Place), reduces: false };
    let keys = Plan::new(job, &options.plan, None)?.recipe.levels;

    let render = &mut options.plan.render;
    let is_threshold_given = render.rays.alpha_min.is_some();
    let keys = keys.filter(|_| !render.model.is_given());
    if let Some(keys) = keys {
        render.model.transmittance = Some(Transmittance::new(Model::Blended, Some(keys.gamma[1]))?);
        render.rays.alpha_min.get_or_insert(keys.alpha_min[1]);
    }

    let mut plan = Plan::new(job, &options.plan, None)?;
    let oversize_limit = OversizeLimit::of(&input.sample);
    if !is_threshold_given {
        spare_oversized(&mut plan, oversize_limit, &input.sample, &input.largest);
    }
    let highest_threshold = keys.map(|keys| {
        let raised = oversize_limit.bearable_alpha_min(&input.sample, &input.largest, keys.alpha_min[0]);
        let may_rise = !is_threshold_given && raised > keys.alpha_min[1];
        if may_rise { raised } else { plan.settings.alpha_min }
    });

    plan.seconds = None;
    plan.iterations = None;
    plan.up = options.up.map(Into::into);
    if let Some(keys) = plan.recipe.levels.as_mut().filter(|_| options.for_web) {
        keys.block_splats = keys.block_splats.max(input.splats / QuickLevels::BLOCKS);
    }
    Ok((plan, highest_threshold))
}

/// The tour for the web page, if the cameras are a path, and the views that training keeps near.
fn given_cameras(options: &Refine) -> Result<(Option<CameraPath>, Vec<View>)> {
    Ok(match options.input.scene.cameras(options.input.cameras.as_deref())? {
        Some(Cameras::Path(path)) => (Some(path.clone()), Cameras::Path(path).into_views()),
        Some(Cameras::Views(views)) => (None, views),
        None => (None, options.input.scene.views(None)?.unwrap_or_default()),
    })
}

/// Drafts the levels, and trains the groups that this command's part still lacks. Returns the work and its steps.
fn learn_levels(
    options: &Refine,
    job: &LevelsJob,
    gpu: &Gpu,
    out: &Path,
    time: &TimeLimit,
) -> Result<(WorkFolder, u64)> {
    let viewpoints = &job.sampler.viewpoints;
    tell!(
        "learning levels of {} splats, seen as {}, on {}",
        job.input.splats,
        viewpoints.kind.with_article(),
        gpu.name()
    );
    if let Some(limit) = time.seconds
        && options.plan.seconds.is_none()
    {
        tell!("this takes up to {}; --seconds sets another time", HumanDuration(Duration::from_secs_f64(limit)));
    }
    let folder = WorkFolder::prepare(out, job, gpu)?;
    let Settings { transmittance, alpha_min, min_transmittance, .. } = folder.plan.settings;
    tell!("the model is {transmittance}, with --alpha-min {alpha_min} and --min-transmittance {min_transmittance}");

    let up = viewpoints.bounds.up;
    let crew = if !gpu.tuning().trainers_share_device {
        Crew::fixed(&folder, gpu, up, || options.plan.render.rays.open_device())?
    } else if options.plan.iterations.is_some() || time.is_over() {
        // A number of steps has to mean the same work in every run, so no clock may size the crops.
        Crew::fixed(&folder, gpu, up, || Ok(gpu.clone()))?
    } else {
        Crew::measured(&folder, gpu, up)?
    };
    let limits = time.for_training(options, &folder, out)?;
    let steps = train_groups(crew, &folder, options.part.unwrap_or(Part::WHOLE), &limits)?;
    Ok((folder, steps))
}

pub fn run(mut options: Refine) -> Result<()> {
    let started = Instant::now();
    let output = output_folder(&options)?;
    let out = &output.path;
    ensure!(options.for_web || !options.page.is_given(), "--title and --engine are for the page that --for-web writes");
    ensure!(
        !options.output.names_checkpoint(),
        "--lod takes no checkpoint\n  the same command goes on with the work in its folder"
    );
    let (tour, given) = given_cameras(&options)?;
    let page = if options.for_web { Some(options.page.page(options.input.scene.name(), tour)?) } else { None };

    let gpu = options.plan.render.rays.open_device()?;
    let input = open(&options)?;
    let (plan, highest_threshold) = plan_for(&mut options, &input)?;
    let original = options.original_settings(&input.sample);
    plan.settings.resolved(&gpu)?;
    let sampler = CameraSampler {
        viewpoints: options.input.kind.viewpoints(&input.overview(), options.up),
        given: given.iter().map(|view| view.camera).collect(),
        overhead_share: if options.for_web { OVERHEAD_ON_THE_WEB } else { 0.0 },
    };
    let job = LevelsJob { input: &input, sampler: &sampler, plan: &plan, highest_threshold, original };

    let header = header_of_result(input.blocks.header(), &plan);
    let to_result = if options.for_web { header.public_frame() } else { DAffine3::IDENTITY };
    let fingerprint = Fingerprint::new(&options, &job, header.origin());
    let is_done = is_finished(&options, &output, &header, &fingerprint)?;
    output.check(&header, page.as_ref())?;

    let time = TimeLimit::new(&options, &job, started);
    let is_whole = options.part.is_none();
    let steps = if is_done {
        tell!("{} is finished already", out.display());
        0
    } else {
        let (folder, steps) = learn_levels(&options, &job, &gpu, out, &time)?;
        if is_whole {
            write_levels(folder, &output, &fingerprint.made_from, page.is_some())?;
        }
        steps
    };

    if is_whole && let Some(page) = page {
        page.write(out, to_result, Some(&sampler.viewpoints))?;
    }
    let mut summary = json!({ "out": out, "steps": steps, "finished": is_whole || is_done });
    let text = if is_whole {
        tell!("measuring the result");
        let report = LevelReport::measure(&gpu, &job, &output.meta(), to_result, time.report_seconds())?;
        for (key, value) in report.json() {
            summary[key] = value;
        }
        report.text()
    } else {
        "This part is done. Once all are, the same command without --part joins them.".to_owned()
    };
    summary["seconds"] = time.elapsed().into();
    Ok(print(if options.output.json { summary.to_string() } else { text })?)
}
