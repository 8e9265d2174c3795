//! The colours, fonts and frames of the interface.

use egui::{Color32, Context, FontId, Frame, TextStyle, Theme};

/// Of the left and the right side.
pub const SIDE_COLOURS: [Color32; 2] = [Color32::from_rgb(110, 185, 255), Color32::from_rgb(255, 175, 80)];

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
        style.visuals.window_shadow = egui::Shadow::NONE;
        style.visuals.popup_shadow = egui::Shadow::NONE;
        [TextStyle::Body, TextStyle::Button]
            .into_iter()
            .for_each(|text| drop(style.text_styles.insert(text, FontId::proportional(12.5))));
        style.spacing.item_spacing.y = 4.0;
    });
    context
}

/// The frame of whatever floats over the picture.
pub fn card() -> Frame {
    Frame::new().fill(Color32::from_rgb(24, 24, 26)).corner_radius(6).inner_margin(8)
}
