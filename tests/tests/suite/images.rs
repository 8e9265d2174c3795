//! Every back end and structure gives the image of the float64 reference.

use glam::DVec2;
use nexsplat_engine::{Backend, Renderer, Settings, Structure, internal::Tracer};
use nexsplat_scenes::{
    Camera, Look, Scene, Splat,
    cameras::lens::{Distortion, Projection},
};
use nexsplat_tests::{
    device::{References, TRACERS, assert_matches_reference, settings, with_gpu},
    scenes::{ball, cloud, coloured, inside, models, outside},
};
use proptest::{
    prelude::*,
    test_runner::{RngSeed, TestRunner},
};

/// No tile or block divides its sides.
fn pinhole() -> Camera {
    Camera::pinhole(53, 37, 55.0)
}

fn check(restrictions: &str, scene: &Scene, settings: impl IntoIterator<Item = Settings>, cameras: &[Camera]) {
    let mut references = References::default();
    with_gpu(restrictions, |gpu| {
        let mut renderer = Renderer::new(gpu, scene, Settings::default()).unwrap();
        for settings in settings {
            renderer.set_settings(settings).unwrap();
            for camera in cameras {
                references.assert_matches(&mut renderer, scene, camera);
            }
        }
    });
}

fn everywhere(model: &str) -> [Settings; 9] {
    TRACERS.map(|tracer| settings(model, tracer, 8))
}

#[test]
fn every_model_matches_on_every_structure_from_outside_and_inside() {
    let all = TRACERS.into_iter().flat_map(|tracer| models().map(move |model| settings(&model.to_string(), tracer, 8)));
    check("", &cloud(1, 500, 3, 0.02..0.3), all, &[outside(pinhole()), inside(pinhole())]);
}

#[test]
fn a_threshold_that_follows_opacity_matches_on_every_structure_and_in_the_raster_looks() {
    let scene = cloud(1, 500, 0, 0.02..0.3).with_each(|splat| splat.opacity = splat.opacity.powi(3));
    let following = |mut settings: Settings| {
        settings.alpha_min = 0.2;
        settings.alpha_min_power = 0.5;
        settings
    };
    assert!(scene.splats().iter().filter(|splat| (0.05..0.2).contains(&splat.opacity)).count() > 50);
    let rasters = [Look::Raster, Look::RasterAntialiased].map(|look| {
        let mut settings = settings("exponential", Tracer::Tiles, 8);
        settings.look = look;
        settings
    });
    let all = everywhere("exponential").into_iter().chain(rasters).map(following);
    check("", &scene, all, &[outside(pinhole()), inside(pinhole())]);
}

#[test]
fn k_changes_nothing() {
    let all =
        [1, 2, 5, 33].into_iter().flat_map(|k| [0, 1, 4, 6].map(|index| settings("vicini 0.5", TRACERS[index], k)));
    check("", &cloud(2, 500, 1, 0.02..0.3), all, &[outside(pinhole()), inside(pinhole())]);
}

#[test]
fn candidates_that_are_reported_twice_count_once() {
    let scene = cloud(2, 300, 1, 0.02..0.3);
    let camera = inside(pinhole());
    let mut references = References::default();
    for device in ["", "as-gpu,"] {
        let candidates = ["", "report-twice"].map(|twice| {
            let mut sum = 0;
            with_gpu(&format!("{device}{twice}"), |gpu| {
                for (tracer, k) in TRACERS[1..].iter().zip([1, 8, 8, 3, 3, 8, 8, 1]) {
                    let mut renderer = Renderer::new(gpu, &scene, settings("superlinear", *tracer, k)).unwrap();
                    sum += references.assert_matches(&mut renderer, &scene, &camera).candidates.iter().sum::<u32>();
                }
            });
            sum
        });
        assert!(2 * candidates[1] > 3 * candidates[0], "{candidates:?}");
    }
}

#[test]
fn the_paths_that_gpus_take_match_even_with_low_limits() {
    let all = [everywhere("superlinear"), everywhere("exponential")].concat();
    let large = Camera::pinhole(83, 61, 55.0);
    check(
        "as-gpu,workgroups=7,submission-rays=2000",
        &cloud(3, 5000, 2, 0.005..0.1),
        all,
        &[outside(large), inside(pinhole())],
    );
}

