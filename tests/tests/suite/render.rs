//! The lenses, samples and up axis of `nexsplat render`, and the ray that the viewer plots.

use nexsplat_engine::{
    Renderer,
    internal::{FrameRequest, Tracer},
};
use nexsplat_scenes::{Camera, Scene};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    picture,
    programs::Sandbox,
    psnr,
    scenes::{ball, cloud, coloured},
};

#[test]
fn fisheye_and_360_lenses_put_each_direction_where_it_belongs() {
    let sandbox = Sandbox::default();
    // The path's first camera is at z = -3. These lie ahead of it, to its right, 45° up, and behind it.
    let places = [[0.0, 0.0, -2.0], [1.0, 0.0, -3.0], [0.0, -0.707, -2.293], [0.0, 0.0, -4.0]];
    let colours = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0; 3]];
    coloured(places.map(|place| ball(place, 0.08, 1.0)).into_iter().zip(colours)).save(sandbox.path("a.ply")).unwrap();
    let cases = [
        ("360", vec![(0, [180, 90]), (1, [270, 90]), (2, [180, 45]), (3, [0, 90]), (3, [359, 90])]),
        ("fisheye --field-of-view 360", vec![(0, [180, 90]), (1, [225, 90]), (2, [180, 67])]),
        ("fisheye", vec![(0, [180, 90]), (1, [270, 90]), (2, [180, 45])]),
    ];
    for (lens, pixels) in cases {
        let cameras = "--cameras fixtures/version-1/path.json --frames 0 --size 360x180";
        sandbox.run(&format!("nexsplat render a.ply {cameras} --lens {lens} --out ."));
        let image = picture(&sandbox.path("frame000000.png"));
        for (splat, [x, y]) in pixels {
            let found = &image[3 * (360 * y + x)..][..3];
            assert!(
                found.iter().zip(colours[splat]).all(|(a, b)| (a - f64::from(b)).abs() < 0.05),
                "{lens}: {found:?}"
            );
        }
    }
}

#[test]
fn the_limit_on_the_field_of_view_is_that_of_the_datasets_own_lens() {
    let sandbox = Sandbox::default();
    let pinhole = "fixtures/datasets/colmap-text";
    let model = sandbox.path("fisheye/sparse/0");
    std::fs::create_dir_all(&model).unwrap();
    std::fs::write(model.join("cameras.txt"), "1 OPENCV_FISHEYE 64 64 30 30 32 32 0 0 0 0\n").unwrap();
    for name in ["images", "sparse/0/images.txt", "sparse/0/points3D.txt"] {
        std::os::unix::fs::symlink(sandbox.path(pinhole).join(name), sandbox.path("fisheye").join(name)).unwrap();
    }
    let render = "nexsplat render fixtures/splats/clean.ply --frames 0 --field-of-view 200 --cameras";
    sandbox.run(&format!("{render} fisheye --out own"));
    sandbox.run(&format!("{render} {pinhole} --lens fisheye --out given"));
    assert!(picture(&sandbox.path("own/view0.png")) == picture(&sandbox.path("given/view0.png")));
    sandbox.fails(&format!("{render} {pinhole} --out ."), &["--field-of-view", "170"]);
}

#[test]
fn samples_near_the_mean_of_a_finer_picture() {
    let sandbox = Sandbox::default();
    cloud(3, 4000, 0, 0.004..0.03).save(sandbox.path("fine.ply")).unwrap();
    let render = |options: &str| {
        sandbox.run(&format!("nexsplat render fine.ply --views 1 --out . {options}"));
        picture(&sandbox.path("view0.png"))
    };
    let fine = render("--size 768x768");
    let block =
        |i: usize| (0..256).map(move |j| 3 * ((i / 3 / 48 * 16 + j / 16) * 768 + i / 3 % 48 * 16 + j % 16) + i % 3);
    let mean: Vec<f64> = (0..3 * 48 * 48).map(|i| block(i).map(|j| fine[j]).sum::<f64>() / 256.0).collect();
    let [one, four, many] =
        [1, 4, 64].map(|samples| psnr(render(&format!("--size 48x48 --samples {samples}")), mean.clone()));
    assert!(four > one + 5.0 && many > four + 12.0, "{one}, {four}, {many} dB");
}

