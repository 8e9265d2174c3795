//! The picture of one layer, in floats.

use super::{grid::Grid, places::Places, shot::Depths};
use crate::{
    Gpu, Result,
    frames::{device_frame::DeviceFrame, layer::Layer},
    gpu::{Buffer, Commands, Download},
    primitives::reduce::Reduction,
};
use nexsplat_shaders::{self as shaders, Constants, ExposeArgs, LayerArgs, RAMP_STEPS};

/// A picture on the device. Its buffer has a quad for each pixel: red, green and blue from 0 to 1, and a 1.
#[derive(Clone, Copy)]
pub struct FilmPicture<'a> {
    pub size: [u32; 2],
    pub quads: &'a Buffer,
}

/// A sample's place in a still.
#[derive(Clone, Copy)]
pub(super) struct Averaging {
    /// The samples that its pixels have had.
    pub earlier: u32,
    /// The samples after which the picture is their mean. Until then it fades from what it was.
    pub fade: u32,
}

pub(super) struct Plate {
    pub layer: Layer,
    places: Places,
    size: [u32; 2],
    picture: Buffer,
    /// The mean of a still's samples, while the picture is fading to it.
    means: Buffer,
    ramp: Buffer,
    depth_range: Reduction,
}

impl Plate {
    pub fn new(gpu: &Gpu, layer: Layer) -> Result<Self> {
        let steps = if matches!(layer, Layer::Colour | Layer::Levels) { 0 } else { RAMP_STEPS + 1 };
        let colours = (0..steps).map(|step| layer.ramp(step as f32 / RAMP_STEPS as f32));
        let ramp: Vec<_> = colours.map(|[r, g, b]| [r, g, b, 1.0]).collect();
        Ok(Self {
            layer,
            places: Places::new(gpu),
            size: [0; 2],
            picture: gpu.buffer("a picture", 0)?,
            means: gpu.buffer("a picture's samples", 0)?,
            ramp: gpu.buffer_with("a ramp of colours", &ramp)?,
            depth_range: Reduction::new(gpu)?,
        })
    }

    fn bytes([width, height]: [u32; 2]) -> u64 {
        16 * u64::from(width) * u64::from(height)
    }

    /// After an error the plate has no picture.
    pub fn resize(&mut self, size: [u32; 2]) -> Result<()> {
        self.size = [0; 2];
        self.picture.reserve(Self::bytes(size))?;
        self.size = size;
        Ok(())
    }

    pub fn picture(&self) -> FilmPicture<'_> {
        FilmPicture { size: self.size, quads: &self.picture }
    }

    pub fn own_depths(&self, commands: &mut Commands) -> Result<Download<[f32; 2]>> {
        commands.download(&self.depth_range.levels, 0, 1)
    }

    /// Replaces the picture with one frame, interpolated.
    pub fn stretch(&mut self, commands: &mut Commands, frame: &DeviceFrame, grid: &Grid, depths: Depths) -> Result<()> {
        let arguments = self.arguments(commands, frame, grid, depths, true)?;
        self.places.visit(commands, &shaders::STRETCH, Constants::default(), &arguments, self.size)
    }

    /// Adds each of a frame's rays to the pixel that it passes through.
    pub fn average(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        grid: &Grid,
        depths: Depths,
        Averaging { earlier, fade }: Averaging,
    ) -> Result<()> {
        if fade > 1 {
            self.means.reserve(Self::bytes(self.size))?;
        }
        let arguments = ExposeArgs {
            earlier_means: if earlier < fade { self.means.address() } else { self.picture.address() },
            means: self.means.address(),
            earlier,
            share: (earlier + 1) as f32 / fade as f32,
            ..self.arguments(commands, frame, grid, depths, earlier == 0)?
        };
        self.places.visit(commands, &shaders::AVERAGE, Constants::default(), &arguments, arguments.grid.size)
    }

    /// A picture's own range of depths is measured if the frame `is_first`.
    fn arguments(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        grid: &Grid,
        depths: Depths,
        is_first: bool,
    ) -> Result<ExposeArgs> {
        let measured = self.layer == Layer::Depth && depths == Depths::Own;
        if measured && is_first {
            self.depth_range.find_depth_range(commands, frame.counts(), frame.camera().pixels())?;
        }
        let source = LayerArgs {
            image: frame.image().address(),
            counts: frame.counts().address(),
            ramp: self.ramp.address(),
            depths: self.depth_range.address(),
            range: self.layer.range(if let Depths::Between(range) = depths { range } else { [1.0; 2] }),
            measured: measured.into(),
            layer: match self.layer {
                Layer::Colour | Layer::Levels => shaders::COLOUR,
                Layer::Alpha => shaders::ALPHA,
                Layer::Depth => shaders::DEPTH,
                Layer::Overdraw => shaders::OVERDRAW,
                Layer::Candidates => shaders::CANDIDATES,
            },
        };
        let grid = grid.arguments(commands)?;
        Ok(ExposeArgs { source, grid, picture: self.picture.address(), size: self.size, ..ExposeArgs::default() })
    }
}
