//! The viewer's parts, what commands and gestures do to them, and a frame's work.

mod alignment;
mod arrivals;
mod staging;

use super::{
    args::ViewArgs,
    canvas::{Canvas, PictureRequest},
    controls::Command,
    files::Files,
    inspection::Inspection,
    navigator::{Mode, Navigator},
    notices::Notices,
    pointer::Gesture,
    recorder::Recorder,
    scenes::Scenes,
    state::{LEFT, State, rounded},
    tour::Tour,
};
use crate::lens::{LensArgs, middle_depth};
use alignment::Levels;
use anyhow::Result;
use glam::DVec2;
use nexsplat_engine::{
    Error, Gpu, Settings,
    internal::{Background, Layer},
};
use nexsplat_scenes::{
    Camera, Model, Transmittance,
    cameras::{
        path::Pose,
        sampling::{Sampling, ThinLens},
        views::Cameras,
    },
    files::{create_folder, unused_name},
    pictures::picture::save_png,
    places::framing::{Bounds, UP},
};
use std::sync::Arc;
use winit::event::MouseButton;

/// How many times as many samples a picture gets by default, if its rays take random turns or pass through a lens.
const FOR_NOISE: u32 = 4;

pub struct Viewer {
    pub gpu: Gpu,
    pub files: Files,
    pub state: State,
    pub scenes: Scenes,
    pub canvas: Canvas,
    pub navigator: Navigator,
    pub tour: Tour,
    pub recorder: Recorder,
    pub inspection: Option<Inspection>,
    pub notices: Notices,
    background: Background,
    /// The picture's size in pixels.
    pub area: [u32; 2],
    options: Arc<ViewArgs>,
}

impl Viewer {
    pub fn new(gpu: &Gpu, options: Arc<ViewArgs>, cameras: Option<Cameras>) -> Result<Self> {
        options.render.over(Settings::default())?.resolved(gpu)?;
        let state = State::new(gpu, &options);
        let mut viewer = Self {
            gpu: gpu.clone(),
            files: Files::new(gpu, &options, state.tracing),
            state,
            scenes: Scenes::default(),
            canvas: Canvas::new(gpu)?,
            navigator: Navigator::new(Bounds::of_points(&[]), Mode::Orbit),
            tour: Tour::new(options.up),
            recorder: Recorder::default(),
            inspection: None,
            notices: Notices::default(),
            // Each frame turns a panorama to the up that then holds.
            background: options.background.load(gpu, || UP)?,
            area: [1; 2],
            options,
        };
        cameras.into_iter().for_each(|cameras| viewer.take_cameras(cameras));
        Ok(viewer)
    }

    pub fn name(&self) -> &str {
        self.scenes.left().map_or("nexsplat", |scene| &scene.name)
    }

    pub fn title(&self) -> String {
        let side = |side| Some(format!("{}, {}", self.scenes.of(side)?.name, rounded(self.state.sides[side].model)));
        let sides: Vec<_> = (0..self.state.visible().len()).map_while(side).collect();
        if sides.is_empty() { "nexsplat".to_owned() } else { format!("{} - nexsplat", sides.join(" | ")) }
    }

    pub fn camera(&self) -> Camera {
        self.navigator.pose.camera(self.area)
    }

    pub fn obey(&mut self, command: Command) {
        let Some(whole) = self.scenes.left().map(|scene| scene.opening.whole) else { return };
        match command {
            Command::SwitchMode => {
                self.navigator.mode = if self.navigator.mode == Mode::Fly { Mode::Orbit } else { Mode::Fly };
                self.notices.say(format!("{:?} mode", self.navigator.mode));
            }
            Command::Home => self.tour.go_home(&mut self.navigator),
            Command::Overview => self.navigator.show_whole(whole, false),
            Command::LookDown => self.navigator.show_whole(whole, true),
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
            Command::AddKeyframe => {
                self.recorder.add(self.navigator.destination());
                self.notices.say(format!("Keyframe {}", self.recorder.keyframes().len()));
            }
            Command::RemoveKeyframe => self.recorder.remove_last(),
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
            Gesture::Drag(button, drag) => match (button, self.navigator.mode) {
                (MouseButton::Left, _) | (MouseButton::Right, Mode::Fly) => self.navigator.turn(drag / height),
                _ => self.navigator.pan(drag / height),
            },
            Gesture::Divider(x) => self.state.divider = (x / width).clamp(0.0, 1.0),
            Gesture::Click(_) if self.scenes.left().is_none() => {}
            Gesture::Click(place) => self.click(place)?,
            Gesture::DoubleClick(place) => {
                if let Some(point) = self.inspect(place)?.point(self.side_at(place)) {
                    self.navigator.pivot_on(point);
                }
            }
        }
        Ok(())
    }

