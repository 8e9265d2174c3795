//! `--level auto`, `--detail`, `--splat-budget` and `--kind`, in the programs.

use nexsplat_scenes::{Camera, cameras::views};
use nexsplat_tests::{
    desktop::Desktop,
    levels::{self, BLOCKS, COUNTS, along},
    picture,
    places::{landscape, yard},
    programs::Sandbox,
    psnr,
};
use serde_json::{Value, json};
use std::fs;

fn prepare(sandbox: &Sandbox) {
    levels::write(&sandbox.path("scan"), 0);
    let cameras = [-2.5, 6.5, 2.0].map(|z| along(Camera::pinhole(64, 44, 50.0), z));
    views::save(&cameras, &sandbox.path("walk.json")).unwrap();
}

fn scan() -> Sandbox {
    let sandbox = Sandbox::default();
    prepare(&sandbox);
    sandbox
}

/// The report, and the last view.
fn render(sandbox: &Sandbox, options: &str) -> (Value, Vec<f64>) {
    let report = sandbox.run(&format!("nexsplat render {options} --cameras walk.json --out frames --json")).json();
    (report, picture(&sandbox.path("frames/view2.png")))
}

fn edit_meta(sandbox: &Sandbox, edit: impl FnOnce(&mut Value)) {
    let file = sandbox.path("scan/lod-meta.json");
    let mut meta = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    edit(&mut meta);
    fs::write(file, meta.to_string()).unwrap();
}

fn total(level: usize) -> usize {
    (0..BLOCKS).map(|block| COUNTS[level] + block).sum()
}

#[test]
fn the_picture_depends_on_the_camera_alone() {
    let sandbox = scan();
    let (report, walked) = render(&sandbox, "scan --level auto --splat-budget 1400");
    assert!(report["resident_splats"].as_u64().unwrap() <= 1400 && report["splats"] == total(0));
    assert_eq!(render(&sandbox, "scan --level auto --splat-budget 1400 --frames 2").1, walked);
    assert!(
        psnr(render(&sandbox, "scan --level auto --splat-budget 1400 --backend ray-query").1, walked.clone()) > 60.0
    );

    let (report, finest) = render(&sandbox, "scan");
    assert!(report["resident_splats"] == total(0) && psnr(finest.clone(), walked) < 35.0);
    assert_eq!(render(&sandbox, "scan --level auto --detail 100").1, finest);
    assert_eq!(render(&sandbox, "scan --level auto --detail 0.001").1, render(&sandbox, "scan --level 2").1);
    assert_eq!(sandbox.run("nexsplat info scan --json").json()["levels"], json!([0, 1, 2].map(total)));
}

#[test]
fn a_budget_is_kept_or_refused_and_thinning_is_told() {
    let sandbox = scan();
    let finished =
        sandbox.run("nexsplat render scan --level auto --splat-budget 150 --cameras walk.json --out frames --json");
    assert!(
        finished.stderr.contains("thinned")
            && (50..=150).contains(&finished.json()["resident_splats"].as_u64().unwrap())
    );
    sandbox.fails("nexsplat render scan --splat-budget 1000 --out frames", &["--splat-budget", "--level auto"]);
    sandbox.refuses("nexsplat convert scan --level auto all.ply", &["--level auto", "whole level"]);
}

#[test]
fn recorded_pixel_sizes_decide_and_make_auto_the_default() {
    let sandbox = scan();
    let record = |version: u32, sizes: [f64; 3]| {
        let record = json!({ "version": version, "remarks": ["transmittance linear"], "pixel_sizes": sizes });
        edit_meta(&sandbox, |meta| meta["nexsplat"] = record);
    };
    record(1, [1e-9, 1e-8, 1e9]);
    let (report, automatic) = render(&sandbox, "scan");
    assert!(report["model"] == "linear" && automatic == render(&sandbox, "scan --level 1").1);
    record(1, [3.0, 2.0, 1.0]);
    sandbox.refuses("nexsplat info scan", &["lod-meta.json", "pixel_sizes"]);
    record(3, [1.0, 2.0, 3.0]);
    sandbox.refuses("nexsplat info scan", &["lod-meta.json", "newer nexsplat"]);
}

