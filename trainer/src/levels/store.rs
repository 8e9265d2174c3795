//! A file of numbered scenes, in float32. Their rows are followed by any notes, by the count of each scene, and by the
//! number of scenes.

use anyhow::{Context, Result, ensure};
use nexsplat_scenes::{Scene, Splat, files};
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

/// Centre, scale, rotation and opacity. The SH coefficients follow.
const SHAPE_FLOATS: usize = 11;

pub fn rows_of(scene: &Scene) -> Vec<f32> {
    let mut rows = Vec::with_capacity(scene.splats().len() * row_bytes(scene) / 4);
    for (index, splat) in scene.splats().iter().enumerate() {
        [&splat.centre[..], &splat.scale, &splat.rotation, &[splat.opacity], scene.sh(index)]
            .into_iter()
            .for_each(|part| rows.extend_from_slice(part));
    }
    rows
}

fn row_bytes(header: &Scene) -> usize {
    4 * (SHAPE_FLOATS + Scene::sh_floats(header.sh_degree()))
}

/// Reads `count` rows from row `first` on, as splats like those of `header`.
pub fn read_rows(file: &Mutex<File>, header: &Scene, first: usize, count: usize) -> Result<Scene> {
    let floats = row_bytes(header) / 4;
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    let mut rows = vec![0.0_f32; count * floats];
    file.seek(SeekFrom::Start(4 * (first * floats) as u64))?;
    file.read_exact(bytemuck::cast_slice_mut(&mut rows))?;
    drop(file);
    let splat = |row: &[f32]| Splat {
        centre: [row[0], row[1], row[2]],
        scale: [row[3], row[4], row[5]],
        rotation: [row[6], row[7], row[8], row[9]],
        opacity: row[10],
    };
    let sh = rows.chunks_exact(floats).flat_map(|row| &row[SHAPE_FLOATS..]).copied().collect();
    Ok(Scene::new(rows.chunks_exact(floats).map(splat).collect(), header.sh_degree(), sh)?.derived_from(header))
}

pub struct Store {
    path: PathBuf,
    file: Mutex<File>,
    header: Scene,
    /// The first row of each scene, and the end of the last.
    firsts: Vec<usize>,
    pub notes: Vec<f32>,
}

impl Store {
    /// Writes the whole file or nothing. One that another program has written meanwhile stays.
    pub fn write(path: &Path, scenes: impl IntoIterator<Item = Result<Scene>>, notes: &[f32]) -> Result<()> {
        Ok(files::write_unless_there(path, |file| {
            let mut counts = Vec::new();
            for scene in scenes {
                let scene = scene.map_err(io::Error::other)?;
                file.write_all(bytemuck::cast_slice(&rows_of(&scene)))?;
                counts.push(scene.splats().len() as u32);
            }
            counts.push(counts.len() as u32);
            file.write_all(bytemuck::cast_slice(notes))?;
            file.write_all(bytemuck::cast_slice(&counts))
        })?)
    }

    /// The caller knows how many notes the file has.
    pub fn open(path: &Path, header: &Scene, notes: usize) -> Result<Self> {
        let open = || {
            let mut file = File::open(path)?;
            let length = file.metadata()?.len();
            let mut words = |count: u64, skipped: u64| {
                let start = length.checked_sub(4 * (count + skipped)).context("it is truncated")?;
                let mut words = vec![0_u32; count as usize];
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(bytemuck::cast_slice_mut(&mut words))?;
                anyhow::Ok(words)
            };
            let scenes = words(1, 0)?[0];
            let notes: Vec<_> = words(notes as u64, 1 + u64::from(scenes))?.into_iter().map(f32::from_bits).collect();
            let mut firsts = vec![0];
            for count in words(scenes.into(), 1)? {
                firsts.push(firsts[firsts.len() - 1] + count as usize);
            }
            let rows = firsts[firsts.len() - 1] as u64;
            ensure!(
                rows.checked_mul(row_bytes(header) as u64) == Some(length - 4 * (notes.len() + firsts.len()) as u64),
                "it is truncated"
            );
            Ok(Self { path: path.to_owned(), file: file.into(), header: header.clone(), firsts, notes })
        };
        open().map_err(|error| {
            anyhow::anyhow!("{}: {error}\n  delete it, and run the same command again", path.display())
        })
    }

    pub fn scenes(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn count(&self, scene: usize) -> usize {
        self.firsts[scene + 1] - self.firsts[scene]
    }

    pub fn read(&self, scene: usize) -> Result<Scene> {
        read_rows(&self.file, &self.header, self.firsts[scene], self.count(scene))
            .with_context(|| self.path.display().to_string())
    }
}
