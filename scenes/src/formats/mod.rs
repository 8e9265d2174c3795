//! Scene files: recognising and reading them.

mod comments;
mod damage;
mod foreign;
mod glb;
mod ksplat;
mod lcc;
mod loaded;
mod page;
pub(crate) mod ply;
mod quantise;
mod remarks;
mod save;
pub(crate) mod sog;
mod splat;
mod spz;
pub(crate) mod streamed;
mod supersplat;
mod version;
mod zipped;

pub(crate) use glb::write::start as glb_start;
pub use lcc::LCC_NOTICE;
pub use loaded::Loaded;

use crate::{
    Error, Result, Scene,
    error::{fail, in_file},
    files::{self, archive},
    splats::axes::Axes,
};
use sog::SogFile;
use std::{
    fs::{self, File},
    io::{Read, Seek},
    path::{Path, PathBuf},
};
use streamed::Streamed;

impl Scene {
    /// Reads a scene file, whose format is recognised by its content, or the scene in a folder: SOG, LCC, a SuperSplat
    /// project or the output of 3DGS. Either may be in a ZIP archive. A streamed SOG gives its finest level.
    pub fn load(path: impl AsRef<Path>) -> Result<Loaded> {
        Self::load_as(path.as_ref(), None, 0)
    }

    /// Like `load`, for a file whose axes may be other than its format's, and for a level of a streamed SOG.
    #[doc(hidden)]
    pub fn load_as(path: &Path, axes: Option<Axes>, level: u32) -> Result<Loaded> {
        let path = scene_file(path)?;
        load_opened(&path, Streamed::open(&path)?.as_ref(), axes, level)
    }

    /// Whether loading `input` reads the scene from `file`.
    #[doc(hidden)]
    pub fn is_read_from(input: &Path, file: &Path) -> bool {
        files::is_same_file(&Self::file_behind(input), file)
    }

    /// The file that loading `input` reads first. It need not exist.
    #[doc(hidden)]
    pub fn file_behind(input: &Path) -> PathBuf {
        if input.is_dir() { scene_in_folder(input).unwrap_or_default() } else { input.to_owned() }
    }
}

/// `path` itself if it is a file, or else the scene file in that folder.
pub(crate) fn scene_file(path: &Path) -> Result<PathBuf> {
    let file = if path.is_dir() { in_file(path, || scene_in_folder(path))? } else { path.to_owned() };
    if has_suffix(&file, "lcc2") && file.is_file() {
        return Err(foreign::lcc2_error().in_file(&file));
    }
    Ok(file)
}

fn has_suffix(path: &Path, suffix: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(suffix))
}

/// Loads a scene file. `streamed` is what `Streamed::open` gave for it.
pub(crate) fn load_opened(path: &Path, streamed: Option<&Streamed>, axes: Option<Axes>, level: u32) -> Result<Loaded> {
    let (mut loaded, file_axes) = match streamed {
        Some(streamed) => (streamed.level(level)?, Some(Axes::RIGHT_DOWN_FORWARD)),
        None => in_file(path, || read_or_unpack(path, level))?,
    };
    comments::warn_of_linear_colours(&mut loaded);
    loaded.warnings.extend(supersplat::warning_for_part(path));
    in_file(path, || {
        let unknown = || Error::new("it names axes that are not known").remedy("give them with --axes");
        let axes = axes.or(file_axes).ok_or_else(unknown)?;
        let scene = loaded.scene.transformed(axes.0, 1.0, glam::DVec3::ZERO)?;
        let warnings = loaded.warnings.iter().map(|warning| format!("{}: {warning}", path.display())).collect();
        Ok(Loaded { scene, warnings })
    })
}

fn read_or_unpack(path: &Path, level: u32) -> Result<(Loaded, Option<Axes>)> {
    if !archive::is_zip(path) {
        return read(path, level);
    }
    zipped::with_scene(path, |file| {
        // A SuperSplat project is an archive itself.
        let is_project = has_suffix(file, "ssproj") && archive::is_zip(file);
        if is_project { zipped::with_scene(file, |document| read(document, level)) } else { read(file, level) }
    })
}

