//! The picture: moving frames while anything changes, and then a still that converges.

use super::{
    budget::{AT_REST, Budget, Cost},
    scenes::{Contents, Scenes},
    side::{InFlight, Side, Step},
    state::{LEFT, State},
};
use nexsplat_engine::{
    Gpu, Result,
    internal::{Background, Depths, Display, Layer, Motion, Shot, Submission},
};
use nexsplat_scenes::{
    Camera,
    cameras::sampling::{Sampling, ThinLens},
    pictures::picture::Picture,
};
use std::time::{Duration, Instant};

/// A still begins this long after the last change. A mouse's events come further apart than frames do, and a still's
/// long frame should not get between them.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// It also waits for this many moving frames, after which the depths of the first have come back.
const SETTLING_FRAMES: u64 = 3;

/// A picture's size, its layer and its sides.
type Format = ([u32; 2], Layer, usize);

#[derive(Clone, PartialEq)]
pub struct PictureRequest {
    pub camera: Camera,
    pub background: Background,
    pub lens: ThinLens,
    pub sampling: Sampling,
    pub layer: Layer,
    pub contents: Contents,
}

impl PictureRequest {
    fn shot(&self, side: usize, depths: [f32; 2]) -> Shot {
        let mut request = self.contents.sides[side].request(&self.camera, self.background.clone());
        request.colours_levels = self.layer == Layer::Levels;
        Shot { request, lens: self.lens, layers: vec![self.layer], depths: Depths::Between(depths) }
    }

    /// The same view with each side divided by `factor`.
    fn reduced(&self, factor: u32) -> Self {
        if factor == 1 {
            return self.clone();
        }
        let Camera { width, height, .. } = self.camera;
        let camera = self.camera.shown_at_this_size().resized(width.div_ceil(factor), height.div_ceil(factor));
        Self { camera, ..self.clone() }
    }

    /// What the films' buffers depend on.
    fn format(&self) -> Format {
        ([self.camera.width, self.camera.height], self.layer, self.contents.sides.len())
    }
}

pub struct Canvas {
    gpu: Gpu,
    sides: [Side; 2],
    pub display: Display,
    /// What the films were last exposed to.
    pub request: Option<PictureRequest>,
    /// That of the pictures which the films hold.
    format: Option<Format>,
    /// A request that has failed, and is not tried again.
    failed: Option<PictureRequest>,
    /// The range of the depth layer. It is that of an earlier frame, so that nothing is read back in mid-frame.
    pub depths: [f32; 2],
    /// The samples that every pixel of the still has.
    pub samples: u32,
    budget: Budget,
    /// The number of the next moving frame.
    number: u64,
    /// When the request last changed, and the moving frames since it or a level of detail did.
    changed: Instant,
    settling: u64,
    /// The last frame of each side, and the commands that put them on the display with the divider at that place.
    in_flight: Vec<InFlight>,
    displaying: Option<Submission>,
    divider: f64,
}

