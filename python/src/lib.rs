//! `nexsplat._native`. Its arrays are flat, and the package's Python gives them their shapes.
#![forbid(unsafe_code)]

use nexsplat_engine::{Error, Gpu, Settings, Surface, internal::FrameRequest};
use nexsplat_scenes::{Camera, Ray, Splat};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::{
    exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError},
    prelude::*,
};
use std::{
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

const SPZ_VERSION: u32 = 4;

type Floats<'py> = Bound<'py, PyArray1<f32>>;

fn engine_exception(error: Error) -> PyErr {
    match error {
        Error::Invalid(_) => PyValueError::new_err(error.to_string()),
        Error::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

fn file_exception(error: nexsplat_scenes::Error) -> PyErr {
    PyOSError::new_err(error.to_string())
}

/// One ray's row of the result: its colour and alpha, then the distance and the normal of its surface.
fn row([r, g, b, alpha]: [f32; 4], Surface { distance, normal: [x, y, z], .. }: Surface) -> [f32; 8] {
    [r, g, b, alpha, distance, x, y, z]
}

#[pyclass(frozen)]
struct Scene(nexsplat_scenes::Scene);

#[pymethods]
impl Scene {
    /// `shapes` has 11 floats for each splat: its centre, scale, rotation and opacity.
    #[new]
    fn new(
        shapes: PyReadonlyArray1<f32>,
        sh_degree: usize,
        sh: PyReadonlyArray1<f32>,
        origin: [f64; 3],
    ) -> PyResult<Self> {
        let splat = |&[x, y, z, a, b, c, w, i, j, k, opacity]: &[f32; 11]| Splat {
            centre: [x, y, z],
            scale: [a, b, c],
            rotation: [w, i, j, k],
            opacity,
        };
        let splats: Vec<_> = shapes.as_slice()?.as_chunks().0.iter().map(splat).collect();
        let count = splats.len();
        let scene = nexsplat_scenes::Scene::new(splats, sh_degree, sh.as_slice()?.to_vec())
            .map_err(|error| engine_exception(error.into()))?;
        match count - scene.splats().len() {
            0 => Ok(Self(scene.with_origin(origin.into()))),
            dropped => Err(PyValueError::new_err(format!(
                "{dropped} splats have no size, no rotation, or an opacity outside 0 to 1"
            ))),
        }
    }

    /// Returns the scene, and the warnings of loading it.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<(Self, Vec<String>)> {
        let loaded = py.detach(|| nexsplat_scenes::Scene::load(path)).map_err(file_exception)?;
        Ok((Self(loaded.scene), loaded.warnings))
    }

    /// Returns the warnings and notes of saving.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<Vec<String>> {
        py.detach(|| {
            let mut warnings = self.0.save_as(&path, SPZ_VERSION).map_err(file_exception)?;
            warnings.extend(self.0.notes_on_saving(&path).iter().map(|note| format!("{}: {note}", path.display())));
            Ok(warnings)
        })
    }

    fn count(&self) -> usize {
        self.0.splats().len()
    }

    fn sh_degree(&self) -> usize {
        self.0.sh_degree()
    }

    fn origin(&self) -> [f64; 3] {
        self.0.origin().into()
    }

    fn shapes<'py>(&self, py: Python<'py>) -> Floats<'py> {
        let shape =
            |splat: &Splat| splat.centre.into_iter().chain(splat.scale).chain(splat.rotation).chain([splat.opacity]);
        py.detach(|| self.0.splats().iter().flat_map(shape).collect::<Vec<_>>()).into_pyarray(py)
    }

    fn sh<'py>(&self, py: Python<'py>) -> Floats<'py> {
        py.detach(|| (0..self.count()).flat_map(|splat| self.0.sh(splat)).copied().collect::<Vec<_>>()).into_pyarray(py)
    }
}

#[pyclass(frozen)]
struct Renderer(Mutex<nexsplat_engine::Renderer>);

impl Renderer {
    /// Runs `work` without the GIL, so other Python threads go on. Those that want this renderer wait for it.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&mut nexsplat_engine::Renderer) -> Result<Vec<[f32; 8]>, Error> + Send,
    ) -> PyResult<Floats<'py>> {
        let rows = py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)));
        Ok(rows.map_err(engine_exception)?.into_flattened().into_pyarray(py))
    }
}

#[pymethods]
impl Renderer {
    #[new]
    fn new(py: Python, scene: &Scene, device: Option<&str>) -> PyResult<Self> {
        let open = || nexsplat_engine::Renderer::new(&Gpu::open(device)?, &scene.0, Settings::for_scene(&scene.0));
        Ok(Self(py.detach(open).map_err(engine_exception)?.into()))
    }

    fn trace<'py>(
        &self,
        py: Python<'py>,
        origins: PyReadonlyArray1<f64>,
        directions: PyReadonlyArray1<f64>,
        background: [f32; 3],
    ) -> PyResult<Floats<'py>> {
        let pairs = origins.as_slice()?.as_chunks().0.iter().zip(directions.as_slice()?.as_chunks().0);
        let rays: Vec<_> = pairs.map(|(&origin, &direction)| Ray { origin, direction }).collect();
        self.rows(py, |renderer| {
            let rows = renderer.trace_rays(&rays, background)?.into_iter();
            Ok(rows.map(|ray| row([ray.colour[0], ray.colour[1], ray.colour[2], ray.alpha], ray.surface)).collect())
        })
    }

    fn render<'py>(
        &self,
        py: Python<'py>,
        intrinsics: ([u32; 2], [f64; 2], [f64; 2]),
        lens: ([f64; 8], bool),
        pose: [[f64; 4]; 3],
        background: [f32; 3],
    ) -> PyResult<Floats<'py>> {
        let ([width, height], focal, principal) = intrinsics;
        let (distortion, is_fisheye) = lens;
        let camera = Camera::with_intrinsics(width, height, focal, principal).with_pose(pose);
        let [k1, k2, k3, k4, ..] = distortion;
        let camera =
            if is_fisheye { camera.with_fisheye([k1, k2, k3, k4]) } else { camera.with_distortion(distortion) };
        self.rows(py, |renderer| {
            let (frame, surfaces) = renderer.render_surfaces(&FrameRequest::new(&camera, background))?;
            Ok(frame.colour.into_iter().zip(surfaces).map(|(colour, surface)| row(colour, surface)).collect())
        })
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Scene>()?;
    module.add_class::<Renderer>()
}
