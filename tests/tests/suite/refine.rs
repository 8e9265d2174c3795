//! `trainer refine`.

use glam::{Quat, Vec3};
use nexsplat_scenes::{Camera, Scene, Splat, cameras::views};
use nexsplat_tests::{
    fixture, picture,
    places::flat,
    programs::Sandbox,
    psnr,
    scenes::{cloud, coloured},
};
use serde_json::Value;

fn gain(report: &Value) -> f64 {
    report["after"]["psnr"].as_f64().unwrap() - report["before"]["psnr"].as_f64().unwrap()
}

#[test]
fn a_scene_comes_closer_to_its_original_on_each_back_end() {
    for backend in ["tiles", "ray-query"] {
        let sandbox = Sandbox::default();
        cloud(1, 300, 1, 0.05..0.2).save(sandbox.path("cloud.ply")).unwrap();
        let report = sandbox
            .run(&format!("trainer refine cloud.ply --c 0.5 --iterations 400 --backend {backend} --json"))
            .json();
        assert!(report["backend"] == backend && gain(&report) > 3.0, "{report}");
        let [original, after] = ["original", "after"].map(|key| report[key]["overdraw"].as_f64().unwrap());
        assert!(after < 0.5 * original, "{report}");
        let info = sandbox.run("nexsplat info cloud-refined.ply --json").json();
        assert!(
            info["model"] == "quadratic" && info["parameter"] == 0.5 && info["splats"] == 300 && info["sh_degree"] == 1
        );
    }
}

/// Six walls of overlapping discs, whose inner layer cannot be seen from outside.
fn room() -> Scene {
    let disc = |i: u32| {
        let turn = Quat::from_rotation_arc(Vec3::Z, Vec3::AXES[i as usize % 3] * if i % 6 < 3 { 1.0 } else { -1.0 });
        let cell = Vec3::new((i / 6 % 8) as f32, (i / 48 % 8) as f32, 0.0);
        let layer = (i / 384) as f32;
        let centre = turn * (cell / 3.5 + Vec3::new(-1.0, -1.0, 1.0 + 0.05 * layer + 0.003 * (i % 7) as f32));
        let splat = Splat {
            centre: centre.into(),
            scale: [0.18, 0.18, 0.01],
            rotation: [turn.w, turn.x, turn.y, turn.z],
            opacity: 0.3 + 0.3 * layer,
        };
        (splat, [5, 7, 11].map(|period| (i % period) as f32 / period as f32))
    };
    coloured((0..3 * 384).map(disc))
}

#[test]
fn a_room_is_refined_from_inside() {
    let sandbox = Sandbox::default().unvalidated();
    room().save(sandbox.path("room.ply")).unwrap();
    let camera = r#"[{"width":64,"height":64,"position":[0.1,0,0.2],"rotation":[[0.8,0,0.6],[0,1,0],[-0.6,0,0.8]],"fx":40,"fy":40}]"#;
    std::fs::write(sandbox.path("inside.json"), camera).unwrap();
    sandbox.run("trainer refine room.ply --c 0.5 --iterations 300");
    let [original, before, after] =
        ["room.ply", "room.ply --transmittance superlinear", "room-refined.ply"].map(|scene| {
            sandbox.run(&format!("nexsplat render {scene} --cameras inside.json --out frames"));
            picture(&sandbox.path("frames/00000.png"))
        });
    let before = psnr(before, original.clone());
    let after = psnr(after, original);
    assert!(after > before + 3.0, "{before} to {after}");
}

#[test]
fn a_flat_with_z_up_is_refined_in_both_of_its_rooms() {
    let sandbox = Sandbox::default();
    flat(0.12).save(sandbox.path("flat.ply")).unwrap();
    let cameras = [[1.0, 1.0], [7.0, 2.0]]
        .map(|[x, y]| Camera::pinhole(96, 54, 55.0).looking_at([x, y, 1.5], [4.0, 6.0, 1.2], [0.0, 0.0, 1.0]));
    views::save(&cameras, &sandbox.path("inside.json")).unwrap();
    assert!(sandbox.run("trainer refine flat.ply --c 0.5 --iterations 500").stderr.contains("as a place"));
    let [original, before, after] =
        ["flat.ply", "flat.ply --transmittance superlinear", "flat-refined.ply"].map(|scene| {
            sandbox.run(&format!("nexsplat render {scene} --cameras inside.json --out frames"));
            [0, 1].map(|view| picture(&sandbox.path(format!("frames/view{view}.png"))))
        });
    for view in 0..2 {
        let [before, after] = [&before, &after].map(|pictures| psnr(pictures[view].clone(), original[view].clone()));
        assert!(after > before + 3.0, "{before} to {after}");
    }
}

#[test]
fn photographs_or_given_cameras_serve_too() {
    let sandbox = Sandbox::default();
    for source in
        ["--data fixtures/datasets/colmap-text --split all", "--cameras fixtures/splats/cameras.json", "--recipe paper"]
    {
        let report = sandbox
            .run(&format!("trainer refine fixtures/splats/clean.ply --c 0.5 --iterations 300 {source} --json"))
            .json();
        assert!(gain(&report) > 2.0, "{report}");
    }
}

