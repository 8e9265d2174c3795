//! Runs the film's shaders, each of which visits the places of a rectangle. `places.glsl` is their side of it.

use crate::{Gpu, Result, gpu::Commands};
use bytemuck::Pod;
use nexsplat_shaders::{Constants, Shader};

/// The invocations that share a row on a CPU driver. With fewer, the longest rows could reach lavapipe's limit of
/// 65,535 turns of all loops together.
const ROW_WORKGROUP: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Places {
    by_rows: bool,
}

impl Places {
    pub fn new(gpu: &Gpu) -> Self {
        Self { by_rows: gpu.tuning().vectorised }
    }

    /// `extent` must be the shader's own.
    pub fn visit<A: Pod>(
        self,
        commands: &mut Commands,
        shader: &Shader<A>,
        mut constants: Constants,
        arguments: &A,
        extent: [u32; 2],
    ) -> Result<()> {
        let [mut in_row, rows] = extent;
        if self.by_rows {
            constants.workgroup = ROW_WORKGROUP;
            in_row = ROW_WORKGROUP;
        }
        commands.dispatch(shader, constants, arguments, u64::from(in_row) * u64::from(rows))
    }
}
