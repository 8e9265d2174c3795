//! The two levels of an acceleration structure over the splats' proxies.

use super::{
    bottoms::{Bottoms, instanced_runs},
    input::{Input, Placement, Proxy},
    ordering::ProxyOrder,
};
use crate::{
    Gpu, Result, Structure,
    gpu::{Acceleration, Buffer, Commands, Geometry},
    splats::rows::DeviceSplats,
};
use glam::{DAffine3, DMat4};
use nexsplat_scenes::{Scene, Splat};
use nexsplat_shaders::PROXY_MASK;

/// The most refits before a tree is built anew. Each refit loosens the tree.
const MAX_REFITS: u32 = 100;

/// What the top level's instances refer to.
enum Bottom {
    /// The one shape of which each splat is an instance.
    Shape(Acceleration),
    /// The proxies of each run.
    Runs(Bottoms),
    /// The proxies of splats that move, with their one instance.
    Refittable(Acceleration, Buffer),
}

pub(super) struct Proxies {
    pub proxy: Proxy,
    pub order: ProxyOrder,
    bottom: Bottom,
    pub top: Acceleration,
    /// The proxies that the structure was built from. They are kept only for refits.
    input: Option<Input>,
    refits: u32,
}

impl Proxies {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, proxy: Proxy, refittable: bool) -> Result<Self> {
        // Making the input refuses at once what cannot be built, even where the input is not kept.
        let mut input = None;
        if refittable || splats.pages.is_none() {
            let checked = Input::new(gpu, proxy, [splats.shown_slots() as usize])?;
            if refittable {
                input = Some(checked);
            }
        }

        let mut order = ProxyOrder::new(gpu, splats, false)?;
        order.follow(gpu, splats, &splats.runs(), proxy)?;
        let mut bottom = match (proxy.kind, &input) {
            (Structure::InstancedBoxes | Structure::InstancedIcosahedra, _) => {
                Bottom::Shape(unit_proxy(gpu, proxy.kind)?)
            }
            (_, None) => Bottom::Runs(Bottoms::default()),
            (_, Some(input)) => {
                gpu.run(|commands| write_all(commands, input, splats, &order, Placement::NONE))?;
                let bottom = Acceleration::build(gpu, input.geometry(0), true)?;
                let instance = gpu.buffer_with("an instance", &identity_instance(0, &bottom))?;
                Bottom::Refittable(bottom, instance)
            }
        };
        let top = bottom.build_top(gpu, splats, proxy, &order, input.as_ref())?;
        Ok(Self { proxy, order, bottom, top, input, refits: 0 })
    }

    /// Follows a change of levels. Where each splat is an instance, that takes a whole new top level.
    pub fn follow_pages(mut self, gpu: &Gpu, splats: &DeviceSplats) -> Result<Self> {
        drop(self.top);
        self.order.follow(gpu, splats, &splats.runs(), self.proxy)?;
        self.top = self.bottom.build_top(gpu, splats, self.proxy, &self.order, None)?;
        Ok(self)
    }

    /// Follows splats that have moved. Returns false if the structure has to be built anew instead.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats) -> Result<bool> {
        let anew = self.refits == MAX_REFITS;
        // A separate order of the proxies goes stale as the tree does, and only the host can renew it.
        if anew && self.order.is_own() {
            return Ok(false);
        }
        let Some(input) = &self.input else { return Ok(false) };
        self.refits = if anew { 0 } else { self.refits + 1 };
        let top = match &self.bottom {
            Bottom::Runs(_) => return Ok(false),
            Bottom::Shape(shape) => {
                write_all(commands, input, splats, &self.order, Placement::of(shape))?;
                input.geometry(0)
            }
            Bottom::Refittable(bottom, instance) => {
                write_all(commands, input, splats, &self.order, Placement::NONE)?;
                bottom.follow(commands, input.geometry(0), anew)?;
                Geometry::Instances { address: instance.address(), count: 1 }
            }
        };
        self.top.follow(commands, top, anew)?;
        Ok(true)
    }

    pub fn bytes(&self) -> u64 {
        let bottom = match &self.bottom {
            Bottom::Shape(bottom) | Bottom::Refittable(bottom, _) => bottom.bytes(),
            Bottom::Runs(bottoms) => bottoms.bytes(),
        };
        self.top.bytes() + bottom
    }
}

impl Bottom {
    /// Builds the top level. It is refittable if an input is `kept` for refits.
    fn build_top(
        &mut self,
        gpu: &Gpu,
        splats: &DeviceSplats,
        proxy: Proxy,
        order: &ProxyOrder,
        kept: Option<&Input>,
    ) -> Result<Acceleration> {
        let build = |instances: &Buffer, count: usize| {
            Acceleration::build(
                gpu,
                Geometry::Instances { address: instances.address(), count: count as u32 },
                kept.is_some(),
            )
        };
        match self {
            Self::Shape(shape) => {
                let count = splats.shown_slots() as usize;
                let input = match kept {
                    Some(input) => input,
                    None => &Input::new(gpu, proxy, [count])?,
                };
                gpu.run(|commands| write_all(commands, input, splats, order, Placement::of(shape)))?;
                build(&input.proxies, count)
            }
            Self::Runs(bottoms) => {
                let runs = instanced_runs(gpu, splats);
                bottoms.follow(gpu, splats, order.buffer(splats), &runs, proxy)?;
                let instances: Vec<_> =
                    runs.iter().map(|run| identity_instance(run.pages().start, bottoms.of(run))).collect();
                build(&gpu.buffer_with("the instances", &instances)?, runs.len())
            }
            Self::Refittable(_, instance) => build(instance, 1),
        }
    }
}

fn write_all(
    commands: &mut Commands,
    input: &Input,
    splats: &DeviceSplats,
    order: &ProxyOrder,
    placement: Placement,
) -> Result<()> {
    input.write(commands, 0, splats, order.buffer(splats), &(0..splats.shown_slots() as usize), placement)
}

/// A `VkAccelerationStructureInstanceKHR`.
pub(crate) fn instance(structure: &Acceleration, transform: DAffine3, custom_index: u32, mask: u32) -> [[u32; 4]; 4] {
    let row = |row: usize| DMat4::from(transform).row(row).as_vec4().to_array().map(f32::to_bits);
    let [low, high] = structure.address();
    [row(0), row(1), row(2), [custom_index | mask << 24, 0, low, high]]
}

/// An instance that leaves a structure where it is.
fn identity_instance(custom_index: u32, structure: &Acceleration) -> [[u32; 4]; 4] {
    instance(structure, DAffine3::IDENTITY, custom_index, PROXY_MASK)
}

/// The shape of an instanced structure: the proxy of a splat that reaches as far as the unit ball.
pub(crate) fn unit_proxy(gpu: &Gpu, instanced: Structure) -> Result<Acceleration> {
    let kind = if instanced.has_triangles() { Structure::Icosahedra } else { Structure::Boxes };
    let ball = Splat { centre: [0.0; 3], scale: [1.0; 3], rotation: [1.0, 0.0, 0.0, 0.0], opacity: 1.0 };
    let ball = DeviceSplats::upload(gpu, &Scene::new(vec![ball], 0, vec![0.0; 3])?)?;
    let input = Input::new(gpu, Proxy { kind, ..Proxy::single_box([(-0.5_f32).exp(), 1.0]) }, [1])?;
    gpu.run(|commands| input.write(commands, 0, &ball, &ball.order, &(0..1), Placement::NONE))?;
    Acceleration::build(gpu, input.geometry(0), false)
}
