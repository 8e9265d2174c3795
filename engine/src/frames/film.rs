//! An 8-bit picture on the device, into which frames are resolved.

use crate::{
    Gpu, Result,
    frames::{device_frame::DeviceFrame, layer::Layer},
    gpu::{Amount, Buffer, Commands, Download},
    primitives::reduce::Reduction,
};
use nexsplat_scenes::pictures::picture::Picture;
use nexsplat_shaders::{self as shaders, Constants, RAMP_STEPS, ResolveArgs};

use crate::film::shot::Depths;

/// A picture on its way to the host, at four bytes a pixel.
pub struct PictureDownload {
    size: [u32; 2],
    pixels: Download<[u8; 4]>,
}

impl PictureDownload {
    pub fn picture(mut self) -> Result<Picture> {
        let pixels = self.pixels.values()?;
        let mut picture = Picture::new(self.size[0], self.size[1]);
        for (pixel, &[r, g, b, _]) in picture.pixels_mut().zip(pixels) {
            pixel.0 = [r, g, b];
        }
        Ok(picture)
    }
}

pub struct Film {
    gpu: Gpu,
    depth_range: Reduction,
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
            depth_range: Reduction::new(gpu)?,
            size: [0; 2],
            samples: 1,
            pixels: gpu.buffer("a picture", 0)?,
            means: gpu.buffer("a picture's samples", 0)?,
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
        self.size = size;
        self.layer = layer;
        self.samples = samples;
        Ok(())
    }

    /// Adds a frame as one more sample of the rows from `top` on. Those rows have had `earlier` samples so far.
    pub fn resolve(
        &mut self,
        commands: &mut Commands,
        frame: &DeviceFrame,
        top: u32,
        earlier: u32,
        depths: Depths,
    ) -> Result<()> {
        let camera = frame.camera();
        let first = u64::from(top * self.size[0]);
        assert!(camera.width == self.size[0] && top + camera.height <= self.size[1] && earlier < self.samples);
        let count = camera.pixels() as u32;
        let measured = self.layer == Layer::Depth && matches!(depths, Depths::Own);
        commands.pass("resolve");
        if measured && earlier == 0 {
            self.depth_range.find_depth_range(commands, frame.counts(), camera.pixels())?;
        }
        let arguments = ResolveArgs {
            image: frame.image().address(),
            counts: frame.counts().address(),
            ramp: self.ramp.address(),
            means: self.means.address() + 16 * first,
            packed: self.pixels.address() + 4 * first,
            depths: self.depth_range.address(),
            range: self.layer.range(if let Depths::Between(range) = depths { range } else { [1.0; 2] }),
            measured: measured.into(),
            unused: 0,
            layer: match self.layer {
                Layer::Colour | Layer::Levels => shaders::COLOUR,
                Layer::Alpha => shaders::ALPHA,
                Layer::Depth => shaders::DEPTH,
                Layer::Overdraw => shaders::OVERDRAW,
                Layer::Candidates => shaders::CANDIDATES,
            },
            count,
            earlier,
            samples: self.samples,
        };
        commands.dispatch_indirect(&shaders::RESOLVE, Constants::default(), &arguments, Amount::fixed(count.into()))
    }

    /// The nearest and the farthest depth that were measured for `Depths::Own`.
    pub fn own_depths(&self, commands: &mut Commands) -> Result<Download<[f32; 2]>> {
        commands.download(&self.depth_range.levels, 0, 1)
    }

    pub fn download(&self, commands: &mut Commands) -> Result<PictureDownload> {
        let pixels = commands.download(&self.pixels, 0, self.size[0] as usize * self.size[1] as usize)?;
        Ok(PictureDownload { size: self.size, pixels })
    }

    /// Copies the picture to the host, and waits.
    pub fn picture(&self) -> Result<Picture> {
        self.gpu.run(|commands| self.download(commands))?.picture()
    }
}
