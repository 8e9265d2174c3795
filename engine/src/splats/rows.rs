//! A scene on the device: a row of quads for each splat, laid out as `splat.glsl` reads it.
//!
//! Rows stay in the scene's order, which breaks ties in depth and is that of saved files. A list of indices groups
//! them into chunks of neighbours. With levels of detail that holds within each block, and a table orders the blocks.

use crate::{
    Gpu, Result,
    gpu::{Buffer, Commands},
    primitives::sort::Scan,
    splats::pages::{PageTable, Run, Stamp},
    structures::order::halving_order,
};
use glam::{DVec3, Vec3};
use nexsplat_scenes::{Scene, Splat, places::framing::quantile};
use nexsplat_shaders::{self as shaders, CHUNK, Constants, GEOMETRY_QUADS, PageArgs, ReorderArgs};
use std::sync::Arc;

const GEOMETRY_FLOATS: usize = 4 * GEOMETRY_QUADS as usize;
/// Rows that pass through the host's memory at a time.
const BATCH: usize = 16_384;

/// The distance from a splat's centre, in standard deviations, within which nearly all its hits lie.
const ROUGH_REACH: f32 = 2.5;

pub struct DeviceSplats {
    pub rows: Arc<Buffer>,
    /// The splats of each chunk, chunk after chunk.
    pub(crate) order: Arc<Buffer>,
    /// The chunk of each splat, which training needs.
    pub(crate) chunk_of: Arc<Buffer>,
    /// With levels of detail, the pages that are shown. Without a table, every row is shown.
    pub(crate) pages: Option<PageTable>,
    /// Identifies these buffers.
    pub(crate) stamp: Stamp,
    count: usize,
    sh_degree: usize,
    origin: DVec3,
    typical_size: f32,
}

/// The splats of each chunk, chunk after chunk. Only the last chunk may have fewer than `CHUNK`.
pub(crate) fn chunk_order(splats: &[Splat]) -> Vec<u32> {
    halving_order(splats.iter().map(|splat| splat.bounds(ROUGH_REACH)), CHUNK as usize)
}

pub fn row_floats(sh_degree: usize) -> usize {
    GEOMETRY_FLOATS + Scene::sh_floats(sh_degree).next_multiple_of(4)
}

pub(crate) fn write_row(row: &mut [f32], splat: &Splat, sh: &[f32]) {
    let Splat { centre: [x, y, z], scale: [a, b, c], rotation: [qw, qx, qy, qz], opacity } = *splat;
    row[..GEOMETRY_FLOATS].copy_from_slice(&[x, y, z, opacity, a, b, c, 0.0, qw, qx, qy, qz]);
    row[GEOMETRY_FLOATS..][..sh.len()].copy_from_slice(sh);
}

impl DeviceSplats {
    pub fn upload(gpu: &Gpu, scene: &Scene) -> Result<Self> {
        let mut splats = Self::allocate(gpu, scene.splats().len(), scene.sh_degree(), scene.origin())?;
        splats.write_rows(gpu, 0, scene, false)?;
        splats.form_chunks(gpu, scene.splats())?;
        Ok(splats)
    }

    /// These splats, and `more` of the same degree behind them. Only `more` is uploaded.
    pub fn extended(&self, gpu: &Gpu, more: &Scene, is_sky: bool) -> Result<Self> {
        let count = self.count + more.splats().len();
        let words = 4 * self.count as u64;
        let all = Self { typical_size: self.typical_size, ..Self::allocate(gpu, count, self.sh_degree, self.origin)? };
        gpu.run(|commands| {
            commands.copy_ranges(&self.rows, &all.rows, &[(0..self.bytes(), 0)])?;
            commands.copy_ranges(&self.order, &all.order, &[(0..words, 0)])?;
            commands.copy_ranges(&self.chunk_of, &all.chunk_of, &[(0..words, 0)])
        })?;
        all.write_rows(gpu, self.count, more, is_sky)?;
        all.write_order(gpu, self.count as u32, more.splats())?;
        Ok(all)
    }

