//! What all commands for one device share.

use super::{
    batch::Batch,
    device::Device,
    pipelines::Pipelines,
    staging::StagingPool,
    statistics::{Statistics, Traffic},
};
use crate::Result;
use ash::vk;
use std::{
    io::Write,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

/// The most idle batches that are kept for reuse.
const SPARE_BATCHES: usize = 16;

pub(super) struct Queue {
    pub device: Arc<Device>,
    pub pipelines: Pipelines,
    pub staging: StagingPool,
    raw: Mutex<vk::Queue>,
    spare: Mutex<Vec<Batch>>,
    statistics: Mutex<Statistics>,
    submissions: AtomicU64,
    is_lost: AtomicBool,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Queue {
    pub fn new(device: Arc<Device>) -> Result<Self> {
        // SAFETY: the device was made with this queue.
        let raw = Mutex::new(unsafe { device.raw.get_device_queue(device.adapter.queue_family, 0) });
        let pipelines = Pipelines::new(&device)?;
        let submissions = AtomicU64::new(0);
        let staging = StagingPool::new(&device);
        Ok(Self {
            device,
            pipelines,
            staging,
            raw,
            spare: Mutex::default(),
            statistics: Mutex::default(),
            submissions,
            is_lost: false.into(),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, vk::Queue> {
        locked(&self.raw)
    }

    pub fn statistics(&self) -> MutexGuard<'_, Statistics> {
        locked(&self.statistics)
    }

    pub fn take_traffic(&self) -> Traffic {
        let allocations = std::mem::take(&mut self.device.memory().allocations);
        Traffic { allocations, ..std::mem::take(&mut self.statistics().traffic) }
    }

    pub fn take_batch(&self) -> Result<Batch> {
        let spare = locked(&self.spare).pop();
        match spare {
            Some(batch) => Ok(batch),
            None => Batch::new(&self.device, &self.pipelines),
        }
    }

    /// Keeps a batch for reuse, or frees it. The batch must not be in flight.
    pub fn give_back(&self, batch: Batch) {
        let mut spare = locked(&self.spare);
        if spare.len() < SPARE_BATCHES {
            spare.push(batch);
        }
    }

    /// From now on the device acts as if it were lost.
    pub fn lose_device(&self) {
        self.is_lost.store(true, Relaxed);
    }

    /// Counts a submission, and fails if a restriction says that the device is lost by now.
    pub fn count_submission(&self) -> Result<()> {
        self.statistics().traffic.submissions += 1;
        if self.submissions.fetch_add(1, Relaxed) >= self.device.adapter.limits.submissions
            || self.is_lost.load(Relaxed)
        {
            return Err(vk::Result::ERROR_DEVICE_LOST.into());
        }
        Ok(())
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.device.adapter.reports_traffic {
            let Traffic { submissions, waits, uploaded, downloaded, barriers, host_barriers, allocations } =
                self.take_traffic();
            let bytes = format!("{uploaded} bytes up, {downloaded} bytes down");
            let stalls = format!("{barriers} barriers, {host_barriers} for the host, {allocations} buffers made");
            writeln!(std::io::stderr(), "traffic: {submissions} submissions, {waits} waits, {bytes}, {stalls}").ok();
        }
    }
}