impl Canvas {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            sides: [Side::new(gpu)?, Side::new(gpu)?],
            display: Display::new(gpu)?,
            request: None,
            format: None,
            failed: None,
            depths: [1.0; 2],
            samples: 0,
            budget: Budget::new(),
            number: 0,
            changed: Instant::now(),
            settling: 0,
            in_flight: Vec::new(),
            displaying: None,
            divider: 0.0,
        })
    }

    /// The sides in the picture.
    pub fn sides(&self) -> &[Side] {
        &self.sides[..self.request.as_ref().map_or(0, |request| request.contents.sides.len())]
    }

    /// Whether this has been the request for so long that a still is due.
    pub fn rests_on(&self, request: &PictureRequest) -> bool {
        self.request.as_ref() == Some(request) && self.changed.elapsed() >= SETTLING_TIME
    }

    /// Starts a frame towards `request`, and waits for the one before. Returns false if there was nothing to do.
    pub fn update(&mut self, scenes: &mut Scenes, state: &State, request: PictureRequest) -> Result<bool> {
        if self.failed.as_ref() == Some(&request) {
            return Ok(false);
        }
        self.failed = None;
        let result = self.work(scenes, state, &request);
        if result.is_err() {
            // The films give up their memory, so that a smaller picture may fit.
            self.wait(state)?;
            self.request = None;
            self.failed = Some(request);
            self.sides = [Side::new(&self.gpu)?, Side::new(&self.gpu)?];
        }
        result
    }

    fn work(&mut self, scenes: &mut Scenes, state: &State, request: &PictureRequest) -> Result<bool> {
        // Only a frame that has been waited for tells whether it has overflowed, and a still's last one must.
        let all = Some(request.sampling.count());
        let has_ended = self.displaying.as_ref().map_or(Ok(true), Submission::has_ended)?;
        if has_ended || self.progress(scenes, request) == all {
            self.wait(state)?;
        }
        let progress = self.progress(scenes, request);
        self.samples = progress.unwrap_or(0);
        if progress == all {
            return if state.divider == self.divider { Ok(false) } else { self.show(state.divider).map(|()| true) };
        }
        if progress.is_none() {
            self.settling = 0;
        }
        if self.request.as_ref() != Some(request) {
            self.changed = Instant::now();
        }

        let is_at_rest = self.rests_on(request);
        let mut step = self.next_step(scenes, state, request, is_at_rest);
        let mut factor = 1;
        if !is_at_rest && let Step::Advance(motion) = &mut step {
            // Too few rays cannot fill every pixel, and a device that has so few would spend most of its time trying.
            factor = (Motion::RAYS.start() / motion.rays).sqrt().ceil() as u32;
            motion.rays *= f64::from(factor * factor);
        }
        let exposed = request.reduced(factor);
        let mut frames = Vec::new();
        for (index, side) in self.sides[..request.contents.sides.len()].iter_mut().enumerate() {
            let Some(renderer) = scenes.renderer(index) else { break };
            frames.push(side.start(renderer, &exposed.shot(index, self.depths), step)?);
        }
        self.wait(state)?;
        self.in_flight = frames;
        let had_picture = self.request.replace(request.clone()).is_some();
        let earlier_format = self.format.replace(exposed.format());
        let has_new_buffers = !had_picture || earlier_format != self.format;
        // An overflow leaves a film's picture as it was, and in new buffers that is no picture at all.
        if has_new_buffers && !self.wait(state)? {
            self.request = None;
            return Ok(true);
        }
        self.show(state.divider).map(|()| true)
    }

    /// The samples that the still of `request` has on every side, or `None` if a film shows something else.
    fn progress(&self, scenes: &Scenes, request: &PictureRequest) -> Option<u32> {
        self.request.as_ref().filter(|&shown| shown == request)?;
        let samples = self.sides().iter().enumerate().map(|(index, Side { film, .. })| {
            let renderer = &scenes.of(index)?.renderer;
            let shot = request.shot(index, self.depths);
            film.shows(renderer, &shot).then(|| film.samples(renderer, &shot, &request.sampling))
        });
        samples.min().flatten()
    }

    fn next_step<'a>(
        &mut self,
        scenes: &Scenes,
        state: &State,
        request: &'a PictureRequest,
        is_at_rest: bool,
    ) -> Step<'a> {
        // A level that arrives would end a still, whereas a moving picture loses only that block's samples. So while
        // levels are awaited, a camera at rest has moving frames with more rays, for as long as those gain anything.
        let more = if is_at_rest && scenes.have_levels(state) { AT_REST } else { 1.0 };
        let rays = (more * self.budget.moving(&request.camera)).min(1.0);
        let motion = Motion { number: self.number, rays, temporal: state.temporal };
        let gaining = if scenes.awaited(state) > 0 { motion.lead_in() } else { 0 };
        if !is_at_rest || self.settling < gaining.max(SETTLING_FRAMES) {
            self.number += 1;
            self.settling += 1;
            self.depths = self.sides[LEFT].summary.depths.unwrap_or(self.depths);
            return Step::Advance(motion);
        }
        // Sparse rays share larger tiles, and so would show more candidates than a full frame has.
        let is_full = request.layer == Layer::Candidates;
        let rays = if is_full { 1.0 } else { self.budget.at_rest(&request.camera, state.frame_ms) };
        Step::Refine { sampling: &request.sampling, rays }
    }

    /// Puts each side's columns on the display.
    fn show(&mut self, divider: f64) -> Result<()> {
        let mut commands = self.gpu.commands()?;
        let count = self.sides().len();
        for (index, picture) in self.sides[..count].iter().flat_map(|side| side.film.pictures()).enumerate() {
            let width = picture.size[0];
            let edges = [0, if count > 1 { (divider * f64::from(width)).round() as u32 } else { width }, width];
            self.display.show_columns(&mut commands, picture, edges[index]..edges[index + 1])?;
        }
        self.displaying = Some(commands.submit()?);
        self.divider = divider;
        Ok(())
    }

    /// Waits for the frame in flight, and learns from its time. Returns false if it has overflowed.
    pub fn wait(&mut self, state: &State) -> Result<bool> {
        let frames = std::mem::take(&mut self.in_flight);
        let is_moving = frames.first().map(|frame| frame.summary.is_some());
        let mut cost = Cost::default();
        let mut is_whole = true;
        for (side, frame) in self.sides.iter_mut().zip(frames) {
            is_whole &= side.finish(frame, &mut cost)?;
        }
        self.displaying = None;
        if is_whole && let Some((is_moving, request)) = is_moving.zip(self.request.as_ref()) {
            self.budget.learn(cost, is_moving, &request.camera, state.frame_ms);
        }
        Ok(is_whole)
    }

    /// Finishes the still of `request` now, and copies it to the host.
    pub fn picture(&mut self, scenes: &mut Scenes, state: &State, request: PictureRequest) -> Result<Picture> {
        self.wait(state)?;
        self.request = None;
        for (index, Side { film, .. }) in self.sides[..request.contents.sides.len()].iter_mut().enumerate() {
            let Some(renderer) = scenes.renderer(index) else { break };
            let shot = request.shot(index, self.depths);
            while film.samples(renderer, &shot, &request.sampling) < request.sampling.count() {
                self.gpu.run(|commands| film.refine(commands, renderer, &shot, &request.sampling, 1.0))?;
            }
        }
        self.format = Some(request.format());
        self.request = Some(request);
        self.show(state.divider)?;
        self.gpu.run(|commands| self.display.download(commands))?.picture()
    }
}
