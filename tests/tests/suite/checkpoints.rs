//! Long runs lose no work.

use crate::{
    captures::field,
    train::{photographed, test_psnr},
};
use nexsplat_tests::programs::{Finished, SMALL_VIEWS, Sandbox, wait_for};
use std::{
    fs,
    process::{Child, Command, Stdio},
};

/// Starts a run that writes `run.ply`, and waits until it has saved something after at least `steps` steps.
pub fn started(sandbox: &Sandbox, line: &str, steps: u32) -> Child {
    let mut command = sandbox.command(&format!("{line} --out run.ply --checkpoint-every 0.05"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for("a checkpoint", || {
        assert_eq!(child.try_wait().unwrap(), None, "`{line}` ended too soon");
        let log = fs::read_to_string(sandbox.path("run.log.csv")).ok()?;
        (log.lines().last()?.split(',').next()?.parse().unwrap_or(0) >= steps).then_some(())
    });
    child
}

pub fn signalled(child: Child, signal: i32) -> Finished {
    assert!(Command::new("kill").args([format!("-{signal}"), child.id().to_string()]).status().unwrap().success());
    Finished::checked(child.wait_with_output().unwrap(), 128 + signal)
}

pub fn interrupted(child: Child) -> Finished {
    signalled(child, 2)
}

#[test]
fn a_killed_run_resumes_and_ends_with_the_same_file() {
    let sandbox = photographed(1.0, 0.0).unabridged();
    let train = "trainer train photos --iterations 900 --seed 3";
    sandbox.run_baseline(&format!("{train} --out whole.ply"));
    let mut child = started(&sandbox, train, 150);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());

    let resumed = sandbox.run("trainer train photos --out run.ply --resume --json");
    assert!(resumed.stderr.contains("resuming after step") && resumed.json()["steps"] == 900);
    let [whole, run] = ["whole.ply", "run.ply"].map(|name| fs::read(sandbox.path(name)).unwrap());
    assert!(whole == run, "{} and {} dB", test_psnr(&sandbox, "whole.ply"), test_psnr(&sandbox, "run.ply"));
    let lines = |name: &str| sandbox.text(name).lines().count();
    assert_eq!(lines("run.log.csv"), lines("whole.log.csv"));
}

#[test]
fn runs_with_a_sky_with_poses_with_fewer_splats_and_with_a_quality_resume_exactly() {
    for (sandbox, line, steps, strategy) in [
        (field(), "trainer train photos --iterations 300", 90, r#""is_up":true"#),
        (photographed(1.0, 0.0), "trainer train photos --refine-poses --iterations 400", 90, r#""is_adjusted":true"#),
        (
            Sandbox::default().restricted(SMALL_VIEWS),
            "trainer refine fixtures/splats/clean.ply --splats 40 --iterations 500",
            120,
            r#""uses":2"#,
        ),
        (
            Sandbox::default().restricted(SMALL_VIEWS),
            "trainer refine fixtures/splats/clean.ply --quality 30 --iterations 300",
            60,
            r#""quality":0."#,
        ),
    ] {
        sandbox.run_baseline(&format!("{line} --out whole.ply"));
        let mut child = started(&sandbox, line, steps);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(
            String::from_utf8_lossy(&fs::read(sandbox.path("run.checkpoint")).unwrap()).contains(strategy),
            "{line}"
        );
        assert!(sandbox.run(&format!("{line} --out run.ply --resume")).stderr.contains("resuming after step"));
        for suffix in ["ply", "cameras.json"] {
            let [whole, run] = ["whole", "run"].map(|name| fs::read(sandbox.path(format!("{name}.{suffix}"))).ok());
            assert!(whole == run, "{line}: {suffix}");
        }
    }
}

#[test]
fn a_checkpoint_of_version_3_keeps_its_poses_and_goes_on() {
    let sandbox = Sandbox::default();
    let resume =
        "trainer train fixtures/datasets/colmap-text --resume fixtures/version-4/poses.checkpoint --out run.ply";
    sandbox.run(&format!("{resume} --seconds 0"));
    let [ours, theirs] =
        ["run.cameras.json", "fixtures/version-4/poses.cameras.json"].map(|name| fs::read(sandbox.path(name)));
    assert!(ours.unwrap() == theirs.unwrap());
    assert_eq!(sandbox.run(&format!("{resume} --json")).json()["steps"], 600);
}

#[test]
fn ctrl_c_saves_a_scene_and_a_checkpoint_that_only_fits_its_own_run() {
    let sandbox = Sandbox::default().restricted(SMALL_VIEWS);
    let refine = "trainer refine fixtures/splats/clean.ply --transmittance quadratic";
    let report = interrupted(started(&sandbox, &format!("{refine} --seconds 2000 --json"), 0)).json();
    assert!(report["finished"] == false && report["steps"].as_u64().unwrap() > 0);
    assert_eq!(sandbox.run("nexsplat info run.ply --json").json()["model"], "quadratic");
    sandbox.fails("trainer refine --resume run.checkpoint", &["run.checkpoint", "120 splats"]);

    let mut bytes = fs::read(sandbox.path("run.checkpoint")).unwrap();
    let middle = bytes.len() / 2;
    let mut refused = |place: usize, cause: &str| {
        bytes[place] ^= 8;
        fs::write(sandbox.path("bad.checkpoint"), &bytes).unwrap();
        sandbox.fails(&format!("{refine} --resume bad.checkpoint"), &["bad.checkpoint", cause]);
    };
    refused(middle, "damaged");
    refused(8, "version 12");
    refused(0, "not a nexsplat checkpoint");

    assert!(sandbox.run(&format!("{refine} --out run.ply --iterations 1")).stderr.contains("run.old-1.checkpoint"));
    let steps = report["steps"].as_u64().unwrap() + 3;
    assert_eq!(
        sandbox.run(&format!("{refine} --resume run.old-1.checkpoint --iterations {steps} --json")).json()["steps"],
        steps
    );
}

#[test]
fn a_checkpoint_that_cannot_be_written_does_not_stop_the_run() {
    let sandbox = Sandbox::default();
    let mut child = started(&sandbox, "trainer refine fixtures/splats/clean.ply --seconds 2000", 0);
    let checkpoint = sandbox.path("run.checkpoint");
    wait_for("a gap between checkpoints", || {
        fs::remove_file(&checkpoint).and_then(|()| fs::create_dir(&checkpoint)).ok()
    });
    let mut stderr = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
    assert!(stderr.any(|line| line.unwrap().contains("cannot write run.checkpoint")));
    fs::remove_dir(&checkpoint).unwrap();
    wait_for("the next checkpoint", || checkpoint.is_file().then_some(()));
    interrupted(child);
}

#[test]
fn ctrl_c_saves_with_standard_error_gone_and_leaves_an_input_that_is_to_be_replaced() {
    let sandbox = Sandbox::default();
    let original = fs::read(nexsplat_tests::fixture("splats/clean.ply")).unwrap();
    fs::write(sandbox.path("run.ply"), &original).unwrap();
    let mut child = started(&sandbox, "trainer refine run.ply --overwrite --seconds 2000", 0);
    drop(child.stderr.take());
    interrupted(child);
    assert_eq!(fs::read(sandbox.path("run.ply")).unwrap(), original);
    sandbox.run("trainer refine run.ply --overwrite --out run.ply --resume --seconds 0");
    assert_ne!(fs::read(sandbox.path("run.ply")).unwrap(), original);
}

#[test]
fn an_output_that_cannot_be_written_is_reported_before_training() {
    let sandbox = Sandbox::default();
    let train = "trainer train fixtures/datasets/colmap-text --seconds 2000 --out";
    sandbox.fails(&format!("{train} absent/scene.ply"), &["cannot write absent/scene.ply"]);
    sandbox.fails(&format!("{train} scene.obj"), &["scene.obj", ".ply"]);
}

#[test]
fn files_of_version_1_still_open() {
    let sandbox = Sandbox::default();
    let resume = "trainer train fixtures/datasets/colmap-text --resume fixtures/version-1/run.checkpoint --seconds 0 --out run.ply";
    sandbox.run(&format!("{resume} --recipe fixtures/version-1/recipe.toml"));
    let [restored, saved] = [sandbox.path("run.ply"), nexsplat_tests::fixture("version-1/run.ply")]
        .map(|path| nexsplat_scenes::Scene::load(path).unwrap().scene);
    // Training adds which way is up and the look, which that file does not record.
    assert_eq!([restored.look(), saved.look()], [Some(nexsplat_scenes::Look::Traced), None]);
    assert!(restored.up().is_some() && saved.up().is_none());
    assert!(restored.with_up(None).with_look(None) == saved);
    assert_eq!(saved.transmittance().unwrap().to_string(), "blended 0.25");
}

#[test]
fn an_interrupted_reduction_keeps_its_count_and_look_when_resumed() {
    let sandbox = Sandbox::default().restricted(SMALL_VIEWS);
    let refine = "trainer refine fixtures/splats/clean.ply";
    interrupted(started(&sandbox, &format!("{refine} --splats 40 --look raster --iterations 300"), 20));
    let resumed = sandbox.run(&format!("{refine} --out run.ply --resume --json"));
    assert!(resumed.stderr.contains("resuming after step"));
    assert!(resumed.json()["splats"] == 40 && resumed.json()["look"] == "raster");
}