    fn side_at(&self, place: DVec2) -> usize {
        usize::from(self.state.split && place.x > self.state.divider * f64::from(self.area[0]))
    }

    fn inspect(&mut self, place: DVec2) -> Result<Inspection> {
        let camera = self.camera();
        Ok(Inspection::new(&mut self.scenes, &self.state, camera, place.as_uvec2().into())?)
    }

    /// Measures from the last click, and focuses. Without an aperture it also plots the ray.
    fn click(&mut self, place: DVec2) -> Result<()> {
        let side = self.side_at(place);
        let pose = self.navigator.pose;
        let mut inspection = self.inspect(place)?;
        let depth = inspection.point(side).map(|point| (point - pose.position).dot(pose.forward()));
        self.state.lens.focus = depth.or(self.state.lens.focus);
        let last = self.inspection.as_ref().and_then(|last| last.surface(side));
        if let Some((from, to)) = last.zip(inspection.surface(side)) {
            self.notices.say(format!("{:.3} from the point before", from.distance(to)));
            inspection.measured_from = Some(from);
        }
        match depth {
            _ if self.state.lens.aperture == 0.0 => self.inspection = Some(inspection),
            Some(depth) => self.notices.say(format!("Focus at {depth:.3}")),
            None => self.notices.say("There is nothing to focus on there".to_owned()),
        }
        Ok(())
    }

    /// Only colours get several samples and the lens, since the other layers tell of single rays.
    fn request(&self, pose: Pose) -> PictureRequest {
        let State { layer, samples, lens: LensArgs { aperture, focus }, .. } = self.state;
        let is_colour = layer == Layer::Colour;
        let lens = focus.filter(|_| aperture > 0.0 && is_colour).map(|focus| ThinLens { aperture, focus });
        let is_noisy = self.scenes.visible(&self.state).any(|scene| scene.arrangement.stage().is_noisy());
        let more = if lens.is_some() || is_noisy { FOR_NOISE } else { 1 };
        let samples = if is_colour { samples.unwrap_or(more * self.gpu.tuning().viewer_samples) } else { 1 };
        let up = self.tour.chosen_up.or(self.scenes.left().map(|scene| scene.opening.bounds.up));
        let background = match self.background.clone() {
            Background::Panorama(panorama) => Background::Panorama(panorama.with_up(up.unwrap_or(UP))),
            colour => colour,
        };
        PictureRequest {
            camera: pose.camera(self.area),
            background,
            lens: lens.unwrap_or_default(),
            sampling: Sampling::new(samples, true),
            layer,
            contents: self.scenes.contents(&self.state),
        }
    }

    /// Does a frame's work. Returns true if the picture has changed. While the user is `dragging`, nothing is saved.
    pub fn update(&mut self, dragging: bool) -> Result<bool> {
        if self.scenes.left().is_none() {
            return Ok(false);
        }
        if !dragging && self.recorder.take_change() {
            self.save_path().unwrap_or_else(|error| self.notices.fail(&error));
        }
        self.align(self.navigator.pose, Levels::Arrived)?;
        if let Some(inspection) = &mut self.inspection {
            inspection.update(&mut self.scenes, &self.state)?;
        }
        if self.state.lens.aperture > 0.0 && self.state.lens.focus.is_none() {
            let camera = self.camera();
            self.state.lens.focus = self.scenes.renderer(LEFT).map(|left| middle_depth(left, &camera)).transpose()?;
        }
        let request = self.request(self.navigator.pose);
        match self.canvas.update(&mut self.scenes, &self.state, request) {
            // A smaller window or another structure may yet fit.
            Err(error @ Error::OutOfMemory(_)) => Ok(self.notices.note_shortage(error)),
            changed => Ok(changed?),
        }
    }

    pub fn save_path(&mut self) -> Result<()> {
        let name = self.name().to_owned();
        if self.recorder.save(&self.options.out, &name)?
            && let Some(file) = self.recorder.file()
        {
            self.notices.say(format!("Recording the path in {}", file.display()));
        }
        Ok(())
    }

    /// Goes on with another path, unless the present one cannot be saved.
    pub fn record(&mut self, other: Recorder) {
        match self.save_path() {
            Ok(()) => self.recorder = other,
            Err(error) => self.notices.fail(&error.context("the recorded path is kept, since it is not saved")),
        }
    }

    fn save_screenshot(&mut self) -> Result<()> {
        let pose = self.navigator.destination();
        self.align(pose, Levels::All)?;
        let request = self.request(pose);
        let picture = self.canvas.picture(&mut self.scenes, &self.state, request)?;
        create_folder(&self.options.out)?;
        let file = unused_name(&self.options.out, self.name(), "png");
        save_png(&picture, &file)?;
        self.notices.say(format!("Saved {}", file.display()));
        Ok(())
    }
}
