//! The image formation in float64, by brute force. It shares no arithmetic with the shaders.

use crate::Settings;
use glam::{DMat2, DMat3, DQuat, DVec2, DVec3};
use nexsplat_scenes::{Camera, Look, Model, Scene};
use rayon::prelude::*;
use std::f64::consts::PI;

/// A splat's parameters in one list: centre, opacity, scale, rotation with w first, then SH as RGB triples.
#[derive(Clone)]
pub struct Parameters(pub Vec<f64>);

pub fn parameters(scene: &Scene) -> Vec<Parameters> {
    let parameters_of = |(index, splat): (usize, &nexsplat_scenes::Splat)| {
        let values = [&splat.centre[..], &[splat.opacity], &splat.scale, &splat.rotation, scene.sh(index)].concat();
        Parameters(values.into_iter().map(f64::from).collect())
    };
    scene.splats().iter().enumerate().map(parameters_of).collect()
}

#[derive(Clone, Copy, Default)]
pub struct Pixel {
    pub colour: DVec3,
    pub alpha: f64,
    pub depth: f64,
    pub surface: Option<f64>,
    pub hits: u32,
    pub saturated: bool,
}

struct Gaussian {
    centre: DVec3,
    opacity: f64,
    scale: DVec3,
    to_local: DQuat,
    colour: DVec3,
}

/// The real spherical harmonic of degree l and order m, with the Condon-Shortley phase, from Legendre's recurrence.
fn harmonic(l: i32, m: i32, direction: DVec3) -> f64 {
    let order = m.abs();
    let z = direction.z;
    let sine = direction.truncate().length();
    let mut before = 0.0;
    let mut legendre = (1..=order).map(|i| -f64::from(2 * i - 1) * sine).product::<f64>();
    for n in order + 1..=l {
        let next = (f64::from(2 * n - 1) * z * legendre - f64::from(n + order - 1) * before) / f64::from(n - order);
        before = legendre;
        legendre = next;
    }
    let factorials: f64 = (l - order + 1..=l + order).map(f64::from).product();
    let angle = f64::from(order) * direction.y.atan2(direction.x);
    let around = match m {
        0 => 1.0,
        1.. => 2.0_f64.sqrt() * angle.cos(),
        _ => 2.0_f64.sqrt() * angle.sin(),
    };
    (f64::from(2 * l + 1) / (4.0 * PI * factorials)).sqrt() * legendre * around
}

impl Gaussian {
    fn new(Parameters(p): &Parameters, eye: DVec3) -> Self {
        let centre = DVec3::from_slice(p);
        let basis = (0..4).flat_map(|l| (-l..=l).map(move |m| harmonic(l, m, (centre - eye).normalize())));
        let colour: DVec3 = p[11..].chunks(3).zip(basis).map(|(rgb, basis)| DVec3::from_slice(rgb) * basis).sum();
        let to_local = DQuat::from_xyzw(p[8], p[9], p[10], p[7]).normalize().inverse();
        Self {
            centre,
            opacity: p[3],
            scale: DVec3::from_slice(&p[4..]),
            to_local,
            colour: (colour + 0.5).max(DVec3::ZERO),
        }
    }

    /// The depth of the ray's peak, and the alpha there.
    fn meet(&self, origin: DVec3, direction: DVec3) -> (f64, f64) {
        let o = self.to_local * (origin - self.centre) / self.scale;
        let d = self.to_local * direction / self.scale;
        let t = -o.dot(d) / d.dot(d);
        (t, self.opacity * (-0.5 * (o + t * d).length_squared()).exp())
    }
}

/// A splat on the image, in pixels.
struct Ellipse {
    centre: DVec2,
    depth: f64,
    inverse_covariance: DMat2,
    opacity: f64,
}

impl Ellipse {
    fn new(gaussian: &Gaussian, camera: &Camera, look: Look) -> Self {
        let to_camera = camera.rotation.transpose();
        let f = camera.focal;
        let DVec3 { x, y, z } = to_camera * (gaussian.centre - camera.position);
        let limit = 1.3 * 0.5 * DVec2::new(camera.width.into(), camera.height.into()) / f;
        let DVec2 { x: u, y: v } = (DVec2::new(x, y) / z).clamp(-limit, limit);
        let jacobian = DMat3::from_cols_array(&[f.x / z, 0.0, -f.x * u / z, 0.0, f.y / z, -f.y * v / z, 0.0, 0.0, 0.0]);
        let spread = jacobian.transpose()
            * to_camera
            * DMat3::from_quat(gaussian.to_local.inverse())
            * DMat3::from_diagonal(gaussian.scale);
        let sharp = DMat2::from_mat3(spread * spread.transpose());
        let covariance = sharp + DMat2::IDENTITY * 0.3;
        let share =
            if look == Look::RasterAntialiased { sharp.determinant().max(0.0) / covariance.determinant() } else { 1.0 };
        Self {
            centre: f * DVec2::new(x, y) / z + camera.principal,
            depth: z,
            inverse_covariance: covariance.inverse(),
            opacity: if z > 0.2 { gaussian.opacity * share.sqrt() } else { 0.0 },
        }
    }

    fn alpha(&self, point: DVec2) -> f64 {
        let offset = point - self.centre;
        self.opacity * (-0.5 * offset.dot(self.inverse_covariance * offset)).exp()
    }
}

