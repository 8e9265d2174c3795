//! All that egui draws: the panel, and what floats over the picture.

mod floating;
mod legend;
mod models;
mod panel;
mod ray;
mod split;

use super::viewer::Viewer;
use egui::{Color32, Context, FontId, Frame, Panel, ScrollArea, TextStyle, Theme, Ui};

/// In points.
const PANEL_WIDTH: f32 = 280.0;
/// A narrower window has no room for the panel.
const NARROWEST: f32 = 2.0 * PANEL_WIDTH;
/// How far from the divider it can be grabbed.
pub const DIVIDER_REACH: f32 = 14.0;

/// Of the left and the right side.
const SIDE_COLOURS: [Color32; 2] = [Color32::from_rgb(110, 185, 255), Color32::from_rgb(255, 175, 80)];

pub fn context() -> Context {
    let context = Context::default();
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        // Frames can be slow, and a fade or a blinking cursor would ask for many.
        style.animation_time = 0.0;
        style.visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(200);
        style.visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(215);
        (style.visuals.window_shadow, style.visuals.popup_shadow) = Default::default();
        [TextStyle::Body, TextStyle::Button]
            .into_iter()
            .for_each(|text| drop(style.text_styles.insert(text, FontId::proportional(12.5))));
        style.spacing.item_spacing.y = 4.0;
    });
    context
}

/// The frame of whatever floats over the picture.
fn card() -> Frame {
    Frame::new().fill(Color32::from_rgb(24, 24, 26)).corner_radius(6).inner_margin(8)
}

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
        if self.panel && picture.width() >= NARROWEST {
            picture.max.x -= PANEL_WIDTH;
            Panel::right("panel").exact_size(PANEL_WIDTH).resizable(false).show(ui, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| panel::show(ui, viewer, self));
            });
        }
        split::show(ui, viewer, picture);
        legend::show(ui, viewer, picture);
        ray::show(ui, viewer, picture);
        floating::show(ui, viewer, picture, &mut self.help);
        picture.width()
    }
}
