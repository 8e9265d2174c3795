//! All that egui draws: the panel, and what floats over the picture.

mod floating;
mod guides;
mod legend;
mod models;
mod panel;
mod ray;
mod renderer;
mod split;
mod style;
mod widgets;
mod world;

pub use split::DIVIDER_REACH;
pub use style::context;

use super::viewer::Viewer;
use egui::{Panel, ScrollArea, Ui};

/// In points.
const PANEL_WIDTH: f32 = 280.0;
/// A narrower window has no room for the panel.
const NARROWEST: f32 = 2.0 * PANEL_WIDTH;

pub struct Interface {
    pub panel: bool,
    pub help: bool,
    /// What the user has typed to open.
    file: String,
}

impl Interface {
    pub fn new(panel: bool) -> Self {
        Self { panel, help: false, file: String::new() }
    }

    /// Returns the width that is left for the picture, in points.
    pub fn show(&mut self, ui: &mut Ui, viewer: &mut Viewer) -> f32 {
        let mut picture = ui.max_rect();
        viewer.is_planning_path = false;
        if self.panel && picture.width() >= NARROWEST {
            picture.max.x -= PANEL_WIDTH;
            Panel::right("panel").exact_size(PANEL_WIDTH).resizable(false).show(ui, |ui| {
                ScrollArea::vertical()
                    .auto_shrink(false)
                    .show(ui, |ui| panel::show(ui, viewer, &mut self.help, &mut self.file));
            });
        }
        guides::show(ui, viewer, picture);
        split::show(ui, viewer, picture);
        legend::show(ui, viewer, picture);
        ray::show(ui, viewer, picture);
        floating::show(ui, viewer, picture, &mut self.help);
        picture.width()
    }
}
