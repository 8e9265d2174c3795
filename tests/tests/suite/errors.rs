//! What goes wrong is named, with its remedy.

use nexsplat_tests::programs::Sandbox;

const RENDER: &str = "nexsplat render --out frames --views 1 --size 32x32";
/// The built-in scene takes far longer to make than this one does to read.
const RENDER_SMALL: &str = "nexsplat render fixtures/splats/clean.ply --out frames --views 1 --size 32x32";

#[test]
fn a_missing_driver_says_what_to_install() {
    let sandbox = Sandbox::default().with("VK_ICD_FILENAMES", "none.json").with("VK_DRIVER_FILES", "none.json");
    for line in [RENDER, "nexsplat devices", "trainer refine"] {
        sandbox.fails(line, &["no Vulkan driver", "lavapipe"]);
    }
}

#[test]
fn a_device_without_ray_queries_points_to_tiles_and_takes_them_by_itself() {
    let sandbox = Sandbox::default().restricted("as-gpu,no-ray-queries,no-ray-pipelines");
    sandbox.fails(&format!("{RENDER_SMALL} --backend ray-pipeline"), &["no ray-tracing pipelines", "--backend tiles"]);
    sandbox.fails(&format!("{RENDER_SMALL} --backend ray-query"), &["no ray queries", "--backend tiles"]);
    let finished = sandbox.run(&format!("{RENDER_SMALL} --json"));
    assert!(finished.json()["backend"] == "tiles" && finished.stderr.contains("tiles"));
}

#[test]
fn options_outside_their_range_give_the_range() {
    let sandbox = Sandbox::default();
    for (options, words) in [
        ("--transmittance quadratic --c -0.6", ["-0.6", "at least -0.5"]),
        ("--transmittance vicini --gamma 1.5", ["1.5", "0 to 1"]),
        ("--transmittance power-law --v nan", ["NaN", "finite"]),
        ("--transmittance linear --c 0.5", ["--c", "quadratic"]),
        ("--k 0", ["--k", "1 to 128"]),
        ("--alpha-min 0", ["--alpha-min", "above 0"]),
        ("--device 9", ["9", "nexsplat devices"]),
    ] {
        sandbox.refuses(&format!("{RENDER_SMALL} {options}"), &words);
    }
    sandbox.refuses("trainer refine fixtures/splats/clean.ply --alpha-max 1", &["--alpha-max", "below 1"]);
    assert_eq!(
        sandbox.run(&format!("{RENDER_SMALL} --transmittance quadratic --c -0.5 --json")).json()["parameter"],
        -0.5
    );
}

#[test]
fn unreadable_files_are_named() {
    let sandbox = Sandbox::default();
    sandbox.fails("nexsplat info absent.ply", &["absent.ply", "no such file"]);
    sandbox.refuses("nexsplat info fixtures/peers.py", &["peers.py", "not a splat file"]);
    sandbox.refuses("nexsplat info fixtures/paper", &["paper", "folder"]);
    sandbox.refuses(
        &format!("nexsplat render --out frames --cameras {}", "fixtures/peers.json"),
        &["peers.json", "frames"],
    );
}

#[test]
fn what_does_not_fit_the_device_is_refused_with_its_size() {
    let sandbox = Sandbox::default().restricted("memory=40000000");
    sandbox.run(RENDER);
    sandbox.fails(
        "nexsplat render --out frames --size 4000x4000",
        &["out of device memory", "244.1 MiB", "smaller image"],
    );
    sandbox.fails(&format!("{RENDER} --structure icosahedra"), &["icosahedra structure", "MiB", "--backend tiles"]);
    let sandbox = Sandbox::default().restricted("primitives=100000");
    sandbox.fails(&format!("{RENDER} --structure icosahedra"), &["icosahedra", "MiB", "100000", "--structure"]);
}

#[test]
fn a_viewer_without_a_display_points_to_render() {
    Sandbox::default().fails("nexsplat view", &["no display", "nexsplat render"]);
}
