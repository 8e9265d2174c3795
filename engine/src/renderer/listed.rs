//! Tracing a list of rays, which need share no origin.

use super::state::{Index, Renderer};
use crate::{
    Error, Result, Settings,
    device_frame::{PixelBuffers, SplatBuffers},
    rays::Rays,
    world::DeviceWorld,
};
use glam::DVec3;
use nexsplat_scenes::{
    Camera, Ray,
    world::{Stage, World},
};
use nexsplat_shaders::{self as shaders, BLOCK_SIDE};
use std::sync::Arc;

/// The rays that are on the device at a time.
const BATCH: usize = 1 << 20;

/// What one ray has gathered.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traced {
    /// Over the background, and not clamped.
    pub colour: [f32; 3],
    /// The share of the ray that was stopped.
    pub alpha: f32,
    /// The mean distance of its hits from its origin, by their weights. It is 0 if there is none.
    pub depth: f32,
}

/// Two quads: its origin, measured from the splats' own, and its unit direction.
fn packed(index: usize, ray: &Ray, origin: DVec3) -> Result<[glam::Vec4; 2]> {
    let start = (DVec3::from(ray.origin) - origin).as_vec3();
    match DVec3::from(ray.direction).try_normalize() {
        Some(direction) if start.is_finite() => Ok([start.extend(0.0), direction.as_vec3().extend(0.0)]),
        _ => Err(Error::Invalid(format!("ray {index} is not finite, or its direction is zero"))),
    }
}

impl Renderer {
    /// Traces rays from any origins, with the hit test and the compositing of a camera's. A splat's colour takes the
    /// ray's own direction. Neighbours in the list should be neighbours in space, which is faster.
    ///
    /// It needs a device with ray queries and the traced look, whichever back end renders frames. The first call
    /// builds an acceleration structure.
    pub fn trace_rays(&mut self, rays: &[Ray], background: [f32; 3]) -> Result<Vec<Traced>> {
        let (gpu, splats) = (self.gpu.clone(), self.splats.clone());
        let settings = Settings { k: None, ..self.settings }.for_any_ray(&gpu, "a list of rays")?;
        if self.stage.is_some() {
            self.build()?;
        } else if self.lone_world.is_none() {
            let stage = Arc::new(Stage::of_scene(World::default(), splats.count(), splats.origin()));
            self.lone_world = Some(Box::new(DeviceWorld::build(&gpu, &splats, stage, settings.alpha_min)?));
        }
        let world = match (&self.index, &self.lone_world) {
            (Some(Index::World(world)), _) | (_, Some(world)) => world,
            _ => return Err(Error::Invalid("the structure is not built".to_owned())),
        };
        let (mut buffers, mut traced) =
            (self.pixel_buffers.borrow(|| PixelBuffers::new(&gpu))?, Vec::with_capacity(rays.len()));
        for batch in rays.chunks(BATCH) {
            let each = batch.iter().zip(traced.len()..).map(|(ray, index)| packed(index, ray, splats.origin()));
            let mut list: Vec<_> = each.collect::<Result<_>>()?;
            // As an image that is one block wide, so that a workgroup has neighbours in the list.
            let shape = Camera::pinhole(BLOCK_SIDE, (batch.len() as u32).div_ceil(BLOCK_SIDE), 90.0);
            list.resize(shape.pixels(), [glam::Vec4::ZERO; 2]);
            let list = gpu.buffer_with("the rays", &list)?;
            buffers.reserve(shape.pixels(), 0)?;
            let (mut image, mut counts) = gpu.run(|commands| -> Result<_> {
                let mut rays = Rays::new(&shape, background, &splats, &settings, &self.list_pace);
                rays.arguments.frame = buffers.arguments(&splats, &SplatBuffers::new(&gpu)?);
                (rays.constants.stage, rays.arguments.world.rays) = (shaders::LISTED_RAYS, list.address());
                world.trace(commands, &gpu, &splats, &mut rays)?;
                rays.finish(commands);
                let image = commands.download::<[f32; 4]>(&buffers.image, 0, batch.len())?;
                Ok((image, commands.download::<[f32; 4]>(&buffers.counts, 0, batch.len())?))
            })?;
            let pairs = image.values()?.iter().zip(counts.values()?);
            traced.extend(pairs.map(|(&[r, g, b, alpha], &[depth, ..])| Traced { colour: [r, g, b], alpha, depth }));
        }
        Ok(traced)
    }
}
