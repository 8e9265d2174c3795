//! Blocks that come and go on the device give what the float64 reference makes of the chosen splats.

use glam::{DMat3, DVec3};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{DeviceScene, FrameRequest, Reach, Tracer, level_colour},
};
use nexsplat_scenes::{
    Camera, Look, Ray, Scene,
    levels::blocks::{Blocks, Level, Opened, Pick, Want},
    worlds::{OpenedWorld, Stage},
};
use nexsplat_tests::{
    device::{References, TRACERS, assert_matches_reference, settings, with_gpu},
    levels::{self, BLOCKS, COUNTS, along},
    programs::{Sandbox, wait_for},
    psnr,
    scenes::{BACKGROUND, ball, cloud, coloured, outside},
};
use serde_json::json;
use std::{collections::BTreeSet, fs, sync::Arc};

fn generated(sh_degree: usize) -> (Sandbox, Arc<Blocks>) {
    let sandbox = Sandbox::default();
    levels::write(&sandbox.path("scan"), sh_degree);
    let blocks = Opened::open(&sandbox.path("scan"), None, Some(Level::Auto)).unwrap().blocks;
    (sandbox, blocks)
}

/// Near blocks are at their finest in it, and far ones at their coarsest.
fn pinhole(z: f64) -> Camera {
    along(Camera::pinhole(64, 44, 50.0), z)
}

/// The generated block that one of the scene's is.
fn place(blocks: &Blocks, block: usize) -> usize {
    blocks.blocks()[block].levels[0].count - COUNTS[0]
}

/// Every block at its chosen level, whether or not it is taken to be in view, straight from the files.
fn chosen(sandbox: &Sandbox, blocks: &Blocks, camera: &Camera, budget: usize) -> Scene {
    let picks =
        blocks.choose(&Want { camera: *camera, detail: 1.0, budget }, |_| true).into_iter().filter_map(|own| own.pick);
    levels::joined(&sandbox.path("scan"), picks.map(|pick| (place(blocks, pick.block), pick.level)))
}

#[test]
fn every_back_end_matches_the_reference_along_a_walk_also_as_a_gpu_and_in_little_memory() {
    let (sandbox, blocks) = generated(1);
    let mut references = References::default();
    for (restrictions, budget) in [("", 1500), ("as-gpu", 1500), ("as-gpu,memory=6000000,taken=3700000", 0)] {
        with_gpu(restrictions, |gpu| {
            for tracer in TRACERS.into_iter().take(if budget > 0 { 9 } else { 3 }) {
                let given = Some(budget).filter(|&budget| budget > 0);
                let mut renderer = Renderer::of_scene(
                    gpu,
                    DeviceScene::of_blocks(gpu, &blocks, given).unwrap(),
                    settings("superlinear", tracer, 8),
                )
                .unwrap();
                let budget = renderer.scene().residency().budget;
                let mut levels = BTreeSet::new();
                assert!(budget < blocks.splats() / 2, "{budget}");
                for camera in [pinhole(-2.5), pinhole(3.0), pinhole(0.5), pinhole(6.5)] {
                    references.assert_matches(&mut renderer, &chosen(&sandbox, &blocks, &camera, budget), &camera);
                    levels.extend(renderer.scene().resident_levels().into_iter().map(|pick| pick.level));
                }
                assert!(
                    renderer.scene().residency().most <= budget && levels == BTreeSet::from([0, 1, 2]),
                    "{levels:?}"
                );
            }
        });
    }
}

#[test]
fn every_lens_and_look_sees_all_of_its_blocks() {
    let (sandbox, blocks) = generated(0);
    let mut panorama = Camera::with_focal(64, 32, glam::DVec2::splat(32.0 / std::f64::consts::PI));
    panorama.projection = nexsplat_scenes::cameras::lens::Projection::Panorama;
    let lenses = [
        Camera::pinhole(40, 30, 20.0),
        Camera::pinhole(40, 30, 60.0).with_distortion([-0.1, 0.02, 0.01, 0.0, 0.0, 0.0, 0.0, 0.0]),
        Camera::with_intrinsics(40, 40, [16.0; 2], [20.0; 2]).with_fisheye([0.0; 4]),
        Camera::orthographic(40, 30, 0.07),
        panorama,
    ];
    with_gpu("", |gpu| {
        let mut renderer =
            Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &blocks, None).unwrap(), Settings::default()).unwrap();
        for (index, camera) in lenses.map(|lens| along(lens, 6.0)).into_iter().enumerate() {
            assert_matches_reference(&mut renderer, &chosen(&sandbox, &blocks, &camera, usize::MAX), &camera);
            assert_eq!(renderer.scene().resident_levels().len() == BLOCKS, [2, 4].contains(&index), "lens {index}");
        }
        let mut raster = Settings::default();
        raster.look = Look::Raster;
        renderer.set_settings(raster).unwrap();
        assert_matches_reference(&mut renderer, &chosen(&sandbox, &blocks, &pinhole(3.0), usize::MAX), &pinhole(3.0));
    });
}

