//! A frame on the host.

use nexsplat_scenes::pictures::picture::{self, Picture};
use std::path::Path;

/// A rendered image. Its pixels run row by row from the top left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// Colour over the background, not clamped, and alpha.
    pub colour: Vec<[f32; 4]>,
    /// The mean distance of each ray's hits, by their weights. It is 0 where there is none.
    pub depth: Vec<f32>,
    /// The distance at which each ray meets the scene's [`Surface`]. It is infinite where there is none.
    pub surface_depth: Vec<f32>,
    /// The hits that each ray composited.
    pub overdraw: Vec<u32>,
    /// The splats that each ray tested.
    pub candidates: Vec<u32>,
}

/// Where a ray meets the scene: at the first hit that brings its transmittance to one half or less, or at a mesh before
/// that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surface {
    /// The distance from the ray's origin. It is infinite if the ray meets no surface.
    pub distance: f32,
    /// The unit normal, which faces the ray. It is zero without a surface.
    pub normal: [f32; 3],
}

impl Surface {
    pub(crate) fn of_quad([x, y, z, distance]: [f32; 4]) -> Self {
        Self { distance: if [x, y, z] == [0.0; 3] { f32::INFINITY } else { distance }, normal: [x, y, z] }
    }
}

fn mean(counts: &[u32]) -> f64 {
    counts.iter().map(|&count| f64::from(count)).sum::<f64>() / counts.len() as f64
}

impl Frame {
    /// Composited hits for each pixel, averaged over the whole image.
    pub fn mean_overdraw(&self) -> f64 {
        mean(&self.overdraw)
    }

    /// Writes the colour atomically, as an 8-bit PNG file.
    pub fn save_png(&self, path: impl AsRef<Path>) -> nexsplat_scenes::Result<()> {
        picture::save_png(&self.picture(), path.as_ref())
    }
}

#[doc(hidden)]
impl Frame {
    /// The hits for each ray at which a picture of overdraw is brightest.
    pub const OVERDRAW_RANGE: f32 = 64.0;

    pub fn mean_candidates(&self) -> f64 {
        mean(&self.candidates)
    }

    pub fn picture(&self) -> Picture {
        picture::from_colours(self.width, self.height, |i| std::array::from_fn(|channel| self.colour[i][channel]))
    }

    pub fn overdraw_picture(&self) -> Picture {
        self.overdraw_picture_up_to(Self::OVERDRAW_RANGE)
    }

    pub fn overdraw_picture_up_to(&self, hits: f32) -> Picture {
        picture::from_colours(self.width, self.height, |i| picture::heat(self.overdraw[i] as f32 / hits))
    }
}
