//! A scene on the device: a row of quads for each splat, laid out as `splat.glsl` reads it.

use crate::{Gpu, Result, gpu::Buffer};
use glam::DVec3;
use nexsplat_scenes::{Scene, Splat};
use nexsplat_shaders::{Constants, GEOMETRY_QUADS};

const GEOMETRY_FLOATS: usize = 4 * GEOMETRY_QUADS as usize;
/// Rows that pass through the host's memory at a time.
const BATCH: usize = 16_384;

pub struct DeviceSplats {
    pub rows: Buffer,
    count: usize,
    sh_degree: usize,
    origin: DVec3,
}

impl DeviceSplats {
    pub fn upload(gpu: &Gpu, scene: &Scene) -> Result<Self> {
        let splats = Self::allocate(gpu, scene.splats().len(), scene.sh_degree(), scene.origin())?;
        let floats = splats.row_floats();
        let mut batch = vec![0.0; BATCH.min(splats.count) * floats];
        for (number, shapes) in scene.splats().chunks(BATCH).enumerate() {
            for (index, (splat, row)) in shapes.iter().zip(batch.chunks_exact_mut(floats)).enumerate() {
                let sh = scene.sh(number * BATCH + index);
                row[..GEOMETRY_FLOATS].copy_from_slice(&Self::geometry_of(splat));
                row[GEOMETRY_FLOATS..][..sh.len()].copy_from_slice(sh);
            }
            gpu.write(&splats.rows, (4 * number * BATCH * floats) as u64, &batch[..shapes.len() * floats])?;
        }
        Ok(splats)
    }

    /// Rows with any content.
    pub fn allocate(gpu: &Gpu, count: usize, sh_degree: usize, origin: DVec3) -> Result<Self> {
        let mut splats = Self { rows: gpu.buffer("the splats", 0)?, count, sh_degree, origin };
        splats.rows.reserve(splats.bytes())?;
        Ok(splats)
    }

    pub fn download(&self, gpu: &Gpu) -> Result<Scene> {
        let (floats, sh_floats) = (self.row_floats(), Scene::sh_floats(self.sh_degree));
        let (mut splats, mut sh) = (Vec::with_capacity(self.count), Vec::with_capacity(self.count * sh_floats));
        for first in (0..self.count).step_by(BATCH) {
            let batch: Vec<f32> =
                gpu.read(&self.rows, (4 * first * floats) as u64, BATCH.min(self.count - first) * floats)?;
            for row in batch.chunks_exact(floats) {
                splats.push(Self::splat_of(row));
                sh.extend_from_slice(&row[GEOMETRY_FLOATS..][..sh_floats]);
            }
        }
        Ok(Scene::new(splats, self.sh_degree, sh)?.with_origin(self.origin))
    }

    /// The start of a splat's row.
    pub fn geometry_of(splat: &Splat) -> [f32; GEOMETRY_FLOATS] {
        let Splat { centre: [x, y, z], scale: [a, b, c], rotation: [qw, qx, qy, qz], opacity } = *splat;
        [x, y, z, opacity, a, b, c, 0.0, qw, qx, qy, qz]
    }

    pub fn splat_of(row: &[f32]) -> Splat {
        Splat {
            centre: [row[0], row[1], row[2]],
            opacity: row[3],
            scale: [row[4], row[5], row[6]],
            rotation: [row[8], row[9], row[10], row[11]],
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn sh_degree(&self) -> usize {
        self.sh_degree
    }

    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    pub fn row_floats(&self) -> usize {
        GEOMETRY_FLOATS + Scene::sh_floats(self.sh_degree).next_multiple_of(4)
    }

    /// The size of all rows.
    pub fn bytes(&self) -> u64 {
        4 * (self.count * self.row_floats()) as u64
    }

    /// The constants of a shader that reads these rows.
    pub fn constants(&self) -> Constants {
        Constants { sh_degree: self.sh_degree as u32, ..Constants::default() }
    }
}
