//! The film, which takes the samples of frames and gives a picture of any size, and the display, which turns pictures
//! into pixels.
//!
//! A moving picture is made from few new rays and from the samples of earlier frames. A still one is the mean of all
//! the rays that each pixel has had.
//!
//! Each sample keeps its colour and its point in the scene, in 8 bytes, and is projected afresh into each new view. No
//! picture is ever resampled, because neighbouring rays in foliage end at very different depths.
//!
//! 1. Rays form a grid, which Halton's sequence shifts from frame to frame. A full grid stays on the pixels' middles
//!    while the camera moves, since the motion scatters the samples.
//! 2. Kept samples are added to the two nearest pixels, or to three if the rays are 2.1 pixels apart or more. A sample
//!    counts less the older it is, the more it has moved against the nearest thing that the new frame shows there, and
//!    the more its light came from several depths. It counts nothing once it is seen from 19° aside.
//! 3. New samples are added under a Gaussian with a σ of 0.45 steps of the grid. Without history, that is the picture.
//! 4. Each pixel's mean is moved to the pixel's middle, along the slope that its neighbours show.
//!
//! Another model, look, background, lens, world or scene drops all samples. A change of levels drops those in the
//! blocks that have changed. What is seen in a mirror or through glass is kept only while the camera stays in its
//! place.

pub(crate) mod display;
mod grid;
mod history;
mod places;
mod plate;
pub(crate) mod shot;
mod weights;

use crate::{
    Gpu, Renderer, Result,
    frames::{device_frame::DeviceFrame, layer::Layer},
    gpu::{Commands, Download},
};
use grid::{Grid, Interleaving};
use history::History;
use nexsplat_scenes::cameras::sampling::Sampling;
use plate::{Averaging, Plate};
use shot::{Contents, Motion, Shot};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Acquire},
};

pub use plate::FilmPicture;

/// The samples over which a still takes over from a moving picture that had a new ray for each pixel. One that had
/// fewer is worth less, and gives way sooner.
const FADE_SAMPLES: f64 = 6.0;

/// A film knows what it was exposed to, and starts anew when it is given anything else.
pub struct Film {
    gpu: Gpu,
    /// One for each of the shot's layers.
    plates: Vec<Plate>,
    history: History,
    exposed: Option<Exposed>,
}

/// What the plates show.
struct Exposed {
    shot: Shot,
    contents: Contents,
    /// The rays for each pixel that the picture was made with, if it moved. Otherwise 0.
    moving_rays: f64,
    still: Option<Still>,
    /// For each set of commands that has worked on the picture and may not have ended, whether it came to nothing.
    void_flags: Vec<Arc<AtomicBool>>,
}

/// How far a still has got.
struct Still {
    sampling: Sampling,
    /// The samples that every pixel has.
    samples: u32,
    /// The samples after which nothing of the earlier picture is left.
    fade: u32,
    /// The pixels that have one sample more.
    under_way: Option<Interleaving>,
}

impl Exposed {
    fn is_void(&self) -> bool {
        self.void_flags.iter().any(|flag| flag.load(Acquire))
    }

    fn shows(&self, contents: &Contents, shot: &Shot) -> bool {
        self.contents == *contents && self.shot == *shot && !self.is_void()
    }
}

