//! `nexsplat convert`, and the formats and edits behind it.

use glam::{DMat3, DVec3};
use nexsplat_engine::Settings;
use nexsplat_scenes::{Camera, Scene};
use nexsplat_tests::{
    fixture,
    programs::Sandbox,
    psnr, reference,
    scenes::{cloud, outside},
};
use serde_json::{Value, json};
use std::{fs, io::Write};

const CLEAN: &str = "fixtures/splats/clean.ply";

pub fn camera() -> Camera {
    outside(Camera::pinhole(40, 40, 45.0))
}

pub fn image(scene: &Scene, camera: &Camera) -> Vec<f64> {
    let pixels = reference::render(&reference::parameters(scene), camera, &Settings::default(), [0.0; 3]);
    pixels.iter().flat_map(|pixel| pixel.colour.to_array()).collect()
}

pub fn load(sandbox: &Sandbox, name: &str) -> Scene {
    Scene::load(sandbox.path(name)).unwrap().scene
}

pub fn likeness(sandbox: &Sandbox, a: &str, b: &str) -> f64 {
    psnr(image(&load(sandbox, a), &camera()), image(&load(sandbox, b), &camera()))
}

#[test]
fn every_format_keeps_the_picture_and_says_what_it_cannot_keep() {
    let sandbox = Sandbox::default();
    cloud(1, 700, 0, 0.03..0.2).save(sandbox.path("plain.ply")).unwrap();
    for (suffix, least) in [("ply", 90.0), ("glb", 90.0), ("compressed.ply", 35.0), ("spz", 35.0), ("sog", 35.0)] {
        for input in ["plain.ply", CLEAN] {
            let stderr =
                sandbox.run(&format!("nexsplat convert {input} --transmittance sublinear out.{suffix}")).stderr;
            assert!(likeness(&sandbox, input, &format!("out.{suffix}")) >= least, "{input} as {suffix}");
            assert!(stderr.contains("other viewers") && stderr.contains("--c -0.5") == (suffix == "spz"), "{stderr}");
            assert_eq!(load(&sandbox, &format!("out.{suffix}")).transmittance().is_some(), suffix != "spz");
        }
    }
    assert!(!sandbox.run(&format!("nexsplat convert {CLEAN} out.ply")).stderr.contains("note"));
    sandbox.fails("nexsplat convert plain.ply plain.ply", &["plain.ply", "--overwrite"]);
}

#[test]
fn a_transformed_scene_looks_the_same_from_a_camera_that_went_with_it() {
    let sandbox = Sandbox::default();
    let turn = DMat3::from_rotation_z(-70_f64.to_radians())
        * DMat3::from_rotation_y(50_f64.to_radians())
        * DMat3::from_rotation_x(20_f64.to_radians());
    let mirror = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::Y);
    let cases = [
        ("--rotate 20,50,-70 --scale 3 --translate -1,2,5", turn, 3.0, DVec3::new(-1.0, 2.0, 5.0)),
        ("--axes rfd", mirror, 1.0, DVec3::ZERO),
    ];
    for (options, turn, scale, shift) in cases {
        sandbox.run(&format!("nexsplat convert {CLEAN} moved.ply {options}"));
        let mut moved = camera();
        moved.position = scale * turn * moved.position + shift;
        moved.rotation = turn * moved.rotation;
        assert!(
            psnr(image(&load(&sandbox, "moved.ply"), &moved), image(&load(&sandbox, CLEAN), &camera())) > 70.0,
            "{options}"
        );
    }
}

#[test]
fn scenes_are_merged_cropped_thinned_and_lowered() {
    let sandbox = Sandbox::default();
    let other = cloud(2, 80, 0, 0.1..0.2);
    other.save(sandbox.path("other.ply")).unwrap();
    sandbox.run(&format!(
        "nexsplat convert other.ply {CLEAN} out.ply --crop 9,9,9,-9,0,-9 --min-opacity 0.5 --sh-degree 1"
    ));
    let clean = load(&sandbox, CLEAN);
    let out = load(&sandbox, "out.ply");
    let kept =
        other.splats().iter().chain(clean.splats()).filter(|splat| splat.centre[1] >= 0.0 && splat.opacity >= 0.5);
    assert!(
        kept.map(|splat| splat.centre).eq(out.splats().iter().map(|splat| splat.centre)) && out.splats().len() > 20
    );
    let last = out.splats().len() - 1;
    let source = clean.splats().iter().position(|splat| splat.centre == out.splats()[last].centre).unwrap();
    assert!(out.sh(last) == &clean.sh(source)[..12] && out.sh(0)[3..] == [0.0; 9]);

    other.with_transmittance("linear".parse().unwrap()).save(sandbox.path("linear.ply")).unwrap();
    sandbox.fails("nexsplat convert other.ply linear.ply out.ply", &["different models"]);
    sandbox.fails("nexsplat convert other.ply out.ply --crop 5,5,5,6,6,6", &["no splat"]);
}

