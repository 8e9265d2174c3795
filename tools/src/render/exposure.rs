//! The pictures of each view: stills of one or more samples, or the frames of a moving picture.

use crate::lens::LensArgs;
use nexsplat_engine::{
    Renderer, Result,
    internal::{
        Background, Commands, Depths, Display, Download, Film, FrameRequest, Layer, Motion, Outcome, PictureDownload,
        Reach, Reduction, Shot, Submission,
    },
};
use nexsplat_scenes::{Camera, cameras::sampling::Sampling, pictures::picture::Picture};

/// The most samples of one view that are in flight together. Earlier ones are waited for one by one.
const SAMPLES_IN_FLIGHT: u32 = 16;

/// How every view is exposed.
pub struct Exposure {
    pub sampling: Sampling,
    /// With this, views are the frames of a moving picture, and `sampling` has one sample.
    pub motion: Option<Motion>,
    pub lens: LensArgs,
    pub background: Background,
    pub layers: Vec<Layer>,
    pub depths: Depths,
}

pub struct Exposer {
    pub renderer: Renderer,
    pub exposure: Exposure,
    film: Film,
    display: Display,
    sum: Reduction,
}

/// A view that the device is working on.
pub struct InFlight {
    submission: Submission,
    pictures: Vec<PictureDownload>,
    /// For each frame that was traced, its counts summed over its rays.
    counts: Vec<Download<[f32; 4]>>,
    rays_in_frame: usize,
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

impl Exposer {
    pub fn new(renderer: Renderer, exposure: Exposure) -> Result<Self> {
        let gpu = renderer.gpu();
        Ok(Self { film: Film::new(gpu)?, display: Display::new(gpu)?, sum: Reduction::new(gpu)?, renderer, exposure })
    }

    /// Loads the levels that a view needs, and focuses on it.
    pub fn prepare(&mut self, camera: &Camera) -> Result<Shot> {
        let Exposure { lens, background, layers, depths, .. } = &self.exposure;
        // Rays through a lens start beside the camera, and see past the edges of its view.
        let reach = if lens.aperture > 0.0 { Reach::Everywhere } else { Reach::View };
        self.renderer.scene_mut().load_levels(camera, reach)?;
        Ok(Shot {
            request: FrameRequest::new(camera, background.clone()),
            lens: lens.for_view(&mut self.renderer, camera)?,
            layers: layers.clone(),
            depths: *depths,
        })
    }

    /// Starts the view with this number. The next may be started before it is finished.
    pub fn start(&mut self, number: usize, camera: &Camera) -> Result<InFlight> {
        let gpu = self.renderer.gpu().clone();
        let shot = self.prepare(camera)?;
        let samples = self.exposure.sampling.count();
        // The view before may have been the same.
        self.film.discard_picture();

        let mut counts = Vec::new();
        while counts.len() as u32 + SAMPLES_IN_FLIGHT < samples {
            let (sums, _) = gpu.run(|commands| self.add_frame(commands, &shot, number))?;
            counts.push(sums);
            // An overflow has the film start again.
            counts.drain(..counts.len() - self.film.samples(&self.renderer, &shot, &self.exposure.sampling) as usize);
        }
        let mut commands = gpu.commands()?;
        let mut rays_in_frame = 0;
        while counts.len() < samples as usize {
            let (sums, rays) = self.add_frame(&mut commands, &shot, number)?;
            counts.push(sums);
            rays_in_frame = rays;
        }

        let mut pictures = Vec::new();
        for picture in self.film.pictures() {
            self.display.show(&mut commands, picture)?;
            pictures.push(self.display.download(&mut commands)?);
        }
        let own_depths = if shot.depths == Depths::Own { self.film.own_depths(&mut commands)? } else { None };
        Ok(InFlight { submission: commands.submit()?, pictures, counts, rays_in_frame, own_depths })
    }

    /// Returns the sums of the frame's counts, and its rays.
    fn add_frame(
        &mut self,
        commands: &mut Commands,
        shot: &Shot,
        number: usize,
    ) -> Result<(Download<[f32; 4]>, usize)> {
        let renderer = &mut self.renderer;
        let frame = match self.exposure.motion {
            Some(motion) => self.film.advance(commands, renderer, shot, Motion { number: number as u64, ..motion })?,
            None => self.film.refine(commands, renderer, shot, &self.exposure.sampling, 1.0)?,
        };
        let rays = frame.camera().pixels();
        Ok((self.sum.sum(commands, frame.counts(), rays)?, rays))
    }

    /// Waits for a view. `None` if a list has overflowed: then this view and any later one must be started again.
    pub fn finish(&self, view: InFlight) -> Result<Option<Rendered>> {
        if view.submission.wait()? == Outcome::Overflowed {
            return Ok(None);
        }
        let counts: Vec<_> = view.counts.into_iter().map(Download::value).collect::<Result<_>>()?;
        let rays = (view.rays_in_frame * counts.len()) as f64;
        let mean = |channel: usize| counts.iter().map(|sums| f64::from(sums[channel])).sum::<f64>() / rays;
        let pictures = view.pictures.into_iter().map(PictureDownload::picture).collect::<Result<_>>()?;
        let depths = match self.exposure.depths {
            Depths::Between(range) => self.exposure.layers.contains(&Layer::Depth).then_some(range),
            Depths::Own => view.own_depths.map(Download::value).transpose()?.filter(|[near, far]| near <= far),
        };
        Ok(Some(Rendered { pictures, depths, overdraw: mean(1), candidates: mean(2), leaked: mean(3) }))
    }
}
