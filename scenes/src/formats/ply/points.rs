//! Plain point clouds, from which training starts.

use super::table::Tables;
use crate::{Result, dataset::Point};
use std::{fs::File, path::Path};

pub(crate) fn read_points(path: &Path) -> Result<Vec<Point>> {
    let mut tables = Tables::open(File::open(path)?)?;
    let table = tables.seek("vertex")?;
    let (position, colour) = (table.require_all(["x", "y", "z"])?, table.require_all(["red", "green", "blue"]).ok());
    let mut points = Vec::new();
    tables.read_blocks(&table, |block| {
        points.extend(block.chunks_exact(table.stride()).map(|row| Point {
            position: position.map(|column| column.get_f64(row)).into(),
            colour: colour.map_or([0.5; 3], |columns| columns.map(|column| column.get(row))),
        }));
        Ok(())
    })?;
    // Colours come as fractions, as bytes or as 16-bit numbers.
    let brightest = points.iter().flat_map(|point| point.colour).fold(0.0, f32::max);
    let white = [1.0, 255.0].into_iter().find(|&white| brightest <= white).unwrap_or(65535.0);
    points.iter_mut().for_each(|point| point.colour = point.colour.map(|value| value / white));
    Ok(points)
}
