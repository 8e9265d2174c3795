//! The panel beside the picture.

use super::{
    models,
    style::SIDE_COLOURS,
    widgets::{command, row},
    world,
};
use crate::view::{
    controls::Command,
    navigator::{Mode, Navigator},
    recorder::Recorder,
    sides::{LEFT, RIGHT},
    viewer::Viewer,
};
use egui::{
    Button, CollapsingHeader, ComboBox, DragValue, Grid, Key, Label, RichText, Slider, SliderClamping, TextEdit, Ui,
};
use nexsplat_engine::{Backend, Structure, internal::Layer};
use nexsplat_scenes::{Look, axes::UP_AXES, path::Pose};

pub fn show(ui: &mut Ui, viewer: &mut Viewer, help: &mut bool, file: &mut String) {
    ui.add_space(4.0);
    ui.add(Label::new(RichText::new(viewer.name()).heading().strong()).truncate());
    ui.horizontal(|ui| {
        *help ^= ui.button("Controls (H)").clicked();
        command(ui, viewer, "Screenshot (P)", Command::Screenshot);
    });
    if viewer.sides.count() > 0 {
        section(ui, "Transmittance", true, |ui| models::show(ui, viewer));
        section(ui, "View", true, |ui| layers(ui, viewer));
        section(ui, "Frame", true, |ui| figures(ui, viewer));
        section(ui, "Tracing", false, |ui| tracing(ui, viewer));
        section(ui, "Camera", true, |ui| camera(ui, viewer));
        section(ui, "World", true, |ui| world::show(ui, viewer));
        section(ui, "Path", false, |ui| path(ui, viewer));
    }
    section(ui, "Open", viewer.sides.count() == 0 && !viewer.files.loader.is_busy(), |ui| open(ui, viewer, file));
}

fn section(ui: &mut Ui, title: &str, open: bool, body: impl FnOnce(&mut Ui)) {
    ui.separator();
    CollapsingHeader::new(RichText::new(title).strong()).default_open(open).show_unindented(ui, body);
}

fn layers(ui: &mut Ui, viewer: &mut Viewer) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 3.0;
        for layer in Layer::ALL {
            ui.selectable_value(&mut viewer.layer, layer, layer.name());
        }
    });
}

fn figures(ui: &mut Ui, viewer: &Viewer) {
    let images = viewer.canvas.images();
    Grid::new("figures").min_col_width(76.0).min_row_height(0.0).show(ui, |ui| {
        let mut each = |name: &str, value: &dyn Fn(usize) -> String| {
            ui.label(name);
            for (side, colour) in SIDE_COLOURS.into_iter().enumerate().take(images.len()) {
                ui.colored_label(colour, value(side));
            }
            ui.end_row();
        };
        each("Time", &|side| format!("{:.1} ms", images[side].milliseconds));
        each("Overdraw", &|side| format!("{:.1}", images[side].survey.overdraw));
        each("Candidates", &|side| format!("{:.1}", images[side].survey.candidates));
        each("Splats", &|side| viewer.sides.scene(side).map_or(0, |scene| scene.renderer.shown_splats()).to_string());
    });
    let ([width, height], [done, all]) = (viewer.canvas.preview_size(), viewer.canvas.samples());
    let shown = if done == 0 { String::new() } else { format!("; sharp, {done} of {all} samples") };
    ui.weak(format!("Timed at {width}×{height}{shown}"));
    let mebibytes = |bytes: u64| bytes >> 20;
    let (used, all) = (mebibytes(viewer.gpu.memory_used()), mebibytes(viewer.gpu.adapter().memory));
    ui.weak(format!("Memory: {used} of {all} MiB")).on_hover_text(viewer.gpu.name());
}

