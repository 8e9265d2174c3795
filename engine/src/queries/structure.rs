//! An acceleration structure over the splats' proxies.

use super::input::Input;
use crate::{
    Gpu, Result, Structure,
    gpu::{Acceleration, Buffer, Commands, Geometry},
    order::halving_order,
    splats::DeviceSplats,
};
use glam::Vec3;
use nexsplat_scenes::{Scene, Splat};
use std::ops::Range;

/// Refits loosen a tree, so after this many it is built anew.
const MAX_REFITS: u32 = 100;

pub(super) struct Proxies {
    /// Kept only for refits.
    input: Option<Input>,
    /// The splat of each proxy, where that is not the order of the chunks.
    own_order: Option<Buffer>,
    bottom: Acceleration,
    pub top: Acceleration,
    /// The one instance of a bottom level that holds every proxy.
    sole_instance: Option<Buffer>,
    refits: u32,
    pub splats_per_box: u32,
}

impl Proxies {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, kind: Structure, alpha_min: f32, refittable: bool) -> Result<Self> {
        let splats_per_box = if kind == Structure::Boxes { gpu.tuning().splats_per_box } else { 1 };
        let input = Input::new(gpu, kind, splats.count(), splats_per_box, alpha_min)?;
        let own_order =
            gpu.tuning().orders_proxies.then(|| builders_order(gpu, splats, splats_per_box, alpha_min)).transpose()?;
        let order = own_order.as_ref().unwrap_or(&splats.order);
        let shape = match kind {
            Structure::InstancedBoxes => Some(unit_proxy(gpu, Structure::Boxes)?),
            Structure::InstancedIcosahedra => Some(unit_proxy(gpu, Structure::Icosahedra)?),
            _ => None,
        };
        gpu.run(|commands| {
            input.write(commands, splats, (order, 0), shape.as_ref().map_or([0; 2], Acceleration::address))
        })?;
        let (bottom, sole_instance) = match shape {
            Some(shape) => (shape, None),
            None => {
                let bottom = Acceleration::build(gpu, input.geometry(), refittable)?;
                let instance = gpu.buffer_with("an instance", &identity_instance(bottom.address()))?;
                (bottom, Some(instance))
            }
        };
        let top = Acceleration::build(gpu, sole_instance.as_ref().map_or(input.geometry(), sole), refittable)?;
        Ok(Self {
            input: refittable.then_some(input),
            own_order,
            bottom,
            top,
            sole_instance,
            refits: 0,
            splats_per_box,
        })
    }

    /// Follows splats that have moved. False if it cannot, and has to be replaced.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats) -> Result<bool> {
        let anew = self.refits == MAX_REFITS;
        // An order of its own is as worn as the tree, and only the host can renew it.
        let Some(input) = self.input.as_ref().filter(|_| !anew || self.own_order.is_none()) else { return Ok(false) };
        self.refits = if anew { 0 } else { self.refits + 1 };
        input.write(commands, splats, (self.order(splats), 0), self.bottom.address())?;
        if self.sole_instance.is_some() {
            self.bottom.follow(commands, input.geometry(), anew)?;
        }
        self.top.follow(commands, self.sole_instance.as_ref().map_or(input.geometry(), sole), anew)?;
        Ok(true)
    }

    pub fn order<'a>(&'a self, splats: &'a DeviceSplats) -> &'a Buffer {
        self.own_order.as_ref().unwrap_or(&splats.order)
    }

    pub fn bytes(&self) -> u64 {
        self.bottom.bytes() + self.top.bytes()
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

/// The proxy of a splat that reaches as far as the unit ball.
fn unit_proxy(gpu: &Gpu, kind: Structure) -> Result<Acceleration> {
    let ball = Splat { centre: [0.0; 3], scale: [1.0; 3], rotation: [1.0, 0.0, 0.0, 0.0], opacity: 1.0 };
    let ball = DeviceSplats::upload(gpu, &Scene::new(vec![ball], 0, vec![0.0; 3])?)?;
    let input = Input::new(gpu, kind, 1, 1, (-0.5_f32).exp())?;
    gpu.run(|commands| input.write(commands, &ball, (&ball.order, 0), [0; 2]))?;
    Acceleration::build(gpu, input.geometry(), false)
}

fn builders_order(gpu: &Gpu, splats: &DeviceSplats, splats_per_box: u32, alpha_min: f32) -> Result<Buffer> {
    let order = gpu.buffer_with("the proxies' order", &(0..splats.count() as u32).collect::<Vec<_>>())?;
    order_for_builder(gpu, splats, (&order, 0..splats.count()), splats_per_box, alpha_min).map(|()| order)
}

/// Puts some slots of a list, each of which holds its own number, into the order that suits a builder that halves it.
pub(crate) fn order_for_builder(
    gpu: &Gpu,
    splats: &DeviceSplats,
    (order, slots): (&Buffer, Range<usize>),
    splats_per_box: u32,
    alpha_min: f32,
) -> Result<()> {
    let input = Input::new(gpu, Structure::Boxes, slots.len(), 1, alpha_min)?;
    gpu.run(|commands| input.write(commands, splats, (order, slots.start), [0; 2]))?;
    let boxes: Vec<[Vec3; 2]> = gpu.read(&input.proxies, 0, slots.len())?;
    let mut rows = halving_order(boxes, splats_per_box as usize);
    rows.iter_mut().for_each(|row| *row += slots.start as u32);
    gpu.write(order, 4 * slots.start as u64, &rows)
}
