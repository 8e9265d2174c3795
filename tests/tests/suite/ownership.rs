//! No command removes or replaces what it did not write, or takes another scene's work for its own.

use glam::DVec3;
use nexsplat_scenes::Scene;
use nexsplat_tests::{files_under, fixture, programs::Sandbox};
use std::fs;

const CLEAN: &str = "fixtures/splats/clean.ply";
const DRAFTS: &str = "--lod --seconds 0 --transmittance linear";

fn save_clean_at(sandbox: &Sandbox, origin: DVec3, up: DVec3) {
    let scene = Scene::load(fixture("splats/clean.ply")).unwrap().scene;
    scene.with_origin(origin).with_up(Some(up)).save(sandbox.path("scan.ply")).unwrap();
}

#[test]
fn a_users_folder_named_unfinished_keeps_its_files() {
    let sandbox = Sandbox::default();
    sandbox.copy_fixture("splats/clean.ply", "job/unfinished/scan.ply");
    sandbox.write("job/unfinished/group-photo.txt", "mine");
    sandbox.write("job/unfinished/layout.json", "mine too");
    let line = format!("trainer refine job/unfinished/scan.ply {DRAFTS} --out job");
    let before = files_under(&sandbox.path("job"));
    sandbox.fails(&line, &["layout.json", "in the way"]);
    assert!(files_under(&sandbox.path("job")) == before);

    fs::rename(sandbox.path("job/unfinished/layout.json"), sandbox.path("job/unfinished/plan.json")).unwrap();
    let before = files_under(&sandbox.path("job/unfinished"));
    sandbox.run(&line);
    assert!(files_under(&sandbox.path("job/unfinished")) == before);
    assert!(sandbox.path("job/lod-meta.json").exists());
}

#[test]
fn a_plain_sogs_folder_is_an_input_like_any_other() {
    let sandbox = Sandbox::default();
    sandbox.run(&format!("nexsplat convert {CLEAN} bundle.sog"));
    let mut bundle = zip::ZipArchive::new(fs::File::open(sandbox.path("bundle.sog")).unwrap()).unwrap();
    bundle.extract(sandbox.path("sog")).unwrap();
    let before = files_under(&sandbox.path("sog"));
    sandbox.fails("nexsplat convert sog sog --crop 0,0,0,9,9,9", &["sog is an input", "--overwrite"]);
    sandbox.fails("nexsplat convert sog/meta.json sog/lod-meta.json", &["sog is an input"]);
    sandbox.fails(&format!("nexsplat convert {CLEAN} sog"), &["holds a scene"]);
    sandbox.fails("trainer refine sog --lod --out sog --overwrite", &["sog is the input"]);
    sandbox.fails(&format!("trainer refine {CLEAN} {DRAFTS} --out sog"), &["another scene", "--overwrite"]);
    assert!(files_under(&sandbox.path("sog")) == before);
}

#[test]
fn new_levels_replace_only_the_files_that_the_old_ones_name() {
    let sandbox = Sandbox::default();
    sandbox.write("levels/0_0/meta.json", "mine");
    sandbox.run(&format!("nexsplat convert {CLEAN} levels"));
    sandbox.write("levels/0_0-2/thumbnail.webp", "mine too");
    sandbox.fails("trainer refine levels/0_0-2 --lod --out levels --overwrite", &["is the input"]);
    sandbox.run(&format!("nexsplat convert {CLEAN} levels --overwrite"));
    assert_eq!(sandbox.text("levels/0_0/meta.json"), "mine");
    let left: Vec<_> = files_under(&sandbox.path("levels/0_0-2")).into_values().collect();
    assert_eq!(left, [b"mine too"]);
    assert_eq!(Scene::load(sandbox.path("levels")).unwrap().scene.splats().len(), 120);
}

