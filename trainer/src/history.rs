//! The log of a run, as a CSV file and as a plot.

use anyhow::Result;
use nexsplat_scenes::files;
use plotters::prelude::*;
use serde::{Deserialize, Serialize};
use std::path::Path;

const TRAINING: RGBColor = RGBColor(150, 170, 200);
const UNSEEN: RGBColor = RGBColor(215, 85, 25);

type Axis = fn(&Entry) -> f64;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Entry {
    pub step: u64,
    pub seconds: f64,
    pub splats: usize,
    /// Means over the steps since the last entry.
    pub loss: f64,
    pub train_psnr: f64,
    /// On a few views that are not learnt from.
    pub test_psnr: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History(pub Vec<Entry>);

impl History {
    pub fn save(&self, log: &Path, plot: &Path) -> Result<()> {
        files::write_atomically(log, |file| {
            let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(file);
            writer.write_record(["step", "seconds", "splats", "loss", "train_psnr", "test_psnr"])?;
            self.0.iter().try_for_each(|entry| writer.serialize(entry))?;
            writer.flush()
        })?;
        let drawing = self.plot()?;
        Ok(files::write_atomically(plot, |file| file.write_all(drawing.as_bytes()))?)
    }

    fn plot(&self) -> Result<String> {
        let values = self.0.iter().flat_map(|entry| [Some(entry.train_psnr), entry.test_psnr]).flatten();
        let (low, high) = values.fold((100.0_f64, 0.0_f64), |(low, high), value| (low.min(value), high.max(value)));
        let axes: [(&str, Axis); 2] = [("seconds", |entry| entry.seconds), ("steps", |entry| entry.step as f64)];
        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, (1000, 400)).into_drawing_area();
        page.fill(&WHITE)?;
        for (area, (label, x)) in page.split_evenly((1, 2)).into_iter().zip(axes) {
            let mut chart =
                ChartBuilder::on(&area).margin(16).x_label_area_size(44).y_label_area_size(52).build_cartesian_2d(
                    0.0..self.0.last().map_or(1.0, x).max(1.0),
                    low.min(high).floor()..high.ceil() + 1.0,
                )?;
            let whole = |value: &f64| format!("{}", (value * 10.0).round() / 10.0);
            let mut mesh = chart.configure_mesh();
            mesh.x_desc(label).y_desc("PSNR, dB").x_labels(6).max_light_lines(0).bold_line_style(BLACK.mix(0.1));
            mesh.x_label_formatter(&whole).label_style(("sans-serif", 16)).draw()?;
            let training: Vec<_> = self.0.iter().map(|entry| (x(entry), entry.train_psnr)).collect();
            let unseen: Vec<_> = self.0.iter().filter_map(|entry| Some((x(entry), entry.test_psnr?))).collect();
            for (name, colour, points) in [("training views", TRAINING, training), ("unseen views", UNSEEN, unseen)] {
                let style = colour.stroke_width(2);
                let series = chart.draw_series(LineSeries::new(points, style))?;
                series.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
            }
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::LowerRight)
                .label_font(("sans-serif", 16))
                .draw()?;
        }
        page.present()?;
        drop(page);
        Ok(svg)
    }
}
