//! Real scenes and photographs, and the pictures of another float64 renderer.

use nexsplat_engine::{Frame, Renderer, internal::Tracer};
use nexsplat_scenes::{
    Camera, Scene,
    cameras::views,
    datasets::{Dataset, Split},
};
use nexsplat_tests::{
    device::{TRACERS, settings, with_gpu},
    picture, psnr, real_data, table,
};

/// A CPU driver traces structures slowly, so they get the middle pixel of each square of this side.
const STRIDE: u32 = 5;

/// A camera with only the rays of those pixels.
fn sparse(mut camera: Camera) -> Camera {
    camera.width /= STRIDE;
    camera.height /= STRIDE;
    camera.focal /= f64::from(STRIDE);
    camera.principal /= f64::from(STRIDE);
    camera
}

/// Their indices in the whole picture.
fn sparse_pixels(camera: Camera) -> Vec<usize> {
    let middles = |side: u32| (0..side / STRIDE).map(|square| square * STRIDE + STRIDE / 2);
    let row = |y: u32| middles(camera.width).map(move |x| (y * camera.width + x) as usize);
    middles(camera.height).flat_map(row).collect()
}

fn assert_shows(frame: &Frame, expected: &[f64], overdraw: f64, context: &str) {
    let channels = frame.picture();
    let decibels = psnr(channels.iter().map(|&value| f64::from(value) / 255.0), expected.iter().copied());
    let found = frame.mean_overdraw();
    assert!(decibels >= 50.0, "{context}: {decibels} dB");
    assert!((found / overdraw - 1.0).abs() <= 0.01, "{context}: overdraw {found} for {overdraw}");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn playbot_matches_every_reference_picture_on_every_structure() {
    let scene = Scene::load(real_data("data/playbot/125k/meta.json")).unwrap().scene;
    let (views, _) = views::load(&real_data("reference/cameras.json")).unwrap();
    let rows = table(&real_data("reference/overdraw.csv"), ',');
    assert_eq!(rows.len(), 12);
    with_gpu("", |gpu| {
        let mut renderer = Renderer::new(gpu, &scene, settings("linear", Tracer::Tiles, 32)).unwrap();
        // The other renderer gives only each picture's mean overdraw. Tiles, which come first, give that of its pixels.
        let mut sparse_overdraw = vec![0.0; rows.len()];
        for tracer in TRACERS {
            for (row, sparse_overdraw) in rows.iter().zip(&mut sparse_overdraw) {
                let mut settings = settings(&format!("{} {}", row[0], row[1]), tracer, 32);
                // As in the other renderer.
                settings.max_hits = 128;
                renderer.set_settings(settings).unwrap();
                let camera = views.iter().find(|view| view.name == row[2]).unwrap().camera;
                let folder = row[..2].join("_");
                let expected =
                    picture(&real_data(&format!("reference/{}/{}.png", folder.trim_end_matches('_'), row[2])));
                let pixels = sparse_pixels(camera);
                let context = format!("{row:?} on {tracer:?}");
                if tracer == Tracer::Tiles {
                    let frame = renderer.render(&camera, [0.0; 3]).unwrap();
                    assert_shows(&frame, &expected, row[3].parse().unwrap(), &context);
                    let hits: f64 = pixels.iter().map(|&pixel| f64::from(frame.overdraw[pixel])).sum();
                    *sparse_overdraw = hits / pixels.len() as f64;
                } else {
                    let frame = renderer.render(&sparse(camera), [0.0; 3]).unwrap();
                    let channels: Vec<f64> =
                        pixels.iter().flat_map(|pixel| &expected[3 * pixel..][..3]).copied().collect();
                    assert_shows(&frame, &channels, *sparse_overdraw, &context);
                }
            }
        }
    });
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn real_datasets_have_their_views_and_points() {
    for (name, train, test, points, warnings) in
        [("lego", 100, 25, 0, 0), ("fox", 43, 7, 0, 1), ("fox-colmap", 43, 7, 9517, 0)]
    {
        let dataset = Dataset::open(real_data(&format!("data/{name}"))).unwrap();
        let views = [Split::Train, Split::Test].map(|split| dataset.split(split).unwrap().len());
        assert_eq!(
            (views, dataset.points().unwrap().len(), dataset.warnings.len()),
            ([train, test], points, warnings),
            "{name}"
        );
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs NEXSPLAT_TEST_DATA")]
fn the_two_files_of_biker_render_alike() {
    let scenes = ["biker.compressed.ply", "biker.spz"]
        .map(|name| Scene::load(real_data("data/biker").join(name)).unwrap().scene);
    let camera = nexsplat_scenes::places::framing::Bounds::of_scene(&scenes[0]).orbit(1, 256, 256)[0];
    with_gpu("", |gpu| {
        let [a, b] = scenes.each_ref().map(|scene| {
            Renderer::new(gpu, scene, settings("exponential", Tracer::Tiles, 32))
                .unwrap()
                .render(&camera, [0.0; 3])
                .unwrap()
        });
        let [first, second] = [&a, &b].map(|frame| frame.colour.iter().flatten().map(|&value| f64::from(value)));
        assert!(a.mean_overdraw() > 1.0 && psnr(first, second) >= 30.0);
    });
}
