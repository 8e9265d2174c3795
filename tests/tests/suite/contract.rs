//! Levels keep their `--quality` at rest, in any time, and in every part of a scene.

use glam::Vec3;
use nexsplat_engine::Settings;
use nexsplat_scenes::{Camera, Scene, Splat, cameras::views};
use nexsplat_tests::{
    picture,
    programs::Sandbox,
    psnr,
    scenes::{ball, cloud, coloured},
};
use serde_json::Value;

/// A scan and three cameras at these distances from it, which no run is told of.
fn with_scan(scan: &Scene, distances: [f64; 3]) -> Sandbox {
    let sandbox = Sandbox::default().unvalidated();
    scan.save(sandbox.path("scan.ply")).unwrap();
    let camera = |distance: f64| {
        let position = [0.55, -0.4, -0.7].map(|part| part * distance);
        Camera::pinhole(48, 48, 45.0).looking_at(position, [0.0; 3], [0.0, -1.0, 0.0])
    };
    views::save(&distances.map(camera), &sandbox.path("views.json")).unwrap();
    sandbox
}

/// The most splats that a view has had on the device, and the pictures.
fn at_rest(sandbox: &Sandbox, scene: &str) -> (u64, [Vec<f64>; 3]) {
    let report = sandbox.run(&format!("nexsplat render {scene} --cameras views.json --samples 16 --out frames --json"));
    let pictures = [0, 1, 2].map(|view| picture(&sandbox.path(format!("frames/view{view}.png"))));
    (report.json()["resident_splats"].as_u64().unwrap(), pictures)
}

fn worst_view(sandbox: &Sandbox, scene: &str) -> f64 {
    let [scan, other] = ["scan.ply", scene].map(|scene| at_rest(sandbox, scene).1);
    scan.into_iter().zip(other).map(|(scan, other)| psnr(scan, other)).fold(f64::MAX, f64::min)
}

fn fine_cloud() -> Scene {
    cloud(1, 12_000, 0, 0.006..0.03)
}

#[test]
fn a_higher_quality_is_kept_with_more_splats_and_drafts_that_are_not_true_enough_are_not_shown() {
    let sandbox = with_scan(&fine_cloud(), [3.0, 4.0, 6.0]);
    let [low, high] = [("", 34.0), ("--quality 42", 42.0)].map(|(option, decibels)| {
        let run = sandbox.run(&format!("trainer refine scan.ply --lod --seconds 0 {option} --out {decibels} --json"));
        assert!(run.stderr.contains("no step was taken"), "{}", run.stderr);
        let report = run.json();
        assert!(report["after"]["psnr"].as_f64().unwrap() >= decibels, "{report}");
        assert!(worst_view(&sandbox, &decibels.to_string()) > decibels - 2.0);
        at_rest(&sandbox, &decibels.to_string()).0
    });
    assert!(low < high, "{low} and {high}");
    assert!(worst_view(&sandbox, "42 --detail 0.25") < 40.0);
}

#[test]
fn training_buys_speed_and_leaves_the_finest_level_as_the_scan_came() {
    // Most splats lie in a few clumps, so that drafts merge them, and the cameras stand far enough back to see those.
    let crowded = |splat: &mut Splat| splat.centre = splat.centre.map(|value| value.signum() + 0.1 * value);
    let sandbox = with_scan(&cloud(1, 4000, 0, 0.01..0.03).with_each(crowded), [3.0, 4.0, 6.0]);
    let [drafted, trained] = [0, 300].map(|steps| {
        sandbox.run(&format!("trainer refine scan.ply --lod --quality 40 --iterations {steps} --out {steps}"));
        assert!(worst_view(&sandbox, &steps.to_string()) > 32.0);
        let meta: Value =
            serde_json::from_slice(&std::fs::read(sandbox.path(format!("{steps}/lod-meta.json"))).unwrap()).unwrap();
        let levels = meta["tree"]["lods"].as_object().unwrap();
        levels.values().filter_map(|rows| rows["size_factor"].as_f64()).product::<f64>()
    });
    assert!(trained < 0.8 * drafted, "{drafted} to {trained}");
    let [drafted, trained] = ["0", "300"].map(|out| Scene::load_as(&sandbox.path(out), None, 0).unwrap().scene);
    assert!(drafted == trained);
    // Only splats that no ray could hit are left out.
    let least = Settings::for_scene(&trained).least_opacity();
    let scan = Scene::load(sandbox.path("scan.ply")).unwrap().scene;
    assert_eq!(trained.splats().len(), scan.splats().iter().filter(|splat| splat.opacity > least).count());
}

