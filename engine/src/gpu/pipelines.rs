//! Compute pipelines, made on first use. All share one layout: a uniform buffer that holds their arguments.

use super::device::Device;
use crate::{Error, Result};
use ash::vk;
use nexsplat_shaders::{Constants, Module};
use std::{
    collections::HashMap,
    io::Cursor,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

pub(super) const ARGUMENTS: vk::DescriptorType = vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC;

type Made = HashMap<(&'static str, Constants), vk::Pipeline>;

pub(super) struct Pipelines {
    device: Arc<Device>,
    pub layout: vk::PipelineLayout,
    pub set_layout: vk::DescriptorSetLayout,
    made: Mutex<Made>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let (layout, set_layout) = (vk::PipelineLayout::null(), vk::DescriptorSetLayout::null());
        let mut this = Self { device: device.clone(), layout, set_layout, made: Mutex::default() };
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(ARGUMENTS)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::COMPUTE)];
        // SAFETY: each object is made from valid ones of this device, and `drop` frees it.
        unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            this.set_layout = device.raw.create_descriptor_set_layout(&info, None)?;
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(std::slice::from_ref(&this.set_layout));
            this.layout = device.raw.create_pipeline_layout(&info, None)?;
        }
        Ok(this)
    }

    fn made(&self) -> MutexGuard<'_, Made> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The shader and the constants of each pipeline that has been made.
    pub fn list(&self) -> Vec<(&'static str, Constants)> {
        self.made().keys().copied().collect()
    }

    pub fn get(&self, shader: &Module, constants: Constants) -> Result<vk::Pipeline> {
        let mut made = self.made();
        if let Some(&pipeline) = made.get(&(shader.name, constants)) {
            return Ok(pipeline);
        }
        let spirv = if self.device.adapter.tuning.vectorised { shader.vectorised } else { shader.portable };
        let code = ash::util::read_spv(&mut Cursor::new(spirv)).map_err(|error| Error::Driver(error.to_string()))?;
        let entry = |id: u32| vk::SpecializationMapEntry { constant_id: id, offset: 4 * id, size: 4 };
        let entries: Vec<_> = (0..size_of::<Constants>() as u32 / 4).map(entry).collect();
        let specialisation =
            vk::SpecializationInfo::default().map_entries(&entries).data(bytemuck::bytes_of(&constants));
        let raw = &self.device.raw;
        // SAFETY: the code is SPIR-V from our own build, and the module outlives the call that needs it.
        let pipeline = unsafe {
            let module = raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main")
                .specialization_info(&specialisation);
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(self.layout);
            let pipelines = raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            raw.destroy_shader_module(module, None);
            pipelines.map_err(|(_, result)| result)?[0]
        };
        made.insert((shader.name, constants), pipeline);
        Ok(pipeline)
    }
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: all commands hold the pipelines until they have ended, and null handles are ignored.
        unsafe {
            self.made().values().for_each(|&pipeline| raw.destroy_pipeline(pipeline, None));
            raw.destroy_pipeline_layout(self.layout, None);
            raw.destroy_descriptor_set_layout(self.set_layout, None);
        }
    }
}