/// The scene as the file holds it, and the axes that it is in.
fn read(path: &Path, level: u32) -> Result<(Loaded, Option<Axes>)> {
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    (&mut file).take(foreign::START_BYTES).read_to_end(&mut start)?;
    file.rewind()?;
    let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&start).trim_ascii_start();
    let has_suffix = |suffix: &str| has_suffix(path, suffix);
    let is_splat = has_suffix("splat");
    if has_suffix("lcc") && text.starts_with(b"{") {
        return Ok((lcc::read(path, level)?, Some(lcc::AXES.parse()?)));
    }
    if level > 0 {
        return Err(
            Error::new(format_args!("it has no level {level}")).remedy("only a streamed SOG and LCC have levels")
        );
    }
    let loaded = match text {
        _ if start.is_empty() => fail!("the file is empty"),
        _ if text.starts_with(b"version https://git-lfs") => {
            return Err(Error::new("this is a Git LFS pointer, not the file itself")
                .remedy("fetch the file with `git lfs pull`"));
        }
        [b'p', b'l', b'y', b'\r' | b'\n' | b' ', ..] => ply::read(file)?,
        _ if start.starts_with(spz::MAGIC) => return spz::read(file),
        _ if start.starts_with(glb::MAGIC) => return Ok((glb::read(file)?, Some(Axes::LEFT_UP_FORWARD))),
        _ if start.starts_with(archive::MAGIC) => SogFile::of_bundle(file)?.load()?,
        // A .splat file starts with any number, so it could match the short signatures below by chance.
        _ if is_splat => splat::read(file)?,
        [0x1f, 0x8b, ..] => return spz::read(file),
        _ if has_suffix("ksplat") || ksplat::is_header(&start) => ksplat::read(file)?,
        [b'{', ..] if path.ends_with(supersplat::DOCUMENT) => supersplat::read(path.parent().unwrap_or(Path::new("")))?,
        [b'{', ..] => SogFile::of_folder(path)?.load()?,
        _ if page::is_page(text) || has_suffix("html") || has_suffix("htm") => page::read(file)?,
        _ => return Err(foreign::error(&start, text, has_suffix)),
    };
    Ok((loaded, Some(Axes::RIGHT_DOWN_FORWARD)))
}

/// The scene of the last iteration in an output folder of the original 3DGS code.
fn last_iteration(folder: &Path) -> Option<PathBuf> {
    let entries = fs::read_dir(folder.join("point_cloud")).ok()?.flatten();
    let iterations = entries.filter_map(|entry| {
        let number: u64 = entry.file_name().to_str()?.strip_prefix("iteration_")?.parse().ok()?;
        let path = entry.path().join("point_cloud.ply");
        path.is_file().then_some((number, path))
    });
    iterations.max().map(|(_, path)| path)
}

impl Scene {
    /// Whether a path names the output folder of the original 3DGS code, or one of the scenes in it.
    #[doc(hidden)]
    pub fn is_3dgs_output(path: &Path) -> bool {
        let is_in_folder = path.ancestors().nth(2).is_some_and(|folder| folder.ends_with("point_cloud"));
        let folder = if is_in_folder { path.ancestors().nth(3).unwrap_or(path) } else { path };
        last_iteration(folder).is_some()
    }
}

/// The last iteration of a 3DGS output folder, or the file that describes a SOG, an LCC or a SuperSplat project.
fn scene_in_folder(folder: &Path) -> Result<PathBuf> {
    let with_suffix = |suffix: &str| {
        let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| has_suffix(path, suffix)).min()
    };
    let document = Some(folder.join(supersplat::DOCUMENT))
        .filter(|path| files::read_text(path).is_ok_and(|text| supersplat::is_document(&text)));
    let candidates = [
        last_iteration(folder),
        Some(folder.join("lod-meta.json")),
        Some(folder.join("meta.json")),
        with_suffix("lcc"),
        with_suffix("lcc2"),
        document,
    ];
    candidates.into_iter().flatten().find(|path| path.is_file()).ok_or_else(|| {
        Error::new(
            "this folder holds no meta.json, lod-meta.json, document.json, .lcc file or \
             point_cloud/iteration_*/point_cloud.ply",
        )
        .remedy("name a splat file; to make splats from photographs, see `trainer train --help`")
    })
}
