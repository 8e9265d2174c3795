//! One command buffer, with all that it needs while it is in flight. Each batch is submitted separately.

use super::{
    buffer::{Buffer, Purpose},
    device::Device,
    launches::Launches,
    pipelines::{ARGUMENTS, Pipelines},
};
use crate::Result;
use ash::vk;
use std::sync::Arc;

/// The bytes for one dispatch's arguments: a multiple of every device's alignment for uniform buffers.
pub(super) const ARGUMENT_BYTES: usize = 768;
/// The most commands in one batch.
pub(super) const MAX_COMMANDS: usize = 512;

pub(super) const ZERO_BYTES: u64 = 128 << 10;

pub(super) struct Batch {
    device: Arc<Device>,
    pub pool: vk::CommandPool,
    pub raw: vk::CommandBuffer,
    pub fence: vk::Fence,
    timestamps: vk::QueryPool,
    descriptors: vk::DescriptorPool,
    pub set: vk::DescriptorSet,
    /// A slot for each command.
    pub arguments: Buffer,
    pub launches: Launches,
    /// Small scratch memory, and how many of its bytes are taken since it was cleared. `None` until then.
    pub zeros: Buffer,
    pub zeros_used: Option<u64>,
    pub commands: usize,
    /// The pass of each span of commands between two timestamps.
    pub spans: Vec<&'static str>,
    timed: bool,
}

impl Batch {
    pub fn new(device: &Arc<Device>, pipelines: &Pipelines) -> Result<Self> {
        let mut batch = Self {
            device: device.clone(),
            pool: vk::CommandPool::null(),
            raw: vk::CommandBuffer::null(),
            fence: vk::Fence::null(),
            timestamps: vk::QueryPool::null(),
            descriptors: vk::DescriptorPool::null(),
            set: vk::DescriptorSet::null(),
            arguments: Buffer::new(device, "arguments", (MAX_COMMANDS * ARGUMENT_BYTES) as u64, Purpose::Arguments)?,
            launches: Launches::new(device)?,
            zeros: Buffer::new(device, "counters", ZERO_BYTES, Purpose::Launches)?,
            zeros_used: None,
            commands: 0,
            spans: Vec::new(),
            timed: false,
        };
        let raw = &device.raw;
        let sizes = [vk::DescriptorPoolSize { ty: ARGUMENTS, descriptor_count: 1 }];
        let range = [vk::DescriptorBufferInfo { buffer: batch.arguments.raw, offset: 0, range: ARGUMENT_BYTES as u64 }];
        // SAFETY: each object is made from valid ones of this device, and `drop` frees it.
        unsafe {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queue_family);
            batch.pool = raw.create_command_pool(&info, None)?;
            let info = vk::CommandBufferAllocateInfo::default().command_pool(batch.pool).command_buffer_count(1);
            batch.raw = raw.allocate_command_buffers(&info)?[0];
            batch.fence = raw.create_fence(&vk::FenceCreateInfo::default(), None)?;
            if device.adapter.limits.timestamp_bits > 0 {
                let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP);
                batch.timestamps = raw.create_query_pool(&info.query_count(MAX_COMMANDS as u32 + 1), None)?;
            }
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            batch.descriptors = raw.create_descriptor_pool(&info, None)?;
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(batch.descriptors);
            batch.set = raw.allocate_descriptor_sets(&info.set_layouts(&pipelines.set_layouts[..1]))?[0];
            let write = vk::WriteDescriptorSet::default().dst_set(batch.set).descriptor_type(ARGUMENTS);
            raw.update_descriptor_sets(&[write.buffer_info(&range)], &[]);
        }
        Ok(batch)
    }

    /// Starts recording. The batch must not be in flight. It writes timestamps only if `timed` is set.
    pub fn begin(&mut self, timed: bool) -> Result<()> {
        let raw = &self.device.raw;
        let once = vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT;
        self.commands = 0;
        self.launches.used = 0;
        self.zeros_used = None;
        self.timed = timed && self.timestamps != vk::QueryPool::null();
        self.spans.clear();
        // SAFETY: it is not in flight, and `&mut self` keeps other threads off the pool.
        unsafe {
            raw.reset_fences(&[self.fence])?;
            raw.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())?;
            raw.begin_command_buffer(self.raw, &vk::CommandBufferBeginInfo::default().flags(once))?;
            if self.timed {
                raw.cmd_reset_query_pool(self.raw, self.timestamps, 0, MAX_COMMANDS as u32 + 1);
            }
        }
        Ok(())
    }

    /// Starts a span of commands that is timed as one. At least one command must follow.
    pub fn begin_span(&mut self, pass: &'static str) {
        self.timestamp();
        self.spans.push(pass);
    }

    pub fn end(&mut self) -> Result<()> {
        self.timestamp();
        // SAFETY: it is recording.
        Ok(unsafe { self.device.raw.end_command_buffer(self.raw) }?)
    }

    fn timestamp(&self) {
        if self.timed {
            let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
            let query = self.spans.len() as u32;
            // SAFETY: the query was reset at the start, and is written once. There are no more spans than commands.
            unsafe { self.device.raw.cmd_write_timestamp(self.raw, stage, self.timestamps, query) };
        }
    }

    /// Once the batch has ended, the milliseconds of each span. `None` without timestamps.
    pub fn times(&self) -> Result<Option<Vec<f64>>> {
        if !self.timed {
            return Ok(None);
        }
        let mut ticks = vec![0_u64; self.spans.len() + 1];
        let limits = &self.device.adapter.limits;
        // SAFETY: it has written a timestamp before each span and at its end.
        match unsafe {
            self.device.raw.get_query_pool_results(self.timestamps, 0, &mut ticks, vk::QueryResultFlags::TYPE_64)
        } {
            Err(vk::Result::NOT_READY) => return Ok(None),
            result => result?,
        }
        let elapsed = |pair: &[u64]| pair[1].wrapping_sub(pair[0]) & (u64::MAX >> (64 - limits.timestamp_bits));
        Ok(Some(ticks.windows(2).map(|pair| elapsed(pair) as f64 * limits.timestamp_nanoseconds * 1e-6).collect()))
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: a submission waits before it lets go of its batches, and null handles are ignored.
        unsafe {
            raw.destroy_descriptor_pool(self.descriptors, None);
            raw.destroy_query_pool(self.timestamps, None);
            raw.destroy_fence(self.fence, None);
            raw.destroy_command_pool(self.pool, None);
        }
    }
}
