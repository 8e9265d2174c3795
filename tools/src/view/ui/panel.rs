//! The panel beside the picture.

use super::{
    models, renderer,
    widgets::{command, row},
    world,
};
use crate::view::{
    controls::Command,
    navigator::{Mode, Navigator},
    recorder::Recorder,
    state::{RIGHT, State},
    viewer::Viewer,
};
use egui::{
    Button, CollapsingHeader, ComboBox, DragValue, Grid, Key, Label, RichText, Slider, SliderClamping, TextEdit, Ui,
};
use nexsplat_scenes::{cameras::path::Pose, splats::axes::UP_AXES};

pub fn show(ui: &mut Ui, viewer: &mut Viewer, help: &mut bool, file: &mut String) {
    ui.add_space(4.0);
    ui.add(Label::new(RichText::new(viewer.name()).heading().strong()).truncate());
    ui.horizontal(|ui| {
        *help ^= ui.button("Controls (H)").clicked();
        if ui.add(Button::new("Measure (B)").selected(viewer.measuring.is_some())).clicked() {
            viewer.obey(Command::Measure);
        }
        command(ui, viewer, "Screenshot (P)", Command::Screenshot);
    });
    if viewer.scenes.left().is_some() {
        section(ui, "Look around", true, |ui| visit(ui, viewer));
        section(ui, "Camera", false, |ui| camera(ui, viewer));
        section(ui, "Path", false, |ui| path(ui, viewer));
        section(ui, "World", false, |ui| world::show(ui, viewer));
        section(ui, "Compare models", viewer.state.split, |ui| models::show(ui, &mut viewer.state));
        section(ui, "Layers", false, |ui| renderer::layers(ui, &mut viewer.state));
        section(ui, "Tracing", false, |ui| renderer::tracing(ui, viewer));
        section(ui, "Frame", false, |ui| renderer::figures(ui, viewer));
    }
    section(ui, "Open", viewer.scenes.left().is_none() && !viewer.files.loader.is_busy(), |ui| open(ui, viewer, file));
}

fn section(ui: &mut Ui, title: &str, open: bool, body: impl FnOnce(&mut Ui)) {
    ui.separator();
    CollapsingHeader::new(RichText::new(title).strong()).default_open(open).show_unindented(ui, body);
}

/// What someone needs who has come to see the scene.
fn visit(ui: &mut Ui, viewer: &mut Viewer) {
    ui.horizontal(|ui| {
        command(ui, viewer, "Start (R)", Command::Home);
        command(ui, viewer, "Whole (V)", Command::Overview);
        command(ui, viewer, "From above (T)", Command::LookDown);
    });
    Grid::new("visit").show(ui, |ui| {
        row(ui, "Mode (F)", |ui| {
            for (mode, name) in [(Mode::Orbit, "orbit"), (Mode::Fly, "fly"), (Mode::Walk, "walk")] {
                let is_offered = mode != Mode::Walk || viewer.navigator.floor.is_some();
                if is_offered && ui.selectable_label(viewer.navigator.mode() == mode, name).clicked() {
                    viewer.obey(Command::Mode(mode));
                }
            }
        });
        row(ui, "Speed", |ui| {
            drop(ui.add(Slider::new(&mut viewer.navigator.speed, Navigator::SPEEDS).logarithmic(true)))
        });
        if viewer.scenes.have_levels(&viewer.state) {
            row(ui, "Detail (+, -)", |ui| {
                let slider = Slider::new(&mut viewer.state.detail, State::DETAILS).clamping(SliderClamping::Edits);
                ui.add(slider.logarithmic(true)).on_hover_text("More is sharper and slower");
            });
        }
    });
    if let Some(text) = viewer.tour.current().map(|(view, number, count)| format!("{number} of {count}: {}", view.name))
    {
        ui.horizontal(|ui| {
            command(ui, viewer, "⏴", Command::StepCamera(-1));
            command(ui, viewer, "⏵", Command::StepCamera(1));
            ui.add(Label::new(text).truncate());
        });
    }
    ui.weak(match viewer.navigator.mode() {
        _ if viewer.measuring.is_some() => "Click two points. Backspace takes one back.",
        _ if viewer.navigator.is_under_ceiling() => "Drag and scroll. Double-click to go there.",
        Mode::Walk => "Walk with W A S D, or double-click the floor.",
        Mode::Orbit => "Drag to turn, and scroll to move closer.",
        Mode::Fly => "Drag to look around, and move with W A S D.",
    });
    if viewer.scenes.have_levels(&viewer.state) {
        let awaited = viewer.scenes.awaited(&viewer.state) as f64 / 1e6;
        ui.weak(if awaited > 0.0 {
            format!("Sharpening: {awaited:.1} million splats to come")
        } else {
            "All detail is loaded.".to_owned()
        });
    }
}

