//! What comes and goes over the picture: progress, news, errors and the list of controls.

use super::style::card;
use crate::view::{controls, files::Cause, viewer::Viewer};
use egui::{Align2, Area, Grid, Id, Order, ProgressBar, Rect, ScrollArea, Ui};
use std::time::Duration;

const PROGRESS_FRAME: Duration = Duration::from_millis(100);

fn float(ui: &Ui, name: &str, align: Align2, picture: Rect, body: impl FnOnce(&mut Ui)) {
    let area = Area::new(Id::new(name)).order(Order::Foreground).pivot(align);
    area.fixed_pos(align.pos_in_rect(&picture.shrink(10.0))).default_width(460.0).show(ui, |ui| {
        card().show(ui, |ui| {
            ui.set_max_width((picture.width() - 40.0).clamp(40.0, 460.0));
            body(ui);
        })
    });
}

pub fn show(ui: &Ui, viewer: &mut Viewer, picture: Rect, help: &mut bool) {
    let is_empty = viewer.scenes.left().is_none();
    if let Some((job, doing, share, seconds)) = viewer.files.loader.status() {
        ui.request_repaint_after(PROGRESS_FRAME);
        // A watched file that reloads at once should not flash a bar.
        if job.cause != Cause::Change || seconds > 1.0 {
            let align = if is_empty { Align2::CENTER_CENTER } else { Align2::CENTER_BOTTOM };
            float(ui, "progress", align, picture, |ui| {
                ui.set_width(300.0);
                ui.label(format!("{doing}… {seconds:.0} s"));
                ui.add(ProgressBar::new(share).desired_height(8.0));
            });
        }
    } else if let Some(path) = viewer.files.awaited().filter(|_| is_empty) {
        float(ui, "waiting", Align2::CENTER_CENTER, picture, |ui| {
            drop(ui.label(format!("Waiting for {}", path.display())))
        });
    } else if ui.input(|input| !input.raw.hovered_files.is_empty()) {
        let hint =
            if viewer.state.split { "Drop to show it on the right" } else { "Drop to open, or two scenes to compare" };
        float(ui, "drop", Align2::CENTER_CENTER, picture, |ui| drop(ui.heading(hint)));
    } else if viewer.navigator.awaits_floor() {
        float(ui, "floor", Align2::CENTER_BOTTOM, picture, |ui| drop(ui.label("Finding the floor…")));
    } else if let Some((news, left)) = viewer.notices.news() {
        ui.request_repaint_after(left);
        float(ui, "news", Align2::CENTER_BOTTOM, picture, |ui| drop(ui.label(news)));
    }

    if let Some(error) = viewer.notices.error.clone() {
        float(ui, "error", Align2::CENTER_TOP, picture, |ui| {
            let (cause, remedy) = error.split_once('\n').unwrap_or((&error, ""));
            ui.colored_label(egui::Color32::from_rgb(255, 120, 110), cause);
            remedy.lines().for_each(|line| drop(ui.label(line.trim())));
            viewer.notices.error.take_if(|_| ui.button("Dismiss").clicked());
        });
    }
    if *help {
        float(ui, "help", Align2::CENTER_CENTER, picture, |ui| {
            ui.heading("Controls");
            let room = (picture.height() - 100.0).max(20.0);
            ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
                Grid::new("controls").striped(true).spacing([20.0, 3.0]).show(ui, |ui| {
                    for (input, effect) in controls::LIST {
                        ui.strong(input);
                        ui.label(effect);
                        ui.end_row();
                    }
                })
            });
            *help &= !ui.button("Close").clicked();
        });
    }
}
