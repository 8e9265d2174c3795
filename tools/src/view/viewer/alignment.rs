//! Bringing the engine into line with the state.

use super::Viewer;
use crate::view::state::{LEFT, RIGHT};
use anyhow::Result;
use nexsplat_engine::{Error, Renderer, internal::Reach};
use nexsplat_scenes::{Look, cameras::path::Pose};

/// Whether to wait for all the levels that a view wants, or take those that have been read so far.
#[derive(Clone, Copy)]
pub(super) enum Levels {
    All,
    Arrived,
}

impl Viewer {
    /// Gives each scene the tracing and the levels that the state asks for. All else in it goes with each frame.
    pub(super) fn align(&mut self, pose: Pose, levels: Levels) -> Result<()> {
        let request = self.request(pose);
        let camera = request.camera;
        let is_at_rest = matches!(levels, Levels::All) || self.canvas.rests_on(&request);
        let factor = if is_at_rest { self.options.detail.factor_at_rest(request.sampling.count()) } else { 1.0 };
        for side in [LEFT, RIGHT] {
            if let Err(error) = self.align_tracing(side) {
                self.keep_tracing(side, &error);
            }
            let is_visible = side < self.state.visible().len();
            let Some(shown) = self.scenes.own[side].as_mut().filter(|_| is_visible) else { continue };
            let scene = shown.renderer.scene_mut();
            scene.detail = factor * self.state.detail;
            let result = match levels {
                Levels::All => scene.load_levels(&camera, Reach::Everywhere),
                Levels::Arrived => scene.stream_levels(&camera),
            };
            scene.take_warnings().iter().for_each(|warning| self.notices.warn(warning));
            match result {
                Err(error @ Error::OutOfMemory(_)) => drop(self.notices.note_shortage(error)),
                result => result?,
            }
        }
        Ok(())
    }

    /// A scene that needs another structure keeps its renderer until the loader has built the next.
    fn align_tracing(&mut self, side: usize) -> Result<()> {
        let Some(scene) = self.scenes.own[side].as_mut().filter(|_| !self.files.loader.is_busy()) else {
            return Ok(());
        };
        let is_world = scene.arrangement.needs_stage();
        let is_same_kind = is_world == scene.renderer.scene().stage().is_some();
        let chosen = self.state.tracing;
        let tracing = if self.state.needs_tiles() && !is_world { chosen.on_tiles() } else { chosen };
        if is_same_kind && scene.aligned == Some(tracing) {
            return Ok(());
        }
        let mut settings = tracing.over(scene.renderer.settings());
        settings.look = Look::Traced;
        // A twin has built nothing yet, but tells which structure these settings come to.
        let mut twin = scene.renderer.twin(settings)?;
        if is_world {
            twin.set_stage(scene.arrangement.stage().clone())?;
        }
        if is_same_kind && twin.settings().structure == scene.renderer.settings().structure {
            scene.renderer.set_settings(settings)?;
            scene.aligned = Some(tracing);
            self.scenes.changes += 1;
        } else {
            self.files.build(side, twin);
        }
        Ok(())
    }

    /// Takes a renderer that the loader has built. The meshes and the state may have changed meanwhile.
    pub(super) fn take_renderer(&mut self, side: usize, mut renderer: Renderer) -> Result<()> {
        let Some(scene) = &mut self.scenes.own[side] else { return Ok(()) };
        if renderer.scene().stage().is_some() {
            renderer.set_stage(scene.arrangement.stage().clone())?;
        }
        scene.renderer = renderer;
        scene.aligned = None;
        self.scenes.changes += 1;
        Ok(())
    }

    /// Takes the state back to what a side's renderer can do, since no other could be built.
    pub(super) fn keep_tracing(&mut self, side: usize, error: &anyhow::Error) {
        self.notices.fail(error);
        let Some(built) = self.scenes.of(side).map(|scene| scene.renderer.settings()) else { return };
        self.state.tracing = self.state.tracing.with_tracer_of(built);
        if built.structure.is_some() {
            self.state.sides.iter_mut().for_each(|side| side.look = Look::Traced);
        }
        if self.scenes.left().is_some_and(|it| it.arrangement.needs_stage() && it.renderer.scene().stage().is_none()) {
            self.edit(|stage| {
                stage.meshes.clear();
                stage.world.meshes.clear();
            });
        }
    }
}
