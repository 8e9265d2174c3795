//! A view in float32, with its surfaces.

use anyhow::Result;
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
use glam::DVec2;
use nexsplat_engine::Renderer;
use nexsplat_scenes::{Camera, files, lens::Projection};
use std::{io, path::Path};

pub fn save(renderer: &mut Renderer, camera: &Camera, background: [f32; 3], path: &Path) -> Result<()> {
    let (frame, surfaces) = renderer.render_surfaces(camera, background)?;
    let channel = |name: &str, value: &dyn Fn(usize) -> f32| {
        AnyChannel::new(name, FlatSamples::F32((0..camera.pixels()).map(value).collect()))
    };
    let (width, distance) = (camera.width as usize, |pixel: usize| surfaces[pixel].distance);
    let along_axis = |pixel: usize| {
        let ray = camera.ray(DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5);
        let ray = ray.filter(|_| distance(pixel).is_finite());
        ray.map_or(f32::INFINITY, |(_, direction)| distance(pixel) * direction.dot(camera.rotation.z_axis) as f32)
    };
    let mut channels = vec![channel("Z", &along_axis)];
    for (part, name) in ["R", "G", "B", "A"].into_iter().enumerate() {
        channels.push(channel(name, &|pixel| frame.colour[pixel][part]));
    }
    for (axis, name) in ["N.X", "N.Y", "N.Z"].into_iter().enumerate() {
        channels.push(channel(name, &|pixel| surfaces[pixel].normal[axis]));
    }
    // At a right angle to the axis, Z tells nothing.
    if matches!(camera.projection, Projection::Fisheye | Projection::Panorama) {
        channels.push(channel("distance", &distance));
    }
    let image = Image::from_channels((width, camera.height as usize), AnyChannels::sort(channels.into()));
    let mut bytes = io::Cursor::new(Vec::new());
    image.write().to_buffered(&mut bytes)?;
    Ok(files::write_atomically(path, |file| file.write_all(bytes.get_ref()))?)
}
