//! Showing frames in a window.

mod chain;
mod image;

use super::{Buffer, Gpu, Restrictions, queue::Presentation, validation_requested};
use crate::{Error, Result};
use ash::{khr, vk};
use chain::Chain;
use image::Image;
use raw_window_handle::{HandleError, HasDisplayHandle, HasWindowHandle};
use std::{any::Any, sync::Arc};

pub struct Swapchain {
    chain: Option<Chain>,
    /// The frame at its own size, from which it is stretched over the window.
    image: Option<Image>,
    surface: Surface,
}

struct Surface {
    gpu: Gpu,
    api: khr::surface::Instance,
    raw: vk::SurfaceKHR,
    /// It must outlive the surface.
    _window: Arc<dyn Any + Send + Sync>,
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: its swapchain is dropped before it.
        unsafe { self.api.destroy_surface(self.raw, None) };
    }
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
        let instance = &gpu.device.instance;
        // SAFETY: the instance has the extensions, and the surface keeps the window alive.
        let raw = unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None) }?;
        let surface =
            Surface { api: khr::surface::Instance::new(&instance.entry, &instance.raw), gpu, raw, _window: window };

        let adapter = surface.gpu.adapter();
        // SAFETY: device and surface come from one instance.
        if !unsafe { surface.api.get_physical_device_surface_support(adapter.raw, adapter.queue_family, raw) }? {
            let message = format!("{} cannot draw to this display\n  choose another with --device", adapter.name);
            return Err(Error::Unsupported(message));
        }
        Ok(Self { chain: None, image: None, surface })
    }

    pub fn gpu(&self) -> &Gpu {
        &self.surface.gpu
    }

    /// Stretches an image of 8-bit RGBA over a window of `window_size` pixels.
    /// False if the window has changed meanwhile, so that it needs drawing again.
    pub fn present(&mut self, pixels: &Buffer, size: [u32; 2], window_size: [u32; 2]) -> Result<bool> {
        if self.chain.as_ref().is_none_or(|chain| chain.stale || chain.requested != window_size) {
            self.chain = Chain::new(&self.surface, window_size, self.chain.take())?;
        }
        // A minimised window has no chain.
        let Some(chain) = &mut self.chain else { return Ok(true) };
        let gpu = &self.surface.gpu;
        let image = match self.image.take().filter(|image| image.size == size && image.srgb == chain.srgb) {
            Some(image) => self.image.insert(image),
            None => self.image.insert(Image::new(gpu, size, chain.srgb)?),
        };
        let Some(index) = chain.acquire()? else { return Ok(false) };
        let (target, drawn) = chain.images[index];
        let queue = &mut gpu.channel().queue;
        queue.run(Some(Presentation { acquired: chain.acquired, drawn }), |commands| {
            image.stretch(commands.pass("present"), pixels, target, chain.size);
            Ok(())
        })?;
        chain.present(queue, index)
    }
}
