//! Switches that hide a feature or lower a limit, so that one device can test the paths that others take.

use super::{Adapter, DeviceKind};
use crate::{Error, Result};

/// A comma-separated list such as `no-ray-queries,memory=1000000`. `docs/architecture.md` lists the switches.
#[derive(Clone, Debug, Default)]
pub struct Restrictions(pub String);

impl Restrictions {
    pub(super) fn from_environment() -> Self {
        Self(std::env::var("NEXSPLAT_RESTRICT").unwrap_or_default())
    }

    pub(super) fn apply(&self, adapter: &mut Adapter) -> Result<()> {
        for switch in self.0.split(',').map(str::trim).filter(|switch| !switch.is_empty()) {
            let (name, value) =
                switch.split_once('=').map_or((switch, None), |(name, value)| (name, value.parse::<u64>().ok()));
            let limits = &mut adapter.limits;
            match (name, value.filter(|&value| value > 0)) {
                ("no-ray-queries", None) => adapter.ray_queries = false,
                ("no-float-atomics", None) => adapter.float_atomics = false,
                ("no-timestamps", None) => limits.timestamp_bits = 0,
                ("as-gpu", None) => {
                    (adapter.kind, adapter.vectorised, adapter.host_memory) = (DeviceKind::Discrete, false, false);
                    limits.scratch_alignment = limits.scratch_alignment.max(256);
                }
                ("memory", Some(bytes)) => adapter.memory = adapter.memory.min(bytes),
                ("workgroups", Some(count)) => limits.workgroups = limits.workgroups.min(count),
                ("primitives", Some(count)) => limits.primitives = limits.primitives.min(count),
                ("record", Some(bytes)) => limits.record_bytes = bytes,
                ("tile-entries", Some(count)) => limits.tile_entries = limits.tile_entries.min(count),
                ("submission-rays", Some(count)) => limits.submission_rays = count,
                _ => return Err(Error::Invalid(format!("NEXSPLAT_RESTRICT has no switch `{switch}`"))),
            }
        }
        Ok(())
    }
}
