//! Recording work for the device. Each command sees all that came before it, unless it is marked as independent.
//!
//! Passes record into the commands that their caller gives them, and never submit. A pass whose list is too short
//! raises the commands' overflow flag on the device. That cancels whatever would have a lasting effect, and the caller
//! records the work again.

use super::{
    barriers::{Barrier, Barriers, Work},
    batch::{ARGUMENT_BYTES, Batch, MAX_COMMANDS, ZERO_BYTES},
    buffer::Buffer,
    device::Device,
    download::Download,
    launches::{Amount, MAX_LAUNCHES},
    pipelines::Pipeline,
    queue::Queue,
    submission::{Presentation, Submission},
};
use crate::{Backend, Result};
use ash::vk;
use bytemuck::Pod;
use nexsplat_shaders::{self as shaders, Constants, Shader};
use std::{
    marker::PhantomData,
    ops::Range,
    sync::{Arc, atomic::AtomicBool},
};

/// The size of a workgroup, unless the constants give one.
const WORKGROUP: u32 = 64;
/// The most dispatches inside one gate.
const GATED: usize = 32;

/// A group of dispatches that the device runs or skips together. They are all sized at once, when the gate opens.
struct Gate {
    /// The address of a word that is one if the dispatches are to run, and else zero.
    open: u64,
    batch: usize,
    slots: Range<usize>,
}

/// A place in a batch's scratch memory.
#[derive(Clone, Copy)]
struct Zeros {
    buffer: vk::Buffer,
    offset: u64,
    address: u64,
}

pub struct Commands {
    work: Submission,
    pass: &'static str,
    /// Whether the next command starts a span, which is timed by itself.
    new_span: bool,
    /// The share of a submission's time that the last batch is expected to take.
    load: f64,
    barriers: Barriers,
    overflow_flag: Option<Zeros>,
    gate: Option<Gate>,
    /// The descriptor sets of the acceleration structures that rays traverse.
    pub(super) structures: Vec<vk::DescriptorSet>,
    /// Whether each pass is timed.
    profiled: bool,
}

impl Commands {
    /// Each pass is timed if `timed` is set, or the device is profiling.
    pub(super) fn new(queue: &Arc<Queue>, timed: bool) -> Result<Self> {
        let work = Submission::new(queue);
        let profiled = timed || queue.statistics().profiling;
        let mut commands = Self {
            work,
            pass: "transfer",
            new_span: true,
            load: 0.0,
            barriers: Barriers::new(&queue.device.adapter),
            overflow_flag: None,
            gate: None,
            structures: Vec::new(),
            profiled,
        };
        commands.next_batch()?;
        Ok(commands)
    }

    fn next_batch(&mut self) -> Result<()> {
        let mut batch = self.work.queue.take_batch()?;
        // A timestamp costs a CPU driver as much as a small dispatch, and it has no watchdog to keep to.
        batch.begin(self.profiled || self.work.queue.device.adapter.tuning.submission_ms.is_finite())?;
        self.work.batches.push(batch);
        self.new_span = true;
        self.load = 0.0;
        Ok(())
    }

    fn batch(&mut self) -> &mut Batch {
        let last = self.work.batches.len() - 1;
        &mut self.work.batches[last]
    }

    /// Makes sure that this many commands go into one batch.
    fn make_room(&mut self, commands: usize) -> Result<()> {
        let batch = self.batch();
        let full = batch.commands + commands > MAX_COMMANDS || batch.launches.used + GATED > MAX_LAUNCHES;
        if full { self.next_batch() } else { Ok(()) }
    }

    /// Names the pass under which the profile counts the commands that follow.
    pub fn pass(&mut self, name: &'static str) -> &mut Self {
        self.new_span |= self.profiled && self.pass != name;
        self.pass = name;
        self
    }

    /// Records one dispatch that is expected to take this share of a submission's time, in a new submission if the
    /// present one has no room for it. Returns the dispatch's index among the times that `when_done` gives.
    pub(crate) fn timed(&mut self, share: f64, record: impl FnOnce(&mut Self) -> Result<()>) -> Result<usize> {
        if self.load > 0.0 && self.load + share > 1.0 {
            self.next_batch()?;
        }
        self.make_room(3)?;
        self.new_span = true;
        self.load += share;
        let span = self.work.batches.iter().map(|batch| batch.spans.len()).sum();
        record(self)?;
        self.new_span = true;
        Ok(span)
    }

