//! The map of a place's floor: how high it is, and where a person can stand.
//!
//! The map has axes of its own. They follow the walls, z is up, and the unit is the side of a cell.

mod footprint;
mod humps;
mod regions;
mod solids;
mod survey;
mod walking;

pub use footprint::Footprint;

use crate::Scene;
use base64::{Engine, prelude::BASE64_STANDARD};
use flate2::{Compression, write::ZlibEncoder};
use glam::{Affine3A, DAffine3, DMat3, DMat4, DVec3, IVec2, Vec3};
use serde_json::{Value, json};
use std::{
    collections::HashMap,
    io::{self, Write},
};

/// The highest step that a person takes, in eye heights. A stair's is lower, and a seat is higher.
const STEP: f32 = 0.2;
/// Heights are kept in these parts of a cell.
const PARTS: f32 = 2.0;

/// The cells of a rectangle, row by row.
#[derive(Clone, Copy)]
struct Cells {
    size: IVec2,
}

impl Cells {
    fn count(self) -> usize {
        self.size.element_product() as usize
    }

    fn index(self, cell: IVec2) -> Option<usize> {
        (cell.cmpge(IVec2::ZERO) & cell.cmplt(self.size)).all().then(|| (cell.y * self.size.x + cell.x) as usize)
    }

    fn at(self, index: usize) -> IVec2 {
        IVec2::new(index as i32 % self.size.x, index as i32 / self.size.x)
    }
}

fn cell_of(point: Vec3) -> IVec2 {
    point.truncate().floor().as_ivec2()
}

/// The offsets of the cells whose middles are within `radius` of a cell's.
fn disc(radius: f32) -> Vec<IVec2> {
    let reach = radius as i32;
    let square = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y)));
    square.filter(|offset| offset.as_vec2().length() <= radius).collect()
}

/// The heights that a region has in each of its cells.
fn heights_by_cell(region: &[(IVec2, f32)]) -> HashMap<IVec2, Vec<f32>> {
    let mut heights = HashMap::<_, Vec<_>>::new();
    for &(cell, height) in region {
        heights.entry(cell).or_default().push(height);
    }
    heights
}

/// Whether someone with these eyes may be standing on a floor of this height.
fn is_under(floor: f32, eyes: Vec3, eye_height: f32) -> bool {
    (0.5..1.6).contains(&((eyes.z - floor) / eye_height))
}

const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// What a cell holds on one storey: 0 for nothing, else a height, and in the lowest bit whether a wall stands on it.
#[derive(Clone, Copy, Default, PartialEq)]
struct Entry(u16);

impl Entry {
    fn new(height: f32, is_wall: bool) -> Self {
        Self(2 * (height * PARTS).round().clamp(1.0, 32767.0) as u16 + u16::from(is_wall))
    }

    fn height(self) -> f32 {
        f32::from(self.0 / 2) / PARTS
    }

    fn wall(self) -> Option<f32> {
        (self.0 % 2 == 1).then(|| self.height())
    }

    fn floor(self) -> Option<f32> {
        (self.0 > 0 && self.0.is_multiple_of(2)).then(|| self.height())
    }
}

/// Its methods take and give points of the scene. Feet are points on the floor where a person can stand.
pub struct FloorMap {
    to_scene: DAffine3,
    cells: Cells,
    /// In cells.
    eye_height: f32,
    is_indoors: bool,
    /// Floors that lie over one another are in different layers. Each layer has an entry for every cell.
    layers: Vec<Vec<Entry>>,
}

impl FloorMap {
    /// The side of a cell, in the scene's units.
    fn unit(&self) -> f64 {
        self.to_scene.z_axis.length()
    }

    /// Unit vectors: two along the walls, and then up.
    pub fn axes(&self) -> DMat3 {
        self.to_scene.matrix3 / self.unit()
    }

    pub fn up(&self) -> DVec3 {
        self.to_scene.z_axis.normalize()
    }

    pub fn eye_height(&self) -> f64 {
        f64::from(self.eye_height) * self.unit()
    }

    /// Whether most of the place has a ceiling.
    pub fn is_indoors(&self) -> bool {
        self.is_indoors
    }

    /// Feet in the middle of every cell where one can stand.
    pub fn all_feet(&self) -> impl Iterator<Item = DVec3> {
        self.floors().map(|floor| self.point_at(floor))
    }

    fn floors(&self) -> impl Iterator<Item = Vec3> {
        let floor =
            |(index, entry): (usize, &Entry)| Some((self.cells.at(index).as_vec2() + 0.5).extend(entry.floor()?));
        self.layers.iter().flat_map(move |layer| layer.iter().enumerate().filter_map(floor))
    }

    fn place_of(&self, point: DVec3) -> Vec3 {
        self.to_scene.inverse().transform_point3(point).as_vec3()
    }

    /// From the centres of a scene's splats, which are measured from its origin.
    fn map_from_centres(&self, scene: &Scene) -> Affine3A {
        (self.to_scene.inverse() * DAffine3::from_translation(scene.origin())).as_affine3a()
    }

    fn point_at(&self, place: Vec3) -> DVec3 {
        self.to_scene.transform_point3(place.as_dvec3())
    }

    fn floors_in(&self, cell: IVec2) -> impl Iterator<Item = f32> {
        let index = self.cells.index(cell);
        self.layers.iter().filter_map(move |layer| layer[index?].floor())
    }

    /// The point of the floor that is within a step above or below `place`, if one can stand there.
    fn footing(&self, place: Vec3) -> Option<Vec3> {
        let is_near = |height: &f32| (height - place.z).abs() <= STEP * self.eye_height;
        self.floors_in(cell_of(place)).find(is_near).map(|height| place.with_z(height))
    }

    /// Puts an entry into the first layer that has room for it.
    fn add(&mut self, cell: IVec2, entry: Entry) {
        let Some(index) = self.cells.index(cell) else { return };
        if self.layers.iter().all(|layer| layer[index].0 > 0) {
            self.layers.push(vec![Entry::default(); self.cells.count()]);
        }
        if let Some(layer) = self.layers.iter_mut().find(|layer| layer[index].0 == 0) {
            layer[index] = entry;
        }
    }

    /// The map as a web page reads it. The entries are little-endian, deflated and in base 64.
    pub fn to_json(&self) -> io::Result<Value> {
        let bytes: Vec<_> = self.layers.iter().flatten().flat_map(|entry| entry.0.to_le_bytes()).collect();
        let mut deflated = ZlibEncoder::new(Vec::new(), Compression::best());
        deflated.write_all(&bytes)?;
        Ok(json!({
            "toScene": DMat4::from(self.to_scene).to_cols_array(),
            "size": self.cells.size.to_array(),
            "eyeHeight": self.eye_height,
            "step": STEP * self.eye_height,
            "parts": PARTS,
            "entries": BASE64_STANDARD.encode(deflated.finish()?),
        }))
    }
}
