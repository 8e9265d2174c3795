//! Showing frames in a window.

mod chain;
mod image;
mod overlay;
mod surface;

use super::{
    context::{Gpu, validation_requested},
    restrictions::Restrictions,
    submission::{Presentation, Submission},
};
use crate::{Error, Result, error::remedy::Remedy, film::display::Display};
use ash::{khr, vk};
use chain::Chain;
use image::Image;
use overlay::Overlay;
use raw_window_handle::{HandleError, HasDisplayHandle, HasWindowHandle};
use std::sync::Arc;
use surface::Surface;

/// The usable formats, each with whether it converts to sRGB. A display holds sRGB values already, so a format that converts
/// nothing comes first.
const FORMATS: [(vk::Format, bool); 4] = [
    (vk::Format::B8G8R8A8_UNORM, false),
    (vk::Format::R8G8B8A8_UNORM, false),
    (vk::Format::B8G8R8A8_SRGB, true),
    (vk::Format::R8G8B8A8_SRGB, true),
];

/// What a window shows, from the back to the front.
pub struct Drawing<'a> {
    /// The pixels at the window's top left that are the picture's. A picture of another size is stretched.
    pub area: [u32; 2],
    pub picture: &'a Display,
    pub shapes: Vec<egui::ClippedPrimitive>,
    pub textures: egui::TexturesDelta,
    pub pixels_per_point: f32,
}

pub struct Swapchain {
    /// The last drawing. The window goes on meanwhile, and the next frame's rays follow it on the device.
    in_flight: Option<Submission>,
    chain: Option<Chain>,
    /// It has the size of the drawing's picture.
    image: Option<Image>,
    /// Why the last drawing lacked its picture.
    shortage: Option<Error>,
    overlay: Overlay,
    surface: Surface,
}

impl Swapchain {
    /// Opens a device, as `Gpu::open` does, that can present to `window`.
    pub fn open<W>(window: Arc<W>, device: Option<&str>) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let unusable = |error: HandleError| Error::Unsupported(format!("the window cannot be drawn to: {error}"));
        let display = window.display_handle().map_err(unusable)?.as_raw();
        let handle = window.window_handle().map_err(unusable)?.as_raw();
        let extensions = ash_window::enumerate_required_extensions(display)?;
        let gpu = Gpu::open_with(device, validation_requested(), &Restrictions::from_environment(), extensions)?;
        let instance = &gpu.device().instance;
        // SAFETY: the instance has the extensions, and the surface keeps the window alive.
        let raw = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None) }?;
        let api = khr::surface::Instance::new(&instance.entry, &instance.raw);
        let mut surface = Surface { api, gpu, raw, format: vk::Format::UNDEFINED, srgb: false, _window: window };

        let adapter = surface.gpu.adapter();
        // SAFETY: device and surface come from one instance.
        if !unsafe { surface.api.get_physical_device_surface_support(adapter.raw, adapter.queue_family, raw) }? {
            let message =
                format!("{} cannot draw to this display\n  {remedy}", adapter.name, remedy = Remedy::OtherDevice);
            return Err(Error::Unsupported(message));
        }
        // SAFETY: as above, and the device supports the surface.
        let formats = unsafe { surface.api.get_physical_device_surface_formats(adapter.raw, raw) }?;
        let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        let offered =
            FORMATS.into_iter().find(|&(format, _)| formats.contains(&vk::SurfaceFormatKHR { format, color_space }));
        let Some((format, srgb)) = offered else {
            let message = format!("the display takes no 8-bit images\n  {remedy}", remedy = Remedy::NoWindow);
            return Err(Error::Unsupported(message));
        };
        surface.format = format;
        surface.srgb = srgb;
        let overlay = Overlay::new(&surface.gpu, surface.format, surface.srgb)?;
        Ok(Self { in_flight: None, chain: None, image: None, shortage: None, overlay, surface })
    }

    pub fn gpu(&self) -> &Gpu {
        &self.surface.gpu
    }

    /// The error, if there was no memory for the image of the picture. The rest of the drawing was shown all the same.
    pub fn take_shortage(&mut self) -> Option<Error> {
        self.shortage.take()
    }

    /// Waits for the last drawing. Until then, nothing that has been dropped since it was recorded is freed.
    pub fn finish(&mut self) -> Result<()> {
        if let Some(submission) = self.in_flight.take() {
            // A drawing has no lists that could overflow.
            let _outcome = submission.wait()?;
        }
        Ok(())
    }

    /// Draws a window of `window_size` pixels. Returns false if the window has changed meanwhile, and needs drawing
    /// again. `notify` is called only if an image is about to be presented: on Wayland no redraw comes until one has
    /// been.
    pub fn present(&mut self, mut drawing: Drawing, window_size: [u32; 2], notify: impl FnOnce()) -> Result<bool> {
        // The last drawing uses the image, textures and vertices that are about to change.
        self.finish()?;
        let shown =
            self.overlay.set_textures(&mut drawing.textures).and_then(|()| self.draw(&drawing, window_size, notify));
        if !drawing.textures.free.is_empty() {
            self.finish()?;
        }
        self.overlay.free_textures(&mut drawing.textures).and(shown)
    }

    fn draw(&mut self, drawing: &Drawing, window_size: [u32; 2], notify: impl FnOnce()) -> Result<bool> {
        if self.chain.as_ref().is_none_or(|chain| chain.stale || chain.requested != window_size) {
            self.chain = Chain::new(&self.surface, self.overlay.pass.raw, window_size, self.chain.take())?;
        }
        // A minimised window has no chain.
        let Some(chain) = &mut self.chain else { return Ok(true) };
        let gpu = &self.surface.gpu;
        let size = drawing.picture.size();
        self.image.take_if(|image| image.size != size);
        if self.image.is_none() && !size.contains(&0) {
            match Image::new(gpu, size, self.surface.srgb) {
                Ok(image) => self.image = Some(image),
                Err(error @ Error::OutOfMemory(_)) => self.shortage = Some(error),
                Err(error) => return Err(error),
            }
        }

        let Some(index) = chain.acquire()? else { return Ok(false) };
        let target = chain.targets[index];
        let area = [0, 1].map(|axis| drawing.area[axis].min(chain.size[axis]));
        let mut commands = gpu.commands()?;
        image::clear(commands.pass("present"), target.image)?;
        if let Some(image) = &self.image {
            image.show(&mut commands, drawing.picture, target.image, area)?;
        }
        self.overlay.draw(&mut commands, target.framebuffer, chain.size, &drawing.shapes, drawing.pixels_per_point)?;
        let presentation = Presentation { acquired: chain.acquired, drawn: target.drawn };
        self.in_flight = Some(commands.submit_for(Some(presentation))?);
        notify();
        chain.present(index)
    }
}
