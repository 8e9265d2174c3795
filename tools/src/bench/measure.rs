//! Timing frames, builds and refits.

use super::{
    frames::Frames,
    record::Record,
    references::is_compared,
    report::{Row, SlowFrame, Updates},
    trial::{FEW_RAYS, check_frame_time, thinned},
};
use nexsplat_engine::{
    Error, Renderer, Result, Settings,
    internal::{Motion, Profile, Reach, Reduction},
};
use nexsplat_scenes::{Camera, pictures::picture::Picture, places::framing::quantile};
use std::time::Instant;

pub const BLACK: [f32; 3] = [0.0; 3];
/// How many of the slowest frames are reported.
const SLOWEST: usize = 3;
/// A row takes up to this many times its least seconds to get enough frames.
const PATIENCE: f64 = 10.0;
/// Timestamps make no difference to a frame of this many milliseconds.
const SLOW_FRAME_MS: f64 = 250.0;

/// How long frames are timed.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The least seconds and frames for each row.
    pub seconds: f64,
    pub frames: usize,
    /// A structure is skipped if one frame would take more seconds than this.
    pub frame_seconds: f64,
}

impl Limits {
    fn are_reached(self, frames: usize, seconds: f64) -> bool {
        let needed_seconds = if frames < self.frames { PATIENCE * self.seconds } else { self.seconds };
        frames > 0 && seconds >= needed_seconds
    }
}

pub fn milliseconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let started = Instant::now();
    let _kept_until_timed = work()?;
    Ok(1e3 * started.elapsed().as_secs_f64())
}

