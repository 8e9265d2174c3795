//! Opening a scene's file as blocks.

use super::{
    block::{Block, BlockLevel, Extent, moved_box},
    source::{Source, Storage},
    store::Blocks,
};
use crate::{
    Error, Result, Scene,
    error::{fail, in_file},
    formats::{
        load_opened, scene_file,
        streamed::{Leaf, Rows, Streamed},
    },
    splats::axes::Axes,
};
use glam::DAffine3;
use rayon::prelude::*;
use std::{collections::BTreeMap, path::Path, str::FromStr, sync::Arc};

/// The most splats in an overview. Finding viewpoints looks at no more.
const OVERVIEW_SPLATS: usize = 1_000_000;

/// Which of a scene's levels to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    Fixed(u32),
    /// For each block, the one that suits the camera.
    Auto,
}

impl Level {
    pub fn fixed(self) -> Option<u32> {
        if let Self::Fixed(number) = self { Some(number) } else { None }
    }
}

impl FromStr for Level {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = || text.parse().map(Self::Fixed).map_err(|_| Error::new("expected a number from 0 on, or auto"));
        if text == "auto" { Ok(Self::Auto) } else { number() }
    }
}

/// A scene's file, opened as blocks.
pub struct Opened {
    pub blocks: Arc<Blocks>,
    /// A scene to choose cameras by: a plain scene itself, or a coarse level of a streamed one.
    pub overview: Arc<Scene>,
    /// The number of splats in each level that the file has, finest first.
    pub levels: Vec<usize>,
    /// The pixel width that each level suits, if the file records it and its levels are chosen block by block.
    pub pixel_sizes: Option<Vec<f64>>,
    /// Whether blocks may take other levels than their finest. If not, the overview is the whole scene.
    pub is_auto: bool,
    pub warnings: Vec<String>,
}

impl Opened {
    pub fn of_scene(scene: Scene) -> Self {
        let levels = vec![scene.splats().len()];
        let overview = Arc::new(scene);
        Self {
            blocks: Arc::new(Blocks::of_scene(overview.clone())),
            overview,
            levels,
            pixel_sizes: None,
            is_auto: false,
            warnings: Vec::new(),
        }
    }

    /// Without a `level`, it takes `Auto` for levels that nexsplat has made and for a finest level that is too large to
    /// load. Otherwise it takes the finest level.
    pub fn open(path: &Path, axes: Option<Axes>, level: Option<Level>) -> Result<Self> {
        let path = scene_file(path)?;
        let streamed = Streamed::open(&path)?;
        let needs_auto = |streamed: &Streamed| {
            streamed.meta.record.is_some() || streamed.meta.counts.get(&0) > Some(&(Scene::MAX_SPLATS as u64))
        };
        let levels =
            streamed.as_ref().map(|streamed| streamed.meta.counts.values().map(|&count| count as usize).collect());
        let opened = match (streamed, level) {
            (Some(streamed), level) if level.map_or(needs_auto(&streamed), |level| level == Level::Auto) => {
                Self::of_streamed(Arc::new(streamed), axes)?
            }
            (streamed, level) => {
                let number = level.and_then(Level::fixed).unwrap_or(0);
                let loaded = load_opened(&path, streamed.as_ref(), axes, number)?;
                Self { warnings: loaded.warnings, is_auto: level == Some(Level::Auto), ..Self::of_scene(loaded.scene) }
            }
        };
        Ok(Self { levels: levels.unwrap_or(opened.levels), ..opened })
    }

    /// Opens a streamed SOG with all its levels. `None` for a plain scene, which is not read.
    pub fn open_if_streamed(path: &Path, axes: Option<Axes>) -> Result<Option<Self>> {
        match Streamed::open(&scene_file(path)?)? {
            Some(streamed) => Ok(Some(Self::of_streamed(Arc::new(streamed), axes)?)),
            None => Ok(None),
        }
    }

    /// Reads a coarse level of each block, to measure the block and to build the overview. A file that cannot be read
    /// is an error only once its splats are wanted, unless no block can be read.
    fn of_streamed(streamed: Arc<Streamed>, axes: Option<Axes>) -> Result<Self> {
        let transform = DAffine3::from_mat3(axes.unwrap_or(Axes::RIGHT_DOWN_FORWARD).0);
        let meta = &streamed.meta;
        let environment = streamed.environment()?;
        // Blocks take the order in which a whole level is loaded, so that ties in depth fall alike.
        let mut leaves: Vec<_> = meta.leaves.iter().collect();
        leaves.sort_by_key(|leaf| stored(leaf).next().map(|rows| (&meta.files[rows.file].name, rows.offset)));
        let environment_degree = environment.as_ref().map_or(0, |loaded| loaded.scene.sh_degree());
        let header = header(&streamed, &leaves, environment_degree)?;
        let mut blocks = Blocks::without_any(header.placed(transform)?);
        let source = |file| Source { storage: Storage::File(streamed.clone(), file), transform };
        blocks.sources = (0..meta.files.len()).map(source).collect();

        let samples = sample(&blocks, &leaves, sampled_level(&streamed));
        let mut overview = vec![blocks.header.clone().with_sh_degree(0)?];
        if let Some(Err(error)) = samples.first()
            && samples.iter().all(Result::is_err)
        {
            return Err(error.clone());
        }
        for (leaf, sample) in leaves.into_iter().zip(samples) {
            let mut extent = None;
            if let Ok(sample) = sample {
                extent = sample.extent;
                overview.push(sample.overview);
            }
            let bound = leaf.bound.map(|bound| moved_box(bound, transform));
            let extent = extent.unwrap_or(Extent::of_box(bound.unwrap_or([blocks.header.origin(); 2])));
            blocks.blocks.push(Block::new(levels_of(leaf, &streamed), extent, bound));
        }

        let mut warnings = Vec::new();
        if let Some(environment) = environment {
            warnings
                .extend(environment.warnings.iter().map(|warning| format!("{}: {warning}", streamed.name().display())));
            blocks.add_scene(Arc::new(environment.scene), transform);
        }
        let overview = in_file(streamed.name(), || Scene::merged(overview))?;

        let sizes = meta.record.as_ref().map(|record| &record.pixel_sizes);
        let pixel_sizes = sizes.map(|sizes| meta.counts.keys().map(|&number| sizes[number as usize]).collect());
        Ok(Self {
            blocks: Arc::new(blocks),
            overview: Arc::new(overview),
            levels: Vec::new(),
            pixel_sizes,
            is_auto: true,
            warnings,
        })
    }
}

