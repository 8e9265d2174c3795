//! The raster looks, against a float64 rasteriser.

use crate::gradients::{assert_agree, finite_differences};
use glam::DVec2;
use nexsplat_engine::{Renderer, Settings, internal::Tracer};
use nexsplat_scenes::{
    Camera, Look, Scene,
    datasets::{Dataset, Split},
};
use nexsplat_tests::{
    device::{assert_matches_reference, settings, with_gpu},
    fixture, picture,
    programs::Sandbox,
    psnr, reference,
    scenes::{BACKGROUND, cloud, inside, models, outside},
};

const LOOKS: [Look; 2] = [Look::Raster, Look::RasterAntialiased];

fn in_look(look: Look, model: &str) -> Settings {
    let mut settings = settings(model, Tracer::Tiles, 8);
    settings.look = look;
    settings
}

#[test]
fn both_match_under_every_model_from_outside_and_inside() {
    let scene = cloud(31, 500, 3, 0.005..0.3);
    let mut camera = Camera::with_focal(53, 37, DVec2::new(40.0, 34.0));
    camera.principal.x += 4.0;
    with_gpu("", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, Settings::default()).unwrap();
        for (look, model) in LOOKS.into_iter().flat_map(|look| models().map(move |model| (look, model))) {
            renderer.set_settings(in_look(look, &model.to_string())).unwrap();
            [outside, inside]
                .iter()
                .for_each(|pose| _ = assert_matches_reference(&mut renderer, &scene, &pose(camera)));
        }
    });
}

#[test]
fn culling_and_slabs_lose_no_splat_however_small_or_near() {
    let wide = Camera::pinhole(53, 27, 100.0);
    let narrow = Camera::pinhole(41, 41, 12.0);
    for (restrictions, sizes) in [("first-slab=100", 0.0005..0.004), ("as-gpu,first-slab=100", 0.005..0.2)] {
        let scene = cloud(32, 6000, 0, sizes);
        with_gpu(restrictions, |gpu| {
            let mut renderer = Renderer::new(gpu, &scene, in_look(Look::Raster, "superlinear")).unwrap();
            for camera in [outside(wide), inside(wide), outside(narrow), inside(narrow)] {
                assert_matches_reference(&mut renderer, &scene, &camera);
            }
        });
    }
}

#[test]
fn their_gradients_match_finite_differences_also_in_strips_and_on_a_gpus_paths() {
    let scene = cloud(33, 20, 1, 0.15..0.6);
    let cameras = [outside(Camera::pinhole(13, 11, 60.0)), inside(Camera::pinhole(13, 19, 70.0))];
    let names = ["exponential", "linear", "superlinear", "blended 0.5", "vicini 0.5", "power-law 2"];
    for (restrictions, names) in [("", &names[..]), ("as-gpu,record=1", &names[2..3])] {
        with_gpu(restrictions, |gpu| {
            for (settings, camera) in names
                .iter()
                .flat_map(|name| LOOKS.map(|look| in_look(look, name)))
                .flat_map(|s| cameras.map(|c| (s, c)))
            {
                assert_agree(gpu, &scene, &camera, settings, &finite_differences(&scene, &camera, &settings));
            }
        });
    }
}

#[test]
fn a_small_view_samples_the_picture_that_is_shown_without_widening_its_splats() {
    let scene = cloud(34, 2000, 0, 0.003..0.03);
    let shown = outside(Camera::pinhole(90, 60, 55.0));
    let settings = in_look(Look::Raster, "exponential");
    let whole = reference::render(&reference::parameters(&scene), &shown, &settings, BACKGROUND);
    let middles = || (0..600).flat_map(|i| whole[(i / 30 * 3 + 1) * 90 + i % 30 * 3 + 1].colour.to_array());
    with_gpu("", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, settings).unwrap();
        let [kept, widened] = [shown.shown_at_this_size(), shown].map(|camera| {
            let frame = renderer.render(&camera.downscaled(3), BACKGROUND).unwrap();
            psnr(frame.colour.iter().flat_map(|pixel| &pixel[..3]).map(|&value| value.into()), middles())
        });
        assert!(kept > 50.0 && widened < 25.0, "{kept} and {widened}");
    });
}

