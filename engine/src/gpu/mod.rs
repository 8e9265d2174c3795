//! The thin layer over Vulkan. Its types own and free their objects, and all `unsafe` of the engine is here.

mod acceleration;
mod adapter;
mod buffer;
mod commands;
mod device;
mod huge_pages;
mod instance;
mod pipelines;
mod queue;
mod restrictions;
#[cfg(feature = "window")]
mod swapchain;

pub(crate) use acceleration::{Acceleration, Geometry};
pub use adapter::{Adapter, DeviceKind, adapters};
pub use buffer::Buffer;
pub use commands::Commands;
pub use instance::Messages;
pub use queue::Profile;
pub use restrictions::Restrictions;
#[cfg(feature = "window")]
pub use swapchain::{Drawing, Patch, Swapchain};

use crate::Result;
use bytemuck::Pod;
use device::Device;
use gpu_allocator::MemoryLocation;
use instance::Instance;
use queue::Queue;
use std::{
    ffi::c_char,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

const STAGING_BYTES: usize = 4 << 20;

/// An open Vulkan device. Clones share it.
#[derive(Clone)]
pub struct Gpu {
    device: Arc<Device>,
    channel: Arc<Mutex<Channel>>,
}

/// What one thread at a time uses to reach the device.
struct Channel {
    queue: Queue,
    staging: Buffer,
}

fn validation_requested() -> bool {
    std::env::var_os("NEXSPLAT_VALIDATION").is_some_and(|value| value != "0")
}

impl Gpu {
    /// Opens the device with this number or with this in its name. `None` takes the most capable.
    pub fn open(device: Option<&str>) -> Result<Self> {
        Self::open_with(device, validation_requested(), &Restrictions::from_environment(), &[])
    }

    /// Opens the most capable device under the validation layers.
    #[doc(hidden)]
    pub fn open_validated(restrictions: &Restrictions) -> Result<Self> {
        Self::open_with(None, true, restrictions, &[])
    }

    fn open_with(
        wanted: Option<&str>,
        validation: bool,
        restrictions: &Restrictions,
        surface: &[*const c_char],
    ) -> Result<Self> {
        let instance = Instance::new(validation, surface)?;
        let adapter = adapter::choose(&adapter::list(&instance, restrictions)?, wanted)?;
        let device = Arc::new(Device::new(instance, adapter, !surface.is_empty())?);
        // Memory for reading back is the kind that lies on the host, so it serves uploads too and spares the
        // small part of a card's memory that the host can reach.
        let staging = Buffer::new(&device, "staging", STAGING_BYTES as u64, MemoryLocation::GpuToCpu)?;
        let channel = Arc::new(Mutex::new(Channel { queue: Queue::new(&device)?, staging }));
        Ok(Self { device, channel })
    }

    /// The device's name.
    pub fn name(&self) -> &str {
        &self.device.adapter.name
    }

    fn channel(&self) -> MutexGuard<'_, Channel> {
        self.channel.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[doc(hidden)]
impl Gpu {
    pub fn adapter(&self) -> &Adapter {
        &self.device.adapter
    }

    pub fn messages(&self) -> Messages {
        (*self.device.instance.messages).clone()
    }

    /// Bytes of device memory in use.
    pub fn memory_used(&self) -> u64 {
        self.device.memory().used
    }

    /// The time of the passes since the last call.
    pub fn take_profile(&self) -> Profile {
        std::mem::take(&mut self.channel().queue.profile)
    }

    pub(crate) fn check_room(&self, name: &str, bytes: u64) -> Result<()> {
        self.device.check_room(name, bytes)
    }

    /// A buffer on the device, with any content. `name` appears in errors.
    pub fn buffer(&self, name: &'static str, bytes: u64) -> Result<Buffer> {
        Buffer::new(&self.device, name, bytes, MemoryLocation::GpuOnly)
    }

    pub fn zeroed_buffer(&self, name: &'static str, bytes: u64) -> Result<Buffer> {
        let buffer = self.buffer(name, bytes)?;
        self.run(|commands| {
            commands.clear(&buffer, buffer.size());
            Ok(())
        })?;
        Ok(buffer)
    }

    pub fn buffer_with<T: Pod>(&self, name: &'static str, values: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(name, size_of_val(values) as u64)?;
        self.write(&buffer, 0, values).map(|()| buffer)
    }

    /// Runs the commands that `record` gives, and waits for them.
    pub fn run(&self, record: impl FnOnce(&mut Commands) -> Result<()>) -> Result<()> {
        self.channel().queue.run(None, record)
    }

    /// Copies `values` into a buffer, from the byte at `offset` on.
    pub fn write<T: Pod>(&self, buffer: &Buffer, offset: u64, values: &[T]) -> Result<()> {
        let Channel { queue, staging } = &mut *self.channel();
        for (index, bytes) in bytemuck::cast_slice::<T, u8>(values).chunks(STAGING_BYTES).enumerate() {
            staging.mapped()?[..bytes.len()].copy_from_slice(bytes);
            queue.run(None, |commands| {
                commands.copy((staging, 0), (buffer, offset + (index * STAGING_BYTES) as u64), bytes.len() as u64);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Copies `count` values out of a buffer, from the byte at `offset` on.
    pub fn read<T: Pod>(&self, buffer: &Buffer, offset: u64, count: usize) -> Result<Vec<T>> {
        self.run_and_read(buffer, offset, count, |_| Ok(()))
    }

    /// Like `run` followed by `read`, with one wait less.
    pub fn run_and_read<T: Pod>(
        &self,
        buffer: &Buffer,
        offset: u64,
        count: usize,
        record: impl FnOnce(&mut Commands) -> Result<()>,
    ) -> Result<Vec<T>> {
        let Channel { queue, staging } = &mut *self.channel();
        let (mut values, mut record) = (bytemuck::zeroed_vec(count), Some(record));
        for (index, bytes) in bytemuck::cast_slice_mut::<T, u8>(&mut values).chunks_mut(STAGING_BYTES).enumerate() {
            queue.run(None, |commands| {
                record.take().map_or(Ok(()), |record| record(commands))?;
                let from = offset + (index * STAGING_BYTES) as u64;
                commands.pass("transfer").copy((buffer, from), (staging, 0), bytes.len() as u64);
                Ok(())
            })?;
            bytes.copy_from_slice(&staging.mapped()?[..bytes.len()]);
        }
        record.map_or(Ok(()), |record| queue.run(None, record))?;
        Ok(values)
    }
}