    /// Calls back once the commands have been waited for, with the milliseconds of each span.
    pub(crate) fn when_done(&mut self, callback: impl FnOnce(&[f64]) -> Result<()> + Send + 'static) {
        self.work.callbacks.push(Box::new(callback));
    }

    /// A flag that is set if these commands come to nothing, because a list overflows or they are never submitted.
    pub(crate) fn void_flag(&mut self) -> Arc<AtomicBool> {
        self.work.void.clone()
    }

    /// Lets the next command run beside the last one. It must touch nothing that the last one writes, and write nothing
    /// that the last one reads.
    pub fn independently(&mut self) -> &mut Self {
        self.barriers.next_is_independent = true;
        self
    }

    /// Records one command.
    pub(super) fn record(&mut self, work: Work, command: impl FnOnce(&Device, vk::CommandBuffer)) -> Result<()> {
        self.make_room(1)?;
        let pass = self.pass;
        let queue = self.work.queue.clone();
        if self.new_span {
            self.new_span = false;
            self.batch().begin_span(pass);
        }
        if let Some(barrier) = self.barriers.before(work) {
            self.record_barrier(barrier);
        }
        command(&queue.device, self.batch().raw);
        self.batch().commands += 1;
        Ok(())
    }

    fn record_barrier(&mut self, barrier: Barrier) {
        let raw = self.batch().raw;
        barrier.record(&self.work.queue.device, raw);
        let traffic = &mut self.work.queue.statistics().traffic;
        traffic.barriers += 1;
        traffic.host_barriers += u64::from(barrier.is_for_host());
    }

    /// The address of a few words that are zero, and last as long as the commands. Many such share one clearing.
    pub(crate) fn zeros(&mut self, words: u32) -> Result<u64> {
        Ok(self.take_zeros(words)?.address)
    }

    fn take_zeros(&mut self, words: u32) -> Result<Zeros> {
        let bytes = (4 * u64::from(words)).next_multiple_of(16);
        assert!(bytes <= ZERO_BYTES);
        self.make_room(1)?;
        if self.batch().zeros_used.is_some_and(|used| used + bytes > ZERO_BYTES) {
            self.next_batch()?;
        }
        let buffer = self.batch().zeros.raw;
        if self.batch().zeros_used.is_none() {
            // SAFETY: the buffer has this size.
            self.record(Work::Transfer, |device, raw| unsafe {
                device.raw.cmd_fill_buffer(raw, buffer, 0, ZERO_BYTES, 0)
            })?;
        }
        let batch = self.batch();
        let offset = batch.zeros_used.unwrap_or(0);
        batch.zeros_used = Some(offset + bytes);
        Ok(Zeros { buffer, offset, address: batch.zeros.address() + offset })
    }

    /// The address of the word that a pass sets when a list overflows.
    pub fn overflow_flag(&mut self) -> Result<u64> {
        let flag = match self.overflow_flag {
            Some(flag) => flag,
            None => self.take_zeros(1)?,
        };
        Ok(self.overflow_flag.insert(flag).address)
    }

    /// Runs at least `invocations` invocations of a shader, which must ignore any beyond them.
    pub fn dispatch<A: Pod>(
        &mut self,
        shader: &Shader<A>,
        constants: Constants,
        arguments: &A,
        invocations: u64,
    ) -> Result<()> {
        if invocations == 0 {
            return Ok(());
        }
        match &self.gate {
            Some(gate) => {
                let amount = Amount::counted(gate.open, invocations).known_at_gate();
                self.dispatch_indirect(shader, constants, arguments, amount)
            }
            None => self.dispatch_direct(Work::Dispatch, shader, constants, arguments, invocations),
        }
    }

    fn dispatch_direct<A: Pod>(
        &mut self,
        work: Work,
        shader: &Shader<A>,
        constants: Constants,
        arguments: &A,
        invocations: u64,
    ) -> Result<()> {
        let groups = invocations.div_ceil(workgroup(constants).into());
        let rows = groups.div_ceil(self.work.queue.device.adapter.limits.workgroups);
        self.bind(shader, constants, arguments)?;
        // SAFETY: a pipeline is bound. The shaders are ours, and stay within the counts that come with each address.
        self.record(work, |device, raw| unsafe {
            device.raw.cmd_dispatch(raw, groups.div_ceil(rows) as u32, rows as u32, 1)
        })
    }