    fn write_rows(&self, gpu: &Gpu, first: usize, scene: &Scene, is_sky: bool) -> Result<()> {
        let floats = self.row_floats();
        let mut batch = vec![0.0; BATCH.min(scene.splats().len()) * floats];
        for (shapes, start) in scene.splats().chunks(BATCH).zip((0..).step_by(BATCH)) {
            for (index, (splat, row)) in shapes.iter().zip(batch.chunks_exact_mut(floats)).enumerate() {
                write_row(row, splat, scene.sh(start + index));
                row[shaders::SKY_FLAG as usize] = is_sky.into();
            }
            gpu.write(&self.rows, (4 * (first + start) * floats) as u64, &batch[..shapes.len() * floats])?;
        }
        Ok(())
    }

    /// Makes room for `count` splats, has `fill` write their rows, and groups them into chunks.
    pub fn filled<E: From<crate::Error>>(
        gpu: &Gpu,
        count: usize,
        sh_degree: usize,
        origin: DVec3,
        fill: impl FnOnce(&Self) -> std::result::Result<(), E>,
    ) -> std::result::Result<Self, E> {
        let mut splats = Self::allocate(gpu, count, sh_degree, origin)?;
        fill(&splats)?;
        let mut shapes = Vec::with_capacity(count);
        splats.for_each_row(gpu, |row| shapes.push(Self::splat_of(row)))?;
        splats.form_chunks(gpu, &shapes)?;
        Ok(splats)
    }

    /// `count` splats that take the places of these in their chunks. The successors of splat `i` start at word `i` of
    /// `firsts`, and end at the next. The caller writes their rows.
    pub fn successors(&self, gpu: &Gpu, commands: &mut Commands, firsts: &Buffer, count: usize) -> Result<Self> {
        assert!(firsts.size() > 4 * self.count as u64);
        let successors =
            Self { typical_size: self.typical_size, ..Self::allocate(gpu, count, self.sh_degree, self.origin)? };
        let places = gpu.buffer("the splats' order", 4 * self.count as u64)?;
        let arguments = ReorderArgs {
            order: self.order.address(),
            firsts: firsts.address(),
            places: places.address(),
            new_order: successors.order.address(),
            new_chunk_of: successors.chunk_of.address(),
            count: self.count as u32,
            unused: 0,
        };
        commands.dispatch(&shaders::COUNT_SUCCESSORS, Constants::default(), &arguments, self.count as u64)?;
        Scan::new(gpu)?.record(commands, &places, self.count as u32)?;
        commands.dispatch(&shaders::ORDER_SUCCESSORS, Constants::default(), &arguments, self.count as u64)?;
        Ok(successors)
    }

    fn allocate(gpu: &Gpu, count: usize, sh_degree: usize, origin: DVec3) -> Result<Self> {
        let rows = gpu.buffer("the splats", 4 * (count * row_floats(sh_degree)) as u64)?.into();
        let words = || gpu.buffer("the splats' order", 4 * count as u64).map(Arc::new);
        let order = words()?;
        let chunk_of = words()?;
        let stamp = Stamp::new();
        Ok(Self { rows, order, chunk_of, pages: None, stamp, count, sh_degree, origin, typical_size: 1.0 })
    }

    /// Room for this many pages of splats like those of `header`, of which none is shown yet.
    pub(crate) fn in_pages(gpu: &Gpu, pages: u32, header: &Scene, typical_size: f32) -> Result<Self> {
        let count = (pages * CHUNK) as usize;
        let empty = Self::allocate(gpu, 0, header.sh_degree(), header.origin())?;
        Ok(Self {
            rows: gpu.buffer("the splats", 4 * (count * empty.row_floats()) as u64)?.into(),
            order: gpu.buffer("the splats' order", 4 * count as u64)?.into(),
            pages: Some(PageTable::new(gpu, [].iter())?),
            count,
            typical_size,
            ..empty
        })
    }

    /// The same rows, of which other pages are shown.
    pub(crate) fn showing(&self, pages: PageTable) -> Self {
        Self {
            rows: self.rows.clone(),
            order: self.order.clone(),
            chunk_of: self.chunk_of.clone(),
            pages: Some(pages),
            ..*self
        }
    }

