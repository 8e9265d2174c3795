//! `nexsplat bench`: times every combination of back end, structure, k and model.

mod chart;
mod frames;
mod measure;
mod provenance;
mod record;
mod references;
mod report;
mod table;
mod trial;

use crate::temporal::TemporalArgs;
use anyhow::{Result, bail, ensure};
use measure::Limits;
use nexsplat_cli::{DetailArgs, KindArgs, ModelArgs, RayArgs, SceneArgs, Subject, parse_size, print, tell};
use nexsplat_engine::{Backend, Error, Gpu, Renderer, Settings, Structure, internal::Tracer};
use nexsplat_scenes::{Camera, Scene, Transmittance, cameras::views::Cameras, files, levels::blocks::Opened};
use record::Record;
use report::Report;
use std::path::PathBuf;

/// The factor by which the default number of views along a path grows if the scene has levels of detail.
const CLOSER_WITH_LEVELS: usize = 10;

#[derive(clap::Args)]
pub struct Bench {
    #[command(flatten)]
    scene: SceneArgs,
    /// A cameras.json of the original 3DGS code, a dataset, or a camera path [default: around an object, or inside a place]
    #[arg(long, value_name = "PATH")]
    cameras: Option<PathBuf>,
    /// Views of the scene, or spread evenly along the path [default: 12 on a GPU, 3 on a CPU driver; ten times that along a path with levels of detail]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    views: Option<u32>,
    /// Their size [default: the path's, else 1920x1080 on a GPU and 96x72 on a CPU driver]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    #[command(flatten)]
    kind: KindArgs,
    /// Tile the scene to this many splats
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    splats: Option<u32>,
    /// Go round the cameras for at least this long with each setting, and up to ten times as long to get enough frames
    #[arg(long, value_name = "N", default_value_t = 0.5)]
    seconds: f64,
    /// Skip a structure if a few rays show that a frame would take longer than this [default: 2 on a GPU, 60 on a CPU driver]
    #[arg(long, value_name = "SECONDS")]
    frame_limit: Option<f64>,
    /// Also write bench.txt, bench.json, bench.csv and a chart, bench.svg, after each row
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Only these back ends [default: all that the device has]
    #[arg(long, value_name = "NAME,...", value_enum, value_delimiter = ',')]
    backend: Vec<Backend>,
    /// Only these structures and, unless --backend asks for them, no tiles [default: all]
    #[arg(long, value_name = "NAME,...", value_enum, value_delimiter = ',')]
    structure: Vec<Structure>,
    /// The sizes of the k-buffer
    #[arg(long, value_name = "K,...", value_delimiter = ',', default_value = "8,16,32")]
    k: Vec<u32>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    rays: RayArgs,
    #[command(flatten)]
    detail: DetailArgs,
    #[command(flatten)]
    temporal: TemporalArgs,
}

impl Bench {
    pub fn run(self) -> Result<()> {
        ensure!(self.seconds >= 0.0 && self.seconds.is_finite(), "--seconds must be finite and not negative");
        ensure!(self.frame_limit.is_none_or(|limit| limit > 0.0), "--frame-limit must be above 0");
        let motion = self.temporal.motion(false)?;
        let mut subject = self.scene.load_subject()?;
        let gpu = self.rays.open_device()?;
        let cameras = self.cameras(&subject, &gpu)?;
        let sweep = self.sweep(&subject, &gpu)?;
        if let Some(folder) = &self.out {
            files::create_folder(folder)?;
            files::check_writable(&folder.join("bench.json"))?;
        }
        if let Some(count) = self.splats {
            ensure!(matches!(subject, Subject::Flat(..)), "--splats tiles one scene, not a world");
            ensure!(!subject.has_levels(), "--splats tiles one level\n  choose it with --level");
            subject = Subject::of_scene(Opened::of_scene(subject.overview().tiled(count as usize)?), None);
        }

        let report = Report::new(&gpu, self.scene.name(), subject.stage().splats(), &cameras, &sweep[0][0], motion);
        let mut record = Record::new(report, self.out.clone());
        self.measure_sweep(gpu, &subject, &sweep, &cameras, &mut record);
        let report = record.finish()?;
        print(if self.json { serde_json::to_string(report)? } else { report.to_string() })?;
        record.save()
    }

    /// Measures each group of settings. A group that fails is noted as skipped, and the others still run.
    fn measure_sweep(
        &self,
        gpu: Gpu,
        subject: &Subject,
        sweep: &[Vec<Settings>],
        cameras: &[Camera],
        record: &mut Record,
    ) {
        let mut gpu = Some(gpu);
        for group in sweep {
            let what = report::index_name(&group[0]);
            tell!("measuring {what}");
            let opened = match gpu.take() {
                Some(gpu) => Ok(gpu),
                None => self.rays.open_device(),
            };
            let measured = match opened {
                Ok(opened) => self.measure(gpu.insert(opened), subject, group, cameras, record),
                Err(error) => Err(error.into()),
            };
            if let Err(error) = measured {
                if matches!(error.downcast_ref(), Some(Error::Driver(_))) {
                    // The device may be lost, so the next group opens it again.
                    gpu = None;
                }
                record.skip(what, &error);
            }
        }
    }

