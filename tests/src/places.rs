//! Generated rooms, yards and landscapes, in metres and with z up.

use crate::scenes::coloured;
use glam::{DMat3, DVec3, Quat, Vec2, Vec3};
use nexsplat_scenes::{Scene, Splat};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use std::f64::consts::FRAC_PI_2;

/// The far corner of the flat, whose near one is the origin. A wall with a door divides it at x = 5.
pub const FLAT: Vec3 = Vec3::new(9.0, 6.0, 2.6);

/// Covers surfaces with discs, as a scanner would.
struct Scanner {
    random: Pcg32,
    spacing: f32,
    splats: Vec<(Splat, [f32; 3])>,
}

impl Scanner {
    fn new(spacing: f32) -> Self {
        Self { random: Pcg32::seed_from_u64(7), spacing, splats: Vec::new() }
    }

    fn disc(&mut self, centre: Vec3, normal: Vec3) {
        let mut noise = || Vec3::from([0; 3].map(|_| self.random.random_range(-1.0..1.0)));
        let turn = Quat::from_rotation_arc(Vec3::Z, (normal + 0.06 * noise()).normalize());
        let colour = 0.5 + 0.25 * (1.7 * centre).map(f32::sin) + 0.2 * noise();
        let splat = Splat {
            centre: (centre + 0.15 * self.spacing * noise()).into(),
            scale: [0.9, 0.8, 0.05].map(|share| share * self.spacing),
            rotation: [turn.w, turn.x, turn.y, turn.z],
            opacity: 0.65 + 0.3 * noise().x,
        };
        self.splats.push((splat, colour.into()));
    }

    /// The surface that `point` spans as its arguments go from zero to `size`.
    fn sheet(&mut self, size: Vec2, point: impl Fn(f32, f32) -> Vec3) {
        let counts = (size / self.spacing).ceil().as_uvec2();
        for cell in 0..counts.element_product() {
            let Vec2 { x, y } =
                (Vec2::new((cell % counts.x) as f32, (cell / counts.x) as f32) + 0.5) * size / counts.as_vec2();
            let centre = point(x, y);
            self.disc(centre, (point(x + 0.01, y) - centre).cross(point(x, y + 0.01) - centre).normalize());
        }
    }

    fn rectangle(&mut self, corner: Vec3, a: Vec3, b: Vec3) {
        self.sheet(Vec2::new(a.length(), b.length()), |x, y| corner + x * a.normalize() + y * b.normalize());
    }

    /// The sides and the top of a box that stands on z = 0.
    fn block(&mut self, [x, y]: [f32; 2], size: Vec3) {
        let corner = Vec3::new(x, y, 0.0);
        let [a, b, c] = Vec3::AXES.map(|axis| axis * size);
        for (shift, first, second) in [(c, a, b), (Vec3::ZERO, a, c), (b, a, c), (Vec3::ZERO, b, c), (a, b, c)] {
            self.rectangle(corner + shift, first, second);
        }
    }
}

/// Two furnished rooms, with discs this far apart.
pub fn flat(spacing: f32) -> Scene {
    let mut scanner = Scanner::new(spacing);
    scanner.rectangle(Vec3::ZERO, FLAT * Vec3::X, FLAT * Vec3::Y);
    scanner.block([0.0; 2], FLAT);
    scanner.rectangle(Vec3::new(5.0, 1.0, 0.0), 5.0 * Vec3::Y, FLAT * Vec3::Z);
    for (corner, size) in [
        ([0.2, 4.9], [2.2, 0.9, 0.7]),
        ([2.0, 2.2], [1.2, 0.8, 0.75]),
        ([3.9, 4.0], [0.7, 1.6, 1.0]),
        ([6.8, 3.8], [2.0, 1.8, 0.55]),
        ([7.9, 0.3], [0.8, 1.2, 0.9]),
    ] {
        scanner.block(corner, size.into());
    }
    coloured(scanner.splats)
}

