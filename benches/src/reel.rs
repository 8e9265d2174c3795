//! The frames of a moving picture, one after the other.

use crate::work::BLACK;
use anyhow::Result;
use nexsplat_engine::{
    Gpu, Renderer,
    internal::{Display, Film, FrameRequest, Motion, Shot},
};
use nexsplat_scenes::{Camera, pictures::picture::Picture};

/// A film, and the number of its next frame.
pub struct Reel {
    film: Film,
    display: Display,
    pub next: Motion,
}

impl Reel {
    pub fn new(gpu: &Gpu, rays: f64, temporal: bool) -> Result<Self> {
        Ok(Self { film: Film::new(gpu)?, display: Display::new(gpu)?, next: Motion { number: 0, rays, temporal } })
    }

    /// Makes the next frame's pixels, and leaves them on the device.
    pub fn advance(&mut self, renderer: &mut Renderer, camera: &Camera) -> Result<()> {
        let shot = Shot::new(FrameRequest::new(camera, BLACK));
        renderer.gpu().clone().run(|commands| {
            self.film.advance(commands, renderer, &shot, self.next)?;
            self.film.pictures().try_for_each(|picture| self.display.show(commands, picture))
        })?;
        self.next.number += 1;
        Ok(())
    }

    pub fn picture(&self, gpu: &Gpu) -> Result<Picture> {
        Ok(gpu.run(|commands| self.display.download(commands))?.picture()?)
    }
}
