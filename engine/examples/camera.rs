//! Renders a scene through a calibrated camera: `cargo run --release --example camera -- scene.ply picture.png`

use nexsplat_engine::{Gpu, Renderer, Settings};
use nexsplat_scenes::{Camera, Scene};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output] = &arguments[..] else { return Err("expected a scene and a PNG file".into()) };
    let scene = Scene::load(input)?.scene;

    // The camera's x is right, its y down and its z forward. This one stands at z = -3 and is not turned.
    let camera = Camera::with_intrinsics(640, 480, [525.0, 526.5], [318.2, 243.9])
        .with_distortion([-0.21, 0.06, 0.001, -0.002, 0.0, 0.0, 0.0, 0.0])
        .with_pose([[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, -3.0]]);
    let mut renderer = Renderer::new(&Gpu::open(None)?, &scene, Settings::for_scene(&scene))?;
    Ok(renderer.render(&camera, [0.0; 3])?.save_png(output)?)
}