/// A hall of 12 by 6 metres, with the things that a walker meets, as `tests/suite/floors.rs` lists them.
pub fn hall(spacing: f32) -> Scene {
    let mut scanner = Scanner::new(spacing);
    let [x, y, z] = Vec3::AXES;
    // The ceiling follows the floor, which from x = 8 on is a landing 0.9 high.
    for lift in [Vec3::ZERO, 2.6 * z] {
        scanner.rectangle(lift, 8.0 * x, 6.0 * y);
        scanner.rectangle(lift + 8.0 * x + 0.9 * z, 4.0 * x, 6.0 * y);
    }
    for (corner, along) in [(Vec3::ZERO, 12.0 * x), (6.0 * y, 12.0 * x), (Vec3::ZERO, 6.0 * y), (12.0 * x, 6.0 * y)] {
        scanner.rectangle(corner, along, 3.5 * z);
    }
    scanner.rectangle(8.0 * x, 6.0 * y, 0.9 * z);
    for stair in 1..=5 {
        let depth = 0.28 * (6 - stair) as f32;
        scanner.block([8.0 - depth, 0.0], Vec3::new(depth, 1.2, 0.18 * stair as f32));
    }
    scanner.rectangle(Vec3::new(4.0, 4.8, 0.0), 4.0 * x + 0.9 * z, 1.2 * y);
    scanner.rectangle(Vec3::new(1.0, 1.0, 0.75), 1.4 * x, 0.9 * y);
    // A wall across a corner, and a bare handrail across another.
    scanner.rectangle(4.0 * y, 2.0 * (x + y), 2.6 * z);
    scanner.spacing = 0.025;
    scanner.rectangle(Vec3::new(10.5, 0.0, 1.85), 1.5 * (x + y), 0.05 * z);
    scanner.rectangle(Vec3::new(10.5, 0.0, 1.9), 1.5 * (x + y), 0.04 * (x - y));
    for (height, size) in [(0.5, 0.03), (1.3, 0.06), (1.0, 0.25)] {
        scanner.splats.push((crate::scenes::ball([4.0 + height, 3.0, height], size, 0.9), [0.5; 3]));
    }
    coloured(scanner.splats)
}

/// A lawn of 24 by 16 metres under the open sky, with hedges around it and sheds on it.
pub fn yard(spacing: f32) -> Scene {
    let mut scanner = Scanner::new(spacing);
    scanner.rectangle(Vec3::ZERO, 24.0 * Vec3::X, 16.0 * Vec3::Y);
    for (corner, size) in [
        ([0.0, 0.0], [24.0, 0.6, 4.0]),
        ([0.0, 15.4], [24.0, 0.6, 5.0]),
        ([0.0, 0.0], [0.6, 16.0, 3.5]),
        ([23.4, 0.0], [0.6, 16.0, 4.5]),
        ([5.0, 9.0], [2.5, 2.0, 2.2]),
        ([16.0, 3.0], [1.5, 3.0, 1.2]),
    ] {
        scanner.block(corner, size.into());
    }
    coloured(scanner.splats)
}

/// Rolling land of 400 by 300 metres with some houses, as a drone sees it.
pub fn landscape(spacing: f32) -> Scene {
    let mut scanner = Scanner::new(spacing);
    let hill = |x: f32, y: f32| 22.0 * (-((x - 110.0).powi(2) + (y - 200.0).powi(2)) / 3000.0).exp();
    scanner
        .sheet(Vec2::new(400.0, 300.0), |x, y| Vec3::new(x, y, hill(x, y) + 1.5 * (0.04 * x).sin() * (0.05 * y).cos()));
    for house in 0..24 {
        scanner
            .block([190.0 + 33.0 * (house % 6) as f32, 30.0 + 60.0 * (house / 6) as f32], Vec3::new(14.0, 10.0, 9.0));
    }
    coloured(scanner.splats)
}

/// Turns by right angles that take z to each of the six directions.
pub fn right_turns() -> [DMat3; 6] {
    [(DVec3::Z, 0), (DVec3::X, 1), (DVec3::X, 2), (DVec3::X, 3), (DVec3::Y, 1), (DVec3::Y, 3)]
        .map(|(axis, quarters)| DMat3::from_axis_angle(axis, FRAC_PI_2 * f64::from(quarters)))
}
