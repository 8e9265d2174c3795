//! A camera, its rays, and where points appear on its image.

use crate::{
    Result,
    cameras::lens::{Distortion, Projection},
    error::fail,
};
use glam::{DMat3, DVec2, DVec3};
use std::f64::consts::{PI, TAU};

/// A camera that looks along its +z axis, with x to the right and y down. Rays pass through pixel centres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// The image's width in pixels.
    pub width: u32,
    /// The image's height in pixels.
    pub height: u32,
    #[doc(hidden)]
    pub position: DVec3,
    /// From camera to world.
    #[doc(hidden)]
    pub rotation: DMat3,
    /// The focal lengths, in pixels for each unit of the image plane.
    #[doc(hidden)]
    pub focal: DVec2,
    #[doc(hidden)]
    pub principal: DVec2,
    #[doc(hidden)]
    pub projection: Projection,
    #[doc(hidden)]
    pub distortion: Distortion,
    /// The whole image that this camera renders a part of. `None` if its own image is shown as it is.
    pub(crate) shown: Option<Shown>,
    /// The number of the picture's sample that this camera takes. It seeds the random bounces of rays at meshes.
    #[doc(hidden)]
    pub sample: u32,
    /// The row of the whole picture at which this camera's image starts.
    #[doc(hidden)]
    pub first_row: u32,
}

/// A half-line in the scene.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ray {
    /// The point where the ray starts.
    pub origin: [f64; 3],
    /// The ray's direction. Its length does not matter, but must not be zero.
    pub direction: [f64; 3],
}

/// The optics of the whole image, of which a camera may render only a part or a sparse sample. The raster looks depend
/// on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shown {
    pub focal: DVec2,
    /// The tangents of half the horizontal and half the vertical field of view.
    pub half_view: DVec2,
}

impl Camera {
    /// The most pixels along either side of an image.
    pub const MAX_SIDE: u32 = 16_384;

    /// A pinhole camera at the origin, with a vertical field of view in degrees.
    pub fn pinhole(width: u32, height: u32, field_of_view: f64) -> Self {
        Self::with_focal(
            width,
            height,
            DVec2::splat(0.5 * f64::from(height) / (0.5 * field_of_view.to_radians()).tan()),
        )
    }

    /// An orthographic camera at the origin, whose pixels are `pixel_size` wide in the scene.
    pub fn orthographic(width: u32, height: u32, pixel_size: f64) -> Self {
        Self { projection: Projection::Orthographic, ..Self::with_focal(width, height, DVec2::splat(1.0 / pixel_size)) }
    }

    #[doc(hidden)]
    pub fn with_focal(width: u32, height: u32, focal: DVec2) -> Self {
        Self {
            width,
            height,
            position: DVec3::ZERO,
            rotation: DMat3::IDENTITY,
            focal,
            principal: 0.5 * DVec2::new(width.into(), height.into()),
            projection: Projection::Perspective,
            distortion: Distortion::default(),
            shown: None,
            sample: 0,
            first_row: 0,
        }
    }

    /// The same camera at `position`, facing `target`, with `up` at the top of its image.
    pub fn looking_at(self, position: [f64; 3], target: [f64; 3], up: [f64; 3]) -> Self {
        let position = DVec3::from(position);
        let forward = (DVec3::from(target) - position).normalize_or(DVec3::Z);
        let right = forward.cross(up.into()).normalize_or(forward.any_orthonormal_vector());
        Self { position, rotation: DMat3::from_cols(right, forward.cross(right), forward), ..self }
    }

    /// A pinhole camera at the origin, with its focal lengths and its principal point in pixels. The middle of the
    /// first pixel is (0.5, 0.5), as in COLMAP; add 0.5 to a principal point from OpenCV.
    pub fn with_intrinsics(width: u32, height: u32, focal: [f64; 2], principal: [f64; 2]) -> Self {
        Self { principal: principal.into(), ..Self::with_focal(width, height, focal.into()) }
    }

    /// The same camera behind a lens with OpenCV's distortion: k1, k2, p1, p2, k3, k4, k5 and k6.
    pub fn with_distortion(self, [k1, k2, p1, p2, k3, k4, k5, k6]: [f64; 8]) -> Self {
        let distortion =
            Distortion { radial: [k1, k2, k3, 0.0], rational: [k4, k5, k6], tangential: [p1, p2], prism: [0.0; 2] };
        Self { projection: Projection::Perspective, distortion, ..self }
    }

    /// The same camera behind OpenCV's fisheye lens, with its k1 to k4. If they are zero, it is equidistant.
    pub fn with_fisheye(self, radial: [f64; 4]) -> Self {
        Self { projection: Projection::Fisheye, distortion: Distortion { radial, ..Distortion::default() }, ..self }
    }

