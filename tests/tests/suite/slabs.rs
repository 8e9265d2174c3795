//! Skipping what cannot be seen changes no pixel and no gradient.

use crate::gradients::{assert_agree, finite_differences, shader_gradients, upstream};
use glam::DVec2;
use nexsplat_engine::{
    Renderer,
    internal::{FrameRequest, Gradients, Tracer},
};
use nexsplat_scenes::{Camera, Scene, Splat, cameras::lens::Projection};
use nexsplat_tests::{
    device::{References, TRACERS, assert_matches_reference, settings, with_gpu},
    scenes::{ball, cloud, coloured, inside, outside},
};

const FORMS: [&str; 2] = ["first-slab=100", "as-gpu,first-slab=100"];

#[test]
fn many_slabs_give_the_reference_image_through_every_lens() {
    let scene = cloud(21, 4000, 1, 0.01..0.15);
    let lens = |projection, focal| {
        let mut camera = Camera::with_focal(53, 27, DVec2::splat(focal));
        camera.projection = projection;
        camera
    };
    let pinhole = lens(Projection::Perspective, 40.0);
    let cameras = [
        outside(pinhole),
        inside(pinhole),
        inside(lens(Projection::Orthographic, 20.0)),
        inside(lens(Projection::Fisheye, 12.0)),
        inside(lens(Projection::Panorama, 8.6)),
    ];
    let mut references = References::default();
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("superlinear", Tracer::Tiles, 8)).unwrap();
            for camera in &cameras {
                references.assert_matches(&mut renderer, &scene, camera);
            }
            renderer.set_settings(settings("exponential", Tracer::Tiles, 8)).unwrap();
            for camera in &cameras[..2] {
                references.assert_matches(&mut renderer, &scene, camera);
            }
        });
    }
}

#[test]
fn ties_keep_the_scenes_order_across_chunks_and_slabs() {
    let shapes = cloud(22, 9, 0, 0.1..0.3);
    let copy = |i: usize| {
        (Splat { opacity: 0.05, ..shapes.splats()[i % 9] }, [0, 1, 2].map(|c| f32::from((i / 9 + i) % 3 == c)))
    };
    let scene = coloured((0..9 * 100).map(copy));
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("superlinear", Tracer::Tiles, 8)).unwrap();
            assert_matches_reference(&mut renderer, &scene, &outside(Camera::pinhole(53, 37, 55.0)));
            assert_eq!(renderer.scene().splats().download(gpu).unwrap(), scene);
        });
    }
}

#[test]
fn gradients_are_the_same_in_one_slab_and_in_many() {
    let scene = cloud(23, 3000, 0, 0.01..0.1);
    let camera = outside(Camera::pinhole(41, 29, 50.0));
    let [whole, cpu, gpu] = ["", FORMS[0], FORMS[1]].map(|restrictions| {
        let mut values = Vec::new();
        with_gpu(restrictions, |gpu| {
            let splats =
                shader_gradients(gpu, &scene, &camera, settings("superlinear", Tracer::Tiles, 8), upstream, 0.0);
            values = splats.into_iter().flat_map(|splat| splat.0).collect();
        });
        values
    });
    assert!(whole.iter().filter(|value| value.abs() > 0.01).count() > 1000);
    for (expected, found) in whole.iter().cycle().zip(cpu.iter().chain(&gpu)) {
        assert!((found - expected).abs() <= 1e-3 * expected.abs() + 1e-3, "{found} for {expected}");
    }
}

#[test]
fn gradients_hold_without_shuffles() {
    let scene = cloud(12, 20, 1, 0.2..0.6);
    let camera = inside(Camera::pinhole(13, 19, 90.0));
    let settings = settings("superlinear", Tracer::Tiles, 8);
    with_gpu("as-gpu,no-shuffles", |gpu| {
        assert_agree(gpu, &scene, &camera, settings, &finite_differences(&scene, &camera, &settings));
    });
}

/// Three opaque layers that fill the view, a cloud behind them, and another behind the camera.
fn wall_between_clouds() -> Scene {
    let wall = (0..3).map(|i| Splat { scale: [50.0, 50.0, 0.01], ..ball([0.0, 0.0, 1.0 + 0.1 * i as f32], 1.0, 0.9) });
    let shapes = cloud(24, 3000, 0, 0.02..0.1);
    let hidden = shapes.splats().iter().zip([9.0, -9.0].iter().cycle()).map(|(splat, shift)| {
        let [x, y, z] = splat.centre;
        Splat { centre: [x, y, z + shift], ..*splat }
    });
    coloured(wall.chain(hidden).map(|splat| (splat, [0.5; 3])))
}

#[test]
fn only_the_splats_that_rays_blend_get_gradients() {
    let scene = wall_between_clouds();
    let camera = Camera::pinhole(32, 32, 40.0);
    for (restrictions, tracer) in [(FORMS[0], Tracer::Tiles), (FORMS[1], Tracer::Tiles), ("as-gpu", TRACERS[2])] {
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("superlinear", tracer, 8)).unwrap();
            let gradients = Gradients::new(gpu, renderer.scene().splats()).unwrap();
            let upstream = gpu.buffer_with("upstream", &[[1.0_f32; 4]; 32 * 32]).unwrap();
            gpu.run(|commands| {
                let frame = renderer.forward_recorded(commands, &FrameRequest::new(&camera, [0.0; 3]))?;
                renderer.backward(commands, &frame, &upstream, 0.0, &gradients)
            })
            .unwrap();
            let mut seen = gpu.read::<u32>(&gradients.seen, 0, 3).unwrap();
            seen[1..].sort_unstable();
            assert_eq!(seen, [2, 0, 1], "the count, and then the first two layers");
        });
    }
}