#[test]
fn a_refinement_leaves_the_files_beside_its_default_name_and_a_datasets_points() {
    let sandbox = Sandbox::default();
    sandbox.write("clean-refined.log.csv", "mine");
    sandbox.run(&format!("trainer refine {CLEAN} --iterations 0 --downscale 8"));
    assert_eq!(sandbox.text("clean-refined.log.csv"), "mine");
    assert!(sandbox.path("clean-refined-2.ply").exists());

    sandbox.copy_fixture("datasets/colmap-text", "data");
    fs::remove_file(sandbox.path("data/sparse/0/points3D.txt")).unwrap();
    sandbox.copy_fixture("splats/clean.ply", "data/sparse/0/points3D.ply");
    let line = format!("trainer refine {CLEAN} --data data --out data/sparse/0/points3D.ply");
    sandbox.fails(&line, &["points3D.ply", "dataset's points"]);
}

#[test]
fn pictures_replace_neither_masks_nor_their_background() {
    let sandbox = Sandbox::default();
    sandbox.copy_fixture("datasets/colmap-text", "data");
    sandbox.copy_fixture("datasets/colmap-text/images/view0.png", "data/masks/view0.png");
    sandbox.fails(&format!("nexsplat render {CLEAN} --cameras data --out data/masks"), &["view0.png", "mask"]);
    let line = format!("nexsplat render {CLEAN} --background data/masks/view0.png --out data/masks");
    sandbox.fails(&line, &["view0.png", "choose another --out"]);
}

#[test]
fn a_scan_that_has_moved_or_has_another_up_is_another_scene() {
    let sandbox = Sandbox::default();
    let far = DVec3::new(5e5, 4e6, 10.0);
    let finished = format!("trainer refine scan.ply {DRAFTS} --out levels");
    let begun = format!("trainer refine scan.ply {DRAFTS} --out begun --part 1/2");
    let tour = "trainer refine scan.ply --lod --seconds 0 --for-web --out tour".to_owned();
    let lines = [finished, begun, tour];
    save_clean_at(&sandbox, far, DVec3::Z);
    for line in &lines {
        sandbox.run(line);
    }
    assert!(sandbox.run(&lines[0]).stderr.contains("finished already"));
    for (origin, up) in [(far + DVec3::X * 250.0, DVec3::Z), (far, DVec3::Y)] {
        save_clean_at(&sandbox, origin, up);
        for line in &lines {
            sandbox.fails(line, &["another scene"]);
        }
    }
}

#[test]
fn unfinished_levels_of_version_1_are_finished_as_planned_and_finished_ones_are_not_replaced_unasked() {
    let sandbox = Sandbox::default();
    sandbox.copy_fixture("version-5/begun", "begun");
    sandbox.copy_fixture("version-5/levels", "levels");
    let line = format!("trainer refine {CLEAN} --lod --iterations 8 --out");
    // They keep no quality, so they are not what this command makes.
    sandbox.fails(&format!("{line} levels"), &["made otherwise", "--overwrite"]);
    for other in ["--seed 1", "--quality 34", "--transmittance linear"] {
        sandbox.fails(&format!("{line} begun {other}"), &["other settings"]);
    }
    assert!(sandbox.run(&format!("{line} begun")).stderr.contains("1 of 1 groups of blocks are done already"));
    assert!(!sandbox.path("begun/unfinished").exists());
    for level in 0..2 {
        let [then, now] = ["levels", "begun"].map(|out| Scene::load_as(&sandbox.path(out), None, level).unwrap().scene);
        assert!(then == now, "level {level}");
    }
}

#[test]
fn an_option_that_a_refinement_cannot_honour_is_refused() {
    let sandbox = Sandbox::default();
    for (options, word) in [
        ("--lod --checkpoint-every 5", "--checkpoint-every"),
        ("--lod --split all", "--split"),
        ("--lod --photo-memory 100", "--photo-memory"),
        ("--lod --sky on", "--sky"),
        ("--lod --resume some.checkpoint", "no checkpoint"),
        ("--lod --out x.sog", "writes a folder"),
        ("--lod --out X.Compressed.PLY", "writes a folder"),
        ("--sky off", "--sky"),
        ("--split all", "--data"),
        ("--photo-memory 100", "--data"),
    ] {
        sandbox.refuses(&format!("trainer refine {options}"), &[word]);
    }
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 1);

    sandbox.run(&format!("trainer refine {CLEAN} {DRAFTS} --out named/lod-meta.json"));
    assert!(sandbox.path("named/lod-meta.json").is_file());
}
