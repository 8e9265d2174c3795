//! The shaders' gradients against central differences of the float64 reference.

use glam::{DVec2, DVec3};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{Buffer, DeviceFrame, FrameRequest, Gradients, Reduction, Tracer},
};
use nexsplat_scenes::{Camera, Model, Scene, Splat, cameras::lens::Projection};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    reference::{self, GROUPS, Parameters, Upstream},
    scenes::{BACKGROUND, ball, cloud, coloured, inside, models, outside},
};

/// The loss is the sum of each pixel's colour times this.
pub fn upstream(pixel: usize) -> [f32; 4] {
    [0.7, 1.3, 2.9, 0.0].map(|rate| (rate * pixel as f32).sin())
}

pub fn finite_differences(scene: &Scene, camera: &Camera, settings: &Settings) -> Vec<Parameters> {
    reference::finite_differences(
        scene,
        settings,
        Upstream { camera: *camera, background: BACKGROUND, weights: upstream },
    )
}

fn differentiate(
    renderer: &mut Renderer,
    camera: &Camera,
    upstream: &Buffer,
    hit_cost: f32,
    gradients: &Gradients,
) -> DeviceFrame {
    let frame = renderer.gpu().clone().run(|commands| {
        let frame = renderer.forward_recorded(commands, &FrameRequest::new(camera, BACKGROUND))?;
        renderer.backward(commands, &frame, upstream, hit_cost, gradients).map(|()| frame)
    });
    frame.unwrap()
}

pub fn shader_gradients(
    gpu: &Gpu,
    scene: &Scene,
    camera: &Camera,
    settings: Settings,
    upstream: fn(usize) -> [f32; 4],
    hit_cost: f32,
) -> Vec<Parameters> {
    let loss = Upstream { camera: *camera, background: BACKGROUND, weights: upstream };
    reference::device_gradients(&mut Renderer::new(gpu, scene, settings).unwrap(), loss, hit_cost).unwrap()
}

pub fn assert_agree(gpu: &Gpu, scene: &Scene, camera: &Camera, settings: Settings, expected: &[Parameters]) {
    let found = shader_gradients(gpu, scene, camera, settings, upstream, 0.0);
    for (name, range) in GROUPS {
        let values = |all: &[Parameters]| -> Vec<f64> {
            all.iter().flat_map(|splat| splat.0.iter().take(range.end).skip(range.start)).copied().collect()
        };
        let found = values(&found);
        let expected = values(expected);
        let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
        assert!(expected.is_empty() || largest > 1e-2, "no {name} has a gradient");
        for (i, (found, expected)) in found.iter().zip(&expected).enumerate() {
            assert!(
                (found - expected).abs() <= 1e-3 * expected.abs() + 1e-4 * largest,
                "{name} {i}: {found} for {expected} with {settings:?}"
            );
        }
    }
}

fn camera() -> Camera {
    Camera::pinhole(13, 11, 60.0)
}

#[test]
fn every_model_and_parameter_agrees_on_every_structure() {
    let scene = cloud(11, 20, 3, 0.2..0.6);
    let camera = outside(camera());
    with_gpu("", |gpu| {
        for model in models() {
            let mut base = settings(&model.to_string(), Tracer::Tiles, 8);
            // Low enough that some alphas are clamped.
            base.alpha_max = 0.8;
            let pixels = reference::render(&reference::parameters(&scene), &camera, &base, BACKGROUND);
            assert!(pixels.iter().any(|pixel| pixel.hits > 2 && !pixel.saturated));
            let saturates = matches!(model.model(), Model::Linear | Model::Quadratic)
                || ["blended 0.5", "power-law -2"].contains(&&*model.to_string());
            assert!(!saturates || pixels.iter().any(|pixel| pixel.hits > 2 && pixel.saturated), "{model}");

            let expected = finite_differences(&scene, &camera, &base);
            for tracer in TRACERS {
                let mut settings = settings(&model.to_string(), tracer, 8);
                settings.alpha_max = base.alpha_max;
                assert_agree(gpu, &scene, &camera, settings, &expected);
            }
        }
    });
}

#[test]
fn rays_that_outgrow_the_record_and_every_way_of_adding_agree() {
    let scene = cloud(12, 20, 1, 0.2..0.6);
    let camera = inside(Camera::pinhole(13, 19, 90.0));
    let expected = finite_differences(&scene, &camera, &settings("exponential", Tracer::Tiles, 8));
    // The padded image has 384 rays, so these records hold five hits of each, and none.
    for restrictions in
        ["record=7680", "record=1", "as-gpu", "as-gpu,no-float-atomics,record=7680,submission-rays=1,workgroups=1"]
    {
        with_gpu(restrictions, |gpu| {
            for tracer in [TRACERS[0], TRACERS[2], TRACERS[6]] {
                assert_agree(gpu, &scene, &camera, settings("exponential", tracer, 8), &expected);
            }
        });
    }
}

