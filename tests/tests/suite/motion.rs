//! The moving picture, against the converged one and against filters that the host works out.

use glam::{DMat3, DVec3};
use nexsplat_engine::{
    Gpu, Renderer, Settings,
    internal::{DeviceScene, Film, FrameRequest, Motion, Reach, Shot, Tracer},
};
use nexsplat_scenes::{
    Camera, Look, Scene,
    cameras::{lens::Projection, sampling::Sampling},
    levels::blocks::{Level, Opened},
};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    levels::{self, along},
    picture,
    programs::Sandbox,
    psnr,
    scenes::{BACKGROUND, ball, cloud, coloured, outside},
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

const FORMS: [&str; 2] = ["", "as-gpu"];
const SIZE: [u32; 2] = [48, 36];

/// A speckled wall at z = 1, and a speckled post before it. Their specks are about as large as a pixel.
fn wall_and_post() -> Scene {
    let mut random = Pcg32::seed_from_u64(5);
    let wall = (0..70 * 70).map(|i| [(i % 70) as f32 / 17.0 - 2.0, (i / 70) as f32 / 17.0 - 2.0, 1.0]);
    let post = (0..4 * 40).map(|i| [(i % 4) as f32 / 17.0, (i / 4) as f32 / 17.0 - 1.2, 0.0]);
    coloured(wall.chain(post).map(|[x, y, z]| {
        // At one depth, the least turn would change the order of all splats in the raster look.
        let centre = [x, y, z + random.random_range(-0.05..0.05)];
        (ball(centre, 0.03, 1.0), [0; 3].map(|_| random.random_range(0.0..1.0)))
    }))
}

fn pinhole() -> Camera {
    Camera::pinhole(SIZE[0], SIZE[1], 50.0)
}

/// A camera that moves sideways past the post, and turns a little.
fn passing(lens: Camera, frame: u64) -> Camera {
    let x = 0.023 * frame as f64 - 0.2;
    lens.looking_at([x, 0.1, -2.0], [0.3 * x, 0.007 * frame as f64, 1.0], [0.0, -1.0, 0.0])
}

fn channels(quads: &[[f32; 4]]) -> Vec<f64> {
    quads.iter().flat_map(|quad| quad[..3].iter().map(|&value| f64::from(value.clamp(0.0, 1.0)))).collect()
}

fn read(gpu: &Gpu, film: &Film) -> Vec<f64> {
    let picture = film.pictures().next().unwrap();
    channels(&gpu.read(picture.quads, 0, (picture.size[0] * picture.size[1]) as usize).unwrap())
}

fn advance(film: &mut Film, renderer: &mut Renderer, request: FrameRequest, number: u64, rays: f64) -> Vec<f64> {
    let gpu = renderer.gpu().clone();
    let shot = Shot::new(request);
    gpu.run(|commands| film.advance(commands, renderer, &shot, Motion { number, rays, temporal: true })).unwrap();
    read(&gpu, film)
}

fn view(camera: &Camera) -> FrameRequest {
    FrameRequest::new(camera, BACKGROUND)
}

/// The picture of a film that has seen nothing else.
fn alone(renderer: &mut Renderer, request: FrameRequest, rays: f64) -> Vec<f64> {
    advance(&mut Film::new(renderer.gpu()).unwrap(), renderer, request, 0, rays)
}

fn plain(renderer: &mut Renderer, camera: &Camera) -> Vec<f64> {
    channels(&renderer.draw(&view(camera)).unwrap().read(renderer.gpu()).unwrap().colour)
}

/// The mean of 4×4 rays in each pixel.
fn converged(renderer: &mut Renderer, camera: &Camera) -> Vec<f64> {
    let fine = plain(renderer, &camera.shown_at_this_size().resized(4 * camera.width, 4 * camera.height));
    let width = camera.width as usize;
    let mut means = vec![0.0; 3 * camera.pixels()];
    for (index, value) in fine.into_iter().enumerate() {
        let (x, y) = (index / 3 % (4 * width), index / 3 / (4 * width));
        means[3 * (y / 4 * width + x / 4) + index % 3] += value / 16.0;
    }
    means
}

/// The dB by which the picture of frame `number` is closer to the converged one than the same rays alone are.
fn gain(renderer: &mut Renderer, picture: Vec<f64>, camera: &Camera, number: u64, rays: f64) -> f64 {
    // A first frame has other rays than a later one, so this film begins with a view of nothing.
    let mut film = Film::new(renderer.gpu()).unwrap();
    let away = camera.looking_at([0.0, 0.0, -1e3], [0.0, 0.0, -2e3], [0.0, -1.0, 0.0]);
    advance(&mut film, renderer, view(&away), number - 1, rays);
    let filtered = advance(&mut film, renderer, view(camera), number, rays);
    let truth = converged(renderer, camera);
    psnr(picture, truth.clone()) - psnr(filtered, truth)
}

