//! What happens when scenes and cameras are opened, and when they have been loaded.

use super::Viewer;
use crate::view::{
    args::ViewArgs,
    files::{Cause, Job, Loaded},
    recorder::Recorder,
    scenes::Shown,
    state::{Appearance, LEFT, RIGHT},
};
use anyhow::Result;
use nexsplat_cli::announce;
use nexsplat_engine::Backend;
use nexsplat_scenes::{
    Transmittance,
    cameras::views::{Cameras, View},
    worlds::MeshEntry,
};
use std::path::PathBuf;

/// A model that shows off this one.
fn counterpart(model: Transmittance) -> Transmittance {
    if model == Transmittance::EXPONENTIAL { Transmittance::SUPERLINEAR } else { Transmittance::EXPONENTIAL }
}

impl Viewer {
    /// In a split, one file goes to the right.
    pub fn open(&mut self, paths: Vec<PathBuf>) {
        self.notices.error.take_if(|_| !paths.is_empty());
        let is_split = self.state.split && self.scenes.left().is_some();
        self.files.open(paths, if is_split { RIGHT } else { LEFT }, self.state.tracing);
    }

    pub fn close_right(&mut self) {
        self.scenes.own[RIGHT] = None;
        self.scenes.changes += 1;
        self.files.watched[RIGHT] = None;
    }

    /// Takes in what has been loaded. Returns true if the window has something new to show.
    pub fn poll_files(&mut self) -> Result<bool> {
        let was_idle = self.files.loader.status().is_none();
        let Some((job, result)) = self.files.poll(self.state.tracing) else {
            return Ok(was_idle && self.files.loader.is_busy());
        };
        match result {
            Ok(Loaded::Scene(scene, views)) => self.take_scene(&job, *scene, views),
            Ok(Loaded::Cameras(cameras)) => self.take_cameras(cameras),
            Ok(Loaded::Mesh(file, mesh)) => self.add_mesh(MeshEntry { file: Some(file), ..MeshEntry::default() }, mesh),
            Ok(Loaded::Renderer(renderer)) => self.take_renderer(job.side, *renderer)?,
            Err(error) if job.cause == Cause::Start && !self.options.watch => return Err(error),
            Err(error) if job.cause == Cause::OtherStructure => self.keep_tracing(job.side, &error),
            Err(error) => self.notices.fail(&error),
        }
        Ok(true)
    }

    fn take_scene(&mut self, &Job { side, cause, .. }: &Job, mut scene: Shown, views: Option<Vec<View>>) {
        // A file that has only changed keeps the view, the meshes, and a model or a look that the user has chosen.
        let earlier = self.scenes.own[side].as_ref().filter(|_| cause == Cause::Change);
        let earlier_appearance = earlier.map(|earlier| earlier.appearance);
        if let Some(earlier) = earlier.filter(|it| it.arrangement.is_edited && !scene.arrangement.needs_stage()) {
            scene.arrangement.inherit(&earlier.arrangement);
        } else if side == LEFT
            && let Err(error) = self.save_changed_world()
        {
            return self.notices.fail(&error.context("the world is kept, since it is not saved"));
        }
        self.notices.error.take_if(|_| cause == Cause::Change);
        let chosen = &mut self.state.sides[side];
        if earlier_appearance.is_none_or(|earlier| earlier.model == chosen.model) {
            chosen.model = scene.appearance.model;
        }
        if earlier_appearance.is_none_or(|earlier| earlier.look == chosen.look) {
            chosen.look = scene.appearance.look;
        }
        // The first scene that is no world settles the back end.
        if self.state.tracing.backend == Backend::Auto && scene.renderer.scene().stage().is_none() {
            self.state.tracing = self.state.tracing.with_tracer_of(scene.renderer.settings());
        }
        if earlier_appearance.is_none() {
            announce(&scene.renderer);
            if side == LEFT {
                self.begin_visit(&scene, views, cause);
            }
            self.state.split |= side == RIGHT;
        }
        self.scenes.own[side] = Some(scene);
        self.scenes.changes += 1;
    }

    /// Goes to the first view of a new left scene, and gives the right side something to compare with it.
    fn begin_visit(&mut self, scene: &Shown, views: Option<Vec<View>>, cause: Cause) {
        self.tour.change_scene(views, cause != Cause::User);
        if cause == Cause::User {
            self.record(Recorder::default());
        }
        if self.scenes.own[RIGHT].is_none() {
            let ViewArgs { versus_model, versus_look, .. } = *self.options;
            let Appearance { model, look } = scene.appearance;
            let model = versus_model.unwrap_or(if versus_look.is_some() { model } else { counterpart(model) });
            self.state.sides[RIGHT] = Appearance { model, look: versus_look.unwrap_or(look) };
        }
        self.inspection = None;
        self.measuring = None;
        self.navigator = self.tour.start(&scene.opening, self.options.mode);
    }

    pub(super) fn take_cameras(&mut self, cameras: Cameras) {
        match cameras {
            Cameras::Views(views) => self.tour.set_views(views),
            Cameras::Path(path) => {
                self.tour.set_path(&path);
                self.record(Recorder::of(path));
            }
        }
        if let Some(scene) = self.scenes.left() {
            self.navigator = self.tour.start(&scene.opening, self.options.mode);
        }
    }
}
