//! The options of depth of field, and focusing.

use glam::DVec2;
use nexsplat_engine::{Renderer, Result, internal::FrameRequest};
use nexsplat_scenes::{Camera, cameras::sampling::ThinLens};

/// The side, in pixels, of the small frame that autofocus renders. It is odd, so that one ray is the middle one.
const FOCUSING_SIDE: u32 = 15;

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Depth of field")]
pub struct LensArgs {
    /// The radius of a thin lens, in the scene's units
    #[arg(long, value_name = "RADIUS", default_value_t = 0.0, allow_negative_numbers = true, value_parser = parse_aperture)]
    pub aperture: f64,
    /// The distance along the camera's axis that is sharp [default: that of what is in the middle of the view]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = parse_focus)]
    pub focus: Option<f64>,
}

fn parse_aperture(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|radius| (0.0..=1e12).contains(radius)).ok_or("expected a radius from 0 to 1e12")
}

fn parse_focus(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|&distance| distance >= 1e-9).ok_or("expected a distance above 0, or inf")
}

impl LensArgs {
    pub fn for_view(self, renderer: &mut Renderer, camera: &Camera) -> Result<ThinLens> {
        if self.aperture == 0.0 {
            return Ok(ThinLens::default());
        }
        let focus = match self.focus {
            Some(focus) => focus,
            None => middle_depth(renderer, camera)?,
        };
        Ok(ThinLens { aperture: self.aperture, focus })
    }
}

/// The distance along the camera's axis of what is nearest to the middle of its view. Infinite if it sees nothing.
pub fn middle_depth(renderer: &mut Renderer, camera: &Camera) -> Result<f64> {
    let small = camera.resized(FOCUSING_SIDE, FOCUSING_SIDE);
    let frame = renderer.draw(&FrameRequest::new(&small, [0.0; 3]))?.read(renderer.gpu())?;
    let place = |pixel: u32| DVec2::new((pixel % FOCUSING_SIDE).into(), (pixel / FOCUSING_SIDE).into()) + 0.5;
    let covered = (0..FOCUSING_SIDE.pow(2)).filter(|&pixel| frame.colour[pixel as usize][3] > 0.5);
    let nearest = covered.min_by_key(|&pixel| (place(pixel) - 0.5 * f64::from(FOCUSING_SIDE)).length_squared() as u32);
    let along_axis = |pixel: u32| {
        let (_, direction) = small.ray(place(pixel))?;
        Some(f64::from(frame.depth[pixel as usize]) * direction.dot(camera.rotation.z_axis))
    };
    Ok(nearest.and_then(along_axis).filter(|&depth| depth > 0.0).unwrap_or(f64::INFINITY))
}
