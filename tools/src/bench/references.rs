//! Comparing each row's pictures with those of its reference row, which is the first with the same model.

use nexsplat_scenes::{
    Transmittance,
    pictures::picture::{Picture, psnr},
};

/// The most cameras whose pictures are compared.
const MOST_CAMERAS: usize = 4;
/// All back ends and structures give the same image but for rounding, which costs far less than this.
const LEAST_PSNR: f64 = 40.0;

/// Whether the picture of this camera, of so many, is one of those that are compared.
pub fn is_compared(camera: usize, cameras: usize) -> bool {
    camera.is_multiple_of(cameras.div_ceil(MOST_CAMERAS))
}

/// Whether a row with this PSNR shows another picture than its reference row.
pub fn differs(psnr: Option<f64>) -> bool {
    psnr.is_some_and(|psnr| psnr < LEAST_PSNR)
}

#[derive(Default)]
pub struct References(Vec<(Transmittance, Vec<Picture>)>);

impl References {
    /// The PSNR of the worst of these pictures. The first pictures of a model become its reference, and get `None`.
    pub fn compare(&mut self, model: Transmittance, pictures: Vec<Picture>) -> Option<f64> {
        let Some((_, reference)) = self.0.iter().find(|(known, _)| *known == model) else {
            self.0.push((model, pictures));
            return None;
        };
        reference.iter().zip(&pictures).map(|(a, b)| psnr(a, b)).reduce(f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn greys(levels: [u8; 2]) -> Vec<Picture> {
        levels.map(|level| Picture::from_pixel(4, 3, [level; 3].into())).into()
    }

    #[test]
    fn one_wrong_view_shows_against_the_first_row_of_its_own_model() {
        let mut references = References::default();
        assert_eq!(references.compare(Transmittance::EXPONENTIAL, greys([10, 100])), None);
        assert_eq!(references.compare(Transmittance::SUPERLINEAR, greys([20, 200])), None);

        let wrong = references.compare(Transmittance::EXPONENTIAL, greys([10, 151]));
        assert!((wrong.unwrap() - 20.0 * 5_f64.log10()).abs() < 1e-9 && differs(wrong));
        let rounded = references.compare(Transmittance::EXPONENTIAL, greys([11, 99]));
        assert!(rounded.unwrap() < 50.0 && !differs(rounded));
        assert_eq!(references.compare(Transmittance::SUPERLINEAR, greys([20, 200])), Some(100.0));
    }
}
