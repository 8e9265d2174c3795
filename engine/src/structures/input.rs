//! The proxies that acceleration structures are built from.

use crate::{
    Error, Gpu, Result, Structure,
    error::{mebibytes, remedy::Remedy},
    gpu::{Acceleration, Buffer, Commands, Geometry},
    splats::rows::DeviceSplats,
};
use glam::{DAffine3, DMat4};
use nexsplat_shaders::{self as shaders, Constants, ProxyArgs};
use std::ops::Range;

/// The triangles and the corners of an icosahedron.
const TRIANGLES: u64 = 20;
const CORNERS: u64 = 12;
const INSTANCE_BYTES: u64 = 64;

/// What stands for splats in a structure.
#[derive(Clone, Copy)]
pub(crate) struct Proxy {
    pub kind: Structure,
    pub splats_per_box: u32,
    pub threshold: [f32; 2],
    /// Whether each box is to hold its splat's icosahedron, rather than the splat.
    pub is_guard: bool,
}

/// What instances refer to, and where they stand.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    /// The address of the shape. Proxies that are no instances have none.
    pub shape: [u32; 2],
    pub transform: DAffine3,
    /// In a world, the body that the instances belong to.
    pub body: Option<u32>,
}

impl Placement {
    /// For proxies that are no instances.
    pub const NONE: Self = Self { shape: [0; 2], transform: DAffine3::IDENTITY, body: None };

    /// Instances of a shape where their splats are.
    pub fn of(shape: &Acceleration) -> Self {
        Self { shape: shape.address(), ..Self::NONE }
    }
}

impl Proxy {
    pub fn new(gpu: &Gpu, kind: Structure, threshold: [f32; 2]) -> Self {
        let splats_per_box = if kind == Structure::Boxes { gpu.tuning().splats_per_box } else { 1 };
        Self { kind, splats_per_box, threshold, is_guard: false }
    }

    /// A box for each splat.
    pub fn single_box(threshold: [f32; 2]) -> Self {
        Self { kind: Structure::Boxes, splats_per_box: 1, threshold, is_guard: false }
    }

    /// The primitives of `count` proxies, and the most that a structure of the device may have.
    fn primitives(self, gpu: &Gpu, count: u64) -> (u64, u64) {
        let limits = &gpu.adapter().limits;
        match self.kind {
            Structure::Boxes => (count, limits.primitives),
            Structure::Icosahedra => (TRIANGLES * count, limits.primitives),
            _ => (count, limits.instances),
        }
    }

    /// The bytes that building one structure of these splats takes. `None` if the device allows none so large.
    pub fn build_bytes(self, gpu: &Gpu, splats: usize) -> Option<u64> {
        let count = (splats as u64).div_ceil(self.splats_per_box.into());
        let (primitives, limit) = self.primitives(gpu, count);
        let [proxies, indices] = self.bytes(count);
        let fits = primitives <= limit && proxies.max(indices) <= gpu.adapter().limits.allocation;
        fits.then(|| proxies + indices + self.geometry([0; 2], count as u32).build_bytes(gpu, false))
    }

    fn geometry(self, [address, indices]: [u64; 2], count: u32) -> Geometry {
        match self.kind {
            Structure::Boxes => Geometry::Boxes { address, count },
            Structure::Icosahedra => Geometry::Triangles {
                vertices: address,
                vertex_count: count * CORNERS as u32,
                indices,
                count: count * TRIANGLES as u32,
            },
            _ => Geometry::Instances { address, count },
        }
    }

    pub fn is_instance(self) -> bool {
        matches!(self.kind, Structure::InstancedBoxes | Structure::InstancedIcosahedra)
    }

    /// The bytes that `count` proxies take in `Input::proxies` and in `Input::indices`.
    fn bytes(self, count: u64) -> [u64; 2] {
        match self.kind {
            Structure::Boxes => [24 * count, 0],
            Structure::Icosahedra => [12 * CORNERS * count, 12 * TRIANGLES * count],
            _ => [INSTANCE_BYTES * count, 0],
        }
    }
}