#[test]
fn a_blocks_own_factor_moves_its_level_and_survives_conversion() {
    let sandbox = scan();
    let with_factor = |factor: f64| {
        edit_meta(&sandbox, |meta| {
            meta["nexsplat"] = json!({ "version": 2, "pixel_sizes": [1e-9, 1e-5, 1e9] });
            meta["tree"]["children"][5]["lods"]["1"]["size_factor"] = factor.into();
        });
    };
    let resident = |scene: &str| render(&sandbox, scene).0["resident_splats"].as_u64().unwrap() as usize;
    with_factor(1.0);
    let usual = resident("scan");
    with_factor(1e6);
    assert_eq!(resident("scan"), usual + COUNTS[0] - COUNTS[1]);
    sandbox.run("nexsplat convert scan copy/ --no-page");
    assert_eq!(resident("copy"), resident("scan"));
    with_factor(-1.0);
    sandbox.refuses("nexsplat info scan", &["lod-meta.json", "size_factor"]);
}

#[test]
fn a_still_has_twice_the_detail_unless_one_is_given() {
    let sandbox = scan();
    let picture = |options: &str| render(&sandbox, &format!("scan --level auto {options}")).1;
    assert!(picture("--samples 16") == picture("--samples 16 --detail 2"));
    assert!(picture("--samples 16") != picture("--samples 16 --detail 1"));
    assert!(picture("") == picture("--detail 1"));
}

#[test]
fn more_splats_than_a_scene_may_have_open_as_blocks() {
    let sandbox = scan();
    // Files that no camera comes near enough to need.
    edit_meta(&sandbox, |meta| {
        for block in [10, 11] {
            meta["tree"]["children"][block]["lods"]["0"]["count"] = json!(60_000_000);
        }
    });
    assert!(sandbox.run("nexsplat info scan --json").json()["splats"].as_u64().unwrap() > 120_000_000);
    sandbox.run("nexsplat render scan --cameras walk.json --frames 0 --splat-budget 5000 --out frames");
    sandbox.fails("nexsplat info scan --level 0", &["limit", "--level auto"]);
}

#[test]
fn a_missing_or_miscounted_file_is_an_error_once_it_is_needed() {
    let sandbox = scan();
    fs::remove_file(sandbox.path("scan").join(levels::file(11, 0))).unwrap();
    sandbox.run("nexsplat render scan --level auto --cameras walk.json --frames 0 --out frames");
    sandbox.fails("nexsplat render scan --level auto --cameras walk.json --out frames", &["0_11.sog", "no such file"]);
    for (from, to) in [(3, 2), (1, 3)] {
        let [from, to] = [from, to].map(|block| sandbox.path("scan").join(levels::file(block, 1)));
        let kept = fs::read(&to).unwrap();
        let name = to.file_name().unwrap().to_str().unwrap();
        fs::copy(&from, &to).unwrap();
        sandbox.refuses("nexsplat info scan --level 1", &[name, "damaged"]);
        fs::write(&to, kept).unwrap();
    }
}

#[test]
fn bench_reports_each_structures_updates_along_a_path() {
    let sandbox = scan();
    let keyframe = |time: f64, z: f64| json!({ "time": time, "position": [0, -1.2, z], "rotation": [1, 0, 0, 0], "field_of_view": 50 });
    let path = json!({
        "format": "nexsplat-camera-path", "version": 1, "width": 64, "height": 44, "fps": 30,
        "keyframes": [keyframe(0.0, -3.0), keyframe(1.0, 7.0)],
    });
    fs::write(sandbox.path("path.json"), path.to_string()).unwrap();
    let options =
        "--level auto --splat-budget 1500 --cameras path.json --views 5 --k 8 --transmittance linear --seconds 0";
    let finished = sandbox.run(&format!("nexsplat bench scan {options} --out results"));
    assert!(finished.stdout.contains("Changes of levels"));
    let report: Value = serde_json::from_slice(&fs::read(sandbox.path("results/bench.json")).unwrap()).unwrap();
    let rows = report["results"].as_array().unwrap();
    assert!(rows.len() == 9 && (500..=1500).contains(&report["resident_splats"].as_u64().unwrap()));
    for row in rows {
        let figure = |key: &str| row[key].as_f64().unwrap();
        assert!(0.0 < figure("update_structure_ms") && figure("update_structure_ms") < figure("update_ms"), "{row}");
        assert!(figure("update_splats") > 0.0 && figure("slowest_ms") > figure("update_ms_max"), "{row}");
        assert!(
            row["slowest_frames"].as_array().unwrap().len() == 3 && row["overdraw"] == rows[0]["overdraw"],
            "{row}"
        );
    }
}

