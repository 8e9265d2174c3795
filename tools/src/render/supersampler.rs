//! The pictures of each view, each the mean of several rays for each pixel. They are resolved on the device.

use crate::lens::LensArgs;
use nexsplat_engine::{
    Renderer, Result,
    internal::{
        Background, Commands, Depths, Download, Film, FrameRequest, Layer, Outcome, PictureDownload, Reach, Reduction,
        Submission,
    },
};
use nexsplat_scenes::{Camera, cameras::sampling::Sampling, pictures::picture::Picture};

/// The most samples of one view that are in flight together. Earlier ones are waited for one by one.
const SAMPLES_IN_FLIGHT: usize = 16;

pub struct Supersampler {
    pub renderer: Renderer,
    films: Vec<(Layer, Film)>,
    sampling: Sampling,
    lens: LensArgs,
    pub background: Background,
    depths: Depths,
    sum: Reduction,
}

/// A view that the device is working on.
pub struct InFlight {
    camera: Camera,
    submission: Submission,
    pictures: Vec<PictureDownload>,
    /// For each sample, the counts of its frame, summed over the pixels.
    counts: Vec<Download<[f32; 4]>>,
    /// The range of depths in this view, if its depth picture has no fixed range.
    own_depths: Option<Download<[f32; 2]>>,
}

pub struct Rendered {
    /// A picture for each layer.
    pub pictures: Vec<Picture>,
    /// The distances that the depth picture spans, if there is one and it shows anything.
    pub depths: Option<[f32; 2]>,
    pub overdraw: f64,
    pub candidates: f64,
    /// The share of the view's light that comes from the background only because rays stopped at `max_hits`.
    pub leaked: f64,
}

impl Supersampler {
    pub fn new(
        renderer: Renderer,
        layers: &[Layer],
        sampling: Sampling,
        lens: LensArgs,
        background: Background,
        depths: Depths,
    ) -> Result<Self> {
        let films = layers.iter().map(|&layer| Ok((layer, Film::new(renderer.gpu())?))).collect::<Result<_>>()?;
        Ok(Self { sum: Reduction::new(renderer.gpu())?, renderer, films, sampling, lens, background, depths })
    }

    /// Loads the levels that a view needs, and gives the camera of each of its samples.
    pub fn prepare(&mut self, camera: &Camera) -> Result<Vec<Camera>> {
        // Rays through a lens start beside the camera, and see past the edges of its view.
        self.renderer
            .scene_mut()
            .load_levels(camera, if self.lens.aperture > 0.0 { Reach::Everywhere } else { Reach::View })?;
        let lens = self.lens.for_view(&mut self.renderer, camera)?;
        Ok((0..self.sampling.count()).map(|sample| self.sampling.camera(camera, lens, sample)).collect())
    }

    /// Starts a view. Others may be started before it is finished.
    pub fn start(&mut self, camera: &Camera) -> Result<InFlight> {
        let gpu = self.renderer.gpu().clone();
        let cameras = self.prepare(camera)?;
        let (early, late) = cameras.split_at(cameras.len().saturating_sub(SAMPLES_IN_FLIGHT));
        let mut counts = Vec::new();
        for camera in early {
            counts.push(gpu.run(|commands| self.add_sample(commands, camera))?);
        }
        let mut commands = gpu.commands()?;
        for camera in late {
            counts.push(self.add_sample(&mut commands, camera)?);
        }

        let pictures = self.films.iter().map(|(_, film)| film.download(&mut commands)).collect::<Result<_>>()?;
        let own_depths = match (self.depth_film(), self.depths) {
            (Some(film), Depths::Own) => Some(film.own_depths(&mut commands)?),
            _ => None,
        };
        Ok(InFlight { camera: *camera, submission: commands.submit()?, pictures, counts, own_depths })
    }

    fn depth_film(&self) -> Option<&Film> {
        self.films.iter().find(|(layer, _)| *layer == Layer::Depth).map(|(_, film)| film)
    }

    fn add_sample(&mut self, commands: &mut Commands, camera: &Camera) -> Result<Download<[f32; 4]>> {
        let frame = self.renderer.forward(commands, &FrameRequest::new(camera, self.background.clone()))?;
        for (layer, film) in &mut self.films {
            if camera.sample == 0 {
                film.load([camera.width, camera.height], *layer, self.sampling.count())?;
            }
            film.resolve(commands, &frame, 0, camera.sample, self.depths)?;
        }
        self.sum.sum(commands, frame.counts(), camera.pixels())
    }

    pub fn finish(&mut self, mut view: InFlight) -> Result<Rendered> {
        while view.submission.wait()? == Outcome::Overflowed {
            view = self.start(&view.camera)?;
        }

        let rays = view.camera.pixels() as f64 * f64::from(self.sampling.count());
        let counts: Vec<_> = view.counts.into_iter().map(Download::value).collect::<Result<_>>()?;
        let mean = |channel: usize| counts.iter().map(|sums| f64::from(sums[channel])).sum::<f64>() / rays;
        let pictures = view.pictures.into_iter().map(PictureDownload::picture).collect::<Result<_>>()?;
        let depths = match self.depths {
            Depths::Between(range) => self.depth_film().map(|_| range),
            Depths::Own => view.own_depths.map(Download::value).transpose()?.filter(|[near, far]| near <= far),
        };
        Ok(Rendered { pictures, depths, overdraw: mean(1), candidates: mean(2), leaked: mean(3) })
    }
}
