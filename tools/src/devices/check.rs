//! `devices --check`: every back end and structure beside the reference, as a report.

use super::measure::{self, camera, cloud};
use anyhow::{Result, ensure};
use nexsplat_cli::print;
use nexsplat_engine::{Backend, Gpu, Renderer, Settings, internal::Tracer, reference};
use nexsplat_scenes::{Look, Transmittance};
use serde::Serialize;
use serde_json::json;
use std::env::consts::{ARCH, OS};

/// The lowest PSNR that passes. It allows for rounding, which may tip a hit over a threshold or swap two hits, but not
/// for a lost hit in every hundredth pixel.
const LEAST_DECIBELS: f64 = 45.0;
/// The greatest error of a gradient that passes, as a share of the gradient's length.
const MOST_GRADIENT_ERROR: f64 = 0.01;
/// The splats in the large scene: enough for several slabs of depth on any device.
const MANY_SPLATS: usize = 600_000;

#[derive(Serialize)]
struct Row {
    name: String,
    passed: bool,
    psnr: Option<f64>,
    gradient_error: Option<f64>,
    error: Option<String>,
}

impl Row {
    /// `measured` is the PSNR of the image and, if gradients were checked, their error.
    fn of(name: String, measured: Result<(f64, Option<f64>)>) -> Self {
        match measured {
            Ok((psnr, gradient_error)) => {
                let passed = psnr >= LEAST_DECIBELS && gradient_error.is_none_or(|error| error <= MOST_GRADIENT_ERROR);
                Self { name, passed, psnr: Some(psnr), gradient_error, error: None }
            }
            Err(error) => {
                Self { name, passed: false, psnr: None, gradient_error: None, error: Some(format!("{error:#}")) }
            }
        }
    }

    fn text(&self) -> String {
        let image = self.psnr.map_or(String::new(), |psnr| format!("image {psnr:5.1} dB"));
        let gradients = self.gradient_error.map_or(String::new(), |error| format!(", gradients off by {error:.0e}"));
        let verdict = if self.passed { "ok" } else { "FAILED" };
        let error = self.error.as_deref().unwrap_or_default();
        format!("{verdict:6} {:60} {image}{gradients}{error}", self.name)
    }
}

/// Passes on each row as soon as it is known, since a driver may crash on the next.
fn measure_all(gpu: &Gpu, mut add: impl FnMut(Row) -> Result<()>) -> Result<()> {
    let scene = cloud(1500, 0.06, 3)?;
    let few = cloud(16, 0.35, 3)?;
    let loss = measure::loss();
    let tracers = Tracer::all_on(gpu);
    let cases = [
        (Transmittance::EXPONENTIAL, Look::Traced),
        (Transmittance::SUPERLINEAR, Look::Traced),
        (Transmittance::EXPONENTIAL, Look::RasterAntialiased),
    ];
    for (model, look) in cases {
        let mut settings = Settings::default().with_transmittance(model);
        settings.look = look;
        let expected = reference::finite_differences(&few, &settings, loss);
        for &tracer in tracers.iter().filter(|&&tracer| tracer == Tracer::Tiles || !look.is_raster()) {
            let settings = settings.with_tracer(tracer);
            let measured = || {
                let psnr = measure::image(&mut Renderer::new(gpu, &scene, settings)?, &scene, camera(67, 45), 1)?;
                let found = reference::device_gradients(&mut Renderer::new(gpu, &few, settings)?, loss, 0.0)?;
                Ok((psnr, Some(measure::gradient_error(&found, &expected))))
            };
            let look = if look.is_raster() { format!(", {look}") } else { String::new() };
            add(Row::of(format!("{tracer}, {model}{look}"), measured()))?;
        }
    }

    let many = cloud(MANY_SPLATS, 0.003, 0)?;
    let mut settings = Settings::default();
    settings.backend = Backend::Tiles;
    let measured = || {
        let psnr = measure::image(&mut Renderer::new(gpu, &many, settings)?, &many, camera(16, 12), 31)?;
        Ok((psnr, None))
    };
    add(Row::of(format!("tiles, {MANY_SPLATS} splats"), measured()))?;
    for &tracer in tracers.iter().filter(|&&tracer| tracer != Tracer::Tiles) {
        let measured = || {
            let mut renderer = Renderer::new(gpu, &scene, settings.with_tracer(tracer))?;
            Ok((measure::listed_rays(&mut renderer, &scene, camera(32, 24))?, None))
        };
        add(Row::of(format!("{tracer}, rays of worlds and lists"), measured()))?;
    }
    Ok(())
}

pub fn run(device: Option<&str>, json: bool) -> Result<()> {
    let gpu = Gpu::open(device)?;
    let mut rows = Vec::new();
    let adapter = gpu.adapter();
    let program = format!("nexsplat {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"));
    let features = [
        (adapter.ray_queries, "ray queries"),
        (adapter.ray_pipelines, "ray-tracing pipelines"),
        (adapter.float_atomics, "float atomics"),
        (adapter.reconverges, "maximal reconvergence"),
    ];
    let features = features.map(|(has, name)| format!("{}{name}", if has { "" } else { "no " })).join(", ");
    let features = format!("{} MiB, subgroups of {}, {features}", adapter.memory >> 20, adapter.subgroup_size);

    let say = |line: String| if json { Ok(()) } else { print(line) };
    say(format!("{program}\n{}, {}\n{features}", adapter.name, adapter.driver))?;
    measure_all(&gpu, |row| {
        say(row.text())?;
        rows.push(row);
        Ok(())
    })?;

    let failed = rows.iter().filter(|row| !row.passed).count();
    let all = rows.len();
    if json {
        let device = &adapter.name;
        let driver = &adapter.driver;
        let passed = failed == 0;
        print(
            json!({ "program": program, "device": device, "driver": driver, "features": features, "checks": rows, "passed": passed }),
        )?;
    }
    ensure!(failed == 0, "{failed} of {all} checks failed on {}\n  please paste the report into a bug", adapter.name);
    Ok(say(format!("All {all} checks passed."))?)
}
