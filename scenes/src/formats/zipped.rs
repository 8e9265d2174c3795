//! The one scene in a ZIP archive.

use super::{foreign, supersplat};
use crate::{
    Error, Result,
    archive::{Archive, Unpacked},
    error::in_file,
};
use std::{fs::File, path::Path};

const SUFFIXES: [&str; 7] = [".ply", ".spz", ".sog", ".splat", ".ksplat", ".glb", ".ssproj"];

/// Gives `read` the file of the scene.
pub(super) fn with_scene<T>(path: &Path, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let archive = Archive::open(File::open(path)?)?;
    let chosen = choose(&archive.names().collect::<Vec<_>>())?.to_owned();
    if chosen == "meta.json" {
        // A SOG bundle, which is read without unpacking it.
        return read(path);
    }
    let has_others = chosen.ends_with(".json") || is_lcc(&chosen);
    let folder = has_others.then(|| &chosen[..chosen.rfind('/').map_or(0, |slash| slash + 1)]);
    let unpacked = archive.unpack(|name| folder.map_or(name == chosen, |folder| name.starts_with(folder)))?;
    in_file(Path::new(&chosen), || read(&unpacked.path().join(&chosen)))
        .map_err(|error| Error::new(unpacked.reworded(&error.to_string(), path)))
}

fn is_lcc(name: &str) -> bool {
    name.to_lowercase().ends_with(".lcc")
}

/// If its scene is a streamed SOG: its files, and the name of the `lod-meta.json` among them.
pub(super) fn streamed(path: &Path) -> Result<Option<(Unpacked, String)>> {
    let archive = Archive::open(File::open(path)?)?;
    let chosen = choose(&archive.names().collect::<Vec<_>>())?.to_owned();
    let Some(folder) = chosen.strip_suffix("lod-meta.json") else { return Ok(None) };
    Ok(Some((archive.unpack(|name| name.starts_with(folder))?, chosen)))
}

/// The folder and the iteration of a scene in the output of the original 3DGS code.
fn iteration(name: &str) -> Option<(&str, u64)> {
    let (folder, number) = name.strip_suffix("/point_cloud.ply")?.rsplit_once("iteration_")?;
    Some((folder, number.parse().ok()?))
}

fn choose<'a>(names: &[&'a str]) -> Result<&'a str> {
    let all = |keep: &dyn Fn(&str) -> bool| names.iter().copied().filter(|name| keep(name)).collect::<Vec<_>>();
    let called = |own: &str| all(&|name| name.rsplit('/').next() == Some(own));
    let last = names.iter().filter_map(|name| iteration(name)).max();
    let is_last = |own: (&str, u64)| last.is_some_and(|last| own == last || own.0 != last.0);
    let kinds = [
        called("lod-meta.json"),
        if called("splat_0.ply").is_empty() { Vec::new() } else { called(supersplat::DOCUMENT) },
        all(&is_lcc),
        all(&|name| iteration(name).is_some_and(is_last)),
        all(&|name| SUFFIXES.iter().any(|suffix| name.to_lowercase().ends_with(suffix))),
        called("meta.json"),
    ];
    match kinds.iter().find(|found| !found.is_empty()).map(Vec::as_slice) {
        None => Err(foreign::zip_error(names)),
        Some(&[name]) => Ok(name),
        Some(found) => {
            let (count, examples) = (found.len(), found[..found.len().min(5)].join(", "));
            Err(Error::new(format_args!("this ZIP archive holds {count} files that may be scenes: {examples}"))
                .remedy("unpack it, and name one"))
        }
    }
}
