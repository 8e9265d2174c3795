//! `trainer refine --lod`.

use glam::DVec3;
use nexsplat_scenes::{Camera, Scene, Splat, cameras::views};
use nexsplat_tests::{
    picture,
    programs::{SMALL_VIEWS, Sandbox, wait_for},
    psnr,
    scenes::{ball, cloud},
};
use serde_json::Value;
use std::{fs, process::Stdio};

const LOD: &str = "trainer refine scan.ply --lod --recipe small.toml";

/// A cloud that is far finer than its pictures, with one oversized faint splat, in several blocks and groups.
fn with_scan(origin: DVec3) -> Sandbox {
    let sandbox = Sandbox::default();
    let oversized = Scene::new(vec![ball([0.1; 3], 2.0, 0.1)], 0, vec![1.0; 3]).unwrap();
    let scene = Scene::merged(vec![cloud(1, 12_000, 1, 0.004..0.02), oversized]).unwrap().with_origin(origin);
    scene.save(sandbox.path("scan.ply")).unwrap();
    fs::write(sandbox.path("small.toml"), "[levels]\nblock_splats = 1000\ngroup_splats = 4000").unwrap();
    let camera = Camera::pinhole(64, 64, 45.0).looking_at(
        (origin + DVec3::new(2.0, -1.5, -2.5)).into(),
        origin.into(),
        [0.0, -1.0, 0.0],
    );
    views::save_named(&[camera], |_| "far".to_owned(), &sandbox.path("far.json")).unwrap();
    sandbox
}

/// The report of `render`, and the picture.
fn seen(sandbox: &Sandbox, scene: &str) -> (Value, Vec<f64>) {
    let report = sandbox.run(&format!("nexsplat render {scene} --cameras far.json --out frames --json")).json();
    (report, picture(&sandbox.path("frames/far.png")))
}

#[test]
fn from_afar_even_drafts_are_truer_than_the_scan_with_fewer_splats() {
    let sandbox = with_scan(DVec3::new(4e6, -2e5, 10.0));
    let report = sandbox.run(&format!("{LOD} --seconds 0 --transmittance exponential --out drafts --json")).json();
    let levels: Vec<usize> = serde_json::from_value(report["levels"].clone()).unwrap();
    assert!(levels.len() > 1 && levels.is_sorted_by(|finer, coarser| finer >= coarser), "{levels:?}");
    assert_eq!(sandbox.run("nexsplat info drafts --json").json()["levels"], report["levels"]);
    assert!(!sandbox.path("drafts/unfinished").exists());

    let [(_, converged), (_, own), (report, drafted)] =
        ["scan.ply --samples 64", "scan.ply", "drafts"].map(|scene| seen(&sandbox, scene));
    let [own, drafted] = [own, drafted].map(|picture| psnr(picture, converged.clone()));
    assert!(
        drafted > own + 2.0 && report["resident_splats"].as_u64() < report["splats"].as_u64(),
        "{own} {drafted} {report}"
    );
    let coarsest = Scene::load_as(&sandbox.path("drafts"), None, levels.len() as u32 - 1).unwrap().scene;
    let is_oversized = |splat: &&Splat| splat.scale[0] > 1.8 && (0.08..0.12).contains(&splat.opacity);
    assert!(coarsest.sh_degree() == 1 && coarsest.splats().iter().filter(is_oversized).count() == 1);
}