#[test]
fn the_levels_of_a_place_keep_its_eye_height_also_when_they_are_scaled() {
    let sandbox = Sandbox::default();
    yard(0.15).save(sandbox.path("yard.ply")).unwrap();
    sandbox.run("nexsplat convert yard.ply merged --no-page");
    sandbox.run("nexsplat convert merged doubled --no-page --scale 2");
    let eye_height = |scene: &str| {
        sandbox.run(&format!("nexsplat cameras {scene} --views 1 --out views.json --json")).json()["eye_height"]
            .as_f64()
            .unwrap()
    };
    let own = eye_height("yard.ply");
    for (scene, factor) in [("merged --level 2", 1.0), ("doubled", 2.0)] {
        assert!((eye_height(scene) / own - factor).abs() < 1e-4, "{scene}");
    }
}

#[test]
fn kind_overrides_what_a_scene_is_taken_for() {
    let sandbox = Sandbox::default();
    yard(0.12).save(sandbox.path("yard.ply")).unwrap();
    landscape(2.0).save(sandbox.path("hills.ply")).unwrap();
    let cameras = |options: &str| {
        let report = sandbox.run(&format!("nexsplat cameras {options} --views 1 --out views.json --json")).json();
        let looks_down = views::load(&sandbox.path("views.json")).unwrap().0[0].camera.rotation.z_axis.y > 0.5;
        (report["kind"].as_str().unwrap().to_owned(), report["eye_height"].is_number(), looks_down)
    };
    assert_eq!(cameras("yard.ply"), ("place".to_owned(), true, false));
    assert_eq!(cameras("yard.ply --kind landscape"), ("landscape".to_owned(), false, true));
    assert_eq!(cameras("hills.ply"), ("landscape".to_owned(), false, true));
    assert_eq!(cameras("hills.ply --kind place"), ("place".to_owned(), true, false));
}

#[test]
fn the_viewer_sharpens_to_what_render_shows_and_does_without_a_damaged_file() {
    let mut desktop = Desktop::x11();
    prepare(&desktop.sandbox);
    let options = "scan --cameras walk.json --samples 4";
    let top = [0..480, 0..220];
    desktop.view_small(&format!("{options} --detail 0.125"));
    let rendered = |desktop: &Desktop, detail: f64| {
        desktop.rendered(&format!("{options} --level auto --detail {detail}"), "view0.png")
    };
    let [coarser, finer] = [0.125, 0.25].map(|detail| rendered(&desktop, detail));
    assert!(desktop.likeness(&coarser, &finer, &top) < 40.0);
    desktop.wait_for_picture("the levels of its detail", &coarser);
    desktop.xdotool("key plus key plus");
    desktop.wait_for_part("finer levels", &finer, &top);
    desktop.xdotool("key 6");
    // Fewer samples of the same colours would be far closer than this.
    desktop.wait_for_screen("the levels' colours", |screen| desktop.likeness(screen, &finer, &top) < 17.0);
    desktop.quit();

    // Without --detail, it goes on to finer levels at rest, as `render` does.
    let sizes = json!({ "version": 1, "pixel_sizes": [0.001, 0.003, 0.006] });
    edit_meta(&desktop.sandbox, |meta| meta["nexsplat"] = sizes);
    let [moving, at_rest] = [1.0, 2.0].map(|detail| rendered(&desktop, detail));
    assert!(desktop.likeness(&moving, &at_rest, &[0..480, 0..300]) < 40.0);
    desktop.view_small(options);
    desktop.wait_for_picture("the levels of a still", &at_rest);
    desktop.quit();
    prepare(&desktop.sandbox);

    // Without its finest level, the first block shows the next.
    edit_meta(&desktop.sandbox, |meta| drop(meta["tree"]["children"][0]["lods"].as_object_mut().unwrap().remove("0")));
    let without = rendered(&desktop, 0.25);
    assert!(desktop.likeness(&without, &finer, &[0..480, 0..300]) < 40.0);
    prepare(&desktop.sandbox);
    fs::write(desktop.sandbox.path("scan").join(levels::file(0, 0)), "damaged").unwrap();
    desktop.view_small(&format!("{options} --detail 0.25"));
    desktop.wait_for("the warning", || desktop.log().contains("0_0.sog").then_some(()));
    desktop.wait_for_part("the next level", &without, &top);
    desktop.quit();
    assert_eq!(desktop.log().matches("warning:").count(), 1, "{}", desktop.log());
}
