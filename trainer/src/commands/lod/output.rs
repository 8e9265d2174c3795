//! The folder of finished levels: whether it may be written, whether it holds this command's result, and writing it.

use crate::{
    commands::refine_options::Refine,
    levels::{Learnt, LevelsJob, WorkFolder},
};
use anyhow::{Result, ensure};
use glam::DVec3;
use nexsplat_cli::{LevelsFolder, tell};
use nexsplat_scenes::{
    Scene,
    levels::blocks::{Level, Opened, StreamedWriter},
};
use serde_json::json;
use std::path::PathBuf;

/// An `--out` with one of these suffixes is meant as a file, not as a folder.
const FILE_SUFFIXES: [&str; 8] = ["ply", "spz", "sog", "glb", "splat", "ksplat", "json", "html"];

/// The folder that the options name, unless writing it would harm the input.
pub fn output_folder(options: &Refine) -> Result<LevelsFolder> {
    let default = || PathBuf::from(format!("{}-levels", options.input.scene.name()));
    let out = options.output.out.clone().unwrap_or_else(default);
    let suffix = out.extension().unwrap_or_default().to_ascii_lowercase();
    ensure!(
        LevelsFolder::is_meant_by(&out) || out.is_dir() || !FILE_SUFFIXES.iter().any(|known| suffix == *known),
        "{} names a file, but --lod writes a folder\n  leave out the suffix, or leave out --lod",
        out.display()
    );
    let folder = LevelsFolder::named_by(&out);
    let is_input = options.input.scene.scene.as_deref().is_some_and(|input| folder.holds(input));
    ensure!(!is_input, "{} is the input\n  choose another --out", folder.path.display());
    Ok(folder)
}

/// Whether the levels in a folder record the same origin, up and comments as this header.
fn is_placed_like(folder: &LevelsFolder, header: &Scene) -> Result<bool> {
    let levels = Opened::open(&folder.meta(), None, Some(Level::Auto))?;
    Ok(levels.blocks.header().is_placed_like(header))
}

/// What finished levels record of their making, so that the same command recognises them.
pub struct Fingerprint {
    /// The checksums of the scan and of the settings.
    source: String,
    /// The checksums, followed by the limits on time and steps.
    pub made_from: String,
}

impl Fingerprint {
    pub fn new(options: &Refine, job: &LevelsJob, origin: DVec3) -> Self {
        let mut settings = job.settings_text();
        // A tour does not record its origin, so only this checksum can tell that its scan has moved.
        if options.for_web && origin != DVec3::ZERO {
            settings += &origin.to_string();
        }
        let source = format!("{:08x} {:08x}", job.input.checksum, crc32fast::hash(settings.as_bytes()));
        let made_from = format!("{source} {}", json!([options.plan.seconds, options.plan.iterations]));
        Self { source, made_from }
    }
}

/// Whether the output holds this command's result already. Fails if it holds another scene that has to stay.
pub fn is_finished(options: &Refine, output: &LevelsFolder, header: &Scene, fingerprint: &Fingerprint) -> Result<bool> {
    // A part may have other limits than the command that joined the parts.
    let is_same = |found: String| {
        found == fingerprint.made_from || (options.part.is_some() && found.starts_with(&fingerprint.source))
    };
    let recorded = if options.for_web { header.clone().without_provenance()? } else { header.clone() };
    let is_done = !options.output.overwrite
        && StreamedWriter::made_from(&output.path).is_some_and(is_same)
        && is_placed_like(output, &recorded)?;
    ensure!(
        output.scene().is_none() || is_done || options.output.overwrite,
        "{} holds another scene, or one that was made otherwise\n  choose another --out, or add --overwrite",
        output.path.display()
    );
    Ok(is_done)
}

/// Joins the groups into the streamed scene, and removes the unfinished work.
pub fn write_levels(
    folder: WorkFolder,
    output: &LevelsFolder,
    made_from: &str,
    has_page: bool,
    eye_height: Option<f64>,
) -> Result<()> {
    output.warn_of_other_scene();
    Learnt::new(&folder)?.write(&output.path, made_from, has_page, eye_height)?;
    folder.remove()?;
    tell!("wrote {}", output.meta().display());
    if !has_page {
        output.retire_page()?;
    }
    Ok(())
}
