//! The picture: a small preview whenever the view changes, and at rest the full size with several samples.

use super::{
    resolution::Resolution,
    sides::{Contents, LEFT, RIGHT, Sides},
};
use nexsplat_engine::{
    Gpu, Result,
    internal::{Depths, FilmRegion, FrameSummary, Layer, OldFilm as Film},
};
use nexsplat_scenes::{
    Camera,
    cameras::sampling::{Sampling, ThinLens},
    pictures::picture::Picture,
};
use std::time::{Duration, Instant};

/// A mouse's events come further apart than frames do, and the picture should not flicker between them.
const REST: Duration = Duration::from_millis(100);

#[derive(Clone, PartialEq)]
pub struct FrameRequest {
    pub camera: Camera,
    /// False while levels are still to arrive, when more than a preview would be wasted.
    pub is_final: bool,
    pub lens: ThinLens,
    /// At rest. A preview is one sample, without the lens.
    pub samples: u32,
    pub layer: Layer,
    pub contents: Contents,
}

/// Each side traces the whole view, so that their figures compare wherever the divider stands.
pub struct SideImage {
    preview: Film,
    sharp: Film,
    /// Of the last preview.
    pub milliseconds: f64,
    pub summary: FrameSummary,
}

pub struct Canvas {
    pub resolution: Resolution,
    images: [SideImage; 2],
    background: [f32; 3],
    request: Option<FrameRequest>,
    /// One that failed, and is not tried again until the view changes.
    failed: Option<FrameRequest>,
    changed: Instant,
    /// Rows that have been traced at full size, over all samples.
    refined: u32,
    /// The range of the depth layer.
    pub depths: [f32; 2],
}

impl Canvas {
    pub fn new(gpu: &Gpu, target_ms: f64, background: [f32; 3]) -> Result<Self> {
        let image = || -> Result<SideImage> {
            Ok(SideImage {
                preview: Film::new(gpu)?,
                sharp: Film::new(gpu)?,
                milliseconds: 0.0,
                summary: FrameSummary::default(),
            })
        };
        Ok(Self {
            resolution: Resolution::new(target_ms),
            images: [image()?, image()?],
            background,
            request: None,
            failed: None,
            changed: Instant::now(),
            refined: 0,
            depths: [1.0; 2],
        })
    }

    pub fn request(&self) -> Option<&FrameRequest> {
        self.request.as_ref()
    }

    pub fn images(&self) -> &[SideImage] {
        &self.images[..self.request.as_ref().map_or(0, |request| request.contents.settings.len())]
    }

    pub fn preview_size(&self) -> [u32; 2] {
        self.images[LEFT].preview.size()
    }

    /// The samples that every pixel has at full size, and those that it will have.
    pub fn samples(&self) -> [u32; 2] {
        let samples = |request: &FrameRequest| [self.refined / request.camera.height, request.samples];
        self.request.as_ref().map_or([0; 2], samples)
    }

    /// `None` once the picture is finished, or has failed.
    pub fn next_work(&self) -> Option<Instant> {
        let [done, all] = self.samples();
        let is_final = self.request.as_ref().is_some_and(|request| request.is_final);
        (done < all && is_final && self.failed.is_none()).then_some(self.changed + REST)
    }

    /// Does about a frame's work towards `request`. False if there was none to do.
    pub fn update(&mut self, sides: &mut Sides, request: FrameRequest) -> Result<bool> {
        self.failed.take_if(|failed| *failed != request);
        let result = if self.failed.is_none() && self.request.as_ref() != Some(&request) {
            self.preview(sides, request.clone())
        } else if self.next_work().is_some_and(|due| due <= Instant::now()) {
            self.refine(sides, &request)
        } else {
            return Ok(false);
        };
        self.failed = result.is_err().then_some(request);
        result.map(|()| true)
    }

    /// Does all the work towards `request` now.
    pub fn finish(&mut self, sides: &mut Sides, request: &FrameRequest) -> Result<()> {
        self.failed = None;
        self.update(sides, request.clone())?;
        while self.next_work().is_some() {
            self.refine(sides, request)?;
        }
        Ok(())
    }

