//! Switches that hide a feature or lower a limit, so that one device can test the paths that others take.

use super::adapter::Adapter;
use crate::{
    Backend, Error, Result,
    gpu::tuning::{DeviceKind, Tuning},
};

/// A comma-separated list such as `no-ray-queries,memory=1000000`. `docs/architecture.md` lists the switches.
#[derive(Clone, Debug, Default)]
pub struct Restrictions(pub String);

impl Restrictions {
    pub(super) fn from_environment() -> Self {
        Self(std::env::var("NEXSPLAT_RESTRICT").unwrap_or_default())
    }

    pub(super) fn apply(&self, adapter: &mut Adapter) -> Result<()> {
        let mut switches: Vec<_> = self.0.split(',').map(str::trim).filter(|switch| !switch.is_empty()).collect();
        // `as-gpu` goes first, since it replaces the whole tuning, which other switches change.
        switches.sort_by_key(|&switch| switch != "as-gpu");
        for switch in switches {
            let (name, value) =
                switch.split_once('=').map_or((switch, None), |(name, value)| (name, value.parse::<u64>().ok()));
            let limits = &mut adapter.limits;
            let tuning = &mut adapter.tuning;
            match (name, value.filter(|&value| value > 0)) {
                ("no-ray-queries", None) => adapter.ray_queries = false,
                ("no-ray-pipelines", None) => adapter.ray_pipelines = false,
                ("untimed-ray-query", None) => adapter.untimed.push(Backend::RayQuery),
                ("untimed-ray-pipeline", None) => adapter.untimed.push(Backend::RayPipeline),
                ("fatal-ray-query", None) => adapter.fatal.push(Backend::RayQuery),
                ("fatal-ray-pipeline", None) => adapter.fatal.push(Backend::RayPipeline),
                ("no-float-atomics", None) => adapter.float_atomics = false,
                ("no-shuffles", None) if !tuning.vectorised => adapter.shuffles = false,
                ("report-twice", None) => adapter.reports_twice = true,
                ("no-reconvergence", None) => adapter.reconverges = false,
                ("report-traffic", None) => adapter.reports_traffic = true,
                ("no-timestamps", None) => limits.timestamp_bits = 0,
                ("as-gpu", None) => {
                    adapter.kind = DeviceKind::Discrete;
                    adapter.host_memory = false;
                    *tuning = Tuning::of(adapter.kind, false);
                    limits.scratch_alignment = limits.scratch_alignment.max(256);
                }
                ("memory", Some(bytes)) => adapter.memory = adapter.memory.min(bytes),
                ("taken", Some(bytes)) => adapter.taken = bytes,
                ("no-memory-budget", None) => adapter.budgeted_heap = None,
                ("allocation", Some(bytes)) => limits.allocation = limits.allocation.min(bytes),
                ("workgroups", Some(count)) => limits.workgroups = limits.workgroups.min(count),
                ("primitives", Some(count)) => limits.primitives = limits.primitives.min(count),
                ("record", Some(bytes)) => limits.record_bytes = Some(bytes),
                ("lost-after", Some(count)) => limits.submissions = count,
                ("tile-entries", Some(count)) => tuning.tile_entries = tuning.tile_entries.min(count),
                ("first-slab", Some(count)) => {
                    tuning.first_slab = count;
                    tuning.first_slab_per_pixel = 0.0;
                    tuning.single_slab = 0;
                }
                ("submission-rays", Some(count)) => tuning.submission_rays = [count; 2],
                ("submission-us", Some(time)) => tuning.submission_ms = time as f64 / 1e3,
                ("training-pixels", Some(count)) => {
                    tuning.training_pixels = tuning.training_pixels.map(|pixels| pixels.min(count as f64));
                }
                ("test-views", Some(count)) => tuning.test_views = tuning.test_views.min(count),
                ("tallied-views", Some(count)) => {
                    tuning.tallied_views = tuning.tallied_views.map(|views| views.min(count));
                }
                ("level-report-height", Some(height)) => {
                    tuning.level_report_height = u64::from(tuning.level_report_height).min(height) as u32;
                }
                ("time-once", None) => {
                    tuning.timed_views = 1;
                    tuning.timing_rounds = 1;
                    tuning.timing_seconds = 0.0;
                }
                _ => return Err(Error::Invalid(format!("NEXSPLAT_RESTRICT has no switch `{switch}`"))),
            }
        }
        Ok(())
    }
}