#[test]
fn training_beats_the_drafts_also_as_on_a_gpu() {
    for (restrictions, steps, gain) in [("", 500, 1.5), ("as-gpu,training-pixels=4096", 40, 0.3)] {
        let sandbox = Sandbox::default().restricted(restrictions);
        cloud(2, 600, 0, 0.05..0.2).save(sandbox.path("scan.ply")).unwrap();
        sandbox.run("nexsplat cameras scan.ply --views 6 --size 96x96 --out views.json");
        let frames = |scene: &str| -> Vec<f64> {
            sandbox.run(&format!("nexsplat render {scene} --detail 4 --cameras views.json --out frames"));
            let mut files: Vec<_> =
                fs::read_dir(sandbox.path("frames")).unwrap().map(|file| file.unwrap().path()).collect();
            files.sort();
            files.iter().flat_map(|file| picture(file)).collect()
        };
        let scan = frames("scan.ply");
        let [(_, before), (trained, after)] = [0, steps].map(|steps| {
            let line = format!(
                "trainer refine scan.ply --lod --transmittance quadratic --iterations {steps} --out {steps} --json"
            );
            (sandbox.run(&line).json(), psnr(frames(&steps.to_string()), scan.clone()))
        });
        assert!(after > before + gain, "{before} to {after} dB");
        let info = sandbox.run(&format!("nexsplat info {steps} --json")).json();
        assert!(info["model"] == "quadratic" && info["alpha_min"] == trained["alpha_min"], "{info}");
    }
}

/// The number of devices that a run under `report-traffic` has opened.
fn devices_opened(stderr: &str) -> usize {
    stderr.lines().filter(|line| line.starts_with("traffic:")).count()
}

#[test]
fn trainers_share_one_gpu_and_steps_give_the_same_scene_however_many_trainers_take_them() {
    for (device, opened) in [("", [2, 4]), ("as-gpu,submission-us=1000000000", [1, 1])] {
        let sandbox = with_scan(DVec3::ZERO).restricted(&format!("{SMALL_VIEWS},report-traffic,{device}"));
        let mut sandbox = sandbox.with("RAYON_NUM_THREADS", "1");
        let line = format!("{LOD} --transmittance linear --iterations 80 --out");
        let alone = sandbox.run_baseline(&format!("{line} alone")).stderr;
        sandbox = sandbox.with("RAYON_NUM_THREADS", "3");
        let together = sandbox.run(&format!("{line} together")).stderr;
        assert_eq!([devices_opened(&alone), devices_opened(&together)], opened);
        assert!(!together.contains("a step on"), "{together}");
        for level in 0..2 {
            let [alone, together] =
                ["alone", "together"].map(|out| Scene::load_as(&sandbox.path(out), None, level).unwrap().scene);
            assert!(alone == together, "{device}: level {level}");
        }
    }
}

#[test]
fn only_a_gpu_is_timed_to_size_the_training() {
    for (device, is_timed) in [("", false), ("as-gpu", true)] {
        let sandbox = Sandbox::default().restricted(&format!("training-pixels=4096,report-traffic,{device}"));
        cloud(2, 600, 0, 0.05..0.2).save(sandbox.path("scan.ply")).unwrap();
        // With no limit given, groups end once they have had these rays.
        sandbox.write("small.toml", "[budget]\nrays_per_splat = 200\n[levels]\nseconds_per_million = 1e7");
        let trained = sandbox.run(&format!("{LOD} --transmittance quadratic --out trained --json"));
        assert_eq!(trained.stderr.contains("a step on 64x64 pixels takes"), is_timed, "{}", trained.stderr);
        assert_eq!(devices_opened(&trained.stderr) == 1, is_timed);
        assert!(trained.json()["steps"].as_u64().unwrap() >= 8);
    }
}

#[test]
fn a_splat_stays_in_its_block_wherever_training_moves_it() {
    fn counts(node: &Value) -> Vec<u64> {
        match node["children"].as_array() {
            Some(children) => children.iter().flat_map(counts).collect(),
            None => vec![node["lods"]["0"]["count"].as_u64().unwrap()],
        }
    }
    let sandbox = Sandbox::default();
    let scan = cloud(2, 600, 0, 0.05..0.2).with_each(|splat| splat.opacity = 0.7);
    scan.save(sandbox.path("scan.ply")).unwrap();
    let recipe = "[levels]\nblock_splats = 64\nsplat_cost = 0.0\n[rates]\ncentre_by_size = 0.3\nopacity = 0.0";
    fs::write(sandbox.path("small.toml"), recipe).unwrap();
    let [(drafted, before), (trained, after)] = [0, 60].map(|steps| {
        sandbox.run(&format!("{LOD} --transmittance linear --iterations {steps} --out {steps}"));
        let meta: Value =
            serde_json::from_slice(&fs::read(sandbox.path(format!("{steps}/lod-meta.json"))).unwrap()).unwrap();
        (counts(&meta["tree"]), meta["tree"]["bound"].clone())
    });
    assert!(drafted.len() > 8 && before != after, "{drafted:?} {before}");
    assert_eq!(trained, drafted);
}