    /// The same camera with another pose: the rows of the 3×4 matrix from the camera's frame to the world.
    pub fn with_pose(self, rows: [[f64; 4]; 3]) -> Self {
        let column = |column: usize| DVec3::from(rows.map(|row| row[column]));
        Self { rotation: DMat3::from_cols(column(0), column(1), column(2)), position: column(3), ..self }
    }

    /// Like `with_pose`, for a camera that looks along −z with y up. Blender also writes its scale into the matrix.
    pub(crate) fn with_opengl_pose(self, rows: [[f64; 4]; 3]) -> Self {
        let posed = self.with_pose(rows);
        let DMat3 { x_axis, y_axis, z_axis } = posed.rotation;
        Self { rotation: DMat3::from_cols(x_axis.normalize(), -y_axis.normalize(), -z_axis.normalize()), ..posed }
    }

    /// The rows of the 3×4 matrix from the camera's frame to the world. The last column is its position.
    pub fn pose(&self) -> [[f64; 4]; 3] {
        [0, 1, 2].map(|row| self.rotation.row(row).extend(self.position[row]).into())
    }

    /// The ray through a point of the image, in pixels. `None` where the lens sends none.
    pub fn ray_through(&self, point: [f64; 2]) -> Option<Ray> {
        self.ray(point.into()).map(|(origin, direction)| Ray { origin: origin.into(), direction: direction.into() })
    }

    /// The same view on an image of another size.
    pub fn resized(self, width: u32, height: u32) -> Self {
        let ratio = DVec2::new(width.into(), height.into()) / self.size();
        Self { width, height, focal: self.focal * ratio, principal: self.principal * ratio, ..self }
    }

    /// The camera that sees the same of a scene that is scaled, turned or mirrored, and then shifted.
    #[doc(hidden)]
    pub fn moved(self, turn: DMat3, scale: f64, shift: DVec3) -> Self {
        let unmirror = DMat3::from_diagonal(DVec3::new(turn.determinant().signum(), 1.0, 1.0));
        Self { position: scale * turn * self.position + shift, rotation: turn * self.rotation * unmirror, ..self }
    }

    /// The camera with the same vertical field of view on an image of any shape.
    pub(crate) fn reframed(self, [width, height]: [u32; 2]) -> Self {
        let ratio = f64::from(height) / f64::from(self.height);
        let size = DVec2::new(width.into(), height.into());
        let principal = 0.5 * size + ratio * (self.principal - 0.5 * self.size());
        Self { width, height, focal: self.focal * ratio, principal, ..self }
    }

    /// A camera that sees all around: longitude runs across its image, and latitude down it.
    pub(crate) fn panorama(width: u32, height: u32) -> Self {
        let focal = DVec2::new(f64::from(width) / TAU, f64::from(height) / PI);
        Self { projection: Projection::Panorama, ..Self::with_focal(width, height, focal) }
    }

    /// The camera whose pixels are blocks of `factor`×`factor` of this one's. Incomplete blocks are cut off.
    #[doc(hidden)]
    pub fn downscaled(self, factor: u32) -> Self {
        let focal = self.focal / f64::from(factor);
        let principal = self.principal / f64::from(factor);
        Self { width: self.width / factor, height: self.height / factor, focal, principal, ..self }
    }

    /// The camera that sees a rectangle of this one's image.
    #[doc(hidden)]
    pub fn cropped(self, [left, top]: [u32; 2], [width, height]: [u32; 2]) -> Self {
        Self {
            width,
            height,
            first_row: self.first_row + top,
            ..self.shown_at_this_size().shifted(DVec2::new(left.into(), top.into()))
        }
    }

    /// The camera whose rays pass this many pixels beside this one's.
    #[doc(hidden)]
    pub fn shifted(self, offset: DVec2) -> Self {
        Self { principal: self.principal - offset, ..self }
    }

    /// The same camera, which keeps its raster look if it is then resized or downscaled.
    #[doc(hidden)]
    pub fn shown_at_this_size(self) -> Self {
        Self { shown: Some(self.shown()), ..self }
    }

    /// The same view with all the pixels that it is shown with.
    #[doc(hidden)]
    pub fn as_shown(self) -> Self {
        let size = (self.size() * self.shown().focal / self.focal).round().as_uvec2();
        self.resized(size.x, size.y)
    }

    /// The same rays in the converged picture, whose raster look is that of four times the lines.
    #[doc(hidden)]
    pub fn converged(self) -> Self {
        Self { shown: Some(Shown { focal: 4.0 * self.shown().focal, ..self.shown() }), ..self }
    }

