//! Recording one submission. A barrier follows every command, so each sees all that came before it.

use super::{
    buffer::Buffer,
    device::Device,
    pipelines::{ARGUMENT_BYTES, MAX_COMMANDS, Pipelines},
};
use crate::Result;
use ash::vk;
use bytemuck::Pod;
use nexsplat_shaders::{Constants, Shader};

/// The size of a workgroup, unless the constants give one.
const WORKGROUP: u32 = 64;

pub struct Commands<'a> {
    pub(super) device: &'a Device,
    pub(super) raw: vk::CommandBuffer,
    timestamps: vk::QueryPool,
    pipelines: &'a mut Pipelines,
    pass: &'static str,
    /// The pass of each command so far.
    passes: Vec<&'static str>,
}

impl<'a> Commands<'a> {
    /// `raw` must be recording.
    pub(super) fn new(
        device: &'a Device,
        raw: vk::CommandBuffer,
        timestamps: vk::QueryPool,
        pipelines: &'a mut Pipelines,
    ) -> Self {
        let commands = Self { device, raw, timestamps, pipelines, pass: "transfer", passes: Vec::new() };
        if timestamps != vk::QueryPool::null() {
            // SAFETY: the pool has this many queries, and none is in use.
            unsafe { device.raw.cmd_reset_query_pool(raw, timestamps, 0, MAX_COMMANDS as u32 + 1) };
        }
        commands.timestamp();
        commands
    }

    /// Names the pass under which the profile counts the commands that follow.
    pub fn pass(&mut self, name: &'static str) -> &mut Self {
        self.pass = name;
        self
    }

    /// Runs at least `invocations` invocations of a shader, which must ignore any beyond them.
    pub fn dispatch<A: Pod>(
        &mut self,
        shader: &Shader<A>,
        mut constants: Constants,
        arguments: &A,
        invocations: u64,
    ) -> Result<()> {
        const { assert!(size_of::<A>() <= ARGUMENT_BYTES) };
        if invocations == 0 {
            return Ok(());
        }
        if constants.workgroup == 0 {
            constants.workgroup = WORKGROUP;
        }
        let pipeline = self.pipelines.get(shader, constants)?;
        let offset = self.passes.len() * ARGUMENT_BYTES;
        self.pipelines.arguments.mapped()?[offset..][..size_of::<A>()].copy_from_slice(bytemuck::bytes_of(arguments));
        let groups = invocations.div_ceil(constants.workgroup.into());
        let rows = groups.div_ceil(self.device.adapter.limits.workgroups);
        let (raw, point) = (&self.device.raw, vk::PipelineBindPoint::COMPUTE);
        // SAFETY: the pipeline has this layout, and its arguments lie at `offset`. The shaders are ours, and stay
        // within the counts that come with each address.
        unsafe {
            raw.cmd_bind_pipeline(self.raw, point, pipeline);
            raw.cmd_bind_descriptor_sets(
                self.raw,
                point,
                self.pipelines.layout,
                0,
                &[self.pipelines.set],
                &[offset as u32],
            );
            raw.cmd_dispatch(self.raw, groups.div_ceil(rows) as u32, rows as u32, 1);
        }
        self.end_command();
        Ok(())
    }

    /// Zeroes the first `bytes` of a buffer.
    pub fn clear(&mut self, buffer: &Buffer, bytes: u64) {
        assert!(bytes <= buffer.size() && bytes.is_multiple_of(4));
        if bytes > 0 {
            // SAFETY: the range is aligned and lies in the buffer.
            unsafe { self.device.raw.cmd_fill_buffer(self.raw, buffer.raw, 0, bytes, 0) };
            self.end_command();
        }
    }

    /// Copies between two buffers, each given with an offset.
    pub fn copy(&mut self, (from, src_offset): (&Buffer, u64), (to, dst_offset): (&Buffer, u64), size: u64) {
        assert!(src_offset + size <= from.size() && dst_offset + size <= to.size() && from.raw != to.raw);
        if size > 0 {
            // SAFETY: the ranges lie in two different buffers.
            unsafe {
                self.device.raw.cmd_copy_buffer(
                    self.raw,
                    from.raw,
                    to.raw,
                    &[vk::BufferCopy { src_offset, dst_offset, size }],
                )
            };
            self.end_command();
        }
    }

    /// Makes what the last command wrote visible to the host and to every later command, in any submission.
    pub(super) fn end_command(&mut self) {
        use vk::PipelineStageFlags as Stage;
        assert!(self.passes.len() + 1 < MAX_COMMANDS);
        let mut stages = Stage::COMPUTE_SHADER | Stage::TRANSFER;
        if self.device.adapter.ray_queries {
            stages |= Stage::ACCELERATION_STRUCTURE_BUILD_KHR;
        }
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        // SAFETY: the command buffer is recording, and the device has these stages.
        unsafe {
            self.device.raw.cmd_pipeline_barrier(
                self.raw,
                stages,
                stages | Stage::HOST,
                vk::DependencyFlags::empty(),
                &[barrier],
                &[],
                &[],
            );
        }
        self.passes.push(self.pass);
        self.timestamp();
    }

    fn timestamp(&self) {
        if self.timestamps != vk::QueryPool::null() {
            let (stage, query) = (vk::PipelineStageFlags::BOTTOM_OF_PIPE, self.passes.len() as u32);
            // SAFETY: the query was reset at the start, and is written once.
            unsafe { self.device.raw.cmd_write_timestamp(self.raw, stage, self.timestamps, query) };
        }
    }

    pub(super) fn finish(self) -> Vec<&'static str> {
        self.passes
    }
}
