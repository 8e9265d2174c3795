//! How time and memory grow with the number of splats.

use crate::{
    process::{self, figure},
    targets::Targets,
    timing::milliseconds,
};
use anyhow::{Result, ensure};
use clap::Parser;
use nexsplat_cli::SceneArgs;
use nexsplat_engine::{Backend, Gpu, Renderer, Settings, internal::FrameRequest};
use nexsplat_scenes::{Scene, Transmittance, places::framing::Bounds};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const COUNTS: [usize; 2] = [350_000, 3_500_000];
/// The most by which time and memory may be multiplied between the two counts.
const GROWTH: f64 = 12.0;
/// Loading and building take the best of this many tries, since a single one is noisy.
const TRIES: usize = 3;

#[derive(clap::Args)]
pub struct Scale {
    #[command(flatten)]
    scene: SceneArgs,
}

#[derive(clap::Args)]
pub struct Case {
    file: PathBuf,
    task: String,
    #[arg(value_enum)]
    backend: Backend,
}

impl Scale {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let scene = self.scene.load()?.with_sh_degree(3)?;
        let folder = tempfile::tempdir()?;
        let files = COUNTS.map(|count| folder.path().join(format!("{count}.ply")));
        for (&count, file) in COUNTS.iter().zip(&files) {
            scene.tiled(count)?.save(file)?;
        }

        let run_case = |file: &Path, task: &str, backend: &str| process::run("scale-case", file, &[task, backend]);
        let gibibytes = |figures: &Value| figure(figures, "peak_bytes") / f64::from(1 << 30);
        for backend in ["tiles", "ray-query"] {
            let small = run_case(&files[0], "render", backend)?;
            let large = run_case(&files[1], "render", backend)?;
            targets.at_most("peak GiB", gibibytes(&large), 3.0);
            for key in ["load_ms", "build_ms", "peak_bytes"] {
                targets.at_most(&format!("growth of {key}"), figure(&large, key) / figure(&small, key), GROWTH);
            }
            targets.at_most("peak GiB", gibibytes(&run_case(&files[1], "refine", backend)?), 8.0);
        }
        Ok(())
    }
}

impl Case {
    pub fn run(self) -> Result<()> {
        process::report(if self.task == "render" { self.render()? } else { self.refine()? })
    }

    /// Building covers the upload and the structure: all that comes between loading and the first frame.
    fn render(&self) -> Result<Value> {
        let mut settings = Settings::default().with_transmittance(Transmittance::SUPERLINEAR);
        settings.backend = self.backend;
        let gpu = Gpu::open(None)?;
        let mut load_ms = f64::MAX;
        let mut build_ms = f64::MAX;
        let mut frame_ms = f64::MAX;
        for _ in 0..TRIES {
            let (scene, load) = milliseconds(|| Ok(Scene::load(&self.file)?.scene))?;
            let (mut renderer, upload) = milliseconds(|| Ok(Renderer::new(&gpu, &scene, settings)?))?;
            let ((), build) = milliseconds(|| Ok(renderer.build()?))?;
            let camera = Bounds::of_scene(&scene).orbit(1, 256, 256)[0];
            ensure!(renderer.render(&camera, [0.0; 3])?.mean_overdraw() > 0.0, "the frame is empty");
            let (_, frame) = milliseconds(|| Ok(renderer.draw(&FrameRequest::new(&camera, [0.0; 3]))?))?;
            load_ms = load_ms.min(load.round());
            build_ms = build_ms.min((upload + build).round());
            frame_ms = frame_ms.min(frame.round());
        }
        Ok(json!({ "load_ms": load_ms, "build_ms": build_ms, "frame_ms": frame_ms }))
    }

    fn refine(&self) -> Result<Value> {
        let backend = self.backend.to_string();
        let out = self.file.with_file_name("refined.ply");
        let words =
            ["trainer", "refine", "--c", "0.5", "--iterations", "3", "--backend", &backend, "--out"].map(Path::new);
        let command =
            nexsplat_trainer::commands::Command::try_parse_from(words.into_iter().chain([out.as_path(), &self.file]))?;
        let (_, time) = milliseconds(|| command.run())?;
        Ok(json!({ "seconds": (time / 1e3).round() }))
    }
}
