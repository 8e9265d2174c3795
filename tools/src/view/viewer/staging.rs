//! Placing meshes in the left scene, changing them and the sun, and saving the world.

use super::Viewer;
use crate::view::{
    arrangement::{Arrangement, standing, upright},
    inspection::Inspection,
    sides::LEFT,
};
use anyhow::{Context, Result};
use glam::{DVec2, DVec3, UVec2};
use nexsplat_engine::Settings;
use nexsplat_scenes::{
    meshes::{Finish, Mesh},
    worlds::{MeshEntry, Stage, Sun},
};

/// The length of a new mesh, as a share of the view's height where it stands.
const NEW_SIZE: f64 = 0.3;
/// The light that a world gets with its first mesh, so that one in an empty surrounding is not black.
const NEW_AMBIENT: f64 = 0.4;
const NEW_SUN: Sun = Sun { direction: [0.0, 1.0, 0.0], colour: [0.8; 3], size: 2.0, shadow: 0.5 };

impl Viewer {
    pub fn arrangement(&self) -> Option<&Arrangement> {
        self.sides.own_scene(LEFT).map(|scene| &scene.arrangement)
    }

    /// An error is shown, and changes nothing.
    pub fn edit(&mut self, change: impl FnOnce(&mut Stage) -> Result<()>) {
        let scene = self.sides.own_scene_mut(LEFT).context("a mesh needs a scene to stand in\n  open one first");
        if let Err(error) = scene.and_then(|scene| scene.arrangement.edit(&mut scene.renderer, change)) {
            self.notices.fail(&error);
        }
    }

    pub fn select(&mut self, index: usize) {
        self.sides.own_scene_mut(LEFT).into_iter().for_each(|scene| scene.arrangement.selected = index);
    }

    /// Runs `work` with the selected mesh's number, or says that there is none.
    fn with_selected(&mut self, work: impl FnOnce(&mut Self, usize)) {
        match self.arrangement().filter(|own| !own.stage().meshes.is_empty()) {
            Some(arrangement) => work(self, arrangement.selected),
            None => self.notices.say("There is no mesh: drop a glTF or GLB file here".to_owned()),
        }
    }

    /// What a pixel shows, or else the point of its ray that is as far away as the scene's centre.
    fn point_at(&mut self, place: DVec2) -> DVec3 {
        let (camera, bounds) = (self.navigator.pose.camera(self.area), self.navigator.bounds);
        let place = place.clamp(DVec2::ZERO, UVec2::from(self.area).as_dvec2() - 0.5);
        let shown = Inspection::new(&mut self.sides, camera, place).ok().and_then(|inspection| inspection.point(LEFT));
        let distance = camera.position.distance(bounds.centre).max(0.3 * bounds.radius);
        shown.or(camera.ray(place).map(|(origin, direction)| origin + distance * direction)).unwrap_or(bounds.centre)
    }

    /// Stands a mesh on what is in the middle of the view.
    pub fn add_mesh(&mut self, entry: MeshEntry, mesh: Mesh) {
        let (point, pose, up) =
            (self.point_at(0.5 * UVec2::from(self.area).as_dvec2()), self.navigator.pose, self.navigator.bounds.up);
        let height = 2.0 * point.distance(pose.position) * (0.5 * pose.field_of_view.to_radians()).tan();
        let placement = standing(&mesh, upright(&mesh, NEW_SIZE * height, up), point, up);
        // From above, over the left shoulder.
        let direction = (pose.rotation * DVec3::new(0.6, 0.0, 0.3) - up).normalize_or(-up).into();
        let (gpu, name, mut added) = (self.gpu.clone(), entry.name(), None);
        self.edit(|stage| {
            Settings::default().for_any_ray(&gpu, "a mesh", true)?;
            if stage.meshes.is_empty() && stage.world.sun.is_none() && stage.world.ambient == 0.0 {
                (stage.world.sun, stage.world.ambient) = (Some(Sun { direction, ..NEW_SUN }), NEW_AMBIENT);
            }
            stage.add_mesh(MeshEntry { placement, ..entry }, mesh.into())?;
            added = Some(stage.meshes.len() - 1);
            Ok(())
        });
        if let Some(index) =
            added.filter(|&index| self.arrangement().is_some_and(|own| index < own.stage().meshes.len()))
        {
            self.select(index);
            self.notices.say(format!("Placed {name}: G moves it to the pointer, and N changes its material"));
        }
    }

    /// For when the structure that meshes need could not be built.
    pub(super) fn give_up_meshes(&mut self) {
        if self
            .sides
            .own_scene(LEFT)
            .is_some_and(|scene| scene.renderer.scene().stage().is_none() && scene.arrangement.needs_stage())
        {
            self.edit(|stage| {
                (stage.meshes, stage.world.meshes) = (Vec::new(), Vec::new());
                Ok(())
            });
        }
    }

    /// Stands the selected mesh on what a pixel would show without it.
    pub fn move_mesh(&mut self, place: DVec2) {
        self.with_selected(|viewer, index| {
            let (pose, up) = (viewer.navigator.pose, viewer.navigator.bounds.up);
            let stand = |viewer: &mut Self, point: &dyn Fn(f64) -> DVec3| {
                viewer.edit(|stage| {
                    let (mesh, placement) = (&stage.meshes[index], &mut stage.world.meshes[index].placement);
                    let [low, high] = mesh.bounds(placement.transform());
                    *placement = standing(mesh, *placement, point(low.distance(high)), up);
                    Ok(())
                });
            };
            stand(viewer, &|size| pose.position - 2.0 * size * pose.forward());
            let point = viewer.point_at(place);
            stand(viewer, &|_| point);
        });
    }

    pub(super) fn next_material(&mut self) {
        self.with_selected(|viewer, index| {
            let mut name = "";
            viewer.edit(|stage| {
                let material = &mut stage.world.meshes[index].material;
                let all = [None, Some(Finish::Mirror), Some(Finish::Glass), Some(Finish::Diffuse), None];
                *material = all.into_iter().skip_while(|other| other != material).nth(1).flatten();
                name = material.map_or("its own", Finish::name);
                Ok(())
            });
            viewer.notices.say(format!("Material: {name}"));
        });
    }

    pub(super) fn remove_mesh(&mut self) {
        self.with_selected(|viewer, index| {
            viewer.edit(|stage| {
                stage.remove_mesh(index);
                Ok(())
            });
        });
    }

    /// Makes the sun shine the way that the camera looks.
    pub(super) fn aim_sun(&mut self) {
        self.with_selected(|viewer, _| {
            let direction = viewer.navigator.pose.forward().into();
            viewer.edit(|stage| {
                stage.world.sun = Some(Sun { direction, ..stage.world.sun.unwrap_or(NEW_SUN) });
                Ok(())
            });
        });
    }

    pub(super) fn save_world(&mut self) -> Result<()> {
        if let Some(scene) = self.sides.own_scene_mut(LEFT) {
            let file = scene.arrangement.save(&self.out, &scene.name)?;
            self.notices.say(format!("Saved {}", file.display()));
        }
        Ok(())
    }

    pub fn save_changed_world(&mut self) -> Result<()> {
        if self.arrangement().is_some_and(|own| own.needs_stage() && !own.is_saved()) {
            self.save_world()
        } else {
            Ok(())
        }
    }
}