#[test]
fn the_sources_model_is_the_files_unless_it_is_given() {
    let sandbox = Sandbox::default();
    cloud(1, 99, 0, 0.1..0.3).with_transmittance("linear".parse().unwrap()).save(sandbox.path("linear.ply")).unwrap();
    let before = |options: &str| {
        let report = sandbox
            .run(&format!(
                "trainer refine linear.ply --transmittance linear --recipe paper --iterations 0 --json {options}"
            ))
            .json();
        report["before"]["psnr"].as_f64().unwrap()
    };
    assert!(before("") == 100.0 && before("--from-transmittance quadratic:-0.5") < 50.0);
}

#[test]
fn no_input_or_earlier_result_is_overwritten_unasked() {
    let sandbox = Sandbox::default();
    let original = std::fs::read(fixture("splats/clean.ply")).unwrap();
    for name in ["a.ply", "a-refined.ply"] {
        std::fs::write(sandbox.path(name), &original).unwrap();
    }
    sandbox.fails("trainer refine a.ply --out ./a.ply", &["a.ply", "--overwrite"]);
    let stdout = sandbox.run("trainer refine a.ply --iterations 2").stdout;
    assert!(
        ["PSNR", "splats a ray", "ms a frame", "thresholds only", "result"].iter().all(|word| stdout.contains(word)),
        "{stdout}"
    );
    assert!(["a.ply", "a-refined.ply"].iter().all(|name| std::fs::read(sandbox.path(name)).unwrap() == original));
    assert!(sandbox.path("a-refined-2.ply").exists());
    sandbox.run("trainer refine a.ply --out a.ply --overwrite --iterations 2");
    assert_ne!(std::fs::read(sandbox.path("a.ply")).unwrap(), original);
}

#[test]
fn a_refined_scene_keeps_the_inputs_up_whatever_the_photographs() {
    let sandbox = Sandbox::default();
    for up in [None, Some(glam::DVec3::X)] {
        Scene::load(nexsplat_tests::fixture("splats/clean.ply"))
            .unwrap()
            .scene
            .with_up(up)
            .save(sandbox.path("a.ply"))
            .unwrap();
        sandbox.run("trainer refine a.ply --data fixtures/datasets/colmap-text --iterations 1 --out b.ply");
        assert_eq!(Scene::load(sandbox.path("b.ply")).unwrap().scene.up(), up);
    }
}

#[test]
fn a_higher_overdraw_cost_trades_quality_for_fewer_hits() {
    let [cheap, dear] = ["0", "0.02"].map(|cost| {
        let line =
            format!("trainer refine fixtures/splats/clean.ply --c 0.5 --iterations 200 --overdraw-cost {cost} --json");
        let after = &Sandbox::default().unvalidated().run(&line).json()["after"];
        ["psnr", "overdraw"].map(|key| after[key].as_f64().unwrap())
    });
    assert!(dear[0] < cheap[0] && dear[1] < 0.9 * cheap[1], "{cheap:?} {dear:?}");
}

#[test]
fn a_learnt_parameter_moves_towards_the_originals_and_is_recorded() {
    let sandbox = Sandbox::default();
    let line =
        "trainer refine fixtures/splats/clean.ply --from-transmittance blended:0.9 --transmittance blended --gamma 0.1";
    let learnt = sandbox.run(&format!("{line} --learn-transmittance --overdraw-cost 0 --iterations 200 --json")).json()
        ["parameter"]
        .clone();
    assert!((0.3..=1.0).contains(&learnt.as_f64().unwrap()), "{learnt}");
    assert_eq!(sandbox.run("nexsplat info clean-refined.ply --json").json()["parameter"], learnt);
    sandbox.refuses("trainer refine --transmittance linear --learn-transmittance", &["linear", "no parameter"]);
}

#[test]
fn refining_favours_the_given_background_without_giving_up_the_others() {
    let sandbox = Sandbox::default().unvalidated();
    let render = |scene: &str, background: &str| {
        let cameras = "--cameras fixtures/splats/cameras.json";
        sandbox.run(&format!("nexsplat render {scene} {cameras} --background {background} --out frames"));
        let mut files: Vec<_> =
            std::fs::read_dir(sandbox.path("frames")).unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        files.iter().flat_map(|file| picture(file)).collect::<Vec<_>>()
    };
    let source = "fixtures/splats/clean.ply";
    let backgrounds = ["0,0,0", "1,1,1"];
    let originals = backgrounds.map(|colour| render(source, colour));
    let scores = |scene: &str| [0, 1].map(|index| psnr(originals[index].clone(), render(scene, backgrounds[index])));
    let [for_black, for_white] = backgrounds.map(|colour| {
        sandbox
            .run(&format!("trainer refine {source} --c 0.5 --iterations 200 --background {colour} --out refined.ply"));
        scores("refined.ply")
    });
    let unrefined = scores(&format!("{source} --transmittance superlinear"));
    assert!(for_black[0] > for_white[0] && for_white[1] > for_black[1], "{for_black:?}, {for_white:?}");
    assert!(for_white[0] > unrefined[0] && for_black[1] > unrefined[1], "{for_black:?}, {for_white:?}, {unrefined:?}");
}

#[test]
fn a_scene_that_will_not_fit_is_refused_at_once_with_what_would() {
    let sandbox = Sandbox::default().restricted("memory=100000000");
    cloud(1, 70_000, 3, 0.01..0.02).save(sandbox.path("cloud.ply")).unwrap();
    sandbox.fails("trainer refine cloud.ply", &["cloud", "70000 splats", "--sh-degree"]);
}
