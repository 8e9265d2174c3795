//! Buffers, and the memory behind them and behind images.

use super::{
    DeviceKind,
    device::Device,
    huge_pages::{self, HugePages},
};
use crate::{Error, Result, error::mebibytes};
use ash::vk;
use gpu_allocator::{
    MemoryLocation,
    vulkan::{Allocation, AllocationCreateDesc, AllocationScheme},
};
use std::sync::Arc;

/// No use of a buffer's address asks for more.
const ALIGNMENT: u64 = 256;

/// A piece of memory that frees itself.
pub(super) struct Block {
    device: Arc<Device>,
    pub allocation: Allocation,
}

impl Block {
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        needs: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Self> {
        let mut memory = device.memory();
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
        memory.used += allocation.size();
        Ok(Self { device: device.clone(), allocation })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        let mut memory = self.device.memory();
        memory.used -= self.allocation.size();
        // If it fails, the device reports the leak.
        memory.allocator.free(std::mem::take(&mut self.allocation)).ok();
    }
}

impl Device {
    pub(super) fn shortage(&self, name: &str, bytes: u64, used: u64) -> Error {
        let [bytes, used, all] = [bytes, used, self.adapter.memory].map(mebibytes);
        Error::OutOfMemory(format!("{bytes} for {name} do not fit beside the {used} in use, of {all}"))
    }

    /// A CPU driver would promise the memory and have the process killed later, so we keep the count ourselves.
    pub(super) fn check_room(&self, name: &str, bytes: u64) -> Result<()> {
        let used = self.memory().used;
        if used.saturating_add(bytes) > self.adapter.memory {
            return Err(self.shortage(name, bytes, used));
        }
        Ok(())
    }
}

pub struct Buffer {
    device: Arc<Device>,
    pub(super) raw: vk::Buffer,
    block: Option<Block>,
    /// In place of a block.
    pages: Option<HugePages>,
    name: &'static str,
    size: u64,
    address: u64,
}

impl Buffer {
    pub(super) fn new(device: &Arc<Device>, name: &'static str, size: u64, location: MemoryLocation) -> Result<Self> {
        use vk::BufferUsageFlags as Usage;
        let (size, limit) = (size.max(16).next_multiple_of(16), device.adapter.limits.allocation);
        if size > limit {
            let [size, limit] = [size, limit].map(mebibytes);
            return Err(Error::OutOfMemory(format!("{size} for {name} are more than one buffer can hold, {limit}")));
        }
        device.check_room(name, size)?;
        let mut usage = Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SHADER_DEVICE_ADDRESS;
        usage |= if location == MemoryLocation::GpuOnly { Usage::STORAGE_BUFFER } else { Usage::UNIFORM_BUFFER };
        if device.adapter.ray_queries && location == MemoryLocation::GpuOnly {
            usage |=
                Usage::ACCELERATION_STRUCTURE_STORAGE_KHR | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        }
        let huge = device.adapter.host_memory && location == MemoryLocation::GpuOnly && size >= huge_pages::WORTHWHILE;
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
                let block = buffer.block.insert(Block::new(device, name, needs, location, true)?);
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

    /// Where shaders find it. Whoever passes the address keeps the buffer until the submission has ended.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// Like `reserve_exactly`, but one that has been in use gets room to spare, so as not to grow every frame.
    pub fn reserve(&mut self, bytes: u64) -> Result<()> {
        let outgrown = bytes > self.size && self.size > 16;
        self.reserve_exactly(if outgrown { bytes + bytes / 4 } else { bytes }).or_else(|_| self.reserve_exactly(bytes))
    }

    /// Makes it hold at least `bytes`. If it has to grow, its content is lost.
    pub fn reserve_exactly(&mut self, bytes: u64) -> Result<()> {
        if bytes > self.size {
            // Freeing first keeps the peak low.
            *self = Self::new(&self.device, self.name, 0, MemoryLocation::GpuOnly)?;
            *self = Self::new(&self.device, self.name, bytes, MemoryLocation::GpuOnly)?;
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
        // SAFETY: submissions are waited for, so the device no longer uses it.
        unsafe { self.device.raw.destroy_buffer(self.raw, None) };
    }
}
