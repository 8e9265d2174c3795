//! Acceleration structures over the splats' proxies.

mod order;

use crate::{
    Error, Gpu, Result, Structure,
    error::mebibytes,
    gpu::{Acceleration, Buffer, DeviceKind, Geometry},
    remedy::OTHER_STRUCTURE,
    splats::DeviceSplats,
};
use nexsplat_scenes::{Scene, Splat};
use nexsplat_shaders::{self as shaders, Constants, ProjectArgs, ProxyArgs, TraceArgs};

/// Refits loosen a tree, so after this many it is built anew.
const MAX_REFITS: u32 = 100;
const TRIANGLES: u64 = 20;
const CORNERS: u64 = 12;
const INSTANCE_BYTES: u64 = 64;

pub(crate) fn constant(kind: Structure) -> u32 {
    match kind {
        Structure::Boxes => shaders::BOXES,
        Structure::InstancedBoxes => shaders::INSTANCED_BOXES,
        Structure::Icosahedra => shaders::ICOSAHEDRA,
        Structure::InstancedIcosahedra => shaders::INSTANCED_ICOSAHEDRA,
    }
}

/// The input of a build: one proxy for each splat.
struct Input {
    kind: Structure,
    count: u64,
    alpha_min: f32,
    proxies: Buffer,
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
    fn new(gpu: &Gpu, kind: Structure, count: usize, alpha_min: f32) -> Result<Self> {
        let (count, limits) = (count as u64, &gpu.adapter().limits);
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
        let mut input =
            Self { kind, count, alpha_min, proxies: gpu.buffer("proxies", 0)?, indices: gpu.buffer("proxies", 0)? };
        let bytes = proxy_bytes + index_bytes + input.geometry().build_bytes(gpu, true);
        gpu.check_room(&format!("the {kind} structure"), bytes)?;
        input.proxies.reserve(proxy_bytes)?;
        input.indices.reserve(index_bytes)?;
        Ok(input)
    }

    fn geometry(&self) -> Geometry {
        let (address, count) = (self.proxies.address(), self.count as u32);
        match self.kind {
            Structure::Boxes => Geometry::Boxes { address, count },
            Structure::Icosahedra => Geometry::Triangles {
                vertices: address,
                vertex_count: count * CORNERS as u32,
                indices: self.indices.address(),
                count: count * TRIANGLES as u32,
            },
            _ => Geometry::Instances { address, count },
        }
    }

    /// Writes the proxies in the given order. `shape` is the structure that instances refer to.
    fn write(&self, gpu: &Gpu, splats: &DeviceSplats, order: &Buffer, shape: [u32; 2]) -> Result<Geometry> {
        let arguments = ProxyArgs {
            rows: splats.rows.address(),
            order: order.address(),
            proxies: self.proxies.address(),
            indices: self.indices.address(),
            shape,
            count: self.count as u32,
            alpha_min: self.alpha_min,
        };
        let constants = Constants { structure: constant(self.kind), ..splats.constants() };
        gpu.run(|commands| commands.pass("structure").dispatch(&shaders::PROXIES, constants, &arguments, self.count))?;
        Ok(self.geometry())
    }
}

pub(crate) struct Proxies {
    gpu: Gpu,
    /// Kept only for refits.
    input: Option<Input>,
    order: Buffer,
    enclosing: Buffer,
    bottom: Acceleration,
    top: Acceleration,
    /// The one instance of a bottom level that holds every proxy.
    sole_instance: Option<Buffer>,
    refits: u32,
}

