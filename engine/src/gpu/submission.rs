//! Commands in flight.

use super::{batch::Batch, download::Download, queue::Queue};
use crate::Result;
use ash::vk;
use std::{
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, Release},
        },
    },
    time::Instant,
};

/// What stands for the passes of commands that have written no timestamps.
const UNTIMED: &str = "untimed passes";

/// Called once the commands have ended, with the milliseconds of each of their spans.
pub(super) type Callback = Box<dyn FnOnce(&[f64]) -> Result<()> + Send>;

/// The semaphores of a submission that draws into a swapchain image.
pub(super) struct Presentation {
    pub acquired: vk::Semaphore,
    pub drawn: vk::Semaphore,
}

#[must_use]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// A list was too short. The commands' results are void, and nothing that lasts was changed. The list will be
    /// longer when the same work is recorded again.
    Overflowed,
}

/// Commands that have been handed to the device. Dropping a submission also waits for them.
pub struct Submission {
    pub(super) queue: Arc<Queue>,
    pub(super) batches: Vec<Batch>,
    pub(super) callbacks: Vec<Callback>,
    pub(super) overflow: Option<Download<u32>>,
    pub(super) arrived: Arc<AtomicBool>,
    pub(super) void: Arc<AtomicBool>,
    ticket: u64,
    /// How many of the batches are in flight, and since when.
    submitted: usize,
    started: Instant,
}

impl Submission {
    /// A submission without any commands yet.
    pub(super) fn new(queue: &Arc<Queue>) -> Self {
        Self {
            queue: queue.clone(),
            batches: Vec::new(),
            callbacks: Vec::new(),
            overflow: None,
            arrived: Arc::default(),
            void: Arc::default(),
            ticket: queue.device.timeline.open(),
            submitted: 0,
            started: Instant::now(),
        }
    }

    /// Hands each batch to the device by itself, so that a watchdog times them one by one.
    pub(super) fn start(&mut self, presentation: Option<Presentation>) -> Result<()> {
        self.batches.iter_mut().try_for_each(Batch::end)?;
        let queue = self.queue.lock();
        self.started = Instant::now();
        for (index, batch) in self.batches.iter().enumerate() {
            let mut info = vk::SubmitInfo::default().command_buffers(std::slice::from_ref(&batch.raw));
            if let Some(Presentation { acquired, drawn }) = &presentation {
                if index == 0 {
                    let stage = &[vk::PipelineStageFlags::TRANSFER];
                    info = info.wait_semaphores(std::slice::from_ref(acquired)).wait_dst_stage_mask(stage);
                }
                if index + 1 == self.batches.len() {
                    info = info.signal_semaphores(std::slice::from_ref(drawn));
                }
            }
            self.queue.count_submission()?;
            // SAFETY: the batch is recorded, its fence is unsignalled, and the lock keeps other threads off the queue.
            unsafe { self.queue.device.raw.queue_submit(*queue, &[info], batch.fence) }?;
            self.submitted += 1;
        }
        Ok(())
    }

    fn block(&mut self) -> Result<()> {
        let fences: Vec<_> = self.batches[..self.submitted].iter().map(|batch| batch.fence).collect();
        if !fences.is_empty() {
            self.queue.statistics().traffic.waits += 1;
            // SAFETY: each of these fences has been submitted.
            unsafe { self.queue.device.raw.wait_for_fences(&fences, true, u64::MAX) }?;
        }
        self.submitted = 0;
        Ok(())
    }

    /// Waits until the device has run the commands. Their downloads can then be read.
    pub fn wait(mut self) -> Result<Outcome> {
        self.block()?;
        self.arrived.store(true, Release);
        let times = self.span_times()?;
        for callback in self.callbacks.drain(..) {
            callback(&times)?;
        }
        if let Some(flag) = self.overflow.take()
            && flag.value()? != 0
        {
            self.void.store(true, Release);
            return Ok(Outcome::Overflowed);
        }
        Ok(Outcome::Done)
    }

    /// Whether waiting would return at once.
    pub fn has_ended(&self) -> Result<bool> {
        let Some(last) = self.batches[..self.submitted].last() else { return Ok(true) };
        // SAFETY: the fence has been submitted.
        Ok(unsafe { self.queue.device.raw.get_fence_status(last.fence) }?)
    }

    /// Like `wait`, and returns the pass and the milliseconds of each span, in their order, or `None` after an overflow.
    /// Without timestamps there is one span, which lasts from the submission until now.
    pub fn wait_timed(mut self) -> Result<Option<Vec<(&'static str, f64)>>> {
        self.block()?;
        let spans = match self.device_times()? {
            Some(times) => self.passes().zip(times).collect(),
            None => vec![(UNTIMED, 1e3 * self.started.elapsed().as_secs_f64())],
        };
        Ok((self.wait()? == Outcome::Done).then_some(spans))
    }

    /// The pass of each span.
    fn passes(&self) -> impl Iterator<Item = &'static str> {
        self.batches.iter().flat_map(|batch| &batch.spans).copied()
    }

    /// The milliseconds of each span, if the commands have written timestamps.
    fn device_times(&self) -> Result<Option<Vec<f64>>> {
        let times: Option<Vec<_>> = self.batches.iter().map(Batch::times).collect::<Result<_>>()?;
        Ok(times.map(|times| times.concat()))
    }

    /// Returns the milliseconds of each span, and adds them to the profile. Without timestamps, each span is said to
    /// have taken as long as all together.
    fn span_times(&self) -> Result<Vec<f64>> {
        let all = 1e3 * self.started.elapsed().as_secs_f64();
        let times = self.device_times()?;
        let profile = &mut self.queue.statistics().profile;
        let Some(times) = times else {
            profile.add(UNTIMED, all);
            return Ok(vec![all; self.passes().count()]);
        };
        for (pass, &time) in self.passes().zip(&times) {
            profile.add(pass, time);
        }
        Ok(times)
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        if self.submitted == 0 && !self.arrived.load(Acquire) {
            self.void.store(true, Release);
        }
        // Waiting fails if the device is lost, which then uses nothing any more.
        self.block().ok();
        for batch in self.batches.drain(..) {
            self.queue.give_back(batch);
        }
        self.queue.device.timeline.close(self.ticket);
    }
}