#[test]
fn pipelines_agree_on_a_gpu_without_ray_queries_that_reports_candidates_twice() {
    let scene = cloud(12, 20, 1, 0.2..0.6);
    let camera = inside(camera());
    let expected = finite_differences(&scene, &camera, &settings("superlinear", Tracer::Tiles, 3));
    with_gpu("as-gpu,no-ray-queries,report-twice", |gpu| {
        for &tracer in &TRACERS[5..] {
            assert_agree(gpu, &scene, &camera, settings("superlinear", tracer, 3), &expected);
        }
    });
}

#[test]
fn other_projections_and_sh_degrees_agree() {
    let mut fisheye = Camera::with_focal(13, 11, DVec2::splat(5.0));
    fisheye.projection = Projection::Fisheye;
    fisheye.distortion.radial[0] = 0.03;
    with_gpu("", |gpu| {
        for (camera, degree) in [(outside(Camera::orthographic(13, 11, 0.2)), 2), (inside(fisheye), 0)] {
            let scene = cloud(13, 16, degree, 0.2..0.6);
            let settings = settings("superlinear", Tracer::Tiles, 8);
            assert_agree(gpu, &scene, &camera, settings, &finite_differences(&scene, &camera, &settings));
        }
    });
}

#[test]
fn the_cost_of_hits_has_the_gradient_of_a_splats_area() {
    let splat = Splat { scale: [8.0, 12.0, 1.0], ..ball([0.3, 0.2, 9.0], 1.0, 0.4) };
    let camera = Camera::orthographic(100, 100, 1.0);
    with_gpu("", |gpu| {
        for power in [0.0, 0.5] {
            let mut settings = settings("linear", Tracer::Tiles, 8);
            settings.alpha_min_power = power as f32;
            let found =
                &shader_gradients(gpu, &coloured([(splat, [1.0; 3])]), &camera, settings, |_| [0.0; 4], 1.0)[0].0;
            // It is hit on an ellipse of area pi a b 2 ln(255 opacity^(1 - power)).
            let disc = std::f64::consts::PI * 8.0 * 12.0;
            let reach = 2.0 * (255.0 * 0.4_f64.powf(1.0 - power)).ln();
            let by_opacity = disc * 2.0 * (1.0 - power) / 0.4;
            for (found, expected) in
                [(found[3], by_opacity), (found[4], disc * reach / 8.0), (found[5], disc * reach / 12.0)]
            {
                assert!((found / expected - 1.0).abs() < 0.03, "{found} for {expected}");
            }
        }
    });
}

#[test]
fn the_gradient_by_each_models_own_parameter_agrees() {
    let scene = cloud(11, 20, 3, 0.2..0.6);
    let camera = outside(camera());
    with_gpu("", |gpu| {
        let upstream_buffer =
            gpu.buffer_with("upstream", &(0..camera.pixels()).map(upstream).collect::<Vec<_>>()).unwrap();
        for (model, value) in [
            ("quadratic", 0.5),
            ("blended", 0.4),
            ("vicini", 0.4),
            ("power-law", 2.0),
            ("power-law", 0.01),
            ("power-law", -2.0),
        ] {
            let at = |value: f64| settings(&format!("{model} {value}"), Tracer::Tiles, 8);
            let loss = |value| {
                let pixels = reference::render(&reference::parameters(&scene), &camera, &at(value), BACKGROUND);
                let weight = |pixel| DVec3::from_slice(&upstream(pixel).map(f64::from));
                pixels.iter().enumerate().map(|(index, pixel)| pixel.colour.dot(weight(index))).sum::<f64>()
            };
            let mut renderer = Renderer::new(gpu, &scene, at(value)).unwrap();
            let gradients = Gradients::new(gpu, renderer.scene().splats()).unwrap();
            let frame = differentiate(&mut renderer, &camera, &upstream_buffer, 0.0, &gradients);
            let sums = gpu.run(|commands| Reduction::new(gpu)?.sum(commands, frame.counts(), camera.pixels()));
            let found = f64::from(sums.unwrap().value().unwrap()[3]);
            let expected = (loss(value + 1e-6) - loss(value - 1e-6)) / 2e-6;
            assert!((found / expected - 1.0).abs() < 1e-3, "{model} {value}: {found} for {expected}");
        }
    });
}
