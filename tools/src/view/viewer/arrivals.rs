//! What happens when scenes and cameras are opened, and when they have been loaded.

use super::Viewer;
use crate::view::{
    files::{Cause, Job, Loaded},
    recorder::Recorder,
    sides::{LEFT, RIGHT, Shown},
};
use anyhow::Result;
use nexsplat_cli::announce;
use nexsplat_engine::Backend;
use nexsplat_scenes::{Look, Transmittance, cameras::views::Cameras, worlds::MeshEntry};
use std::path::PathBuf;

/// A model that shows off this one.
fn counterpart(model: Transmittance) -> Transmittance {
    if model == Transmittance::EXPONENTIAL { Transmittance::SUPERLINEAR } else { Transmittance::EXPONENTIAL }
}

impl Viewer {
    /// In a split, one file goes to the right.
    pub fn open(&mut self, paths: Vec<PathBuf>) {
        self.notices.error.take_if(|_| !paths.is_empty());
        self.files.open(paths, if self.sides.count() > 1 { RIGHT } else { LEFT }, self.sides.tracing);
    }

    pub fn close_right(&mut self) {
        self.sides.close(RIGHT);
        self.files.forget(RIGHT);
    }

    /// Takes in what has been loaded. True if the window has something new to show.
    pub fn poll_files(&mut self) -> Result<bool> {
        let was_idle = self.files.loader.status().is_none();
        let Some((job, result)) = self.files.poll(&self.sides)? else {
            return Ok(was_idle && self.files.loader.is_busy());
        };
        match result {
            Ok(Loaded::Scene(mut scene, views)) => {
                let is_reloaded = job.cause == Cause::Change && !scene.arrangement.needs_stage();
                if let Some(old) =
                    self.sides.own_scene(job.side).filter(|old| is_reloaded && old.arrangement.edits() > 0)
                {
                    scene.arrangement.inherit(&old.arrangement);
                } else if job.side == LEFT
                    && let Err(error) = self.save_changed_world()
                {
                    self.notices.fail(&error.context("the world is kept, since it is not saved"));
                    return Ok(true);
                }
                if job.side == LEFT && (job.cause == Cause::User || self.sides.count() == 0) {
                    self.tour.change_scene(views, job.cause != Cause::User);
                }
                if job.side == LEFT && job.cause == Cause::User {
                    self.record(Recorder::default());
                }
                self.notices.error.take_if(|_| job.cause == Cause::Change);
                self.take_scene(&job, *scene);
            }
            Ok(Loaded::Cameras(cameras)) => self.take_cameras(cameras),
            Ok(Loaded::Mesh(file, mesh)) => self.add_mesh(MeshEntry { file: Some(file), ..MeshEntry::default() }, mesh),
            Ok(Loaded::Renderer(renderer)) => self.sides.set_renderer(job.side, *renderer)?,
            Err(error) if job.cause == Cause::Start && !self.files.is_watching() => return Err(error),
            Err(error) => {
                if let Some(scene) = self.sides.scene(job.side).filter(|_| job.cause == Cause::OtherStructure) {
                    let built = scene.renderer.settings();
                    (self.sides.tracing.backend, self.sides.tracing.structure) = (built.backend, built.structure);
                    if built.structure.is_some() {
                        [LEFT, RIGHT].into_iter().for_each(|side| self.sides[side].look = Look::Traced);
                    }
                }
                self.notices.fail(&error);
                if job.cause == Cause::OtherStructure {
                    self.give_up_meshes();
                }
            }
        }
        Ok(true)
    }

    fn take_scene(&mut self, &Job { side, cause, .. }: &Job, scene: Shown) {
        let (tracing, built) = (&mut self.sides.tracing, scene.renderer.settings());
        let is_open =
            tracing.backend == Backend::Auto || (tracing.backend == built.backend && tracing.structure.is_none());
        if is_open && scene.renderer.scene().stage().is_none() {
            (tracing.backend, tracing.structure) = (built.backend, built.structure);
        }
        // A file that has only changed keeps the view.
        let changed = cause == Cause::Change && self.sides.own_scene(side).is_some();
        if !changed {
            announce(&scene.renderer);
            self.sides.split |= side == RIGHT;
        }
        if !changed && side == LEFT {
            if self.sides.own_scene(RIGHT).is_none() {
                let model = if self.versus_look.is_some() { scene.model } else { counterpart(scene.model) };
                self.sides[RIGHT].model = self.versus_model.unwrap_or(model);
                self.sides[RIGHT].look = self.versus_look.unwrap_or(scene.look);
            }
            self.inspection = None;
            self.navigator = self.tour.start(&scene.opening, self.mode);
        }
        self.sides.show(side, scene, changed);
    }

    pub(super) fn take_cameras(&mut self, cameras: Cameras) {
        match cameras {
            Cameras::Views(views) => self.tour.set_views(views),
            Cameras::Path(path) => {
                self.tour.set_path(&path);
                self.record(Recorder::of(path));
            }
        }
        if let Some(scene) = self.sides.scene(LEFT) {
            self.navigator = self.tour.start(&scene.opening, self.mode);
        }
    }
}
