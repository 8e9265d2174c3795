//! The divider, and what each side of it costs.

use super::style::{SIDE_COLOURS, card};
use crate::view::{
    state::{LEFT, RIGHT, rounded},
    viewer::Viewer,
};
use egui::{Align2, Area, Color32, CursorIcon, Id, Rect, RichText, Shape, Stroke, TextWrapMode, Ui, pos2, vec2};

/// How far from the divider it can be grabbed, in points.
pub const DIVIDER_REACH: f32 = 14.0;

pub fn show(ui: &Ui, viewer: &Viewer, picture: Rect) {
    let sides = viewer.canvas.sides();
    if sides.len() < 2 {
        return;
    }
    let painter = ui.painter_at(picture);
    let x = picture.left() + viewer.state.divider as f32 * picture.width();
    let handle = pos2(x, picture.center().y);
    // The dark edge shows it against a white picture.
    for (edge, colour) in [(1.0, Color32::from_gray(40)), (0.0, Color32::WHITE)] {
        painter.vline(x, picture.y_range(), Stroke::new(2.0 + 2.0 * edge, colour));
        painter.circle_filled(handle, DIVIDER_REACH + edge, colour);
    }
    for way in [-1.0, 1.0] {
        let arrow = [vec2(3.0, -5.0), vec2(9.0, 0.0), vec2(3.0, 5.0)].map(|corner| handle + way * corner);
        painter.add(Shape::convex_polygon(arrow.to_vec(), Color32::from_gray(40), Stroke::NONE));
    }
    if ui.pointer_hover_pos().is_some_and(|place| picture.contains(place) && (place.x - x).abs() < DIVIDER_REACH) {
        ui.set_cursor_icon(CursorIcon::ResizeHorizontal);
    }

    let inner = picture.shrink(10.0);
    for (index, (side, corner)) in sides.iter().zip([Align2::LEFT_TOP, Align2::RIGHT_TOP]).enumerate() {
        let area = Area::new(Id::new(("side", index))).pivot(corner).fixed_pos(corner.pos_in_rect(&inner));
        area.interactable(false).show(ui, |ui| {
            card().show(ui, |ui| {
                ui.style_mut().wrap_mode = Some(TextWrapMode::Extend);
                if let Some(scene) = viewer.scenes.of(index).filter(|_| viewer.scenes.own[RIGHT].is_some()) {
                    ui.label(&scene.name);
                }
                let model = rounded(viewer.state.sides[index].model);
                ui.label(RichText::new(model.to_string()).size(16.0).color(SIDE_COLOURS[index]));
                if viewer.state.sides[LEFT].look != viewer.state.sides[RIGHT].look {
                    ui.label(format!("{} look", viewer.state.sides[index].look));
                }
                ui.label(format!("{:.1} ms, overdraw {:.1}", side.tracing_ms, side.summary.overdraw));
            })
        });
    }
}