#[test]
fn blocks_get_coarser_with_distance_and_with_less_height_and_a_tight_budget_spares_the_near_ones() {
    let (_sandbox, blocks) = generated(0);
    let levels = |camera: Camera, detail: f64, budget: usize| {
        let mut picks: Vec<_> =
            blocks.choose(&Want { camera, detail, budget }, |_| true).iter().filter_map(|own| own.pick).collect();
        assert!(picks.iter().map(|&pick| blocks.level(pick).count).sum::<usize>() <= budget);
        picks.retain(|pick| place(&blocks, pick.block).is_multiple_of(2));
        picks.sort_by_key(|pick| place(&blocks, pick.block));
        picks.into_iter().map(|pick| pick.level).collect::<Vec<_>>()
    };
    let camera = pinhole(-2.5);
    let plenty = usize::MAX;
    let usual = levels(camera, 1.0, plenty);
    assert!(usual.is_sorted() && (usual[0], usual[5]) == (0, 2), "{usual:?}");
    assert_eq!(levels(camera, 2.0, plenty), levels(camera.resized(128, 88), 1.0, plenty));
    assert_eq!((levels(camera, 100.0, plenty), levels(camera, 0.01, plenty)), (vec![0; 6], vec![2; 6]));
    let tight = levels(camera, 100.0, 1500);
    assert!(tight.is_sorted() && tight[0] == 0 && tight[5] > 0, "{tight:?}");
    (1..400).step_by(7).for_each(|budget| drop(levels(camera, 1.0, budget)));
}

#[test]
fn ties_in_depth_keep_the_scenes_order_wherever_earlier_frames_left_the_blocks() {
    // Two blocks with one ball each in the same place. The second also has a ball far to the side.
    let sandbox = Sandbox::default();
    let spot = ball([0.0; 3], 0.3, 0.9);
    let scenes = [
        coloured([(spot, [1.0, 0.0, 0.0])]),
        coloured([(spot, [0.0, 1.0, 0.0]), (ball([50.0, 0.0, 0.0], 0.3, 0.9), [1.0; 3])]),
    ];
    let leaf = |file: usize| {
        scenes[file].save(sandbox.path(format!("{file}.sog"))).unwrap();
        json!({ "lods": { "0": { "file": file, "offset": 0, "count": file + 1 } } })
    };
    let meta = json!({ "filenames": ["0.sog", "1.sog"], "tree": { "children": [leaf(0), leaf(1)] } });
    fs::write(sandbox.path("lod-meta.json"), meta.to_string()).unwrap();
    let blocks = Opened::open(&sandbox.path(""), None, Some(Level::Auto)).unwrap().blocks;
    let at = |x: f64| Camera::pinhole(9, 9, 30.0).looking_at([x, 0.0, -3.0], [x, 0.0, 0.0], [0.0, -1.0, 0.0]);
    with_gpu("", |gpu| {
        for (tracer, look) in
            TRACERS.map(|tracer| (tracer, Look::Traced)).into_iter().chain([(Tracer::Tiles, Look::Raster)])
        {
            let mut settings = settings("exponential", tracer, 8);
            settings.look = look;
            let [fresh, after_detour] = [vec![0.0], vec![50.0, 0.0]].map(|places| {
                let mut renderer =
                    Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &blocks, None).unwrap(), settings).unwrap();
                places.into_iter().map(|x| renderer.render(&at(x), [0.0; 3]).unwrap().colour).last().unwrap()
            });
            assert!(
                fresh == after_detour && fresh[40][0] > 0.8 && fresh[40][1] < 0.15,
                "{settings:?}: {:?}",
                after_detour[40]
            );
        }
    });
}

