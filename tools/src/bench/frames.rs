//! What a timed frame does: it traces a ray for each pixel, or it makes the next frame of a moving picture.

use super::measure::BLACK;
use nexsplat_engine::{
    Gpu, Renderer, Result,
    internal::{DeviceFrame, Display, Film, FrameRequest, Motion, Shot},
};
use nexsplat_scenes::{Camera, pictures::picture::Picture};

pub enum Frames {
    Plain,
    Moving { film: Box<Film>, display: Box<Display>, next: Motion },
}

impl Frames {
    pub fn new(gpu: &Gpu, motion: Option<Motion>) -> Result<Self> {
        let Some(next) = motion else { return Ok(Self::Plain) };
        Ok(Self::Moving { film: Box::new(Film::new(gpu)?), display: Box::new(Display::new(gpu)?), next })
    }

    /// Makes a frame, waits for it, and returns its rays. The device's profile then holds that frame alone.
    pub fn draw(&mut self, renderer: &mut Renderer, camera: &Camera) -> Result<DeviceFrame> {
        let gpu = renderer.gpu().clone();
        let request = FrameRequest::new(camera, BLACK);
        let frame = gpu.run(|commands| {
            gpu.take_profile();
            let Self::Moving { film, display, next } = self else { return renderer.forward(commands, &request) };
            let frame = film.advance(commands, renderer, &Shot::new(request.clone()), *next)?;
            film.pictures().try_for_each(|picture| display.show(commands, picture))?;
            Ok(frame)
        })?;
        if let Self::Moving { next, .. } = self {
            next.number += 1;
        }
        Ok(frame)
    }

    /// The picture of the frame that was drawn last.
    pub fn picture(&self, gpu: &Gpu, frame: &DeviceFrame) -> Result<Picture> {
        match self {
            Self::Plain => Ok(frame.read(gpu)?.picture()),
            Self::Moving { display, .. } => gpu.run(|commands| display.download(commands))?.picture(),
        }
    }
}
