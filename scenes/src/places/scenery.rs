//! Telling an object from a place and from a landscape.

use super::{
    grid::Grid,
    place::Place,
    square::squared,
    surfels::{Sampler, Surfel, principal_axes, quantiles},
    up::{self, Upright},
};
use crate::{Camera, Scene, places::framing::Bounds};
use glam::{DMat3, DQuat, DVec3, Mat3, Vec3};

/// The number of splats that statistics are taken from.
const SAMPLE: usize = 30_000;
/// The number of splats from which the axes of floors and walls are found.
const SQUARE_SAMPLE: usize = 300_000;
/// The number of splats that fill the grid.
const GRID_SAMPLE: usize = 1_000_000;
/// The fewest and the most cells of the grid.
const CELLS: std::ops::RangeInclusive<usize> = 30_000..=6_000_000;
/// Fewer splats than this say nothing of a ground.
const LEAST_SPLATS: usize = 500;
/// A landscape is lower than this share of its width.
const RELIEF: f32 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A scene that is looked at from all around.
    Object,
    /// A scene that one walks in.
    Place,
    /// A scene that is seen from above.
    Landscape,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Object, Self::Place, Self::Landscape];

    pub fn name(self) -> &'static str {
        ["object", "place", "landscape"][self as usize]
    }

    pub fn with_article(self) -> &'static str {
        ["an object", "a place", "a landscape"][self as usize]
    }
}

/// What is known about a scene for placing cameras in or around it.
pub struct Viewpoints {
    pub kind: Kind,
    /// The scene's bounds, with the up that was given, recorded or found.
    pub bounds: Bounds,
    /// Centres of splats, so that cameras look at where the detail is. They are in radii from the bounds' centre.
    pub(super) landmarks: Vec<Vec3>,
    /// The camera of the one photograph that the scene was made from, if it records one.
    pub(super) own_camera: Option<Camera>,
    pub(super) grid: Grid,
    pub(super) place: Option<Place>,
}

/// Axes whose z is up, and whose x runs along the scene.
fn upright_axes(surfels: &[Surfel], up: Vec3) -> Mat3 {
    let [(along, _), ..] = principal_axes(surfels.iter().map(|surfel| surfel.centre.reject_from_normalized(up)));
    let along = along.reject_from_normalized(up).normalize_or(up.any_orthonormal_vector());
    // Of the axis's two directions, take the one in which the splats have the longer tail.
    let along = along * 1.0_f32.copysign(surfels.iter().map(|surfel| surfel.centre.dot(along).powi(3)).sum());
    Mat3::from_cols(along, up.cross(along), up)
}

/// The middle and the radius of the bulk, in a way that does not depend on the axes.
fn bulk(sampler: &Sampler) -> (Vec3, f32) {
    let points: Vec<_> = sampler.sample(SAMPLE, Vec3::ZERO, 1.0).map(|surfel| surfel.centre).collect();
    let middle = Vec3::from([0, 1, 2].map(|axis| quantiles(points.iter().map(|point| point[axis]), [0.5])[0]));
    let [half, most] = quantiles(points.iter().map(|point| point.distance(middle)), [0.5, 0.95]);
    (middle, most.min(2.5 * half))
}

impl Viewpoints {
    /// Examines a scene. Up is `up` if that is given, else the one that the scene records, else what its splats show.
    pub fn of(scene: &Scene, up: Option<DVec3>) -> Self {
        Self::taken_as(scene, up, None)
    }

    /// Like `of`, and `kind` wins over what the splats show. A place without any room to stand is seen from outside.
    pub fn taken_as(scene: &Scene, up: Option<DVec3>, kind: Option<Kind>) -> Self {
        let kind = kind.or(scene.eye_height().map(|_| Kind::Place));
        let mut bounds = Bounds::of_scene(scene);
        let sampler = Sampler::of(scene);
        let centre = (bounds.centre - scene.origin()).as_vec3();
        let unit = bounds.radius as f32;
        let sample: Vec<_> = sampler.sample(SAMPLE, centre, unit).collect();
        let (middle, radius) = bulk(&sampler);
        let near: Vec<_> = sampler.sample(SAMPLE, middle, radius).filter(|s| s.centre.length() < 2.0).collect();

        let known = up.or(scene.up());
        let Upright { up, grounded } = match near.len() {
            LEAST_SPLATS.. => up::find(&near, known.map(|up| up.as_vec3())),
            _ => Upright { up: known.unwrap_or(bounds.up).as_vec3(), grounded: false },
        };
        bounds.up = known.unwrap_or(up.as_dvec3().normalize());

        let cells = (8 * scene.splats().len()).clamp(*CELLS.start(), *CELLS.end());
        let inner: Vec<_> = sample.iter().filter(|surfel| surfel.centre.length() < 3.0).copied().collect();
        let mut grid = Grid::around(&inner, upright_axes(&near, up), cells);
        let weight = sampler.stride(GRID_SAMPLE) as f32;
        for surfel in sampler.sample(GRID_SAMPLE, centre, unit) {
            grid.add(&surfel, weight);
        }

        let may_be_place = kind.map_or(grounded, |kind| kind == Kind::Place);
        let eye_height = scene.eye_height().map(|height| height as f32 / (unit * grid.cell));
        let place = if may_be_place { Place::find(&grid, &inner, kind.is_some(), eye_height) } else { None };
        let extent = |axis: usize| {
            let [low, high] = quantiles(near.iter().map(|surfel| surfel.centre.dot(grid.turn.col(axis))), [0.01, 0.99]);
            high - low
        };
        let width = extent(1);
        let height = extent(2);
        let kind = kind.unwrap_or(match place {
            Some(_) => Kind::Place,
            None if grounded && height < RELIEF * width => Kind::Landscape,
            None => Kind::Object,
        });

        let landmarks = sample.iter().step_by(sample.len() / 4096 + 1).map(|surfel| surfel.centre).collect();
        Self { kind, bounds, landmarks, own_camera: scene.camera(), grid, place }
    }

    /// The rotation after which the scene's floor is level, with y down, and its walls follow x and z.
    pub fn upright(&self, scene: &Scene) -> DMat3 {
        let sampler = Sampler::of(scene);
        let (middle, radius) = bulk(&sampler);
        let sample: Vec<_> = sampler.sample(SQUARE_SAMPLE, middle, radius).collect();
        let axes = squared(&sample, self.bounds.up.as_vec3()).as_dmat3();
        let turn = DMat3::from_cols(axes.x_axis, -axes.z_axis, axes.y_axis).transpose();
        DMat3::from_quat(DQuat::from_mat3(&turn).normalize())
    }

    /// Where the eyes of people in a place may be.
    pub fn standpoints(&self) -> impl Iterator<Item = DVec3> {
        let spots = self.place.iter().flat_map(|place| &place.spots);
        spots.map(|spot| self.bounds.centre + self.bounds.radius * self.grid.point_at(spot.position).as_dvec3())
    }

    /// Whether the scene is a place, most of which has a ceiling.
    pub fn is_indoors(&self) -> bool {
        self.place.as_ref().is_some_and(|place| place.indoors)
    }

    /// The height of a standing person's eyes in a place, in the scene's units.
    pub fn eye_height(&self) -> Option<f64> {
        self.place.as_ref().map(|place| f64::from(place.eye_height * self.grid.cell) * self.bounds.radius)
    }
}