#[test]
fn orthographic_cameras_match() {
    let camera = Camera::orthographic(53, 37, 0.06);
    check("", &cloud(4, 500, 2, 0.02..0.3), everywhere("superlinear"), &[outside(camera), inside(camera)]);
}

#[test]
fn rays_follow_the_lens() {
    let mut distorted = pinhole();
    distorted.principal += DVec2::new(4.0, -3.0);
    distorted.distortion = Distortion {
        radial: [-0.12, 0.05, 0.01, 0.0],
        rational: [0.05, 0.0, 0.01],
        tangential: [0.01, -0.02],
        prism: [0.01, 0.0],
    };
    // It sees well behind itself.
    let mut fisheye = Camera::with_focal(53, 37, DVec2::splat(12.0));
    fisheye.projection = Projection::Fisheye;
    fisheye.distortion.radial = [0.02, -0.001, 0.0, 0.0];
    let cameras = [outside(distorted), inside(distorted), outside(fisheye), inside(fisheye)];
    check("", &cloud(5, 900, 0, 0.01..0.25), everywhere("exponential").into_iter().take(2), &cameras);
}

#[test]
fn panoramas_match_also_at_the_poles_and_the_seam() {
    let mut camera = Camera::with_focal(106, 53, DVec2::splat(53.0 / std::f64::consts::PI));
    camera.projection = Projection::Panorama;
    for restrictions in ["", "as-gpu"] {
        let all = everywhere("exponential").into_iter().take(2);
        check(restrictions, &cloud(9, 900, 0, 0.01..0.25), all, &[outside(camera), inside(camera)]);
    }
}

#[test]
fn splats_at_equal_depth_keep_their_order_in_the_scene() {
    let shapes = cloud(6, 12, 0, 0.2..0.5);
    let copy = |i: usize| {
        (Splat { opacity: 0.1, ..shapes.splats()[i % 12] }, [0, 1, 2].map(|c| f32::from((i / 12 + i) % 3 == c)))
    };
    let scene = coloured((0..12 * 20).map(copy));
    for restrictions in ["", "as-gpu"] {
        check(restrictions, &scene, everywhere("superlinear"), &[outside(pinhole()), inside(pinhole())]);
    }
}

#[test]
fn thresholds_are_options() {
    let strict = everywhere("exponential").map(|mut settings| {
        settings.alpha_min = 1e-4;
        settings.alpha_max = 0.3;
        settings.min_transmittance = 0.1;
        settings.max_hits = 19;
        settings
    });
    check("", &cloud(7, 500, 0, 0.02..0.3), strict, &[outside(pinhole())]);
}

#[test]
fn splats_that_fill_the_screen_or_surround_the_camera_are_drawn() {
    let needle = Splat { scale: [30.0, 0.02, 0.02], rotation: [0.9, 0.1, 0.3, 0.2], ..ball([0.0, 0.0, 1.0], 1.0, 0.9) };
    let scene = coloured([
        (ball([0.0, 0.0, 50.0], 12.0, 0.5), [1.0, 0.0, 0.0]),
        (ball([0.1, 0.0, 0.2], 3.0, 0.3), [0.0, 1.0, 0.0]),
        (ball([2.0, 0.0, -0.3], 1.0, 0.9), [0.0, 0.0, 1.0]),
        (needle, [1.0; 3]),
    ]);
    check("", &scene, everywhere("exponential"), &[pinhole()]);
}

#[test]
fn tile_lists_grow_and_drop_nothing() {
    let scene = cloud(8, 1500, 0, 0.05..0.3);
    with_gpu("", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, settings("exponential", Tracer::Tiles, 8)).unwrap();
        assert_matches_reference(&mut renderer, &scene, &outside(Camera::pinhole(9, 7, 120.0)));
        let small = renderer.index_bytes();
        assert_matches_reference(&mut renderer, &scene, &inside(Camera::pinhole(120, 90, 60.0)));
        assert!(renderer.index_bytes() > small + 100_000);
    });
}

