//! What a `lod-meta.json` says.

use crate::{
    Error, Result, Scene,
    error::fail,
    files::json::parse_json,
    formats::{remarks, version},
};
use glam::DVec3;
use serde::Deserialize;
use serde_json::Value;
use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
};

/// The version of what we record under the key `nexsplat`. Version 2 adds each block's `size_factor`, and levels
/// without any are written as version 1.
pub(super) const VERSION: u64 = 2;
const MAX_LEVELS: u32 = 64;

#[derive(Deserialize)]
struct Outline {
    tree: Option<serde::de::IgnoredAny>,
    #[serde(default)]
    version: Value,
}

#[derive(Deserialize)]
struct Document {
    filenames: Vec<String>,
    environment: Option<String>,
    tree: Node,
    nexsplat: Option<Value>,
}

#[derive(Deserialize)]
struct Node {
    /// The node's box. It is only a hint, so a malformed one is no error.
    #[serde(default)]
    bound: Value,
    #[serde(default)]
    children: Vec<Node>,
    #[serde(default)]
    lods: BTreeMap<u32, Rows>,
}

/// What we record of levels that we have made.
#[derive(Deserialize)]
pub(crate) struct Record {
    #[serde(default)]
    remarks: Vec<String>,
    /// For each level, the width of the pixels that it was made for, in scene units.
    pub pixel_sizes: Vec<f64>,
    eye_height: Option<f64>,
}

#[derive(Clone, Copy, Deserialize)]
pub(crate) struct Rows {
    pub file: usize,
    pub offset: u32,
    pub count: u32,
    /// These rows suit pixels of this many times their level's width.
    pub size_factor: Option<f64>,
}

pub(crate) struct Leaf {
    pub bound: Option<[DVec3; 2]>,
    pub levels: BTreeMap<u32, Rows>,
}

pub(crate) struct ListedFile {
    pub name: String,
    /// The end of the last range of rows that the tree takes from this file.
    end: usize,
    /// Whether the tree takes every row before `end`.
    is_filled: bool,
}

pub(crate) struct Meta {
    pub files: Vec<ListedFile>,
    pub environment: Option<String>,
    pub leaves: Vec<Leaf>,
    /// The number of splats in each level that has any, without the environment.
    pub counts: BTreeMap<u32, u64>,
    pub record: Option<Record>,
}

impl Rows {
    pub fn range(self) -> Range<usize> {
        self.offset as usize..self.offset as usize + self.count as usize
    }
}

impl Node {
    fn collect(self, leaves: &mut Vec<Leaf>) {
        let corner = |key: &str| <[f64; 3]>::deserialize(&self.bound[key]).ok().map(DVec3::from);
        let bound = corner("min").zip(corner("max")).map(|(low, high)| [low.min(high), low.max(high)]);
        if self.lods.values().any(|rows| rows.count > 0) {
            leaves.push(Leaf { bound, levels: self.lods });
        }
        for child in self.children {
            child.collect(leaves);
        }
    }
}

impl ListedFile {
    /// `taken` holds each range of rows that the tree takes from the file, with its level.
    fn new(name: String, mut taken: Vec<(Range<usize>, u32)>) -> Result<Self> {
        taken.sort_by_key(|(rows, level)| (*level, rows.start));
        for ((earlier, level), (later, later_level)) in taken.iter().zip(taken.iter().skip(1)) {
            if level == later_level && earlier.end > later.start {
                fail!("its tree takes rows of {name} twice");
            }
        }

        taken.sort_by_key(|(rows, _)| rows.start);
        let mut end = 0;
        let mut is_filled = true;
        for (rows, _) in &taken {
            is_filled &= rows.start <= end;
            end = end.max(rows.end);
        }
        Ok(Self { name, end, is_filled })
    }

    /// Checks the file's number of splats against the tree. A tree that leaves out rows in between has been cropped, so
    /// it may leave out the last ones too.
    pub fn check_count(&self, count: usize) -> Result<()> {
        if count < self.end || (self.is_filled && count > self.end) {
            return Err(Error::new(format_args!("it holds {count} splats, but the tree takes {} of it", self.end))
                .remedy("it is damaged, or from another export: copy or download the scene again"));
        }
        Ok(())
    }
}

impl Record {
    fn parse(value: &Value, levels: usize) -> Result<Self> {
        match value["version"].as_u64() {
            Some(1..=VERSION) => {}
            Some(version) if version > VERSION => return Err(Error::newer(version)),
            _ => fail!("its `nexsplat` key has no version"),
        }
        let record =
            Self::deserialize(value).map_err(|error| Error::new(format_args!("its `nexsplat` key: {error}")))?;
        let sizes = &record.pixel_sizes;
        if sizes.len() < levels || !sizes.is_sorted() || !sizes.iter().all(|size| (1e-30..1e30).contains(size)) {
            fail!("its `pixel_sizes` must be positive and rise, with one for each of its {levels} levels");
        }
        if record.eye_height.is_some_and(|height| !(1e-30..1e30).contains(&height)) {
            fail!("its `eye_height` must be positive");
        }
        Ok(record)
    }
}

impl Meta {
    /// `None` if the text is other JSON.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let outline: Outline = parse_json(text)?;
        if outline.tree.is_none() {
            return Ok(None);
        }
        version::whole("streamed SOG", &outline.version, 1..=1)?;
        let Document { filenames, environment, tree, nexsplat } = parse_json(text)?;
        let mut leaves = Vec::new();
        tree.collect(&mut leaves);

        let mut factors = leaves.iter().flat_map(|leaf| leaf.levels.values()).filter_map(|rows| rows.size_factor);
        if !factors.all(|factor| (1e-6..=1e6).contains(&factor)) {
            fail!("each `size_factor` must be from 0.000001 to 1000000");
        }

        // A file that is listed twice is one file.
        let firsts: HashMap<_, _> = filenames.iter().enumerate().rev().map(|(file, name)| (name, file)).collect();
        let mut taken = vec![Vec::new(); filenames.len()];
        let mut counts = BTreeMap::new();
        for (&level, rows) in leaves.iter_mut().flat_map(|leaf| &mut leaf.levels).filter(|(_, rows)| rows.count > 0) {
            let Some(name) = filenames.get(rows.file) else {
                fail!("its tree takes file {}, but it lists {} filenames", rows.file, filenames.len());
            };
            if level >= MAX_LEVELS {
                fail!("its level {level} is past the limit of {MAX_LEVELS} levels");
            }
            Scene::check_count(rows.count.into())?;
            rows.file = firsts[name];
            taken[rows.file].push((rows.range(), level));
            *counts.entry(level).or_default() += u64::from(rows.count);
        }

        let files = filenames.into_iter().zip(taken).map(|(name, taken)| ListedFile::new(name, taken));
        let levels = counts.last_key_value().map_or(0, |(&last, _)| last as usize + 1);
        Ok(Some(Self {
            files: files.collect::<Result<_>>()?,
            environment: environment.filter(|name| !name.is_empty()),
            leaves,
            counts,
            record: nexsplat.map(|value| Record::parse(&value, levels)).transpose()?,
        }))
    }

    /// The scene with all that we have recorded.
    pub fn remarked(&self, scene: Scene) -> Result<Scene> {
        let Some(record) = &self.record else { return Ok(scene) };
        record.remarks.iter().map(String::as_str).try_fold(scene.with_eye_height(record.eye_height), remarks::apply)
    }
}
