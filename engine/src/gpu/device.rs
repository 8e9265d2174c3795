//! The logical device and its memory.

use super::{
    adapter::{Adapter, STRUCTURE_EXTENSIONS},
    instance::Instance,
    timeline::Timeline,
};
use crate::{Error, Result, error::mebibytes};
use ash::{ext, khr, vk};
use gpu_allocator::{
    AllocationSizes,
    vulkan::{Allocator, AllocatorCreateDesc},
};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Where the driver reports no memory budget, other programs are assumed to hold the heap's size divided by this.
const UNTOLD_PART: u64 = 5;

pub(super) struct Memory {
    pub allocator: Allocator,
    pub used: u64,
    /// How many buffers have been made since the traffic was last taken.
    pub allocations: u64,
}

/// The logical device. Its fields drop in this order, each before what it was made from.
pub(super) struct Device {
    pub timeline: Timeline,
    memory: Mutex<Memory>,
    pub raw: Owned,
    pub structures: khr::acceleration_structure::Device,
    pub ray_tracing: khr::ray_tracing_pipeline::Device,
    pub adapter: Adapter,
    pub instance: Instance,
}

/// A Vulkan device that is destroyed when it is dropped.
pub(super) struct Owned(ash::Device);

impl std::ops::Deref for Owned {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        &self.0
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: every object of the device holds the device, and so is gone by now.
        unsafe { self.0.destroy_device(None) };
    }
}

impl Device {
    pub fn new(instance: Instance, adapter: Adapter, presents: bool) -> Result<Self> {
        let core = vk::PhysicalDeviceFeatures::default().shader_int64(adapter.tuning.vectorised);
        let mut features12 = vk::PhysicalDeviceVulkan12Features::default()
            .buffer_device_address(true)
            .scalar_block_layout(true)
            .shader_buffer_int64_atomics(adapter.tuning.vectorised);
        let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default().acceleration_structure(true);
        let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true);
        let mut pipelines = vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
        let mut atomics =
            vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default().shader_buffer_float32_atomic_add(true);
        let mut reconvergence =
            vk::PhysicalDeviceShaderMaximalReconvergenceFeaturesKHR::default().shader_maximal_reconvergence(true);
        let queues =
            [vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.queue_family).queue_priorities(&[1.0])];
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&core)
            .push_next(&mut features12);
        let mut extensions = Vec::new();
        if adapter.has_structures() {
            extensions.extend(STRUCTURE_EXTENSIONS);
            info = info.push_next(&mut structures);
        }
        if adapter.ray_queries {
            extensions.push(khr::ray_query::NAME);
            info = info.push_next(&mut queries);
        }
        if adapter.ray_pipelines {
            extensions.push(khr::ray_tracing_pipeline::NAME);
            info = info.push_next(&mut pipelines);
        }
        if adapter.float_atomics {
            extensions.push(ext::shader_atomic_float::NAME);
            info = info.push_next(&mut atomics);
        }
        if adapter.reconverges {
            extensions.push(khr::shader_maximal_reconvergence::NAME);
            info = info.push_next(&mut reconvergence);
        }
        if adapter.portability_subset {
            extensions.push(khr::portability_subset::NAME);
        }
        if adapter.host_memory {
            extensions.push(ext::external_memory_host::NAME);
        }
        if adapter.budgeted_heap.is_some() {
            extensions.push(ext::memory_budget::NAME);
        }
        if presents {
            extensions.push(khr::swapchain::NAME);
        }
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        // SAFETY: the adapter reported each feature, and everything that `info` points at outlives the call.
        let raw = Owned(unsafe {
            instance.raw.create_device(adapter.raw, &info.enabled_extension_names(&extensions), None)
        }?);

        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: true,
            allocation_sizes: AllocationSizes::new(32 << 20, 32 << 20),
        });
        let allocator = allocator.map_err(|error| Error::Driver(error.to_string()))?;
        let structures = khr::acceleration_structure::Device::new(&instance.raw, &raw);
        let ray_tracing = khr::ray_tracing_pipeline::Device::new(&instance.raw, &raw);
        let memory = Mutex::new(Memory { allocator, used: 0, allocations: 0 });
        Ok(Self { timeline: Timeline::default(), memory, raw, structures, ray_tracing, adapter, instance })
    }

    pub fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The bytes of memory that this program can count on. The figure comes in steps of 1/64 of the heap, so that plans
    /// do not follow every small change in other programs.
    pub fn budget(&self) -> u64 {
        let Adapter { memory, budgeted_heap, taken, raw, .. } = self.adapter;
        let told = budgeted_heap.map(|heap| {
            let mut budgets = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
            let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budgets);
            // SAFETY: the device has the extension, and the call only reads.
            unsafe { self.instance.raw.get_physical_device_memory_properties2(raw, &mut properties) };
            budgets.heap_budget[heap]
        });
        let budget = told.unwrap_or(memory - memory / UNTOLD_PART).min(memory).saturating_sub(taken);
        let step = (memory / 64).max(1);
        memory.saturating_sub((memory - budget).next_multiple_of(step))
    }

    pub fn shortage(&self, name: &str, bytes: u64, used: u64) -> Error {
        let bytes = mebibytes(bytes);
        let used = mebibytes(used);
        let all = mebibytes(self.adapter.memory);
        Error::OutOfMemory(format!("{bytes} for {name} do not fit beside the {used} in use, of {all}"))
    }

    /// A CPU driver would promise the memory and have the process killed later, so we keep the count ourselves.
    pub fn check_room(&self, name: &str, bytes: u64) -> Result<()> {
        let used = self.memory().used;
        if used.saturating_add(bytes) > self.adapter.memory {
            return Err(self.shortage(name, bytes, used));
        }
        Ok(())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        for leak in self.memory().allocator.generate_report().allocations {
            self.instance.messages.report(format!("{} bytes of {} leaked", leak.size, leak.name));
        }
    }
}
