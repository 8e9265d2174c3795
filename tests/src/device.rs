//! Devices under the validation layers, and comparing their frames with the reference.

use crate::{fixture, psnr, reference, scenes::BACKGROUND};
use nexsplat_engine::{
    Frame, Gpu, Renderer, Settings, Structure,
    internal::{Restrictions, Tracer},
};
use nexsplat_scenes::{Camera, Scene, cameras::views};

/// Tiles, then ray queries through each structure, and then pipelines.
pub const TRACERS: [Tracer; 9] = [
    Tracer::Tiles,
    Tracer::Queries(Structure::Boxes),
    Tracer::Queries(Structure::InstancedBoxes),
    Tracer::Queries(Structure::Icosahedra),
    Tracer::Queries(Structure::InstancedIcosahedra),
    Tracer::Pipeline(Structure::Boxes),
    Tracer::Pipeline(Structure::InstancedBoxes),
    Tracer::Pipeline(Structure::Icosahedra),
    Tracer::Pipeline(Structure::InstancedIcosahedra),
];

/// Runs a test on a device, and then fails if the validation layers have reported anything, leaks included.
pub fn with_gpu(restrictions: &str, test: impl FnOnce(&Gpu)) {
    let gpu = Gpu::open_validated(&Restrictions(restrictions.to_owned())).unwrap();
    let messages = gpu.messages();
    let idle = gpu.memory_used();
    test(&gpu);
    assert_eq!(gpu.memory_used(), idle, "device memory leaked");
    drop(gpu);
    assert_eq!(messages.all(), [""; 0]);
}

pub fn settings(model: &str, tracer: Tracer, k: u32) -> Settings {
    let mut settings = Settings::default().with_transmittance(model.parse().unwrap()).with_tracer(tracer);
    settings.k = Some(k);
    settings
}

/// Holds the renderer's frame to 50 dB of the reference in colour and alpha, and its overdraw to 1%.
pub fn assert_matches_reference(renderer: &mut Renderer, scene: &Scene, camera: &Camera) -> Frame {
    References::default().assert_matches(renderer, scene, camera)
}

/// Reference pictures, each rendered once for all back ends, structures and k.
#[derive(Default)]
pub struct References {
    pictures: Vec<Reference>,
}

struct Reference {
    scene: Scene,
    /// The camera and the settings that decide the picture.
    view: String,
    pixels: Vec<reference::Pixel>,
}

impl References {
    /// Like `assert_matches_reference`.
    pub fn assert_matches(&mut self, renderer: &mut Renderer, scene: &Scene, camera: &Camera) -> Frame {
        let mut settings = renderer.settings().with_tracer(Tracer::Tiles);
        settings.k = None;
        let view = format!("{settings:?} from {camera:?}");
        let known = self.pictures.iter().position(|picture| picture.view == view && picture.scene == *scene);
        let index = known.unwrap_or_else(|| {
            let pixels = reference::render(&reference::parameters(scene), camera, &settings, BACKGROUND);
            self.pictures.push(Reference { scene: scene.clone(), view, pixels });
            self.pictures.len() - 1
        });
        assert_shows(renderer, camera, &self.pictures[index].pixels)
    }
}

/// The channels of the four views of `splats/cameras.json` in the fixtures, rounded as `nexsplat render` writes them.
pub fn fixture_views(gpu: &Gpu, scene: &Scene) -> Vec<f64> {
    let mut renderer = Renderer::new(gpu, scene, Settings::for_scene(scene)).unwrap();
    let mut channels = Vec::new();
    for view in views::load(&fixture("splats/cameras.json")).unwrap().0 {
        for pixel in renderer.render(&view.camera, [0.0; 3]).unwrap().colour {
            channels.extend(pixel[..3].iter().map(|&value| (255.0 * f64::from(value.clamp(0.0, 1.0))).round() / 255.0));
        }
    }
    channels
}

fn assert_shows(renderer: &mut Renderer, camera: &Camera, expected: &[reference::Pixel]) -> Frame {
    let settings = renderer.settings();
    let frame = renderer.render(camera, BACKGROUND).unwrap();
    let context = format!("{settings:?} from {camera:?}");
    let channels = expected.iter().flat_map(|pixel| pixel.colour.extend(pixel.alpha).to_array());
    let decibels = psnr(frame.colour.iter().flatten().map(|&value| value.into()), channels);
    assert!(decibels >= 50.0, "{decibels} dB with {context}");

    let overdraw = expected.iter().map(|pixel| f64::from(pixel.hits)).sum::<f64>() / expected.len() as f64;
    assert!(overdraw > 0.0, "nothing is in view with {context}");
    assert!(
        (frame.mean_overdraw() / overdraw - 1.0).abs() <= 0.01,
        "overdraw {} for {overdraw} with {context}",
        frame.mean_overdraw()
    );
    // A lost candidate is faint, but changes its pixel's count. Rounding at a threshold does so far more rarely.
    let agrees = |i: &usize| {
        frame.overdraw[*i] == expected[*i].hits
            && (f64::from(frame.depth[*i]) - expected[*i].depth).abs() <= 1e-3 * expected[*i].depth
    };
    let others = expected.len() - (0..expected.len()).filter(agrees).count();
    assert!(others <= 1 + expected.len() / 300, "{others} pixels differ in hits or depth with {context}");
    assert!(frame.candidates.iter().zip(&frame.overdraw).all(|(candidates, hits)| candidates >= hits));
    frame
}
