//! A ray-tracing pipeline and its shader binding table.

use super::{
    buffer::{Buffer, Purpose},
    device::Device,
    pipelines::Pipeline,
};
use crate::Result;
use ash::vk::{self, RayTracingShaderGroupTypeKHR as Kind, SHADER_UNUSED_KHR as UNUSED, ShaderStageFlags as Stage};
use std::sync::Arc;

/// The stages of every such pipeline, in the order of a shader and its `ray_stages`.
pub(super) const STAGES: [Stage; 4] = [Stage::RAYGEN_KHR, Stage::MISS_KHR, Stage::INTERSECTION_KHR, Stage::ANY_HIT_KHR];
/// Ray generation, miss, and the hit groups for boxes and for triangles, between which a ray chooses by its offset.
const GROUPS: u64 = 4;

/// Returns the pipeline, which the caller has to free, and the table that its regions point into.
pub(super) fn make(
    device: &Arc<Device>,
    layout: vk::PipelineLayout,
    stages: &[vk::PipelineShaderStageCreateInfo],
) -> Result<(Pipeline, Buffer)> {
    let limits = &device.adapter.limits;
    let handle_bytes = limits.group_handle_bytes as usize;
    let stride = limits.group_handle_bytes.next_multiple_of(limits.group_alignment);
    let mut table = Buffer::new(device, "a binding table", (GROUPS + 1) * stride, Purpose::BindingTable)?;
    let first = table.address().next_multiple_of(limits.group_alignment);
    let padding = (first - table.address()) as usize;
    let records = &mut table.mapped()?[padding..];

    let empty = vk::RayTracingShaderGroupCreateInfoKHR::default()
        .general_shader(UNUSED)
        .intersection_shader(UNUSED)
        .any_hit_shader(UNUSED)
        .closest_hit_shader(UNUSED);
    let groups: [_; GROUPS as usize] = [
        empty.ty(Kind::GENERAL).general_shader(0),
        empty.ty(Kind::GENERAL).general_shader(1),
        empty.ty(Kind::PROCEDURAL_HIT_GROUP).intersection_shader(2).any_hit_shader(3),
        empty.ty(Kind::TRIANGLES_HIT_GROUP).any_hit_shader(3),
    ];
    let info = vk::RayTracingPipelineCreateInfoKHR::default()
        .stages(stages)
        .groups(&groups)
        .max_pipeline_ray_recursion_depth(1)
        .layout(layout);
    let api = &device.ray_tracing;
    // SAFETY: the device has the extension, all that `info` points at outlives the call, and the pipeline has this
    // many groups. It is freed here if its handles cannot be read.
    let (raw, handles) = unsafe {
        let made = api.create_ray_tracing_pipelines(Default::default(), Default::default(), &[info], None);
        let raw = made.map_err(|(_, result)| result)?[0];
        let handles = api.get_ray_tracing_shader_group_handles(raw, 0, GROUPS as u32, groups.len() * handle_bytes);
        (raw, handles.inspect_err(|_| device.raw.destroy_pipeline(raw, None))?)
    };
    for (record, handle) in records.chunks_mut(stride as usize).zip(handles.chunks(handle_bytes)) {
        record[..handle_bytes].copy_from_slice(handle);
    }

    let region = |group: u64, count: u64| vk::StridedDeviceAddressRegionKHR {
        device_address: first + group * stride,
        stride,
        size: count * stride,
    };
    let regions = [region(0, 1), region(1, 1), region(2, 2)];
    Ok((Pipeline { raw, point: vk::PipelineBindPoint::RAY_TRACING_KHR, regions }, table))
}