#[test]
fn a_change_of_levels_copies_and_builds_only_what_changes() {
    let (_sandbox, blocks) = generated(0);
    with_gpu("as-gpu", |gpu| {
        let mut renderer = Renderer::of_scene(
            gpu,
            DeviceScene::of_blocks(gpu, &blocks, None).unwrap(),
            settings("linear", TRACERS[1], 8),
        )
        .unwrap();
        renderer.scene_mut().detail = 1.5;
        let mut step = |z: f64| {
            let before: BTreeSet<_> = renderer.scene().resident_levels().into_iter().collect();
            gpu.take_traffic();
            renderer.scene_mut().load_levels(&pinhole(z), Reach::Everywhere).and_then(|()| renderer.build()).unwrap();
            let new = renderer.scene().resident_levels().into_iter().filter(|pick| !before.contains(pick));
            (
                new.map(|pick| blocks.level(pick).count as u64).sum::<u64>(),
                renderer.scene().residency().splats as u64,
                gpu.take_traffic(),
            )
        };
        step(-3.0);
        assert_eq!(step(-3.0).2.submissions, 0);
        let (new, resident, traffic) = step(-1.5);
        assert!(new > 0 && 3 * new < resident, "{new} of {resident}");
        // A row and its place in the order are 68 bytes, and the last page of a block is filled up.
        assert!(traffic.uploaded < 80 * new + 2 * resident, "{traffic:?} for {new} of {resident}");
    });
}

#[test]
fn a_stream_leaves_no_holes_keeps_to_its_budget_and_ends_with_the_chosen_levels() {
    let (_sandbox, blocks) = generated(0);
    with_gpu("", |gpu| {
        let [mut streamed, mut loaded] = [TRACERS[1], Tracer::Tiles].map(|tracer| {
            Renderer::of_scene(
                gpu,
                DeviceScene::of_blocks(gpu, &blocks, Some(1300)).unwrap(),
                settings("linear", tracer, 8),
            )
            .unwrap()
        });
        streamed.scene_mut().load_levels(&pinhole(-30.0), Reach::Everywhere).unwrap();
        for camera in [pinhole(-2.5), pinhole(7.0), pinhole(2.0)] {
            wait_for("the levels", || {
                streamed.scene_mut().stream_levels(&camera).and_then(|()| streamed.build()).unwrap();
                assert_eq!(streamed.scene().resident_levels().len(), BLOCKS);
                (streamed.scene().residency().awaited == 0).then_some(())
            });
            let frames = [
                streamed.draw(&FrameRequest::new(&camera, BACKGROUND)).unwrap().read(gpu).unwrap(),
                loaded.render(&camera, BACKGROUND).unwrap(),
            ];
            let [a, b] = frames.map(|frame| frame.colour.into_iter().flatten().map(f64::from));
            assert!(psnr(a, b) > 70.0 && streamed.scene().residency().most <= 1300);
        }
    });
}

/// The scene of `blocks` at these levels, in the same stage.
fn plain_twin(gpu: &Gpu, blocks: &Blocks, picks: Vec<Pick>, stage: Option<&Stage>) -> Renderer {
    let scene = blocks.joined_levels(picks).unwrap();
    let mut renderer = Renderer::new(gpu, &scene, Settings::default()).unwrap();
    if let Some(stage) = stage {
        let placed = Stage::of_scene(stage.world.clone(), scene.splats().len(), scene.origin()).placed;
        renderer.set_stage(Stage { placed, ..stage.clone() }.into()).unwrap();
    }
    renderer
}

