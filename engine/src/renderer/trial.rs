//! Choosing the back end by timing each, and trying a tracer on a few rays first.

use super::state::Renderer;
use crate::{
    Backend, Error, Result, frames::request::FrameRequest, gpu::recycler::Recycler, settings::tracer::Tracer,
    splats::paging::Reach,
};
use nexsplat_scenes::Camera;
use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Instant,
};

/// The most cameras that are timed, and the least number of frames.
const CAMERAS: usize = 3;
const FRAMES: usize = 3;
/// The rays along each side of the picture on which a structure is tried first.
const FEW_RAYS: u32 = 16;
/// A structure gets no whole frame if those few rays alone take this many times as long as the best frame so far, and
/// more than this many milliseconds. Its frame could outlast a watchdog, and cannot win.
const HOPELESS: f64 = 2.0;
const HOPELESS_MS: f64 = 20.0;

/// The back ends that have lost a device in this process, each with that device's UUID. They are not timed again.
fn fatal_backends() -> MutexGuard<'static, Vec<([u8; 16], Backend)>> {
    static FATAL: Mutex<Vec<([u8; 16], Backend)>> = Mutex::new(Vec::new());
    FATAL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What timing a back end has shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// The milliseconds of a frame.
    Frame(f64),
    DoesNotFit,
    /// A few rays took longer than another back end's whole frame.
    TooSlow,
}

/// The back ends that were timed, tiles first.
#[derive(Clone, Debug)]
pub struct Trial(pub Vec<(Backend, Timing)>);

impl Trial {
    fn fastest(&self) -> Option<(Backend, f64)> {
        let frames = self.0.iter().filter_map(|&(backend, timing)| match timing {
            Timing::Frame(milliseconds) => Some((backend, milliseconds)),
            Timing::DoesNotFit | Timing::TooSlow => None,
        });
        frames.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

#[doc(hidden)]
impl Renderer {
    /// If the back end is left to measuring and not chosen yet, times each on some of these cameras and keeps the
    /// fastest.
    pub fn choose_backend(&mut self, cameras: &[Camera]) -> Result<Option<Trial>> {
        if self.mode.is_measured() { Ok(None) } else { self.choose_backend_again(cameras) }
    }

    /// Like `choose_backend`, whatever it has found before, as when the splats have changed much.
    pub fn choose_backend_again(&mut self, cameras: &[Camera]) -> Result<Option<Trial>> {
        if cameras.is_empty() || self.scene.stage().is_some() || !self.mode.given().is_left_to_measuring(&self.gpu) {
            return Ok(None);
        }
        let cameras: Vec<_> = cameras.iter().step_by(cameras.len().div_ceil(CAMERAS)).copied().collect();
        cameras.iter().try_for_each(Camera::check)?;
        let adapter = self.gpu.adapter().clone();
        let is_safe = |&backend: &Backend| {
            !adapter.untimed.contains(&backend) && !fatal_backends().contains(&(adapter.uuid, backend))
        };
        let mut trial = Trial(Vec::new());
        // One after the other, so that the device never holds both lists and a structure.
        for backend in adapter.backends().into_iter().filter(is_safe) {
            let best_ms = trial.fastest().map_or(f64::INFINITY, |(_, milliseconds)| milliseconds);
            let timing = match self.time_backend(backend, &cameras, best_ms) {
                Err(Error::OutOfMemory(_) | Error::Unsupported(_)) => Timing::DoesNotFit,
                Err(Error::Driver(_)) if backend != Backend::Tiles => {
                    fatal_backends().push((adapter.uuid, backend));
                    return Err(Error::LostBy(backend));
                }
                timing => timing?,
            };
            trial.0.push((backend, timing));
            self.splat_buffers = Recycler::new();
        }
        let fastest = trial.fastest().map_or(Backend::Tiles, |(backend, _)| backend);
        self.mode = self.mode.with_measured(&self.gpu, &self.scene, fastest)?;
        self.free_outdated()?;
        Ok(Some(trial))
    }

    /// The mean over the cameras of each one's quickest frame.
    fn time_backend(&mut self, backend: Backend, cameras: &[Camera], best_ms: f64) -> Result<Timing> {
        self.mode = self.mode.with_measured(&self.gpu, &self.scene, backend)?;
        let mut sum = 0.0;
        for camera in cameras {
            self.scene.load_levels(camera, Reach::View)?;
            if self.settings().tracer() != Tracer::Tiles {
                let few = FrameRequest::new(&camera.resized(FEW_RAYS, FEW_RAYS), [0.0; 3]);
                if self.quickest_ms(&few, 1, false)? > (HOPELESS * best_ms).max(HOPELESS_MS) {
                    return Ok(Timing::TooSlow);
                }
            }
            let is_trained = self.scene.moves > 0;
            sum +=
                self.quickest_ms(&FrameRequest::new(camera, [0.0; 3]), FRAMES.div_ceil(cameras.len()), is_trained)?;
        }
        Ok(Timing::Frame(sum / cameras.len() as f64))
    }

    /// The quickest of some frames. If the splats are `moving`, each includes updating the index.
    fn quickest_ms(&mut self, request: &FrameRequest, frames: usize, moving: bool) -> Result<f64> {
        let mut quickest = f64::MAX;
        // One frame more, since the first compiles pipelines, builds the structure and grows the lists.
        for _ in 0..=frames {
            let started = Instant::now();
            self.gpu.clone().run(|commands| {
                self.forward(commands, request)?;
                if moving { self.follow_splats(commands, None) } else { Ok(()) }
            })?;
            quickest = quickest.min(1e3 * started.elapsed().as_secs_f64());
        }
        Ok(quickest)
    }
}
