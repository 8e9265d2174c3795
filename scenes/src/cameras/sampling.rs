//! The cameras whose frames average to one picture: over each pixel, and over a thin lens.

use crate::Camera;
use glam::DVec2;

/// The angle between points of a spiral that covers a disc evenly.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// A thin lens, for depth of field. Its lengths are in the scene's units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ThinLens {
    /// The radius of the lens. At zero, everything is sharp.
    pub aperture: f64,
    /// The distance along the camera's axis of the plane that is sharp.
    pub focus: f64,
}

/// Where one sample's rays pass.
#[derive(Clone, Copy, PartialEq)]
struct SamplePoint {
    /// A point of the pixel, measured from its middle.
    in_pixel: DVec2,
    /// A point of the unit disc.
    on_lens: DVec2,
}

/// The samples of one picture.
#[derive(Clone, PartialEq)]
pub struct Sampling {
    points: Vec<SamplePoint>,
}

impl Sampling {
    /// Without `smooth`, every sample passes through the middle of its pixel.
    pub fn new(count: u32, smooth: bool) -> Self {
        // Opposite points come in pairs, so the lens is centred. With an odd count, the last sample is the middle of
        // the lens.
        let pairs = count / 2;
        let on_lens = |sample: u32| {
            let pair = f64::from(sample / 2);
            let side = if sample.is_multiple_of(2) { 1.0 } else { -1.0 };
            let radius = ((pair + 0.5) / f64::from(pairs)).sqrt();
            if sample / 2 < pairs { side * radius * DVec2::from_angle(pair * 0.5 * GOLDEN_ANGLE) } else { DVec2::ZERO }
        };
        let offsets = pixel_offsets(count).into_iter().map(|offset| if smooth { offset } else { DVec2::ZERO });
        Self {
            points: offsets
                .zip(0..)
                .map(|(in_pixel, sample)| SamplePoint { in_pixel, on_lens: on_lens(sample) })
                .collect(),
        }
    }

    pub fn count(&self) -> u32 {
        self.points.len() as u32
    }

    /// Where in its pixel a sample lies, from the middle.
    pub fn in_pixel(&self, sample: u32) -> DVec2 {
        self.points[sample as usize].in_pixel
    }

    /// The camera of one sample. It stands on a point of the lens, and sees the plane of focus where `camera` does.
    pub fn camera(&self, camera: &Camera, lens: ThinLens, sample: u32) -> Camera {
        let SamplePoint { in_pixel, on_lens } = self.points[sample as usize];
        let mut camera = camera.shifted(in_pixel);
        camera.sample = sample;
        if lens.aperture > 0.0 {
            camera.position += camera.rotation * (lens.aperture * on_lens).extend(0.0);
            camera.principal += camera.focal * on_lens * lens.aperture / lens.focus;
        }
        camera
    }
}

/// Points of a pixel through which to send `count` rays, measured from its middle. Each has a row and a column of a
/// `count`×`count` grid to itself, so their mean is the middle and the picture does not shift. The
/// first few are spread over the pixel too, since a viewer shows their mean on the way.
fn pixel_offsets(count: u32) -> Vec<DVec2> {
    let golden = |column: &u32| (f64::from(*column) * 0.618_033_988_749_895).fract();
    let mut columns: Vec<_> = (0..count).collect();
    columns.sort_by(|a, b| golden(a).total_cmp(&golden(b)));
    let mut rows: Vec<_> = (0..count).collect();
    rows.sort_by_key(|row| row.reverse_bits());
    let cells = rows.into_iter().map(|row| DVec2::new(columns[row as usize].into(), row.into()));
    cells.map(|cell| (cell + 0.5) / f64::from(count) - 0.5).collect()
}
