//! Values on their way from the device to the host.

use super::staging::Staging;
use crate::{Error, Result};
use bytemuck::Pod;
use std::{
    marker::PhantomData,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Acquire},
    },
};

pub struct Download<T> {
    pub(super) staging: Staging,
    pub(super) count: usize,
    /// Whether the commands that fill it have ended.
    pub(super) arrived: Arc<AtomicBool>,
    pub(super) values: PhantomData<T>,
}

impl<T: Pod> Download<T> {
    /// Fails unless the download's commands have been waited for.
    pub fn values(&mut self) -> Result<&[T]> {
        if !self.arrived.load(Acquire) {
            return Err(Error::Invalid("a download was read before its commands had ended".to_owned()));
        }
        Ok(bytemuck::cast_slice(&self.staging.mapped()?[..self.count * size_of::<T>()]))
    }

    /// The first value.
    pub fn value(mut self) -> Result<T> {
        Ok(self.values()?[0])
    }
}