    fn preview(&mut self, sides: &mut Sides, request: FrameRequest) -> Result<()> {
        let area = [request.camera.width, request.camera.height];
        let size = self.resolution.size(area);
        let camera = request.camera.shown_at_this_size().resized(size[0], size[1]);
        // Growing a new scene's buffers and compiling pipelines must count neither for the time nor against the size.
        let warm_up = match self.request.take().map(|old| old.contents) {
            Some(old) if (&old.settings, old.loads) == (&request.contents.settings, request.contents.loads) => None,
            Some(old) if old.loads == request.contents.loads => Some(camera.cropped([0; 2], [1; 2])),
            _ => Some(camera),
        };
        sides.each_side(|index, renderer| {
            warm_up
                .map(|camera| renderer.draw(&nexsplat_engine::internal::FrameRequest::new(&camera, self.background)))
                .transpose()?;
            let (side, gpu) = (&mut self.images[index], renderer.gpu().clone());
            // A change of levels is no part of the time by which the size is chosen.
            renderer.build()?;
            let (summary, started) = gpu.run(|commands| -> Result<_> {
                let started = Instant::now();
                let frame = renderer
                    .forward(commands, &nexsplat_engine::internal::FrameRequest::new(&camera, self.background))?;
                side.preview.load(size, request.layer, 1)?;
                // The depths are those of the last preview, so that nothing is read back in mid-frame.
                side.preview.resolve(commands, &frame, 0, 0, Depths::Between(self.depths))?;
                Ok((renderer.summarise(commands, &frame)?, started))
            })?;
            (side.milliseconds, side.summary) = (1e3 * started.elapsed().as_secs_f64(), summary.summary()?);
            Ok(())
        })?;
        (self.request, self.changed, self.refined) = (Some(request), Instant::now(), 0);
        self.depths = self.images[LEFT].summary.depths.unwrap_or(self.depths);
        self.resolution.frame_done(area, self.images().iter().map(|image| image.milliseconds).sum());
        Ok(())
    }

    /// Traces one strip of one sample. Rays are cheaper the denser they are, so it has twice a preview's.
    fn refine(&mut self, sides: &mut Sides, FrameRequest { camera, lens, layer, .. }: &FrameRequest) -> Result<()> {
        let ([sample, samples], [width, height]) =
            (self.samples(), self.resolution.size([camera.width, camera.height]));
        let first = self.refined % camera.height;
        let rows = (2 * width * height / camera.width).clamp(1, camera.height - first);
        let strip =
            Sampling::new(samples, true).camera(camera, *lens, sample).cropped([0, first], [camera.width, rows]);
        sides.each_side(|index, renderer| {
            let film = &mut self.images[index].sharp;
            if self.refined == 0 {
                film.load([camera.width, camera.height], *layer, samples)?;
            }
            renderer.gpu().clone().run(|commands| {
                let frame = renderer
                    .forward(commands, &nexsplat_engine::internal::FrameRequest::new(&strip, self.background))?;
                film.resolve(commands, &frame, first, sample, Depths::Between(self.depths))
            })
        })?;
        self.refined += rows;
        Ok(())
    }

    /// `divider` is the left side's share of the width.
    pub fn regions(&self, divider: f64) -> Vec<FilmRegion<'_>> {
        let mut regions = Vec::new();
        for (index, image) in self.images().iter().enumerate() {
            let coarse = if self.samples()[0] == 0 { u32::MAX } else { 0 };
            for (film, rows) in [(&image.preview, coarse), (&image.sharp, self.refined)] {
                let edge = divider * f64::from(film.size()[0]);
                let columns = match (index, self.images().len()) {
                    (RIGHT, _) => edge.round() as u32..u32::MAX,
                    (_, 2) => 0..edge as u32 + 2,
                    _ => 0..u32::MAX,
                };
                regions.extend((rows > 0).then_some(FilmRegion { film, columns, rows }));
            }
        }
        regions
    }

    /// The finished picture.
    pub fn picture(&self, divider: f64) -> Result<Picture> {
        let mut picture = self.images[LEFT].sharp.picture()?;
        if let Some(right) = self.images().get(RIGHT) {
            let (right, edge) = (right.sharp.picture()?, (divider * f64::from(picture.width())).round() as u32);
            right.enumerate_pixels().filter(|&(x, ..)| x >= edge).for_each(|(x, y, &pixel)| picture[(x, y)] = pixel);
        }
        Ok(picture)
    }
}
