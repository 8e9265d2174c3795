//! What is on show: one or two scenes, and the model and look of each side.

use super::{arrangement::Arrangement, opening::Opening};
use nexsplat_engine::{Backend, Gpu, Renderer, Result, Settings};
use nexsplat_scenes::{Look, Transmittance};

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

/// Of a model's parameter. A learnt one has too many to show.
pub const DECIMALS: usize = 3;

pub fn rounded(model: Transmittance) -> Transmittance {
    let parameter = model.parameter().and_then(|value| format!("{value:.DECIMALS$}").parse().ok());
    Transmittance::new(model.model(), parameter).unwrap_or(model)
}

pub fn on_tiles(mut settings: Settings) -> Settings {
    (settings.backend, settings.structure) = (Backend::Tiles, None);
    settings
}

pub struct Shown {
    pub renderer: Renderer,
    pub arrangement: Arrangement,
    pub name: String,
    pub opening: Opening,
    /// The model that it came with.
    pub model: Transmittance,
    /// And its look.
    pub look: Look,
}

impl Shown {
    /// Those settings with this scene's thresholds.
    pub fn traced(&self, mut tracing: Settings) -> Settings {
        let own = self.renderer.settings();
        (tracing.alpha_min, tracing.min_transmittance) = (own.alpha_min, own.min_transmittance);
        tracing
    }
}

/// All that the pictures depend on but the camera.
#[derive(Clone, PartialEq)]
pub struct Contents {
    /// One for each side.
    pub settings: Vec<Settings>,
    /// How many times a scene has been replaced.
    pub loads: u64,
    /// And how many times the left one's meshes or sun have been changed.
    pub edits: u64,
}

pub struct Sides {
    /// Without one of its own, the right side shows the left's.
    scenes: [Option<Shown>; 2],
    pub models: [Transmittance; 2],
    pub looks: [Look; 2],
    /// Back end, structure and k. A scene keeps its structure until the new one is built, and has its own thresholds.
    pub tracing: Settings,
    pub split: bool,
    loads: u64,
}

impl Sides {
    pub fn new(tracing: Settings) -> Self {
        let (models, looks) = ([Transmittance::EXPONENTIAL; 2], [Look::Traced; 2]);
        Self { scenes: [None, None], models, looks, tracing, split: false, loads: 0 }
    }

    pub fn count(&self) -> usize {
        if self.scenes[LEFT].is_some() { 1 + usize::from(self.split) } else { 0 }
    }

    pub fn model_name(&self, side: usize) -> String {
        rounded(self.models[side]).to_string()
    }

    pub fn own_scene(&self, side: usize) -> Option<&Shown> {
        self.scenes[side].as_ref()
    }

    pub fn scene(&self, side: usize) -> Option<&Shown> {
        self.own_scene(side).or(self.own_scene(LEFT))
    }

    pub fn set_scene(&mut self, side: usize, scene: Option<Shown>) {
        self.scenes[side] = scene;
        self.loads += 1;
    }

    pub fn own_scene_mut(&mut self, side: usize) -> Option<&mut Shown> {
        self.scenes[side].as_mut()
    }

    /// Its arrangement may have changed while the renderer was being built.
    pub fn set_renderer(&mut self, side: usize, mut renderer: Renderer) -> Result<()> {
        if let Some(scene) = &mut self.scenes[side] {
            if renderer.stage().is_some() {
                renderer.set_stage(scene.arrangement.stage().clone())?;
            }
            scene.renderer = renderer;
            self.loads += 1;
        }
        Ok(())
    }

    fn settings(&self, side: usize) -> Option<Settings> {
        let (built, mut settings) = (self.scene(side)?.renderer.settings(), self.scene(side)?.traced(self.tracing));
        (settings.backend, settings.structure) = (built.backend, built.structure);
        // Until the scene has left ray queries, it stays traced.
        settings.look = if built.structure.is_none() { self.looks[side] } else { Look::Traced };
        Some(settings.with_transmittance(self.models[side]))
    }

    pub fn contents(&self) -> Contents {
        let settings = (0..self.count()).filter_map(|side| self.settings(side)).collect();
        Contents {
            settings,
            loads: self.loads,
            edits: self.own_scene(LEFT).map_or(0, |scene| scene.arrangement.edits()),
        }
    }

    /// The renderer of each side in turn, set to that side's model.
    pub fn each_side<T>(&mut self, mut work: impl FnMut(usize, &mut Renderer) -> Result<T>) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for (side, settings) in self.contents().settings.into_iter().enumerate() {
            if let Some(scene) = self.scenes[..=side].iter_mut().flatten().last() {
                scene.renderer.set_settings(settings)?;
                results.push(work(side, &mut scene.renderer)?);
            }
        }
        Ok(results)
    }

    /// Whether a side is in a look that only tiles can show.
    pub fn needs_tiles(&self) -> bool {
        self.looks[..self.count()].iter().any(|look| look.is_raster())
    }

    /// The back end, structure and k that scenes should have.
    pub fn wanted(&self) -> Settings {
        if self.needs_tiles() { on_tiles(self.tracing) } else { self.tracing }
    }

    /// A scene whose structure is not the wanted one, or that has got its first mesh or lost its last.
    pub fn outdated(&self, gpu: &Gpu) -> Option<(usize, &Shown)> {
        let wanted = self.wanted().resolved(gpu).ok()?.structure;
        let scenes = [LEFT, RIGHT].into_iter().filter_map(|side| Some((side, self.own_scene(side)?)));
        scenes.into_iter().find(|(_, Shown { renderer, arrangement, .. })| match renderer.stage() {
            Some(_) => !arrangement.needs_stage(),
            None => arrangement.needs_stage() || renderer.settings().structure != wanted,
        })
    }
}
