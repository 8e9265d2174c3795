//! Buffers, and the memory behind them and behind images.

use super::{
    device::Device,
    huge_pages::{self, HugePages},
};
use crate::{Error, Result, error::mebibytes, gpu::tuning::DeviceKind};
use ash::vk;
use gpu_allocator::{
    MemoryLocation,
    vulkan::{Allocation, AllocationCreateDesc, AllocationScheme},
};
use std::sync::Arc;

/// The alignment of every buffer, in bytes. No use of a buffer's address needs more.
const ALIGNMENT: u64 = 256;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// What shaders work on. Only this counts as memory in use.
    Data,
    /// What belongs to a batch of commands: the sizes of indirect dispatches, and counters.
    Launches,
    Arguments,
    /// The handles of a ray-tracing pipeline's shaders.
    BindingTable,
    /// For copies in both directions.
    Staging,
}

impl Purpose {
    fn location(self) -> MemoryLocation {
        match self {
            Self::Data | Self::Launches => MemoryLocation::GpuOnly,
            Self::Arguments | Self::BindingTable => MemoryLocation::CpuToGpu,
            // Memory for reading back lies on the host. Using it for uploads too spares the small part of a card's
            // memory that the host can reach.
            Self::Staging => MemoryLocation::GpuToCpu,
        }
    }

    fn usage(self, has_structures: bool) -> vk::BufferUsageFlags {
        use vk::BufferUsageFlags as Usage;
        let structures =
            Usage::ACCELERATION_STRUCTURE_STORAGE_KHR | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        let specific = match self {
            Self::Data if has_structures => Usage::STORAGE_BUFFER | structures,
            Self::Data => Usage::STORAGE_BUFFER,
            Self::Launches => Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER,
            Self::Arguments => Usage::UNIFORM_BUFFER,
            Self::BindingTable => Usage::SHADER_BINDING_TABLE_KHR,
            Self::Staging => Usage::empty(),
        };
        specific | Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SHADER_DEVICE_ADDRESS
    }
}

/// A piece of memory that frees itself.
pub(super) struct Block {
    device: Arc<Device>,
    pub allocation: Allocation,
    /// The bytes that the block adds to the memory in use.
    counted: u64,
}

impl Block {
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        needs: vk::MemoryRequirements,
        purpose: Purpose,
        linear: bool,
    ) -> Result<Self> {
        let mut memory = device.memory();
        let location = purpose.location();
        let shortage = device.shortage(name, needs.size, memory.used);
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        let requirements = needs.alignment(needs.alignment.max(ALIGNMENT));
        let description = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let mut allocation = memory.allocator.allocate(&description);
        // An integrated GPU may call only a small part of the shared memory its own.
        if allocation.is_err() && device.adapter.kind == DeviceKind::Integrated {
            allocation =
                memory.allocator.allocate(&AllocationCreateDesc { location: MemoryLocation::CpuToGpu, ..description });
        }
        let allocation = allocation.map_err(|_| shortage)?;
        let counted = if purpose == Purpose::Data { allocation.size() } else { 0 };
        memory.used += counted;
        Ok(Self { device: device.clone(), allocation, counted })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        let mut memory = self.device.memory();
        memory.used -= self.counted;
        // If it fails, the device reports the leak.
        memory.allocator.free(std::mem::take(&mut self.allocation)).ok();
    }
}

/// A Vulkan buffer with its memory. It may be dropped at any time: it is freed once the commands that could use it have
/// ended.
pub struct Buffer {
    device: Arc<Device>,
    pub(super) raw: vk::Buffer,
    block: Option<Block>,
    /// The memory of a CPU driver's large buffer, which then has no `block`.
    pages: Option<HugePages>,
    name: &'static str,
    size: u64,
    address: u64,
}

impl Buffer {
    pub(super) fn new(device: &Arc<Device>, name: &'static str, size: u64, purpose: Purpose) -> Result<Self> {
        let size = size.max(16).next_multiple_of(16);
        let limit = device.adapter.limits.allocation;
        if size > limit {
            let size = mebibytes(size);
            let limit = mebibytes(limit);
            return Err(Error::OutOfMemory(format!("{size} for {name} are more than one buffer can hold, {limit}")));
        }
        if purpose == Purpose::Data {
            device.check_room(name, size)?;
        }
        device.memory().allocations += 1;
        let usage = purpose.usage(device.adapter.has_structures());
        let huge = device.adapter.host_memory && purpose == Purpose::Data && size >= huge_pages::WORTHWHILE;
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(huge_pages::HANDLE_TYPE);
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        // SAFETY: the buffer is bound once, to memory that meets its requirements and lives as long as it does.
        unsafe {
            let raw = device.raw.create_buffer(&if huge { info.push_next(&mut external) } else { info }, None)?;
            let mut buffer = Self { device: device.clone(), raw, block: None, pages: None, name, size, address: 0 };
            let needs = device.raw.get_buffer_memory_requirements(raw);
            let (memory, offset) = if huge {
                (buffer.pages.insert(HugePages::new(device, name, needs)?).memory, 0)
            } else {
                let block = buffer.block.insert(Block::new(device, name, needs, purpose, true)?);
                (block.allocation.memory(), block.allocation.offset())
            };
            device.raw.bind_buffer_memory(raw, memory, offset)?;
            buffer.address = device.raw.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(raw));
            Ok(buffer)
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The device address by which shaders find the buffer.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// Like `reserve_exactly`, but a buffer that has been in use gets room to spare, so as not to grow every frame.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        let outgrown = bytes > self.size && self.size > 16;
        let roomy = if outgrown { bytes + bytes / 4 } else { bytes };
        self.reserve_exactly(roomy).or_else(|_| self.reserve_exactly(bytes))
    }

    /// Makes the buffer hold at least `bytes`. If it has to grow, its content is lost.
    pub fn reserve_exactly(&mut self, bytes: u64) -> Result<()> {
        if bytes > self.size {
            // Freeing first keeps the peak low, unless commands in flight delay the freeing.
            *self = Self::new(&self.device, self.name, 0, Purpose::Data)?;
            *self = Self::new(&self.device, self.name, bytes, Purpose::Data)?;
        }
        Ok(())
    }

    /// The memory of a host-visible buffer, which the allocator makes coherent.
    pub(super) fn mapped(&mut self) -> Result<&mut [u8]> {
        let memory = self.block.as_mut().and_then(|block| block.allocation.mapped_slice_mut());
        memory.ok_or_else(|| Error::Driver(format!("the memory for {} cannot be mapped", self.name)))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let device = self.device.clone();
        let raw = self.raw;
        let memory = (self.block.take(), self.pages.take());
        self.device.timeline.defer(move || {
            // SAFETY: all commands that were begun while it lived have ended.
            unsafe { device.raw.destroy_buffer(raw, None) };
            drop(memory);
        });
    }
}
