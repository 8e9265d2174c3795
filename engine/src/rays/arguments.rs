//! Cameras and settings as the shaders take them.

use crate::{Settings, Structure, splats::rows::DeviceSplats};
use nexsplat_scenes::{Camera, Look, Model, cameras::lens::Projection};
use nexsplat_shaders::{self as shaders, BlendArgs, CameraArgs, Constants};

pub(crate) fn camera(camera: &Camera, splats: &DeviceSplats, settings: &Settings) -> CameraArgs {
    // Files round their rotations, but tiles rely on the transpose being the inverse.
    let forward = camera.rotation.z_axis.normalize();
    let right = camera.rotation.x_axis.reject_from_normalized(forward).normalize();
    let down = forward.cross(right) * camera.rotation.determinant().signum();
    let (ideal_min, ideal_max) = camera.ideal_bounds();
    let lens = camera.distortion;
    CameraArgs {
        position: (camera.position - splats.origin()).as_vec3().into(),
        right: right.as_vec3().into(),
        down: down.as_vec3().into(),
        forward: forward.as_vec3().into(),
        focal: camera.focal.as_vec2().into(),
        principal: camera.principal.as_vec2().into(),
        size: [camera.width, camera.height],
        radial: lens.radial.map(|k| k as f32),
        rational: lens.rational.map(|k| k as f32),
        tangential: lens.tangential.map(|k| k as f32),
        prism: lens.prism.map(|k| k as f32),
        ideal_min: ideal_min.as_vec2().into(),
        ideal_max: ideal_max.as_vec2().into(),
        shown_focal: camera.shown().focal.as_vec2().into(),
        steepest: (1.3 * camera.shown().half_view).as_vec2().into(),
        threshold: settings.threshold(),
        // The keys span 32 octaves. Depths outside them are sorted less finely, which changes only the speed.
        least_key_depth: (splats.typical_size() / 256.0).clamp(1e-30, 1e20),
    }
}

pub(super) fn blend(settings: &Settings, background: [f32; 3]) -> BlendArgs {
    BlendArgs {
        background,
        // Larger values would overflow float32, and change no pixel.
        parameter: settings.transmittance.parameter().unwrap_or(0.0).clamp(-1e18, 1e18) as f32,
        alpha_max: settings.alpha_max,
        // The backward pass divides its way back up from the last transmittance, which therefore must not underflow.
        min_transmittance: settings.min_transmittance.max(1e-30),
        max_hits: settings.max_hits,
        record_depth: 0,
    }
}

pub(super) fn model(settings: &Settings) -> u32 {
    match settings.transmittance.model() {
        Model::Linear => shaders::LINEAR,
        Model::Quadratic => shaders::QUADRATIC,
        Model::Blended => shaders::BLENDED,
        Model::Vicini => shaders::VICINI,
        Model::PowerLaw => shaders::POWER_LAW,
        _ => shaders::EXPONENTIAL,
    }
}

pub(crate) fn look(settings: &Settings) -> u32 {
    match settings.look {
        Look::Raster => shaders::RASTER,
        Look::RasterAntialiased => shaders::RASTER_ANTIALIASED,
        _ => shaders::TRACED,
    }
}

/// The constants that say how rays are made and what they traverse.
pub(crate) fn lens_constants(camera: &Camera, settings: &Settings) -> Constants {
    Constants {
        projection: match camera.projection {
            Projection::Perspective => shaders::PERSPECTIVE,
            Projection::Orthographic => shaders::ORTHOGRAPHIC,
            Projection::Fisheye => shaders::FISHEYE,
            Projection::Panorama => shaders::PANORAMA,
        },
        distorted: (!camera.distortion.is_none()).into(),
        look: look(settings),
        structure: settings.structure.map_or(0, Structure::constant),
        ..Constants::default()
    }
}
