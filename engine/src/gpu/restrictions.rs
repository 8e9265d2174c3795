//! Switches that hide a feature or lower a limit, so that one device can test the paths that others take.

use super::adapter::Adapter;
use crate::{
    Backend, Error, Result,
    gpu::tuning::{DeviceKind, Tuning},
};

/// A comma-separated list such as `no-ray-queries,memory=1000000`.
///
/// | Switch | Effect |
/// |---|---|
/// | `as-gpu` | Takes a discrete GPU's shaders, defaults, memory path and scratch alignment. |
/// | `no-ray-queries`, `no-ray-pipelines`, `no-float-atomics`, `no-timestamps`, `no-memory-budget`, `no-reconvergence` | Hides that feature. |
/// | `report-twice` | Ray queries and pipelines meet every candidate twice. |
/// | `untimed-ray-query`, `untimed-ray-pipeline` | `--backend auto` leaves that back end out. |
/// | `fatal-ray-query`, `fatal-ray-pipeline` | Reports the device as lost when that back end traces. |
/// | `no-shuffles` | With `as-gpu`, hides subgroup shuffles. |
/// | `memory=BYTES`, `allocation=BYTES`, `primitives=N`, `workgroups=N` | Lowers that limit of the device. |
/// | `taken=BYTES` | Acts as if other programs held that much of the memory. |
/// | `record=BYTES`, `tile-entries=N`, `submission-rays=N`, `submission-us=N` | Sets that budget. |
/// | `first-slab=N` | Starts with a slab of N splats, however small the scene. |
/// | `training-pixels=N`, `test-views=N`, `tallied-views=N` | Lowers the size of the views that refinement generates, or the number that its report or its merging looks at. |
/// | `level-report-height=N` | Lowers the height of the views in the report of `refine --lod`. |
/// | `time-once` | The trainer times one frame at one camera, rather than rounds of several. |
/// | `lost-after=N` | Reports the device as lost after N submissions. |
/// | `report-traffic` | Prints the host's waits, the bytes that crossed the bus, the barriers and the buffers that were made. |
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
