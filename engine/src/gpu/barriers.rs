//! The barriers between commands. Each waits only for the kinds of work that came before it, and holds up only the
//! kind that comes next. Barriers form a chain, so every command still sees all that came before it.

use super::{adapter::Adapter, device::Device};
use ash::vk::{self, AccessFlags as Access, PipelineStageFlags as At};

/// What kind of work a command is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    Dispatch,
    /// A dispatch that writes the sizes of indirect ones.
    Launch,
    IndirectDispatch,
    Rays,
    Build,
    Transfer,
    /// A copy into staging memory of its own, which the host will read.
    Download,
}

#[derive(Clone, Copy)]
pub(super) struct Barrier {
    from: At,
    to: At,
}

impl Barrier {
    pub fn is_for_host(self) -> bool {
        self.to == At::HOST
    }

    pub fn record(self, device: &Device, commands: vk::CommandBuffer) {
        let traversal = Access::ACCELERATION_STRUCTURE_READ_KHR;
        let queried = if device.adapter.ray_queries { traversal } else { Access::empty() };
        // For each stage, what it writes and what it reads.
        let accesses = [
            (At::COMPUTE_SHADER, Access::SHADER_WRITE, Access::SHADER_READ | queried),
            (At::RAY_TRACING_SHADER_KHR, Access::SHADER_WRITE, Access::SHADER_READ | traversal),
            (
                At::ACCELERATION_STRUCTURE_BUILD_KHR,
                Access::ACCELERATION_STRUCTURE_WRITE_KHR,
                Access::SHADER_READ | traversal,
            ),
            (At::TRANSFER, Access::TRANSFER_WRITE, Access::TRANSFER_READ),
            (At::DRAW_INDIRECT, Access::empty(), Access::INDIRECT_COMMAND_READ),
            (At::HOST, Access::empty(), Access::HOST_READ),
        ];
        let mut barrier = vk::MemoryBarrier::default();
        for (stage, writes, reads) in accesses {
            if self.from.contains(stage) {
                barrier.src_access_mask |= writes;
            }
            if self.to.contains(stage) {
                barrier.dst_access_mask |= writes | reads;
            }
        }
        let flags = vk::DependencyFlags::empty();
        // SAFETY: the command buffer is recording, and the device has these stages.
        unsafe { device.raw.cmd_pipeline_barrier(commands, self.from, self.to, flags, &[barrier], &[], &[]) };
    }
}

pub(super) struct Barriers {
    /// The stages of the commands since the last barrier.
    running: At,
    /// The stages that the last barrier held up.
    held: At,
    last: Option<Work>,
    /// Whether sizes of indirect dispatches have been written since a barrier last held those up.
    has_new_sizes: bool,
    has_downloads: bool,
    /// Whether the next command may run beside those since the last barrier.
    pub next_is_independent: bool,
}

impl Barriers {
    /// Earlier submissions may have done any kind of work.
    pub fn new(adapter: &Adapter) -> Self {
        let mut running = At::COMPUTE_SHADER | At::TRANSFER;
        if adapter.has_structures() {
            running |= At::ACCELERATION_STRUCTURE_BUILD_KHR;
        }
        if adapter.ray_pipelines {
            running |= At::RAY_TRACING_SHADER_KHR;
        }
        Self {
            running,
            held: At::empty(),
            last: None,
            has_new_sizes: false,
            has_downloads: false,
            next_is_independent: false,
        }
    }

    /// The barrier that the next command needs, if any.
    pub fn before(&mut self, work: Work) -> Option<Barrier> {
        let stage = match work {
            Work::Dispatch | Work::Launch | Work::IndirectDispatch => At::COMPUTE_SHADER,
            Work::Rays => At::RAY_TRACING_SHADER_KHR,
            Work::Build => At::ACCELERATION_STRUCTURE_BUILD_KHR,
            Work::Transfer | Work::Download => At::TRANSFER,
        };
        let reads_new_sizes = work == Work::IndirectDispatch && self.has_new_sizes;
        let follows_download = work == Work::Download && self.last == Some(Work::Download);
        let is_independent = std::mem::take(&mut self.next_is_independent) || follows_download;
        self.last = Some(work);
        self.has_new_sizes = work == Work::Launch || (self.has_new_sizes && !reads_new_sizes);
        self.has_downloads |= work == Work::Download;
        if is_independent && self.held.contains(stage) && !reads_new_sizes {
            return None;
        }
        let barrier =
            Barrier { from: self.running, to: if reads_new_sizes { stage | At::DRAW_INDIRECT } else { stage } };
        self.running = stage;
        self.held = barrier.to;
        Some(barrier)
    }

    /// The barrier after the last command, if the host is to read anything.
    pub fn at_end(&self) -> Option<Barrier> {
        self.has_downloads.then_some(Barrier { from: At::TRANSFER, to: At::HOST })
    }
}
