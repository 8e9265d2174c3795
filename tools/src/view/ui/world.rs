//! The panel's section for meshes and the sun.

use super::widgets::{command, row};
use crate::view::{controls::Command, state::LEFT, viewer::Viewer};
use egui::{ComboBox, DragValue, Grid, Slider, SliderClamping, Ui};
use glam::{DQuat, DVec3, EulerRot};
use nexsplat_scenes::{
    meshes::{Finish, Shape},
    places::framing::Bounds,
    worlds::{MeshEntry, Sun, World},
};
use std::ops::RangeInclusive;

pub fn show(ui: &mut Ui, viewer: &mut Viewer) {
    let Some(scene) = &mut viewer.scenes.own[LEFT] else { return };
    let stage = scene.arrangement.stage().clone();
    let selected = &mut scene.arrangement.selected;
    if !stage.meshes.is_empty() {
        let mut world = stage.world.clone();
        Grid::new("world").show(ui, |ui| {
            row(ui, "Mesh", |ui| {
                let name = |index: usize| format!("{}: {}", index + 1, world.meshes[index].name());
                let choice = ComboBox::from_id_salt("mesh").width(170.0).truncate();
                choice.show_index(ui, selected, world.meshes.len(), name);
            });
            mesh(ui, &mut world.meshes[*selected], viewer.navigator.bounds);
            light(ui, &mut world, viewer.navigator.bounds.up);
        });
        if world != stage.world {
            viewer.edit(|stage| stage.world = world);
        }
        ui.horizontal(|ui| {
            command(ui, viewer, "Sun from here (L)", Command::AimSun);
            command(ui, viewer, "Remove", Command::RemoveMesh);
            command(ui, viewer, "Save (O)", Command::SaveWorld);
        });
    }
    ui.horizontal(|ui| {
        ui.weak("Drop a mesh, or add a");
        for (shape, material) in [(Shape::Sphere, Finish::Glass), (Shape::Quad, Finish::Mirror)] {
            if ui.button(shape.name()).clicked() {
                let entry = MeshEntry { shape: Some(shape), material: Some(material), ..MeshEntry::default() };
                viewer.add_mesh(entry, shape.mesh());
            }
        }
    });
}

/// It leaves a value outside its range alone until the user changes it.
fn slider(value: &mut f64, range: RangeInclusive<f64>) -> Slider<'_> {
    Slider::new(value, range).clamping(SliderClamping::Edits)
}

/// Whether the user has changed one of them.
fn numbers(ui: &mut Ui, values: &mut [f64], speed: f64, suffix: &str) -> bool {
    values
        .iter_mut()
        .fold(false, |changed, value| ui.add(DragValue::new(value).speed(speed).suffix(suffix)).changed() | changed)
}

fn mesh(ui: &mut Ui, entry: &mut MeshEntry, bounds: Bounds) {
    row(ui, "Material (N)", |ui| {
        let name = |material: Option<Finish>| material.map_or("its own", Finish::name);
        ComboBox::from_id_salt("material").selected_text(name(entry.material)).show_ui(ui, |ui| {
            for material in [None].into_iter().chain(Finish::ALL.map(Some)) {
                ui.selectable_value(&mut entry.material, material, name(material));
            }
        });
    });
    let placement = &mut entry.placement;
    row(ui, "Position (G)", |ui| {
        numbers(ui, placement.position.as_mut(), 0.005 * bounds.radius, "");
    });
    row(ui, "Turn", |ui| {
        // The turn about the mesh's own upright axis comes first, so that it stays upright.
        let mut degrees = <[f64; 3]>::from(placement.rotation.to_euler(EulerRot::XZY)).map(f64::to_degrees);
        if numbers(ui, &mut degrees, 1.0, "°") {
            let [x, z, y] = degrees.map(f64::to_radians);
            placement.rotation = DQuat::from_euler(EulerRot::XZY, x, z, y);
        }
    });
    row(ui, "Scale", |ui| {
        let old = placement.scale.abs().max_element();
        let mut size = old;
        if ui.add(DragValue::new(&mut size).speed(0.01 * old)).changed() && size > 0.0 {
            placement.scale *= size / old;
        }
    });
}

fn light(ui: &mut Ui, world: &mut World, up: DVec3) {
    row(ui, "Ambient", |ui| drop(ui.add(slider(&mut world.ambient, 0.0..=2.0))));
    let Some(Sun { direction, size, shadow, .. }) = &mut world.sun else { return };
    let level = DQuat::from_rotation_arc(up, DVec3::Z);
    let to_sun = level * -DVec3::from(*direction).normalize();
    let mut degrees =
        [to_sun.y.atan2(to_sun.x), to_sun.z.clamp(-1.0, 1.0).asin()].map(|angle| angle.to_degrees().round());
    for (index, name, range) in [(0, "Sun's bearing", -180.0..=180.0), (1, "Its height", -89.0..=89.0)] {
        row(ui, name, |ui| {
            if ui.add(slider(&mut degrees[index], range).suffix("°")).changed() {
                let [bearing, height] = degrees.map(f64::to_radians);
                let to_sun = (glam::DVec2::from_angle(bearing) * height.cos()).extend(height.sin());
                *direction = (level.inverse() * -to_sun).into();
            }
        });
    }
    row(ui, "Its size", |ui| drop(ui.add(slider(size, 0.0..=30.0).suffix("°"))));
    row(ui, "Shadow", |ui| drop(ui.add(slider(shadow, 0.0..=1.0))));
}