#[test]
fn an_object_under_a_far_sky_stays_sharp() {
    let directions = cloud(2, 300, 0, 0.1..0.2);
    let far =
        |splat: &Splat| (ball((200.0 * Vec3::from(splat.centre).normalize()).into(), 25.0, 0.9), [0.5, 0.7, 0.95]);
    let scan = Scene::merged(vec![cloud(1, 3000, 0, 0.01..0.06), coloured(directions.splats().iter().map(far))]);
    let sandbox = with_scan(&scan.unwrap(), [1.5, 3.0, 5.0]);
    sandbox.run("trainer refine scan.ply --lod --iterations 60 --out levels");
    assert!(worst_view(&sandbox, "levels") > 32.0);
}

/// A chequered floor of discs that lie exactly in one plane, under a cloud of faint white balls.
fn steam() -> Scene {
    let disc = |index: usize| {
        let [x, z] = [index % 40, index / 40];
        let centre = [0.05 * x as f32 - 1.0, 0.4, 0.05 * z as f32 - 1.0];
        let colour = [3, 5, 7].map(|period| ((x / 3 + 2 * (z / 3)) % period) as f32 / period as f32);
        (Splat { scale: [0.0375, 0.002, 0.0375], ..ball(centre, 1.0, 0.98) }, colour)
    };
    let places = cloud(3, 1500, 0, 0.1..0.2);
    let puff = |splat: &Splat| (ball(splat.centre.map(|value| 0.25 * value), 0.05, 0.02), [1.0; 3]);
    coloured((0..1600).map(disc).chain(places.splats().iter().map(puff)))
}

#[test]
fn steam_stays_in_every_kind_of_refinement() {
    let sandbox = with_scan(&steam(), [1.5, 2.0, 3.0]);
    assert!(worst_view(&sandbox, "scan.ply --alpha-min 0.02") < 22.0);
    for (options, out, least) in [
        ("--lod --seconds 0", "levels", 32.0),
        ("--iterations 0", "plain.ply", 33.0),
        ("--transmittance quadratic --iterations 150", "quadratic.ply", 22.0),
    ] {
        sandbox.run(&format!("trainer refine scan.ply {options} --out {out}"));
        let worst = worst_view(&sandbox, out);
        assert!(worst > least, "{options}: {worst} dB");
    }
}

#[test]
fn levels_of_a_refined_scene_keep_its_model() {
    let scan = cloud(2, 600, 0, 0.05..0.2).with_transmittance("quadratic:2".parse().unwrap());
    let sandbox = with_scan(&scan.with_thresholds(Some(0.1), None), [3.0, 4.0, 6.0]);
    sandbox.run("trainer refine scan.ply --lod --seconds 0 --out levels");
    assert!(worst_view(&sandbox, "levels") > 32.0);
}

#[test]
fn a_given_model_is_bound_only_by_a_given_quality() {
    let sandbox = with_scan(&cloud(2, 600, 0, 0.05..0.2), [3.0, 4.0, 6.0]);
    let line = "trainer refine scan.ply --lod --seconds 0 --transmittance quadratic --overwrite --json";
    let free = sandbox.run(line);
    assert!(!free.stderr.contains("short of") && free.json()["after"]["psnr"].as_f64().unwrap() < 34.0);
    let bound = sandbox.run(&format!("{line} --quality 34"));
    assert!(bound.stderr.contains("short of --quality 34") && bound.json()["model"] == "quadratic", "{}", bound.stderr);
}

#[test]
fn both_kinds_of_refinement_print_one_table_and_the_same_rows() {
    let sandbox = with_scan(&cloud(2, 600, 0, 0.05..0.2), [3.0, 4.0, 6.0]);
    for options in ["--iterations 0 --out a.ply", "--lod --iterations 0 --out levels"] {
        let text = sandbox.run(&format!("trainer refine scan.ply {options}")).stdout;
        assert!(text.contains("worst view  worst patch") && text.contains("thresholds only"), "{text}");
        let report = sandbox.run(&format!("trainer refine scan.ply {options} --json")).json();
        let figure = |row: &str, key: &str| report[row][key].as_f64().unwrap();
        assert!(figure("after", "worst_patch_psnr") < figure("after", "worst_psnr"), "{report}");
        assert!(figure("original", "psnr") == 100.0 && report["views"].as_u64().unwrap() >= 4, "{report}");
        assert!((0.0..2.0).contains(&(figure("thresholds_only", "psnr") - figure("after", "psnr"))), "{report}");
    }
}
