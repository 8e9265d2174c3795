//! Where a place is solid, column by column of the map.

use super::{Cells, FloorMap, cell_of, disc};
use crate::{Scene, Splat, places::framing::Foreground};
use glam::{Affine3A, IVec2, Mat3, Quat, Vec3, Vec3Swizzles};
use rayon::prelude::*;
use std::f32::consts::TAU;

/// A voxel is solid if its splats have this optical depth. A thin rail has no more.
const SOLID: f32 = 0.5;
/// Fainter splats are haze or steam.
const FAINTEST: f32 = 0.08;
/// A splat whose least deviation is more than this many eye heights is a cloud, and no piece of a surface.
const THICKEST: f32 = 0.08;
/// What is solid, touches nothing else and spans less than this many eye heights every way is a floater.
const FLOATER: f32 = 0.5;
/// The optical depth that one point of a splat carries at most, unless the splat needs too many.
const POINT_DEPTH: f32 = 0.2;
const MOST_POINTS: usize = 1024;
/// Of splats with less optical depth than this, only so many are taken that each stands for this much.
const LEAST_DEPTH: f32 = 0.04;
/// Points lie within this many deviations of their splat's centre, so that its faint rim narrows no doorway.
const RIM: f32 = 2.0;

/// A solid stretch of a column.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub bottom: f32,
    pub top: f32,
}

struct Voxel {
    z: i32,
    depth: f32,
    /// The sum of its points' heights, each weighted by its depth.
    moment: f32,
}

pub(super) struct Solids {
    pub cells: Cells,
    /// Each column's spans, from below.
    columns: Vec<Vec<Span>>,
}

/// Points that follow a unit Gaussian out to `RIM`, and are evenly spread however few of them are taken.
fn gaussian_points() -> Vec<Vec3> {
    let point = |index: usize| {
        let [a, b, c] = [0.819_172_513, 0.671_043_607, 0.549_700_478].map(|step| (index as f64 * step).fract() as f32);
        let radius = (-2.0 * (1.0 - a * (1.0 - (-0.5 * RIM * RIM).exp())).ln()).sqrt();
        (radius * glam::Vec2::from_angle(TAU * b)).extend(radius.min(1.0) * (2.0 * c - 1.0))
    };
    (0..MOST_POINTS).map(point).collect()
}

/// A splat's axes in the map, the longest first, each one deviation long.
fn axes_of(splat: &Splat, to_map: &Affine3A) -> Mat3 {
    let [w, x, y, z] = splat.rotation;
    let turn = Mat3::from(to_map.matrix3) * Mat3::from_quat(Quat::from_xyzw(x, y, z, w));
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| splat.scale[b].total_cmp(&splat.scale[a]));
    let [long, middle, short] = order.map(|axis| turn.col(axis) * splat.scale[axis]);
    Mat3::from_cols(long, middle, short)
}

/// Joins the solid voxels of a column that lie on one another.
fn spans_of(mut voxels: Vec<Voxel>) -> Vec<Span> {
    voxels.retain(|voxel| voxel.depth >= SOLID);
    voxels.sort_by_key(|voxel| voxel.z);
    let height = |voxel: &Voxel| voxel.moment / voxel.depth;
    let runs = voxels.chunk_by(|lower, upper| upper.z == lower.z + 1);
    runs.map(|run| Span { bottom: height(&run[0]), top: height(&run[run.len() - 1]) }).collect()
}

