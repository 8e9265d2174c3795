//! PLY files: with the layout of the original 3DGS code, compressed, or as plain point clouds.

mod columns;
pub(super) mod compressed;
mod dialects;
mod harmonics;
mod points;
mod splats;
mod table;
mod write;

pub(crate) use points::read_points;
pub(super) use write::write;

use super::{Loaded, comments, remarks};
use crate::Result;
use std::fs::File;
use table::Tables;

pub(super) fn read(file: File) -> Result<Loaded> {
    let mut tables = Tables::open(file)?;
    let mut loaded = if tables.has("chunk") { compressed::read(&mut tables)? } else { splats::read(&mut tables)? };
    loaded = dialects::apply(loaded, &mut tables)?;
    loaded.scene = comments::keep(loaded.scene, tables.comments().iter().map(String::as_str));
    let mut own = tables.comments().iter().filter_map(|comment| comment.trim().strip_prefix("nexsplat "));
    loaded.scene = own.try_fold(loaded.scene, remarks::apply)?;
    Ok(loaded)
}
