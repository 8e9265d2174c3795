//! What the camera does in a place: walking, landing on the floor, and looking down from under the ceiling.

use super::{Mode, Navigator, POLE_MARGIN, walker::Walker};
use crate::view::floor::Floor;
use glam::{DVec2, DVec3};
use nexsplat_scenes::{Camera, cameras::path::Pose, places::floor::FloorMap};

/// The cosine of the angle by which the user's up may differ from the floor's.
const SAME_UP: f64 = 0.7;
/// The height above the floor, in eye heights, at which the ceiling is taken off. Doors are still open there.
const CUT: f64 = 1.15;
/// A goal is taken this many eye heights nearer than the point that was clicked, so that it is on this side of a wall.
const SHORT_OF: f64 = 0.1;

impl Navigator {
    /// Calls `work` with the map of the floor, once that is made. `None` if there is no floor under the present up.
    fn with_map<T>(&mut self, work: impl FnOnce(&mut Self, &FloorMap) -> T) -> Option<T> {
        let floor = self.floor.clone()?;
        let map = floor.map().filter(|map| map.up().dot(self.bounds.up) > SAME_UP)?;
        Some(work(self, map))
    }

    /// Up as well as it is known: a floor tells it best.
    pub fn true_up(&self) -> DVec3 {
        let up = self.floor.as_ref().and_then(Floor::map).map(FloorMap::up);
        up.filter(|up| up.dot(self.bounds.up) > SAME_UP).unwrap_or(self.bounds.up)
    }

    /// If it is to walk and there is no floor, it flies.
    pub fn set_mode(&mut self, mode: Mode) {
        self.stop();
        if mode == Mode::Walk && self.with_map(|navigator, map| navigator.land(map, navigator.landing(map))).is_some() {
            return;
        }
        self.mode = if mode == Mode::Walk { Mode::Fly } else { mode };
        self.walker = None;
        if self.cut.take().is_some() {
            // Straight down, a turn would not know which way is ahead.
            self.pose = self.pose.facing(POLE_MARGIN * self.level_ahead() - self.bounds.up, self.bounds.up);
        }
    }

    fn landing(&self, map: &FloorMap) -> DVec3 {
        let eyes = self.pose.position;
        let pivot = eyes + self.distance * self.pose.forward();
        map.landing(eyes, if self.mode == Mode::Orbit { pivot } else { eyes - map.eye_height() * map.up() })
    }

    /// Starts walking at these feet, with a level gaze.
    fn land(&mut self, map: &FloorMap, feet: DVec3) {
        let position = feet + map.eye_height() * map.up();
        let pose = Pose { position, ..self.pose }.facing(self.level_ahead(), self.bounds.up);
        if self.cut.is_some() {
            self.jump_to(pose);
        } else {
            self.glide_to(pose);
        }
        self.mode = Mode::Walk;
    }

    fn walker(&mut self, map: &FloorMap) -> &mut Walker {
        let walker = self.walker.take().unwrap_or_else(|| Walker::new(map, self.landing(map), self.pose.position));
        self.walker.insert(walker)
    }

    /// Whether the user is trying to walk on a floor whose map is still being made.
    pub fn awaits_floor(&self) -> bool {
        self.mode == Mode::Walk && self.is_moving() && self.floor.as_ref().is_some_and(|floor| !floor.is_made())
    }

    /// Walks along `way`. Where there is no floor after all, it flies from now on.
    pub(super) fn walk(&mut self, way: DVec3, seconds: f64) {
        let is_at_rest = way == DVec3::ZERO && !self.walker.as_ref().is_some_and(Walker::is_moving);
        if is_at_rest || self.awaits_floor() {
            return;
        }
        match self.with_map(|navigator, map| navigator.walker(map).advance(map, way, seconds)) {
            Some(eyes) => self.pose.position = eyes,
            None => self.mode = Mode::Fly,
        }
    }

    /// Walks to the floor at a point, or lands there from above. False if there is no way.
    pub fn go_to(&mut self, point: DVec3) -> bool {
        self.stop();
        let go = |navigator: &mut Self, map: &FloorMap| {
            let back = (navigator.pose.position - point).normalize_or_zero();
            let goal = map.nearest(point + SHORT_OF * map.eye_height() * back);
            if navigator.cut.is_none() {
                return navigator.walker(map).go_to(map, goal);
            }
            navigator.land(map, goal);
            true
        };
        self.with_map(go) == Some(true)
    }

    /// Looks straight down on the storey that the camera is in, with its walls straight. False unless the place has a
    /// ceiling to take off.
    pub fn look_under_ceiling(&mut self, area: [u32; 2]) -> bool {
        self.stop();
        let look = |navigator: &mut Self, map: &FloorMap| {
            let up = map.up();
            let feet = navigator.landing(map);
            let ahead = navigator.level_ahead();
            let walls = [map.axes().x_axis, map.axes().y_axis].into_iter().flat_map(|axis| [axis, -axis]);
            let top = walls.max_by(|a, b| a.dot(ahead).total_cmp(&b.dot(ahead))).unwrap_or(ahead);
            let right = top.cross(up);
            let places = || map.all_feet().map(|other| DVec2::new((other - feet).dot(right), (other - feet).dot(top)));
            let low = places().fold(DVec2::ZERO, DVec2::min) - map.eye_height();
            let high = places().fold(DVec2::ZERO, DVec2::max) + map.eye_height();

            let middle = low.midpoint(high);
            let height = (high - low).y.max((high - low).x * f64::from(area[1]) / f64::from(area[0]));
            let distance = 0.5 * height / (0.5 * navigator.pose.field_of_view.to_radians()).tan();
            let position = feet + middle.x * right + middle.y * top + distance * up;
            navigator.jump_to(Pose { position, ..navigator.pose }.facing(-up, top));
            navigator.mode = Mode::Orbit;
            navigator.distance = distance;
            navigator.cut = Some(feet + CUT * map.eye_height() * up);
        };
        self.with_map(|navigator, map| map.is_indoors().then(|| look(navigator, map))).flatten().is_some()
    }

    pub fn is_under_ceiling(&self) -> bool {
        self.cut.is_some()
    }

    /// The camera at a pose. With the ceiling off it is an orthographic one that lies in the cut, and sees nothing above.
    pub fn camera(&self, pose: Pose, area: [u32; 2]) -> Camera {
        let Some(cut) = self.cut else { return pose.camera(area) };
        let mut camera = Camera::orthographic(area[0], area[1], self.height_at_pivot() / f64::from(area[1]));
        camera.position = pose.position + (cut - pose.position).project_onto_normalized(pose.forward());
        camera.rotation = pose.camera(area).rotation;
        camera
    }
}
