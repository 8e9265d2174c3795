//! The one or two scenes that are on the device.

use super::{
    arrangement::Arrangement,
    opening::Opening,
    state::{Appearance, LEFT, State, Tracing},
};
use nexsplat_engine::{Renderer, internal::Residency};
use nexsplat_scenes::Look;

pub struct Shown {
    pub renderer: Renderer,
    /// What the renderer was last brought into line with.
    pub aligned: Option<Tracing>,
    pub arrangement: Arrangement,
    pub name: String,
    pub opening: Opening,
    /// The model and the look that the scene came with.
    pub appearance: Appearance,
}

/// All that the rays of each side depend on, apart from the camera, the background and the levels of detail.
#[derive(Clone, PartialEq)]
pub struct Contents {
    pub sides: Vec<Appearance>,
    changes: u64,
}

#[derive(Default)]
pub struct Scenes {
    /// Without a scene of its own, the right side shows the left's.
    pub own: [Option<Shown>; 2],
    /// How often a scene, its meshes or its renderer have changed.
    pub changes: u64,
}

impl Scenes {
    pub fn left(&self) -> Option<&Shown> {
        self.own[LEFT].as_ref()
    }

    pub fn of(&self, side: usize) -> Option<&Shown> {
        self.own[side].as_ref().or(self.left())
    }

    pub fn renderer(&mut self, side: usize) -> Option<&mut Renderer> {
        self.own[..=side].iter_mut().flatten().last().map(|scene| &mut scene.renderer)
    }

    /// The scenes in the picture, each once.
    pub fn visible(&self, state: &State) -> impl Iterator<Item = &Shown> {
        self.own[..state.visible().len()].iter().flatten()
    }

    fn residencies(&self, state: &State) -> impl Iterator<Item = Residency> {
        self.visible(state).map(|scene| scene.renderer.scene().residency())
    }

    /// The splats of finer or coarser levels that have yet to arrive.
    pub fn awaited(&self, state: &State) -> usize {
        self.residencies(state).map(|residency| residency.awaited).sum()
    }

    /// How often a block has changed its level.
    pub fn level_changes(&self, state: &State) -> u64 {
        self.residencies(state).map(|residency| residency.changes).sum()
    }

    pub fn have_levels(&self, state: &State) -> bool {
        self.visible(state).any(|scene| scene.renderer.scene().has_levels())
    }

    pub fn contents(&self, state: &State) -> Contents {
        let possible = |(side, &chosen): (usize, &Appearance)| {
            // A scene stays traced until it has left its structure.
            let is_on_tiles = self.of(side)?.renderer.settings().structure.is_none();
            Some(if is_on_tiles { chosen } else { Appearance { look: Look::Traced, ..chosen } })
        };
        Contents { sides: state.visible().iter().enumerate().map_while(possible).collect(), changes: self.changes }
    }
}
