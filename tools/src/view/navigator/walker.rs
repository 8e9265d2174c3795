//! Someone on the floor of a place.

use glam::DVec3;
use nexsplat_scenes::places::floor::FloorMap;
use std::collections::VecDeque;

/// The seconds in which the eyes make up for most of a step in the floor.
const SPRING: f64 = 0.12;
/// A route is walked at this many eye heights a second, or so fast that it takes no longer than `LONGEST_ROUTE`.
const ROUTE_PACE: f64 = 2.0;
const LONGEST_ROUTE: f64 = 2.5;

pub struct Walker {
    feet: DVec3,
    /// How far the eyes are above their usual height.
    lift: f64,
    /// The corners that lie ahead, and the speed at which it goes to them.
    route: VecDeque<DVec3>,
    speed: f64,
}

impl Walker {
    /// Its eyes start at about the height that they had.
    pub fn new(map: &FloorMap, feet: DVec3, eyes: DVec3) -> Self {
        let usual = map.eye_height();
        let lift = ((eyes - feet).dot(map.up()) - usual).clamp(-0.5 * usual, 0.3 * usual);
        Self { feet, lift, route: VecDeque::new(), speed: 0.0 }
    }

    /// Sets out for other feet. False if there is no way there.
    pub fn go_to(&mut self, map: &FloorMap, goal: DVec3) -> bool {
        let Some(route) = map.route(map.nearest(self.feet), goal) else { return false };
        let length: f64 = [self.feet].iter().chain(&route).zip(&route).map(|(from, to)| from.distance(*to)).sum();
        self.speed = (ROUTE_PACE * map.eye_height()).max(length / LONGEST_ROUTE);
        self.route = route.into();
        true
    }

    pub fn is_moving(&self) -> bool {
        self.lift != 0.0 || !self.route.is_empty()
    }

    /// Walks along `way`, or on along its route if that is zero. Returns where its eyes then are.
    pub fn advance(&mut self, map: &FloorMap, way: DVec3, seconds: f64) -> DVec3 {
        let before = self.feet;
        if way == DVec3::ZERO {
            self.follow_route(map, self.speed * seconds);
        } else {
            // A route may graze a cell's corner.
            if !std::mem::take(&mut self.route).is_empty() {
                self.feet = map.nearest(self.feet);
            }
            self.feet = map.slide(self.feet, way);
        }
        let most = 0.3 * map.eye_height();
        let rise = (self.feet - before).dot(map.up());
        self.lift = (self.lift - rise.clamp(-most, most)) * (-seconds / SPRING).exp();
        if self.lift.abs() < 1e-3 * map.eye_height() {
            self.lift = 0.0;
        }
        self.feet + (map.eye_height() + self.lift) * map.up()
    }

    fn follow_route(&mut self, map: &FloorMap, mut length: f64) {
        while let Some(&corner) = self.route.front() {
            let way = (corner - self.feet).reject_from_normalized(map.up());
            if way.length() > length {
                let next = self.feet + way.clamp_length_max(length);
                self.feet = map.feet_under(next + map.eye_height() * map.up()).unwrap_or(next);
                return;
            }
            length -= way.length();
            self.feet = corner;
            self.route.pop_front();
        }
    }
}
