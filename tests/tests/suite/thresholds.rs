//! A scene carries its thresholds.

use nexsplat_scenes::{Scene, Transmittance};
use nexsplat_tests::{programs::Sandbox, scenes::cloud};
use std::fs;

const FLAGS: &str = "--alpha-min 0.1 --min-transmittance 0.2";

/// `plain.ply`, and `cut.ply`, which records the thresholds of `FLAGS`.
fn with_scenes() -> Sandbox {
    let sandbox = Sandbox::default();
    let scene = cloud(1, 300, 0, 0.05..0.3);
    // A scene that records a model may be compared with photographs of another.
    let scene = scene.with_transmittance(Transmittance::EXPONENTIAL);
    scene.save(sandbox.path("plain.ply")).unwrap();
    scene.with_thresholds(Some(0.1), Some(0.2)).save(sandbox.path("cut.ply")).unwrap();
    sandbox
}

fn thresholds(sandbox: &Sandbox, scene: &str) -> [Option<f32>; 2] {
    let info = sandbox.run(&format!("nexsplat info {scene} --json")).json();
    ["alpha_min", "min_transmittance"].map(|key| info.get(key).unwrap().as_f64().map(|value| value as f32))
}

#[test]
fn commands_honour_them_unless_flags_say_otherwise() {
    let sandbox = with_scenes();
    for (line, key) in [
        ("nexsplat render SCENE --views 1 --size 48x48 --out frames", "/overdraw"),
        ("nexsplat bench SCENE --backend tiles --k 16 --transmittance exponential --size 32x32", "/results/0/overdraw"),
        ("trainer eval SCENE --data fixtures/datasets/colmap-text", "/overdraw"),
        ("trainer refine SCENE --iterations 0", "/original/overdraw"),
    ] {
        let overdraw = |words: &str| {
            sandbox
                .run(&format!("{} --json", line.replace("SCENE", words)))
                .json()
                .pointer(key)
                .unwrap()
                .as_f64()
                .unwrap()
        };
        let plain = overdraw("plain.ply");
        let cut = overdraw("cut.ply");
        assert!(cut < 0.7 * plain, "{line}: {cut} and {plain}");
        // The flags of `refine` are those of its result.
        if !line.contains("refine") {
            assert_eq!(overdraw(&format!("plain.ply {FLAGS}")), cut, "{line}");
            assert_eq!(
                overdraw("cut.ply --alpha-min 0.00392156863 --min-transmittance 0.00392156863"),
                plain,
                "{line}"
            );
        }
    }
}

#[test]
fn formats_keep_them_or_name_the_flags() {
    let sandbox = with_scenes();
    for name in ["a.ply", "a.compressed.ply", "a.glb"] {
        sandbox.run(&format!("nexsplat convert cut.ply {name} --scale 2"));
        assert_eq!(thresholds(&sandbox, name), [Some(0.1), Some(0.2)]);
    }
    assert!(sandbox.run("nexsplat convert cut.ply a.spz").stderr.contains(FLAGS));
    assert!(sandbox.run("nexsplat convert cut.ply plain.ply both.ply").stderr.contains("lowest"));
    assert_eq!(thresholds(&sandbox, "both.ply"), [None; 2]);
}

#[test]
fn a_threshold_that_follows_opacity_is_recorded_in_version_3_and_alpha_min_alone_overrides_it() {
    let sandbox = with_scenes();
    let scene = Scene::load(sandbox.path("cut.ply")).unwrap().scene;
    scene.with_alpha_min_power(0.5).save(sandbox.path("following.ply")).unwrap();
    assert!(String::from_utf8_lossy(&fs::read(sandbox.path("following.ply")).unwrap()).contains("nexsplat version 3"));
    let overdraw = |scene: &str| {
        let report = sandbox.run(&format!("nexsplat render {scene} --views 1 --size 48x48 --out frames --json")).json();
        report["overdraw"].as_f64().unwrap()
    };
    assert!(overdraw("following.ply") > 1.1 * overdraw("cut.ply"));
    assert_eq!(overdraw("following.ply"), overdraw("cut.ply --alpha-min-power 0.5"));
    assert_eq!(overdraw("following.ply --alpha-min 0.1"), overdraw("cut.ply"));

    for (inputs, power) in [("following.ply", 0.5), ("cut.ply following.ply", 0.5), ("following.ply plain.ply", 0.0)] {
        sandbox.run(&format!("nexsplat convert {inputs} a.sog --overwrite"));
        assert_eq!(sandbox.run("nexsplat info a.sog --json").json()["alpha_min_power"], power, "{inputs}");
    }
    assert!(sandbox.run("nexsplat convert following.ply a.spz").stderr.contains("--alpha-min-power 0.5"));
    sandbox.refuses("nexsplat render --alpha-min-power 1 --out frames", &["--alpha-min-power", "from 0 to 0.5"]);
}

#[test]
fn only_a_scene_with_thresholds_needs_the_new_version_and_wrong_ones_are_refused() {
    let sandbox = with_scenes();
    let [plain, cut] = ["plain.ply", "cut.ply"].map(|name| fs::read(sandbox.path(name)).unwrap());
    let find = |bytes: &[u8], text: &str| bytes.windows(text.len()).position(|part| part == text.as_bytes());
    assert!(find(&plain, "nexsplat version 1").is_some() && find(&cut, "nexsplat version 2").is_some());
    for (right, wrong) in [("alpha_min 0.1", "alpha_min 1.1"), ("min_transmittance 0.2", "min_transmittance nan")] {
        let mut bytes = cut.clone();
        let start = find(&cut, right).unwrap();
        bytes[start..start + wrong.len()].copy_from_slice(wrong.as_bytes());
        fs::write(sandbox.path("bad.ply"), bytes).unwrap();
        sandbox.fails("nexsplat info bad.ply", &["bad.ply", wrong.split(' ').next().unwrap()]);
    }
}

#[test]
fn refinement_records_them_but_not_under_an_older_recipe_or_for_other_viewers() {
    let sandbox = with_scenes();
    fs::write(sandbox.path("two.toml"), "version = 2").unwrap();
    for (options, expected, power) in [
        ("", [Some(0.03), Some(0.002)], 0.5),
        ("--data fixtures/datasets/colmap-text", [Some(0.04), Some(0.01)], 0.5),
        ("--alpha-min 0.05", [Some(0.05), Some(0.002)], 0.0),
        ("--recipe two.toml", [None; 2], 0.0),
        ("--recipe paper", [None; 2], 0.0),
        ("--transmittance exponential", [None; 2], 0.0),
    ] {
        let model = if options.contains("--transmittance") { "" } else { "--transmittance quadratic" };
        let line = format!("trainer refine plain.ply --iterations 1 --out refined.ply {model} {options} --json");
        assert_eq!(sandbox.run(&line).json()["alpha_min_power"], power, "{options}");
        assert_eq!(thresholds(&sandbox, "refined.ply"), expected, "{options}");
    }
}
