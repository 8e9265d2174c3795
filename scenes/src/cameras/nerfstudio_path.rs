//! The camera paths that nerfstudio's viewer exports, with a camera for each frame.

use crate::{
    Camera, Error, Result,
    cameras::path::{CameraPath, Keyframe, Pose},
    error::fail,
    files::json::parse_json,
};
use serde::Deserialize;

#[derive(Deserialize)]
struct Document {
    camera_type: Option<String>,
    render_width: u32,
    render_height: u32,
    fps: Option<f64>,
    seconds: Option<f64>,
    camera_path: Vec<Frame>,
}

#[derive(Deserialize)]
struct Frame {
    camera_to_world: Matrix,
    /// The vertical field of view, in degrees.
    fov: f64,
}

/// A matrix from camera to world, row by row.
#[derive(Deserialize)]
#[serde(untagged)]
enum Matrix {
    Flat(Vec<f64>),
    Rows(Vec<[f64; 4]>),
}

/// A path with a keyframe for each frame. `None` if the text is something else.
pub(crate) fn parse(text: &str) -> Result<Option<CameraPath>> {
    if !text.contains("\"camera_path\"") || !text.contains("\"render_width\"") {
        return Ok(None);
    }
    let Document { camera_type, render_width, render_height, fps, seconds, camera_path } = parse_json(text)?;
    if let Some(other) = camera_type.filter(|kind| !kind.eq_ignore_ascii_case("perspective")) {
        return Err(Error::new(format_args!("its camera type `{}` is not supported", other.escape_debug()))
            .remedy("export a perspective path, and choose a lens with --lens"));
    }
    let mut path = CameraPath::unbounded([render_width, render_height]);
    path.fps = fps.or(seconds.map(|seconds| camera_path.len() as f64 / seconds)).unwrap_or(path.fps);
    for (index, Frame { camera_to_world, fov }) in camera_path.iter().enumerate() {
        let rows = match camera_to_world {
            Matrix::Flat(values) if matches!(values.len(), 12 | 16) => values.as_chunks().0.first_chunk(),
            Matrix::Flat(_) => None,
            Matrix::Rows(rows) => rows.first_chunk(),
        };
        let Some(&rows) = rows else { fail!("frame {index}: its camera_to_world is not a 4×4 matrix") };
        let camera = Camera::pinhole(render_width, render_height, *fov).with_opengl_pose(rows);
        camera.check().map_err(|error| Error::new(format_args!("frame {index}: {error}")))?;
        path.keyframes.push(Keyframe::new(index as f64 / path.fps, Pose { field_of_view: *fov, ..Pose::of(&camera) }));
    }
    path.check()?;
    Ok(Some(path))
}