/// The proxies of one structure or more, one part behind the other.
pub(crate) struct Input {
    proxy: Proxy,
    /// The proxies of each part.
    parts: Vec<Range<u64>>,
    pub proxies: Buffer,
    indices: Buffer,
}

impl Input {
    /// Makes room for one part for each number in `splats`. Parts that the device cannot hold are refused before their
    /// memory is allocated.
    pub fn new(gpu: &Gpu, proxy: Proxy, splats: impl IntoIterator<Item = usize>) -> Result<Self> {
        let kind = proxy.kind;
        let mut parts = Vec::<Range<u64>>::new();
        for count in splats.into_iter().map(|splats| (splats as u64).div_ceil(proxy.splats_per_box.into())) {
            let (primitives, limit) = proxy.primitives(gpu, count);
            if primitives > limit {
                return Err(Error::Unsupported(format!(
                    "the {kind} structure would have {primitives} primitives, from {} of proxies, but {} takes at most \
                     {limit}\n  {remedy}",
                    mebibytes(proxy.bytes(count).iter().sum()),
                    gpu.name(),
                    remedy = Remedy::OtherStructure
                )));
            }
            let first = parts.last().map_or(0, |last| last.end);
            parts.push(first..first + count);
        }
        let [proxy_bytes, index_bytes] = proxy.bytes(parts.last().map_or(0, |last| last.end));
        let mut input = Self { proxy, parts, proxies: gpu.buffer("proxies", 0)?, indices: gpu.buffer("proxies", 0)? };
        let builds: u64 = (0..input.parts.len()).map(|part| input.geometry(part).build_bytes(gpu, true)).sum();
        gpu.check_room(&format!("the {kind} structure"), proxy_bytes + index_bytes + builds)?;
        input.proxies.reserve(proxy_bytes)?;
        input.indices.reserve(index_bytes)?;
        Ok(input)
    }

    /// The addresses of a part's proxies and indices.
    fn addresses(&self, part: usize) -> [u64; 2] {
        let [proxies, indices] = self.proxy.bytes(self.parts[part].start);
        [self.proxies.address() + proxies, self.indices.address() + indices]
    }

    pub fn geometry(&self, part: usize) -> Geometry {
        self.proxy.geometry(self.addresses(part), (self.parts[part].end - self.parts[part].start) as u32)
    }

    /// Writes a part's proxies from the splats in these `slots` of `order`. The slots of instances are those of
    /// the chunks that are shown.
    pub fn write(
        &self,
        commands: &mut Commands,
        part: usize,
        splats: &DeviceSplats,
        order: &Buffer,
        slots: &Range<usize>,
        placement: Placement,
    ) -> Result<()> {
        let [proxies, indices] = self.addresses(part);
        let Proxy { kind, splats_per_box, threshold, is_guard } = self.proxy;
        let row = |row| DMat4::from(placement.transform).row(row).as_vec4().into();
        let arguments = ProxyArgs {
            pages: splats.page_arguments(),
            rows: splats.rows.address(),
            order: order.address() + 4 * slots.start as u64,
            proxies,
            indices,
            shape: placement.shape,
            count: slots.len() as u32,
            threshold,
            place_x: row(0),
            place_y: row(1),
            place_z: row(2),
            body: placement.body.unwrap_or(u32::MAX),
        };
        let paged = if self.proxy.is_instance() { splats.paged() } else { shaders::NOT_PAGED };
        let stage = if is_guard { shaders::GUARD_BOXES } else { shaders::OWN_PROXIES };
        let constants = Constants { stage, structure: kind.constant(), splats_per_box, paged, ..splats.constants() };
        let count = self.parts[part].end - self.parts[part].start;
        commands.pass("structure").dispatch(&shaders::PROXIES, constants, &arguments, count)
    }
}
