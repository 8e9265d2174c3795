//! What is on show: one or two scenes, and the model and look of each side.

use super::{arrangement::Arrangement, opening::Opening};
use nexsplat_engine::{Backend, Gpu, Renderer, Result, Settings, internal::Residency};
use nexsplat_scenes::{Look, Transmittance};
use std::ops::{Index, IndexMut};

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
    /// And how many times a block has changed its level.
    pub level_changes: u64,
}

/// One half of a split, or the whole picture.
pub struct Side {
    /// Without one of its own, the right side shows the left's.
    scene: Option<Shown>,
    pub model: Transmittance,
    pub look: Look,
}

pub struct Sides {
    sides: [Side; 2],
    /// Back end, structure and k. A scene keeps its structure until the new one is built, and has its own thresholds.
    pub tracing: Settings,
    pub split: bool,
    loads: u64,
}

impl Index<usize> for Sides {
    type Output = Side;

    fn index(&self, side: usize) -> &Side {
        &self.sides[side]
    }
}

impl IndexMut<usize> for Sides {
    fn index_mut(&mut self, side: usize) -> &mut Side {
        &mut self.sides[side]
    }
}

impl Side {
    /// Takes a scene with its model and look. If it is `changed` from the present one, what the user has chosen stays.
    fn show(&mut self, scene: Shown, changed: bool) {
        let old = self.scene.as_ref().filter(|_| changed);
        if old.is_none_or(|old| old.model == self.model) {
            self.model = scene.model;
        }
        if old.is_none_or(|old| old.look == self.look) {
            self.look = scene.look;
        }
        self.scene = Some(scene);
    }
}

impl Sides {
    pub fn new(tracing: Settings) -> Self {
        let side = |_| Side { scene: None, model: Transmittance::EXPONENTIAL, look: Look::Traced };
        Self { sides: std::array::from_fn(side), tracing, split: false, loads: 0 }
    }

    pub fn count(&self) -> usize {
        if self[LEFT].scene.is_some() { 1 + usize::from(self.split) } else { 0 }
    }

    /// Those that are on show.
    pub fn visible(&mut self) -> &mut [Side] {
        let count = self.count();
        &mut self.sides[..count]
    }

    pub fn model_name(&self, side: usize) -> String {
        rounded(self[side].model).to_string()
    }

    pub fn own_scene(&self, side: usize) -> Option<&Shown> {
        self[side].scene.as_ref()
    }

    pub fn scene(&self, side: usize) -> Option<&Shown> {
        self.own_scene(side).or(self.own_scene(LEFT))
    }

    /// `changed` says whether it comes from a newer version of the side's file.
    pub fn show(&mut self, side: usize, scene: Shown, changed: bool) {
        self[side].show(scene, changed);
        self.loads += 1;
    }

    pub fn close(&mut self, side: usize) {
        self[side].scene = None;
        self.loads += 1;
    }

    pub fn own_scene_mut(&mut self, side: usize) -> Option<&mut Shown> {
        self[side].scene.as_mut()
    }

    /// The renderers on show, each once.
    pub fn renderers(&mut self) -> impl Iterator<Item = &mut Renderer> {
        self.visible().iter_mut().filter_map(|side| Some(&mut side.scene.as_mut()?.renderer))
    }

    fn residencies(&self) -> impl Iterator<Item = Residency> {
        (0..self.count()).filter_map(|side| Some(self.own_scene(side)?.renderer.scene().residency()))
    }

    /// The splats of finer or coarser levels that have yet to arrive.
    pub fn awaited(&self) -> usize {
        self.residencies().map(|residency| residency.awaited).sum()
    }

    pub fn has_levels(&self) -> bool {
        (0..self.count()).filter_map(|side| self.own_scene(side)).any(|scene| scene.renderer.scene().has_levels())
    }

    /// Its arrangement may have changed while the renderer was being built.
    pub fn set_renderer(&mut self, side: usize, mut renderer: Renderer) -> Result<()> {
        if let Some(scene) = &mut self.sides[side].scene {
            if renderer.scene().stage().is_some() {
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
        settings.look = if built.structure.is_none() { self[side].look } else { Look::Traced };
        Some(settings.with_transmittance(self[side].model))
    }

    pub fn contents(&self) -> Contents {
        let settings = (0..self.count()).filter_map(|side| self.settings(side)).collect();
        Contents {
            settings,
            loads: self.loads,
            level_changes: self.residencies().map(|residency| residency.changes).sum(),
            edits: self.own_scene(LEFT).map_or(0, |scene| scene.arrangement.edits()),
        }
    }

    /// The renderer of each side in turn, set to that side's model.
    pub fn each_side<T>(&mut self, mut work: impl FnMut(usize, &mut Renderer) -> Result<T>) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for (side, settings) in self.contents().settings.into_iter().enumerate() {
            if let Some(scene) = self.sides[..=side].iter_mut().filter_map(|side| side.scene.as_mut()).last() {
                scene.renderer.set_settings(settings)?;
                results.push(work(side, &mut scene.renderer)?);
            }
        }
        Ok(results)
    }

    /// Whether a side is in a look that only tiles can show.
    pub fn needs_tiles(&self) -> bool {
        self.sides[..self.count()].iter().any(|side| side.look.is_raster())
    }

    /// The back end, structure and k that scenes should have.
    pub fn wanted(&self) -> Settings {
        if self.needs_tiles() { on_tiles(self.tracing) } else { self.tracing }
    }

    /// A scene whose structure is not the wanted one, or that has got its first mesh or lost its last.
    pub fn outdated(&self, gpu: &Gpu) -> Option<(usize, &Shown)> {
        let wanted = self.wanted().resolved(gpu).ok()?.structure;
        let scenes = [LEFT, RIGHT].into_iter().filter_map(|side| Some((side, self.own_scene(side)?)));
        scenes.into_iter().find(|(_, Shown { renderer, arrangement, .. })| match renderer.scene().stage() {
            Some(_) => !arrangement.needs_stage(),
            None => arrangement.needs_stage() || renderer.settings().structure != wanted,
        })
    }
}