/// A film that has passed the post, and the gain of its last picture.
fn after_passing(renderer: &mut Renderer, lens: Camera, rays: f64) -> (Film, f64) {
    let mut film = Film::new(renderer.gpu()).unwrap();
    let pictures = (0..16).map(|frame| advance(&mut film, renderer, view(&passing(lens, frame)), frame, rays));
    let last = pictures.collect::<Vec<_>>().pop().unwrap();
    let gain = gain(renderer, last, &passing(lens, 15), 15, rays);
    (film, gain)
}

fn on_tiles(gpu: &Gpu, scene: &Scene) -> Renderer {
    Renderer::new(gpu, scene, settings("exponential", Tracer::Tiles, 16)).unwrap()
}

#[test]
fn without_history_the_picture_is_the_frame_under_a_gaussian() {
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let mut renderer = on_tiles(gpu, &wall_and_post());
            let camera = passing(pinhole(), 0);
            let frame = plain(&mut renderer, &camera);
            let picture = alone(&mut renderer, view(&camera), 1.0);
            let side = (-0.5_f64 / 0.45 / 0.45).exp();
            let kernel = [side, 1.0, side].map(|weight| weight / (1.0 + 2.0 * side));
            let at = |x: u32, y: u32| 3 * (y * SIZE[0] + x) as usize;
            for (x, y) in (1..SIZE[0] - 1).flat_map(|x| (1..SIZE[1] - 1).map(move |y| (x, y))) {
                let tap =
                    |i: usize| kernel[i % 3] * kernel[i / 3] * frame[at(x + i as u32 % 3 - 1, y + i as u32 / 3 - 1)];
                let expected: f64 = (0..9).map(tap).sum();
                assert!((picture[at(x, y)] - expected).abs() < 0.002, "{} for {expected}", picture[at(x, y)]);
            }
        });
    }
}

#[test]
fn kept_samples_gain_on_every_back_end_and_with_every_lens_and_look() {
    let scene = wall_and_post();
    let mut panorama = pinhole();
    panorama.projection = Projection::Panorama;
    let lenses = [
        pinhole().with_distortion([-0.2, 0.05, 0.01, -0.01, 0.0, 0.0, 0.0, 0.0]),
        pinhole().with_fisheye([0.05, 0.0, 0.0, 0.0]),
        Camera::orthographic(SIZE[0], SIZE[1], 0.07),
        panorama,
    ];
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let traced = |tracer| settings("exponential", tracer, 16);
            let mut raster = traced(Tracer::Tiles);
            raster.look = Look::Raster;
            let mut cases = vec![(traced(Tracer::Tiles), pinhole())];
            if restrictions.is_empty() {
                cases.extend([raster, traced(TRACERS[1]), traced(TRACERS[5])].map(|settings| (settings, pinhole())));
                cases.extend(lenses.map(|lens| (traced(Tracer::Tiles), lens)));
            }
            for (settings, lens) in cases {
                let (_, gain) = after_passing(&mut Renderer::new(gpu, &scene, settings).unwrap(), lens, 0.25);
                assert!(gain > 6.0, "{gain} dB with {settings:?} and {lens:?}");
            }
        });
    }
}

#[test]
fn kept_samples_fill_the_gaps_between_a_ninth_of_the_rays() {
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let (_, gain) = after_passing(&mut on_tiles(gpu, &wall_and_post()), pinhole(), 1.0 / 9.0);
            assert!(gain > 5.5, "{gain} dB");
        });
    }
}

#[test]
fn a_full_frame_gains_both_while_the_camera_moves_and_while_it_stands() {
    with_gpu("", |gpu| {
        let mut renderer = on_tiles(gpu, &wall_and_post());
        let (mut film, moving) = after_passing(&mut renderer, pinhole(), 1.0);
        let camera = passing(pinhole(), 15);
        let pictures: Vec<_> = (16..26).map(|n| advance(&mut film, &mut renderer, view(&camera), n, 1.0)).collect();
        let standing = gain(&mut renderer, pictures[9].clone(), &camera, 25, 1.0);
        assert!(moving > 1.0 && standing > 3.0, "{moving} and {standing} dB");
    });
}

