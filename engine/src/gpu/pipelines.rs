//! Pipelines, made on first use. All share one layout: a uniform buffer that holds their arguments and, on a device
//! that has them, two acceleration structures.

use super::{buffer::Buffer, device::Device, ray_pipeline, reconvergence::ask_for_reconvergence};
use crate::{Error, Result};
use ash::vk;
use nexsplat_shaders::{Constants, Module};
use std::{
    collections::HashMap,
    io::Cursor,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

pub(super) const ARGUMENTS: vk::DescriptorType = vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC;
pub(super) const STRUCTURE: vk::DescriptorType = vk::DescriptorType::ACCELERATION_STRUCTURE_KHR;

#[derive(Clone, Copy)]
pub(super) struct Pipeline {
    pub raw: vk::Pipeline,
    pub point: vk::PipelineBindPoint,
    /// For a ray-tracing pipeline, the regions of its binding table: ray generation, miss and hit groups.
    pub regions: [vk::StridedDeviceAddressRegionKHR; 3],
}

/// Each pipeline, with its binding table if it traces rays.
type Made = HashMap<(&'static str, Constants), (Pipeline, Option<Buffer>)>;

/// A shader's code on the device, which is needed only while a pipeline is made.
struct Loaded<'a> {
    device: &'a Device,
    raw: vk::ShaderModule,
}

impl<'a> Loaded<'a> {
    fn new(device: &'a Device, shader: &Module) -> Result<Self> {
        let adapter = &device.adapter;
        let spirv = if adapter.tuning.vectorised { shader.vectorised } else { shader.portable };
        let mut code =
            ash::util::read_spv(&mut Cursor::new(spirv)).map_err(|error| Error::Driver(error.to_string()))?;
        // A CPU driver's lanes never diverge.
        if adapter.reconverges && !adapter.tuning.vectorised {
            ask_for_reconvergence(&mut code);
        }
        // SAFETY: the code is SPIR-V from our own build, and `drop` frees the module.
        let raw = unsafe { device.raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None) }?;
        Ok(Self { device, raw })
    }
}

impl Drop for Loaded<'_> {
    fn drop(&mut self) {
        // SAFETY: a pipeline does not need its modules once it is made.
        unsafe { self.device.raw.destroy_shader_module(self.raw, None) };
    }
}

pub(super) struct Pipelines {
    device: Arc<Device>,
    pub layout: vk::PipelineLayout,
    /// The layout of the arguments' descriptor set and then, if the device has structures, those of their sets.
    pub set_layouts: Vec<vk::DescriptorSetLayout>,
    made: Mutex<Made>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let layout = vk::PipelineLayout::null();
        let set_layouts = Vec::new();
        let mut pipelines = Self { device: device.clone(), layout, set_layouts, made: Mutex::default() };
        let kinds: &[_] =
            if device.adapter.has_structures() { &[ARGUMENTS, STRUCTURE, STRUCTURE] } else { &[ARGUMENTS] };
        let mut stages = vk::ShaderStageFlags::COMPUTE;
        if device.adapter.ray_pipelines {
            stages = ray_pipeline::STAGES.into_iter().fold(stages, |all, stage| all | stage);
        }
        for &kind in kinds {
            let binding = vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(1);
            let bindings = [binding.stage_flags(stages)];
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: the device has this kind of descriptor, and `drop` frees the layout.
            pipelines.set_layouts.push(unsafe { device.raw.create_descriptor_set_layout(&info, None) }?);
        }
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&pipelines.set_layouts);
        // SAFETY: the sets' layouts are of this device, and `drop` frees this one.
        pipelines.layout = unsafe { device.raw.create_pipeline_layout(&info, None) }?;
        Ok(pipelines)
    }

    fn made(&self) -> MutexGuard<'_, Made> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The shader and the constants of each pipeline that has been made.
    pub fn list(&self) -> Vec<(&'static str, Constants)> {
        self.made().keys().copied().collect()
    }

    pub fn get(&self, shader: &Module, constants: Constants) -> Result<Pipeline> {
        let mut made = self.made();
        if let Some(&(pipeline, _)) = made.get(&(shader.name, constants)) {
            return Ok(pipeline);
        }
        let (pipeline, table) = self.make(shader, constants)?;
        made.insert((shader.name, constants), (pipeline, table));
        Ok(pipeline)
    }

    fn make(&self, shader: &Module, constants: Constants) -> Result<(Pipeline, Option<Buffer>)> {
        let values = Constants { reports_twice: self.device.adapter.reports_twice.into(), ..constants };
        let entry = |id: u32| vk::SpecializationMapEntry { constant_id: id, offset: 4 * id, size: 4 };
        let entries: Vec<_> = (0..size_of::<Constants>() as u32 / 4).map(entry).collect();
        let specialisation = vk::SpecializationInfo::default().map_entries(&entries).data(bytemuck::bytes_of(&values));
        let modules = [shader].into_iter().chain(shader.ray_stages.iter().copied());
        let modules: Vec<_> = modules.map(|module| Loaded::new(&self.device, module)).collect::<Result<_>>()?;
        let stage = |module: &Loaded, stage| {
            let info = vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module.raw);
            info.name(c"main").specialization_info(&specialisation)
        };
        if !shader.ray_stages.is_empty() {
            let stages: Vec<_> =
                modules.iter().zip(ray_pipeline::STAGES).map(|(module, kind)| stage(module, kind)).collect();
            let (pipeline, table) = ray_pipeline::make(&self.device, self.layout, &stages)?;
            return Ok((pipeline, Some(table)));
        }
        let stage = stage(&modules[0], vk::ShaderStageFlags::COMPUTE);
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(self.layout);
        // SAFETY: the module and the constants outlive the call, and `drop` frees the pipeline.
        let made = unsafe { self.device.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
        let raw = made.map_err(|(_, result)| result)?[0];
        Ok((Pipeline { raw, point: vk::PipelineBindPoint::COMPUTE, regions: Default::default() }, None))
    }
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: all commands hold the pipelines until they have ended, and null handles are ignored.
        unsafe {
            for (pipeline, _) in self.made().values() {
                raw.destroy_pipeline(pipeline.raw, None);
            }
            raw.destroy_pipeline_layout(self.layout, None);
            for &layout in &self.set_layouts {
                raw.destroy_descriptor_set_layout(layout, None);
            }
        }
    }
}
