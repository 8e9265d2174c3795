//! Taking down the results as they come, so that a run that is killed or crashes keeps its finished rows.

use super::{
    chart,
    provenance::without_home,
    references::References,
    report::{Report, Row, Skipped},
    table,
};
use anyhow::{Result, ensure};
use nexsplat_cli::tell;
use nexsplat_scenes::{files::write_atomically, pictures::picture::Picture};
use std::path::PathBuf;

pub struct Record {
    report: Report,
    references: References,
    folder: Option<PathBuf>,
}

impl Record {
    pub fn new(report: Report, folder: Option<PathBuf>) -> Self {
        Self { report, references: References::default(), folder }
    }

    pub fn add(&mut self, mut row: Row, pictures: Vec<Picture>) {
        row.psnr = self.references.compare(row.settings.transmittance, pictures);
        row.reference = row.psnr.is_none();
        tell!("{}", table::progress(&row));
        self.report.add(row);
        self.save_or_warn();
    }

    /// Gives the latest `rows` the time of their structure's refit.
    pub fn add_refit(&mut self, rows: usize, refit_ms: f64) {
        for row in self.report.results.iter_mut().rev().take(rows) {
            row.refit_ms = Some(refit_ms);
        }
        self.save_or_warn();
    }

    pub fn skip(&mut self, what: String, error: &anyhow::Error) {
        let reason = without_home(&format!("{error:#}"));
        tell!("warning: {reason}");
        self.report.skipped.push(Skipped { what, reason });
        self.save_or_warn();
    }

    /// Marks the report as finished, and returns it. The files change only with the next `save`.
    pub fn finish(&mut self) -> Result<&Report> {
        ensure!(!self.report.results.is_empty(), "nothing that was asked for runs on {}", self.report.device);
        self.report.finished = true;
        Ok(&self.report)
    }

    /// Writes the files, once there is a row to replace those of an earlier run with.
    pub fn save(&self) -> Result<()> {
        let report = &self.report;
        let Some(folder) = self.folder.as_ref().filter(|_| !report.results.is_empty()) else { return Ok(()) };
        let chart = chart::draw(report)?;
        write_atomically(&folder.join("bench.txt"), |file| writeln!(file, "{report}"))?;
        write_atomically(&folder.join("bench.svg"), |file| file.write_all(chart.as_bytes()))?;
        write_atomically(&folder.join("bench.csv"), |file| report.write_csv(file))?;
        write_atomically(&folder.join("bench.json"), |file| Ok(serde_json::to_writer_pretty(file, report)?))?;
        Ok(())
    }

    /// A full disk must not end the run, whose table is still to be printed.
    fn save_or_warn(&self) {
        if let Err(error) = self.save() {
            tell!("warning: {error:#}");
        }
    }
}