    /// Like `dispatch`, with a number of invocations that the device works out.
    pub fn dispatch_indirect<A: Pod>(
        &mut self,
        shader: &Shader<A>,
        constants: Constants,
        arguments: &A,
        amount: Amount,
    ) -> Result<()> {
        let gated = self.gate.as_mut().filter(|_| amount.known_at_gate);
        let (batch, slot) = match gated.and_then(|gate| Some((gate.batch, gate.slots.next()?))) {
            Some(place) => place,
            None => self.launch(1)?,
        };
        let launches = &mut self.work.batches[batch].launches;
        let offset = launches.request(slot, amount, workgroup(constants))?;
        let buffer = launches.sizes.raw;
        self.bind(shader, constants, arguments)?;
        // SAFETY: as in `dispatch_direct`, and an earlier command has written the size.
        self.record(Work::IndirectDispatch, |device, raw| unsafe {
            device.raw.cmd_dispatch_indirect(raw, buffer, offset)
        })
    }

    /// Runs a ray-tracing pipeline, with one invocation of its ray generation `shader` for each cell of a grid.
    pub(crate) fn trace_rays<A: Pod>(
        &mut self,
        shader: &Shader<A>,
        constants: Constants,
        arguments: &A,
        [width, height]: [u32; 2],
    ) -> Result<()> {
        let [generation, miss, hit] = self.bind(shader, constants, arguments)?.regions;
        // SAFETY: as in `dispatch_direct`, and the regions are those of the pipeline's own binding table.
        self.record(Work::Rays, |device, raw| unsafe {
            device.ray_tracing.cmd_trace_rays(raw, &generation, &miss, &hit, &Default::default(), width, height, 1);
        })
    }

    /// Tells that the commands use this back end. A restriction may then have the device act as if it were lost.
    pub(crate) fn uses(&self, backend: Backend) {
        if self.work.queue.device.adapter.fatal.contains(&backend) {
            self.work.queue.lose_device();
        }
    }

    /// Makes `record`'s plain dispatches depend on a word, which is one or zero, and on there being no overflow so far.
    /// Skipped dispatches cost almost nothing.
    pub(crate) fn gated(&mut self, open: u64, record: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let (batch, first) = self.launch(GATED)?;
        self.gate = Some(Gate { open, batch, slots: first..first + GATED });
        let result = record(self);
        self.gate = None;
        result
    }

    /// Records the sizing of this many dispatches. Returns their batch and their first slot.
    fn launch(&mut self, count: usize) -> Result<(usize, usize)> {
        let overflow = self.overflow_flag()?;
        self.make_room(2)?;
        let batch = self.work.batches.len() - 1;
        let (first, arguments) = self.batch().launches.take(count, overflow)?;
        let constants = Constants { workgroup: 8, ..Constants::default() };
        self.dispatch_direct(Work::Launch, &shaders::LAUNCH, constants, &arguments, 1)?;
        Ok((batch, first))
    }

    /// Binds a pipeline and its arguments for the next command.
    fn bind<A: Pod>(&mut self, shader: &Shader<A>, constants: Constants, arguments: &A) -> Result<Pipeline> {
        const { assert!(size_of::<A>() <= ARGUMENT_BYTES) };
        self.make_room(1)?;
        let queue = self.work.queue.clone();
        let pipeline =
            queue.pipelines.get(&shader.module, Constants { workgroup: workgroup(constants), ..constants })?;
        let structures = self.structures.clone();
        let batch = self.batch();
        let offset = batch.commands * ARGUMENT_BYTES;
        batch.arguments.mapped()?[offset..][..size_of::<A>()].copy_from_slice(bytemuck::bytes_of(arguments));
        let raw = &queue.device.raw;
        let point = pipeline.point;
        let layout = queue.pipelines.layout;
        // SAFETY: the pipeline has this layout, and its arguments lie at `offset`.
        unsafe {
            raw.cmd_bind_pipeline(batch.raw, point, pipeline.raw);
            raw.cmd_bind_descriptor_sets(batch.raw, point, layout, 0, &[batch.set], &[offset as u32]);
            if !structures.is_empty() {
                raw.cmd_bind_descriptor_sets(batch.raw, point, layout, 1, &structures, &[]);
            }
        }
        Ok(pipeline)
    }

    /// Zeroes the first `bytes` of a buffer.
    pub fn clear(&mut self, buffer: &Buffer, bytes: u64) -> Result<()> {
        assert!(bytes <= buffer.size() && bytes.is_multiple_of(4));
        if bytes == 0 {
            return Ok(());
        }
        // SAFETY: the range is aligned and lies in the buffer.
        self.record(Work::Transfer, |device, raw| unsafe { device.raw.cmd_fill_buffer(raw, buffer.raw, 0, bytes, 0) })
    }

