//! The viewer's parts, and a frame's work.

mod alignment;
mod arrivals;
mod orders;
mod staging;

use super::{
    args::ViewArgs,
    canvas::{Canvas, PictureRequest},
    files::Files,
    inspection::Inspection,
    measuring::Measuring,
    navigator::{Mode, Navigator},
    notices::Notices,
    recorder::Recorder,
    scenes::Scenes,
    state::{LEFT, State, rounded},
    tour::Tour,
};
use crate::{
    annotation::annotate,
    lens::{LensArgs, middle_depth},
};
use alignment::Levels;
use anyhow::Result;
use nexsplat_engine::{
    Error, Gpu, Settings,
    internal::{Background, Layer},
};
use nexsplat_scenes::{
    Camera,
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
    pub measuring: Option<Measuring>,
    /// Whether the panel shows its section on paths.
    pub is_planning_path: bool,
    pub notices: Notices,
    background: Background,
    /// The picture's size in pixels.
    pub area: [u32; 2],
    pub pixels_per_point: f32,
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
            measuring: None,
            is_planning_path: false,
            notices: Notices::default(),
            // Each frame turns a panorama to the up that then holds.
            background: options.background.load(gpu, || UP)?,
            area: [1; 2],
            pixels_per_point: 1.0,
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
        self.camera_at(self.navigator.pose)
    }

    /// The view is widened if a path's frame would not fit into it.
    fn camera_at(&self, pose: Pose) -> Camera {
        let mut camera = self.navigator.camera(pose, self.area);
        let own_aspect = f64::from(camera.width) / f64::from(camera.height);
        camera.focal *= self.frame_aspect().map_or(1.0, |aspect| (own_aspect / aspect).min(1.0));
        camera
    }

    /// The shape of the frame that a path's video will have, while one is being made.
    pub fn frame_aspect(&self) -> Option<f64> {
        let has_path = self.is_planning_path || !self.recorder.keyframes().is_empty();
        (has_path && !self.options.benchmark && !self.navigator.is_under_ceiling()).then(|| self.recorder.aspect())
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
            camera: self.camera_at(pose),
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
        let camera = request.camera;
        let mut picture = self.canvas.picture(&mut self.scenes, &self.state, request)?;
        if let Some(measuring) = &self.measuring {
            let paint = |painter: &egui::Painter| measuring.paint(painter, painter.ctx().content_rect(), &camera);
            annotate(&mut picture, self.pixels_per_point, paint);
        }
        create_folder(&self.options.out)?;
        let file = unused_name(&self.options.out, self.name(), "png");
        save_png(&picture, &file)?;
        self.notices.say(format!("Saved {}", file.display()));
        Ok(())
    }
}
