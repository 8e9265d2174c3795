//! Frames and training steps on both back ends, beside Mitsuba on the same scene and cameras.

use crate::{targets::Targets, timing::milliseconds};
use anyhow::{Context, Result, ensure};
use nexsplat_cli::load_views;
use nexsplat_engine::{Backend, Gpu, Renderer, Settings};
use nexsplat_scenes::{
    Camera, Scene, Transmittance,
    framing::{Bounds, quantile},
};
use nexsplat_trainer::{
    learner::{Learner, TrainingView},
    loss::Target,
    recipe::{Recipe, Task},
};
use std::{path::PathBuf, process::Command, time::Instant};

/// Each of our timings goes round the cameras for at least this long.
const SECONDS: f64 = 5.0;
/// Where Mitsuba ends its rays.
const MITSUBA_MIN_TRANSMITTANCE: f32 = 0.01;

#[derive(clap::Args)]
pub struct Speed {
    scene: PathBuf,
    /// A cameras.json whose cameras all have one size
    cameras: PathBuf,
    /// A Python that has Mitsuba
    #[arg(long, env = "NEXSPLAT_PYTHON")]
    python: PathBuf,
}

/// The median time of `work` on each view in turn, after a round of warming up. It prints where the time went.
fn median_ms(gpu: &Gpu, label: &str, views: usize, mut work: impl FnMut(usize) -> Result<()>) -> Result<f64> {
    (0..views).try_for_each(&mut work)?;
    gpu.take_profile();
    let (mut times, started) = (Vec::new(), Instant::now());
    while !times.len().is_multiple_of(views) || started.elapsed().as_secs_f64() < SECONDS {
        times.push(milliseconds(|| work(times.len() % views))?.1);
    }
    let passes: Vec<_> =
        gpu.take_profile().0.iter().map(|(pass, sum)| format!("{pass} {:.1}", sum / times.len() as f64)).collect();
    let median = quantile(&mut times, 0.5);
    println!("{label:24}{median:9.1} ms    {}", passes.join(", "));
    Ok(median)
}

fn frame_ms(gpu: &Gpu, scene: &Scene, cameras: &[Camera], settings: Settings) -> Result<f64> {
    let mut renderer = Renderer::new(gpu, scene, settings)?;
    let label = format!("{}, {}", settings.backend, settings.transmittance.model().name());
    median_ms(gpu, &label, cameras.len(), |view| Ok(renderer.forward(&cameras[view], [0.0; 3])?))
}

/// Forward pass, loss, backward pass, Adam and the structure's upkeep, towards the scene's exponential pictures.
fn step_ms(gpu: &Gpu, scene: &Scene, cameras: &[Camera], settings: Settings) -> Result<f64> {
    let mut original = Renderer::new(gpu, scene, Settings::default())?;
    let target = |camera| gpu.buffer_with("a target", &original.render(camera, [0.0; 3])?.colour);
    let targets: Vec<_> = cameras.iter().map(target).collect::<Result<_, _>>()?;
    let recipe = Recipe::load(Task::Refine, "default".as_ref())?;
    let mut learner = Learner::new(gpu, scene, settings, Bounds::of_scene(scene).radius as f32)?;
    median_ms(gpu, &format!("{}, step", settings.backend), cameras.len(), |view| {
        let (camera, image) = (cameras[view], &targets[view]);
        let view = TrainingView {
            camera,
            background: [0.0; 3],
            target: Target { image, size: [camera.width, camera.height], masked: false },
        };
        learner.step(&view, &recipe, 0.0).map(|_| ())
    })
}

impl Speed {
    pub fn run(self, targets: &mut Targets) -> Result<()> {
        let (scene, gpu) = (Scene::load(&self.scene)?.scene, Gpu::open(None)?);
        let cameras: Vec<_> = load_views(&self.cameras)?.iter().map(|view| view.camera).collect();
        println!(
            "{} splats, {} cameras of {}x{}, on {}",
            scene.splats().len(),
            cameras.len(),
            cameras[0].width,
            cameras[0].height,
            gpu.name()
        );
        let [mitsuba, mitsuba_step] = self.mitsuba(&scene)?;
        println!("{:24}{mitsuba:9.1} ms\n{:24}{mitsuba_step:9.1} ms", "Mitsuba", "Mitsuba, with backward");

        let mut figures = Vec::new();
        for backend in [Backend::Tiles, Backend::RayQuery] {
            let mut exponential = Settings::default();
            exponential.backend = backend;
            let quadratic = exponential.with_transmittance(Transmittance::SUPERLINEAR);
            exponential.min_transmittance = MITSUBA_MIN_TRANSMITTANCE;
            let [exponential, frame] =
                [exponential, quadratic].map(|settings| frame_ms(&gpu, &scene, &cameras, settings));
            figures.push([exponential?, frame?, step_ms(&gpu, &scene, &cameras, quadratic)?]);
        }
        let [tiles, queries] = [figures[0], figures[1]];
        println!("\nMitsuba traces {:.0} rays a second.", 1e3 * cameras[0].pixels() as f64 / mitsuba);
        println!("Exponential ray queries trace {:.2} times as many.", mitsuba / queries[0]);
        targets.at_least("tiles, quadratic, times Mitsuba's rays a second", mitsuba / tiles[1], 15.0);
        targets.at_least("tiles, exponential, times Mitsuba's rays a second", mitsuba / tiles[0], 7.0);
        targets.at_least("ray queries, quadratic, times Mitsuba's rays a second", mitsuba / queries[1], 1.5);
        targets.at_most("tiles, a step in frames", tiles[2] / tiles[1], 3.0);
        targets.at_most("ray queries, a step in frames", queries[2] / queries[1], 3.0);
        Ok(())
    }

    /// Milliseconds of its forward pass, and of forward and backward together.
    fn mitsuba(&self, scene: &Scene) -> Result<[f64; 2]> {
        let folder = tempfile::tempdir()?;
        let file = folder.path().join("scene.ply");
        scene.save(&file)?;
        let mut command = Command::new(&self.python);
        let output =
            command.arg("-c").arg(include_str!("../mitsuba_peer.py")).arg(&file).arg(&self.cameras).output()?;
        ensure!(output.status.success(), "Mitsuba failed: {}", String::from_utf8_lossy(&output.stderr));
        let report: serde_json::Value = serde_json::from_slice(&output.stdout)?;
        let figure = |key: &str| report[key].as_f64().with_context(|| format!("Mitsuba reported no {key}"));
        Ok([figure("forward_ms")?, figure("forward_backward_ms")?])
    }
}
