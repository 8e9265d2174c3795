//! The panel's sections on how the picture is made.

use super::{style::SIDE_COLOURS, widgets::row};
use crate::view::{sides::LEFT, viewer::Viewer};
use egui::{ComboBox, Grid, Slider, Ui};
use nexsplat_engine::{Backend, Structure, internal::Layer};
use nexsplat_scenes::Look;

pub fn layers(ui: &mut Ui, viewer: &mut Viewer) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 3.0;
        for layer in Layer::ALL {
            ui.selectable_value(&mut viewer.layer, layer, layer.name());
        }
    });
}

pub fn figures(ui: &mut Ui, viewer: &Viewer) {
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
        each("Overdraw", &|side| format!("{:.1}", images[side].summary.overdraw));
        each("Candidates", &|side| format!("{:.1}", images[side].summary.candidates));
        each("Splats", &|side| {
            viewer.sides.scene(side).map_or(0, |scene| scene.renderer.scene().shown_splats()).to_string()
        });
        if viewer.sides.has_levels() {
            each("Resident", &|side| {
                viewer.sides.scene(side).map_or(0, |scene| scene.renderer.scene().residency().splats).to_string()
            });
        }
    });
    let ([width, height], [done, all]) = (viewer.canvas.preview_size(), viewer.canvas.samples());
    let shown = if done == 0 { String::new() } else { format!("; sharp, {done} of {all} samples") };
    ui.weak(format!("Timed at {width}×{height}{shown}"));
    let mebibytes = |bytes: u64| bytes >> 20;
    let (used, all) = (mebibytes(viewer.gpu.memory_used()), mebibytes(viewer.gpu.memory_budget()));
    ui.weak(format!("Memory: {used} of {all} MiB")).on_hover_text(viewer.gpu.name());
}

pub fn tracing(ui: &mut Ui, viewer: &mut Viewer) {
    if viewer.arrangement().is_some_and(|own| own.needs_stage()) {
        ui.weak("A world has the traced look, ray queries and boxes, whatever is chosen here.");
    }
    let has_queries = viewer.gpu.adapter().ray_queries && !viewer.sides.needs_tiles();
    let wanted = viewer.sides.wanted().with_transmittance(viewer.sides[LEFT].model);
    let Ok(resolved) = wanted.resolved(&viewer.gpu) else { return };
    Grid::new("tracing").show(ui, |ui| {
        for (name, side) in ["Look", "On the right"].into_iter().zip(viewer.sides.visible()) {
            row(ui, name, |ui| {
                ComboBox::from_id_salt(name).selected_text(side.look.name()).show_ui(ui, |ui| {
                    for look in Look::ALL {
                        ui.selectable_value(&mut side.look, look, look.name());
                    }
                });
            });
        }
        let tracing = &mut viewer.sides.tracing;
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
