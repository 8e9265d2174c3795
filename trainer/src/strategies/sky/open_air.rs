//! Where photographs that were taken outdoors show the sky. Nothing can be there.

use super::{
    regions::{View, drop_surfaces},
    walls::are_walled_in,
};
use glam::{DVec2, DVec3, Vec3};
use nexsplat_scenes::{Camera, Photo};

/// Up is known if the mean of the cameras' own is this long.
const LEAST_AGREEMENT: f64 = 0.7;
/// The sine of the angle below the horizon to which the sky may reach, since cameras only hint at what is up.
pub const HORIZON_SLACK: f64 = 0.25;
/// Neighbouring pixels of a sky differ by less than this.
const SMOOTH: f32 = 0.06;
/// Outdoors, at least the first share of the pixels looks like sky above the horizon, and at most the second below it.
const OUTDOOR_SHARES: [f64; 2] = [0.02, 0.05];
/// A point is in the sky if at least so many of the photographs that frame it, and this share of them, show sky there.
pub const LEAST_WITNESSES: u32 = 2;
pub const LEAST_SHARE: f32 = 0.35;

pub enum Surroundings {
    /// The photographs are upright, and show a sky above a ground.
    Open(OpenAir),
    /// They were taken in a room.
    Closed,
    Unknown,
}

pub struct OpenAir {
    pub up: DVec3,
    pub views: Vec<View>,
}

/// Whether a pixel is smooth, and blue or nearly white.
fn looks_like_sky(photo: &Photo, x: u32, y: u32) -> bool {
    let colour = |x: u32, y: u32| {
        Vec3::from(photo.colour((y.min(photo.height - 1) * photo.width + x.min(photo.width - 1)) as usize, [0.0; 3]))
    };
    let own = colour(x, y);
    let neighbours = [(x + 1, y), (x.saturating_sub(1), y), (x, y + 1), (x, y.saturating_sub(1))];
    let is_blue = own.z > (own.x + 0.1).max(own.y).max(0.45);
    (is_blue || own.min_element() > 0.9) && neighbours.iter().all(|&(x, y)| colour(x, y).abs_diff_eq(own, SMOOTH))
}

impl Surroundings {
    /// From small photographs. With the dataset's points, surfaces are told from the sky. Without them, its colour alone counts.
    pub fn of(photographs: &[(Camera, Photo)], points: Option<&[DVec3]>) -> Self {
        let up =
            -photographs.iter().map(|(camera, _)| camera.rotation.y_axis).sum::<DVec3>() / photographs.len() as f64;
        let (is_upright, up) = (up.length() > LEAST_AGREEMENT, up.normalize_or_zero());
        let (mut below, mut views) = (0.0, Vec::new());
        for (camera, photo) in photographs {
            let mut is_sky = vec![false; camera.pixels()];
            for (x, y) in (0..photo.height).flat_map(|y| (0..photo.width).map(move |x| (x, y))) {
                let ray = camera.ray(DVec2::new(x.into(), y.into()) + 0.5).filter(|_| looks_like_sky(photo, x, y));
                let Some(is_above) = ray.map(|(_, direction)| direction.dot(up) > -HORIZON_SLACK) else { continue };
                is_sky[(y * photo.width + x) as usize] = is_above;
                below += f64::from(!is_above) / (camera.pixels() * photographs.len()) as f64;
            }
            views.push((*camera, is_sky));
        }
        if let Some(points) = points {
            drop_surfaces(&mut views, photographs, points);
        }
        let places: Vec<_> = views.iter().map(|(camera, _)| camera.position).collect();
        let share = |(_, is_sky): &View| is_sky.iter().filter(|&&is_sky| is_sky).count() as f64 / is_sky.len() as f64;
        let above = views.iter().map(share).sum::<f64>() / views.len() as f64;
        if is_upright && (points.is_none() || (above > OUTDOOR_SHARES[0] && below < OUTDOOR_SHARES[1])) {
            Self::Open(OpenAir { up, views })
        } else if is_upright && points.is_some_and(|points| are_walled_in(&places, points, up)) {
            Self::Closed
        } else {
            Self::Unknown
        }
    }
}