#[test]
fn a_splat_file_is_read_by_its_suffix() {
    let sandbox = Sandbox::default();
    let floats = [1.0_f32, 2.0, 3.0, 0.1, 0.2, 0.3].map(f32::to_le_bytes);
    fs::write(sandbox.path("a.splat"), [floats.as_flattened(), &[255, 0, 0, 51, 128, 128, 255, 128]].concat()).unwrap();
    let scene = load(&sandbox, "a.splat");
    let splat = scene.splats()[0];
    assert_eq!(
        (splat.centre, splat.scale, splat.rotation, splat.opacity),
        ([1.0, 2.0, 3.0], [0.1, 0.2, 0.3], [0.0, 0.0, 1.0, 0.0], 0.2)
    );
    assert!((scene.sh(0)[0] - 1.7725).abs() < 1e-3 && (scene.sh(0)[1] + 1.7725).abs() < 1e-3);
}

#[test]
fn spz_version_2_is_read_and_axes_override_the_formats() {
    let sandbox = Sandbox::default();
    let mut gzip = flate2::write::GzEncoder::new(fs::File::create(sandbox.path("a.spz")).unwrap(), Default::default());
    let position = [0, 16, 0, 0, 32, 0, 0, 0xf0, 0xff];
    let rest = [255, 128, 128, 128, 160, 160, 144, 204, 128, 128];
    gzip.write_all(&[&b"NGSP\x02\0\0\0\x01\0\0\0\0\x0c\0\0"[..], &position, &rest].concat()).unwrap();
    gzip.finish().unwrap();
    assert_eq!(load(&sandbox, "a.spz").splats()[0].centre, [1.0, -2.0, 1.0]);
    sandbox.run("nexsplat convert a.spz a.ply --axes rdf");
    let splat = load(&sandbox, "a.ply").splats()[0];
    assert!(splat.centre == [1.0, 2.0, -1.0] && (splat.scale[2] - (-1.0_f32).exp()).abs() < 1e-6);
    assert!((splat.rotation[0] - 0.8).abs() < 0.01 && (splat.rotation[1] - 0.6).abs() < 0.01);
}

/// Writes the GLB fixture as `edited.glb`, with changes to its JSON.
fn edit_glb(sandbox: &Sandbox, edit: impl FnOnce(&mut Value)) {
    let bytes = fs::read(fixture("splats/clean.glb")).unwrap();
    let (text, binary) = bytes[20..].split_at(u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize);
    let mut document = serde_json::from_slice(text).unwrap();
    edit(&mut document);
    let text = serde_json::to_vec(&document).unwrap();
    fs::write(
        sandbox.path("edited.glb"),
        [&bytes[..12], &(text.len() as u32).to_le_bytes(), b"JSON", &text, binary].concat(),
    )
    .unwrap();
}

#[test]
fn the_nodes_of_a_glb_place_its_splats() {
    let sandbox = Sandbox::default();
    let half = 0.5_f64.sqrt();
    edit_glb(
        &sandbox,
        |glb| glb["nodes"] = json!([{ "children": [1], "translation": [0.2, 0, 0.1] }, { "mesh": 0, "rotation": [0, half, 0, half], "scale": [0.5, 0.5, 0.5] }]),
    );
    // glTF's x and y are ours negated.
    sandbox.run(&format!("nexsplat convert {CLEAN} placed.ply --scale 0.5 --rotate 0,-90,0 --translate -0.2,0,0.1"));
    assert!(likeness(&sandbox, "edited.glb", "placed.ply") > 70.0);

    edit_glb(&sandbox, |glb| glb["nodes"][0]["children"] = json!([0]));
    sandbox.refuses("nexsplat info edited.glb", &["edited.glb", "parent"]);
    edit_glb(&sandbox, |glb| glb["accessors"][0]["count"] = json!(90_000_000));
    sandbox.refuses("nexsplat info edited.glb", &["edited.glb", "POSITION", "truncated"]);
}

#[test]
fn the_trainer_writes_any_format_and_both_programs_complete_their_commands() {
    let sandbox = Sandbox::default();
    assert!(
        sandbox
            .run(&format!("trainer refine {CLEAN} --c 0.5 --iterations 1 --out a.spz"))
            .stderr
            .contains("--from-transmittance quadratic:0.5")
    );
    assert_eq!(load(&sandbox, "a.spz").splats().len(), 120);
    assert!(
        sandbox.run("nexsplat completions bash").stdout.contains("--sh-degree")
            && sandbox.run("trainer completions zsh").stdout.contains("--resume")
    );
}
