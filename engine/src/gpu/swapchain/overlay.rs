//! Drawing egui's shapes over a window's image.

use crate::{
    Error, Gpu, Result,
    gpu::{Commands, barriers::Work},
};
use ash::vk;
use egui::{ClippedPrimitive, ImageData, TextureId, TexturesDelta, epaint::ImageDelta};
use egui_ash_renderer::{Options, RenderMode, Renderer, RendererError, allocator::DefaultAllocator};
use std::{collections::HashMap, sync::Arc};

pub(super) struct Overlay {
    renderer: Renderer<DefaultAllocator>,
    /// The renderer updates a part of a texture from the undefined layout, after which a GPU may have lost the
    /// rest. So we keep the textures, and give it whole ones.
    textures: HashMap<TextureId, ImageDelta>,
    pub pass: Pass,
}

/// Takes an image from transfers, draws over it, and leaves it ready to present.
pub(super) struct Pass {
    gpu: Gpu,
    pub raw: vk::RenderPass,
}

fn failure(error: RendererError) -> Error {
    match error {
        RendererError::Vulkan(result) => result.into(),
        other => Error::Driver(other.to_string()),
    }
}

impl Pass {
    fn new(gpu: &Gpu, format: vk::Format) -> Result<Self> {
        let attachments = [vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(vk::AttachmentLoadOp::LOAD)
            .store_op(vk::AttachmentStoreOp::STORE)
            .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
            .stencil_store_op(vk::AttachmentStoreOp::DONT_CARE)
            .initial_layout(vk::ImageLayout::TRANSFER_DST_OPTIMAL)
            .final_layout(vk::ImageLayout::PRESENT_SRC_KHR)];
        let colour = [vk::AttachmentReference { attachment: 0, layout: vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colour)];
        let after_transfers = [vk::SubpassDependency::default()
            .src_subpass(vk::SUBPASS_EXTERNAL)
            .src_stage_mask(vk::PipelineStageFlags::TRANSFER)
            .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
            .dst_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_READ | vk::AccessFlags::COLOR_ATTACHMENT_WRITE)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(&after_transfers);
        // SAFETY: all that `info` points at outlives the call, and `drop` frees the pass.
        Ok(Self { gpu: gpu.clone(), raw: unsafe { gpu.device().raw.create_render_pass(&info, None) }? })
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        // SAFETY: the swapchain waits for its last drawing before it drops the pass.
        unsafe { self.gpu.device().raw.destroy_render_pass(self.raw, None) };
    }
}

impl Overlay {
    pub fn new(gpu: &Gpu, format: vk::Format, srgb: bool) -> Result<Self> {
        let pass = Pass::new(gpu, format)?;
        let device = gpu.device();
        let renderer = Renderer::with_default_allocator(
            &device.instance.raw,
            device.adapter.raw,
            (*device.raw).clone(),
            RenderMode::RenderPass(pass.raw),
            Options { srgb_framebuffer: srgb, ..Options::default() },
        );
        Ok(Self { renderer: renderer.map_err(failure)?, textures: HashMap::new(), pass })
    }

    pub fn set_textures(&mut self, changes: &mut TexturesDelta) -> Result<()> {
        for (id, deltas) in changes.set.drain() {
            for delta in deltas {
                match (delta.pos, self.textures.get_mut(&id)) {
                    (Some(place), Some(whole)) => paste(&delta.image, place, &mut whole.image),
                    _ => {
                        self.textures.insert(id, delta);
                    }
                }
            }
            let queue = &self.pass.gpu.queue;
            let idle = queue.take_batch()?;
            let set = self.renderer.set_texture(*queue.lock(), idle.pool, id, &self.textures[&id]);
            queue.give_back(idle);
            set.map_err(failure)?;
        }
        Ok(())
    }

    pub fn free_textures(&mut self, changes: &mut TexturesDelta) -> Result<()> {
        for id in changes.free.drain() {
            self.textures.remove(&id);
            self.renderer.free_texture(id).map_err(failure)?;
        }
        Ok(())
    }

    pub fn draw(
        &mut self,
        commands: &mut Commands,
        framebuffer: vk::Framebuffer,
        [width, height]: [u32; 2],
        shapes: &[ClippedPrimitive],
        pixels_per_point: f32,
    ) -> Result<()> {
        let extent = vk::Extent2D { width, height };
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(self.pass.raw)
            .framebuffer(framebuffer)
            .render_area(extent.into());
        let mut drawn = Ok(());
        commands.record(Work::Transfer, |device, raw| {
            // SAFETY: the framebuffer was made for this pass at this size, and its image is in the pass's first layout.
            unsafe { device.raw.cmd_begin_render_pass(raw, &info, vk::SubpassContents::INLINE) };
            drawn = self.renderer.cmd_draw(raw, extent, pixels_per_point, shapes);
            // SAFETY: the pass has begun, and has one subpass.
            unsafe { device.raw.cmd_end_render_pass(raw) };
        })?;
        drawn.map_err(failure)
    }
}

fn paste(ImageData::Color(part): &ImageData, [left, top]: [usize; 2], ImageData::Color(whole): &mut ImageData) {
    let whole = Arc::make_mut(whole);
    let width = whole.width();
    for (row, pixels) in part.pixels.chunks(part.width().max(1)).enumerate() {
        whole.pixels[(top + row) * width + left..][..pixels.len()].copy_from_slice(pixels);
    }
}
