//! Cutting an image into bands of rows, each short enough for one submission.

use crate::{Gpu, Settings, Structure, gpu::DeviceKind};
use nexsplat_scenes::{Camera, lens::Projection};
use nexsplat_shaders::{BLOCK_SIDE, BandArgs};

/// An image as a grid of the blocks that workgroups trace.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    columns: u32,
    pub rows: u32,
    submission_rays: u64,
    kind: DeviceKind,
}

impl Blocks {
    pub fn of(camera: &Camera, gpu: &Gpu, settings: &Settings) -> Self {
        // The budget is for rays of eight passes, the most that the defaults allow.
        let mut weight = settings.max_hits.div_ceil(8 * settings.k.unwrap_or(1));
        // There each ray also tests every icosahedron that the camera's plane cuts.
        let triangles = matches!(settings.structure, Some(Structure::Icosahedra | Structure::InstancedIcosahedra));
        if triangles && camera.projection == Projection::Orthographic {
            weight *= 64;
        }
        Self {
            columns: camera.width.div_ceil(BLOCK_SIDE),
            rows: camera.height.div_ceil(BLOCK_SIDE),
            submission_rays: gpu.adapter().limits.submission_rays / u64::from(weight),
            kind: gpu.adapter().kind,
        }
    }

    pub fn rays(self, rows: u32) -> u64 {
        u64::from(rows * self.columns * BLOCK_SIDE * BLOCK_SIDE)
    }

    pub fn record_bytes(self, rows: u32, depth: u32) -> u64 {
        4 * self.rays(rows) * u64::from(depth)
    }

    /// How many hits of every ray fit into the budget.
    pub fn affordable_depth(self, gpu: &Gpu) -> u32 {
        (gpu.adapter().limits.record_bytes / self.record_bytes(self.rows, 1)).min(u32::MAX.into()) as u32
    }

    /// Bands of at most `most_rows` rows that cover the image.
    pub fn bands(self, most_rows: u32) -> impl Iterator<Item = BandArgs> {
        let height = (self.submission_rays / self.rays(1)).min(most_rows.into()).max(1) as u32;
        (0..self.rows).step_by(height as usize).map(move |first_row| {
            let rows = height.min(self.rows - first_row);
            let row_step = interleaving_step(rows, self.kind);
            BandArgs { first_row, rows, row_step, record_row: 0, fewest_hits: 0, most_hits: u32::MAX }
        })
    }
}

/// A step that visits each of `count` pieces of work once.
///
/// A CPU driver gives each thread one unbroken range of workgroups, so a thread that got the sky would idle. Steps of
/// the golden ratio spread every range over the whole. A GPU balances itself, and prefers neighbours.
pub(crate) fn interleaving_step(count: u32, kind: DeviceKind) -> u32 {
    let coprime = |step: &u32| (2..=*step).all(|factor| !step.is_multiple_of(factor) || !count.is_multiple_of(factor));
    if kind != DeviceKind::Cpu || count > 1 << 16 {
        return 1;
    }
    (1..=(0.618 * f64::from(count)) as u32).rev().find(coprime).unwrap_or(1)
}