impl Solids {
    /// The solids over a map's cells, up to the height `top`.
    pub fn of(scene: &Scene, map: &FloorMap, top: f32) -> Self {
        let FloorMap { cells, eye_height, .. } = *map;
        let to_map = map.map_from_centres(scene);
        let far_corner = cells.size.as_vec2().extend(top);
        let foreground = Foreground::of(scene);
        let points = gaussian_points();
        let mut columns: Vec<Vec<Voxel>> = std::iter::repeat_with(Vec::new).take(cells.count()).collect();
        let unit = to_map.matrix3.x_axis.length();
        // The depth of small splats that have been passed over, and is due to the next.
        let mut due = 0.0;
        for splat in scene.splats().iter().filter(|splat| splat.opacity >= FAINTEST) {
            let deviations = unit * Vec3::from(splat.scale);
            if deviations.min_element() > THICKEST * eye_height {
                continue;
            }
            let widest_section = (deviations * deviations.yzx()).max_element();
            let mut depth = splat.opacity * TAU * widest_section;
            if depth < LEAST_DEPTH {
                due += depth;
                if due < LEAST_DEPTH {
                    continue;
                }
                due -= LEAST_DEPTH;
                depth = LEAST_DEPTH;
            }
            let centre = to_map.transform_point3(splat.centre.into());
            let is_near = centre.distance(centre.clamp(Vec3::ZERO, far_corner)) < RIM * deviations.max_element();
            if !is_near || !foreground.holds_splat(splat) {
                continue;
            }
            let axes = axes_of(splat, &to_map);
            let count = ((depth / POINT_DEPTH).ceil() as usize).clamp(1, MOST_POINTS);
            let depth = depth / count as f32;
            for place in points[..count].iter().map(|&point| centre + axes * point) {
                let Some(index) = cells.index(cell_of(place)).filter(|_| (0.0..top).contains(&place.z)) else {
                    continue;
                };
                let column = &mut columns[index];
                let z = place.z.floor() as i32;
                let slot = column.iter().rposition(|voxel| voxel.z == z).unwrap_or_else(|| {
                    column.push(Voxel { z, depth: 0.0, moment: 0.0 });
                    column.len() - 1
                });
                column[slot].depth += depth;
                column[slot].moment += depth * place.z;
            }
        }
        let mut solids = Self { cells, columns: columns.into_par_iter().map(spans_of).collect() };
        solids.drop_floaters(FLOATER * eye_height);
        solids
    }

    /// The spans of a column. There are none outside the map.
    pub fn at(&self, cell: IVec2) -> &[Span] {
        self.cells.index(cell).map_or(&[], |index| &self.columns[index])
    }

    /// Whether a column is empty between two heights.
    pub fn is_open(&self, cell: IVec2, low: f32, high: f32) -> bool {
        self.at(cell).iter().all(|span| span.top <= low || span.bottom >= high)
    }

    /// Removes each group of touching spans that is smaller than `size` along every axis.
    fn drop_floaters(&mut self, size: f32) {
        let around = disc(1.5);
        // Whether each span stays, once its group has been found.
        let mut stays: Vec<_> = self.columns.iter().map(|spans| vec![None; spans.len()]).collect();
        for first in (0..self.columns.len()).flat_map(|index| (0..self.columns[index].len()).map(move |at| (index, at)))
        {
            if stays[first.0][first.1].is_some() {
                continue;
            }
            stays[first.0][first.1] = Some(true);
            let mut group = vec![first];
            let mut low = Vec3::MAX;
            let mut high = Vec3::MIN;
            let mut next = 0;
            while let Some(&(index, at)) = group.get(next) {
                next += 1;
                let cell = self.cells.at(index);
                let span = self.columns[index][at];
                low = low.min(cell.as_vec2().extend(span.bottom));
                high = high.max(cell.as_vec2().extend(span.top));
                for beside in around.iter().filter_map(|&offset| self.cells.index(cell + offset)) {
                    for (at, other) in self.columns[beside].iter().enumerate() {
                        let touches = other.bottom <= span.top + 2.0 && other.top >= span.bottom - 2.0;
                        if touches && stays[beside][at].replace(true).is_none() {
                            group.push((beside, at));
                        }
                    }
                }
            }
            if (high - low).max_element() < size {
                group.into_iter().for_each(|(index, at)| stays[index][at] = Some(false));
            }
        }
        for (spans, stays) in self.columns.iter_mut().zip(stays) {
            let mut stays = stays.into_iter();
            spans.retain(|_| stays.next() == Some(Some(true)));
        }
    }
}
