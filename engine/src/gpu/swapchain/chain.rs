//! The images of a window at one size.

use super::Surface;
use crate::{Error, Gpu, Result, gpu::queue::Queue};
use ash::{khr, vk};

pub(super) struct Chain {
    gpu: Gpu,
    api: khr::swapchain::Device,
    raw: vk::SwapchainKHR,
    /// Each with its own semaphore, since only acquiring an image again shows that its last wait has ended.
    pub images: Vec<(vk::Image, vk::Semaphore)>,
    /// One is enough, since the submission that waits on it is itself waited for.
    pub acquired: vk::Semaphore,
    pub requested: [u32; 2],
    pub size: [u32; 2],
    pub srgb: bool,
    pub stale: bool,
}

/// Frames hold sRGB values already, so a format that converts nothing comes first.
const FORMATS: [(vk::Format, bool); 4] = [
    (vk::Format::B8G8R8A8_UNORM, false),
    (vk::Format::R8G8B8A8_UNORM, false),
    (vk::Format::B8G8R8A8_SRGB, true),
    (vk::Format::R8G8B8A8_SRGB, true),
];

impl Chain {
    /// `None` while the window has no area.
    pub fn new(surface: &Surface, requested: [u32; 2], old: Option<Self>) -> Result<Option<Self>> {
        let (gpu, physical) = (&surface.gpu, surface.gpu.adapter().raw);
        // SAFETY: device and surface come from one instance, and these calls only read.
        let (limits, formats) = unsafe {
            (
                surface.api.get_physical_device_surface_capabilities(physical, surface.raw)?,
                surface.api.get_physical_device_surface_formats(physical, surface.raw)?,
            )
        };
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = match limits.current_extent {
            // Wayland leaves the size to us.
            vk::Extent2D { width: u32::MAX, .. } => vk::Extent2D {
                width: requested[0].max(least.width).min(most.width),
                height: requested[1].max(least.height).min(most.height),
            },
            current => current,
        };
        if extent.width == 0 || extent.height == 0 || requested.contains(&0) {
            return Ok(None);
        }
        let color_space = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        let usable =
            FORMATS.into_iter().find(|&(format, _)| formats.contains(&vk::SurfaceFormatKHR { format, color_space }));
        let usage = vk::ImageUsageFlags::TRANSFER_DST;
        let Some((format, srgb)) = usable.filter(|_| limits.supported_usage_flags.contains(usage)) else {
            return Err(Error::Unsupported("the display takes no 8-bit images\n  use `nexsplat render`".to_owned()));
        };
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit is opaque where the display has it. Every pixel is opaque, so the others serve too.
        let alphas = limits.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count((limits.min_image_count + 1).min(most_images))
            .image_format(format)
            .image_color_space(color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(usage)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alphas & alphas.wrapping_neg()))
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true)
            .old_swapchain(old.as_ref().map_or(vk::SwapchainKHR::null(), |old| old.raw));

        let device = &gpu.device;
        let api = khr::swapchain::Device::new(&device.instance.raw, &device.raw);
        // SAFETY: `info` keeps to the surface's limits, and `drop` frees each object.
        unsafe {
            let (raw, size) = (api.create_swapchain(&info, None)?, [extent.width, extent.height]);
            let acquired = vk::Semaphore::null();
            let mut chain =
                Self { gpu: gpu.clone(), api, raw, images: Vec::new(), acquired, requested, size, srgb, stale: false };
            let semaphore = || device.raw.create_semaphore(&vk::SemaphoreCreateInfo::default(), None);
            chain.acquired = semaphore()?;
            for image in chain.api.get_swapchain_images(raw)? {
                chain.images.push((image, semaphore()?));
            }
            Ok(Some(chain))
        }
    }

    /// The index of the next image, or `None` if the chain is out of date.
    pub fn acquire(&mut self) -> Result<Option<usize>> {
        // SAFETY: the last wait on the semaphore has ended.
        let acquired = unsafe { self.api.acquire_next_image(self.raw, u64::MAX, self.acquired, vk::Fence::null()) };
        self.note(acquired.map(|(index, suboptimal)| (index as usize, suboptimal)))
    }

    /// False if the chain is out of date.
    pub fn present(&mut self, queue: &mut Queue, index: usize) -> Result<bool> {
        let (waits, chains, indices) = ([self.images[index].1], [self.raw], [index as u32]);
        let info = vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&chains).image_indices(&indices);
        // SAFETY: the image was acquired and drawn, and `&mut` keeps other threads off the queue.
        let presented = unsafe { self.api.queue_present(queue.raw, &info) };
        Ok(self.note(presented.map(|suboptimal| ((), suboptimal)))?.is_some())
    }

    fn note<T>(&mut self, result: ash::prelude::VkResult<(T, bool)>) -> Result<Option<T>> {
        let (value, stale) = match result {
            Ok((value, suboptimal)) => (Some(value), suboptimal),
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => (None, true),
            Err(error) => return Err(error.into()),
        };
        self.stale |= stale;
        Ok(value)
    }
}

impl Drop for Chain {
    fn drop(&mut self) {
        let (channel, raw) = (self.gpu.channel(), &self.gpu.device.raw);
        // SAFETY: once the queue is idle nothing waits on the semaphores, and null handles are ignored.
        unsafe {
            raw.queue_wait_idle(channel.queue.raw).ok();
            self.api.destroy_swapchain(self.raw, None);
            self.images.iter().for_each(|&(_, semaphore)| raw.destroy_semaphore(semaphore, None));
            raw.destroy_semaphore(self.acquired, None);
        }
    }
}
