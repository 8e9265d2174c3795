//! The picked ray: its hits, and how its transmittance falls along it.

use super::{
    legend::colour,
    models::fixed_plot,
    style::{SIDE_COLOURS, card},
};
use crate::view::{
    state::{LEFT, rounded},
    viewer::Viewer,
};
use egui::{Align, Align2, Area, Color32, Id, Layout, Rect, Sense, Stroke, Ui, vec2};
use egui_plot::{GridMark, Line, Points};
use nexsplat_engine::internal::Hit;

const WIDTH: f32 = 320.0;

pub fn show(ui: &Ui, viewer: &mut Viewer, picture: Rect) {
    let Some(inspection) = &viewer.inspection else { return };
    if let Some(pixel) = inspection.point(LEFT).and_then(|point| viewer.camera().project(point)) {
        let place = picture.min + vec2(pixel.x as f32, pixel.y as f32) / ui.pixels_per_point();
        for stroke in [Stroke::new(4.0, Color32::BLACK), Stroke::new(2.0, Color32::WHITE)] {
            ui.painter_at(picture).circle_stroke(place, 8.0 - 0.5 * stroke.width, stroke);
        }
    }
    let mut closed = false;
    Area::new(Id::new("ray")).pivot(Align2::LEFT_BOTTOM).fixed_pos(picture.shrink(10.0).left_bottom()).show(ui, |ui| {
        card().show(ui, |ui| {
            ui.set_width(WIDTH);
            ui.horizontal(|ui| {
                ui.strong("One ray");
                ui.weak("line: transmittance, dots: each hit's alpha");
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| closed = ui.small_button("×").clicked());
            });
            plot(ui, &inspection.hits);
            for (side, hits) in inspection.hits.iter().enumerate() {
                let model = rounded(viewer.state.sides[side].model);
                let left = hits.last().map_or(1.0, |hit| hit.remaining);
                let text = format!("{model}: {} hits, {:.1}% gets through", hits.len(), 100.0 * left);
                ui.colored_label(SIDE_COLOURS[side], text);
                shares(ui, hits);
            }
        })
    });
    viewer.inspection.take_if(|_| closed);
}

fn plot(ui: &mut Ui, sides: &[Vec<Hit>]) {
    let depths = || sides.iter().flatten().map(|hit| f64::from(hit.depth));
    let Some((near, far)) = depths().reduce(f64::min).zip(depths().reduce(f64::max)) else { return };
    let margin = (0.08 * (far - near)).max(1e-4 * far).max(1e-30);
    let first = near - margin;
    let last = far + margin;
    let step_size = last - first;
    let decimals = (2.0 - (last - first).log10()).clamp(0.0, 9.0) as usize;
    let marks = move |_| [near, 0.5 * (near + far), far].map(|value| GridMark { value, step_size }).to_vec();
    let labelled =
        fixed_plot("hits").x_grid_spacer(marks).x_axis_formatter(|mark, _| format!("{:.decimals$}", mark.value));
    labelled.height(140.0).default_x_bounds(first, last).x_axis_label("distance").show(ui, |plot| {
        for (hits, colour) in sides.iter().zip(SIDE_COLOURS) {
            let mut steps = vec![[first, 1.0]];
            for hit in hits {
                let before = steps[steps.len() - 1][1];
                steps.extend([before, hit.remaining.into()].map(|value| [hit.depth.into(), value]));
            }
            steps.push([last, steps[steps.len() - 1][1]]);
            plot.line(Line::new("transmittance", steps).color(colour).width(2.0));
            let alphas: Vec<[f64; 2]> = hits.iter().map(|hit| [hit.depth.into(), hit.alpha.into()]).collect();
            plot.points(Points::new("alpha", alphas).color(colour).radius(2.5));
        }
    });
}

/// A bar of the hits' colours, each as wide as its share of the pixel.
fn shares(ui: &mut Ui, hits: &[Hit]) {
    let (bar, response) = ui.allocate_exact_size(vec2(WIDTH, 10.0), Sense::hover());
    response.on_hover_text("Each hit's colour, as wide as its share of the pixel");
    let mut left = bar.left();
    for hit in hits {
        let right = left + hit.weight * WIDTH;
        ui.painter().rect_filled(Rect::from_x_y_ranges(left..=right, bar.y_range()), 0, colour(hit.colour));
        left = right;
    }
    ui.painter().rect_stroke(bar, 0, Stroke::new(1.0, Color32::from_gray(90)), egui::StrokeKind::Outside);
}
