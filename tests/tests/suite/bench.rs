//! What `nexsplat bench` reports. How fast anything is, is not a test's business.

use nexsplat_tests::{
    fixture,
    programs::{Sandbox, wait_for},
    table,
};
use serde_json::Value;
use std::process::{Command, Stdio};

const SMALL: &str = "--cameras fixtures/splats/cameras.json --seconds 0 --k 8";

#[test]
fn the_sweep_covers_every_structure_and_its_fastest_flags_are_accepted() {
    let sandbox = Sandbox::default();
    std::fs::copy(fixture("splats/clean.ply"), sandbox.path("=1+1.ply")).unwrap();
    let report = sandbox
        .run(&format!("nexsplat bench =1+1.ply {SMALL} --transmittance superlinear --out results --json"))
        .json();
    let rows = report["results"].as_array().unwrap();
    let tracers: Vec<_> =
        rows.iter().map(|row| (row["backend"].as_str().unwrap(), row["structure"].as_str())).collect();
    let structures = ["boxes", "instanced-boxes", "icosahedra", "instanced-icosahedra"].map(Some);
    let [queries, pipelines] = ["ray-query", "ray-pipeline"].map(|backend| structures.map(|name| (backend, name)));
    assert_eq!(tracers, [&[("tiles", None)][..], &queries, &pipelines].concat());

    let flags = report["fastest"][0]["flags"].as_str().unwrap();
    let render = format!(
        "nexsplat render =1+1.ply --cameras fixtures/splats/cameras.json --transmittance superlinear --out frames --json {flags}"
    );
    let overdraw = sandbox.run(&render).json()["overdraw"].as_f64().unwrap();
    for row in rows {
        let number = |key: &str| row[key].as_f64().unwrap();
        assert!(row["model"] == "quadratic" && row["parameter"] == 0.5 && (number("overdraw") - overdraw).abs() < 1e-3);
        assert!((number("rays_per_second") * number("frame_ms") / 4096e3 - 1.0).abs() < 1e-9);
        assert!(number("candidates") >= overdraw && number("structure_bytes") > 0.0 && number("device_ms") > 0.0);
        assert_eq!(row["reference"], row["backend"] == "tiles");
        assert!(row["reference"] == true || number("psnr") > 50.0, "{row}");
        assert_eq!([number("build_ms") > 0.0, row["refit_ms"].is_number()], [row["backend"] != "tiles"; 2]);
    }
    let csv = table(&sandbox.path("results/bench.csv"), ',');
    assert!(csv.len() == 9 && csv[0][0] == "'=1+1");
    assert!(std::fs::read_to_string(sandbox.path("results/bench.svg")).unwrap().contains("instanced-icosahedra"));
}

#[test]
fn a_tiled_scene_has_the_count_asked_for_and_a_structure_too_large_is_skipped() {
    let sandbox = Sandbox::default().restricted("primitives=5000,no-timestamps");
    let report = sandbox
        .run(&format!(
            "nexsplat bench fixtures/splats/clean.ply {SMALL} --splats 1001 --structure boxes,icosahedra --json"
        ))
        .json();
    assert!(report["splats"] == 1001 && report["skipped"][0]["what"] == "icosahedra");
    let rows = report["results"].as_array().unwrap();
    assert!(
        rows.len() == 6
            && rows.iter().all(|row| row["structure"] == "boxes" && row["overdraw"].as_f64().unwrap() > 0.1)
    );
}

