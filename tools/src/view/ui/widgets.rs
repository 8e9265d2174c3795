//! What the panel's sections are made of.

use crate::view::{controls::Command, viewer::Viewer};
use egui::Ui;

pub fn command(ui: &mut Ui, viewer: &mut Viewer, text: &str, command: Command) {
    if ui.button(text).clicked() {
        viewer.obey(command);
    }
}

/// A row of a grid.
pub fn row(ui: &mut Ui, name: &str, body: impl FnOnce(&mut Ui)) {
    ui.label(name);
    ui.horizontal(body);
    ui.end_row();
}
