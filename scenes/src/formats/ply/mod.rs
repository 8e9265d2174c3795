//! PLY files: with the layout of the original 3DGS code, compressed, or as plain point clouds.

pub(super) mod compressed;
mod points;
mod splats;
mod table;
mod write;

pub(crate) use points::read_points;
pub(super) use write::write;

use super::{Loaded, remarks};
use crate::{Result, Scene, error::fail};
use std::{fs::File, io::Write};
use table::{Column, Table, Tables};

pub(super) fn read(file: File) -> Result<Loaded> {
    let mut tables = Tables::open(file)?;
    let mut loaded = if tables.has("chunk") { compressed::read(&mut tables)? } else { splats::read(&mut tables)? };
    let mut own = tables.comments().iter().filter_map(|comment| comment.trim().strip_prefix("nexsplat "));
    loaded.scene = own.try_fold(loaded.scene, remarks::apply)?;
    Ok(loaded)
}

/// The SH degree, and the columns of the higher coefficients as RGB triples. Files hold them channel by channel.
fn rest_columns(table: &Table) -> Result<(usize, Vec<Column>)> {
    let count = table.count_prefixed("f_rest_");
    let Some(degree) = (0..=3).find(|&degree| Scene::sh_floats(degree) == count + 3) else {
        fail!("it has {count} f_rest_* properties, but SH degrees 0 to 3 have 0, 9, 24 or 45");
    };
    Ok((
        degree,
        (0..count).map(|i| table.require(&format!("f_rest_{}", i % 3 * (count / 3) + i / 3))).collect::<Result<_>>()?,
    ))
}

/// A splat's higher coefficients in the order of a file.
fn by_channel(sh: &[f32]) -> impl Iterator<Item = f32> {
    (0..3).flat_map(|channel| sh.iter().skip(3 + channel).step_by(3)).copied()
}

/// Writes the header up to its first element.
fn write_preamble(scene: &Scene, file: &mut dyn Write) -> std::io::Result<()> {
    writeln!(file, "ply\nformat binary_little_endian 1.0")?;
    remarks::of(scene).iter().try_for_each(|remark| writeln!(file, "comment nexsplat {remark}"))
}
