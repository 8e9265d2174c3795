//! An open device, as the rest of the engine uses it.

use super::{
    adapter::Adapter,
    buffer::{Buffer, Purpose},
    commands::Commands,
    device::Device,
    discovery,
    instance::{Instance, Messages},
    queue::Queue,
    restrictions::Restrictions,
    statistics::{Profile, Traffic},
    submission::Outcome,
};
use crate::{Error, Result, gpu::tuning::Tuning};
use bytemuck::Pod;
use nexsplat_shaders::{Constants, Module};
use std::{ffi::c_char, sync::Arc};

/// Long copies pass through the host's staging memory in pieces of this many bytes.
const PIECE_BYTES: usize = 16 << 20;
/// The most times that `run` records the same work. Lists grow by half or more each time, so far fewer tries reach any
/// size.
const MAX_TRIES: usize = 200;

/// An open Vulkan device. Clones share it.
#[derive(Clone)]
pub struct Gpu {
    pub(super) queue: Arc<Queue>,
}

pub(super) fn validation_requested() -> bool {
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

    pub(super) fn open_with(
        wanted: Option<&str>,
        validation: bool,
        restrictions: &Restrictions,
        surface: &[*const c_char],
    ) -> Result<Self> {
        let _alone = discovery::opening_alone();
        let instance = Instance::new(validation, surface)?;
        let adapter = discovery::choose(&discovery::list(&instance, restrictions)?, wanted)?;
        let device = Arc::new(Device::new(instance, adapter, !surface.is_empty())?);
        Ok(Self { queue: Arc::new(Queue::new(device)?) })
    }

    /// The device's name.
    pub fn name(&self) -> &str {
        &self.adapter().name
    }

    pub(super) fn device(&self) -> &Arc<Device> {
        &self.queue.device
    }
}

#[doc(hidden)]
impl Gpu {
    pub fn adapter(&self) -> &Adapter {
        &self.device().adapter
    }

    pub fn tuning(&self) -> &Tuning {
        &self.adapter().tuning
    }

    pub fn messages(&self) -> Messages {
        (*self.device().instance.messages).clone()
    }

    /// Bytes of device memory in use.
    pub fn memory_used(&self) -> u64 {
        self.device().memory().used
    }

    /// The bytes of device memory that this program can count on in all: the heap, less what other programs hold.
    pub fn memory_budget(&self) -> u64 {
        self.device().budget()
    }

    /// The bytes of `memory_budget` that are not in use.
    pub fn memory_left(&self) -> u64 {
        self.memory_budget().saturating_sub(self.memory_used())
    }

    /// Whether commands that are begun from now on time each pass. That slows a CPU driver a little.
    pub fn set_profiling(&self, profiling: bool) {
        self.queue.statistics().profiling = profiling;
    }

    /// The time of the passes since the last call.
    pub fn take_profile(&self) -> Profile {
        std::mem::take(&mut self.queue.statistics().profile)
    }

    /// The traffic since the last call.
    pub fn take_traffic(&self) -> Traffic {
        self.queue.take_traffic()
    }

    /// The shader and the constants of each pipeline that the driver has compiled.
    pub fn pipelines(&self) -> Vec<(&'static str, Constants)> {
        self.queue.pipelines.list()
    }

    /// Has the driver compile a pipeline now.
    pub fn compile(&self, shader: &Module, constants: Constants) -> Result<()> {
        self.queue.pipelines.get(shader, constants)?;
        Ok(())
    }

    pub(crate) fn check_room(&self, name: &str, bytes: u64) -> Result<()> {
        self.device().check_room(name, bytes)
    }

    /// A buffer on the device, with any content. `name` appears in errors.
    pub fn buffer(&self, name: &'static str, bytes: u64) -> Result<Buffer> {
        Buffer::new(self.device(), name, bytes, Purpose::Data)
    }

    pub fn zeroed_buffer(&self, name: &'static str, bytes: u64) -> Result<Buffer> {
        let buffer = self.buffer(name, bytes)?;
        self.run(|commands| commands.clear(&buffer, buffer.size()))?;
        Ok(buffer)
    }

    pub fn buffer_with<T: Pod>(&self, name: &'static str, values: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(name, size_of_val(values) as u64)?;
        self.write(&buffer, 0, values)?;
        Ok(buffer)
    }

    /// Starts recording commands. Commands that use the same buffers must be submitted in the order in which they were
    /// recorded.
    pub fn commands(&self) -> Result<Commands> {
        Commands::new(&self.queue, false)
    }

    /// Like `commands`, for a submission whose passes `Submission::wait_timed` is to tell apart.
    pub fn timed_commands(&self) -> Result<Commands> {
        Commands::new(&self.queue, true)
    }

    /// Records, submits and waits. If a list overflows, it does all that again.
    pub fn run<T, E: From<Error>>(
        &self,
        mut record: impl FnMut(&mut Commands) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        for _ in 0..MAX_TRIES {
            let mut commands = self.commands()?;
            let result = record(&mut commands)?;
            if commands.submit()?.wait()? == Outcome::Done {
                return Ok(result);
            }
        }
        Err(Error::Driver("its lists overflow however long they are".to_owned()).into())
    }

    /// Copies `values` into a buffer, from the byte at `offset` on, and waits.
    pub fn write<T: Pod>(&self, buffer: &Buffer, offset: u64, values: &[T]) -> Result<()> {
        self.scatter(buffer, [(offset, values)])
    }

    /// Like `write`, for parts that each have their offset, and do not overlap.
    pub fn scatter<'a, T: Pod>(&self, buffer: &Buffer, parts: impl IntoIterator<Item = (u64, &'a [T])>) -> Result<()> {
        let pieces = parts.into_iter().flat_map(|(offset, values)| {
            (offset..).step_by(PIECE_BYTES).zip(bytemuck::cast_slice::<T, u8>(values).chunks(PIECE_BYTES))
        });
        let mut waiting = Vec::new();
        let mut bytes = 0;
        for (offset, piece) in pieces {
            if bytes + piece.len() > PIECE_BYTES {
                self.run(|commands| commands.scatter(buffer, &waiting))?;
                waiting = Vec::new();
                bytes = 0;
            }
            bytes += piece.len();
            waiting.push((offset, piece));
        }
        if !waiting.is_empty() {
            self.run(|commands| commands.scatter(buffer, &waiting))?;
        }
        Ok(())
    }

    /// Copies `count` values out of a buffer, from the byte at `offset` on, and waits.
    pub fn read<T: Pod>(&self, buffer: &Buffer, offset: u64, count: usize) -> Result<Vec<T>> {
        let mut values = bytemuck::zeroed_vec(count);
        let pieces = bytemuck::cast_slice_mut::<T, u8>(&mut values).chunks_mut(PIECE_BYTES);
        for (bytes, offset) in pieces.zip((offset..).step_by(PIECE_BYTES)) {
            let mut download = self.run(|commands| commands.download(buffer, offset, bytes.len()))?;
            bytes.copy_from_slice(download.values()?);
        }
        Ok(values)
    }
}
