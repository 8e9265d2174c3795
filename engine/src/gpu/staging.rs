//! Host memory for copies to and from the device. Its buffers are kept, so that steady frames allocate none.

use super::{
    buffer::{Buffer, Purpose},
    device::Device,
};
use crate::Result;
use ash::vk;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// The most idle buffers that are kept, and the most bytes in them. Those that have been idle longest go first.
const IDLE_BUFFERS: usize = 256;
const IDLE_BYTES: u64 = 192 << 20;
/// The size of the smallest buffer.
const LEAST_BYTES: u64 = 256;

type Idle = Mutex<Vec<Buffer>>;

fn locked(idle: &Idle) -> MutexGuard<'_, Vec<Buffer>> {
    idle.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Rounds up to one of four sizes in each doubling, so that copies of about the same size share buffers.
fn rounded(bytes: u64) -> u64 {
    bytes.max(1).next_multiple_of((bytes.next_power_of_two() / 8).max(LEAST_BYTES))
}

pub(super) struct StagingPool {
    device: Arc<Device>,
    idle: Arc<Idle>,
}

impl StagingPool {
    pub fn new(device: &Arc<Device>) -> Self {
        Self { device: device.clone(), idle: Arc::default() }
    }

    pub fn borrow(&self, bytes: u64) -> Result<Staging> {
        let size = rounded(bytes).min(self.device.adapter.limits.allocation / 16 * 16).max(bytes);
        let mut idle = locked(&self.idle);
        let buffer = match idle.iter().rposition(|buffer| buffer.size() == size) {
            Some(index) => idle.remove(index),
            None => Buffer::new(&self.device, "a copy to or from the host", size, Purpose::Staging)?,
        };
        Ok(Staging {
            raw: buffer.raw,
            buffer: Some(buffer),
            device: self.device.clone(),
            home: Arc::downgrade(&self.idle),
        })
    }
}

/// A borrowed buffer. Once it is dropped and the commands that could use it have ended, it goes back to its pool.
pub(super) struct Staging {
    pub raw: vk::Buffer,
    buffer: Option<Buffer>,
    device: Arc<Device>,
    home: Weak<Idle>,
}

impl Staging {
    pub fn mapped(&mut self) -> Result<&mut [u8]> {
        self.buffer.as_mut().expect("only dropping takes the buffer").mapped()
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let buffer = self.buffer.take();
        let home = self.home.clone();
        self.device.timeline.defer(move || {
            let Some(home) = home.upgrade() else { return };
            let mut idle = locked(&home);
            idle.extend(buffer);
            while idle.len() > IDLE_BUFFERS || idle.iter().map(Buffer::size).sum::<u64>() > IDLE_BYTES {
                idle.remove(0);
            }
        });
    }
}
