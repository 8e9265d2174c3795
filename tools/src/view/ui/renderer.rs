//! The panel's sections on how the picture is made.

use super::{style::SIDE_COLOURS, widgets::row};
use crate::view::{
    state::{LEFT, State},
    viewer::Viewer,
};
use egui::{Button, ComboBox, Grid, Slider, Ui};
use nexsplat_engine::{Backend, Structure, internal::Layer};
use nexsplat_scenes::Look;

const BACKENDS: [(Backend, &str); 3] =
    [(Backend::Tiles, "tiles"), (Backend::RayQuery, "queries"), (Backend::RayPipeline, "pipelines")];

pub fn layers(ui: &mut Ui, state: &mut State) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 3.0;
        for layer in Layer::ALL {
            ui.selectable_value(&mut state.layer, layer, layer.name());
        }
    });
}

pub fn figures(ui: &mut Ui, viewer: &Viewer) {
    let sides = viewer.canvas.sides();
    let scene = |side: usize| viewer.scenes.of(side).map(|scene| scene.renderer.scene());
    Grid::new("figures").min_col_width(76.0).min_row_height(0.0).show(ui, |ui| {
        let mut each = |name: &str, value: &dyn Fn(usize) -> String| {
            ui.label(name);
            for (side, colour) in SIDE_COLOURS.into_iter().enumerate().take(sides.len()) {
                ui.colored_label(colour, value(side));
            }
            ui.end_row();
        };
        each("Time", &|side| format!("{:.1} ms", sides[side].tracing_ms));
        each("Overdraw", &|side| format!("{:.1}", sides[side].summary.overdraw));
        each("Candidates", &|side| format!("{:.1}", sides[side].summary.candidates));
        each("Splats", &|side| scene(side).map_or(0, |scene| scene.shown_splats()).to_string());
        if viewer.scenes.have_levels(&viewer.state) {
            each("Resident", &|side| scene(side).map_or(0, |scene| scene.residency().splats).to_string());
        }
    });
    if let Some(request) = &viewer.canvas.request {
        let [width, height] = sides[LEFT].grid;
        let samples = request.sampling.count();
        ui.weak(format!("Timed at {width}×{height} rays; {} of {samples} samples", viewer.canvas.samples));
    }
    let [used, all] = [viewer.gpu.memory_used(), viewer.gpu.memory_budget()].map(|bytes| bytes >> 20);
    ui.weak(format!("Memory: {used} of {all} MiB")).on_hover_text(viewer.gpu.name());
}

/// It marks the back end, the structure and the k that the left side has, which in a world may not be the chosen ones.
pub fn tracing(ui: &mut Ui, Viewer { state, scenes, gpu, .. }: &mut Viewer) {
    let Some(scene) = scenes.left() else { return };
    let is_world = scene.arrangement.needs_stage();
    let has_meshes = !scene.arrangement.stage().meshes.is_empty();
    let mut settings = scene.renderer.settings().with_transmittance(state.sides[LEFT].model);
    settings.k = state.tracing.k;
    let Ok(in_use) = settings.resolved(gpu) else { return };
    Grid::new("tracing").show(ui, |ui| {
        let count = state.visible().len();
        for (name, side) in ["Look", "On the right"].into_iter().zip(&mut state.sides[..count]) {
            row(ui, name, |ui| {
                ComboBox::from_id_salt(name).selected_text(side.look.name()).show_ui(ui, |ui| {
                    for look in Look::ALL {
                        ui.selectable_value(&mut side.look, look, look.name());
                    }
                });
            });
        }
        row(ui, "Back end", |ui| {
            for (backend, name) in BACKENDS {
                let suits = match backend {
                    Backend::Tiles => !is_world,
                    Backend::RayPipeline if has_meshes => false,
                    _ => is_world || !state.needs_tiles(),
                };
                let is_possible = suits && gpu.adapter().backends().contains(&backend);
                if ui.add_enabled(is_possible, Button::selectable(backend == in_use.backend, name)).clicked() {
                    state.tracing.backend = backend;
                }
            }
        });
        row(ui, "Structure", |ui| {
            let Some(present) = in_use.structure else { return drop(ui.weak("tiles need none")) };
            ComboBox::from_id_salt("structure").selected_text(present.name()).show_ui(ui, |ui| {
                for structure in Structure::ALL {
                    if ui.selectable_label(structure == present, structure.name()).clicked() {
                        state.tracing.structure = Some(structure);
                    }
                }
            });
        });
        // Each k is a pipeline to compile, so there is no slider.
        row(ui, "k", |ui| {
            let automatic = if state.tracing.k.is_none() { " (automatic)" } else { "" };
            let text = format!("{}{automatic}", in_use.k.unwrap_or(0));
            ComboBox::from_id_salt("k").selected_text(text).show_ui(ui, |ui| {
                ui.selectable_value(&mut state.tracing.k, None, "automatic");
                for k in [4, 8, 16, 24, 32, 64] {
                    ui.selectable_value(&mut state.tracing.k, Some(k), k.to_string());
                }
            });
        });
        row(ui, "Target time", |ui| {
            ui.add(Slider::new(&mut state.frame_ms, 1.0..=1000.0).logarithmic(true).max_decimals(0).suffix(" ms"));
        });
    });
    ui.checkbox(&mut state.temporal, "Use the samples of earlier frames");
    if is_world {
        ui.weak("A world has the traced look, and needs ray queries if it has meshes.");
        ui.weak("A scene that is placed twice has no instanced structures.");
    }
}
