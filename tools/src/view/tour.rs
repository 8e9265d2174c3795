//! The views to go to: the first one, and a dataset's. Which way is up follows from them.

use super::{
    floor::Floor,
    navigator::{Mode, Navigator},
    opening::Opening,
};
use glam::DVec3;
use nexsplat_scenes::{
    cameras::{
        path::{CameraPath, Pose},
        views::View,
    },
    places::framing::{Bounds, up_of},
    splats::axes::UP_AXES,
};

pub struct Tour {
    views: Vec<View>,
    index: usize,
    /// `None` takes the scene's own first view, which is kept with the up that it is for.
    first: Option<Pose>,
    own_first: Option<(Pose, DVec3)>,
    pub chosen_up: Option<DVec3>,
    /// What holds without a choice.
    own_up: DVec3,
}

impl Tour {
    pub fn new(chosen_up: Option<DVec3>) -> Self {
        Self { views: Vec::new(), index: 0, first: None, own_first: None, chosen_up, own_up: DVec3::NEG_Y }
    }

    pub fn set_views(&mut self, views: Vec<View>) {
        self.first = views.first().map(|view| Pose::of(&view.camera));
        self.index = 0;
        self.views = views;
    }

    pub fn set_path(&mut self, path: &CameraPath) {
        self.first = Some(path.pose(0.0));
    }

    /// Takes a new scene's own cameras, unless the command line has given others for it.
    pub fn change_scene(&mut self, own: Option<Vec<View>>, from_command_line: bool) {
        if !from_command_line {
            *self = Self::new(None);
        }
        if self.views.is_empty() {
            let start_of_path = self.first;
            self.set_views(own.unwrap_or_default());
            self.first = start_of_path.or(self.first);
        }
    }

    /// A navigator at the first view.
    pub fn start(&mut self, opening: &Opening, mode: Option<Mode>) -> Navigator {
        let cameras: Vec<_> = self.views.iter().map(|view| view.camera).collect();
        self.own_up = up_of(&cameras).unwrap_or(opening.bounds.up);
        self.own_first = Some((opening.first, opening.bounds.up));
        let bounds = Bounds { up: self.chosen_up.unwrap_or(self.own_up), ..opening.bounds };
        let without_floor = if self.first.is_some() { Mode::Fly } else { Mode::Orbit };
        let mode = match mode {
            None | Some(Mode::Walk) if opening.floor.is_some() => Mode::Walk,
            None | Some(Mode::Walk) => without_floor,
            Some(mode) => mode,
        };
        let mut navigator = Navigator::new(bounds, mode);
        navigator.floor = opening.floor.clone().inspect(Floor::start_making);
        navigator.speed = opening.speed.unwrap_or(navigator.speed);
        navigator.jump_to(self.home(bounds));
        navigator
    }

    fn home(&self, bounds: Bounds) -> Pose {
        self.first.unwrap_or_else(|| self.without_cameras(bounds))
    }

    fn without_cameras(&self, bounds: Bounds) -> Pose {
        self.own_first.filter(|&(_, up)| up == bounds.up).map_or_else(|| Navigator::overview(bounds), |(pose, _)| pose)
    }

    pub fn go_home(&mut self, navigator: &mut Navigator) {
        self.index = 0;
        navigator.glide_to(self.home(navigator.bounds));
    }

    /// The camera that was last gone to, with its number from 1 and their count.
    pub fn current(&self) -> Option<(&View, usize, usize)> {
        Some((self.views.get(self.index)?, self.index + 1, self.views.len()))
    }

    /// `None` if there are no cameras.
    pub fn step(&mut self, step: isize, navigator: &mut Navigator) -> Option<&View> {
        self.index = (self.index as isize + step).checked_rem_euclid(self.views.len() as isize)? as usize;
        let view = &self.views[self.index];
        navigator.glide_to(Pose::of(&view.camera));
        Some(view)
    }

    pub fn up_name(&self) -> &'static str {
        UP_AXES.iter().find(|&&(_, axis)| Some(axis) == self.chosen_up).map_or("the scene's", |(name, _)| name)
    }

    /// Shows the scene with that up, or with its own.
    pub fn choose_up(&mut self, up: Option<DVec3>, navigator: &mut Navigator) {
        self.chosen_up = up;
        navigator.bounds.up = up.unwrap_or(self.own_up);
        navigator.glide_to(self.without_cameras(navigator.bounds));
    }

    pub fn next_up(&mut self, navigator: &mut Navigator) -> &'static str {
        let others = UP_AXES.into_iter().map(|(_, axis)| Some(axis)).filter(|&axis| axis != Some(self.own_up));
        let choices: Vec<_> = [None].into_iter().chain(others).collect();
        let next = choices.iter().position(|&up| up == self.chosen_up).unwrap_or(0) + 1;
        self.choose_up(choices[next % choices.len()], navigator);
        self.up_name()
    }
}
