//! Placing meshes in the left scene, changing them and the sun, and saving the world.

use super::Viewer;
use crate::view::{
    arrangement::{Arrangement, standing, upright},
    state::LEFT,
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
        self.scenes.left().map(|scene| &scene.arrangement)
    }

    /// An error changes nothing.
    fn try_edit(&mut self, change: impl FnOnce(&mut Stage) -> Result<()>) -> Result<&mut Arrangement> {
        let scene = self.scenes.own[LEFT].as_mut().context("a mesh needs a scene to stand in\n  open one first")?;
        let mut stage = Stage::clone(scene.arrangement.stage());
        change(&mut stage)?;
        scene.arrangement.set_stage(&mut scene.renderer, stage)?;
        self.scenes.changes += 1;
        Ok(&mut scene.arrangement)
    }

    /// An error is shown, and changes nothing.
    pub fn edit(&mut self, change: impl FnOnce(&mut Stage)) {
        let edited = self.try_edit(|stage| {
            change(stage);
            Ok(())
        });
        if let Err(error) = edited {
            self.notices.fail(&error);
        }
    }

    /// The selected mesh's number. If there is no mesh, it tells the user so.
    fn selected(&mut self) -> Option<usize> {
        let selected = self.arrangement().filter(|own| !own.stage().meshes.is_empty()).map(|own| own.selected);
        if selected.is_none() {
            self.notices.say("There is no mesh: drop a glTF or GLB file here".to_owned());
        }
        selected
    }

    /// What a pixel shows, or else the point of its ray that is as far away as the scene's centre.
    fn point_at(&mut self, place: DVec2) -> DVec3 {
        let camera = self.camera();
        let bounds = self.navigator.bounds;
        let place = place.clamp(DVec2::ZERO, UVec2::from(self.area).as_dvec2() - 0.5);
        let shown = self.inspect(place).ok().and_then(|inspection| inspection.point(LEFT));
        let distance = camera.position.distance(bounds.centre).max(0.3 * bounds.radius);
        shown.or(camera.ray(place).map(|(origin, direction)| origin + distance * direction)).unwrap_or(bounds.centre)
    }

    /// Stands a mesh on what is in the middle of the view.
    pub fn add_mesh(&mut self, entry: MeshEntry, mesh: Mesh) {
        let point = self.point_at(0.5 * UVec2::from(self.area).as_dvec2());
        let pose = self.navigator.pose;
        let up = self.navigator.bounds.up;
        let height = 2.0 * point.distance(pose.position) * (0.5 * pose.field_of_view.to_radians()).tan();
        let placement = standing(&mesh, upright(&mesh, NEW_SIZE * height, up), point, up);
        // The first sun shines from above, over the left shoulder.
        let direction = (pose.rotation * DVec3::new(0.6, 0.0, 0.3) - up).normalize_or(-up).into();
        let name = entry.name();
        let possible = Settings::default().for_any_ray(&self.gpu, "a mesh", true);
        let added = self.try_edit(|stage| {
            possible?;
            if stage.meshes.is_empty() && stage.world.sun.is_none() && stage.world.ambient == 0.0 {
                stage.world.sun = Some(Sun { direction, ..NEW_SUN });
                stage.world.ambient = NEW_AMBIENT;
            }
            Ok(stage.add_mesh(MeshEntry { placement, ..entry }, mesh.into())?)
        });
        match added {
            Ok(arrangement) => {
                arrangement.selected = arrangement.stage().meshes.len() - 1;
                self.notices.say(format!("Placed {name}: G moves it to the pointer, and N changes its material"));
            }
            Err(error) => self.notices.fail(&error),
        }
    }

    /// Stands the selected mesh on what a pixel would show without it.
    pub fn move_mesh(&mut self, place: DVec2) {
        let Some(index) = self.selected() else { return };
        let pose = self.navigator.pose;
        self.stand_mesh(index, |size| pose.position - 2.0 * size * pose.forward());
        let point = self.point_at(place);
        self.stand_mesh(index, |_| point);
    }

    /// `point` is given the mesh's size.
    fn stand_mesh(&mut self, index: usize, point: impl FnOnce(f64) -> DVec3) {
        let up = self.navigator.bounds.up;
        self.edit(|stage| {
            let placement = &mut stage.world.meshes[index].placement;
            let [low, high] = stage.meshes[index].bounds(placement.transform());
            *placement = standing(&stage.meshes[index], *placement, point(low.distance(high)), up);
        });
    }

    pub(super) fn next_material(&mut self) {
        let Some(index) = self.selected() else { return };
        let present = self.arrangement().and_then(|own| own.stage().world.meshes[index].material);
        let all = [None, Some(Finish::Mirror), Some(Finish::Glass), Some(Finish::Diffuse), None];
        let next = all.into_iter().skip_while(|&other| other != present).nth(1).flatten();
        self.edit(|stage| stage.world.meshes[index].material = next);
        self.notices.say(format!("Material: {}", next.map_or("its own", Finish::name)));
    }

    pub(super) fn remove_mesh(&mut self) {
        if let Some(index) = self.selected() {
            self.edit(|stage| stage.remove_mesh(index));
        }
    }

    /// Makes the sun shine the way that the camera looks.
    pub(super) fn aim_sun(&mut self) {
        if self.selected().is_some() {
            let direction = self.navigator.pose.forward().into();
            self.edit(|stage| stage.world.sun = Some(Sun { direction, ..stage.world.sun.unwrap_or(NEW_SUN) }));
        }
    }

    pub(super) fn save_world(&mut self) -> Result<()> {
        if let Some(scene) = &mut self.scenes.own[LEFT] {
            let file = scene.arrangement.save(&self.options.out, &scene.name)?;
            self.notices.say(format!("Saved {}", file.display()));
        }
        Ok(())
    }

    pub fn save_changed_world(&mut self) -> Result<()> {
        let is_changed = self.arrangement().is_some_and(|own| own.needs_stage() && !own.is_saved);
        if is_changed { self.save_world() } else { Ok(()) }
    }
}
