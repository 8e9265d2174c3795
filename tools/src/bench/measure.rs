//! Timing frames, builds and refits.

use super::report::Row;
use nexsplat_engine::{Renderer, Result, Settings, internal::Profile};
use nexsplat_scenes::{Camera, framing::quantile};
use std::time::Instant;

const BLACK: [f32; 3] = [0.0; 3];

fn milliseconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work().map(|()| 1e3 * started.elapsed().as_secs_f64())
}

/// Measures settings that share a back end and a structure.
pub fn group(renderer: &mut Renderer, group: &[Settings], cameras: &[Camera], seconds: f64) -> Result<Vec<Row>> {
    let has_structure = group[0].structure.is_some();
    let build_ms = if has_structure { milliseconds(|| renderer.build())? } else { 0.0 };
    let mut rows: Vec<_> =
        group.iter().map(|&settings| frames(renderer, settings, cameras, seconds)).collect::<Result<_>>()?;
    // A structure that can be refitted is not compacted, so it is another one. If it does not fit, there is no figure.
    let refit = |renderer: &mut Renderer| {
        renderer.splats_moved()?;
        renderer.build()?;
        milliseconds(|| renderer.splats_moved())
    };
    let refit_ms = if has_structure { refit(renderer).ok() } else { None };
    rows.iter_mut().for_each(|row| (row.build_ms, row.refit_ms) = (build_ms, refit_ms));
    Ok(rows)
}

fn frames(renderer: &mut Renderer, settings: Settings, cameras: &[Camera], seconds: f64) -> Result<Row> {
    let gpu = renderer.gpu().clone();
    renderer.set_settings(settings)?;
    // The warm-up compiles the pipelines and grows the buffers.
    renderer.forward(&cameras[0], BLACK)?;

    let (mut wall, mut device, mut passes) = (Vec::new(), Vec::new(), Profile::default());
    let (mut overdraw, mut candidates, started) = (0.0, 0.0, Instant::now());
    while wall.is_empty() || started.elapsed().as_secs_f64() < seconds {
        for camera in cameras {
            gpu.take_profile();
            wall.push(milliseconds(|| renderer.forward(camera, BLACK))?);
            let profile = gpu.take_profile();
            device.push(profile.total());
            profile.0.into_iter().for_each(|(pass, time)| passes.add(pass, time));
            if wall.len() <= cameras.len() {
                let frame = renderer.read_frame(camera)?;
                overdraw += frame.mean_overdraw() / cameras.len() as f64;
                candidates += frame.mean_candidates() / cameras.len() as f64;
            }
        }
    }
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
        passes_ms: passes.0.into_iter().map(|(pass, time)| (pass, time / wall.len() as f64)).collect(),
    })
}
