//! The rays of one frame, which a back end gives their candidates.

pub(crate) mod arguments;
mod bands;

pub(crate) use bands::{Blocks, Pace};

use crate::{Backend, Result, Settings, gpu::Commands, splats::rows::DeviceSplats};
use bands::Timing;
use nexsplat_scenes::Camera;
use nexsplat_shaders::{BLOCK_SIDE, Constants, Shader, TraceArgs, WorldArgs};

pub(crate) struct Rays {
    pub constants: Constants,
    pub arguments: TraceArgs,
    pub blocks: Blocks,
    pub backend: Backend,
    pace: Pace,
    timings: Vec<Timing>,
}

impl Rays {
    /// The caller still has to put the frame's buffers into the arguments. No hits are recorded by default.
    pub fn new(camera: &Camera, background: [f32; 3], splats: &DeviceSplats, settings: &Settings, pace: &Pace) -> Self {
        let lens = arguments::lens_constants(camera, settings);
        Self {
            constants: Constants {
                model: arguments::model(settings),
                k: settings.k.unwrap_or(1),
                paged: splats.paged(),
                ..lens
            },
            arguments: TraceArgs {
                camera: arguments::camera(camera, splats, settings),
                blend: arguments::blend(settings, background),
                pages: splats.page_arguments(),
                splats: splats.count() as u32,
                world: WorldArgs {
                    sample_number: camera.sample,
                    first_pixel: camera.first_row * camera.width,
                    ..WorldArgs::default()
                },
                ..TraceArgs::default()
            },
            blocks: Blocks::of([camera.width, camera.height]),
            backend: settings.backend,
            pace: pace.clone(),
            timings: Vec::new(),
        }
    }

    /// The constants of a shader that needs only the lens and the look.
    pub fn lens(&self) -> Constants {
        let Constants { projection, distorted, look, .. } = self.constants;
        Constants { projection, distorted, look, ..Constants::default() }
    }

    /// Traces the image with a compute shader, or with the pipeline of a ray generation shader.
    pub fn trace(&mut self, commands: &mut Commands, shader: &Shader<TraceArgs>, constants: Constants) -> Result<()> {
        commands.uses(self.backend);
        let timings = self.pace.record(commands.pass("trace"), self.blocks, |commands, band, rays| {
            let arguments = TraceArgs { band, ..self.arguments };
            if shader.module.ray_stages.is_empty() {
                commands.dispatch(shader, constants, &arguments, rays)
            } else {
                commands.trace_rays(
                    shader,
                    constants,
                    &arguments,
                    [self.blocks.columns * BLOCK_SIDE, band.rows * BLOCK_SIDE],
                )
            }
        })?;
        self.timings.extend(timings);
        Ok(())
    }

    /// Lets the time that tracing takes size the submissions of later frames.
    pub fn finish(self, commands: &mut Commands) {
        self.pace.learn(commands, self.timings);
    }
}
