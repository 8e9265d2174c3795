//! World files and depth of field, through the commands.

use nexsplat_scenes::{Camera, cameras::views, meshes::Mesh, worlds::World};
use nexsplat_tests::{
    meshes::{glb, textured_square},
    picture,
    programs::Sandbox,
    psnr,
    scenes::{ball, cloud, coloured},
};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};
use std::fs;

const SPLATS: &str = "[[splats]]; file = '../fixtures/splats/clean.ply'";

/// Writes `worlds/w.toml`, with `square.glb` beside it.
fn write_world(sandbox: &Sandbox, entries: &str) {
    fs::create_dir_all(sandbox.path("worlds")).unwrap();
    fs::write(sandbox.path("worlds/square.glb"), glb(textured_square())).unwrap();
    fs::write(sandbox.path("worlds/w.toml"), format!("version = 1; {entries}").replace("; ", "\n")).unwrap();
}

#[test]
fn a_world_stands_where_a_scene_does_and_one_without_meshes_also_on_tiles() {
    let sandbox = Sandbox::default();
    write_world(&sandbox, &format!("{SPLATS}; {SPLATS}; position = [1, 0, 0]"));
    let info = sandbox.run("nexsplat info worlds/w.toml --json").json();
    assert_eq!(info["splats"].as_u64(), info["stored_splats"].as_u64().map(|stored| 2 * stored));
    let [placed, flat] = ["auto", "tiles"].map(|backend| {
        let line =
            format!("nexsplat render worlds/w.toml --views 1 --size 48x40 --out {backend} --backend {backend} --json");
        assert_eq!(sandbox.run(&line).json()["splats"], info["splats"]);
        picture(&sandbox.path(backend).join("view0.png"))
    });
    assert!(placed.iter().any(|&value| value > 0.5) && psnr(placed, flat) > 45.0);

    write_world(&sandbox, &format!("{SPLATS}; [[mesh]]; file = 'square.glb'"));
    assert_eq!(sandbox.run("nexsplat info worlds/w.toml --json").json()["triangles"], 2);
    let bench = sandbox
        .run("nexsplat bench worlds/w.toml --size 16x16 --views 1 --k 8 --seconds 0 --structure boxes --json")
        .json();
    let rows = bench["results"].as_array().unwrap();
    assert!(rows.len() == 3 && rows.iter().all(|row| row["structure"] == "boxes"), "{bench}");
    sandbox.fails("nexsplat render worlds/w.toml --out x --backend tiles", &["meshes needs ray queries"]);
    let sandbox = sandbox.restricted("no-ray-queries");
    for command in ["render worlds/w.toml --out x", "bench worlds/w.toml"] {
        sandbox.fails(&format!("nexsplat {command}"), &["a world with meshes needs ray queries", "has none"]);
    }
}

#[test]
fn every_fault_names_the_file_and_the_entry() {
    let sandbox = Sandbox::default();
    write_world(&sandbox, "");
    fs::write(sandbox.path("worlds/cut.glb"), &glb(textured_square())[..900]).unwrap();
    cloud(1, 9, 0, 0.1..0.2)
        .with_transmittance("superlinear".parse().unwrap())
        .save(sandbox.path("worlds/own.ply"))
        .unwrap();
    let many = "[[mesh]]; shape = 'quad'; ".repeat(4097);
    let faults: [(&str, &[&str]); 10] = [
        ("[[mesh]]; shape = 'quad'; [[mesh]]; file = 'cut.glb'", &["[[mesh]] 2", "cut.glb"]),
        ("[[mesh]]; file = 'gone.glb'", &["[[mesh]] 1", "gone.glb", "no such file"]),
        ("[[splats]]; file = 'gone.ply'", &["[[splats]] 2", "gone.ply", "no such file"]),
        ("[[mesh]]; shape = 'quad'; postion = [0, 0, 0]", &["[[mesh]] 1", "unknown field `postion`"]),
        ("[[mesh]]; shape = 'quad'; scale = [1, 0, 1]", &["[[mesh]] 1", "`scale` must not be zero"]),
        ("rotation = [0, 0, 0, 0]", &["[[splats]] 1", "`rotation`"]),
        ("[sun]; direction = [0, 0, 0]", &["[sun]", "`direction`"]),
        ("[moon]", &["unknown field `moon`"]),
        (&many, &["4097 [[mesh]] entries", "limit of 4096"]),
        (
            "[[splats]]; file = 'own.ply'",
            &["[[splats]] 2", "trainer refine worlds/../fixtures/splats/clean.ply --transmittance quadratic --c 0.5"],
        ),
    ];
    for (entries, words) in faults {
        write_world(&sandbox, &format!("{SPLATS}; {entries}"));
        sandbox.fails("nexsplat info worlds/w.toml", &[&["w.toml"], words].concat());
    }
    fs::write(sandbox.path("new.toml"), "version = 2\nmoons = 3").unwrap();
    sandbox.fails("nexsplat info new.toml", &["new.toml", "a newer nexsplat"]);
}

