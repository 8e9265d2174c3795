//! Writing a scene in the format that a path names.

use super::{glb, ply, sog, spz};
use crate::{Error, Result, Scene, Transmittance, axes::Axes, files};
use glam::DVec3;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    CompressedPly,
    Ply,
    Spz,
    Sog,
    Glb,
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let formats = [
            (".compressed.ply", Self::CompressedPly),
            (".ply", Self::Ply),
            (".spz", Self::Spz),
            (".sog", Self::Sog),
            (".glb", Self::Glb),
        ];
        formats.into_iter().find_map(|(suffix, format)| name.ends_with(suffix).then_some(format)).ok_or_else(|| {
            Error::new("this suffix names no format that can be written")
                .remedy("use .ply, .compressed.ply, .spz, .sog or .glb")
                .in_file(path)
        })
    }
}

impl Scene {
    /// Writes the scene atomically. The suffix picks the format: `.ply`, `.compressed.ply`, `.spz`, `.sog` or
    /// `.glb`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_as(path.as_ref(), 4)
    }

    /// The same, with version 3 or 4 for an SPZ.
    #[doc(hidden)]
    pub fn save_as(&self, path: &Path, spz_version: u32) -> Result<()> {
        let in_axes = |axes: Axes| self.clone().transformed(axes.0.transpose(), 1.0, DVec3::ZERO);
        match Format::of(path)? {
            Format::Ply => files::write_atomically(path, |file| ply::write(self, file)),
            Format::CompressedPly => files::write_atomically(path, |file| ply::compressed::write(self, file)),
            Format::Sog => files::write_atomically(path, |file| sog::write(self, file)),
            Format::Spz => in_axes(Axes::RIGHT_UP_BACK)
                .and_then(|scene| files::write_atomically(path, |file| spz::write(&scene, spz_version, file))),
            Format::Glb => in_axes(Axes::LEFT_UP_FORWARD)
                .and_then(|scene| files::write_atomically(path, |file| glb::write(&scene, file))),
        }
    }

    /// Fails now if saving a scene as `path` would fail later.
    #[doc(hidden)]
    pub fn check_output(path: &Path) -> Result<()> {
        Format::of(path).and_then(|_| files::check_writable(path))
    }

    /// What a user should know about this scene saved as `path`.
    #[doc(hidden)]
    pub fn notes_on_saving(&self, path: &Path) -> Vec<String> {
        let (mut notes, is_spz) = (Vec::new(), Format::of(path).is_ok_and(|format| format == Format::Spz));
        if let Some(model) = self.transmittance().filter(|&model| model != Transmittance::EXPONENTIAL) {
            notes.push(format!(
                "other viewers blend exponentially, and will show this {model} scene too transparent or too dense; \
                 `trainer refine --for-web` makes a scene for them"
            ));
            let source = model.to_string().replace(' ', ":");
            notes.extend(is_spz.then(|| {
                format!(
                    "SPZ cannot record the model: show it with {}, and refine it with --from-transmittance {source}",
                    model.flags()
                )
            }));
        }
        let thresholds = [("--alpha-min", self.alpha_min()), ("--min-transmittance", self.min_transmittance())];
        let flags: Vec<_> =
            thresholds.iter().filter_map(|(flag, value)| Some(format!("{flag} {}", (*value)?))).collect();
        if is_spz && !flags.is_empty() {
            notes.push(format!("SPZ cannot record the thresholds: show it with {}", flags.join(" ")));
        } else if !flags.is_empty() && notes.is_empty() {
            notes.push(format!("other viewers ignore its thresholds, {}, and will show it denser", flags.join(" ")));
        }
        if let Some(look) = self.look().filter(|look| is_spz && look.is_raster()) {
            notes.push(format!("SPZ cannot record the look: in nexsplat, show it with --look {look}"));
        }
        if let Some(up) = self.up().filter(|_| is_spz) {
            notes.push(format!("SPZ cannot record that {up:.2} is up: give --up if it opens the wrong way round"));
        }
        if is_spz && self.origin() != DVec3::ZERO {
            notes.push(format!("SPZ cannot record the origin: its positions are relative to {}", self.origin()));
        }
        let clamped = if is_spz { spz::clamped_splats(self) } else { 0 };
        notes.extend(
            (clamped > 0)
                .then(|| format!("colours or sizes beyond SPZ's range were clamped in {clamped} of the splats")),
        );
        notes
    }
}
