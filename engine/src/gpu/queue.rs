//! Submitting commands, waiting for them, and timing them.

use super::{
    commands::Commands,
    device::Device,
    pipelines::{MAX_COMMANDS, Pipelines},
};
use crate::Result;
use ash::vk;
use std::sync::Arc;

/// Milliseconds of device time for each pass, in the order in which they first ran.
#[derive(Clone, Debug, Default)]
pub struct Profile(pub Vec<(&'static str, f64)>);

impl Profile {
    pub fn total(&self) -> f64 {
        self.0.iter().map(|(_, milliseconds)| milliseconds).sum()
    }

    pub fn add(&mut self, pass: &'static str, milliseconds: f64) {
        match self.0.iter_mut().find(|(name, _)| *name == pass) {
            Some((_, sum)) => *sum += milliseconds,
            None => self.0.push((pass, milliseconds)),
        }
    }
}

/// The semaphores of a submission that draws into a swapchain image.
pub(super) struct Presentation {
    pub acquired: vk::Semaphore,
    pub drawn: vk::Semaphore,
}

pub(super) struct Queue {
    device: Arc<Device>,
    pub raw: vk::Queue,
    pub profile: Profile,
    pub pool: vk::CommandPool,
    commands: vk::CommandBuffer,
    fence: vk::Fence,
    timestamps: vk::QueryPool,
    pipelines: Pipelines,
}

impl Queue {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let (raw, family) = (&device.raw, device.adapter.queue_family);
        // SAFETY: the device has this queue. Each object is made from valid ones, and `drop` frees it.
        unsafe {
            let mut this = Self {
                device: device.clone(),
                raw: raw.get_device_queue(family, 0),
                profile: Profile::default(),
                pool: vk::CommandPool::null(),
                commands: vk::CommandBuffer::null(),
                fence: vk::Fence::null(),
                timestamps: vk::QueryPool::null(),
                pipelines: Pipelines::new(device)?,
            };
            this.pool =
                raw.create_command_pool(&vk::CommandPoolCreateInfo::default().queue_family_index(family), None)?;
            this.commands = raw.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(this.pool).command_buffer_count(1),
            )?[0];
            this.fence = raw.create_fence(&vk::FenceCreateInfo::default(), None)?;
            if device.adapter.limits.timestamp_bits > 0 {
                let info = vk::QueryPoolCreateInfo::default()
                    .query_type(vk::QueryType::TIMESTAMP)
                    .query_count(MAX_COMMANDS as u32 + 1);
                this.timestamps = raw.create_query_pool(&info, None)?;
            }
            Ok(this)
        }
    }

    /// Records, submits and waits. So nothing that the commands use can be freed or changed under them.
    pub fn run(
        &mut self,
        presentation: Option<Presentation>,
        record: impl FnOnce(&mut Commands) -> Result<()>,
    ) -> Result<()> {
        let raw = &self.device.raw;
        let begin = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the last submission has ended, and `&mut self` keeps other threads off the pool.
        unsafe {
            raw.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())?;
            raw.begin_command_buffer(self.commands, &begin)?;
        }
        let mut commands = Commands::new(&self.device, self.commands, self.timestamps, &mut self.pipelines);
        record(&mut commands)?;
        let passes = commands.finish();

        let buffers = [self.commands];
        let mut submit = vk::SubmitInfo::default().command_buffers(&buffers);
        if let Some(Presentation { acquired, drawn }) = &presentation {
            submit = submit
                .wait_semaphores(std::slice::from_ref(acquired))
                .wait_dst_stage_mask(&[vk::PipelineStageFlags::TRANSFER])
                .signal_semaphores(std::slice::from_ref(drawn));
        }
        let started = std::time::Instant::now();
        // SAFETY: the fence is unsignalled, and `&mut self` keeps other threads off the queue.
        unsafe {
            raw.end_command_buffer(self.commands)?;
            raw.queue_submit(self.raw, &[submit], self.fence)?;
            raw.wait_for_fences(&[self.fence], true, u64::MAX)?;
            raw.reset_fences(&[self.fence])?;
        }
        if self.timestamps == vk::QueryPool::null() {
            self.profile.add("untimed passes", 1e3 * started.elapsed().as_secs_f64());
            return Ok(());
        }
        self.read_timestamps(&passes)
    }

    fn read_timestamps(&mut self, passes: &[&'static str]) -> Result<()> {
        let mut ticks = vec![0_u64; passes.len() + 1];
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: the submission has written a timestamp at its start and after each pass.
        unsafe { self.device.raw.get_query_pool_results(self.timestamps, 0, &mut ticks, flags) }?;
        let limits = &self.device.adapter.limits;
        for (pass, pair) in passes.iter().zip(ticks.windows(2)) {
            let elapsed = pair[1].wrapping_sub(pair[0]) & (u64::MAX >> (64 - limits.timestamp_bits));
            self.profile.add(pass, elapsed as f64 * limits.timestamp_nanoseconds * 1e-6);
        }
        Ok(())
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let raw = &self.device.raw;
        // SAFETY: once the device is idle nothing uses these, and null handles are ignored.
        unsafe {
            raw.device_wait_idle().ok();
            raw.destroy_query_pool(self.timestamps, None);
            raw.destroy_fence(self.fence, None);
            raw.destroy_command_pool(self.pool, None);
        }
    }
}