#[test]
fn a_resampled_photograph_is_the_pinholes_picture() {
    let sandbox = Sandbox::default();
    let image =
        |look| Dataset::open(sandbox.path("photos")).unwrap().for_look(look).split(Split::All).unwrap().remove(0);
    std::fs::create_dir(sandbox.path("photos")).unwrap();
    let frames =
        serde_json::json!([{ "file_path": "a.png", "transform_matrix": glam::DMat4::IDENTITY.to_cols_array_2d() }]);
    let file = serde_json::json!({ "fl_x": 60, "fl_y": 60, "w": 96, "h": 64, "k1": 0.2, "p1": 0.02, "frames": frames });
    std::fs::write(sandbox.path("photos/transforms.json"), file.to_string()).unwrap();
    image::RgbImage::new(96, 64).save(sandbox.path("photos/a.png")).unwrap();
    // A smooth pattern over the directions.
    let colour = |camera: Camera, i: usize| {
        let (_, way) = camera.ray(DVec2::new((i % 96) as f64, (i / 96) as f64) + 0.5).unwrap();
        way.to_array().map(|part| 0.5 + 0.5 * (9.0 * part).sin() as f32)
    };
    let lens = image(Look::Traced).camera;
    nexsplat_scenes::pictures::picture::from_colours(96, 64, |i| colour(lens, i))
        .save(sandbox.path("photos/a.png"))
        .unwrap();

    let pinhole = image(Look::Raster).camera;
    let photo = image(Look::Raster).photo(1).unwrap();
    let kept = || (0..96 * 64).filter(|&i| photo.mask.as_ref().unwrap()[i] > 0);
    assert!(pinhole.is_pinhole() && (4000..6000).contains(&kept().count()));
    let likeness = |camera| {
        psnr(
            kept().flat_map(|i| photo.colour(i, [0.0; 3])).map(f64::from),
            kept().flat_map(|i| colour(camera, i)).map(f64::from),
        )
    };
    assert!(likeness(pinhole) > 45.0 && likeness(lens) < 30.0, "{} and {}", likeness(pinhole), likeness(lens));
}

#[test]
fn a_trained_scene_records_its_look_and_every_command_takes_it() {
    let sandbox = Sandbox::default();
    let data = "fixtures/datasets/radial-lens";
    let trained = sandbox
        .run(&format!("trainer train {data} --look raster-antialiased --iterations 20 --out a.ply --json"))
        .json();
    let scored = |flags: &str| {
        sandbox.run(&format!("trainer eval a.ply --data {data} --json {flags}")).json()["psnr"].as_f64().unwrap()
    };
    assert!(
        (scored("") - trained["after"]["psnr"].as_f64().unwrap()).abs() < 0.01 && scored("") != scored("--look raster")
    );
    sandbox.run("trainer refine a.ply --iterations 1 --out b.sog");
    assert_eq!(sandbox.run("nexsplat info b.sog --json").json()["look"], "raster-antialiased");
    assert!(sandbox.run("nexsplat info fixtures/splats/clean.ply --json").json()["look"].is_null());
    assert!(sandbox.run("nexsplat convert a.ply a.spz").stderr.contains("--look raster-antialiased"));
    let timed = sandbox.run("nexsplat bench a.ply --k 8 --seconds 0 --size 16x16 --transmittance linear --json").json();
    assert!(timed["results"].as_array().unwrap().len() == 1 && timed["results"][0]["backend"] == "tiles");

    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    scene.with_look(Some(Look::Raster)).save(sandbox.path("c.ply")).unwrap();
    let [own, raster, traced] =
        ["c.ply", "fixtures/splats/clean.ply --look raster", "c.ply --look traced"].map(|words| {
            sandbox.run(&format!("nexsplat render {words} --views 1 --size 40x40 --out pictures"));
            picture(&sandbox.path("pictures/view0.png"))
        });
    assert!(own == raster && own != traced);
    sandbox.fails(
        "nexsplat render c.ply --backend ray-query --out x",
        &["raster look", "--backend tiles", "--look traced"],
    );
    sandbox.fails("nexsplat render c.ply --lens fisheye --out x", &["pinhole", "--look traced"]);
    sandbox.refuses("trainer refine c.ply --structure boxes", &["raster look", "--backend tiles"]);
}
