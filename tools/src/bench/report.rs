//! The results of a benchmark, as JSON and CSV.

use super::{provenance::Provenance, references::differs};
use nexsplat_cli::inert_cell;
use nexsplat_engine::{Backend, Gpu, Settings, internal::Motion};
use nexsplat_scenes::Camera;
use serde::Serialize;
use serde_json::Value;
use std::{collections::BTreeMap, io};

/// Each is a key of the row or else of the report. New ones go last, since scripts may count columns.
const CSV_COLUMNS: &str = "scene device driver \
    backend structure k model parameter frames frame_ms frame_ms_p10 frame_ms_p90 device_ms \
    rays_per_second overdraw candidates build_ms refit_ms structure_bytes memory_bytes \
    resident_splats update_ms update_ms_max update_structure_ms update_splats reading_ms slowest_ms \
    psnr reference splats cameras width height look alpha_min alpha_max min_transmittance max_hits \
    version system date command finished temporal rays alpha_min_power";

#[derive(Serialize)]
pub struct Row {
    #[serde(skip)]
    pub settings: Settings,
    pub backend: String,
    pub structure: Option<String>,
    pub k: Option<u32>,
    pub model: &'static str,
    pub parameter: Option<f64>,
    pub frames: usize,
    /// The median time of a frame by the host's clock, which includes the waits between submissions.
    pub frame_ms: f64,
    pub frame_ms_p10: f64,
    pub frame_ms_p90: f64,
    /// The median time of a frame by the device's timestamps.
    pub device_ms: f64,
    /// From the reference row, which itself has none.
    pub psnr: Option<f64>,
    pub reference: bool,
    pub rays_per_second: f64,
    pub overdraw: f64,
    pub candidates: f64,
    pub build_ms: f64,
    pub refit_ms: Option<f64>,
    pub structure_bytes: u64,
    pub memory_bytes: u64,
    pub resident_splats: usize,
    #[serde(flatten)]
    pub updates: Updates,
    pub passes_ms: BTreeMap<&'static str, f64>,
}

/// The changes of levels from one camera to the next. Figures are means, except `update_ms_max` and the slowest frames.
#[derive(Serialize)]
pub struct Updates {
    /// The time for choosing levels, copying them to the device and updating the structure.
    pub update_ms: f64,
    pub update_ms_max: f64,
    pub update_structure_ms: f64,
    pub update_splats: f64,
    /// The time for reading and decoding files, which the viewer does on other threads.
    pub reading_ms: f64,
    /// The slowest of all timed frames, with its change of levels.
    pub slowest_ms: f64,
    pub slowest_frames: Vec<SlowFrame>,
}

#[derive(Serialize)]
pub struct SlowFrame {
    pub camera: usize,
    pub ms: f64,
    pub update_ms: f64,
    pub trace_ms: f64,
}

#[derive(Serialize)]
pub struct Skipped {
    pub what: String,
    pub reason: String,
}

#[derive(Serialize)]
pub struct Fastest {
    model: &'static str,
    parameter: Option<f64>,
    pub flags: String,
    #[serde(skip)]
    pub label: String,
}

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub provenance: Provenance,
    pub device: String,
    pub driver: String,
    scene: String,
    splats: usize,
    resident_splats: usize,
    cameras: usize,
    /// The first camera's size, in pixels.
    width: u32,
    height: u32,
    /// Whether frames use the samples of earlier ones, and their new rays for each pixel.
    temporal: bool,
    rays: f64,
    /// Whether the run has tried all of its settings.
    pub finished: bool,
    pub results: Vec<Row>,
    pub fastest: Vec<Fastest>,
    pub skipped: Vec<Skipped>,
}

/// `tiles`, or the name of the structure. That follows the back end's name, unless ray queries traverse it.
pub fn index_name(settings: &Settings) -> String {
    match settings.structure {
        None => settings.backend.to_string(),
        Some(structure) if settings.backend == Backend::RayQuery => structure.to_string(),
        Some(structure) => format!("{} {structure}", settings.backend),
    }
}

impl Report {
    pub fn new(
        gpu: &Gpu,
        scene: String,
        splats: usize,
        cameras: &[Camera],
        settings: &Settings,
        motion: Option<Motion>,
    ) -> Self {
        let device = gpu.name().to_owned();
        let driver = gpu.adapter().driver.clone();
        let Camera { width, height, .. } = cameras[0];
        Self {
            provenance: Provenance::new(settings),
            device,
            driver,
            scene,
            splats,
            resident_splats: 0,
            cameras: cameras.len(),
            width,
            height,
            temporal: motion.is_some(),
            rays: motion.map_or(1.0, |motion| motion.rays),
            finished: false,
            results: Vec::new(),
            fastest: Vec::new(),
            skipped: Vec::new(),
        }
    }

    pub fn add(&mut self, row: Row) {
        self.resident_splats = self.resident_splats.max(row.resident_splats);
        self.results.push(row);
        self.choose_fastest();
    }

    /// Names the fastest settings for each model: the model changes the image, and so is not ours to choose.
    fn choose_fastest(&mut self) {
        self.fastest.clear();
        let mut rows: Vec<_> = self.results.iter().filter(|row| !differs(row.psnr)).collect();
        rows.sort_by(|a, b| a.frame_ms.total_cmp(&b.frame_ms));
        for Row { settings, backend, structure, k, model, parameter, .. } in rows {
            let label = settings.transmittance.to_string();
            if self.fastest.iter().all(|fastest| fastest.label != label) {
                let structure = structure.as_ref().map_or(String::new(), |name| format!(" --structure {name}"));
                let flags = format!("--backend {backend}{structure} --k {}", k.unwrap_or_default());
                self.fastest.push(Fastest { model, parameter: *parameter, flags, label });
            }
        }
    }

    pub fn workload(&self) -> String {
        let Self { scene, splats, cameras, width, height, rays, .. } = self;
        let moving = if self.temporal { format!(", moving, with {rays:.3} new rays a pixel") } else { String::new() };
        format!("{scene}: {splats} splats, {cameras} cameras of {width}x{height}{moving}")
    }

    pub fn write_csv(&self, file: impl io::Write) -> io::Result<()> {
        let report = serde_json::to_value(self)?;
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(CSV_COLUMNS.split_whitespace())?;
        for row in report["results"].as_array().into_iter().flatten() {
            let cell = |column| match row.get(column).unwrap_or(&report[column]) {
                Value::Null => String::new(),
                Value::String(text) => inert_cell(text),
                other => other.to_string(),
            };
            writer.write_record(CSV_COLUMNS.split_whitespace().map(cell))?;
        }
        writer.flush()
    }
}