    fn measure(
        &self,
        gpu: &Gpu,
        subject: &Subject,
        group: &[Settings],
        cameras: &[Camera],
        record: &mut Record,
    ) -> Result<()> {
        // Builds the structure's pipelines, so that compiling them is not counted in its build time.
        Renderer::new(gpu, &subject.overview().tiled(1)?, group[0])?.build()?;
        let mut renderer = self.detail.renderer(gpu, subject, group[0])?;
        let limits = Limits {
            seconds: self.seconds,
            frames: gpu.tuning().bench_frames,
            frame_seconds: self.frame_limit.unwrap_or(gpu.tuning().bench_frame_seconds),
        };
        measure::group(&mut renderer, group, cameras, self.temporal.motion(false)?, limits, record)
    }

    fn cameras(&self, subject: &Subject, gpu: &Gpu) -> Result<Vec<Camera>> {
        let count = self.views.unwrap_or(gpu.tuning().bench_views) as usize;
        let generated = self.size.is_some() || self.views.is_some();
        let views = match self.scene.cameras(self.cameras.as_deref())? {
            Some(Cameras::Path(path)) => {
                // Levels change little from one frame to the next, and much between views that are far apart.
                let count =
                    if subject.has_levels() && self.views.is_none() { CLOSER_WITH_LEVELS * count } else { count };
                let count = count.min(path.frames());
                let size = self.size.unwrap_or([path.width, path.height]);
                let pose = |view: usize| path.pose(path.seconds() * view as f64 / (count - 1).max(1) as f64);
                return Ok((0..count).map(|view| pose(view).camera(size)).collect());
            }
            Some(_) if generated => {
                bail!("--size and --views are for generated views or a path, not for fixed cameras")
            }
            Some(Cameras::Views(views)) => Some(views),
            None if generated || self.kind.kind.is_some() => None,
            None => self.scene.views(None)?,
        };
        if let Some(views) = views {
            return Ok(views.iter().map(|view| view.camera).collect());
        }

        let size = self.size.unwrap_or(gpu.tuning().bench_size);
        let viewpoints = self.kind.viewpoints(subject.overview(), None);
        // Tiling shrinks the scene into many copies, which only cameras around it show all at once.
        Ok(if self.splats.is_some() { viewpoints.orbit(count, size) } else { viewpoints.tour(count, size) })
    }

    fn models(&self, scene: &Scene) -> Result<Vec<Transmittance>> {
        if self.model.is_given() {
            return Ok(vec![self.model.for_scene(scene)?]);
        }
        let mut models = vec![Transmittance::EXPONENTIAL, "linear".parse()?, Transmittance::SUPERLINEAR];
        if let Some(recorded) = scene.transmittance()
            && !models.contains(&recorded)
        {
            models.push(recorded);
        }
        Ok(models)
    }

    /// The settings to time, in groups that share a back end and a structure.
    fn sweep(&self, subject: &Subject, gpu: &Gpu) -> Result<Vec<Vec<Settings>>> {
        let scene = subject.header();
        let common = self.rays.over(Settings::for_scene(scene));
        let has_meshes = !subject.stage().meshes.is_empty();
        if has_meshes {
            common.for_any_ray(gpu, "a world with meshes", true)?;
        }
        let suits = |&backend: &Backend| match backend {
            Backend::Tiles => !has_meshes && self.structure.is_empty(),
            Backend::RayPipeline if has_meshes => false,
            _ => !common.look.is_raster(),
        };
        let mut backends = self.backend.clone();
        if backends.is_empty() {
            backends.extend(gpu.adapter().backends().into_iter().filter(suits));
        }
        if backends.is_empty() {
            // Resolving it names the cause.
            backends.push(Backend::RayQuery);
        }
        // A scene that is placed twice has no instance for each splat.
        let is_repeated = matches!(subject, Subject::Staged(..)) && subject.stage().splats() > subject.stored_splats();
        let all = if is_repeated { &[Structure::Boxes, Structure::Icosahedra] } else { Structure::ALL.as_slice() };
        ensure!(
            self.structure.iter().all(|structure| all.contains(structure)),
            "a world that places a scene twice has no instanced structures\n  use --structure boxes,icosahedra"
        );
        let structures = if self.structure.is_empty() { all } else { &self.structure };
        let models = self.models(scene)?;

        let mut groups = Vec::new();
        for backend in backends {
            let mut base = common;
            base.backend = backend;
            base.structure = self.structure.first().copied();
            let backend = base.resolved(gpu)?.backend;
            for &structure in structures {
                let mut group = Vec::new();
                for &model in &models {
                    for &k in &self.k {
                        let mut settings =
                            common.with_transmittance(model).with_tracer(Tracer::new(backend, structure));
                        settings.k = Some(k);
                        group.push(settings.resolved(gpu)?);
                    }
                }
                // Tiles are the same whatever the structure.
                if !groups.contains(&group) {
                    groups.push(group);
                }
            }
        }
        Ok(groups)
    }
}