#[test]
fn a_cut_a_fast_turn_and_a_zoom_leave_no_ghost() {
    let up = [0.0, -1.0, 0.0];
    let mut turned = passing(pinhole(), 15);
    turned.rotation = DMat3::from_axis_angle(DVec3::Y, 0.5) * turned.rotation;
    let cuts = [
        turned,
        pinhole().looking_at([-1.0, 0.3, -1.5], [0.2, 0.0, 1.0], up),
        // Just past the post, and from behind the wall.
        pinhole().looking_at([0.1, 0.1, 0.15], [0.1, 0.1, 1.0], up),
        pinhole().looking_at([0.0, 0.0, 3.0], [0.0, 0.0, 1.0], up),
        // Hundreds of samples fall into each pixel.
        passing(Camera::pinhole(SIZE[0], SIZE[1], 165.0), 15),
    ];
    with_gpu("", |gpu| {
        let mut renderer = on_tiles(gpu, &wall_and_post());
        for (rays, cut) in [1.0, 0.25].into_iter().flat_map(|rays| cuts.map(|cut| (rays, cut))) {
            let (mut film, _) = after_passing(&mut renderer, pinhole(), rays);
            let picture = advance(&mut film, &mut renderer, view(&cut), 16, rays);
            let gain = gain(&mut renderer, picture, &cut, 16, rays);
            assert!(gain > -0.5, "{gain} dB with {rays} rays from {cut:?}");
        }
    });
}

#[test]
fn another_model_background_lens_or_scene_starts_the_film_anew() {
    with_gpu("", |gpu| {
        let scene = wall_and_post();
        let mut renderer = on_tiles(gpu, &scene);
        let camera = passing(pinhole(), 15);
        let requests = [
            FrameRequest { transmittance: Some("linear".parse().unwrap()), ..view(&camera) },
            FrameRequest::new(&camera, [1.0; 3]),
            view(&camera.with_fisheye([0.0; 4])),
        ];
        for request in requests {
            let (mut film, _) = after_passing(&mut renderer, pinhole(), 0.25);
            assert!(film.shows(&renderer, &Shot::new(view(&camera))));
            assert!(!film.shows(&renderer, &Shot::new(request.clone())));
            let picture = advance(&mut film, &mut renderer, request.clone(), 16, 0.25);
            assert!(picture == alone(&mut renderer, request, 0.25));
        }

        let (mut film, _) = after_passing(&mut renderer, pinhole(), 0.25);
        let mut reloaded = on_tiles(gpu, &scene);
        assert!(!film.shows(&reloaded, &Shot::new(view(&camera))));
        assert!(
            advance(&mut film, &mut reloaded, view(&camera), 16, 0.25) == alone(&mut reloaded, view(&camera), 0.25)
        );
    });
}

#[test]
fn a_block_that_changes_its_level_leaves_no_ghost() {
    let sandbox = Sandbox::default();
    levels::write(&sandbox.path("scan"), 0);
    let blocks = Opened::open(&sandbox.path("scan"), None, Some(Level::Auto)).unwrap().blocks;
    let camera = along(Camera::pinhole(64, 44, 50.0), 0.0);
    with_gpu("", |gpu| {
        let scene = DeviceScene::of_blocks(gpu, &blocks, None).unwrap();
        let mut renderer = Renderer::of_scene(gpu, scene, Settings::default()).unwrap();
        let mut film = Film::new(gpu).unwrap();
        let mut pictures = Vec::new();
        for number in 0..9 {
            renderer.scene_mut().detail = if number < 8 { 0.01 } else { 100.0 };
            renderer.scene_mut().load_levels(&camera, Reach::View).unwrap();
            pictures.push(advance(&mut film, &mut renderer, view(&camera), number, 0.25));
        }
        let [stale, changed] = [7, 8].map(|number| gain(&mut renderer, pictures[number].clone(), &camera, 8, 0.25));
        assert!(stale < -5.0 && changed > -0.5, "{stale} and {changed} dB");
    });
}

#[test]
fn a_sparse_still_fades_from_the_moving_picture_to_the_mean_of_its_samples() {
    for restrictions in FORMS {
        with_gpu(restrictions, |gpu| {
            let mut renderer = on_tiles(gpu, &cloud(3, 600, 0, 0.02..0.1));
            let camera = outside(Camera::pinhole(47, 35, 50.0));
            let sampling = Sampling::new(5, true);
            let mut mean = vec![0.0; 3 * camera.pixels()];
            for sample in 0..5 {
                let frame = plain(&mut renderer, &sampling.camera(&camera, Default::default(), sample));
                mean.iter_mut().zip(frame).for_each(|(mean, value)| *mean += value / 5.0);
            }

            let mut film = Film::new(gpu).unwrap();
            let shot = Shot::new(view(&camera));
            let mut scores = vec![psnr(advance(&mut film, &mut renderer, view(&camera), 0, 0.25), mean.clone())];
            while film.samples(&renderer, &shot, &sampling) < 5 {
                gpu.run(|commands| film.refine(commands, &mut renderer, &shot, &sampling, 1.0 / 9.0)).unwrap();
                scores.push(psnr(read(gpu, &film), mean.clone()));
            }
            assert!(scores.len() == 46 && scores[45] > 70.0 && scores.is_sorted(), "{scores:?}");
        });
    }
}

