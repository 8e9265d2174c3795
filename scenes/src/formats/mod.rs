//! Scene files: recognising, reading and writing them.

pub(crate) mod ply;
mod sog;

use crate::{
    Error, Result, Scene,
    error::{fail, in_file},
    files,
};
use std::{
    fs::{self, File},
    io::{Read, Seek},
    path::{Path, PathBuf},
};

/// A scene read from a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// Every splat of the file that can be drawn.
    pub scene: Scene,
    /// What was left out or looked wrong, for the user to read.
    pub warnings: Vec<String>,
}

impl Loaded {
    /// A scene made from a file of `rows` splats.
    fn from_rows(scene: Scene, rows: usize) -> Result<Self> {
        let dropped = rows - scene.splats().len();
        if dropped == rows {
            fail!("the scene is empty: it holds {rows} splats, and none can be drawn");
        }
        let warning =
            format!("dropped {dropped} of {rows} splats, whose values are not finite or whose rotation is zero");
        Ok(Self { scene, warnings: (dropped > 0).then_some(warning).into_iter().collect() })
    }
}

impl Scene {
    /// Reads a scene file, whose format is recognised by its content, or the scene in a SOG or 3DGS output folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Loaded> {
        let path = path.as_ref();
        let path = &if path.is_dir() { in_file(path, || scene_in_folder(path))? } else { path.to_owned() };
        let mut loaded = in_file(path, || read(path))?;
        for warning in &mut loaded.warnings {
            *warning = format!("{}: {warning}", path.display());
        }
        Ok(loaded)
    }

    /// Writes the scene atomically, in the format that the suffix of `path` names.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        Self::check_output(path)?;
        files::write_atomically(path, |file| ply::write(self, file))
    }

    /// Whether loading `input` reads the scene from `file`.
    #[doc(hidden)]
    pub fn is_read_from(input: &Path, file: &Path) -> bool {
        let input = if input.is_dir() { scene_in_folder(input).unwrap_or_default() } else { input.to_owned() };
        files::is_same_file(&input, file)
    }

    /// Fails now if saving a scene as `path` would fail later.
    #[doc(hidden)]
    pub fn check_output(path: &Path) -> Result<()> {
        let name = path.to_string_lossy().to_lowercase();
        if !name.ends_with(".ply") || name.ends_with(".compressed.ply") {
            return Err(Error::new("this suffix names no format that can be written").remedy("use .ply").in_file(path));
        }
        files::check_writable(path)
    }
}

fn read(path: &Path) -> Result<Loaded> {
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    (&mut file).take(64).read_to_end(&mut start)?;
    file.rewind()?;
    match start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&start).trim_ascii_start() {
        _ if start.is_empty() => fail!("the file is empty"),
        [b'p', b'l', b'y', ..] => ply::read(file),
        [b'P', b'K', ..] => sog::read_bundle(file),
        [b'{', ..] => sog::read_folder(path),
        text if text.starts_with(b"version https://git-lfs") => {
            Err(Error::new("this is a Git LFS pointer, not the file itself")
                .remedy("fetch the file with `git lfs pull`"))
        }
        _ => Err(Error::new("this is not a splat file").remedy("the formats that can be read are PLY and SOG")),
    }
}

/// The `meta.json` of a SOG folder, or the last iteration of a 3DGS output folder.
fn scene_in_folder(folder: &Path) -> Result<PathBuf> {
    let iterations = fs::read_dir(folder.join("point_cloud")).into_iter().flatten().flatten().filter_map(|entry| {
        let number: u64 = entry.file_name().to_str()?.strip_prefix("iteration_")?.parse().ok()?;
        Some((number, entry.path().join("point_cloud.ply"))).filter(|(_, path)| path.is_file())
    });
    let mut candidates = iterations.max().map(|(_, path)| path).into_iter().chain([folder.join("meta.json")]);
    candidates.find(|path| path.is_file()).ok_or_else(|| {
        Error::new("this folder holds neither meta.json nor point_cloud/iteration_*/point_cloud.ply")
            .remedy("name a splat file; to make splats from photographs, see `trainer train --help`")
    })
}

/// The SH degree with `count` coefficients beside the three of the base colour.
fn sh_degree_of(count: usize) -> Option<usize> {
    (0..=3).find(|&degree| Scene::sh_floats(degree) == count + 3)
}

fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

/// A quaternion from its three smallest components, each from 0 to 1, and the place of the largest.
fn from_smallest_three(smallest: [f32; 3], largest: usize) -> [f32; 4] {
    let smallest = smallest.map(|value| (value - 0.5) * std::f32::consts::SQRT_2);
    let rest = (1.0 - smallest.iter().map(|value| value * value).sum::<f32>()).max(0.0).sqrt();
    std::array::from_fn(|i| if i == largest { rest } else { smallest[i - usize::from(i > largest)] })
}
