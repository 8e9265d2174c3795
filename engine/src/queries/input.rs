//! The proxies that an acceleration structure is built from.

use crate::{
    Error, Gpu, Result, Structure,
    error::mebibytes,
    gpu::{Buffer, Commands, Geometry},
    remedy::OTHER_STRUCTURE,
    splats::DeviceSplats,
};
use nexsplat_shaders::{self as shaders, Constants, ProxyArgs};

const TRIANGLES: u64 = 20;
const CORNERS: u64 = 12;
const INSTANCE_BYTES: u64 = 64;

pub(crate) struct Input {
    kind: Structure,
    splats: u32,
    /// Of proxies, each of which holds this many splats.
    count: u64,
    splats_per_box: u32,
    alpha_min: f32,
    pub proxies: Buffer,
    indices: Buffer,
}

impl Input {
    /// The sizes of `proxies` and `indices`.
    fn bytes(kind: Structure, count: u64) -> [u64; 2] {
        match kind {
            Structure::Boxes => [24 * count, 0],
            Structure::Icosahedra => [12 * CORNERS * count, 12 * TRIANGLES * count],
            _ => [INSTANCE_BYTES * count, 0],
        }
    }

    /// Refuses, before anything is allocated, a structure that the device cannot hold.
    pub fn new(gpu: &Gpu, kind: Structure, count: usize, splats_per_box: u32, alpha_min: f32) -> Result<Self> {
        let splats = count as u32;
        let (count, limits) = ((count as u64).div_ceil(splats_per_box.into()), &gpu.adapter().limits);
        let [proxy_bytes, index_bytes] = Self::bytes(kind, count);
        let (primitives, limit) = match kind {
            Structure::Boxes => (count, limits.primitives),
            Structure::Icosahedra => (TRIANGLES * count, limits.primitives),
            _ => (count, limits.instances),
        };
        if primitives > limit {
            return Err(Error::Unsupported(format!(
                "the {kind} structure would have {primitives} primitives, from {} of proxies, but {} takes at most \
                 {limit}\n  {OTHER_STRUCTURE}",
                mebibytes(proxy_bytes + index_bytes),
                gpu.name()
            )));
        }
        let mut input = Self {
            kind,
            splats,
            count,
            splats_per_box,
            alpha_min,
            proxies: gpu.buffer("proxies", 0)?,
            indices: gpu.buffer("proxies", 0)?,
        };
        let bytes = proxy_bytes + index_bytes + input.geometry().build_bytes(gpu, true);
        gpu.check_room(&format!("the {kind} structure"), bytes)?;
        input.proxies.reserve(proxy_bytes)?;
        input.indices.reserve(index_bytes)?;
        Ok(input)
    }

    pub fn geometry(&self) -> Geometry {
        let (address, count) = (self.proxies.address(), self.count as u32);
        match self.kind {
            Structure::Boxes => Geometry::Boxes { address, count, once: false },
            Structure::Icosahedra => Geometry::Triangles {
                vertices: address,
                vertex_count: count * CORNERS as u32,
                indices: self.indices.address(),
                count: count * TRIANGLES as u32,
                once: false,
            },
            _ => Geometry::Instances { address, count },
        }
    }

    /// Writes the proxies in the given order, from its slot `first` on. `shape` is the structure that instances refer to.
    pub fn write(
        &self,
        commands: &mut Commands,
        splats: &DeviceSplats,
        (order, first): (&Buffer, usize),
        shape: [u32; 2],
    ) -> Result<()> {
        let arguments = ProxyArgs {
            rows: splats.rows.address(),
            order: order.address() + 4 * first as u64,
            proxies: self.proxies.address(),
            indices: self.indices.address(),
            shape,
            count: self.splats,
            alpha_min: self.alpha_min,
        };
        let constants =
            Constants { structure: self.kind.constant(), splats_per_box: self.splats_per_box, ..splats.constants() };
        commands.pass("structure").dispatch(&shaders::PROXIES, constants, &arguments, self.count)
    }
}