#[test]
fn a_saved_world_opens_the_same_from_another_folder() {
    let sandbox = Sandbox::default();
    let mesh =
        "[[mesh]]; file = 'square.glb'; material = 'glass'; ior = 1.3; scale = [1, 2, 3]; rotation = [0, 1, 0, 0]";
    write_world(
        &sandbox,
        &format!("bounces = 3; [[splats]]; file = 'square.glb'; axes = 'luf'; {mesh}; [sun]; size = 4"),
    );
    let world = World::open(&sandbox.path("worlds/w.toml")).unwrap();
    world.save(&sandbox.path("copy.toml")).unwrap();
    assert_eq!(World::open(&sandbox.path("copy.toml")).unwrap(), world);
    assert!(fs::read_to_string(sandbox.path("copy.toml")).unwrap().contains("\"worlds/square.glb\""));
}

#[test]
fn a_thin_lens_blurs_a_point_to_the_circle_that_optics_predicts() {
    let sandbox = Sandbox::default();
    let side = 81;
    let focal = 100.0;
    // It is bright enough to show when spread out, and is sharp at a distance of 2.
    coloured([(ball([0.0, 0.0, 2.0], 0.04, 0.9), [1.0; 3])]).save(sandbox.path("point.ply")).unwrap();
    views::save(&[Camera::with_intrinsics(side, side, [focal; 2], [40.5; 2])], &sandbox.path("camera.json")).unwrap();
    let mean_square = |options: &str| {
        sandbox.run(&format!("nexsplat render point.ply --cameras camera.json --out out {options}"));
        let reds: Vec<_> = picture(&sandbox.path("out/view0.png")).into_iter().step_by(3).collect();
        let square = |pixel: u32| (f64::from(pixel % side) - 40.0).powi(2) + (f64::from(pixel / side) - 40.0).powi(2);
        reds.iter().zip(0..).map(|(red, pixel)| red * square(pixel)).sum::<f64>() / reds.iter().sum::<f64>()
    };
    let sharp = mean_square("");
    for (backend, focus) in [("tiles", 1.0), ("ray-query", 8.0)] {
        // The mean square of an even disc is half that of its radius.
        let radius =
            (2.0 * (mean_square(&format!("--backend {backend} --aperture 0.2 --focus {focus}")) - sharp)).sqrt();
        let predicted = focal * 0.2 * f64::abs(1.0 / focus - 1.0 / 2.0);
        assert!((radius / predicted - 1.0).abs() < 0.03, "{radius} pixels for {predicted}");
    }
    assert!((mean_square("--aperture 0.2") / sharp - 1.0).abs() < 0.05, "it focuses on the middle");
    sandbox.fails("nexsplat render point.ply --aperture 0.1 --lens fisheye --out out", &["--aperture needs pinhole"]);
}

/// The places of all of a document's values.
fn pointers(value: &Value, at: String) -> Vec<String> {
    let children: Vec<_> = match value {
        Value::Object(members) => members.iter().map(|(key, child)| (key.clone(), child)).collect(),
        Value::Array(items) => items.iter().enumerate().map(|(index, child)| (index.to_string(), child)).collect(),
        _ => Vec::new(),
    };
    let inner: Vec<_> = children.into_iter().flat_map(|(key, child)| pointers(child, format!("{at}/{key}"))).collect();
    [vec![at], inner].concat()
}

fn assert_loads_or_is_named(sandbox: &Sandbox, bytes: &[u8]) {
    fs::write(sandbox.path("mesh.glb"), bytes).unwrap();
    match Mesh::load(&sandbox.path("mesh.glb")) {
        Ok(mesh) => {
            assert!(mesh.triangles.as_flattened().iter().all(|&at| mesh.vertices[at as usize].position.is_finite()))
        }
        Err(error) => assert!(error.to_string().contains("mesh.glb"), "{error}"),
    }
}

#[test]
fn no_value_of_a_gltf_document_makes_its_reader_panic() {
    let sandbox = Sandbox::default();
    let (document, buffer) = textured_square();
    for pointer in pointers(&document, String::new()) {
        for odd in [
            json!(0),
            json!(1),
            json!(7),
            json!(-1),
            json!(u32::MAX),
            json!(u64::MAX),
            json!(null),
            json!([]),
            json!({}),
            json!("MAT4"),
        ] {
            let mut changed = document.clone();
            *changed.pointer_mut(&pointer).unwrap() = odd;
            assert_loads_or_is_named(&sandbox, &glb((changed, buffer.clone())));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn a_damaged_mesh_loads_or_is_named(place in any::<prop::sample::Index>(), byte in any::<u8>(), cut in any::<bool>()) {
        let mut bytes = glb(textured_square());
        let at = place.index(bytes.len());
        if cut { bytes.truncate(at) } else { bytes[at] = byte }
        assert_loads_or_is_named(&Sandbox::default(), &bytes);
    }
}