fn tracing(ui: &mut Ui, viewer: &mut Viewer) {
    if viewer.arrangement().is_some_and(|own| own.needs_stage()) {
        ui.weak("A world has the traced look, ray queries and boxes, whatever is chosen here.");
    }
    let (count, has_queries) = (viewer.sides.count(), viewer.gpu.adapter().ray_queries && !viewer.sides.needs_tiles());
    let wanted = viewer.sides.wanted().with_transmittance(viewer.sides.models[LEFT]);
    let (Ok(resolved), tracing) = (wanted.resolved(&viewer.gpu), &mut viewer.sides.tracing) else { return };
    Grid::new("tracing").show(ui, |ui| {
        for (name, chosen) in ["Look", "On the right"].into_iter().zip(&mut viewer.sides.looks).take(count) {
            row(ui, name, |ui| {
                ComboBox::from_id_salt(name).selected_text(chosen.name()).show_ui(ui, |ui| {
                    for look in Look::ALL {
                        ui.selectable_value(chosen, look, look.name());
                    }
                });
            });
        }
        row(ui, "Back end", |ui| {
            ui.selectable_value(&mut tracing.backend, Backend::Tiles, "tiles");
            ui.add_enabled_ui(has_queries, |ui| {
                ui.selectable_value(&mut tracing.backend, Backend::RayQuery, "ray queries")
            });
        });
        row(ui, "Structure", |ui| match resolved.structure {
            None => drop(ui.weak("for ray queries")),
            Some(current) => {
                drop(ComboBox::from_id_salt("structure").selected_text(current.to_string()).show_ui(ui, |ui| {
                    for structure in Structure::ALL {
                        ui.selectable_value(&mut tracing.structure, Some(structure), structure.to_string());
                    }
                }))
            }
        });
        // Each k is a pipeline to compile, so there is no slider.
        row(ui, "k", |ui| {
            let automatic = if tracing.k.is_none() { " (automatic)" } else { "" };
            ComboBox::from_id_salt("k").selected_text(format!("{}{automatic}", resolved.k.unwrap_or(0))).show_ui(
                ui,
                |ui| {
                    ui.selectable_value(&mut tracing.k, None, "automatic");
                    for k in [4, 8, 16, 24, 32, 64] {
                        ui.selectable_value(&mut tracing.k, Some(k), k.to_string());
                    }
                },
            );
        });
        row(ui, "Target time", |ui| {
            let target = Slider::new(&mut viewer.canvas.resolution.target_ms, 1.0..=1000.0);
            ui.add(target.logarithmic(true).max_decimals(0).suffix(" ms"));
        });
    });
}

fn camera(ui: &mut Ui, viewer: &mut Viewer) {
    Grid::new("camera").show(ui, |ui| {
        row(ui, "Mode (F)", |ui| {
            ui.selectable_value(&mut viewer.navigator.mode, Mode::Orbit, "orbit");
            ui.selectable_value(&mut viewer.navigator.mode, Mode::Fly, "fly");
            command(ui, viewer, "Reset (R)", Command::Home);
        });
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
            let slider = Slider::new(&mut viewer.lens.aperture, 0.0..=0.1 * radius).clamping(SliderClamping::Edits);
            ui.add(slider).on_hover_text("A click in the picture sets the focus");
        });
        row(ui, "Speed", |ui| {
            drop(ui.add(Slider::new(&mut viewer.navigator.speed, Navigator::SPEEDS).logarithmic(true)))
        });
    });
    if let Some(text) = viewer.tour.current().map(|(view, number, count)| format!("{number} of {count}: {}", view.name))
    {
        ui.horizontal(|ui| {
            command(ui, viewer, "⏴", Command::StepCamera(-1));
            command(ui, viewer, "⏵", Command::StepCamera(1));
            ui.add(Label::new(text).truncate());
        });
    }
}

fn path(ui: &mut Ui, viewer: &mut Viewer) {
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
    if viewer.sides.own_scene(RIGHT).is_some() && ui.add(Button::new("Close the right file")).clicked() {
        viewer.close_right();
    }
}
