//! Writing a streamed SOG, file by file. A scene that its folder holds stays whole until the new one is.

use super::{
    meta::VERSION,
    tree::{NO_BOX, tree, union},
};
use crate::{
    Error, Result, Scene,
    files::{create_folder, write_atomically},
    formats::{damage::Damage, quantise::curve_order, remarks, sog},
    json::read_json,
};
use glam::{DVec3, Vec3};
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use std::{
    fs,
    ops::Range,
    path::{Component, Path},
    sync::atomic::{AtomicUsize, Ordering},
    time::Instant,
};

/// The deviations of each splat that a block's box holds.
const BOUND_REACH: f32 = 2.0;
/// A file is fetched and decoded whole, and its codebooks serve all of it. This many take under a megabyte without
/// view-dependent colour.
const FILE_SPLATS: usize = 1 << 16;

/// Blocks that each have the same number of levels. Those that are near in number should be near in space.
pub trait Levelled: Sync {
    /// The blocks, and their levels.
    fn shape(&self) -> [usize; 2];

    /// About how many splats `read` gives.
    fn count(&self, block: usize, level: usize) -> Result<usize>;

    fn read(&self, block: usize, level: usize) -> Result<Scene>;
}

pub struct StreamedWriter<'a> {
    pub folder: &'a Path,
    /// What every file records.
    pub header: &'a Scene,
    /// For each level, the width of the pixels that it suits. Other programs' levels have none.
    pub pixel_sizes: Option<&'a [f64]>,
    /// A backdrop that belongs to every level.
    pub environment: Option<&'a Scene>,
    /// For `Self::made_from` to give back.
    pub made_from: &'a str,
}

/// One level of some neighbouring blocks.
struct PlannedFile {
    level: usize,
    blocks: Range<usize>,
    splats: usize,
}

struct WrittenFile {
    name: String,
    /// Of each block: its splats, and their box.
    blocks: Vec<(usize, [Vec3; 2])>,
    damage: Damage,
}

fn plan(scene: &dyn Levelled) -> Result<Vec<PlannedFile>> {
    let ([blocks, levels], mut files) = (scene.shape(), Vec::<PlannedFile>::new());
    for level in 0..levels {
        let counts: Vec<_> =
            (0..blocks).into_par_iter().map(|block| scene.count(block, level)).collect::<Result<_>>()?;
        for (block, splats) in counts.into_iter().enumerate() {
            match files.last_mut().filter(|last| last.level == level && last.splats + splats <= FILE_SPLATS) {
                Some(last) => (last.blocks.end, last.splats) = (block + 1, last.splats + splats),
                None => files.push(PlannedFile { level, blocks: block..block + 1, splats }),
            }
        }
    }
    Ok(files)
}

/// Removes a SOG that is a folder of its own, or a bundle. Any other file stays.
fn remove(folder: &Path, name: &str) {
    let path = folder.join(name);
    match Path::new(name).components().collect::<Vec<_>>()[..] {
        [Component::Normal(own), Component::Normal(meta)] if meta == "meta.json" => {
            let files = fs::read_dir(folder.join(own)).into_iter().flatten().flatten().map(|entry| entry.path());
            for file in files.filter(|file| file.extension().is_some_and(|suffix| suffix == "webp")).chain([path]) {
                fs::remove_file(file).ok();
            }
            fs::remove_dir(folder.join(own)).ok();
        }
        [Component::Normal(_)] if name.ends_with(".sog") => drop(fs::remove_file(path)),
        _ => {}
    }
}

