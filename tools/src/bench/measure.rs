//! Timing frames, builds and refits.

use super::report::{Row, SlowFrame, Updates};
use nexsplat_engine::{
    Error, Renderer, Result, Settings,
    internal::{FrameRequest, Profile, Reach, Reduction},
};
use nexsplat_scenes::{Camera, places::framing::quantile};
use std::time::Instant;

const BLACK: [f32; 3] = [0.0; 3];
/// How many of the slowest frames are reported.
const SLOWEST: usize = 3;

fn milliseconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let started = Instant::now();
    let _kept_until_timed = work()?;
    Ok(1e3 * started.elapsed().as_secs_f64())
}

/// Measures settings that share a back end and a structure. After an error, `rows` has those that were measured.
pub fn group(
    renderer: &mut Renderer,
    group: &[Settings],
    cameras: &[Camera],
    seconds: f64,
    rows: &mut Vec<Row>,
) -> Result<()> {
    let has_structure = group[0].structure.is_some();
    let first = rows.len();
    renderer.scene_mut().load_levels(&cameras[0], Reach::View)?;
    let build_ms = if has_structure { milliseconds(|| renderer.build())? } else { 0.0 };
    for &settings in group {
        rows.push(Row { build_ms, ..frames(renderer, settings, cameras, seconds)? });
    }

    let can_refit = has_structure && renderer.scene().stage().is_none() && !renderer.scene().has_levels();
    if can_refit {
        let refit_ms = match time_refit(renderer) {
            Ok(time) => Some(time),
            Err(Error::OutOfMemory(_)) => None,
            Err(error) => return Err(error),
        };
        for row in &mut rows[first..] {
            row.refit_ms = refit_ms;
        }
    }
    Ok(())
}

/// The milliseconds of one refit. A structure that can be refitted is not compacted, so another one is built first,
/// which may not fit in memory.
fn time_refit(renderer: &mut Renderer) -> Result<f64> {
    renderer.splats_moved()?;
    renderer.build()?;
    milliseconds(|| renderer.splats_moved())
}

/// The milliseconds that each stage of a change of levels has taken, and the splats that it has loaded.
#[derive(Clone, Copy)]
struct Update {
    reading: f64,
    copying: f64,
    structure: f64,
    splats: f64,
}

/// One camera's change of levels, and the frame after it.
struct TimedFrame {
    update: Update,
    trace_ms: f64,
}

fn update(renderer: &mut Renderer, camera: &Camera) -> Result<Update> {
    let before = renderer.scene().residency();
    let loading = milliseconds(|| renderer.scene_mut().load_levels(camera, Reach::View))?;
    let structure = milliseconds(|| renderer.build())?;
    let after = renderer.scene().residency();
    let reading = after.reading_ms - before.reading_ms;
    Ok(Update { reading, copying: loading - reading, structure, splats: (after.arrived - before.arrived) as f64 })
}

/// Sums up the changes of levels in one round of the cameras. The first camera follows no other, so it is left out.
fn updates(round: &[TimedFrame]) -> Updates {
    let first = usize::from(round.len() > 1);
    let round = &round[first..];
    let mean =
        |part: fn(&Update) -> f64| round.iter().map(|frame| part(&frame.update)).sum::<f64>() / round.len() as f64;

    let mut slowest_frames = Vec::new();
    for (camera, &TimedFrame { update, trace_ms }) in (first..).zip(round) {
        let update_ms = update.copying + update.structure;
        slowest_frames.push(SlowFrame { camera, ms: update_ms + trace_ms, update_ms, trace_ms });
    }
    let update_ms_max = slowest_frames.iter().map(|frame| frame.update_ms).fold(0.0, f64::max);
    slowest_frames.sort_by(|a, b| b.ms.total_cmp(&a.ms));
    slowest_frames.truncate(SLOWEST);
    Updates {
        update_ms: mean(|update| update.copying + update.structure),
        update_ms_max,
        update_structure_ms: mean(|update| update.structure),
        update_splats: mean(|update| update.splats),
        reading_ms: mean(|update| update.reading),
        slowest_ms: slowest_frames[0].ms,
        slowest_frames,
    }
}

#[derive(Default)]
struct Profiled {
    overdraw: f64,
    candidates: f64,
    /// The device's milliseconds for each camera.
    device: Vec<f64>,
    /// The device's milliseconds for each pass, summed over all cameras.
    passes: Profile,
}

/// Goes round the cameras once, timing each pass. This is a round of its own, because the timestamps would
/// slow the frames that the host's clock times.
fn profile(renderer: &mut Renderer, cameras: &[Camera]) -> Result<Profiled> {
    let gpu = renderer.gpu().clone();
    let mut sum = Reduction::new(&gpu)?;
    let mut result = Profiled::default();
    gpu.set_profiling(true);
    for camera in cameras {
        update(renderer, camera)?;
        let frame = gpu.run(|commands| {
            gpu.take_profile();
            renderer.forward(commands, &FrameRequest::new(camera, BLACK))
        })?;
        let profile = gpu.take_profile();
        result.device.push(profile.total());
        for (pass, time) in profile.0 {
            result.passes.add(pass, time);
        }

        let counts = gpu.run(|commands| sum.sum(commands, frame.counts(), camera.pixels()))?.value()?;
        let [_, hits, tests, _] = counts.map(|sum| f64::from(sum) / (camera.pixels() * cameras.len()) as f64);
        result.overdraw += hits;
        result.candidates += tests;
    }
    gpu.set_profiling(false);
    Ok(result)
}

fn frames(renderer: &mut Renderer, settings: Settings, cameras: &[Camera], seconds: f64) -> Result<Row> {
    let gpu = renderer.gpu().clone();
    renderer.set_settings(settings)?;
    // The warm-up compiles the pipelines, grows the buffers and sizes the submissions.
    update(renderer, &cameras[0])?;
    renderer.draw(&FrameRequest::new(&cameras[0], BLACK))?;
    let Profiled { overdraw, candidates, mut device, passes } = profile(renderer, cameras)?;

    let mut timed = Vec::new();
    let started = Instant::now();
    while timed.is_empty() || started.elapsed().as_secs_f64() < seconds {
        for camera in cameras {
            let update = update(renderer, camera)?;
            let trace_ms = milliseconds(|| renderer.draw(&FrameRequest::new(camera, BLACK)))?;
            timed.push(TimedFrame { update, trace_ms });
        }
    }

    let mut wall: Vec<_> = timed.iter().map(|frame| frame.trace_ms).collect();
    let pixels = cameras.iter().map(Camera::pixels).sum::<usize>() as f64 / cameras.len() as f64;
    let frame_ms = quantile(&mut wall, 0.5);
    Ok(Row {
        settings,
        backend: settings.backend.to_string(),
        structure: settings.structure.map(|structure| structure.to_string()),
        k: settings.k,
        model: settings.transmittance.model().name(),
        parameter: settings.transmittance.parameter(),
        frames: wall.len(),
        frame_ms,
        frame_ms_p10: quantile(&mut wall, 0.1),
        frame_ms_p90: quantile(&mut wall, 0.9),
        device_ms: quantile(&mut device, 0.5),
        rays_per_second: 1e3 * pixels / frame_ms,
        overdraw,
        candidates,
        build_ms: 0.0,
        refit_ms: None,
        structure_bytes: renderer.index_bytes(),
        memory_bytes: gpu.memory_used(),
        resident_splats: renderer.scene().residency().most,
        updates: updates(&timed[timed.len() - cameras.len()..]),
        passes_ms: passes.0.into_iter().map(|(pass, time)| (pass, time / cameras.len() as f64)).collect(),
    })
}