impl Film {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self { gpu: gpu.clone(), plates: Vec::new(), history: History::new(gpu)?, exposed: None })
    }

    /// Whether the film has a picture of this shot, moving or still.
    pub fn shows(&self, renderer: &Renderer, shot: &Shot) -> bool {
        self.exposed.as_ref().is_some_and(|exposed| exposed.shows(&Contents::of(renderer), shot))
    }

    /// The samples that `refine` has given every pixel of this shot.
    pub fn samples(&self, renderer: &Renderer, shot: &Shot, sampling: &Sampling) -> u32 {
        let still = self.exposed.as_ref().filter(|_| self.shows(renderer, shot)).and_then(|it| it.still.as_ref());
        still.filter(|still| still.sampling == *sampling).map_or(0, |still| still.samples)
    }

    /// Has the next still start from nothing, even if it is of the same shot.
    pub fn discard_picture(&mut self) {
        self.exposed = None;
    }

    /// Records one frame of a moving picture, and returns the rays that it traced. It ignores the shot's thin lens.
    /// After an overflow, record the same frame again, and every later one.
    pub fn advance(
        &mut self,
        commands: &mut Commands,
        renderer: &mut Renderer,
        shot: &Shot,
        motion: Motion,
    ) -> Result<DeviceFrame> {
        let camera = &shot.request.camera;
        camera.check()?;
        self.exposed = None;
        self.load(shot)?;
        renderer.scene_mut().take_paged_splats()?;
        let contents = Contents::of(renderer);
        self.history.keep_for(&contents, shot, motion);
        let splat_size = renderer.scene().splats().typical_size().into();
        let grid = Grid::moving(camera, motion, self.history.last_view(), splat_size);
        let frame = renderer.forward(commands, &shot.request.with_camera(grid.camera))?;

        commands.pass("film");
        for (index, plate) in self.plates.iter_mut().enumerate() {
            // The other layers are figures of each ray, which another view would not repeat.
            if index == 0 && matches!(plate.layer, Layer::Colour | Layer::Levels) {
                self.history.develop(commands, &frame, &grid, motion, plate.picture())?;
            } else {
                plate.stretch(commands, &frame, &grid, shot.depths)?;
            }
        }
        let void_flags = vec![commands.void_flag()];
        self.exposed =
            Some(Exposed { shot: shot.clone(), contents, moving_rays: motion.rays, still: None, void_flags });
        Ok(frame)
    }

    /// Records about `rays` more rays for each pixel of a still, at most one, and returns them. The rays are spread
    /// over the whole picture, which fades from what the film has of this shot. If it has nothing, every pixel gets a
    /// ray. A still that has all of `sampling`, or has overflowed, starts again.
    pub fn refine(
        &mut self,
        commands: &mut Commands,
        renderer: &mut Renderer,
        shot: &Shot,
        sampling: &Sampling,
        rays: f64,
    ) -> Result<DeviceFrame> {
        shot.request.camera.check()?;
        renderer.scene_mut().take_paged_splats()?;
        let contents = Contents::of(renderer);
        let earlier = self.exposed.take().filter(|exposed| exposed.shows(&contents, shot));
        let rays = if earlier.is_some() { rays } else { 1.0 };
        let mut exposed = earlier.unwrap_or_else(|| Exposed {
            shot: shot.clone(),
            contents,
            moving_rays: 0.0,
            still: None,
            void_flags: Vec::new(),
        });
        self.load(shot)?;

        let unfinished = |still: &Still| still.sampling == *sampling && still.samples < sampling.count();
        let mut still = exposed.still.take().filter(unfinished).unwrap_or_else(|| {
            let fade = (FADE_SAMPLES * exposed.moving_rays.sqrt()).ceil() as u32;
            Still { sampling: sampling.clone(), samples: 0, fade: fade.clamp(1, sampling.count()), under_way: None }
        });
        let mut interleaving = still.under_way.take().unwrap_or_else(|| Interleaving::new(rays));
        let sample = sampling.camera(&shot.request.camera, shot.lens, still.samples);
        let grid = interleaving.next_grid(&shot.request.camera, sample);
        let frame = renderer.forward(commands, &shot.request.with_camera(grid.camera))?;
        let averaging = Averaging { earlier: still.samples, fade: still.fade };
        for plate in &mut self.plates {
            plate.average(commands.pass("film"), &frame, &grid, shot.depths, averaging)?;
        }

        if interleaving.is_complete() {
            still.samples += 1;
        } else {
            still.under_way = Some(interleaving);
        }
        exposed.still = Some(still);
        // A flag that only the film holds can no longer be set.
        exposed.void_flags.retain(|flag| Arc::strong_count(flag) > 1 || flag.load(Acquire));
        exposed.void_flags.push(commands.void_flag());
        self.exposed = Some(exposed);
        Ok(frame)
    }

    /// Gives each of the shot's layers a plate of its size.
    fn load(&mut self, shot: &Shot) -> Result<()> {
        if !self.plates.iter().map(|plate| &plate.layer).eq(&shot.layers) {
            self.plates.clear();
            self.plates = shot.layers.iter().map(|&layer| Plate::new(&self.gpu, layer)).collect::<Result<_>>()?;
        }
        let camera = &shot.request.camera;
        self.plates.iter_mut().try_for_each(|plate| plate.resize([camera.width, camera.height]))
    }

    /// The picture of each of the last shot's layers.
    pub fn pictures(&self) -> impl Iterator<Item = FilmPicture<'_>> {
        self.plates.iter().map(Plate::picture)
    }

    /// The nearest and the farthest depth that were measured for `Depths::Own`, if the shot has a depth layer.
    pub fn own_depths(&self, commands: &mut Commands) -> Result<Option<Download<[f32; 2]>>> {
        let plate = self.plates.iter().find(|plate| plate.layer == Layer::Depth);
        plate.map(|plate| plate.own_depths(commands)).transpose()
    }
}
