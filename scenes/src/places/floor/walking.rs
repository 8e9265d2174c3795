//! Walking on the map. The web page's `floor.js` follows the same rules.

use super::{FloorMap, SIDES, cell_of, is_under};
use glam::{DVec3, IVec2, Vec2, Vec3};
use std::collections::{HashMap, VecDeque, hash_map::Entry};

/// A move is taken in strides of at most this many cells, so that it skips none.
const STRIDE: f32 = 0.4;
/// A walker looks for floor this many cells ahead, and then further and further aside, at these angles in degrees.
const FORESIGHT: f32 = 2.0;
const GLANCES: [f32; 9] = [0.0, 6.0, 12.0, 18.0, 24.0, 30.0, 45.0, 60.0, 75.0];
/// It swerves by this many times the angle at which it sees floor. That keeps it a cell away from a wall, whose ragged
/// edge would catch it. A stride shrinks by the cosine of its swerve.
const SHYNESS: f32 = 2.5;
const WIDEST_SWERVE: f32 = 75.0;
/// A difference in height counts this many times when the nearest floor is looked for, so that one keeps to a storey.
const CLIMB: f32 = 3.0;

impl FloorMap {
    /// The feet of someone whose eyes are at about this point, if they can stand there.
    pub fn feet_under(&self, eyes: DVec3) -> Option<DVec3> {
        let place = self.place_of(eyes);
        let floor = self.floors_in(cell_of(place)).find(|&floor| is_under(floor, place, self.eye_height))?;
        Some(self.point_at(place.with_z(floor)))
    }

    /// The feet that are nearest to a point.
    pub fn nearest(&self, point: DVec3) -> DVec3 {
        let place = self.place_of(point);
        let gap = |floor: &Vec3| {
            // From high in the air, a mound is no nearer than the path beside it.
            let height = (floor.z - place.z).abs().min(2.0 * self.eye_height);
            (*floor - place).with_z(CLIMB * height).length_squared()
        };
        let nearest = self.footing(place).or_else(|| self.floors().min_by(|a, b| gap(a).total_cmp(&gap(b))));
        self.point_at(nearest.unwrap_or(place))
    }

    /// Where someone with these eyes comes down: close to under them if there is floor, else near what they look at.
    pub fn landing(&self, eyes: DVec3, target: DVec3) -> DVec3 {
        let under = eyes - self.eye_height() * self.up();
        let feet = self.feet_under(eyes).unwrap_or_else(|| self.nearest(under));
        if feet.distance(under) < self.eye_height() { feet } else { self.nearest(target) }
    }

    /// Where feet end that try to go along `way`. They slide along what is in their way.
    pub fn slide(&self, feet: DVec3, way: DVec3) -> DVec3 {
        let way = self.to_scene.inverse().transform_vector3(way).truncate().as_vec2();
        let strides = (way.length() / STRIDE).ceil();
        let turn = |degrees: f32| Vec2::from_angle(degrees.to_radians());
        let glances = GLANCES.map(|degrees| [degrees, -degrees]);
        let mut place = self.place_of(feet);
        for _ in 0..strides as u32 {
            let is_free = |glance: f32| {
                self.footing(place + FORESIGHT * turn(glance).rotate(way.normalize()).extend(0.0)).is_some()
            };
            let stride = |glance: f32| {
                let swerve = turn((SHYNESS * glance).clamp(-WIDEST_SWERVE, WIDEST_SWERVE));
                self.stride(place, swerve.x * swerve.rotate(way / strides).extend(0.0))
            };
            // Where both sides are alike, as straight before a wall, it goes on until it touches.
            let foreseen = match glances.into_iter().find(|&[left, right]| is_free(left) || is_free(right)) {
                Some([left, right]) if is_free(left) != is_free(right) => {
                    stride(if is_free(left) { left } else { right })
                }
                _ => None,
            };
            let Some(next) = foreseen.or_else(|| glances.into_iter().flatten().find_map(stride)) else { break };
            place = next;
        }
        self.point_at(place)
    }

    /// One stride, unless it ends off the floor, or so close to the floor's edge that rounding could put it there.
    fn stride(&self, from: Vec3, way: Vec3) -> Option<Vec3> {
        const EDGE: f32 = 0.01;
        let to = self.footing(from + way)?;
        let corners = [[EDGE, EDGE], [EDGE, -EDGE], [-EDGE, EDGE], [-EDGE, -EDGE]];
        corners.into_iter().all(|[x, y]| self.footing(to + Vec3::new(x, y, 0.0)).is_some()).then_some(to)
    }

    /// Whether one can walk from some feet to others in a straight line.
    pub fn is_straight(&self, from: DVec3, to: DVec3) -> bool {
        self.is_clear(self.place_of(from), self.place_of(to))
    }

    fn is_clear(&self, from: Vec3, to: Vec3) -> bool {
        let way = (to - from).with_z(0.0);
        let strides = (way.length() / STRIDE).ceil();
        let end = (0..strides as u32).try_fold(from, |place, _| self.footing(place + way / strides));
        end.is_some_and(|end| (end.z - to.z).abs() < 0.5 * self.eye_height)
    }

    /// The corners of a short way between two feet, the last of which is `to`. `None` if there is no way.
    pub fn route(&self, from: DVec3, to: DVec3) -> Option<Vec<DVec3>> {
        let key = |place: Vec3| -> (IVec2, u32) { (cell_of(place), place.z.to_bits()) };
        let start = self.footing(self.place_of(from))?;
        let goal = self.footing(self.place_of(to))?;
        // The search spreads from the goal, so each cell knows the next one on the way there.
        let mut onward = HashMap::from([(key(goal), goal)]);
        let mut queue = VecDeque::from([goal]);
        while !onward.contains_key(&key(start)) {
            let place = queue.pop_front()?;
            for side in SIDES {
                if let Some(beside) = self.footing(((cell_of(place) + side).as_vec2() + 0.5).extend(place.z))
                    && let Entry::Vacant(entry) = onward.entry(key(beside))
                {
                    entry.insert(place);
                    queue.push_back(beside);
                }
            }
        }

        let mut corners = Vec::new();
        let mut corner = start;
        let mut place = start;
        while place != goal {
            let next = onward[&key(place)];
            if place != corner && !self.is_clear(corner, next) {
                corners.push(self.point_at(place));
                corner = place;
            }
            place = next;
        }
        corners.push(self.point_at(goal));
        Some(corners)
    }
}
