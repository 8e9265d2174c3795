//! Writing a streamed SOG, file by file. An older scene in the folder stays whole until the new one is complete.

use super::{
    listed::ListedFiles,
    meta::VERSION,
    tree::{Leaf, NO_BOX, tree, union},
};
use crate::{
    Error, Result, Scene,
    files::{Temporary, create_folder, json::read_json, write_atomically},
    formats::{damage::Damage, quantise::curve_order, remarks, sog},
};
use glam::{DVec3, Vec3};
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use std::{
    fs,
    ops::Range,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering},
    time::Instant,
};

/// How far a block's box reaches around each splat, in standard deviations.
const BOUND_REACH: f32 = 2.0;
/// Blocks are gathered into a file up to this many splats, which take under a megabyte without view-dependent colour.
/// Files are small because each is fetched and decoded whole, and one set of codebooks serves all of it.
const FILE_SPLATS: usize = 1 << 16;

/// A scene in blocks that all have the same number of levels. Blocks with nearby indices should be near in space.
pub trait Levelled: Sync {
    /// The number of blocks, and the number of levels.
    fn shape(&self) -> [usize; 2];

    /// About how many splats `read` gives.
    fn count(&self, block: usize, level: usize) -> Result<usize>;

    fn read(&self, block: usize, level: usize) -> Result<Scene>;

    /// How many times as wide as its level's the pixels are that a block suits, if that has been measured.
    fn size_factor(&self, _block: usize, _level: usize) -> Option<f64> {
        None
    }
}

pub struct StreamedWriter<'a> {
    pub folder: &'a Path,
    /// A scene whose origin, model and other settings every file records.
    pub header: &'a Scene,
    /// For each level, the width of the pixels that it was made for. `None` for levels that another program made.
    pub pixel_sizes: Option<&'a [f64]>,
    /// A backdrop that belongs to every level.
    pub environment: Option<&'a Scene>,
    /// A description of the input. It is recorded with `pixel_sizes`, and `Self::made_from` reads it back.
    pub made_from: &'a str,
    /// Whether the folder is to be published. Its files then record the header
    /// [without its provenance](Scene::without_provenance).
    pub is_public: bool,
}

/// One level of some neighbouring blocks.
struct PlannedFile {
    level: usize,
    blocks: Range<usize>,
    splats: usize,
}

/// What a file holds of one block.
struct BlockExtent {
    splats: usize,
    bound: [Vec3; 2],
}

struct EncodedFile {
    /// The names and contents of its images and its `meta.json`.
    members: Vec<(String, Vec<u8>)>,
    blocks: Vec<BlockExtent>,
    damage: Damage,
}

struct WrittenFile {
    /// The name of the folder that holds its members.
    stem: String,
    blocks: Vec<BlockExtent>,
    damage: Damage,
}

impl WrittenFile {
    fn name(&self) -> String {
        format!("{}/meta.json", self.stem)
    }
}

fn plan(scene: &dyn Levelled) -> Result<Vec<PlannedFile>> {
    let [blocks, levels] = scene.shape();
    let mut files = Vec::<PlannedFile>::new();
    for level in 0..levels {
        let counts: Vec<_> =
            (0..blocks).into_par_iter().map(|block| scene.count(block, level)).collect::<Result<_>>()?;
        for (block, splats) in counts.into_iter().enumerate() {
            match files.last_mut().filter(|last| last.level == level && last.splats + splats <= FILE_SPLATS) {
                Some(last) => {
                    last.blocks.end = block + 1;
                    last.splats += splats;
                }
                None => files.push(PlannedFile { level, blocks: block..block + 1, splats }),
            }
        }
    }
    Ok(files)
}

fn read_blocks(scene: &dyn Levelled, file: &PlannedFile) -> Result<Vec<Scene>> {
    file.blocks.clone().map(|block| scene.read(block, file.level)).collect()
}