#[test]
fn rounding_that_will_show_is_warned_of() {
    let sandbox = Sandbox::default();
    for (away, is_warned) in [(0.0, false), (3000.0, true)] {
        let specks = cloud(1, 500, 0, 0.01..0.02).with_each(|splat| splat.centre[0] += away * splat.centre[0].signum());
        specks.save(sandbox.path("scan.ply")).unwrap();
        for command in ["trainer refine scan.ply --lod --seconds 0 --out levels", "nexsplat convert scan.ply levels/"] {
            let said = sandbox.run(&format!("{command} --overwrite")).stderr;
            assert_eq!(said.contains("rounding moves the splats"), is_warned, "{command}: {said}");
        }
    }
}

#[test]
fn parts_that_run_at_once_are_killed_or_run_twice_give_the_same_scene_as_one_run() {
    let sandbox = with_scan(DVec3::ZERO).restricted(SMALL_VIEWS);
    let lod = format!("{LOD} --iterations 160 --out parts");
    let start = |part: &str| {
        sandbox.command(&format!("{lod} --part {part}")).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let mut first = start("1/2");
    let mut second = start("2/2");
    let groups = || {
        let names =
            fs::read_dir(sandbox.path("parts/unfinished")).into_iter().flatten().flatten().map(|entry| entry.path());
        names.filter(|path| path.file_name().unwrap().to_string_lossy().starts_with("group-")).collect::<Vec<_>>()
    };
    wait_for("a group", || groups().pop());
    first.kill().unwrap();
    first.wait().unwrap();
    assert!(second.wait().unwrap().success());
    assert!(!sandbox.path("parts/lod-meta.json").exists());

    sandbox.fails(&format!("{lod} --part 1/2 --transmittance linear"), &["unfinished", "other settings"]);
    sandbox.fails(&lod.replace("scan.ply", "fixtures/splats/clean.ply"), &["unfinished", "another scene"]);
    sandbox.run(&format!("{lod} --part 1/2"));
    assert_eq!(sandbox.run(&format!("{lod} --part 2/2 --json")).json()["steps"], 0);
    let (group, bytes) = groups()
        .into_iter()
        .map(|path| (path.clone(), fs::read(path).unwrap()))
        .max_by_key(|(_, bytes)| bytes.len())
        .unwrap();
    fs::write(&group, &bytes[8..]).unwrap();
    sandbox.fails(&lod, &["group-", "truncated"]);
    fs::write(&group, &bytes).unwrap();
    assert_eq!(sandbox.run(&format!("{lod} --json")).json()["steps"], 0);

    // Steps are the whole scene's, whichever part takes them.
    let whole = sandbox.run_baseline(&format!("{LOD} --iterations 160 --out whole --json")).json();
    assert!(whole["steps"].as_u64().unwrap() > 150);
    for level in 0..2 {
        let [parts, whole] =
            ["parts", "whole"].map(|out| Scene::load_as(&sandbox.path(out), None, level).unwrap().scene);
        assert!(parts == whole, "level {level}");
    }
    assert!(sandbox.run(&format!("{lod} --part 1/2")).stderr.contains("finished already"));
    sandbox.fails(&format!("{LOD} --seconds 0 --out parts"), &["parts", "--overwrite"]);
    sandbox.fails("trainer refine parts --lod --out parts --overwrite", &["is the input"]);
}
