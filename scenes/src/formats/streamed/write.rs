//! Writing a streamed SOG, file by file.

use super::meta::VERSION;
use crate::{
    Error, Result, Scene,
    files::{create_folder, write_atomically},
    formats::{quantise::curve_order, remarks, sog},
    json::read_json,
};
use glam::{DVec3, Vec3};
use serde_json::{Map, Value, json};
use std::path::Path;

/// The deviations of each splat that a block's box holds.
const BOUND_REACH: f32 = 2.0;

pub struct StreamedWriter<'a> {
    pub folder: &'a Path,
    /// What every file records.
    pub header: &'a Scene,
    /// For each level, the width of the pixels that it suits.
    pub pixel_sizes: &'a [f64],
}

/// One level of some neighbouring blocks.
pub struct WrittenFile {
    name: String,
    level: usize,
    first_block: usize,
    /// Of each block: its splats, and their box.
    blocks: Vec<(usize, [Vec3; 2])>,
}

const NO_BOX: [Vec3; 2] = [Vec3::INFINITY, Vec3::NEG_INFINITY];

fn union([low, high]: [Vec3; 2], [other_low, other_high]: [Vec3; 2]) -> [Vec3; 2] {
    [low.min(other_low), high.max(other_high)]
}

/// A balanced tree over one or more leaves.
fn tree(leaves: &[([Vec3; 2], Map<String, Value>)]) -> Value {
    let [low, high] = leaves.iter().map(|leaf| leaf.0).fold(NO_BOX, union);
    let (bound, (first, second)) =
        (json!({ "min": low.to_array(), "max": high.to_array() }), leaves.split_at(leaves.len() / 2));
    match leaves {
        [(_, lods)] => json!({ "bound": bound, "lods": lods }),
        _ => json!({ "bound": bound, "children": [tree(first), tree(second)] }),
    }
}

impl StreamedWriter<'_> {
    pub const META: &'static str = "lod-meta.json";

    /// Writes the blocks from `first_block` on, of which at least one has splats.
    pub fn write_file(&self, level: usize, first_block: usize, blocks: Vec<Scene>) -> Result<WrittenFile> {
        let (mut order, mut listed, stem) = (Vec::new(), Vec::new(), format!("{level}_{first_block}"));
        for block in &blocks {
            let first = order.len();
            order.extend(curve_order(block).into_iter().map(|index| first + index));
            let bound = block.splats().iter().map(|splat| splat.bounds(BOUND_REACH)).fold(NO_BOX, union);
            listed.push((block.splats().len(), bound));
        }
        let (scene, folder) = (Scene::merged(blocks)?.derived_from(self.header), self.folder.join(&stem));
        create_folder(&folder)?;
        for (name, bytes) in sog::files_of(&scene, &order).map_err(|error| Error::from(error).in_file(&folder))? {
            write_atomically(&folder.join(name), |file| file.write_all(&bytes))?;
        }
        Ok(WrittenFile { name: format!("{stem}/meta.json"), level, first_block, blocks: listed })
    }

    /// Writes `lod-meta.json`, which makes the files a scene. `made_from` is for `Self::made_from` to give back.
    pub fn finish(&self, files: &[WrittenFile], made_from: &str) -> Result<()> {
        let (levels, path) = (self.pixel_sizes.len(), self.folder.join(Self::META));
        let nothing = (0..levels).map(|level| (level.to_string(), json!({ "file": 0, "offset": 0, "count": 0 })));
        let blocks = files.iter().map(|file| file.first_block + file.blocks.len()).max().unwrap_or(0);
        let (mut leaves, mut counts) = (vec![(NO_BOX, Map::from_iter(nothing)); blocks], vec![0; levels]);
        for (index, file) in files.iter().enumerate() {
            let mut offset = 0;
            for (leaf, &(count, bound)) in leaves[file.first_block..].iter_mut().zip(&file.blocks) {
                leaf.0 = union(leaf.0, bound);
                leaf.1.insert(file.level.to_string(), json!({ "file": index, "offset": offset, "count": count }));
                offset += count;
            }
            counts[file.level] += offset;
        }
        leaves.retain(|leaf| leaf.0 != NO_BOX);
        if leaves.is_empty() {
            return Err(Error::new("no splat is opaque enough to be seen").in_file(&path));
        }
        // The files record the origin, and a second remark would add it again.
        let remarks = remarks::of(&self.header.clone().with_origin(DVec3::ZERO));
        let meta = json!({
            "version": 1,
            "asset": { "generator": "nexsplat" },
            "count": counts.iter().sum::<usize>(),
            "counts": counts,
            "lodLevels": levels,
            "filenames": files.iter().map(|file| &file.name).collect::<Vec<_>>(),
            "nexsplat": { "version": VERSION, "remarks": remarks, "pixel_sizes": self.pixel_sizes, "made_from": made_from },
            "tree": tree(&leaves),
        });
        write_atomically(&path, |file| Ok(serde_json::to_writer(file, &meta)?))
    }

    /// What the scene in a folder was made from. It is empty if we have not made it, and `None` without a scene.
    pub fn made_from(folder: &Path) -> Option<String> {
        let read = || read_json::<Value>(&folder.join(Self::META)).unwrap_or_default();
        folder.join(Self::META).exists().then(|| read()["nexsplat"]["made_from"].as_str().unwrap_or("").to_owned())
    }
}