#[test]
fn mirrors_shadows_and_lists_of_rays_see_the_levels_of_their_camera() {
    let (sandbox, blocks) = generated(1);
    let world = "version = 1\n[sun]\ndirection = [0.3, 1, 0.2]\n[[splats]]\nfile = 'scan'\n[[splats]]\nfile = 'scan'\n\
                 position = [7, 0, 0]\nscale = 1.5\nrotation = [0.9, 0, 0.4, 0]\n[[mesh]]\nshape = 'quad'\nmaterial = 'mirror'\n\
                 position = [0, -1, 8]\n";
    fs::write(sandbox.path("world.toml"), world).unwrap();
    let Ok(OpenedWorld::InBlocks(opened, stage)) =
        OpenedWorld::open(&sandbox.path("world.toml"), None, Some(Level::Auto))
    else {
        panic!("the world has no levels")
    };
    let placed = opened.blocks.joined_levels((BLOCKS..2 * BLOCKS).map(|block| Pick { block, level: 0 })).unwrap();
    let turn = DMat3::from_quat(glam::DQuat::from_xyzw(0.0, 0.4, 0.0, 0.9).normalize());
    let expected = Scene::load(sandbox.path("scan")).unwrap().scene.transformed(turn, 1.5, 7.0 * DVec3::X).unwrap();
    let centres =
        |scene: &Scene| scene.splats().iter().flat_map(|splat| splat.centre.map(f64::from)).collect::<Vec<_>>();
    assert!(psnr(centres(&placed), centres(&expected)) > 100.0);

    for restrictions in ["", "as-gpu"] {
        with_gpu(restrictions, |gpu| {
            let mut staged = Renderer::of_scene(
                gpu,
                DeviceScene::of_blocks(gpu, &opened.blocks, Some(3000)).unwrap(),
                Settings::default(),
            )
            .unwrap();
            staged.set_stage(Arc::new(Stage::clone(&stage))).unwrap();
            for camera in [pinhole(1.0), pinhole(5.0)] {
                let frame = staged.render(&camera, BACKGROUND).unwrap();
                assert_eq!(staged.scene().resident_levels().len(), 2 * BLOCKS);
                let expected = plain_twin(gpu, &opened.blocks, staged.scene().resident_levels(), Some(&stage))
                    .render(&camera, BACKGROUND);
                let [a, b] = [frame, expected.unwrap()].map(|frame| frame.colour.into_iter().flatten().map(f64::from));
                assert!(psnr(a, b) > 70.0);
            }

            let mut alone = Renderer::of_scene(
                gpu,
                DeviceScene::of_blocks(gpu, &blocks, None).unwrap(),
                settings("exponential", Tracer::Tiles, 8),
            )
            .unwrap();
            alone.render(&pinhole(7.0), BACKGROUND).unwrap();
            let rays: Vec<_> = (0..50)
                .map(|i| Ray { origin: [0.05 * f64::from(i) - 1.2, 0.0, 3.0], direction: [0.0, 0.0, -1.0] })
                .collect();
            let traced = alone.trace_rays(&rays, BACKGROUND).unwrap();
            assert!(traced.iter().any(|ray| ray.alpha > 0.5), "they see what is behind the camera");
            let expected =
                plain_twin(gpu, &blocks, alone.scene().resident_levels(), None).trace_rays(&rays, BACKGROUND).unwrap();
            assert!(
                traced
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a.alpha - b.alpha).abs() + (a.colour[1] - b.colour[1]).abs() < 1e-4)
            );
        });
    }
}

#[test]
fn the_layer_of_levels_has_each_blocks_colour() {
    let (_sandbox, blocks) = generated(0);
    with_gpu("", |gpu| {
        for (tracer, detail, level) in [(Tracer::Tiles, 100.0, 0), (TRACERS[1], 0.01, 2)] {
            let mut renderer = Renderer::of_scene(
                gpu,
                DeviceScene::of_blocks(gpu, &blocks, None).unwrap(),
                settings("linear", tracer, 8),
            )
            .unwrap();
            renderer.scene_mut().detail = detail;
            renderer.scene_mut().load_levels(&pinhole(0.0), Reach::View).unwrap();
            let request = FrameRequest { colours_levels: true, ..FrameRequest::new(&pinhole(0.0), [0.0; 3]) };
            let frame = renderer.draw(&request).unwrap().read(gpu).unwrap();
            let sum: glam::Vec3 = frame.colour.iter().map(|pixel| glam::Vec3::from_slice(pixel)).sum();
            assert!(sum.angle_between(level_colour(level).map(f32::from).into()) < 1e-2);
        }
    });
}

#[test]
fn a_plain_scene_that_no_buffer_holds_is_thinned_to_one_that_does() {
    let blocks = Arc::new(Blocks::of_scene(Arc::new(cloud(1, 20_000, 3, 0.01..0.03))));
    with_gpu("allocation=2000000", |gpu| {
        let mut renderer =
            Renderer::of_scene(gpu, DeviceScene::of_blocks(gpu, &blocks, None).unwrap(), Settings::default()).unwrap();
        let camera = outside(Camera::pinhole(32, 24, 60.0));
        renderer.scene_mut().load_levels(&camera, Reach::View).unwrap();
        assert!(renderer.scene().residency().has_thinned && renderer.scene().residency().splats == 5000);
        let thinned = blocks.joined_levels(renderer.scene().resident_levels()).unwrap();
        assert_matches_reference(&mut renderer, &thinned, &camera);
    });
}

#[test]
fn plans_leave_alone_what_other_programs_hold() {
    let budget = |restrictions: &str| {
        let mut budget = 0;
        with_gpu(&format!("as-gpu,memory=64000000,{restrictions}"), |gpu| budget = gpu.memory_budget());
        budget
    };
    assert_eq!(
        [budget(""), budget("taken=15500000"), budget("no-memory-budget")],
        [64_000_000, 48_000_000, 51_000_000]
    );
    with_gpu("as-gpu", |gpu| {
        let tuning = gpu.tuning();
        assert!(tuning.record_share + tuning.photo_share + tuning.table_share < 0.9);
    });
}