#[test]
fn steady_frames_wait_once_and_allocate_nothing() {
    with_gpu("as-gpu,submission-us=1000000000", |gpu| {
        let mut renderer = on_tiles(gpu, &wall_and_post());
        let (mut film, _) = after_passing(&mut renderer, pinhole(), 1.0);
        gpu.take_traffic();
        for number in 16..20 {
            let shot = Shot::new(view(&passing(pinhole(), number)));
            let motion = Motion { number, rays: 1.0, temporal: true };
            gpu.run(|commands| film.advance(commands, &mut renderer, &shot, motion)).unwrap();
        }
        let traffic = gpu.take_traffic();
        assert!(traffic.waits == 4 && traffic.allocations == 0, "{traffic:?}");
    });
}

/// Writes `wall.ply`, and `path.json` with 40 frames that pass its post.
fn with_path() -> Sandbox {
    let sandbox = Sandbox::default();
    wall_and_post().save(sandbox.path("wall.ply")).unwrap();
    let keyframe = |time: f64, x: f64| serde_json::json!({ "time": time, "position": [x, 0, -2], "rotation": [1, 0, 0, 0], "field_of_view": 50 });
    let path = serde_json::json!({
        "format": "nexsplat-camera-path", "version": 1, "width": SIZE[0], "height": SIZE[1], "fps": 39,
        "keyframes": [keyframe(0.0, -0.5), keyframe(1.0, 0.5)],
    });
    sandbox.write("path.json", path.to_string());
    sandbox
}

#[test]
fn parts_have_the_whole_runs_pixels_and_a_video_is_temporal_by_default() {
    let sandbox = with_path().restricted("as-gpu");
    let render =
        |options: &str| sandbox.run(&format!("nexsplat render wall.ply --cameras path.json --backend tiles {options}"));
    let frame = |folder: &str, number: u32| picture(&sandbox.path(folder).join(format!("frame{number:06}.png")));
    render("--temporal --rays 1/4 --out whole");
    render("--temporal --rays 0.25 --out part --part 4/4");
    assert!((30..40).all(|number| frame("part", number) == frame("whole", number)));

    render("--temporal --out temporal --frames 0-21");
    assert_eq!(render("--video a.mp4 --out video --frames 20-21 --json").json()["frames"], 2);
    render("--video b.mp4 --no-temporal --out off --frames 20");
    render("--out plain --frames 20");
    assert!(frame("video", 20) == frame("temporal", 20) && frame("off", 20) == frame("plain", 20));
    assert!(psnr(frame("video", 20), frame("plain", 20)) < 45.0);
}

#[test]
fn a_mirror_leaves_no_ghost() {
    let sandbox = with_path().unvalidated();
    // The wall stands behind the camera, and the mirror fills the view.
    let entries = "version = 1; [[splats]]; file = 'wall.ply'; position = [0, 0, -4]; \
        [[mesh]]; shape = 'quad'; material = 'mirror'; position = [0, 0, -1.5]; scale = 3";
    sandbox.write("world.toml", entries.replace("; ", "\n"));
    let render = |out: &str, options: &str| {
        sandbox.run(&format!("nexsplat render world.toml --cameras path.json --frames 20 --out {out} {options}"));
        picture(&sandbox.path(out).join("frame000020.png"))
    };
    let truth = render("truth", "--samples 16");
    let moving = psnr(render("moving", "--temporal"), truth.clone());
    let plain = psnr(render("plain", ""), truth);
    assert!(plain < 40.0 && moving > plain, "{moving} and {plain} dB");
}

#[test]
fn bench_times_the_whole_moving_picture_and_options_that_do_not_fit_are_refused() {
    let sandbox = with_path();
    let line =
        "nexsplat bench wall.ply --cameras path.json --backend tiles --k 8,16 --transmittance linear --seconds 0";
    let report = sandbox.run(&format!("{line} --temporal --rays 0.25 --json")).json();
    assert!(report["temporal"] == true && report["rays"] == 0.25, "{report}");
    let row = &report["results"][1];
    assert!(row["passes_ms"]["kept samples"].as_f64() > Some(0.0) && row["psnr"].as_f64() > Some(50.0), "{row}");

    for command in ["render wall.ply --out x", "bench wall.ply"] {
        sandbox.refuses(&format!("nexsplat {command} --rays 0.5"), &["--rays", "add --temporal"]);
    }
    for options in ["--samples 4", "--aperture 0.1"] {
        sandbox.refuses(&format!("nexsplat render wall.ply --out x --temporal {options}"), &["one sample a frame"]);
    }
    for rays in ["0", "0.06", "1.01", "nan", "1/0", "-1"] {
        let output = sandbox.command(&format!("nexsplat render --out x --temporal --rays {rays}")).output().unwrap();
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("from 1/16 to 1"));
    }
}
