//! A view for compositing: linear, premultiplied colour in float32, with its surfaces.

use super::exposure::Exposer;
use anyhow::Result;
use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
use glam::{DVec2, Vec4};
use nexsplat_engine::{
    Renderer,
    internal::{Background, FrameRequest},
};
use nexsplat_scenes::{Camera, cameras::lens::Projection, files, pictures::picture::to_linear_unclamped};
use std::{io, path::Path};

/// The colours of one sample without the background behind them, premultiplied and still in sRGB.
fn foreground(renderer: &mut Renderer, camera: &Camera, background: &Background) -> Result<Vec<[f32; 4]>> {
    let mut colours = renderer.draw(&FrameRequest::new(camera, [0.0; 3]))?.read(renderer.gpu())?.colour;
    // The background lights meshes, and shows in mirrors and glass. A ray that meets a mesh has an alpha of 1.
    if renderer.scene().stage().is_some_and(|stage| !stage.meshes.is_empty()) {
        let lit = renderer.draw(&FrameRequest::new(camera, background.clone()))?.read(renderer.gpu())?.colour;
        for (colour, lit) in colours.iter_mut().zip(lit).filter(|(_, lit)| lit[3] >= 1.0) {
            *colour = lit;
        }
    }
    Ok(colours)
}

/// Divides by alpha first, because the sRGB curve applies to a colour and not to its product with alpha.
fn in_linear_light(premultiplied: Vec4) -> Vec4 {
    let alpha = premultiplied.w;
    if alpha <= 0.0 {
        return Vec4::ZERO;
    }
    (alpha * (premultiplied.truncate() / alpha).map(to_linear_unclamped)).extend(alpha)
}

/// Samples are averaged in sRGB, as those of the PNG are, so that both show the same picture.
fn colours(exposer: &mut Exposer, camera: &Camera) -> Result<Vec<Vec4>> {
    let shot = exposer.prepare(camera)?;
    let sampling = &exposer.exposure.sampling;
    let samples: Vec<_> = (0..sampling.count()).map(|sample| sampling.camera(camera, shot.lens, sample)).collect();
    let mut sums = vec![Vec4::ZERO; camera.pixels()];
    for sample in &samples {
        for (sum, colour) in sums.iter_mut().zip(foreground(&mut exposer.renderer, sample, &shot.request.background)?) {
            *sum += Vec4::from(colour);
        }
    }
    Ok(sums.into_iter().map(|sum| in_linear_light(sum / samples.len() as f32)).collect())
}

pub fn save(exposer: &mut Exposer, camera: &Camera, path: &Path) -> Result<()> {
    let colours = colours(exposer, camera)?;
    // A mean of depths or normals would belong to no surface, so they come from the middle ray alone.
    let (_, surfaces) =
        exposer.renderer.render_surfaces(&FrameRequest::new(camera, exposer.exposure.background.clone()))?;

    let channel = |name: &str, value: &dyn Fn(usize) -> f32| {
        AnyChannel::new(name, FlatSamples::F32((0..camera.pixels()).map(value).collect()))
    };
    let width = camera.width as usize;
    let distance = |pixel: usize| surfaces[pixel].distance;
    let along_axis = |pixel: usize| {
        let ray = camera.ray(DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5);
        match ray {
            Some((_, direction)) if distance(pixel).is_finite() => {
                distance(pixel) * direction.dot(camera.rotation.z_axis) as f32
            }
            _ => f32::INFINITY,
        }
    };
    let mut channels = vec![channel("Z", &along_axis)];
    for (part, name) in ["R", "G", "B", "A"].into_iter().enumerate() {
        channels.push(channel(name, &|pixel| colours[pixel][part]));
    }
    for (axis, name) in ["N.X", "N.Y", "N.Z"].into_iter().enumerate() {
        channels.push(channel(name, &|pixel| surfaces[pixel].normal[axis]));
    }
    // These lenses have rays at a right angle to the camera's axis, whose Z is zero at any distance.
    if matches!(camera.projection, Projection::Fisheye | Projection::Panorama) {
        channels.push(channel("distance", &distance));
    }

    let image = Image::from_channels((width, camera.height as usize), AnyChannels::sort(channels.into()));
    // The pictures beside it may not have made the folder yet.
    files::create_folder(path.parent().unwrap_or(path))?;
    let mut bytes = io::Cursor::new(Vec::new());
    image.write().to_buffered(&mut bytes)?;
    Ok(files::write_atomically(path, |file| file.write_all(bytes.get_ref()))?)
}
