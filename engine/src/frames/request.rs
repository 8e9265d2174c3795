//! What one frame is to show.

use crate::{Gpu, Result, gpu::Buffer};
use glam::{DVec3, Vec3};
use nexsplat_scenes::{Camera, Look, Photo, Transmittance};
use nexsplat_shaders::PanoramaArgs;
use std::sync::Arc;

/// An equirectangular picture on the device. Clones share it.
#[derive(Clone)]
pub struct Panorama {
    texels: Arc<Buffer>,
    pub(crate) arguments: PanoramaArgs,
}

impl Panorama {
    pub fn upload(gpu: &Gpu, picture: &Photo, up: DVec3) -> Result<Self> {
        let texels: Vec<_> = picture.pixels.iter().map(|pixel| pixel.map(|value| (value >> 8) as u8)).collect();
        let texels = gpu.buffer_with("the background", &texels)?;
        let size = [picture.width, picture.height];
        let arguments = PanoramaArgs { texels: texels.address(), size, ..PanoramaArgs::default() };
        Ok(Self { texels: texels.into(), arguments }.with_up(up))
    }

    /// The same picture, turned so that its top lies in this direction.
    pub fn with_up(self, up: DVec3) -> Self {
        let down = -up.as_vec3();
        let right = Vec3::X.reject_from_normalized(down).normalize_or(down.any_orthonormal_vector());
        Self { arguments: PanoramaArgs { right: right.into(), down: down.into(), ..self.arguments }, ..self }
    }
}

impl PartialEq for Panorama {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.texels, &other.texels) && self.arguments.down == other.arguments.down
    }
}

/// What lies behind a scene.
#[derive(Clone, PartialEq)]
pub enum Background {
    Colour([f32; 3]),
    Panorama(Panorama),
}

impl Background {
    /// The colour of a ray that does not exist, as in the corners of a fisheye.
    pub(crate) fn colour(&self) -> [f32; 3] {
        match self {
            Self::Colour(colour) => *colour,
            Self::Panorama(_) => [0.0; 3],
        }
    }
}

impl From<[f32; 3]> for Background {
    fn from(colour: [f32; 3]) -> Self {
        Self::Colour(colour)
    }
}

/// All that a frame depends on, apart from its renderer's scene and settings.
#[derive(Clone, PartialEq)]
pub struct FrameRequest {
    pub camera: Camera,
    pub background: Background,
    /// Another model and look than the renderer's. One renderer can thus serve both sides of a comparison.
    pub transmittance: Option<Transmittance>,
    pub look: Option<Look>,
    /// Whether splats take the colours of their levels of detail.
    pub colours_levels: bool,
}

impl FrameRequest {
    pub fn new(camera: &Camera, background: impl Into<Background>) -> Self {
        Self { camera: *camera, background: background.into(), transmittance: None, look: None, colours_levels: false }
    }

    /// The same request from another camera.
    pub fn with_camera(&self, camera: Camera) -> Self {
        Self { camera, ..self.clone() }
    }
}
