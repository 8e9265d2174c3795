//! Whether a dataset's points are those of a room.

use glam::DVec3;
use nexsplat_scenes::framing::quantile;
use std::f64::consts::TAU;

const SECTORS: usize = 8;
/// A sector has a wall if this share of the points lies in it, and no further below the horizon than this slope.
const WALL_POINTS: f64 = 0.001;
const WALL_SLOPE: f64 = 0.1;
/// The share of the cameras' sectors that have one.
const WALLED: f64 = 0.85;
/// All but a hundredth of a room's points are within this many times their median distance.
const FARTHEST: f64 = 3.0;
const MOST_POINTS: usize = 20_000;

/// Whether cameras at these places have points at eye height on all sides, and none far away.
pub fn are_walled_in(places: &[DVec3], points: &[DVec3], up: DVec3) -> bool {
    let points: Vec<_> = points.iter().step_by(points.len() / MOST_POINTS + 1).collect();
    let (right, ahead) = up.any_orthonormal_pair();
    let walls = |&place: &DVec3| {
        let mut counts = [0.0; SECTORS];
        for way in points.iter().map(|&&point| point - place).filter(|way| way.dot(up) > -WALL_SLOPE * way.length()) {
            let turns = way.dot(ahead).atan2(way.dot(right)) / TAU + 0.5;
            counts[(turns * SECTORS as f64) as usize % SECTORS] += 1.0;
        }
        counts.iter().filter(|&&count| count > WALL_POINTS * points.len() as f64).count()
    };
    let middle = places.iter().sum::<DVec3>() / places.len() as f64;
    let mut distances: Vec<_> = points.iter().map(|point| point.distance(middle)).collect();
    places.iter().map(walls).sum::<usize>() as f64 > WALLED * (SECTORS * places.len()) as f64
        && quantile(&mut distances, 0.99) < FARTHEST * quantile(&mut distances, 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ring(radius: f64, height: f64, count: u32) -> Vec<DVec3> {
        let at = |angle: f64| DVec3::new(radius * angle.cos(), radius * angle.sin(), height);
        (0..count).map(|index| at(TAU * f64::from(index) / f64::from(count))).collect()
    }

    #[test]
    fn a_room_is_told_from_a_field_an_object_and_a_street() {
        let (cameras, floor, wall) = (ring(1.0, 1.5, 12), ring(2.0, 0.0, 900), ring(3.0, 1.6, 100));
        let is_room = |parts: &[&[DVec3]]| are_walled_in(&cameras, &parts.concat(), DVec3::Z);
        assert!(is_room(&[&floor, &wall]));
        assert!(!is_room(&[&floor]) && !is_room(&[&floor, &ring(0.2, 1.6, 100)]) && !is_room(&[]));
        assert!(!is_room(&[&floor, &wall, &ring(40.0, 5.0, 30)]));
    }
}
