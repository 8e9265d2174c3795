//! What commands and gestures do.

use super::Viewer;
use crate::view::{
    controls::Command, inspection::Inspection, measuring::Measuring, navigator::Mode, pointer::Gesture, state::State,
};
use anyhow::Result;
use glam::DVec2;
use nexsplat_scenes::{Model, Transmittance};
use winit::event::MouseButton;

/// A recorded path moves at this share of the user's own speed, since a video has to be calmer.
const PATH_PACE: f64 = 0.6;

impl Viewer {
    pub fn obey(&mut self, command: Command) {
        let Some(whole) = self.scenes.left().map(|scene| scene.opening.whole) else { return };
        match command {
            Command::NextMode => self.obey(Command::Mode(match self.navigator.mode() {
                Mode::Orbit if self.navigator.floor.is_some() => Mode::Walk,
                Mode::Orbit | Mode::Walk => Mode::Fly,
                Mode::Fly => Mode::Orbit,
            })),
            Command::Mode(mode) => {
                self.navigator.set_mode(mode);
                self.notices.say(format!("{:?} mode", self.navigator.mode()));
            }
            Command::Measure if self.measuring.is_some() => self.measuring = None,
            Command::Measure => {
                self.inspection = None;
                self.measuring = Some(Measuring::new(self.navigator.true_up()));
                self.notices.say("Click two points to measure between them".to_owned());
            }
            Command::Home => self.tour.go_home(&mut self.navigator),
            Command::Overview => self.navigator.show_whole(whole, false),
            Command::LookDown => {
                if !self.navigator.look_under_ceiling(self.area) {
                    self.navigator.show_whole(whole, true);
                }
            }
            Command::ScaleDetail(factor) if self.scenes.have_levels(&self.state) => {
                self.state.detail = (self.state.detail * factor).clamp(*State::DETAILS.start(), *State::DETAILS.end());
                self.notices.say(format!("Detail {:.2}", self.state.detail));
            }
            Command::ScaleDetail(_) => self.notices.say("This scene has only one level of detail".to_owned()),
            Command::NextUp => self.notices.say(format!("Up is {}", self.tour.next_up(&mut self.navigator))),
            Command::StepCamera(step) => {
                if self.tour.step(step, &mut self.navigator).is_none() {
                    self.notices.say("There are no cameras: drop a dataset here, or use --cameras".to_owned());
                }
            }
            Command::NextModel => {
                let model = &mut self.state.sides[usize::from(self.state.split)].model;
                let next = Model::ALL.into_iter().cycle().skip_while(|&other| other != model.model()).nth(1);
                *model = next.and_then(|next| Transmittance::new(next, None).ok()).unwrap_or(*model);
            }
            Command::Split => self.state.split ^= true,
            Command::Show(layer) => self.state.layer = layer,
            Command::AddKeyframe if self.navigator.is_under_ceiling() => {
                self.notices.say("A path cannot take the ceiling off: double-click the floor first".to_owned());
            }
            Command::AddKeyframe => {
                let speed = PATH_PACE * self.navigator.speed * self.navigator.bounds.radius;
                self.recorder.add(self.navigator.destination(), speed, self.navigator.true_up());
                self.notices.say(format!("Keyframe {}", self.recorder.keyframes().len()));
            }
            Command::RemoveKeyframe => self.recorder.remove_last(),
            Command::TakeBack => match &mut self.measuring {
                Some(measuring) => measuring.remove_last(),
                None => self.recorder.remove_last(),
            },
            Command::Play => match (self.navigator.played(), self.recorder.path()) {
                (Some(_), _) => self.navigator.stop(),
                (None, Some(path)) => self.navigator.play(path.clone()),
                (None, None) => self.notices.say("A path needs two keyframes: K adds one".to_owned()),
            },
            Command::NextMaterial => self.next_material(),
            Command::RemoveMesh => self.remove_mesh(),
            Command::AimSun => self.aim_sun(),
            Command::SaveWorld => self.save_world().unwrap_or_else(|error| self.notices.fail(&error)),
            Command::Screenshot => self.save_screenshot().unwrap_or_else(|error| self.notices.fail(&error)),
        }
    }

    pub fn follow(&mut self, gesture: Gesture) -> Result<()> {
        let [width, height] = self.area.map(f64::from);
        match gesture {
            Gesture::Drag(button, drag) => match (button, self.navigator.mode()) {
                (MouseButton::Left, _) | (_, Mode::Walk) | (MouseButton::Right, Mode::Fly) => {
                    self.navigator.turn(drag / height)
                }
                _ => self.navigator.pan(drag / height),
            },
            Gesture::Divider(x) => self.state.divider = (x / width).clamp(0.0, 1.0),
            Gesture::Click(_) if self.scenes.left().is_none() => {}
            Gesture::Click(place) if self.measuring.is_some() => self.measure(place)?,
            Gesture::Click(place) => self.click(place)?,
            Gesture::DoubleClick(place) => self.double_click(place)?,
        }
        Ok(())
    }

    fn side_at(&self, place: DVec2) -> usize {
        usize::from(self.state.split && place.x > self.state.divider * f64::from(self.area[0]))
    }

    pub(super) fn inspect(&mut self, place: DVec2) -> Result<Inspection> {
        let camera = self.camera();
        Ok(Inspection::new(&mut self.scenes, &self.state, camera, place.as_uvec2().into())?)
    }

    fn measure(&mut self, place: DVec2) -> Result<()> {
        let point = self.inspect(place)?.surface(self.side_at(place));
        let news = match point.zip(self.measuring.as_mut()) {
            Some((point, measuring)) => measuring.add(point).unwrap_or("Now click the other end".to_owned()),
            None => "There is no surface there".to_owned(),
        };
        self.notices.say(news);
        Ok(())
    }

    fn double_click(&mut self, place: DVec2) -> Result<()> {
        let Some(point) = self.inspect(place)?.point(self.side_at(place)) else { return Ok(()) };
        if self.navigator.mode() != Mode::Walk && !self.navigator.is_under_ceiling() {
            self.navigator.pivot_on(point);
        } else if !self.navigator.go_to(point) {
            self.notices.say("There is no way there on foot: F flies".to_owned());
        }
        Ok(())
    }

    /// Focuses. Without an aperture it also plots the ray.
    fn click(&mut self, place: DVec2) -> Result<()> {
        let side = self.side_at(place);
        let pose = self.navigator.pose;
        let inspection = self.inspect(place)?;
        let depth = inspection.point(side).map(|point| (point - pose.position).dot(pose.forward()));
        self.state.lens.focus = depth.or(self.state.lens.focus);
        match depth {
            _ if self.state.lens.aperture == 0.0 => self.inspection = Some(inspection),
            Some(depth) => self.notices.say(format!("Focus at {depth:.3}")),
            None => self.notices.say("There is nothing to focus on there".to_owned()),
        }
        Ok(())
    }
}