/// Measures settings that share a back end and a structure. After an error, `record` has the rows that were measured.
pub fn group(
    renderer: &mut Renderer,
    group: &[Settings],
    cameras: &[Camera],
    motion: Option<Motion>,
    limits: Limits,
    record: &mut Record,
) -> anyhow::Result<()> {
    let has_structure = group[0].structure.is_some();
    renderer.scene_mut().load_levels(&cameras[0], Reach::View)?;
    let build_ms = if has_structure { milliseconds(|| renderer.build())? } else { 0.0 };
    if has_structure {
        check_frame_time(renderer, &cameras[0], limits.frame_seconds)?;
    }
    for &settings in group {
        let (row, pictures) = row(renderer, settings, cameras, motion, limits)?;
        record.add(Row { build_ms, ..row }, pictures);
    }

    let can_refit = has_structure && renderer.scene().stage().is_none() && !renderer.scene().has_levels();
    if can_refit {
        match time_refit(renderer) {
            Ok(refit_ms) => record.add_refit(group.len(), refit_ms),
            Err(Error::OutOfMemory(_)) => {}
            Err(error) => return Err(error.into()),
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

impl Update {
    /// The milliseconds for which it holds up a frame of the viewer, which reads on other threads.
    fn delay(&self) -> f64 {
        self.copying + self.structure
    }
}

/// One camera's change of levels, and the frame after it.
struct TimedFrame {
    camera: usize,
    /// `None` for the first of several cameras, to which no walk leads.
    update: Option<Update>,
    trace_ms: f64,
}

impl TimedFrame {
    fn new(camera: usize, cameras: usize, update: Update, trace_ms: f64) -> Self {
        let is_counted = camera > 0 || cameras == 1;
        Self { camera, update: is_counted.then_some(update), trace_ms }
    }
}

fn update(renderer: &mut Renderer, camera: &Camera) -> Result<Update> {
    let before = renderer.scene().residency();
    let loading = milliseconds(|| renderer.scene_mut().load_levels(camera, Reach::View))?;
    let structure = milliseconds(|| renderer.build())?;
    let after = renderer.scene().residency();
    let reading = after.reading_ms - before.reading_ms;
    Ok(Update { reading, copying: loading - reading, structure, splats: (after.arrived - before.arrived) as f64 })
}

/// Sums up the changes of levels, and finds the slowest frames.
fn updates(timed: &[TimedFrame]) -> Updates {
    let changes: Vec<_> = timed.iter().filter_map(|frame| frame.update).collect();
    let mean = |part: fn(&Update) -> f64| changes.iter().map(part).sum::<f64>() / changes.len() as f64;

    let mut slowest_frames = Vec::new();
    for &TimedFrame { camera, update, trace_ms } in timed {
        let update_ms = update.as_ref().map_or(0.0, Update::delay);
        slowest_frames.push(SlowFrame { camera, ms: update_ms + trace_ms, update_ms, trace_ms });
    }
    slowest_frames.sort_by(|a, b| b.ms.total_cmp(&a.ms));
    slowest_frames.truncate(SLOWEST);
    Updates {
        update_ms: mean(Update::delay),
        update_ms_max: changes.iter().map(Update::delay).fold(0.0, f64::max),
        update_structure_ms: mean(|update| update.structure),
        update_splats: mean(|update| update.splats),
        reading_ms: mean(|update| update.reading),
        slowest_ms: slowest_frames[0].ms,
        slowest_frames,
    }
}

#[derive(Default)]
struct Profiled {
    /// The mean number of rays in a frame.
    rays: f64,
    overdraw: f64,
    candidates: f64,
    /// The device's milliseconds for each camera.
    device: Vec<f64>,
    /// The device's milliseconds for each pass, summed over all cameras.
    passes: Profile,
    /// The pictures of the cameras that are compared with the reference row.
    pictures: Vec<Picture>,
    /// The same frames by the host's clock.
    timed: Vec<TimedFrame>,
}

/// Goes round the cameras once, timing each pass. This is a round of its own, because the timestamps would
/// slow the frames that the host's clock times.
fn profile(renderer: &mut Renderer, frames: &mut Frames, cameras: &[Camera]) -> Result<Profiled> {
    let gpu = renderer.gpu().clone();
    let mut sum = Reduction::new(&gpu)?;
    let mut result = Profiled::default();
    gpu.set_profiling(true);
    for (index, camera) in cameras.iter().enumerate() {
        let update = update(renderer, camera)?;
        let started = Instant::now();
        let frame = frames.draw(renderer, camera)?;
        let trace_ms = 1e3 * started.elapsed().as_secs_f64();
        result.timed.push(TimedFrame::new(index, cameras.len(), update, trace_ms));
        let profile = gpu.take_profile();
        result.device.push(profile.total());
        for (pass, time) in profile.0 {
            result.passes.add(pass, time);
        }

        let rays = frame.camera().pixels();
        result.rays += rays as f64 / cameras.len() as f64;
        let counts = gpu.run(|commands| sum.sum(commands, frame.counts(), rays))?.value()?;
        let [_, hits, tests, _] = counts.map(|sum| f64::from(sum) / (rays * cameras.len()) as f64);
        result.overdraw += hits;
        result.candidates += tests;
        if is_compared(index, cameras.len()) {
            result.pictures.push(frames.picture(&gpu, &frame)?);
        }
    }
    gpu.set_profiling(false);
    Ok(result)
}

/// Measures one row, and returns it with its pictures.
fn row(
    renderer: &mut Renderer,
    settings: Settings,
    cameras: &[Camera],
    motion: Option<Motion>,
    limits: Limits,
) -> Result<(Row, Vec<Picture>)> {
    let gpu = renderer.gpu().clone();
    renderer.set_settings(settings)?;
    // Tiles grow their lists from view to view and levels fill their caches, but a plain structure only needs its
    // pipelines compiled.
    let is_steady = settings.structure.is_some() && !renderer.scene().has_levels();
    let mut frames = Frames::new(&gpu, motion)?;
    update(renderer, &cameras[0])?;
    if let Some(motion) = motion {
        // A moving picture takes its whole time only once it has all its earlier frames.
        for _ in 0..motion.memory() {
            frames.draw(renderer, &cameras[0])?;
        }
    } else {
        frames.draw(renderer, &if is_steady { thinned(&cameras[0], FEW_RAYS) } else { cameras[0] })?;
    }

    let mut started = Instant::now();
    let Profiled { rays, overdraw, candidates, mut device, passes, pictures, mut timed } =
        profile(renderer, &mut frames, cameras)?;
    // Slow rows take most of a run's time, so their profiled round also serves as the first timed one.
    let is_slow = timed.iter().all(|frame| frame.trace_ms > SLOW_FRAME_MS);
    if !(is_steady && is_slow) {
        timed.clear();
        started = Instant::now();
    }
    while !limits.are_reached(timed.len(), started.elapsed().as_secs_f64()) {
        for (index, camera) in cameras.iter().enumerate() {
            let update = update(renderer, camera)?;
            let trace_ms = milliseconds(|| frames.draw(renderer, camera))?;
            timed.push(TimedFrame::new(index, cameras.len(), update, trace_ms));
        }
    }

    let mut wall: Vec<_> = timed.iter().map(|frame| frame.trace_ms).collect();
    let frame_ms = quantile(&mut wall, 0.5);
    let row = Row {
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
        psnr: None,
        reference: false,
        rays_per_second: 1e3 * rays / frame_ms,
        overdraw,
        candidates,
        build_ms: 0.0,
        refit_ms: None,
        structure_bytes: renderer.index_bytes(),
        memory_bytes: gpu.memory_used(),
        resident_splats: renderer.scene().residency().most,
        updates: updates(&timed),
        passes_ms: passes.0.into_iter().map(|(pass, time)| (pass, time / cameras.len() as f64)).collect(),
    };
    Ok((row, pictures))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_goes_on_until_it_has_enough_frames_or_has_taken_ten_times_its_seconds() {
        let limits = Limits { seconds: 0.5, frames: 60, frame_seconds: 2.0 };
        assert!(!limits.are_reached(600, 0.4) && limits.are_reached(60, 0.5));
        assert!(!limits.are_reached(48, 4.9) && limits.are_reached(12, 5.0));
    }
}
