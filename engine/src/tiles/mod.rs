//! The back end in which rays take their candidates from the lists of screen tiles.
//!
//! The chunks in view are sorted by depth and taken in slabs, nearest first. Each slab is projected, binned and traced
//! before the next, which then skips whatever lies behind rays that have ended.

mod cells;
mod lists;
mod pool;

use crate::{
    Gpu, Result,
    gpu::{Amount, Buffer, Commands},
    primitives::sort::{KeySort, Sorted},
    rays::Rays,
    splats::{chunks::ChunkBounds, rows::DeviceSplats},
};
use cells::Cells;
use lists::TileLists;
use nexsplat_shaders::{self as shaders, CHUNK, Constants, CullArgs, DEPTH_BITS, ProjectArgs, SlabArgs};
use pool::Pool;

/// The most slabs of depth in a frame. The last slab takes all that is left.
const MAX_SLABS: usize = 5;
/// The share of the scene's splats that caps the first slab, however many pixels there are. A larger slab would take
/// many hidden splats.
const FIRST_SHARE: f64 = 1.0 / 12.0;

pub(crate) struct Tiles {
    gpu: Gpu,
    bounds: ChunkBounds,
    /// The number of chunks, and the key of chunks that are out of view.
    chunk_header: Buffer,
    chunk_keys: Buffer,
    rectangles: Buffer,
    chunk_sort: KeySort,
    pool: Pool,
    cells: Cells,
    lists: TileLists,
}

impl Tiles {
    pub fn new(gpu: &Gpu, splats: &DeviceSplats, threshold: [f32; 2]) -> Result<Self> {
        let pairs = || gpu.buffer("the chunks in view", 8 * u64::from(splats.chunks()));
        Ok(Self {
            gpu: gpu.clone(),
            bounds: ChunkBounds::new(gpu, splats, threshold)?,
            chunk_header: gpu.buffer_with("the number of chunks", &[splats.shown_chunks(), u32::MAX])?,
            chunk_keys: pairs()?,
            rectangles: pairs()?,
            chunk_sort: KeySort::new(gpu, DEPTH_BITS)?,
            pool: Pool::new(gpu, splats.chunks())?,
            cells: Cells::new(gpu)?,
            lists: TileLists::new(gpu)?,
        })
    }

