//! The image that the viewer draws into, in place of a window.

use anyhow::Result;
use glam::UVec2;

const PIXEL_BYTES: u32 = 4;

pub struct Target {
    texture: wgpu::Texture,
    pub view: wgpu::TextureView,
}

impl Target {
    /// As in the viewer's own example, colours are blended in 8 bits, without a conversion to sRGB.
    pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

    pub fn new(device: &wgpu::Device, size: UVec2) -> Self {
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: Self::FORMAT,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
        });
        let view = texture.create_view(&Default::default());
        Self { texture, view }
    }

    /// The RGB bytes of each pixel, row by row from the top left.
    pub fn read(&self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Vec<u8>> {
        let size = self.texture.size();
        let row_bytes = PIXEL_BYTES * size.width;
        let padded_row_bytes = row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(padded_row_bytes) * u64::from(size.height),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded_row_bytes), ..Default::default() };
        let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(self.texture.as_image_copy(), destination, size);
        queue.submit([encoder.finish()]);
        // If mapping fails, so does taking the range.
        buffer.map_async(wgpu::MapMode::Read, .., |_| {});
        device.poll(wgpu::PollType::wait_indefinitely())?;

        let mut bytes = Vec::new();
        for row in buffer.get_mapped_range(..)?.chunks(padded_row_bytes as usize) {
            for pixel in row[..row_bytes as usize].chunks(PIXEL_BYTES as usize) {
                bytes.extend_from_slice(&pixel[..3]);
            }
        }
        Ok(bytes)
    }
}
