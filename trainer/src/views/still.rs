//! The pictures by which scenes are measured. Every scene in one comparison gets the same kind.

use super::fidelity::Fidelity;
use crate::step::TrainingView;
use anyhow::Result;
use glam::Vec4;
use nexsplat_cli::DETAIL_AT_REST;
use nexsplat_engine::{
    Frame, Renderer,
    internal::{FrameRequest, Reach},
};
use nexsplat_scenes::{Camera, cameras::sampling::Sampling};

/// A detail so high that every block takes its finest level.
pub const FINEST: f64 = 1e30;

#[derive(Clone, Copy, PartialEq)]
pub struct Still {
    pub samples: u32,
    /// The factor on a scene's detail.
    pub detail: f64,
}

impl Still {
    pub const ONE_RAY: Self = Self { samples: 1, detail: 1.0 };
    /// It has half the samples of the viewer's, so its noise counts a little against a scene.
    pub const AT_REST: Self = Self { samples: 8, detail: DETAIL_AT_REST };

    /// The mean of the samples. They cover a pixel of the picture as it is shown, also if `camera` is a sparse one.
    pub fn take(self, renderer: &mut Renderer, camera: &Camera, background: [f32; 3]) -> Result<Frame> {
        self.take_over(renderer, camera, camera.shown().focal.y, background)
    }

    /// Like `take`, with samples that cover a pixel of this focal length.
    pub fn take_over(
        self,
        renderer: &mut Renderer,
        camera: &Camera,
        focal: f64,
        background: [f32; 3],
    ) -> Result<Frame> {
        let usual = renderer.scene().detail;
        renderer.scene_mut().detail *= self.detail;
        load_levels(renderer, camera)?;
        renderer.scene_mut().detail = usual;

        let sampling = Sampling::new(self.samples, true);
        let mut sample = |number: u32| {
            let shifted = camera.shifted(sampling.in_pixel(number) * camera.focal.y / focal);
            let mut frame = renderer.draw(&FrameRequest::new(&shifted, background))?.read(renderer.gpu())?;
            // The film averages what a screen could show of each sample.
            for pixel in &mut frame.colour {
                *pixel = Vec4::from(*pixel).min(Vec4::ONE).into();
            }
            anyhow::Ok(frame)
        };
        let mut mean = sample(0)?;
        for number in 1..self.samples {
            for (mean, new) in mean.colour.iter_mut().zip(sample(number)?.colour) {
                *mean = Vec4::from(*mean).lerp(new.into(), 1.0 / (number + 1) as f32).into();
            }
        }
        Ok(mean)
    }

    pub fn fidelity(self, renderer: &mut Renderer, view: &TrainingView) -> Result<Fidelity> {
        let frame = self.take(renderer, &view.camera, view.background)?;
        let target = renderer.gpu().read(view.target.image, 0, view.camera.pixels())?;
        Ok(Fidelity::of(&frame.colour, &target, frame.width as usize, view.target.masked))
    }
}

/// Brings the levels that a camera wants onto the device. A whole scan stays there if it fits, since every view would
/// otherwise read much of it again.
pub fn load_levels(renderer: &mut Renderer, camera: &Camera) -> Result<()> {
    let scene = renderer.scene_mut();
    let stays = scene.detail >= FINEST && scene.shown_splats() <= scene.residency().budget;
    Ok(scene.load_levels(camera, if stays { Reach::Everywhere } else { Reach::View })?)
}
