//! All that a film's picture depends on.

use crate::{
    Renderer, Settings,
    frames::{layer::Layer, request::FrameRequest},
    splats::pages::Stamp,
};
use nexsplat_scenes::{cameras::sampling::ThinLens, worlds::Stage};
use std::{
    ops::RangeInclusive,
    sync::{Arc, Weak},
};

/// The distances that the depth layer spans.
#[derive(Clone, Copy, PartialEq)]
pub enum Depths {
    Between([f32; 2]),
    /// From the nearest to the farthest depth in the picture's first rays.
    Own,
}

/// What a picture is to show, apart from its renderer's scene and settings.
#[derive(Clone, PartialEq)]
pub struct Shot {
    /// Its camera has the picture's size.
    pub request: FrameRequest,
    pub lens: ThinLens,
    /// Each of these gets a picture, from the same rays.
    pub layers: Vec<Layer>,
    pub depths: Depths,
}

impl Shot {
    /// A picture in colour, in which everything is sharp.
    pub fn new(request: FrameRequest) -> Self {
        Self { request, lens: ThinLens::default(), layers: vec![Layer::Colour], depths: Depths::Own }
    }
}

/// How one frame of a moving picture is made.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    /// The frame's place in its sequence, which decides where its rays go.
    pub number: u64,
    /// New rays for each pixel, up to 1.
    pub rays: f64,
    /// Whether the frame also uses the samples of those before it.
    pub temporal: bool,
}

impl Motion {
    /// The rays for each pixel from which kept samples make up a whole picture.
    pub const RAYS: RangeInclusive<f64> = 1.0 / 16.0..=1.0;

    /// How many earlier frames have a part in this one.
    pub fn memory(&self) -> u64 {
        if self.temporal { (8.0 / self.rays.powf(0.66)).round().clamp(8.0, 32.0) as u64 - 1 } else { 0 }
    }

    /// After so many frames, a sequence gives the same picture wherever it has started. That is one more than `memory`,
    /// since a frame's rays depend on how the camera came there.
    pub fn lead_in(&self) -> u64 {
        self.memory() + u64::from(self.temporal)
    }
}

/// Identifies a world without keeping it alive.
#[derive(Clone)]
struct StageIdentity(Weak<Stage>);

impl PartialEq for StageIdentity {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

/// What a renderer would show now.
#[derive(Clone, PartialEq)]
pub(super) struct Contents {
    rows: Stamp,
    moves: u64,
    stage: Option<StageIdentity>,
    settings: Settings,
    levels: Option<Stamp>,
}

impl Contents {
    pub fn of(renderer: &Renderer) -> Self {
        let scene = renderer.scene();
        Self {
            rows: scene.splats.stamp,
            moves: scene.moves,
            stage: scene.stage().map(|stage| StageIdentity(Arc::downgrade(stage))),
            settings: renderer.settings(),
            levels: scene.splats.pages.as_ref().map(|pages| pages.stamp),
        }
    }

    /// The contents without their levels of detail, if a change of those has only a local effect. In a world it has not,
    /// since it changes shadows and mirror images.
    pub fn but_for_levels(&self) -> Self {
        Self { levels: self.levels.filter(|_| self.stage.is_some()), ..self.clone() }
    }
}
