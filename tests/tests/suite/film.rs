//! What the device makes of frames and photographs, in both forms of the shaders, against the host's own sums.

use nexsplat_engine::{
    Frame, Renderer,
    internal::{Display, Film, FrameRequest, Layer, Shot, Tracer},
};
use nexsplat_scenes::{Camera, Scene, cameras::sampling::Sampling};
use nexsplat_tests::{
    device::{settings, with_gpu},
    fixture,
    scenes::{BACKGROUND, cloud, outside},
    training::Training,
};
use nexsplat_trainer::recipe::Task;

const FORMS: [&str; 2] = ["", "as-gpu"];

fn depth_range(frame: &Frame) -> [f32; 2] {
    let hit = frame.depth.iter().filter(|&&depth| depth > 0.0);
    hit.fold([f32::MAX, 0.0], |[near, far], &depth| [near.min(depth), far.max(depth)])
}

fn expected(frame: &Frame, layer: Layer, pixel: usize) -> [f32; 3] {
    let [low, high] = layer.range(depth_range(frame));
    let [r, g, b, alpha] = frame.colour[pixel];
    let value = match layer {
        Layer::Colour | Layer::Levels => return [r, g, b],
        Layer::Depth if frame.depth[pixel] == 0.0 => return [0.0; 3],
        Layer::Depth => frame.depth[pixel].ln(),
        Layer::Alpha => alpha,
        Layer::Overdraw => frame.overdraw[pixel] as f32,
        Layer::Candidates => frame.candidates[pixel] as f32,
    };
    layer.ramp((value - low) / (high - low))
}

#[test]
fn every_layer_is_resolved_and_summarised_as_the_host_would() {
    let scene = cloud(51, 400, 0, 0.02..0.2);
    let camera = outside(Camera::pinhole(45, 33, 60.0));
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("exponential", Tracer::Tiles, 16)).unwrap();
            let drawn = renderer.draw(&FrameRequest::new(&camera, BACKGROUND)).unwrap();
            let mut film = Film::new(gpu).unwrap();
            let frame = drawn.read(gpu).unwrap();
            let shot = Shot { layers: Layer::ALL.into(), ..Shot::new(FrameRequest::new(&camera, BACKGROUND)) };
            gpu.run(|commands| film.refine(commands, &mut renderer, &shot, &Sampling::new(1, false), 1.0)).unwrap();
            let mut display = Display::new(gpu).unwrap();
            for (layer, picture) in Layer::ALL.into_iter().zip(film.pictures()) {
                let shown = gpu.run(|commands| display.show(commands, picture).and(display.download(commands)));
                for (pixel, found) in shown.unwrap().picture().unwrap().pixels().enumerate() {
                    let expected = expected(&frame, layer, pixel).map(|value| 255.0 * value.clamp(0.0, 1.0));
                    let close = found.0.iter().zip(expected).all(|(&a, b)| (f32::from(a) - b).abs() <= 2.0);
                    assert!(close, "{layer:?}: {found:?} for {expected:?}");
                }
            }
            let summary = gpu.run(|commands| renderer.summarise(commands, &drawn)).unwrap().summary().unwrap();
            assert!(frame.mean_overdraw() > 1.0 && (summary.overdraw - frame.mean_overdraw()).abs() < 1e-9);
            assert!((summary.candidates - frame.mean_candidates()).abs() < 1e-9);
        });
    }
}

#[test]
fn a_photograph_becomes_the_target_that_its_scene_renders() {
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let psnr = Training::new(gpu, &scene, settings("exponential", Tracer::Tiles, 16), Task::Train).step(1);
            assert!((45.0..100.0).contains(&psnr), "{psnr}");
        });
    }
}

#[test]
fn both_forms_train_alike() {
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    for task in [Task::Train, Task::Refine] {
        let [cpu, gpu] = FORMS.map(|restrictions| {
            let mut scores = Vec::new();
            with_gpu(restrictions, |gpu| {
                let mut training = Training::new(gpu, &scene, settings("superlinear", Tracer::Tiles, 16), task);
                scores = (0..4).map(|_| training.step(0)).collect();
            });
            scores
        });
        assert!((cpu[3] - cpu[0]).abs() > 0.5, "{cpu:?}");
        assert!(cpu.iter().zip(&gpu).all(|(a, b)| (a - b).abs() < 0.05), "{cpu:?} {gpu:?}");
    }
}