    /// Copies between two different buffers. The regions must lie in them, and none may be empty.
    fn copy(&mut self, work: Work, from: vk::Buffer, to: vk::Buffer, regions: &[vk::BufferCopy]) -> Result<()> {
        if regions.is_empty() {
            return Ok(());
        }
        // SAFETY: the callers check the regions.
        self.pass("transfer").record(work, |device, raw| unsafe { device.raw.cmd_copy_buffer(raw, from, to, regions) })
    }

    /// Copies `values` into a buffer, from the byte at `offset` on.
    pub fn upload<T: Pod>(&mut self, buffer: &Buffer, offset: u64, values: &[T]) -> Result<()> {
        self.scatter(buffer, &[(offset, bytemuck::cast_slice(values))])
    }

    /// Copies each part to its offset in a buffer, in one command. They must not overlap.
    pub(super) fn scatter(&mut self, buffer: &Buffer, parts: &[(u64, &[u8])]) -> Result<()> {
        let total: usize = parts.iter().map(|(_, bytes)| bytes.len()).sum();
        let mut staging = self.work.queue.staging.borrow(total as u64)?;
        let mut regions = Vec::new();
        let mut start = 0;
        for &(dst_offset, bytes) in parts.iter().filter(|(_, bytes)| !bytes.is_empty()) {
            assert!(dst_offset + bytes.len() as u64 <= buffer.size());
            staging.mapped()?[start..][..bytes.len()].copy_from_slice(bytes);
            regions.push(vk::BufferCopy { src_offset: start as u64, dst_offset, size: bytes.len() as u64 });
            start += bytes.len();
        }
        self.work.queue.statistics().traffic.uploaded += total as u64;
        self.copy(Work::Transfer, staging.raw, buffer.raw, &regions)
    }

    /// Copies ranges of bytes from one buffer into another, each to its offset. They must not overlap there.
    pub fn copy_ranges(&mut self, from: &Buffer, to: &Buffer, ranges: &[(Range<u64>, u64)]) -> Result<()> {
        let region = |(range, dst_offset): &(Range<u64>, u64)| {
            let size = range.end - range.start;
            assert!(from.raw != to.raw && range.end <= from.size() && dst_offset + size <= to.size());
            vk::BufferCopy { src_offset: range.start, dst_offset: *dst_offset, size }
        };
        let regions: Vec<_> = ranges.iter().map(region).filter(|region| region.size > 0).collect();
        self.copy(Work::Transfer, from.raw, to.raw, &regions)
    }

    /// Copies `count` values out of a buffer, from the byte at `offset` on.
    pub fn download<T: Pod>(&mut self, buffer: &Buffer, offset: u64, count: usize) -> Result<Download<T>> {
        assert!(offset + (count * size_of::<T>()) as u64 <= buffer.size());
        self.download_from(buffer.raw, offset, count)
    }

    fn download_from<T: Pod>(&mut self, source: vk::Buffer, offset: u64, count: usize) -> Result<Download<T>> {
        let bytes = count * size_of::<T>();
        let staging = self.work.queue.staging.borrow(bytes as u64)?;
        self.work.queue.statistics().traffic.downloaded += bytes as u64;
        let region = (bytes > 0).then_some(vk::BufferCopy { src_offset: offset, dst_offset: 0, size: bytes as u64 });
        self.copy(Work::Download, source, staging.raw, region.as_slice())?;
        Ok(Download { staging, count, arrived: self.work.arrived.clone(), values: PhantomData })
    }

    /// Hands the commands to the device, and does not wait.
    pub fn submit(self) -> Result<Submission> {
        self.submit_for(None)
    }

    pub(super) fn submit_for(mut self, presentation: Option<Presentation>) -> Result<Submission> {
        if let Some(Zeros { buffer, offset, .. }) = self.overflow_flag {
            self.work.overflow = Some(self.download_from(buffer, offset, 1)?);
        }
        if let Some(barrier) = self.barriers.at_end() {
            self.record_barrier(barrier);
        }
        self.work.start(presentation)?;
        Ok(self.work)
    }
}

fn workgroup(constants: Constants) -> u32 {
    if constants.workgroup == 0 { WORKGROUP } else { constants.workgroup }
}
