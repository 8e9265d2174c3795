//! Many small runs in one process, as the levels of a large scan need them.

use crate::targets::Targets;
use anyhow::Result;
use nexsplat_engine::{Gpu, Renderer, Settings};
use nexsplat_scenes::{Camera, Scene, Transmittance, framing::Bounds};
use nexsplat_trainer::{
    recipe::{Plan, Recipe, Task},
    run::train,
    step::Learner,
    views::Pictures,
};
use std::time::{Duration, Instant};

const RUNS: usize = 100;
const STEPS: u64 = 200;
const SPLATS: usize = 2000;
const SIDE: u32 = 96;

pub fn run(targets: &mut Targets) -> Result<()> {
    let (gpu, whole) = (Gpu::open(None)?, Scene::demo());
    let scene = whole.thinned(SPLATS);
    let (bounds, settings) =
        (Bounds::of_scene(&scene), Settings::default().with_transmittance(Transmittance::SUPERLINEAR));
    let mut plan = Plan::of_recipe(Task::Refine, Recipe::load(Task::Refine, "default".as_ref())?, settings);
    (plan.iterations, plan.seconds) = (Some(STEPS), None);
    let cameras: Vec<Camera> = (0..32).map(|view| bounds.camera(SIDE, SIDE, view.into(), 0.3)).collect();
    let mut original = Renderer::new(&gpu, &scene, Settings::default())?;
    let mut pictures = Pictures::take(&mut original, cameras.into_iter(), [0.0; 3])?;

    let (started, mut in_steps) = (Instant::now(), Duration::ZERO);
    let mut learner = Learner::new(Renderer::new(&gpu, &scene, settings)?, 1.0)?;
    for _ in 0..RUNS {
        let (_, clock) = train(&mut learner, &scene, bounds.radius as f32, &mut pictures, &plan)?;
        in_steps += Duration::from_secs_f64(clock.seconds);
    }
    println!("{:.2} s a run", started.elapsed().as_secs_f64() / RUNS as f64);
    targets.at_least("per cent of the time in steps", 100.0 * in_steps.div_duration_f64(started.elapsed()), 90.0);
    Ok(())
}
