use nexsplat_scenes::picture::{self, Picture};
use std::path::Path;

/// A rendered image. Its pixels run row by row from the top left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// Pixels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
    /// Colour over the background, not clamped, and alpha.
    pub colour: Vec<[f32; 4]>,
    /// The mean distance of each ray's hits, by their weights. It is 0 where there is none.
    pub depth: Vec<f32>,
    /// The hits that each ray composited.
    pub overdraw: Vec<u32>,
    /// The splats that each ray tested.
    pub candidates: Vec<u32>,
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
    /// The overdraw at which its picture is brightest.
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