/// A leaf's levels that have splats, finest first.
fn stored(leaf: &Leaf) -> impl DoubleEndedIterator<Item = Rows> {
    leaf.levels.values().copied().filter(|rows| rows.count > 0)
}

/// A leaf's levels. An empty level is kept only if nexsplat made it, where it means that nothing is visible at that
/// pixel size.
fn levels_of(leaf: &Leaf, streamed: &Streamed) -> Vec<BlockLevel> {
    let sizes = streamed.meta.record.as_ref().map_or(&[][..], |record| &record.pixel_sizes);
    let level = |(&number, rows): (&u32, &Rows)| {
        let count = rows.count as usize;
        let size = sizes.get(number as usize).copied();
        let source = if count > 0 { rows.file } else { stored(leaf).next()?.file };
        let first = rows.offset as usize;
        let size_factor = rows.size_factor;
        let pixel_size = size.unwrap_or(0.0) * size_factor.unwrap_or(1.0);
        let level = BlockLevel { number, count, pixel_size, size_factor, source, first, rows: count };
        (count > 0 || size.is_some()).then_some(level)
    };
    leaf.levels.iter().filter_map(level).collect()
}

/// A scene without splats that has the metadata of the first readable file, and the highest SH degree of all files.
fn header(streamed: &Streamed, leaves: &[&Leaf], least_degree: usize) -> Result<Scene> {
    let Some(first) = leaves.first().and_then(|leaf| stored(leaf).next()) else {
        return in_file(streamed.name(), || fail!("the scene is empty: its tree has no splats"));
    };
    let headers: Vec<_> = (0..streamed.meta.files.len()).into_par_iter().map(|file| streamed.header(file)).collect();
    let degree = headers.iter().flatten().map(Scene::sh_degree).fold(least_degree, usize::max);
    let header = headers[first.file].clone().or_else(|error| headers.into_iter().flatten().next().ok_or(error))?;
    in_file(streamed.name(), || streamed.meta.remarked(header.with_sh_degree(degree)?))
}

/// The level that the overview is sampled from, or `u32::MAX` for each leaf's coarsest. Of levels that nexsplat made it
/// is the finest that fits, since their coarsest are too blurred to find viewpoints in.
fn sampled_level(streamed: &Streamed) -> u32 {
    let fits = |(_, count): &(&u32, &u64)| streamed.meta.record.is_some() && **count <= OVERVIEW_SPLATS as u64;
    streamed.meta.counts.iter().find(fits).map_or(u32::MAX, |(&level, _)| level)
}

/// What one level of a leaf shows of it.
struct LeafSample {
    extent: Option<Extent>,
    /// The leaf's share of the overview.
    overview: Scene,
}

/// Samples each leaf at this level, or at its coarsest if this level is missing or empty.
fn sample(blocks: &Blocks, leaves: &[&Leaf], level: u32) -> Vec<Result<LeafSample>> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    let rows_of =
        |leaf: &Leaf| leaf.levels.get(&level).copied().filter(|rows| rows.count > 0).or(stored(leaf).next_back());
    for (index, leaf) in leaves.iter().enumerate() {
        if let Some(rows) = rows_of(leaf) {
            files.entry(rows.file).or_default().push((index, rows.range()));
        }
    }

    let total: usize = files.values().flatten().map(|(_, rows)| rows.len()).sum();
    let stride = total.div_ceil(OVERVIEW_SPLATS);
    let mut samples = Vec::new();
    for (file, leaves) in files {
        let reader = blocks.sources[file].open(&blocks.cache);
        let sample = |rows| {
            let scene = reader.as_ref().map_err(Error::clone)?.rows(rows)?.with_sh_degree(0)?;
            Ok(LeafSample { extent: Extent::of(&scene), overview: scene.one_in(stride) })
        };
        samples.par_extend(leaves.into_par_iter().map(|(index, rows)| (index, sample(rows))));
    }
    samples.sort_by_key(|&(index, _)| index);
    samples.into_iter().map(|(_, sample)| sample).collect()
}