    /// Follows splats that have moved: those in the list `moved`, or else all.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats, moved: Option<&Buffer>) -> Result<()> {
        self.bounds.follow(commands, splats, moved)
    }

    pub fn follow_pages(&mut self, splats: &DeviceSplats) -> Result<()> {
        self.gpu.write(&self.chunk_header, 0, &[splats.shown_chunks()])?;
        self.bounds.follow_pages(&self.gpu, splats)
    }

    pub fn bytes(&self) -> u64 {
        self.pool.bytes() + self.lists.bytes()
    }

    pub fn trace(&mut self, commands: &mut Commands, splats: &DeviceSplats, rays: &mut Rays) -> Result<()> {
        let image = rays.arguments.camera.size;
        let pool = self.pool.arguments();
        let cells = self.cells.cover(image)?;
        let grid = self.lists.begin(commands.pass("cull"), image, splats.shown_slots().into())?;
        let in_view = self.cull(commands, splats, rays)?;
        rays.arguments.cells = cells;
        rays.arguments.slab = pool.slab;

        let busy = self.pool.slab_word(shaders::SLAB_BUSY);
        let continued = self.pool.slab_word(shaders::SLAB_CONTINUED);
        for (number, chunks) in (0..).zip(self.slabs(image, splats.shown_chunks())) {
            let slab = SlabArgs {
                camera: rays.arguments.camera,
                cells,
                pool,
                sorted: in_view.items,
                in_view: in_view.count,
                rectangles: self.rectangles.address(),
                number,
                chunks,
            };
            rays.arguments.slab_number = number;
            commands.pass("cull").dispatch(
                &shaders::BEGIN_SLAB,
                Constants { workgroup: 1, ..Constants::default() },
                &slab,
                1,
            )?;
            commands.gated(busy, |commands| {
                self.fill_pool(commands, &slab)?;
                self.project(commands.pass("project"), splats, rays)?;
                self.lists.record(commands, grid, &self.pool, chunks * CHUNK, &mut rays.arguments)?;
                // The pool has the splats by their ranks, and only a normal needs a row.
                let needs_rows = rays.constants.record == shaders::RECORD_SURFACE;
                let paged = if needs_rows { rays.constants.paged } else { shaders::NOT_PAGED };
                let constants = Constants { paged, ..rays.constants };
                rays.trace(commands, &shaders::TRACE_TILES, constants)?;
                if chunks == splats.shown_chunks() {
                    return Ok(());
                }
                cells::sum(commands.pass("cull"), &cells, continued)
            })?;
        }
        self.lists.end(commands, grid)
    }

    /// For each slab, how many chunks it and the earlier ones hold at most.
    fn slabs(&self, [width, height]: [u32; 2], chunks: u32) -> Vec<u32> {
        let tuning = self.gpu.tuning();
        if u64::from(chunks * CHUNK) <= tuning.single_slab {
            return vec![chunks];
        }
        let by_pixels = tuning.first_slab_per_pixel * f64::from(width * height);
        let by_splats = FIRST_SHARE * f64::from(chunks * CHUNK);
        // Every slab visits every ray, so with many pixels the first slab may grow to twice its least size even in a
        // small scene.
        let least = tuning.first_slab as f64;
        let first = by_pixels.min(by_splats.max(2.0 * least)).max(least);
        let sizes = std::iter::successors(Some(first / f64::from(CHUNK)), |size| Some(size * tuning.slab_growth));
        let sizes = sizes.map(|size| size.ceil() as u32).take_while(|&size| size < chunks - chunks / 3);
        sizes.take(MAX_SLABS - 1).chain([chunks]).collect()
    }

    /// The chunks in view, nearest first.
    fn cull(&mut self, commands: &mut Commands, splats: &DeviceSplats, rays: &Rays) -> Result<Sorted> {
        let arguments = CullArgs {
            camera: rays.arguments.camera,
            pages: rays.arguments.pages,
            bounds: self.bounds.boxes.address(),
            keys: self.chunk_keys.address(),
            rectangles: self.rectangles.address(),
            chunks: splats.shown_chunks(),
            unused: 0,
        };
        commands.dispatch(
            &shaders::CULL,
            Constants { paged: splats.paged(), ..rays.lens() },
            &arguments,
            arguments.chunks.into(),
        )?;
        self.chunk_sort.record(commands, &self.chunk_keys, self.chunk_header.address(), arguments.chunks)
    }

    /// Drops the splats that earlier slabs have finished with, and picks the chunks of this one.
    fn fill_pool(&self, commands: &mut Commands, slab: &SlabArgs) -> Result<()> {
        let each = |word| Amount::counted(self.pool.slab_word(word), 1).known_at_gate();
        commands.dispatch_indirect(&shaders::PICK_CHUNKS, Constants::default(), slab, each(shaders::SLAB_CHUNKS))?;
        if slab.number == 0 {
            return Ok(());
        }
        commands.independently().dispatch_indirect(
            &shaders::RETIRE,
            Constants::default(),
            slab,
            each(shaders::SLAB_CARRIED),
        )
    }

    fn project(&self, commands: &mut Commands, splats: &DeviceSplats, rays: &Rays) -> Result<()> {
        let arguments = ProjectArgs {
            camera: rays.arguments.camera,
            pages: rays.arguments.pages,
            frame: rays.arguments.frame,
            cells: rays.arguments.cells,
            pool: self.pool.arguments(),
            order: splats.order.address(),
            count: splats.shown_slots(),
            slab_number: rays.arguments.slab_number,
        };
        let constants = Constants {
            sh_degree: splats.constants().sh_degree,
            record: rays.constants.record,
            paged: rays.constants.paged,
            ..rays.lens()
        };
        // Counting the chunks that were picked takes a dispatch more. That pays only where idle workgroups are dear.
        let amount = if arguments.slab_number > 0 && self.gpu.tuning().vectorised {
            Amount::counted(self.pool.slab_word(shaders::SLAB_ADDED), 1)
        } else {
            Amount::counted(self.pool.slab_word(shaders::SLAB_CHUNKS), CHUNK.into()).known_at_gate()
        };
        commands.dispatch_indirect(&shaders::PROJECT, constants, &arguments, amount)
    }
}
