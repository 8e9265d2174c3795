//! The results of a benchmark as text.

use super::{
    references::differs,
    report::{Fastest, Report, Row, Skipped, Updates, index_name},
};
use std::fmt;

/// The row's PSNR from its reference row, in words.
fn likeness(row: &Row) -> String {
    match row.psnr {
        None => "reference".to_owned(),
        Some(psnr) if differs(row.psnr) => format!("WRONG {psnr:.1}"),
        Some(psnr) => format!("{psnr:.1}"),
    }
}

/// One line on a row that has just been measured.
pub fn progress(row: &Row) -> String {
    let Row { settings, frames, frame_ms, frame_ms_p10, frame_ms_p90, .. } = row;
    format!(
        "  {}, k = {}: {frame_ms:.2} ms ({frame_ms_p10:.2} to {frame_ms_p90:.2}) in {frames} frames, PSNR: {}",
        settings.transmittance,
        row.k.unwrap_or_default(),
        likeness(row)
    )
}

/// The columns with which each table starts.
struct Labels {
    name_width: usize,
}

impl Labels {
    const UPDATES: &str = "Changes of levels";

    fn new(rows: &[Row]) -> Self {
        let widths = rows.iter().map(|row| index_name(&row.settings).len());
        Self { name_width: widths.fold(Self::UPDATES.len(), usize::max) }
    }

    fn heading(&self, title: &str) -> String {
        format!("{title:0$}{1:>4}  {2:15}", self.name_width, "k", "model")
    }

    fn of(&self, row: &Row) -> String {
        let name = index_name(&row.settings);
        let k = row.k.unwrap_or_default();
        let model = row.settings.transmittance;
        format!("{name:0$}{k:4}  {model:15}", self.name_width)
    }
}

fn write_frames(f: &mut fmt::Formatter, labels: &Labels, rows: &[Row]) -> fmt::Result {
    let mebibytes = |bytes: u64| bytes as f64 / f64::from(1 << 20);
    let time_or_dash = |time: Option<f64>| time.map_or("-".to_owned(), |time| format!("{time:.1}"));
    write!(f, "{}  frame ms      p10      p90  slowest  frames    PSNR, dB", labels.heading(""))?;
    writeln!(f, "  Mrays/s  overdraw  candidates  build ms  refit ms  index MiB  all MiB")?;
    for row in rows {
        let Row { frames, frame_ms, frame_ms_p10, frame_ms_p90, overdraw, candidates, .. } = row;
        let slowest = row.updates.slowest_ms;
        let psnr = likeness(row);
        let rate = row.rays_per_second / 1e6;
        let build = time_or_dash(row.settings.structure.map(|_| row.build_ms));
        let refit = time_or_dash(row.refit_ms);
        let index = mebibytes(row.structure_bytes);
        let all = mebibytes(row.memory_bytes);
        write!(f, "{}{frame_ms:10.2}{frame_ms_p10:9.2}{frame_ms_p90:9.2}{slowest:9.2}", labels.of(row))?;
        write!(f, "{frames:8}{psnr:>12}{rate:9.3}{overdraw:10.2}{candidates:12.1}")?;
        writeln!(f, "{build:>10}{refit:>10}{index:11.1}{all:9.1}")?;
    }
    Ok(())
}

fn write_updates(f: &mut fmt::Formatter, labels: &Labels, rows: &[Row]) -> fmt::Result {
    let heading = labels.heading(Labels::UPDATES);
    writeln!(f, "\n{heading}  resident  new splats  update ms  of it structure  at most  slowest frames, ms")?;
    for row in rows {
        let Updates { update_ms, update_ms_max, update_structure_ms, update_splats, .. } = row.updates;
        let slowest: Vec<_> = row.updates.slowest_frames.iter().map(|frame| format!("{:.1}", frame.ms)).collect();
        write!(f, "{}{:10}{update_splats:12.0}{update_ms:11.1}", labels.of(row), row.resident_splats)?;
        writeln!(f, "{update_structure_ms:17.1}{update_ms_max:9.1}  {}", slowest.join(", "))?;
    }
    Ok(())
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}\n{}, {}\n{}\n", self.provenance, self.device, self.driver, self.workload())?;
        let labels = Labels::new(&self.results);
        write_frames(f, &labels, &self.results)?;
        if self.results.iter().any(|row| row.updates.update_splats > 0.0) {
            write_updates(f, &labels, &self.results)?;
        }
        for Skipped { what, reason } in &self.skipped {
            writeln!(f, "\nSkipped {what}: {reason}")?;
        }
        if self.results.iter().any(|row| differs(row.psnr)) {
            writeln!(f, "\nA row marked WRONG shows another picture than its reference row. Please report that.")?;
        }
        if !self.finished {
            writeln!(f, "\nThis run has not finished.")?;
        }
        write!(f, "\nFastest settings, for render, view and trainer:")?;
        for Fastest { label, flags, .. } in &self.fastest {
            write!(f, "\n  {label:15} {flags}")?;
        }
        Ok(())
    }
}