impl StreamedWriter<'_> {
    pub const META: &'static str = "lod-meta.json";

    /// Returns the splats of each level, and warnings about rounding. `progress` hears the share that is done.
    pub fn write(&self, scene: &dyn Levelled, progress: &(dyn Fn(f64) + Sync)) -> Result<(Vec<usize>, Vec<String>)> {
        let old = read_json::<Value>(&self.folder.join(Self::META)).unwrap_or_default();
        let names = old["filenames"].as_array().into_iter().flatten().chain([&old["environment"]]);
        let old: Vec<_> = names.filter_map(Value::as_str).collect();
        let unused = |stem: String| {
            let is_taken = |stem: &String| old.iter().any(|name| Path::new(name).starts_with(stem));
            (1..).map(|n| if n == 1 { stem.clone() } else { format!("{stem}-{n}") }).find(|stem| !is_taken(stem))
        };
        let (files, done) = (plan(scene)?, AtomicUsize::new(0));
        let write = |file: &PlannedFile| {
            let stem = unused(format!("{}_{}", file.level, file.blocks.start)).unwrap_or_default();
            let blocks = file.blocks.clone().map(|block| scene.read(block, file.level)).collect::<Result<_>>()?;
            let written = self.write_file(&stem, blocks);
            progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / files.len() as f64);
            written
        };
        let written: Vec<_> = files.par_iter().with_max_len(1).map(write).collect::<Result<_>>()?;
        let environment = self.environment.into_iter().cloned().collect();
        let environment = self.write_file(&unused("environment".to_owned()).unwrap_or_default(), environment)?;
        let written: Vec<_> = files.iter().zip(written).filter_map(|(file, written)| Some((file, written?))).collect();
        let counts = self.finish(scene.shape(), &written, environment)?;
        old.iter().for_each(|name| remove(self.folder, name));
        let damage = written.iter().fold(Damage::default(), |all, (_, file)| all.plus(&file.damage));
        Ok((counts, damage.warnings(self.folder)))
    }

    /// About how long `write` takes, from the time of one file. That is left in the folder.
    pub fn seconds_for(&self, scene: &dyn Levelled) -> Result<f64> {
        let (files, started) = (plan(scene)?, Instant::now());
        let Some(largest) = files.iter().max_by_key(|file| file.splats) else { return Ok(0.0) };
        let blocks = largest.blocks.clone().map(|block| scene.read(block, largest.level));
        self.write_file("trial", blocks.collect::<Result<_>>()?)?;
        let (splats, at_once) = (files.iter().map(|file| file.splats).sum::<usize>(), rayon::current_num_threads());
        Ok(started.elapsed().as_secs_f64() * splats as f64 / (largest.splats.max(1) * at_once.min(files.len())) as f64)
    }

    /// `None` if the blocks have no splats.
    fn write_file(&self, stem: &str, blocks: Vec<Scene>) -> Result<Option<WrittenFile>> {
        let blocks: Vec<_> = blocks.into_iter().map(|block| block.measured_from(self.header.origin())).collect();
        let (mut order, mut listed) = (Vec::new(), Vec::new());
        for block in &blocks {
            let first = order.len();
            order.extend(curve_order(block).into_iter().map(|index| first + index));
            let bound = block.splats().iter().map(|splat| splat.bounds(BOUND_REACH)).fold(NO_BOX, union);
            listed.push((block.splats().len(), bound));
        }
        if order.is_empty() {
            return Ok(None);
        }
        let (scene, folder) = (Scene::merged(blocks)?.derived_from(self.header), self.folder.join(stem));
        create_folder(&folder)?;
        let mut damage = Damage::default();
        for (name, bytes) in
            sog::files_of(&scene, &order, &mut damage).map_err(|error| Error::from(error).in_file(&folder))?
        {
            write_atomically(&folder.join(name), |file| file.write_all(&bytes))?;
        }
        Ok(Some(WrittenFile { name: format!("{stem}/meta.json"), blocks: listed, damage }))
    }

    /// Writes `lod-meta.json`, which makes the files a scene. They come with their finest levels first.
    fn finish(
        &self,
        [blocks, levels]: [usize; 2],
        files: &[(&PlannedFile, WrittenFile)],
        environment: Option<WrittenFile>,
    ) -> Result<Vec<usize>> {
        let nothing = (0..levels).map(|level| (level.to_string(), json!({ "file": 0, "offset": 0, "count": 0 })));
        let (mut leaves, mut counts) = (vec![(NO_BOX, Map::from_iter(nothing)); blocks], vec![0; levels]);
        for (index, (file, written)) in files.iter().enumerate() {
            let mut offset = 0;
            for (leaf, &(count, bound)) in leaves[file.blocks.clone()].iter_mut().zip(&written.blocks) {
                // Other viewers measure distances to this box, which merged splats would swell.
                leaf.0 = if leaf.0 == NO_BOX { bound } else { leaf.0 };
                leaf.1.insert(file.level.to_string(), json!({ "file": index, "offset": offset, "count": count }));
                offset += count;
            }
            counts[file.level] += offset;
        }
        leaves.retain(|leaf| leaf.0 != NO_BOX);
        let path = self.folder.join(Self::META);
        if leaves.is_empty() {
            return Err(Error::new("no splat is left to write").in_file(&path));
        }
        let mut meta = json!({
            "version": 1,
            "asset": { "generator": "nexsplat" },
            "count": counts.iter().sum::<usize>(),
            "counts": counts,
            "lodLevels": levels,
            "filenames": files.iter().map(|(_, file)| &file.name).collect::<Vec<_>>(),
            "tree": tree(&leaves),
        });
        if let Some(sizes) = self.pixel_sizes {
            // The files record the origin, and a second remark would add it again.
            let remarks = remarks::of(&self.header.clone().with_origin(DVec3::ZERO));
            meta["nexsplat"] =
                json!({ "version": VERSION, "remarks": remarks, "pixel_sizes": sizes, "made_from": self.made_from });
        }
        if let Some(file) = environment {
            meta["environment"] = file.name.into();
        }
        write_atomically(&path, |file| Ok(serde_json::to_writer(file, &meta)?)).map(|()| counts)
    }

    /// What the scene in a folder was made from. It is empty if that is not known, and `None` without a scene.
    pub fn made_from(folder: &Path) -> Option<String> {
        let read = || read_json::<Value>(&folder.join(Self::META)).unwrap_or_default();
        folder.join(Self::META).exists().then(|| read()["nexsplat"]["made_from"].as_str().unwrap_or("").to_owned())
    }
}
