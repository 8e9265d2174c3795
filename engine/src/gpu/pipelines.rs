//! Compute pipelines, made on first use. All share one layout: a uniform buffer that holds their arguments.

use super::{buffer::Buffer, device::Device};
use crate::{Error, Result};
use ash::vk;
use gpu_allocator::MemoryLocation;
use nexsplat_shaders::{Constants, Shader};
use std::{collections::HashMap, io::Cursor, sync::Arc};

/// Room for one dispatch's arguments: a multiple of every device's alignment for uniform buffers.
pub(super) const ARGUMENT_BYTES: usize = 512;
/// The most commands in one submission.
pub(super) const MAX_COMMANDS: usize = 128;

pub(super) struct Pipelines {
    device: Arc<Device>,
    pub arguments: Buffer,
    pub layout: vk::PipelineLayout,
    pub set: vk::DescriptorSet,
    set_layout: vk::DescriptorSetLayout,
    pool: vk::DescriptorPool,
    made: HashMap<(&'static str, Constants), vk::Pipeline>,
}

impl Pipelines {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let mut this = Self {
            device: device.clone(),
            arguments: Buffer::new(
                device,
                "arguments",
                (MAX_COMMANDS * ARGUMENT_BYTES) as u64,
                MemoryLocation::CpuToGpu,
            )?,
            layout: vk::PipelineLayout::null(),
            set: vk::DescriptorSet::null(),
            set_layout: vk::DescriptorSetLayout::null(),
            pool: vk::DescriptorPool::null(),
            made: HashMap::new(),
        };
        let kind = vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC;
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(kind)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::COMPUTE)];
        let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: 1 }];
        let buffers =
            [vk::DescriptorBufferInfo { buffer: this.arguments.raw, offset: 0, range: ARGUMENT_BYTES as u64 }];
        let raw = &device.raw;
        // SAFETY: each object is made from valid ones of this device, and `drop` frees it.
        unsafe {
            this.set_layout = raw.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?;
            let set_layouts = [this.set_layout];
            this.layout =
                raw.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts), None)?;
            this.pool = raw.create_descriptor_pool(
                &vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes),
                None,
            )?;
            this.set = raw.allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default().descriptor_pool(this.pool).set_layouts(&set_layouts),
            )?[0];
            raw.update_descriptor_sets(
                &[vk::WriteDescriptorSet::default().dst_set(this.set).descriptor_type(kind).buffer_info(&buffers)],
                &[],
            );
        }
        Ok(this)
    }

    pub fn get<A>(&mut self, shader: &Shader<A>, constants: Constants) -> Result<vk::Pipeline> {
        if let Some(&pipeline) = self.made.get(&(shader.name, constants)) {
            return Ok(pipeline);
        }
        let spirv = if self.device.adapter.vectorised { shader.vectorised } else { shader.portable };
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
        self.made.insert((shader.name, constants), pipeline);
        Ok(pipeline)
    }
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: no submission is running, and null handles are ignored.
        unsafe {
            self.made.values().for_each(|&pipeline| raw.destroy_pipeline(pipeline, None));
            raw.destroy_descriptor_pool(self.pool, None);
            raw.destroy_pipeline_layout(self.layout, None);
            raw.destroy_descriptor_set_layout(self.set_layout, None);
        }
    }
}