impl StreamedWriter<'_> {
    pub const META: &'static str = "lod-meta.json";

    /// Returns the number of splats in each level, and warnings about rounding. `progress` is called with the share
    /// that is done.
    pub fn write(&self, scene: &dyn Levelled, progress: &(dyn Fn(f64) + Sync)) -> Result<(Vec<usize>, Vec<String>)> {
        let old = ListedFiles::of(&self.folder.join(Self::META));
        // The new files wait here until all are written, so that a failure or a signal leaves none behind.
        let waiting = Temporary::folder_in(self.folder).map_err(|error| Error::from(error).in_file(self.folder))?;
        let files = plan(scene)?;
        let done = AtomicUsize::new(0);
        let write = |file: &PlannedFile| {
            let stem = self.unused_stem(&format!("{}_{}", file.level, file.blocks.start), &old);
            let written = self.write_file(waiting.path(), stem, read_blocks(scene, file)?);
            progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / files.len() as f64);
            written
        };
        let written: Vec<_> = files.par_iter().with_max_len(1).map(write).collect::<Result<_>>()?;
        let written: Vec<_> = files.iter().zip(written).filter_map(|(file, written)| Some((file, written?))).collect();
        if written.is_empty() {
            return Err(Error::new("no splat is left to write").in_file(&self.folder.join(Self::META)));
        }

        let backdrop = self.environment.into_iter().cloned().collect();
        let environment = self.write_file(waiting.path(), self.unused_stem("environment", &old), backdrop)?;
        for file in written.iter().map(|(_, file)| file).chain(&environment) {
            let target = self.folder.join(&file.stem);
            fs::rename(waiting.path().join(&file.stem), &target)
                .map_err(|error| Error::from(error).in_file(&target))?;
        }

        let counts = self.finish(scene, &written, environment)?;
        old.remove();
        let damage = written.iter().fold(Damage::default(), |all, (_, file)| all.plus(&file.damage));
        Ok((counts, damage.warnings(self.folder)))
    }

    /// About how long `write` takes, from the time of encoding one file.
    pub fn seconds_for(&self, scene: &dyn Levelled) -> Result<f64> {
        let files = plan(scene)?;
        let Some(largest) = files.iter().max_by_key(|file| file.splats) else { return Ok(0.0) };
        let started = Instant::now();
        self.encode(read_blocks(scene, largest)?)?;
        let splats: usize = files.iter().map(|file| file.splats).sum();
        let at_once = rayon::current_num_threads().min(files.len());
        Ok(started.elapsed().as_secs_f64() * splats as f64 / (largest.splats.max(1) * at_once) as f64)
    }

    /// `stem`, or `stem-2` and so on: the first that neither the folder holds nor its old scene names.
    fn unused_stem(&self, stem: &str, old: &ListedFiles) -> String {
        let is_free = |stem: &String| {
            let path = self.folder.join(stem);
            path.symlink_metadata().is_err() && !old.iter().any(|file| file.starts_with(&path))
        };
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        std::iter::once(stem.to_owned()).chain(numbered).find(is_free).unwrap_or_default()
    }

    /// The splats as they are written: measured from the header's origin, and with the header's settings.
    fn as_written(&self, splats: Scene) -> Result<Scene> {
        let splats = splats.measured_from(self.header.origin()).derived_from(self.header);
        if self.is_public { splats.without_provenance() } else { Ok(splats) }
    }

    /// `None` if the blocks have no splats.
    fn encode(&self, blocks: Vec<Scene>) -> Result<Option<EncodedFile>> {
        let blocks: Vec<_> = blocks.into_iter().map(|block| self.as_written(block)).collect::<Result<_>>()?;
        let mut order = Vec::new();
        let mut extents = Vec::new();
        for block in &blocks {
            let first = order.len();
            order.extend(curve_order(block).into_iter().map(|index| first + index));
            let bound = block.splats().iter().map(|splat| splat.bounds(BOUND_REACH)).fold(NO_BOX, union);
            extents.push(BlockExtent { splats: block.splats().len(), bound });
        }
        if order.is_empty() {
            return Ok(None);
        }
        let scene = Scene::merged(blocks)?.derived_from(&self.as_written(self.header.header())?);
        let mut damage = Damage::default();
        let members =
            sog::files_of(&scene, &order, &mut damage).map_err(|error| Error::from(error).in_file(self.folder))?;
        Ok(Some(EncodedFile { members, blocks: extents, damage }))
    }

    /// Writes the blocks into the new folder `stem` of `parent`. `None` if they have no splats.
    fn write_file(&self, parent: &Path, stem: String, blocks: Vec<Scene>) -> Result<Option<WrittenFile>> {
        let Some(EncodedFile { members, blocks, damage }) = self.encode(blocks)? else { return Ok(None) };
        let folder = parent.join(&stem);
        create_folder(&folder)?;
        for (name, bytes) in members {
            write_atomically(&folder.join(name), |file| file.write_all(&bytes))?;
        }
        Ok(Some(WrittenFile { stem, blocks, damage }))
    }

    /// Writes `lod-meta.json`, which makes the files a scene, and returns the number of splats in each level. `files`
    /// has the finest level first.
    fn finish(
        &self,
        scene: &dyn Levelled,
        files: &[(&PlannedFile, WrittenFile)],
        environment: Option<WrittenFile>,
    ) -> Result<Vec<usize>> {
        let [blocks, levels] = scene.shape();
        let nothing = (0..levels).map(|level| (level.to_string(), json!({ "file": 0, "offset": 0, "count": 0 })));
        let mut leaves = vec![Leaf { bound: NO_BOX, levels: Map::from_iter(nothing) }; blocks];
        let mut counts = vec![0; levels];
        for (index, (file, written)) in files.iter().enumerate() {
            let mut offset = 0;
            for (leaf, block) in leaves[file.blocks.clone()].iter_mut().zip(&written.blocks) {
                // Keep the finest level's box: other viewers measure distances to it, and merged splats would swell it.
                if leaf.bound == NO_BOX {
                    leaf.bound = block.bound;
                }
                let rows = json!({ "file": index, "offset": offset, "count": block.splats });
                leaf.levels.insert(file.level.to_string(), rows);
                offset += block.splats;
            }
            counts[file.level] += offset;
        }
        let mut version = 1;
        for (block, leaf) in leaves.iter_mut().enumerate() {
            for level in 0..levels {
                if let Some(factor) = scene.size_factor(block, level) {
                    leaf.levels[&level.to_string()]["size_factor"] = factor.into();
                    version = VERSION;
                }
            }
        }
        leaves.retain(|leaf| leaf.bound != NO_BOX);

        let mut meta = json!({
            "version": 1,
            "asset": { "generator": "nexsplat" },
            "count": counts.iter().sum::<usize>(),
            "counts": counts,
            "lodLevels": levels,
            "filenames": files.iter().map(|(_, file)| file.name()).collect::<Vec<_>>(),
            "tree": tree(&leaves),
        });
        if let Some(sizes) = self.pixel_sizes {
            // The files record the origin, and a second remark would add it again.
            let remarks = remarks::of(&self.as_written(self.header.header())?.with_origin(DVec3::ZERO));
            meta["nexsplat"] =
                json!({ "version": version, "remarks": remarks, "pixel_sizes": sizes, "made_from": self.made_from });
            if let Some(height) = self.header.eye_height() {
                meta["nexsplat"]["eye_height"] = height.into();
            }
        }
        if let Some(file) = environment {
            meta["environment"] = file.name().into();
        }
        if self.header.is_antialiased() {
            // PlayCanvas reads the mark of a streamed scene only here.
            meta["model"] = "antialiased".into();
        }
        write_atomically(&self.folder.join(Self::META), |file| Ok(serde_json::to_writer(file, &meta)?))?;
        Ok(counts)
    }

    /// Has the levels in a folder suit pixels that are this many times as wide.
    pub fn scale_pixel_sizes(folder: &Path, factor: f64) -> Result<()> {
        let path = folder.join(Self::META);
        let mut meta: Value = read_json(&path)?;
        for size in meta["nexsplat"]["pixel_sizes"].as_array_mut().into_iter().flatten() {
            *size = size.as_f64().map(|size| factor * size).into();
        }
        write_atomically(&path, |file| Ok(serde_json::to_writer(file, &meta)?))
    }

    /// What the scene in a folder was made from. It is empty if that is not known, and `None` without a scene.
    pub fn made_from(folder: &Path) -> Option<String> {
        let path = folder.join(Self::META);
        if !path.exists() {
            return None;
        }
        let meta: Value = read_json(&path).unwrap_or_default();
        Some(meta["nexsplat"]["made_from"].as_str().unwrap_or("").to_owned())
    }
}
