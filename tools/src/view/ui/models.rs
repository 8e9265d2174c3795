//! Choosing each side's model, and the curves of their transmittance.

use super::style::SIDE_COLOURS;
use crate::view::state::{DECIMALS, State, rounded};
use egui::{Color32, ComboBox, Slider, SliderClamping, Ui};
use egui_plot::{Line, LineStyle, Plot, PlotPoints};
use nexsplat_scenes::{Model, Transmittance};

const LAST_TAU: f64 = 3.0;

pub fn show(ui: &mut Ui, state: &mut State) {
    for (index, colour) in SIDE_COLOURS.into_iter().enumerate().take(state.visible().len()) {
        ui.horizontal(|ui| {
            ui.colored_label(colour, "⏺");
            choose(ui, index, &mut state.sides[index].model);
        });
    }
    let curve = |model: Transmittance| {
        let points = PlotPoints::from_explicit_callback(move |tau| model.continuous(tau), 0.0..=LAST_TAU, 90);
        Line::new(model.to_string(), points)
    };
    let plot = fixed_plot("curves").height(125.0).default_x_bounds(0.0, LAST_TAU);
    plot.x_axis_label("T over τ, the sum of the alphas").show(ui, |plot| {
        plot.line(curve(Transmittance::EXPONENTIAL).color(Color32::GRAY).style(LineStyle::dashed_dense()));
        for (side, colour) in state.visible().iter().zip(SIDE_COLOURS) {
            plot.line(curve(side.model).color(colour).width(2.0));
        }
    });
    ui.checkbox(&mut state.split, "Split: compare models, looks or files (X)");
}

/// A plot of values from 0 to 1 that the mouse does not move.
pub fn fixed_plot<'a>(name: &str) -> Plot<'a> {
    let plot = Plot::new(name).reset().allow_zoom(false).allow_drag(false).allow_scroll(false).allow_boxed_zoom(false);
    let halves = |_| [0.0, 0.5, 1.0].map(|value| egui_plot::GridMark { value, step_size: 1.0 }).to_vec();
    plot.allow_axis_zoom_drag(false)
        .grid_color(Color32::from_gray(80))
        .default_y_bounds(-0.06, 1.1)
        .y_grid_spacer(halves)
        .y_axis_formatter(|mark, _| mark.value.to_string())
}

fn choose(ui: &mut Ui, side: usize, chosen: &mut Transmittance) {
    let mut model = chosen.model();
    ComboBox::from_id_salt(side).width(88.0).selected_text(model.name()).show_ui(ui, |ui| {
        for other in Model::ALL {
            ui.selectable_value(&mut model, other, other.name());
        }
    });
    let mut parameter = chosen.parameter().filter(|_| model == chosen.model());
    if let Some(value) = &mut parameter {
        // The ranges that are worth dragging through. Others can be typed.
        let (name, range) = match model {
            Model::Quadratic => ("c ", -0.5..=2.0),
            Model::PowerLaw => ("v ", -2.0..=4.0),
            _ => ("γ ", 0.0..=1.0),
        };
        ui.spacing_mut().slider_width = 76.0;
        let slider = Slider::new(value, range).clamping(SliderClamping::Never);
        ui.add(slider.prefix(name).min_decimals(2).max_decimals(DECIMALS));
    }
    // Leaving the field commits its rounded text, which is no new choice.
    *chosen = Transmittance::new(model, parameter).ok().filter(|&new| new != rounded(*chosen)).unwrap_or(*chosen);
}
