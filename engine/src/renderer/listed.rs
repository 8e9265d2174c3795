//! Tracing a list of rays, which need share no origin.

use super::{
    index::IndexInputs,
    mode::{in_world, ray_weight},
    state::Renderer,
};
use crate::{
    Error, Result, Settings, Surface,
    frames::device_frame::{PixelBuffers, SplatBuffers},
    gpu::Download,
    rays::Rays,
};
use glam::DVec3;
use nexsplat_scenes::{
    Camera, Ray,
    worlds::{Stage, World},
};
use nexsplat_shaders::{self as shaders, BLOCK_SIDE};

/// The most rays that are on the device at a time.
const BATCH: usize = 1 << 20;

/// What one ray has gathered.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traced {
    /// The colour over the background, not clamped.
    pub colour: [f32; 3],
    /// The share of the ray that was stopped.
    pub alpha: f32,
    /// The mean distance of its hits from its origin, by their weights. It is 0 if there is none.
    pub depth: f32,
    /// Where the ray meets the scene. Unlike the mean distance, this never lies in the air between an edge and what is
    /// behind it.
    pub surface: Surface,
}

/// A ray as two quads: its origin, measured from the splats' origin, and its unit direction.
fn packed(index: usize, ray: &Ray, origin: DVec3) -> Result<[glam::Vec4; 2]> {
    let start = (DVec3::from(ray.origin) - origin).as_vec3();
    match DVec3::from(ray.direction).try_normalize() {
        Some(direction) if start.is_finite() => Ok([start.extend(0.0), direction.as_vec3().extend(0.0)]),
        _ => Err(Error::Invalid(format!("ray {index} is not finite, or its direction is zero"))),
    }
}

/// The results of a batch of rays on their way to the host, each with a quad for each ray.
struct Downloads {
    image: Download<[f32; 4]>,
    counts: Download<[f32; 4]>,
    surfaces: Download<[f32; 4]>,
}

impl Downloads {
    fn append_to(&mut self, traced: &mut Vec<Traced>) -> Result<()> {
        let image = self.image.values()?;
        let counts = self.counts.values()?;
        let surfaces = self.surfaces.values()?;
        for ((&[r, g, b, alpha], &[depth, ..]), &surface) in image.iter().zip(counts).zip(surfaces) {
            traced.push(Traced { colour: [r, g, b], alpha, depth, surface: Surface::of_quad(surface) });
        }
        Ok(())
    }
}

impl Renderer {
    /// Traces rays from any origins, with the hit test and the compositing of a camera's. A splat's colour takes the
    /// ray's own direction. Neighbours in the list should be neighbours in space, which is faster.
    ///
    /// This method needs the traced look, and a device with ray queries or ray-tracing pipelines, whichever back end
    /// renders frames. The first call builds an acceleration structure.
    pub fn trace_rays(&mut self, rays: &[Ray], background: [f32; 3]) -> Result<Vec<Traced>> {
        let gpu = self.gpu.clone();
        self.scene.load_levels_everywhere()?;
        // Such rays traverse a world, so a plain scene becomes a world of that scene alone.
        let mut scene = self.scene.clone();
        let splats = scene.splats.clone();
        let cache = if scene.stage.is_some() { &mut self.index } else { &mut self.list_index };
        let stage = scene
            .stage
            .get_or_insert_with(|| Stage::of_scene(World::default(), splats.count(), splats.origin()).into());
        let settings = in_world(&gpu, &splats, stage, Settings { k: None, ..self.mode.settings() }, "a list of rays")?;
        let index = cache.get(&gpu, &IndexInputs::new(&scene, &settings))?;
        let pace = self.list_pace.weighing(ray_weight(&settings, true));
        let mut buffers = self.pixel_buffers.borrow(|| PixelBuffers::new(&gpu))?;
        let mut traced = Vec::with_capacity(rays.len());
        for batch in rays.chunks(BATCH) {
            let each = batch.iter().zip(traced.len()..).map(|(ray, index)| packed(index, ray, splats.origin()));
            let mut list: Vec<_> = each.collect::<Result<_>>()?;
            // The list is traced as an image that is one block wide, so that a workgroup has neighbours in the list.
            let shape = Camera::pinhole(BLOCK_SIDE, (batch.len() as u32).div_ceil(BLOCK_SIDE), 90.0);
            list.resize(shape.pixels(), [glam::Vec4::ZERO; 2]);
            let list = gpu.buffer_with("the rays", &list)?;
            buffers.reserve(shape.pixels(), 16 * shape.pixels() as u64)?;

            let mut downloads = gpu.run(|commands| -> Result<_> {
                let mut rays = Rays::new(&shape, background, &splats, &settings, pace);
                rays.arguments.frame = buffers.arguments(&splats, &SplatBuffers::new(&gpu)?);
                rays.constants.stage = shaders::LISTED_RAYS;
                rays.arguments.world.rays = list.address();
                rays.constants.record = shaders::RECORD_SURFACE;
                commands.clear(&buffers.record, 16 * shape.pixels() as u64)?;
                index.trace(commands, &splats, &mut rays)?;
                rays.finish(commands);
                let mut download = |quads| commands.download::<[f32; 4]>(quads, 0, batch.len());
                Ok(Downloads {
                    image: download(&buffers.image)?,
                    counts: download(&buffers.counts)?,
                    surfaces: download(&buffers.record)?,
                })
            })?;
            downloads.append_to(&mut traced)?;
        }
        Ok(traced)
    }
}
