//! The devices of this computer, and which one to take.

use super::{
    adapter::{Adapter, describe},
    instance::Instance,
    restrictions::Restrictions,
};
use crate::{Error, Result, error::remedy::Remedy};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Keeps other threads from opening a device. Opening two at the same moment has crashed NVIDIA's driver.
pub(super) fn opening_alone() -> MutexGuard<'static, ()> {
    static OPENING: Mutex<()> = Mutex::new(());
    OPENING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every Vulkan device of this computer.
pub fn adapters() -> Result<Vec<Adapter>> {
    let _alone = opening_alone();
    list(&Instance::new(false, &[])?, &Restrictions::from_environment())
}

pub(super) fn list(instance: &Instance, restrictions: &Restrictions) -> Result<Vec<Adapter>> {
    // SAFETY: the instance is alive.
    let devices = unsafe { instance.raw.enumerate_physical_devices() }.unwrap_or_default();
    if devices.is_empty() {
        return Err(Error::NoDriver("the loader lists no device".to_owned()));
    }
    let describe = |raw| {
        let mut adapter = describe(instance, raw)?;
        restrictions.apply(&mut adapter)?;
        Ok(adapter)
    };
    devices.into_iter().map(describe).collect()
}

/// The adapter that `wanted` names by number or by part of its name, or else the most capable.
pub(super) fn choose(adapters: &[Adapter], wanted: Option<&str>) -> Result<Adapter> {
    let matches = |index: usize, adapter: &Adapter| {
        let Some(text) = wanted else { return true };
        match text.parse::<usize>() {
            // A larger number is part of a name, such as 4090.
            Ok(number) if number < 100 => number == index,
            _ => adapter.name.to_lowercase().contains(&text.to_lowercase()),
        }
    };
    let candidates = adapters.iter().enumerate().filter(|&(index, adapter)| matches(index, adapter));
    // Reversed, so that the first of equally capable devices wins.
    let candidates = candidates.map(|(_, adapter)| adapter).rev();
    match candidates.max_by_key(|adapter| (adapter.lacks.is_none(), adapter.kind, adapter.backends().len())) {
        None => Err(Error::Invalid(format!(
            "no device matches `{}`\n  {remedy}",
            wanted.unwrap_or(""),
            remedy = Remedy::NameDevice
        ))),
        Some(Adapter { name, lacks: Some(feature), .. }) => Err(Error::Unsupported(format!(
            "{name} lacks {feature}\n  update its driver, or {remedy}",
            remedy = Remedy::OtherDevice
        ))),
        Some(adapter) => Ok(adapter.clone()),
    }
}
