//! PLY files, with the layout of the original 3DGS code.

mod points;
mod splats;
mod table;
mod write;

pub(crate) use points::read_points;
pub(super) use write::write;

use super::Loaded;
use crate::{Error, Result, Scene, Transmittance, error::fail};
use glam::DVec3;
use std::{fs::File, io::Write};
use table::Tables;

/// The version of the `comment nexsplat ...` lines that we add to a header.
const COMMENT_VERSION: u32 = 1;

pub(super) fn read(file: File) -> Result<Loaded> {
    let mut tables = Tables::open(file)?;
    let comments = tables.comments().to_vec();
    let mut loaded = splats::read(&mut tables)?;
    for comment in &comments {
        loaded.scene = apply_comment(loaded.scene, comment)?;
    }
    Ok(loaded)
}

fn apply_comment(scene: Scene, comment: &str) -> Result<Scene> {
    let Some((key, value)) = comment.trim().strip_prefix("nexsplat ").and_then(|rest| rest.split_once(' ')) else {
        return Ok(scene);
    };
    match key {
        "version" if value.parse().is_ok_and(|version: u32| version > COMMENT_VERSION) => {
            Err(Error::new(format_args!("a newer nexsplat wrote it, in version {value}")).remedy("upgrade nexsplat"))
        }
        "transmittance" => Ok(scene.with_transmittance(value.parse::<Transmittance>()?)),
        "origin" => match value.split(' ').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>().as_deref() {
            Ok(&[x, y, z]) if (x + y + z).is_finite() => {
                let origin = scene.origin() + DVec3::new(x, y, z);
                Ok(scene.with_origin(origin))
            }
            _ => fail!("the origin `{value}` in its header is not three numbers"),
        },
        _ => Ok(scene),
    }
}

/// Writes the header up to its first element.
fn write_preamble(scene: &Scene, file: &mut dyn Write) -> std::io::Result<()> {
    writeln!(file, "ply\nformat binary_little_endian 1.0\ncomment nexsplat version {COMMENT_VERSION}")?;
    if let Some(transmittance) = scene.transmittance() {
        writeln!(file, "comment nexsplat transmittance {transmittance}")?;
    }
    let origin = scene.origin();
    if origin != DVec3::ZERO {
        writeln!(file, "comment nexsplat origin {} {} {}", origin.x, origin.y, origin.z)?;
    }
    Ok(())
}