    #[doc(hidden)]
    pub fn shown(&self) -> Shown {
        self.shown.unwrap_or(Shown { focal: self.focal, half_view: 0.5 * self.size() / self.focal })
    }

    #[doc(hidden)]
    pub fn is_pinhole(&self) -> bool {
        self.projection == Projection::Perspective && self.distortion.is_none()
    }

    /// The pinhole camera of the same pose, size and focal length.
    #[doc(hidden)]
    pub fn as_pinhole(self) -> Self {
        Self { projection: Projection::Perspective, distortion: Distortion::default(), ..self }
    }

    fn size(&self) -> DVec2 {
        DVec2::new(self.width.into(), self.height.into())
    }

    #[doc(hidden)]
    pub fn pixels(&self) -> usize {
        self.width as usize * self.height as usize
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let Self { width, height, .. } = *self;
        let limit = Self::MAX_SIDE;
        if !(1..=limit).contains(&width) || !(1..=limit).contains(&height) {
            fail!("an image of {width}x{height} is outside the limits of 1 to {limit} pixels a side");
        }
        self.check_optics()
    }

    /// Like `check`, without the upper limit on the image's size.
    pub(crate) fn check_optics(&self) -> Result<()> {
        if self.pixels() == 0 {
            fail!("its width or height is zero");
        }
        if !(self.focal.is_finite() && self.focal.min_element() > 0.0 && self.principal.is_finite()) {
            fail!("the focal length must be positive and the principal point finite");
        }
        if !self.position.is_finite() || !self.distortion.apply(DVec2::splat(0.1)).is_finite() {
            fail!("the position or the distortion is not finite");
        }
        if !(self.rotation.transpose() * self.rotation).abs_diff_eq(DMat3::IDENTITY, 1e-2) {
            fail!("the rotation is not a rotation matrix");
        }
        Ok(())
    }

    /// The point of the undistorted image plane that a point of the image shows.
    fn ideal_point(&self, pixel: DVec2) -> Option<DVec2> {
        self.distortion.undo((pixel - self.principal) / self.focal)
    }

    /// The origin and unit direction of the ray through a point of the image.
    #[doc(hidden)]
    pub fn ray(&self, pixel: DVec2) -> Option<(DVec3, DVec3)> {
        let p = self.ideal_point(pixel)?;
        let (offset, direction) = match self.projection {
            Projection::Perspective => (DVec2::ZERO, p.extend(1.0)),
            Projection::Orthographic => (p, DVec3::Z),
            Projection::Fisheye => (DVec2::ZERO, (p.normalize_or_zero() * p.length().sin()).extend(p.length().cos())),
            Projection::Panorama => (DVec2::ZERO, DVec3::new(p.y.cos() * p.x.sin(), p.y.sin(), p.y.cos() * p.x.cos())),
        };
        Some((self.position + self.rotation * offset.extend(0.0), (self.rotation * direction).normalize()))
    }

    /// Where on the image a point of the world appears, if it does.
    #[doc(hidden)]
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let local = self.rotation.transpose() * (point - self.position);
        let ideal = match self.projection {
            Projection::Fisheye => local.truncate().normalize_or_zero() * local.angle_between(DVec3::Z),
            Projection::Panorama => DVec2::new(local.x.atan2(local.z), local.y.atan2(local.x.hypot(local.z))),
            _ if local.z <= 0.0 => return None,
            Projection::Perspective => local.truncate() / local.z,
            Projection::Orthographic => local.truncate(),
        };
        let pixel = self.distortion.apply(ideal) * self.focal + self.principal;
        (pixel.cmpge(DVec2::ZERO) & pixel.cmplt(self.size())).all().then_some(pixel)
    }

    /// A rectangle of the undistorted image plane that holds the whole image.
    #[doc(hidden)]
    pub fn ideal_bounds(&self) -> (DVec2, DVec2) {
        let (steps, margin) = if self.distortion.is_none() { (1, 0.0) } else { (16, 0.02) };
        let grid =
            (0..=steps).flat_map(|y| (0..=steps).map(move |x| DVec2::new(x.into(), y.into()) / f64::from(steps)));
        let mut low = DVec2::MAX;
        let mut high = DVec2::MIN;
        for point in grid.filter_map(|fraction| self.ideal_point(fraction * self.size())) {
            low = low.min(point);
            high = high.max(point);
        }
        if low.x > high.x {
            return (DVec2::ZERO, DVec2::ZERO);
        }
        (low - margin * (high - low), high + margin * (high - low))
    }
}
