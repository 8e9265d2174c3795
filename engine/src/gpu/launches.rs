//! The sizes of indirect dispatches: what the host asks for, and what the device makes of it.

use super::{
    buffer::{Buffer, Purpose},
    device::Device,
};
use crate::Result;
use nexsplat_shaders::{LaunchArgs, LaunchRequest};
use std::sync::Arc;

/// The most indirect dispatches in one batch.
pub(super) const MAX_LAUNCHES: usize = 512;
/// The bytes for the size of one dispatch: a quad that starts with a `VkDispatchIndirectCommand`.
const SIZE_BYTES: u64 = 16;

/// How many invocations an indirect dispatch has. By default it has none after an overflow.
#[derive(Clone, Copy)]
pub struct Amount {
    count: Option<u64>,
    each: u64,
    cancellable: bool,
    pub(super) known_at_gate: bool,
}

impl Amount {
    pub fn fixed(invocations: u64) -> Self {
        Self { count: None, each: invocations, cancellable: true, known_at_gate: false }
    }

    /// `each` times the word at this address.
    pub fn counted(address: u64, each: u64) -> Self {
        Self { count: Some(address), ..Self::fixed(each) }
    }

    pub fn even_after_overflow(self) -> Self {
        Self { cancellable: false, ..self }
    }

    /// The count was final when the gate around the dispatch opened, so the dispatch is sized with the others in it.
    pub(crate) fn known_at_gate(self) -> Self {
        Self { known_at_gate: true, ..self }
    }
}

pub(super) struct Launches {
    requests: Buffer,
    pub sizes: Buffer,
    /// How many slots of `requests` and `sizes` are taken.
    pub used: usize,
    most_groups: u32,
}

impl Launches {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let request_bytes = (MAX_LAUNCHES * size_of::<LaunchRequest>()) as u64;
        Ok(Self {
            requests: Buffer::new(device, "launches", request_bytes, Purpose::Arguments)?,
            sizes: Buffer::new(device, "launches", SIZE_BYTES * MAX_LAUNCHES as u64, Purpose::Launches)?,
            used: 0,
            most_groups: device.adapter.limits.workgroups.min(65_535) as u32,
        })
    }

    /// Takes `count` slots, each with an empty request. Returns the first slot, and the arguments of the shader that
    /// sizes them.
    pub fn take(&mut self, count: usize, overflow: u64) -> Result<(usize, LaunchArgs)> {
        let first = self.used;
        self.used += count;
        for slot in first..self.used {
            self.request(slot, Amount::fixed(0), 1)?;
        }
        let requests = self.requests.address() + (first * size_of::<LaunchRequest>()) as u64;
        let groups = self.sizes.address() + SIZE_BYTES * first as u64;
        Ok((first, LaunchArgs { requests, groups, overflow, count: count as u32, most_groups: self.most_groups }))
    }

    /// Writes the request of one slot. Returns the offset in `sizes` at which the dispatch will find its size.
    pub fn request(&mut self, slot: usize, amount: Amount, workgroup: u32) -> Result<u64> {
        let request = LaunchRequest {
            count: amount.count.unwrap_or(0),
            each: amount.each as u32,
            workgroup,
            counted: amount.count.is_some().into(),
            cancellable: amount.cancellable.into(),
        };
        let bytes = bytemuck::bytes_of(&request);
        self.requests.mapped()?[slot * bytes.len()..][..bytes.len()].copy_from_slice(bytes);
        Ok(SIZE_BYTES * slot as u64)
    }
}