    fn form_chunks(&mut self, gpu: &Gpu, shapes: &[Splat]) -> Result<()> {
        let sample = shapes.iter().step_by(shapes.len() / 1000 + 1);
        let mut sizes: Vec<_> = sample.map(|splat| Vec3::from(splat.scale).max_element().into()).collect();
        self.typical_size = quantile(&mut sizes, 0.5) as f32;
        self.write_order(gpu, 0, shapes)
    }

    /// Groups the splats from `first` on into chunks.
    fn write_order(&self, gpu: &Gpu, first: u32, shapes: &[Splat]) -> Result<()> {
        let mut order = chunk_order(shapes);
        let mut chunk_of = vec![0_u32; shapes.len()];
        for (splat, place) in order.iter_mut().zip(first..) {
            chunk_of[*splat as usize] = place / CHUNK;
            *splat += first;
        }
        gpu.write(&self.order, 4 * u64::from(first), &order)?;
        gpu.write(&self.chunk_of, 4 * u64::from(first), &chunk_of)
    }

    fn for_each_row(&self, gpu: &Gpu, mut take: impl FnMut(&[f32])) -> Result<()> {
        let floats = self.row_floats();
        for first in (0..self.count).step_by(BATCH) {
            let batch: Vec<f32> =
                gpu.read(&self.rows, (4 * first * floats) as u64, BATCH.min(self.count - first) * floats)?;
            batch.chunks_exact(floats).for_each(&mut take);
        }
        Ok(())
    }

    pub fn download(&self, gpu: &Gpu) -> Result<Scene> {
        let sh_floats = Scene::sh_floats(self.sh_degree);
        let mut splats = Vec::with_capacity(self.count);
        let mut sh = Vec::with_capacity(self.count * sh_floats);
        self.for_each_row(gpu, |row| {
            splats.push(Self::splat_of(row));
            sh.extend_from_slice(&row[GEOMETRY_FLOATS..][..sh_floats]);
        })?;
        Ok(Scene::new(splats, self.sh_degree, sh)?.with_origin(self.origin))
    }

    fn splat_of(row: &[f32]) -> Splat {
        Splat {
            centre: [row[0], row[1], row[2]],
            opacity: row[3],
            scale: [row[4], row[5], row[6]],
            rotation: [row[8], row[9], row[10], row[11]],
        }
    }

    /// The number of rows. With levels of detail, not all of them are in use.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The median of the splats' largest scales when they were loaded.
    pub(crate) fn typical_size(&self) -> f32 {
        self.typical_size
    }

    pub(crate) fn chunks(&self) -> u32 {
        (self.count as u32).div_ceil(CHUNK)
    }

    pub(crate) fn shown(&self) -> usize {
        self.pages.as_ref().map_or(self.count, |pages| pages.splats)
    }

    /// The slots of the chunks that are shown. With levels of detail, some hold splats without opacity as filling.
    pub(crate) fn shown_slots(&self) -> u32 {
        self.pages.as_ref().map_or(self.count as u32, |pages| pages.chunks * CHUNK)
    }

    pub(crate) fn shown_chunks(&self) -> u32 {
        self.shown_slots().div_ceil(CHUNK)
    }

    /// The runs that are shown.
    pub(crate) fn runs(&self) -> Vec<Run> {
        match &self.pages {
            Some(pages) => pages.runs.iter().map(|(run, _)| run.clone()).collect(),
            None => vec![Run { stamp: self.stamp, slots: 0..self.count }],
        }
    }

    pub(crate) fn page_arguments(&self) -> PageArgs {
        self.pages.as_ref().map(PageTable::arguments).unwrap_or_default()
    }

    /// The constant of a shader that follows the table of pages.
    pub(crate) fn paged(&self) -> u32 {
        if self.pages.is_some() { shaders::IN_PAGES } else { shaders::NOT_PAGED }
    }

    pub fn sh_degree(&self) -> usize {
        self.sh_degree
    }

    pub fn origin(&self) -> DVec3 {
        self.origin
    }

    pub fn row_floats(&self) -> usize {
        row_floats(self.sh_degree)
    }

    /// The bytes of all rows.
    pub fn bytes(&self) -> u64 {
        4 * (self.count * self.row_floats()) as u64
    }

    /// The constants of a shader that reads these rows.
    pub fn constants(&self) -> Constants {
        Constants { sh_degree: self.sh_degree as u32, ..Constants::default() }
    }
}
