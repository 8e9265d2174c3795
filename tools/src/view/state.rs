//! All that the user has chosen about the picture. Keys and panels edit it, and `Viewer::align` has the engine follow.

use super::args::ViewArgs;
use crate::lens::LensArgs;
use nexsplat_engine::{
    Backend, Gpu, Settings, Structure,
    internal::{Background, FrameRequest, Layer},
};
use nexsplat_scenes::{Camera, Look, Transmittance};
use std::ops::RangeInclusive;

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

/// The decimals of a model's parameter that are shown. A learnt one has too many.
pub const DECIMALS: usize = 3;

pub fn rounded(model: Transmittance) -> Transmittance {
    let parameter = model.parameter().and_then(|value| format!("{value:.DECIMALS$}").parse().ok());
    Transmittance::new(model.model(), parameter).unwrap_or(model)
}

/// How one side shows its scene. It goes with each frame, so both sides can share a renderer.
#[derive(Clone, Copy, PartialEq)]
pub struct Appearance {
    pub model: Transmittance,
    pub look: Look,
}

impl Appearance {
    pub fn request(self, camera: &Camera, background: impl Into<Background>) -> FrameRequest {
        FrameRequest { transmittance: Some(self.model), look: Some(self.look), ..FrameRequest::new(camera, background) }
    }
}

/// How rays find splats. It is the same for every scene, whereas each has its own thresholds.
#[derive(Clone, Copy, PartialEq)]
pub struct Tracing {
    pub backend: Backend,
    pub structure: Option<Structure>,
    pub k: Option<u32>,
}

impl Tracing {
    pub fn on_tiles(self) -> Self {
        Self { backend: Backend::Tiles, structure: None, ..self }
    }

    /// The same k, with the back end and the structure of those settings.
    pub fn with_tracer_of(self, settings: Settings) -> Self {
        Self { backend: settings.backend, structure: settings.structure, ..self }
    }

    pub fn over(self, mut settings: Settings) -> Settings {
        settings.backend = self.backend;
        settings.structure = self.structure;
        settings.k = self.k;
        settings
    }
}

pub struct State {
    pub sides: [Appearance; 2],
    pub split: bool,
    /// The left side's share of the width.
    pub divider: f64,
    pub tracing: Tracing,
    pub layer: Layer,
    pub lens: LensArgs,
    /// Levels are chosen as for a picture of this many times the height.
    pub detail: f64,
    /// The rays for each pixel at rest, unless they are left to the device and the scene.
    pub samples: Option<u32>,
    pub frame_ms: f64,
    pub temporal: bool,
}

impl State {
    pub const DETAILS: RangeInclusive<f64> = 0.125..=8.0;

    pub fn new(gpu: &Gpu, options: &ViewArgs) -> Self {
        let render = &options.render;
        Self {
            sides: [Appearance { model: Transmittance::EXPONENTIAL, look: Look::Traced }; 2],
            split: options.versus.is_some() || options.versus_model.is_some() || options.versus_look.is_some(),
            divider: 0.5,
            tracing: Tracing { backend: render.backend, structure: render.structure, k: render.k },
            layer: Layer::Colour,
            lens: options.lens,
            detail: options.detail.detail.unwrap_or(1.0),
            samples: options.samples,
            frame_ms: options.frame_time.unwrap_or(gpu.tuning().viewer_frame_ms).into(),
            temporal: options.temporal.is_on(true),
        }
    }

    /// The sides that the picture has.
    pub fn visible(&self) -> &[Appearance] {
        &self.sides[..1 + usize::from(self.split)]
    }

    /// Whether a side is in a look that only tiles can show.
    pub fn needs_tiles(&self) -> bool {
        self.visible().iter().any(|side| side.look.is_raster())
    }
}
