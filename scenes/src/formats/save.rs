//! Writing a scene in the format that a path names.

use super::{damage::Damage, glb, ply, sog, spz};
use crate::{Error, Result, Scene, Transmittance, error::in_file, files, splats::axes::Axes};
use glam::DVec3;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    CompressedPly,
    Ply,
    Spz,
    Sog,
    Glb,
}

const SUFFIXES: [(&str, Format); 5] = [
    (".compressed.ply", Format::CompressedPly),
    (".ply", Format::Ply),
    (".spz", Format::Spz),
    (".sog", Format::Sog),
    (".glb", Format::Glb),
];

impl Format {
    /// The suffix that `path` ends in, and the format that it names.
    fn of(path: &Path) -> Result<(&'static str, Self)> {
        let name = path.to_string_lossy().to_lowercase();
        SUFFIXES.into_iter().find(|(suffix, _)| name.ends_with(suffix)).ok_or_else(|| {
            Error::new("this suffix names no format that can be written")
                .remedy("use .ply, .compressed.ply, .spz, .sog or .glb")
                .in_file(path)
        })
    }

    /// Roughly the bytes for each splat in the files of real scans.
    fn bytes(self, sh_degree: usize) -> usize {
        let higher = Scene::sh_floats(sh_degree) - 3;
        match self {
            Self::Ply => 68 + 4 * higher,
            Self::Glb => 56 + 4 * higher,
            Self::CompressedPly => 17 + higher,
            Self::Spz => 17 + higher / 3,
            Self::Sog => 14 + higher.min(4),
        }
    }
}

impl Scene {
    /// Writes the scene atomically. The suffix picks the format: `.ply`, `.compressed.ply`, `.spz`, `.sog` or
    /// `.glb`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_as(path.as_ref(), 4).map(drop)
    }

    /// Like `save`, with version 3 or 4 for an SPZ. Returns warnings if rounding has changed the scene visibly.
    #[doc(hidden)]
    pub fn save_as(&self, path: &Path, spz_version: u32) -> Result<Vec<String>> {
        let (_, format) = Format::of(path)?;
        let mut damage = Damage::default();
        let in_axes = |axes: Axes| self.clone().transformed(axes.0.transpose(), 1.0, DVec3::ZERO);
        let turned = match format {
            Format::Spz => Some(in_axes(Axes::RIGHT_UP_BACK)?),
            Format::Glb => Some(in_axes(Axes::LEFT_UP_FORWARD)?),
            _ => None,
        };
        let scene = turned.as_ref().unwrap_or(self);
        files::write_atomically(path, |file| match format {
            Format::Ply => ply::write(scene, file),
            Format::CompressedPly => ply::compressed::write(scene, file, &mut damage),
            Format::Sog => sog::write(scene, file, &mut damage),
            Format::Spz => spz::write(scene, spz_version, file, &mut damage),
            Format::Glb => glb::write(scene, file),
        })?;
        Ok(damage.warnings(path))
    }

    /// Fails now if no scene could be saved as `path`.
    #[doc(hidden)]
    pub fn check_output(path: &Path) -> Result<()> {
        Format::of(path)?;
        files::check_writable(path)
    }

    /// Fails now if the format of `path` cannot hold a scene like this one, or its disk cannot hold `count` such splats.
    #[doc(hidden)]
    pub fn check_saving(&self, path: &Path, count: usize) -> Result<()> {
        let (_, format) = Format::of(path)?;
        if format == Format::Spz {
            in_file(path, || Ok(spz::finest_bits(self)?))?;
        }
        files::check_room(path, (count * format.bytes(self.sh_degree())) as u64)
    }

    /// The path of a scene in the same format, with a word before its suffix.
    #[doc(hidden)]
    pub fn path_marked(path: &Path, word: &str) -> Result<PathBuf> {
        let (suffix, _) = Format::of(path)?;
        let mut stem = path.to_owned();
        for _ in suffix.matches('.') {
            stem = stem.with_extension("");
        }
        Ok(stem.with_added_extension(format!("{word}{suffix}")))
    }

    /// What a user should know about this scene saved as `path`.
    #[doc(hidden)]
    pub fn notes_on_saving(&self, path: &Path) -> Vec<String> {
        let mut notes = Vec::new();
        let is_spz = Format::of(path).is_ok_and(|(_, format)| format == Format::Spz);
        if let Some(model) = self.transmittance().filter(|&model| model != Transmittance::EXPONENTIAL) {
            notes.push(format!(
                "other viewers blend exponentially, and will show this {model} scene too transparent or too dense; \
                 `trainer refine --for-web` makes a scene for them"
            ));
            if is_spz {
                let source = model.to_string().replace(' ', ":");
                notes.push(format!(
                    "SPZ cannot record the model: show it with {}, and refine it with --from-transmittance {source}",
                    model.flags()
                ));
            }
        }

        let mut flags = Vec::new();
        if let Some(value) = self.alpha_min() {
            flags.push(format!("--alpha-min {value}"));
        }
        if self.alpha_min_power() > 0.0 {
            flags.push(format!("--alpha-min-power {}", self.alpha_min_power()));
        }
        if let Some(value) = self.min_transmittance() {
            flags.push(format!("--min-transmittance {value}"));
        }
        if is_spz && !flags.is_empty() {
            notes.push(format!("SPZ cannot record the thresholds: show it with {}", flags.join(" ")));
        } else if !flags.is_empty() && notes.is_empty() {
            notes.push(format!("other viewers ignore its thresholds, {}, and will show it denser", flags.join(" ")));
        }

        if is_spz {
            self.add_spz_notes(&mut notes);
        }
        notes
    }

    /// Notes what else an SPZ file loses of this scene.
    fn add_spz_notes(&self, notes: &mut Vec<String>) {
        if let Some(look) = self.look().filter(|look| look.is_raster()) {
            notes.push(format!("SPZ cannot record the look: in nexsplat, show it with --look {look}"));
        }
        if let Some(up) = self.up() {
            notes.push(format!("SPZ cannot record that {up:.2} is up: give --up if it opens the wrong way round"));
        }
        if self.origin() != DVec3::ZERO {
            notes.push(format!("SPZ cannot record the origin: its positions are relative to {}", self.origin()));
        }
        if let Some(first) = self.comments().first() {
            notes.push(format!("SPZ cannot record the comments of the input, such as `{first}`"));
        }
        let clamped = spz::clamped_splats(self);
        if clamped > 0 {
            notes.push(format!("colours or sizes beyond SPZ's range were clamped in {clamped} of the splats"));
        }
    }
}
