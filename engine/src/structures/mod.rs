//! The acceleration structure of a plain scene, which ray queries and ray-tracing pipelines both traverse.

mod bottoms;
mod input;
pub(crate) mod order;
mod ordering;
mod structure;

pub(crate) use bottoms::{Bottoms, instanced_runs};
pub(crate) use input::{Input, Placement, Proxy};
pub(crate) use ordering::ProxyOrder;
pub(crate) use structure::{instance, unit_proxy};

use crate::{
    Backend, Gpu, Result, Structure,
    gpu::{Acceleration, Buffer, Commands},
    rays::Rays,
    splats::{chunks::ChunkBounds, rows::DeviceSplats},
};
use nexsplat_shaders::{self as shaders, Constants, EnclosingArgs};
use structure::Proxies;

pub(crate) struct SceneStructure {
    proxies: Proxies,
    /// For icosahedra: the boxes by which the proxies around the camera are found, and the list of those proxies.
    surroundings: Option<(ChunkBounds, Buffer)>,
}

impl SceneStructure {
    pub fn build(
        gpu: &Gpu,
        splats: &DeviceSplats,
        kind: Structure,
        threshold: [f32; 2],
        refittable: bool,
    ) -> Result<Self> {
        let proxies = Proxies::build(gpu, splats, Proxy::new(gpu, kind, threshold), refittable)?;
        let mut surroundings = None;
        if kind.has_triangles() {
            let list = gpu.buffer("the proxies around the camera", 4 * (splats.count() as u64 + 1))?;
            surroundings = Some((ChunkBounds::new(gpu, splats, threshold)?, list));
        }
        Ok(Self { proxies, surroundings })
    }

    /// Follows a change of levels.
    pub fn follow_pages(mut self, gpu: &Gpu, splats: &DeviceSplats) -> Result<Self> {
        if let Some((bounds, _)) = &mut self.surroundings {
            bounds.follow_pages(gpu, splats)?;
        }
        Ok(Self { proxies: self.proxies.follow_pages(gpu, splats)?, ..self })
    }

    /// Follows splats that have moved: those in the list `moved`, or else all. Returns false if the structure has to be
    /// built anew instead.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats, moved: Option<&Buffer>) -> Result<bool> {
        if let Some((bounds, _)) = &mut self.surroundings {
            bounds.follow(commands, splats, moved)?;
        }
        self.proxies.follow(commands, splats)
    }

    pub fn bytes(&self) -> u64 {
        self.proxies.bytes()
    }

    pub fn trace(&mut self, commands: &mut Commands, splats: &DeviceSplats, rays: &mut Rays) -> Result<()> {
        if let Some((bounds, list)) = &self.surroundings {
            let arguments = EnclosingArgs {
                camera: rays.arguments.camera,
                pages: rays.arguments.pages,
                rows: splats.rows.address(),
                order: splats.order.address(),
                bounds: bounds.boxes.address(),
                enclosing: list.address(),
                count: splats.shown_slots(),
                unused: 0,
            };
            let constants =
                Constants { projection: rays.constants.projection, paged: splats.paged(), ..splats.constants() };
            commands.pass("cull").clear(list, 4)?;
            commands.dispatch(&shaders::ENCLOSING, constants, &arguments, splats.shown_chunks().into())?;
            rays.arguments.enclosing = list.address();
        }
        rays.constants.sh_degree = splats.constants().sh_degree;
        rays.constants.splats_per_box = self.proxies.proxy.splats_per_box;
        rays.arguments.order = self.proxies.order.buffer(splats).address();
        let shader =
            if rays.backend == Backend::RayPipeline { &shaders::TRACE_PIPELINE } else { &shaders::TRACE_QUERIES };
        Acceleration::traverse(&[&self.proxies.top], commands, |commands| rays.trace(commands, shader, rays.constants))
    }
}