fn weight(settings: &Settings, alpha: f64, tau: f64, product: f64) -> f64 {
    let theta = settings.transmittance.parameter().unwrap_or(0.0);
    match settings.transmittance.model() {
        Model::Exponential => alpha * product,
        Model::Linear => alpha,
        Model::Quadratic => alpha * (1.0 + theta * tau),
        Model::Blended => alpha * (1.0 - theta + theta * product),
        Model::Vicini => (1.0 - theta) * alpha.min((1.0 - tau).max(0.0)) + theta * alpha * product,
        Model::PowerLaw if theta == 0.0 => alpha * (-tau).exp(),
        Model::PowerLaw if 1.0 + theta * tau <= 0.0 => f64::INFINITY,
        Model::PowerLaw => alpha * (1.0 + theta * tau).powf(-(1.0 + theta) / theta),
        _ => f64::NAN,
    }
}

/// The point of a ray where a splat is densest.
struct Peak {
    /// The depth along the ray.
    t: f64,
    alpha: f64,
    /// The opacity of its splat.
    opacity: f64,
    colour: DVec3,
}

fn is_hit(alpha: f64, opacity: f64, settings: &Settings) -> bool {
    alpha > 0.0 && alpha >= f64::from(settings.alpha_min) * opacity.powf(settings.alpha_min_power.into())
}

/// Sorts the peaks that count as hits, and blends them over the background.
fn composite(peaks: impl Iterator<Item = Peak>, settings: &Settings, background: DVec3) -> Pixel {
    let mut hits: Vec<_> = peaks.filter(|peak| peak.t > 0.0 && is_hit(peak.alpha, peak.opacity, settings)).collect();
    // The sort is stable, so ties stay in the scene's order.
    hits.sort_by(|a, b| a.t.total_cmp(&b.t));

    let mut pixel = Pixel::default();
    let mut tau = 0.0;
    let mut product = 1.0;
    for Peak { t, alpha, colour, .. } in hits.into_iter().take(settings.max_hits as usize) {
        let alpha = alpha.min(settings.alpha_max.into());
        let remaining = 1.0 - pixel.alpha;
        let p = weight(settings, alpha, tau, product).clamp(f64::MIN, remaining);
        pixel = Pixel {
            colour: pixel.colour + p * colour,
            alpha: pixel.alpha + p,
            depth: pixel.depth + p * t,
            surface: pixel.surface.or((pixel.alpha + p >= 0.5).then_some(t)),
            hits: pixel.hits + 1,
            saturated: p == remaining,
        };
        tau += alpha;
        product *= 1.0 - alpha;
        if pixel.saturated || 1.0 - pixel.alpha <= settings.min_transmittance.into() {
            break;
        }
    }
    Pixel {
        colour: pixel.colour + (1.0 - pixel.alpha) * background,
        depth: pixel.depth / pixel.alpha.max(1e-30),
        ..pixel
    }
}

pub fn render(splats: &[Parameters], camera: &Camera, settings: &Settings, background: [f32; 3]) -> Vec<Pixel> {
    let gaussians: Vec<_> = splats.iter().map(|splat| Gaussian::new(splat, camera.position)).collect();
    let ellipses: Vec<_> = gaussians.iter().map(|gaussian| Ellipse::new(gaussian, camera, settings.look)).collect();
    let pixel = |index: u32| {
        let point = DVec2::new((index % camera.width).into(), (index / camera.width).into()) + 0.5;
        let ray = camera.ray(point);
        let peaks = gaussians.iter().zip(&ellipses).filter_map(|(gaussian, ellipse)| {
            let (origin, direction) = ray?;
            let (t, alpha) = match settings.look {
                Look::Traced => gaussian.meet(origin, direction),
                _ => (ellipse.depth / direction.dot(camera.rotation.z_axis), ellipse.alpha(point)),
            };
            let opacity = if settings.look.is_raster() { ellipse.opacity } else { gaussian.opacity };
            Some(Peak { t, alpha, opacity, colour: gaussian.colour })
        });
        composite(peaks, settings, background.map(f64::from).into())
    };
    (0..camera.width * camera.height)
        .into_par_iter()
        .with_min_len((100_000 / splats.len().max(1)).clamp(1, 256))
        .map(pixel)
        .collect()
}

/// Splats that rays from anywhere pass through.
pub struct Medium<'a>(Vec<(&'a Parameters, Gaussian)>);

impl<'a> Medium<'a> {
    pub fn new(splats: &'a [Parameters]) -> Self {
        Self(splats.iter().map(|splat| (splat, Gaussian::new(splat, DVec3::ZERO))).collect())
    }

    /// Composites the splats up to the depth `limit` over the colour `behind`. Colours are as seen from `eye`, or else
    /// along the ray's direction.
    pub fn trace(
        &self,
        [origin, direction]: [DVec3; 2],
        limit: f64,
        eye: Option<DVec3>,
        settings: &Settings,
        behind: DVec3,
    ) -> Pixel {
        let peaks = self.0.iter().filter_map(|(splat, gaussian)| {
            let (t, alpha) = gaussian.meet(origin, direction);
            let colour = || Gaussian::new(splat, eye.unwrap_or(gaussian.centre - direction)).colour;
            let opacity = gaussian.opacity;
            (t < limit && is_hit(alpha, opacity, settings)).then(|| Peak { t, alpha, opacity, colour: colour() })
        });
        composite(peaks, settings, behind)
    }
}
