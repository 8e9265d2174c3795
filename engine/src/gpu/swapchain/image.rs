//! The image through which a display's pixels reach the window.

use crate::{
    Gpu, Result,
    film::display::Display,
    gpu::{
        barriers::Work,
        buffer::{Block, Purpose},
        commands::Commands,
    },
};
use ash::vk::{self, ImageLayout as Layout};

const COLOUR: vk::ImageSubresourceLayers = vk::ImageSubresourceLayers {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    mip_level: 0,
    base_array_layer: 0,
    layer_count: 1,
};

pub(super) const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: COLOUR.aspect_mask,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

pub(super) struct Image {
    gpu: Gpu,
    raw: vk::Image,
    block: Option<Block>,
    pub size: [u32; 2],
}

fn extent([width, height]: [u32; 2]) -> vk::Extent3D {
    vk::Extent3D { width, height, depth: 1 }
}

impl Image {
    /// `srgb` must be the same as for the window's images, so that a blit undoes whatever conversion it does.
    pub fn new(gpu: &Gpu, size: [u32; 2], srgb: bool) -> Result<Self> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(if srgb { vk::Format::R8G8B8A8_SRGB } else { vk::Format::R8G8B8A8_UNORM })
            .extent(extent(size))
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
        let device = gpu.device();
        // SAFETY: the image is bound once, to memory that meets its requirements and lives as long as it does.
        unsafe {
            let mut image = Self { gpu: gpu.clone(), raw: device.raw.create_image(&info, None)?, block: None, size };
            let needs = device.raw.get_image_memory_requirements(image.raw);
            let block = image.block.insert(Block::new(device, "the window's image", needs, Purpose::Data, false)?);
            device.raw.bind_image_memory(image.raw, block.allocation.memory(), block.allocation.offset())?;
            Ok(image)
        }
    }

    /// Copies the display into this image, and from there over the top left `area` of `target`. The second copy is a
    /// blit, since the window may have its channels in another order, and another size.
    pub fn show(&self, commands: &mut Commands, display: &Display, target: vk::Image, area: [u32; 2]) -> Result<()> {
        assert!(self.size == display.size());
        let pixels = &display.pixels;
        if area.contains(&0) {
            return Ok(());
        }
        let corners = |[x, y]: [u32; 2]| [vk::Offset3D::default(), vk::Offset3D { x: x as i32, y: y as i32, z: 1 }];
        let filter = if area == self.size { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
        let copy = vk::BufferImageCopy::default().image_subresource(COLOUR).image_extent(extent(self.size));
        let blit = vk::ImageBlit {
            src_subresource: COLOUR,
            src_offsets: corners(self.size),
            dst_subresource: COLOUR,
            dst_offsets: corners(area),
        };
        let from = Layout::TRANSFER_SRC_OPTIMAL;
        let to = Layout::TRANSFER_DST_OPTIMAL;
        commands.record(Work::Transfer, |device, raw| {
            transition(&device.raw, raw, self.raw, Layout::UNDEFINED, to);
            // SAFETY: the buffer holds the whole image, which is in that layout.
            unsafe { device.raw.cmd_copy_buffer_to_image(raw, pixels.raw, self.raw, to, &[copy]) };
            transition(&device.raw, raw, self.raw, to, from);
            // SAFETY: both images are in those layouts, and every device can blit and filter their formats.
            unsafe { device.raw.cmd_blit_image(raw, self.raw, from, target, to, &[blit], filter) };
        })
    }
}

/// Blackens a window's image, and leaves it ready for transfers.
pub(super) fn clear(commands: &mut Commands, target: vk::Image) -> Result<()> {
    let black = vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] };
    let layout = Layout::TRANSFER_DST_OPTIMAL;
    commands.record(Work::Transfer, |device, raw| {
        transition(&device.raw, raw, target, Layout::UNDEFINED, layout);
        // SAFETY: the image is in that layout, and has a colour format.
        unsafe { device.raw.cmd_clear_color_image(raw, target, layout, &black, &[WHOLE]) };
    })
}

fn transition(device: &ash::Device, commands: vk::CommandBuffer, image: vk::Image, from: Layout, to: Layout) {
    let barrier = vk::ImageMemoryBarrier::default()
        .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
        .dst_access_mask(vk::AccessFlags::TRANSFER_READ | vk::AccessFlags::TRANSFER_WRITE)
        .old_layout(from)
        .new_layout(to)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .image(image)
        .subresource_range(WHOLE);
    let stage = vk::PipelineStageFlags::TRANSFER;
    // SAFETY: the command buffer is recording, and only transfers touch the image.
    unsafe { device.cmd_pipeline_barrier(commands, stage, stage, vk::DependencyFlags::empty(), &[], &[], &[barrier]) };
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: the swapchain waits for its last drawing before it drops an image.
        unsafe { self.gpu.device().raw.destroy_image(self.raw, None) };
    }
}
