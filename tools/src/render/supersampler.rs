//! The pictures of one view, each the mean of several rays for each pixel.

use glam::{DVec2, Vec3};
use nexsplat_engine::{Frame, Renderer, Result, internal::Layer};
use nexsplat_scenes::{
    Camera,
    picture::{self, Picture},
};

pub struct Supersampler {
    pub layers: Vec<Layer>,
    /// One for each sample.
    pub offsets: Vec<DVec2>,
    pub background: [f32; 3],
    /// `None` takes each view's nearest and farthest.
    pub depths: Option<[f32; 2]>,
}

pub struct Rendered {
    /// One for each layer.
    pub pictures: Vec<Picture>,
    pub overdraw: f64,
    pub candidates: f64,
}

fn depths_of(frame: &Frame) -> [f32; 2] {
    let hits = || frame.depth.iter().copied().filter(|&depth| depth > 0.0);
    [hits().reduce(f32::min), hits().reduce(f32::max)].map(|depth| depth.unwrap_or(1.0))
}

impl Supersampler {
    pub fn render(&self, renderer: &mut Renderer, camera: &Camera) -> Result<Rendered> {
        let (mut sums, mut depths) = (vec![vec![Vec3::ZERO; camera.pixels()]; self.layers.len()], self.depths);
        let (mut overdraw, mut candidates, samples) = (0.0, 0.0, self.offsets.len() as f64);
        for &offset in &self.offsets {
            let frame = renderer.render(&camera.shifted(offset), self.background)?;
            for (&layer, sums) in self.layers.iter().zip(&mut sums) {
                let depths =
                    if layer == Layer::Depth { *depths.get_or_insert_with(|| depths_of(&frame)) } else { [1.0; 2] };
                for (pixel, sum) in sums.iter_mut().enumerate() {
                    *sum += Vec3::from(layer.colour(&frame, pixel, depths));
                }
            }
            overdraw += frame.mean_overdraw() / samples;
            candidates += frame.mean_candidates() / samples;
        }
        let mean = |sums: &Vec<Vec3>| {
            picture::from_colours(camera.width, camera.height, |pixel| (sums[pixel] / samples as f32).into())
        };
        Ok(Rendered { pictures: sums.iter().map(mean).collect(), overdraw, candidates })
    }
}
