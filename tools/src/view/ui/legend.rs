//! What the colours of a layer mean.

use super::style::card;
use crate::view::viewer::Viewer;
use egui::{Align2, Area, Color32, FontId, Id, Mesh, Rect, Sense, Ui, pos2, vec2};
use nexsplat_engine::internal::{Layer, level_colour};

const STEPS: u32 = 16;

pub fn colour([red, green, blue]: [f32; 3]) -> Color32 {
    let [red, green, blue] = [red, green, blue].map(|channel| (255.0 * channel).round() as u8);
    Color32::from_rgb(red, green, blue)
}

pub fn show(ui: &Ui, viewer: &Viewer, picture: Rect) {
    let Some(layer) = viewer.canvas.request.as_ref().map(|request| request.layer) else { return };
    let meaning = match layer {
        Layer::Colour => return,
        Layer::Levels => return levels(ui, viewer, picture),
        Layer::Alpha => "Alpha: the share of light that splats stop",
        Layer::Depth => "Depth: mean distance of the ray's hits",
        Layer::Overdraw => "Overdraw: splats that the ray blends",
        Layer::Candidates => "Candidates: splats that the ray tests",
    };
    let [low, high] = layer.range(viewer.canvas.depths);
    let value = |place: f32| match (layer, low + place * (high - low)) {
        (Layer::Depth, logarithm) => {
            format!("{:.*}", (2.0 - logarithm.exp().log10().floor()).max(0.0) as usize, logarithm.exp())
        }
        (Layer::Overdraw | Layer::Candidates, value) if place == 1.0 => format!("{value}+"),
        (_, value) => value.to_string(),
    };
    in_corner(ui, picture, meaning, |ui| {
        let (rect, _) = ui.allocate_exact_size(vec2(250.0, 28.0), Sense::empty());
        let x = |place: f32| rect.left() + place * rect.width();
        let mut ramp = Mesh::default();
        for step in 0..=STEPS {
            let place = step as f32 / STEPS as f32;
            for y in [rect.top(), rect.top() + 12.0] {
                ramp.colored_vertex(pos2(x(place), y), colour(layer.ramp(place)));
            }
            if step < STEPS {
                (2 * step..2 * step + 2).for_each(|first| ramp.add_triangle(first, first + 1, first + 2));
            }
        }
        ui.painter().add(ramp);
        for (place, align) in [(0.0, Align2::LEFT_BOTTOM), (0.5, Align2::CENTER_BOTTOM), (1.0, Align2::RIGHT_BOTTOM)] {
            let font = FontId::proportional(12.0);
            let colour = ui.visuals().text_color();
            ui.painter().text(pos2(x(place), rect.bottom()), align, value(place), font, colour);
        }
    });
}

fn levels(ui: &Ui, viewer: &Viewer, picture: Rect) {
    if !viewer.scenes.have_levels(&viewer.state) {
        return in_corner(ui, picture, "Levels: this scene has only one", |_| {});
    }
    in_corner(ui, picture, "Levels of detail: 0 is the finest", |ui| {
        ui.horizontal(|ui| {
            for (level, name) in (0..).zip(["0", "1", "2", "3", "4", "5", "6+"]) {
                let [red, green, blue] = level_colour(level);
                ui.colored_label(Color32::from_rgb(red, green, blue), format!("⏺{name}"));
            }
        });
    });
}

fn in_corner(ui: &Ui, picture: Rect, meaning: &str, body: impl FnOnce(&mut Ui)) {
    let area = Area::new(Id::new("legend")).pivot(Align2::RIGHT_BOTTOM).fixed_pos(picture.shrink(10.0).right_bottom());
    area.interactable(false).show(ui, |ui| {
        card().show(ui, |ui| {
            ui.set_width(250.0);
            ui.label(meaning);
            body(ui);
        })
    });
}
