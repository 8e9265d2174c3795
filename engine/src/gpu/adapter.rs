//! What a physical device can do.

use super::instance::Instance;
use crate::{
    Backend, Result,
    gpu::tuning::{DeviceKind, Tuning},
};
use ash::{ext, khr, vk};
use std::ffi::CStr;

/// What ray queries and ray-tracing pipelines both need.
pub(super) const STRUCTURE_EXTENSIONS: [&CStr; 2] =
    [khr::acceleration_structure::NAME, khr::deferred_host_operations::NAME];

/// The revision of Vulkan that brought maximal reconvergence.
const RECONVERGENCE_SINCE: u32 = vk::make_api_version(0, 1, 3, 276);

#[derive(Clone, Debug)]
pub struct Adapter {
    pub name: String,
    pub driver: String,
    /// Identifies the device in every program and API, which the device's number does not.
    pub uuid: [u8; 16],
    pub kind: DeviceKind,
    /// The bytes of the largest heap that the device works in.
    pub memory: u64,
    /// The index of that heap, if the driver tells how much of it a program can have.
    pub(super) budgeted_heap: Option<usize>,
    /// Bytes of that heap that other programs are assumed to hold, beyond what the driver reports.
    pub(super) taken: u64,
    pub ray_queries: bool,
    pub ray_pipelines: bool,
    /// The back ends that `Backend::Auto` leaves out, since they have lost the device before.
    pub(crate) untimed: Vec<Backend>,
    /// The back ends that act as if they lost the device.
    pub(super) fatal: Vec<Backend>,
    pub float_atomics: bool,
    /// A feature that every back end needs and the device lacks, if there is one.
    pub lacks: Option<&'static str>,
    pub subgroup_size: u32,
    /// Whether the device has shuffles, in subgroups of eight or more.
    pub(crate) shuffles: bool,
    /// Whether shaders can ask for maximal reconvergence.
    pub reconverges: bool,
    /// Whether ray queries act as if the driver reported every candidate twice.
    pub(super) reports_twice: bool,
    pub(crate) tuning: Tuning,
    /// The threads of a CPU driver.
    pub(crate) threads: u32,
    /// Whether the device is a CPU driver that can work in memory of our own.
    pub(super) host_memory: bool,
    /// Whether closing the device prints its traffic with the host.
    pub(super) reports_traffic: bool,
    pub(crate) limits: Limits,
    pub(super) raw: vk::PhysicalDevice,
    pub(super) queue_family: u32,
    pub(super) portability_subset: bool,
}

impl Adapter {
    /// The back ends that run on the device.
    pub fn backends(&self) -> Vec<Backend> {
        let all =
            [(Backend::Tiles, true), (Backend::RayQuery, self.ray_queries), (Backend::RayPipeline, self.ray_pipelines)];
        all.into_iter().filter(|&(_, runs)| runs).map(|(backend, _)| backend).collect()
    }

    pub fn has_structures(&self) -> bool {
        self.ray_queries || self.ray_pipelines
    }
}

/// The device's own limits.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// The most bytes in one buffer.
    pub allocation: u64,
    /// The most workgroups along the first axis of a dispatch.
    pub workgroups: u64,
    pub primitives: u64,
    pub instances: u64,
    pub scratch_alignment: u64,
    /// The bytes of a shader group's handle, and the alignment that suits both a record of the binding table and a
    /// region of records.
    pub group_handle_bytes: u64,
    pub group_alignment: u64,
    pub timestamp_bits: u32,
    pub timestamp_nanoseconds: f64,
    /// The most bytes for the hits that a forward pass records. By default this follows from the device's memory.
    pub record_bytes: Option<u64>,
    /// The submissions after which the device acts as if it were lost.
    pub submissions: u64,
}

fn device_kind(device_type: vk::PhysicalDeviceType) -> DeviceKind {
    match device_type {
        vk::PhysicalDeviceType::CPU => DeviceKind::Cpu,
        vk::PhysicalDeviceType::DISCRETE_GPU => DeviceKind::Discrete,
        _ => DeviceKind::Integrated,
    }
}

/// A family of compute queues. Showing a frame takes a blit, which only graphics queues have, so those are preferred.
fn queue_family(families: &[vk::QueueFamilyProperties]) -> Option<usize> {
    let family_with = |flags| families.iter().position(|family| family.queue_flags.contains(flags));
    family_with(vk::QueueFlags::COMPUTE | vk::QueueFlags::GRAPHICS).or(family_with(vk::QueueFlags::COMPUTE))
}

/// The largest heap that the device works in, with its index. A discrete GPU works only in its own memory.
fn largest_heap(memory: &vk::PhysicalDeviceMemoryProperties, kind: DeviceKind) -> Option<(usize, &vk::MemoryHeap)> {
    let is_usable =
        |heap: &vk::MemoryHeap| kind != DeviceKind::Discrete || heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL);
    let heaps = memory.memory_heaps_as_slice().iter().enumerate();
    heaps.filter(|(_, heap)| is_usable(heap)).max_by_key(|(_, heap)| heap.size)
}

