//! What is drawn into the picture: the frame of a path's video, and measurements.

use crate::view::viewer::Viewer;
use egui::{Color32, Id, LayerId, Order, Rect, Stroke, StrokeKind, Ui, Vec2, vec2};

pub fn show(ui: &Ui, viewer: &Viewer, picture: Rect) {
    if let Some(aspect) = viewer.frame_aspect() {
        let size = picture.size().min(vec2(picture.height() * aspect as f32, picture.width() / aspect as f32));
        let margin = Vec2::max_elem(picture.size() - size);
        let veil = Stroke::new(margin, Color32::from_black_alpha(170));
        let frame = Rect::from_center_size(picture.center(), size);
        if margin >= 1.0 {
            for stroke in [veil, Stroke::new(1.0, Color32::GRAY)] {
                ui.painter_at(picture).rect_stroke(frame, 0, stroke, StrokeKind::Outside);
            }
        }
    }
    if let Some(measuring) = &viewer.measuring {
        // Above the legend and all other cards.
        let painter = ui.layer_painter(LayerId::new(Order::Tooltip, Id::new("measuring"))).with_clip_rect(picture);
        measuring.paint(&painter, picture, &viewer.camera());
    }
}