#[test]
fn a_recorded_up_turns_with_the_scene_and_sets_the_orbit_upright() {
    let sandbox = Sandbox::default();
    let tower = coloured([(ball([0.0, 0.0, 1.0], 0.2, 1.0), [1.0; 3]), (ball([0.0, 0.0, -1.0], 0.2, 1.0), [0.0; 3])]);
    tower.save(sandbox.path("plain.ply")).unwrap();
    tower.with_up(Some(glam::DVec3::Z)).save(sandbox.path("recorded.glb")).unwrap();
    sandbox.run("nexsplat convert recorded.glb turned.ply --rotate 70,20,0");
    for scene in ["plain.ply --up z", "recorded.glb", "turned.ply"] {
        sandbox.run(&format!("nexsplat render {scene} --views 1 --size 41x41 --out ."));
        let image = picture(&sandbox.path("view0.png"));
        let brightest = (0..image.len()).max_by(|&a, &b| image[a].total_cmp(&image[b])).unwrap() / 3;
        assert!(brightest % 41 == 20 && brightest / 41 < 10, "{scene}");
    }
    assert_eq!(Scene::load(sandbox.path("plain.ply")).unwrap().scene.up(), None);
}

#[test]
fn a_probed_ray_lists_the_hits_that_the_model_gives() {
    let scene = coloured([3.0, 1.0, 2.0, 4.0].map(|z| (ball([0.0, 0.0, z], 0.1, 0.4), [0.1 * z, 0.0, 1.0])));
    // By hand: p = 0.4 (1 + 0.5 τ) is 0.4 and 0.48, and then the rest.
    let expected = [[1.0, 0.4, 0.6], [2.0, 0.48, 0.12], [3.0, 0.12, 0.0]];
    for (restrictions, tracer) in [("", Tracer::Tiles), ("as-gpu", Tracer::Tiles), ("as-gpu", TRACERS[2])] {
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, settings("quadratic 0.5", tracer, 2)).unwrap();
            let camera = Camera::pinhole(31, 21, 60.0);
            let hits = renderer.probe(&FrameRequest::new(&camera, [0.0; 3]), [15, 10]).unwrap();
            assert!(
                hits.len() == 3 && renderer.probe(&FrameRequest::new(&camera, [0.0; 3]), [0, 0]).unwrap().is_empty()
            );
            for (hit, [depth, weight, remaining]) in hits.iter().zip(expected) {
                let errors = [hit.depth - depth, hit.weight - weight, hit.remaining - remaining, hit.alpha - 0.4];
                assert!(
                    errors.iter().chain([&(hit.colour[0] - 0.1 * depth)]).all(|error| error.abs() < 1e-4),
                    "{hit:?}"
                );
            }
        });
    }
}

#[test]
fn no_default_cap_lets_the_background_through_and_a_given_one_that_does_gets_a_warning() {
    use nexsplat_tests::scenes::{ball, coloured};
    let sandbox = Sandbox::default();
    let sheet = |index: u16| nexsplat_scenes::Splat {
        scale: [50.0, 50.0, 1e-4],
        ..ball([0.0, 0.0, 2.0 + 0.01 * f32::from(index)], 1.0, 0.01)
    };
    coloured((0..600).map(|index| (sheet(index), [0.0; 3]))).save(sandbox.path("sheets.ply")).unwrap();
    nexsplat_scenes::cameras::views::save(
        &[nexsplat_scenes::Camera::pinhole(8, 8, 20.0)],
        &sandbox.path("camera.json"),
    )
    .unwrap();
    let through = |options: &str| {
        let line = format!("nexsplat render sheets.ply --cameras camera.json --background 1,1,1 --out out {options}");
        let warned = sandbox.run(&line).stderr.contains("--max-hits");
        (picture(&sandbox.path("out/view0.png")).into_iter().fold(0.0, f64::max), warned)
    };
    for options in ["--backend tiles", "--backend ray-query", "--look raster", "--max-hits 590"] {
        assert_eq!(through(options), (1.0 / 255.0, false), "{options}");
    }
    let (light, warned) = through("--max-hits 128");
    assert!((light - 0.99_f64.powi(128)).abs() < 0.005 && warned);
}