pub(super) fn describe(loaded: &Instance, raw: vk::PhysicalDevice) -> Result<Adapter> {
    let instance = &loaded.raw;
    // SAFETY: `raw` comes from this instance, and the call only reads.
    let basics = unsafe { instance.get_physical_device_properties(raw) };
    // SAFETY: as above.
    let memory = unsafe { instance.get_physical_device_memory_properties(raw) };
    // SAFETY: as above.
    let families = unsafe { instance.get_physical_device_queue_family_properties(raw) };
    // SAFETY: as above.
    let extensions = unsafe { instance.enumerate_device_extension_properties(raw) }?;
    let has = |name: &CStr| extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name));
    let modern = basics.api_version >= vk::API_VERSION_1_2;

    let mut properties11 = vk::PhysicalDeviceVulkan11Properties::default();
    let mut properties12 = vk::PhysicalDeviceVulkan12Properties::default();
    let mut structure_limits = vk::PhysicalDeviceAccelerationStructurePropertiesKHR::default();
    let mut features12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default();
    let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default();
    let mut pipelines = vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default();
    let mut pipeline_limits = vk::PhysicalDeviceRayTracingPipelinePropertiesKHR::default();
    let mut atomics = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default();
    let mut reconvergence = vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR::default();
    let mut properties =
        vk::PhysicalDeviceProperties2::default().push_next(&mut properties11).push_next(&mut properties12);
    let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut features12);
    if STRUCTURE_EXTENSIONS.into_iter().all(has) {
        properties = properties.push_next(&mut structure_limits);
        features = features.push_next(&mut structures);
    }
    if has(khr::ray_query::NAME) {
        features = features.push_next(&mut queries);
    }
    if has(khr::ray_tracing_pipeline::NAME) {
        properties = properties.push_next(&mut pipeline_limits);
        features = features.push_next(&mut pipelines);
    }
    if has(ext::shader_atomic_float::NAME) {
        features = features.push_next(&mut atomics);
    }
    if has(khr::shader_maximal_reconvergence::NAME) && loaded.knows(RECONVERGENCE_SINCE) {
        features = features.push_next(&mut reconvergence);
    }
    if modern {
        // SAFETY: the chains hold only structs that this device's version and extensions define.
        unsafe {
            instance.get_physical_device_properties2(raw, &mut properties);
            instance.get_physical_device_features2(raw, &mut features);
        }
    }
    let int64 = features.features.shader_int64 == vk::TRUE && features12.shader_buffer_int64_atomics == vk::TRUE;

    let kind = device_kind(basics.device_type);
    let family = queue_family(&families);
    let needs = [
        (modern, "Vulkan 1.2"),
        (family.is_some(), "a compute queue"),
        (features12.buffer_device_address == vk::TRUE, "buffer device addresses"),
        (features12.scalar_block_layout == vk::TRUE, "scalar block layout"),
    ];
    let heap = largest_heap(&memory, kind);
    let text = |name: Option<&CStr>| name.unwrap_or_default().to_string_lossy().into_owned();
    let shuffles = properties11.subgroup_supported_operations.contains(vk::SubgroupFeatureFlags::SHUFFLE)
        && properties11.subgroup_supported_stages.contains(vk::ShaderStageFlags::COMPUTE)
        && properties11.subgroup_size >= 8;
    let tuning = Tuning::of(kind, int64 && shuffles);
    Ok(Adapter {
        name: text(basics.device_name_as_c_str().ok()),
        driver: [properties12.driver_name_as_c_str(), properties12.driver_info_as_c_str()]
            .map(|name| text(name.ok()))
            .join(" "),
        uuid: properties11.device_uuid,
        kind,
        memory: heap.map_or(0, |(_, heap)| heap.size),
        budgeted_heap: heap.filter(|_| has(ext::memory_budget::NAME)).map(|(index, _)| index),
        taken: 0,
        ray_queries: structures.acceleration_structure == vk::TRUE && queries.ray_query == vk::TRUE,
        ray_pipelines: structures.acceleration_structure == vk::TRUE && pipelines.ray_tracing_pipeline == vk::TRUE,
        untimed: Vec::new(),
        fatal: Vec::new(),
        float_atomics: atomics.shader_buffer_float32_atomic_add == vk::TRUE,
        lacks: needs.into_iter().find(|(present, _)| !present).map(|(_, name)| name),
        subgroup_size: properties11.subgroup_size,
        shuffles,
        reconverges: reconvergence.shader_maximal_reconvergence == vk::TRUE,
        reports_twice: false,
        tuning,
        threads: std::thread::available_parallelism().map_or(1, |threads| threads.get() as u32),
        host_memory: kind == DeviceKind::Cpu && has(ext::external_memory_host::NAME),
        reports_traffic: false,
        limits: Limits {
            // Shaders compute offsets in 32 bits.
            allocation: properties11.max_memory_allocation_size.min(u32::MAX.into()),
            workgroups: basics.limits.max_compute_work_group_count[0].into(),
            primitives: structure_limits.max_primitive_count.min(tuning.primitives),
            // An instance holds its splat's index in 24 bits.
            instances: structure_limits.max_instance_count.min(1 << 24),
            scratch_alignment: structure_limits.min_acceleration_structure_scratch_offset_alignment.into(),
            group_handle_bytes: pipeline_limits.shader_group_handle_size.into(),
            group_alignment: pipeline_limits
                .shader_group_base_alignment
                .max(pipeline_limits.shader_group_handle_alignment)
                .into(),
            timestamp_bits: family.map_or(0, |index| families[index].timestamp_valid_bits),
            timestamp_nanoseconds: basics.limits.timestamp_period.into(),
            record_bytes: None,
            submissions: u64::MAX,
        },
        raw,
        queue_family: family.unwrap_or(0) as u32,
        portability_subset: has(khr::portability_subset::NAME),
    })
}