#[test]
fn tiles_grow_when_their_lists_may_not() {
    let scene = cloud(8, 1500, 0, 0.01..0.08);
    let camera = outside(pinhole());
    let candidates = ["", "tile-entries=2000"].map(|restrictions| {
        let mut mean = 0.0;
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("exponential", Tracer::Tiles, 8)).unwrap();
            mean = assert_matches_reference(&mut renderer, &scene, &camera).mean_candidates();
        });
        mean
    });
    assert!(candidates[1] > 1.2 * candidates[0], "{candidates:?}");
}

#[test]
fn a_scene_without_splats_shows_the_background() {
    with_gpu("", |gpu| {
        for settings in everywhere("exponential") {
            let frame =
                Renderer::new(gpu, &coloured([]), settings).unwrap().render(&pinhole(), [0.1, 0.2, 0.3]).unwrap();
            assert!(frame.colour.iter().all(|&pixel| pixel == [0.1, 0.2, 0.3, 0.0]));
        }
    });
}

#[test]
fn a_refitted_or_rebuilt_structure_follows_its_splats() {
    let scenes = [cloud(9, 300, 0, 0.02..0.3), cloud(10, 300, 0, 0.02..0.3)];
    with_gpu("as-gpu", |gpu| {
        let sources = scenes.each_ref().map(|scene| Renderer::new(gpu, scene, Settings::default()).unwrap());
        for settings in &everywhere("superlinear")[1..] {
            let mut renderer = Renderer::new(gpu, &scenes[0], *settings).unwrap();
            // The first move replaces a compacted structure, and the others refit.
            for turn in [0, 1, 0, 1] {
                let from = sources[turn].scene().splats();
                let to = renderer.scene().splats();
                gpu.write(&to.rows, 0, &gpu.read::<u8>(&from.rows, 0, from.bytes() as usize).unwrap()).unwrap();
                renderer.splats_moved().unwrap();
                assert_matches_reference(&mut renderer, &scenes[turn], &inside(pinhole()));
            }
        }
    });
}

#[test]
fn a_structure_alone_takes_ray_queries_or_else_a_pipeline() {
    let choice = |restrictions| {
        let mut chosen = Settings::default();
        chosen.structure = Some(Structure::Icosahedra);
        with_gpu(restrictions, |gpu| chosen = chosen.resolved(gpu).unwrap());
        chosen.backend
    };
    assert_eq!([choice("as-gpu"), choice("as-gpu,no-ray-queries")], [Backend::RayQuery, Backend::RayPipeline]);
}

#[test]
fn any_cloud_matches_from_anywhere_at_any_size() {
    let config = ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let cases =
        (any::<u64>(), [-2.0..2.0, -2.0..2.0, -2.0..2.0], 20.0..130.0, 8_u32..70, 8_u32..70, -4..5, 0..TRACERS.len());
    with_gpu("", |gpu| {
        let case =
            |(seed, eye, field_of_view, width, height, exponent, index): (u64, [f64; 3], f64, u32, u32, i32, usize)| {
                let shapes = cloud(seed, 300, 0, 0.01..0.6);
                let unit = 10.0_f32.powi(exponent);
                let scaled = |splat: &Splat| Splat {
                    centre: splat.centre.map(|x| x * unit),
                    scale: splat.scale.map(|s| s * unit),
                    ..*splat
                };
                let scene = coloured(shapes.splats().iter().map(|splat| (scaled(splat), splat.centre.map(f32::abs))));
                let camera = Camera::pinhole(width, height, field_of_view).looking_at(
                    eye.map(|x| x * f64::from(unit)),
                    [0.0; 3],
                    [0.0, -1.0, 0.0],
                );
                for tracer in [Tracer::Tiles, TRACERS[index]] {
                    assert_matches_reference(
                        &mut Renderer::new(gpu, &scene, settings("superlinear", tracer, 8)).unwrap(),
                        &scene,
                        &camera,
                    );
                }
                Ok(())
            };
        TestRunner::new(config).run(&cases, case).unwrap();
    });
}
