//! An 8-bit picture on the device, into which frames are developed for the screen.

use crate::{Gpu, Renderer, Result, gpu::Buffer, layer::Layer};
use nexsplat_scenes::picture::{self, Picture};
use nexsplat_shaders::{self as shaders, Constants, DevelopArgs, RAMP_STEPS};
use std::ops::Range;

pub struct Film {
    gpu: Gpu,
    size: [u32; 2],
    samples: u32,
    /// RGBA, a word for each pixel.
    pub(crate) pixels: Buffer,
    /// The mean of the samples so far, while more are to come.
    means: Buffer,
    layer: Layer,
    ramp: Buffer,
}

impl Film {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            size: [0; 2],
            samples: 1,
            pixels: gpu.buffer("the window's pixels", 0)?,
            means: gpu.buffer("the window's samples", 0)?,
            layer: Layer::Colour,
            ramp: gpu.buffer("a ramp of colours", 16 * u64::from(RAMP_STEPS + 1))?,
        })
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// Starts a new picture, of which each pixel will get this many samples.
    pub fn load(&mut self, size: [u32; 2], layer: Layer, samples: u32) -> Result<()> {
        let count = u64::from(size[0]) * u64::from(size[1]);
        self.size = [0; 2];
        self.pixels.reserve(4 * count)?;
        self.means.reserve(if samples > 1 { 16 * count } else { 0 })?;
        if layer != self.layer {
            let colours = (0..=RAMP_STEPS).map(|step| layer.ramp(step as f32 / RAMP_STEPS as f32));
            self.gpu.write(&self.ramp, 0, &colours.map(|[r, g, b]| [r, g, b, 1.0]).collect::<Vec<_>>())?;
        }
        (self.size, self.layer, self.samples) = (size, layer, samples);
        Ok(())
    }

    /// Takes the renderer's last frame as one more sample of these rows, which have had `earlier` ones.
    pub fn develop(&self, renderer: &Renderer, rows: Range<u32>, earlier: u32, depths: [f32; 2]) -> Result<()> {
        let (first, count) = (u64::from(rows.start * self.size[0]), rows.len() as u32 * self.size[0]);
        assert!(rows.end <= self.size[1] && earlier < self.samples && renderer.image().size() >= 16 * u64::from(count));
        let arguments = DevelopArgs {
            image: renderer.image().address(),
            counts: renderer.counts().address(),
            ramp: self.ramp.address(),
            means: self.means.address() + 16 * first,
            packed: self.pixels.address() + 4 * first,
            range: self.layer.range(depths),
            layer: match self.layer {
                Layer::Colour => shaders::COLOUR,
                Layer::Alpha => shaders::ALPHA,
                Layer::Depth => shaders::DEPTH,
                Layer::Overdraw => shaders::OVERDRAW,
                Layer::Candidates => shaders::CANDIDATES,
            },
            count,
            earlier,
            samples: self.samples,
        };
        self.gpu.run(|commands| {
            commands.pass("present").dispatch(&shaders::DEVELOP, Constants::default(), &arguments, count.into())
        })
    }

    pub fn picture(&self) -> Result<Picture> {
        let [width, height] = self.size;
        let pixels: Vec<[u8; 4]> = self.gpu.read(&self.pixels, 0, width as usize * height as usize)?;
        Ok(picture::from_colours(width, height, |i| std::array::from_fn(|c| f32::from(pixels[i][c]) / 255.0)))
    }
}
