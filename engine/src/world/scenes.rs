//! The structure of a world's splats.
//!
//! Instances do not nest. So each splat can be an instance only if no scene is placed twice. Otherwise each scene has a
//! bottom level of its own, which its placements share.
//!
//! A ray finds an icosahedron by the face through which it enters, and so would miss those that it starts in. A world's
//! rays start anywhere, so each icosahedron also has a guard box, which a ray of no length finds from inside.

use crate::{
    Gpu, Result, Structure,
    gpu::{Acceleration, Geometry},
    splats::{pages::Run, rows::DeviceSplats},
    structures::{Bottoms, Input, Placement, Proxy, ProxyOrder, instance, instanced_runs, unit_proxy},
};
use glam::DAffine3;
use nexsplat_scenes::worlds::Placed;
use nexsplat_shaders::{GUARD_MASK, PROXY_MASK};
use std::collections::HashSet;

/// The most of the device's memory that a structure of tight proxies may take while it is built.
const TIGHT_SHARE: f64 = 0.5;

/// The structure that is nearest to the `wanted` one, among those that suit these placements and fit the device.
pub(crate) fn structure_for(gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed], wanted: Structure) -> Structure {
    let is_placed_once =
        splats.pages.is_some() || placed.iter().map(|placed| placed.rows.len()).sum::<usize>() == splats.count();
    let fits = |&kind: &Structure| {
        let proxy = Proxy::new(gpu, kind, [0.0; 2]);
        let room = (TIGHT_SHARE * gpu.memory_budget() as f64) as u64;
        (is_placed_once || !proxy.is_instance())
            && proxy.build_bytes(gpu, splats.count()).is_some_and(|bytes| bytes <= room)
    };
    if wanted == Structure::Boxes {
        return wanted;
    }
    [wanted, Structure::Icosahedra].into_iter().find(fits).unwrap_or(Structure::Boxes)
}

pub(super) struct Scenes {
    pub proxy: Proxy,
    /// The order of the proxies. Without pages, each placed scene has the same range of slots as it has of rows.
    pub order: ProxyOrder,
    /// The shape of which each splat is an instance, or else the proxies of each run.
    shape: Option<Acceleration>,
    bottoms: Bottoms,
    guards: Bottoms,
}

/// The runs of one placement. Splats in pages are placed all together, and only once.
fn runs_of(gpu: &Gpu, splats: &DeviceSplats, placed: &Placed) -> Vec<Run> {
    match splats.pages {
        Some(_) => instanced_runs(gpu, splats),
        None => vec![Run { stamp: splats.stamp, slots: placed.rows.clone() }],
    }
}

/// A placement's transform as the device has it, which measures positions from the splats' origin.
pub(super) fn on_device(splats: &DeviceSplats, transform: DAffine3) -> DAffine3 {
    DAffine3::from_translation(-splats.origin()) * transform
}

impl Scenes {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed], proxy: Proxy) -> Result<Self> {
        let order = ProxyOrder::new(gpu, splats, splats.pages.is_none())?;
        let shape = proxy.is_instance().then(|| unit_proxy(gpu, proxy.kind)).transpose()?;
        let mut scenes = Self { proxy, order, shape, bottoms: Bottoms::default(), guards: Bottoms::default() };
        scenes.follow_pages(gpu, splats, placed)?;
        Ok(scenes)
    }

    pub fn follow_pages(&mut self, gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed]) -> Result<()> {
        let mut seen = HashSet::new();
        let runs = placed.iter().flat_map(|placed| runs_of(gpu, splats, placed));
        let runs: Vec<_> = runs.filter(|run| seen.insert(run.clone())).collect();
        self.order.follow(gpu, splats, &runs, self.proxy)?;
        let order = self.order.buffer(splats);
        if self.shape.is_none() {
            self.bottoms.follow(gpu, splats, order, &runs, self.proxy)?;
        }
        if self.proxy.kind.has_triangles() {
            let guard = Proxy { is_guard: true, ..Proxy::single_box(self.proxy.threshold) };
            self.guards.follow(gpu, splats, order, &runs, guard)?;
        }
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        self.bottoms.bytes() + self.guards.bytes()
    }

    /// Builds the top level.
    pub fn place(&self, gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed]) -> Result<Acceleration> {
        let of_runs = self.instances_of_runs(gpu, splats, placed);
        let Some(shape) = &self.shape else {
            let input = gpu.buffer_with("a world's instances", &of_runs)?;
            let geometry = Geometry::Instances { address: input.address(), count: of_runs.len() as u32 };
            return Acceleration::build(gpu, geometry, false);
        };

        // The number of a splat's instance is its slot.
        let slots_of = |placed: &Placed| {
            if splats.pages.is_some() { 0..splats.shown_slots() as usize } else { placed.rows.clone() }
        };
        let mut bodies: Vec<_> = placed.iter().zip(0..).collect();
        bodies.sort_by_key(|(placed, _)| placed.rows.start);
        let slots = splats.shown_slots() as usize;
        let parts = bodies.iter().map(|(placed, _)| slots_of(placed).len());
        let input = Input::new(gpu, self.proxy, parts.chain([of_runs.len()]))?;
        gpu.run(|commands| -> Result<()> {
            for (part, &(placed, body)) in bodies.iter().enumerate() {
                let transform = on_device(splats, placed.transform);
                let placement = Placement { transform, body: Some(body), ..Placement::of(shape) };
                input.write(commands, part, splats, self.order.buffer(splats), &slots_of(placed), placement)?;
            }
            commands.upload(&input.proxies, (slots * size_of::<[[u32; 4]; 4]>()) as u64, &of_runs)
        })?;
        let geometry = Geometry::Instances { address: input.proxies.address(), count: (slots + of_runs.len()) as u32 };
        Acceleration::build(gpu, geometry, false)
    }

    /// The instances of the runs' own bottom levels and of their guards.
    fn instances_of_runs(&self, gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed]) -> Vec<[[u32; 4]; 4]> {
        let mut instances = Vec::new();
        for (placed, body) in placed.iter().zip(0..) {
            let transform = on_device(splats, placed.transform);
            for run in runs_of(gpu, splats, placed) {
                let custom_index = if splats.pages.is_some() { run.pages().start } else { body };
                if self.shape.is_none() {
                    instances.push(instance(self.bottoms.of(&run), transform, custom_index, PROXY_MASK));
                }
                if self.proxy.kind.has_triangles() {
                    instances.push(instance(self.guards.of(&run), transform, custom_index, GUARD_MASK));
                }
            }
        }
        instances
    }
}