impl Proxies {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, kind: Structure, alpha_min: f32, refittable: bool) -> Result<Self> {
        let input = Input::new(gpu, kind, splats.count(), alpha_min)?;
        let order = spatial_order(gpu, splats, alpha_min, refittable)?;
        let (bottom, instances, sole_instance) = match kind {
            Structure::InstancedBoxes => {
                instanced(gpu, Structure::Boxes, |shape| input.write(gpu, splats, &order, shape))?
            }
            Structure::InstancedIcosahedra => {
                instanced(gpu, Structure::Icosahedra, |shape| input.write(gpu, splats, &order, shape))?
            }
            _ => {
                let bottom = Acceleration::build(gpu, input.write(gpu, splats, &order, [0; 2])?, refittable)?;
                let instance = gpu.buffer_with("an instance", &identity_instance(bottom.address()))?;
                (bottom, sole(&instance), Some(instance))
            }
        };
        let top = Acceleration::build(gpu, instances, refittable)?;
        let enclosing = gpu.buffer("the proxies around the camera", 4 * (input.count + 1))?;
        Ok(Self {
            gpu: gpu.clone(),
            input: refittable.then_some(input),
            order,
            enclosing,
            bottom,
            top,
            sole_instance,
            refits: 0,
        })
    }

    /// Follows splats that have moved. False if the structure should be built anew instead.
    pub fn refit(&mut self, splats: &DeviceSplats) -> Result<bool> {
        let Some(input) = self.input.as_ref().filter(|_| self.refits < MAX_REFITS) else { return Ok(false) };
        self.refits += 1;
        let geometry = input.write(&self.gpu, splats, &self.order, self.bottom.address())?;
        match &self.sole_instance {
            Some(instance) => self.bottom.refit(geometry).and_then(|()| self.top.refit(sole(instance)))?,
            None => self.top.refit(geometry)?,
        }
        Ok(true)
    }

    pub fn bytes(&self) -> u64 {
        self.bottom.bytes() + self.top.bytes()
    }

    /// Projects the splats, and points `trace` at the structure.
    pub fn prepare(&self, constants: Constants, project: ProjectArgs, trace: &mut TraceArgs) -> Result<()> {
        (trace.structure, trace.order, trace.enclosing) =
            (self.top.address(), self.order.address(), self.enclosing.address());
        let project = ProjectArgs { enclosing: trace.enclosing, ..project };
        self.gpu.run(|commands| {
            commands.pass("project").clear(&self.enclosing, 4);
            commands.dispatch(&shaders::PROJECT_FOR_QUERIES, constants, &project, project.count.into())
        })
    }
}

fn sole(instance: &Buffer) -> Geometry {
    Geometry::Instances { address: instance.address(), count: 1 }
}

/// A `VkAccelerationStructureInstanceKHR` that leaves a structure where it is.
fn identity_instance([low, high]: [u32; 2]) -> [u32; 16] {
    let one = 1.0_f32.to_bits();
    [one, 0, 0, 0, 0, one, 0, 0, 0, 0, one, 0, 0xff00_0000, 0, low, high]
}

/// Builds the proxy of a splat that reaches as far as the unit ball, and has `place` write its instances.
fn instanced(
    gpu: &Gpu,
    kind: Structure,
    place: impl FnOnce([u32; 2]) -> Result<Geometry>,
) -> Result<(Acceleration, Geometry, Option<Buffer>)> {
    let ball = Splat { centre: [0.0; 3], scale: [1.0; 3], rotation: [1.0, 0.0, 0.0, 0.0], opacity: 1.0 };
    let ball = DeviceSplats::upload(gpu, &Scene::new(vec![ball], 0, vec![0.0; 3])?)?;
    let input = Input::new(gpu, kind, 1, (-0.5_f32).exp())?;
    let shape = Acceleration::build(gpu, input.write(gpu, &ball, &gpu.zeroed_buffer("an order", 4)?, [0; 2])?, false)?;
    let instances = place(shape.address())?;
    Ok((shape, instances, None))
}

/// The order in which a builder should get the splats.
fn spatial_order(gpu: &Gpu, splats: &DeviceSplats, alpha_min: f32, training: bool) -> Result<Buffer> {
    let order = gpu.buffer_with("the proxies' order", &(0..splats.count() as u32).collect::<Vec<_>>())?;
    // A GPU's builder sorts for itself, in far less time than we would take from training.
    if training && gpu.adapter().kind != DeviceKind::Cpu {
        return Ok(order);
    }
    let boxes = Input::new(gpu, Structure::Boxes, splats.count(), alpha_min)?;
    boxes.write(gpu, splats, &order, [0; 2])?;
    gpu.write(&order, 0, &order::halving_order(&gpu.read(&boxes.proxies, 0, splats.count())?))?;
    Ok(order)
}