fn now() -> String {
    let output = Command::new("date").args(["-u", "+%FT%TZ"]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

#[test]
fn results_say_how_they_were_made_and_name_no_folder_of_the_user() {
    let mut sandbox = Sandbox::default();
    let home = sandbox.path("alice").display().to_string();
    sandbox = sandbox.with("HOME", &home);
    sandbox.copy_fixture("splats/clean.ply", "alice/scans/a.ply");
    let before = now();
    let options = "--backend tiles --look raster --alpha-min 0.02 --min-transmittance 0.1";
    let printed = sandbox.run(&format!("nexsplat bench {home}/scans/a.ply {SMALL} {options} --out={home}")).stdout;

    let report: Value = serde_json::from_str(&sandbox.text("alice/bench.json")).unwrap();
    let date = report["date"].as_str().unwrap();
    assert!(before.as_str() <= date && date <= now().as_str(), "{date}");
    let command = format!("nexsplat bench a.ply --cameras cameras.json --seconds 0 --k 8 {options} --out=~");
    assert!(report["command"].as_str().unwrap().ends_with(&command), "{report}");
    assert!(report["look"] == "raster" && report["alpha_min"] == 0.02 && report["min_transmittance"] == 0.1);
    assert!(report["version"] == env!("CARGO_PKG_VERSION") && report["finished"] == true);
    assert!(printed.contains(&command) && printed == sandbox.text("alice/bench.txt"));
    for format in ["txt", "json", "csv", "svg"] {
        let text = sandbox.text(&format!("alice/bench.{format}"));
        assert!(text.contains(date) && text.contains(report["driver"].as_str().unwrap()), "{text}");
        assert!(!text.contains("alice") && !text.contains("scans"), "{text}");
    }
}

#[test]
fn each_model_has_its_own_reference_row_and_the_slowest_frame_is_the_slowest_of_all() {
    let sandbox = Sandbox::default();
    let options = "--backend tiles --k 4,8 --size 24x16 --views 2 --seconds 0.05 --out results --json";
    let report = sandbox.run(&format!("nexsplat bench fixtures/splats/clean.ply {options}")).json();
    let rows = report["results"].as_array().unwrap();
    assert_eq!(rows.len(), 6);
    for row in rows {
        let number = |key: &str| row[key].as_f64().unwrap();
        assert!(if row["k"] == 4 { row["psnr"].is_null() } else { number("psnr") > 50.0 }, "{row}");
        assert!(["frame_ms_p10", "frame_ms", "frame_ms_p90", "slowest_ms"].map(number).is_sorted(), "{row}");
        assert_eq!(row["slowest_frames"].as_array().unwrap().len() as f64, number("frames").min(3.0));
    }
    let csv = sandbox.text("results/bench.csv");
    assert!(csv.starts_with("scene,device,driver,backend,") && csv.contains(",slowest_ms,psnr,reference,"));
    assert_eq!(csv.matches(&format!(",{},false,", rows[1]["psnr"])).count(), 3, "{csv}");
}

#[test]
fn a_structure_whose_frame_would_take_too_long_is_skipped_with_the_reason() {
    let options = "--backend tiles,ray-query --structure boxes --transmittance linear --frame-limit 1e-9";
    let printed = Sandbox::default().run(&format!("nexsplat bench fixtures/splats/clean.ply {SMALL} {options}")).stdout;
    assert!(printed.contains("\ntiles ") && !printed.contains("\nboxes "), "{printed}");
    assert!(printed.contains("Skipped boxes:") && printed.contains("a frame would take about"), "{printed}");
    Sandbox::default().refuses("nexsplat bench --frame-limit 0", &["--frame-limit"]);
}

#[test]
fn a_run_that_is_killed_keeps_its_finished_rows() {
    let sandbox = Sandbox::default();
    let many_rows = vec!["8"; 1000].join(",");
    let line = format!("nexsplat bench fixtures/splats/clean.ply --size 16x16 --k {many_rows} --out results");
    let mut bench = sandbox.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_for("a row", || sandbox.path("results/bench.json").exists().then_some(()));
    bench.kill().unwrap();
    bench.wait().unwrap();

    let report: Value = serde_json::from_str(&sandbox.text("results/bench.json")).unwrap();
    assert!(report["finished"] == false && report["results"][0]["frame_ms"].as_f64().unwrap() > 0.0, "{report}");
    assert!(report["fastest"][0]["flags"] == "--backend tiles --k 8");
    assert!(!table(&sandbox.path("results/bench.csv"), ',').is_empty());
    assert!(sandbox.text("results/bench.txt").contains("has not finished"));
}