fn camera(ui: &mut Ui, viewer: &mut Viewer) {
    Grid::new("camera").show(ui, |ui| {
        row(ui, "Up (U)", |ui| {
            ComboBox::from_id_salt("up").selected_text(viewer.tour.up_name()).show_ui(ui, |ui| {
                for (name, up) in [("the scene's", None)].into_iter().chain(UP_AXES.map(|(name, up)| (name, Some(up))))
                {
                    if ui.selectable_label(name == viewer.tour.up_name(), name).clicked() {
                        viewer.tour.choose_up(up, &mut viewer.navigator);
                    }
                }
            });
        });
        // A slider that clamps also rounds its value, and would move a camera that nobody has touched.
        row(ui, "Field of view", |ui| {
            let mut degrees = viewer.navigator.pose.field_of_view.round();
            if ui.add(Slider::new(&mut degrees, Pose::FIELDS_OF_VIEW).max_decimals(0).suffix("°")).changed() {
                viewer.navigator.pose.field_of_view = degrees;
            }
        });
        row(ui, "Aperture", |ui| {
            let radius = viewer.navigator.bounds.radius;
            let slider =
                Slider::new(&mut viewer.state.lens.aperture, 0.0..=0.1 * radius).clamping(SliderClamping::Edits);
            ui.add(slider).on_hover_text("A click in the picture sets the focus");
        });
    });
}

fn path(ui: &mut Ui, viewer: &mut Viewer) {
    viewer.is_planning_path = true;
    ui.horizontal(|ui| {
        command(ui, viewer, "Add (K)", Command::AddKeyframe);
        command(ui, viewer, if viewer.navigator.played().is_some() { "Stop" } else { "Play" }, Command::Play);
        command(ui, viewer, "Undo", Command::RemoveKeyframe);
        if ui.button("New").on_hover_text("Start another path. This one stays in its file.").clicked() {
            viewer.record(Recorder::default());
        }
    });
    let count = viewer.recorder.keyframes().len();
    egui::ScrollArea::vertical().max_height(110.0).show_rows(ui, ui.spacing().interact_size.y, count, |ui, rows| {
        for index in rows {
            ui.horizontal(|ui| keyframe(ui, viewer, index));
        }
    });
    if let Some(file) = viewer.recorder.file() {
        ui.weak(format!("Saved in {}", file.display()));
    }
}

fn keyframe(ui: &mut Ui, viewer: &mut Viewer, index: usize) {
    let keyframes = viewer.recorder.keyframes();
    if ui.button(format!("Keyframe {}", index + 1)).on_hover_text("Go there").clicked() {
        viewer.navigator.glide_to(keyframes[index].pose());
    }
    if index > 0 {
        let mut gap = keyframes[index].time - keyframes[index - 1].time;
        let value = DragValue::new(&mut gap).range(0.05..=600.0).clamp_existing_to_range(false).speed(0.05);
        if ui.add(value.prefix("after ").suffix(" s")).changed() {
            viewer.recorder.set_gap(index, gap);
        }
    }
}

fn open(ui: &mut Ui, viewer: &mut Viewer, file: &mut String) {
    ui.weak("Drop a scene, a world, a mesh, a dataset or a path on the window, or name it here.");
    let field = ui.add(TextEdit::singleline(file).hint_text("file or folder"));
    if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) && !file.trim().is_empty() {
        viewer.open(vec![file.trim().into()]);
    }
    if viewer.scenes.own[RIGHT].is_some() && ui.add(Button::new("Close the right file")).clicked() {
        viewer.close_right();
    }
}
