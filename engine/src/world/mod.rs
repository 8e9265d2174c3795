//! Rays from anywhere, through placed scenes and meshes.

mod bodies;
mod meshes;
mod scenes;

pub(crate) use scenes::structure_for;

use crate::{
    Backend, Gpu, Result,
    gpu::{Acceleration, Commands},
    rays::Rays,
    splats::rows::DeviceSplats,
    structures::Proxy,
};
use bodies::Bodies;
use glam::DVec3;
use meshes::Meshes;
use nexsplat_scenes::worlds::{Stage, Sun};
use nexsplat_shaders::{self as shaders, WorldArgs};
use scenes::Scenes;
use std::sync::Arc;

pub(crate) struct DeviceWorld {
    pub stage: Arc<Stage>,
    scenes: Scenes,
    top: Acceleration,
    meshes: Meshes,
    bodies: Bodies,
}

impl DeviceWorld {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, stage: Arc<Stage>, proxy: Proxy) -> Result<Self> {
        let scenes = Scenes::build(gpu, splats, &stage.placed, proxy)?;
        let top = scenes.place(gpu, splats, &stage.placed)?;
        let meshes = Meshes::upload(gpu, stage.distinct_meshes())?;
        let bodies = Bodies::build(gpu, &stage, splats, &meshes)?;
        Ok(Self { stage, scenes, top, meshes, bodies })
    }

    /// Goes on with another stage of the same splats, and keeps all that they share. An error changes nothing.
    pub fn follow(&mut self, gpu: &Gpu, splats: &DeviceSplats, stage: Arc<Stage>) -> Result<()> {
        let wanted = stage.distinct_meshes();
        let is_same =
            wanted.len() == self.meshes.each.len() && wanted.iter().all(|mesh| self.meshes.find(mesh).is_some());
        let new_meshes = if is_same { None } else { Some(Meshes::upload(gpu, wanted)?) };
        let bodies = Bodies::build(gpu, &stage, splats, new_meshes.as_ref().unwrap_or(&self.meshes))?;
        if stage.placed != self.stage.placed {
            self.top = self.scenes.place(gpu, splats, &stage.placed)?;
        }
        self.bodies = bodies;
        if let Some(meshes) = new_meshes {
            self.meshes = meshes;
        }
        self.stage = stage;
        Ok(())
    }

    /// Follows a change of levels.
    pub fn follow_pages(mut self, gpu: &Gpu, splats: &DeviceSplats) -> Result<Self> {
        drop(self.top);
        self.scenes.follow_pages(gpu, splats, &self.stage.placed)?;
        self.top = self.scenes.place(gpu, splats, &self.stage.placed)?;
        Ok(self)
    }

    pub fn bytes(&self) -> u64 {
        let meshes = self.meshes.each.iter().map(|mesh| &mesh.structure).chain(&self.bodies.mesh_top);
        self.scenes.bytes() + self.top.bytes() + meshes.map(Acceleration::bytes).sum::<u64>()
    }

    pub fn trace(&self, commands: &mut Commands, splats: &DeviceSplats, rays: &mut Rays) -> Result<()> {
        let world = &self.stage.world;
        let given = rays.arguments.world;
        let sun = world.sun.unwrap_or(Sun { colour: [0.0; 3], shadow: 0.0, ..Sun::default() });
        rays.arguments.world = WorldArgs {
            bodies: self.bodies.table.address(),
            materials: self.bodies.materials.address(),
            rays: given.rays,
            sample_number: given.sample_number,
            first_pixel: given.first_pixel,
            meshes: self.bodies.meshes,
            row_bits: splats.count().next_power_of_two().ilog2(),
            bounces: world.bounces,
            ambient: world.ambient as f32,
            to_sun: (-DVec3::from(sun.direction)).normalize_or(DVec3::Y).as_vec3().into(),
            sun_colour: sun.colour.map(|channel| channel as f32),
            sun_height: (1.0 - (0.5 * sun.size).to_radians().cos()) as f32,
            shadow: if self.bodies.meshes > 0 { sun.shadow as f32 } else { 0.0 },
            ..self.meshes.arguments()
        };
        rays.arguments.order = self.scenes.order.buffer(splats).address();
        rays.constants.sh_degree = splats.constants().sh_degree;
        rays.constants.splats_per_box = self.scenes.proxy.splats_per_box;
        let shader =
            if rays.backend == Backend::RayPipeline { &shaders::TRACE_WORLD_PIPELINE } else { &shaders::TRACE_WORLD };
        // Without meshes their top level is never traversed, but one has to be bound.
        let tops = [&self.top, self.bodies.mesh_top.as_ref().unwrap_or(&self.top)];
        Acceleration::traverse(&tops, commands, |commands| rays.trace(commands, shader, rays.constants))
    }
}
