//! For each screen tile, the splats whose silhouettes touch it, sorted by a lower bound of their depth.

mod scan;
mod sort;

use crate::{
    Gpu, Result,
    gpu::{Buffer, DeviceKind},
};
use nexsplat_shaders::{self as shaders, Constants, DEPTH_BITS, ProjectArgs, SortArgs, TraceArgs};
use sort::Stage;

pub(crate) struct TileLists {
    gpu: Gpu,
    footprints: Buffer,
    extents: Buffer,
    /// The digits of the depth pass the visible splats back and forth between these.
    by_depth: [Buffer; 2],
    spans: Buffer,
    lists: Buffer,
    digits: Vec<Stage>,
    rows: Stage,
    columns: Stage,
}

impl TileLists {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        // Each invocation has a counter for every value of a digit, and a GPU needs many more invocations.
        let digits = if gpu.adapter().kind == DeviceKind::Cpu { 2 } else { 3 };
        Ok(Self {
            gpu: gpu.clone(),
            footprints: gpu.buffer("the splats' silhouettes", 0)?,
            extents: gpu.buffer("the splats' depths", 0)?,
            by_depth: [gpu.buffer("the depth sort", 0)?, gpu.buffer("the depth sort", 0)?],
            spans: gpu.buffer("the tile rows", 0)?,
            lists: gpu.buffer("the tile lists", 0)?,
            digits: (0..digits).map(|_| Stage::new(gpu)).collect::<Result<_>>()?,
            rows: Stage::new(gpu)?,
            columns: Stage::new(gpu)?,
        })
    }

    pub fn bytes(&self) -> u64 {
        let buffers = [&self.footprints, &self.extents, &self.by_depth[0], &self.by_depth[1], &self.spans, &self.lists];
        let stages = self.digits.iter().chain([&self.rows, &self.columns]);
        buffers.into_iter().map(Buffer::size).chain(stages.map(Stage::bytes)).sum()
    }

    /// Projects and bins the splats, and points `trace` at the lists.
    pub fn prepare(&mut self, constants: Constants, project: ProjectArgs, trace: &mut TraceArgs) -> Result<()> {
        let mut sorted = self.sort_by_depth(constants, project)?;
        sorted.tile_shift = self.smallest_tile(project.camera.size, project.count);
        // Larger tiles have fewer entries, down to one for each splat, and give the same image.
        while !self.bin(sorted, project.camera.size)? {
            sorted.tile_shift = sorted.tile_shift.map(|shift| shift + 1);
        }
        (trace.tile_shift, trace.lists, trace.list_ends) =
            (sorted.tile_shift, self.lists.address(), self.columns.bin_ends());
        Ok(())
    }

    /// The binary logarithms of a tile's width and height.
    fn smallest_tile(&self, [width, height]: [u32; 2], splats: u32) -> [u32; 2] {
        let pixels_per_splat = width * height / splats.max(1);
        match self.gpu.adapter().kind {
            DeviceKind::Cpu if pixels_per_splat < 2 => [2, 1],
            DeviceKind::Cpu if pixels_per_splat < 16 => [2, 2],
            _ => [3, 3],
        }
    }

    /// Returns the arguments with which the next stage reads the visible splats, nearest first.
    fn sort_by_depth(&mut self, constants: Constants, project: ProjectArgs) -> Result<SortArgs> {
        let count = u64::from(project.count);
        self.footprints.reserve(32 * count)?;
        for buffer in self.by_depth.iter_mut().chain([&mut self.extents]) {
            buffer.reserve(8 * count)?;
        }
        let (footprints, extents) = (self.footprints.address(), self.extents.address());
        let digit_bits = DEPTH_BITS.div_ceil(self.digits.len() as u32);
        let bins = 1 << digit_bits;
        let mut arguments =
            SortArgs { footprints, extents, splats: project.count, segments: 1, bins, ..SortArgs::default() };
        for (digit, stage) in self.digits.iter_mut().enumerate() {
            stage.plan(
                if digit == 0 { shaders::FIRST_DIGIT } else { shaders::NEXT_DIGIT },
                arguments,
                project.count,
            )?;
            arguments.items = self.by_depth[digit % 2].address();
            // The items end where the last bin does.
            arguments.segment_ends = stage.bin_ends() + 4 * u64::from(bins - 1);
            arguments.digit_shift += digit_bits;
        }
        self.gpu.run(|commands| {
            let project = ProjectArgs { footprints, extents, ..project };
            commands.pass("project").dispatch(&shaders::PROJECT_FOR_TILES, constants, &project, count)?;
            for (digit, stage) in self.digits.iter().enumerate() {
                stage.count(commands.pass("depth sort"))?;
                stage.scatter(commands, &self.by_depth[digit % 2])?;
            }
            Ok(())
        })?;
        Ok(arguments)
    }

    /// Makes the lists, growing their buffers to the size that the device has counted. False if that is over budget.
    fn bin(&mut self, sorted: SortArgs, size: [u32; 2]) -> Result<bool> {
        let [columns, rows] = [0, 1].map(|axis| size[axis].div_ceil(1 << sorted.tile_shift[axis]));
        let budget = self.gpu.adapter().limits.tile_entries.max(sorted.splats.into());
        if u64::from(columns * rows) > budget {
            return Ok(false);
        }
        self.rows.plan(shaders::TILE_ROWS, SortArgs { bins: rows, ..sorted }, sorted.splats)?;
        let spans: u32 =
            self.gpu.run_and_read(self.rows.total(), 0, 1, |commands| self.rows.count(commands.pass("bin rows")))?[0];
        if u64::from(spans) > budget {
            return Ok(false);
        }
        self.spans.reserve(8 * u64::from(spans))?;

        let (items, segment_ends) = (self.spans.address(), self.rows.bin_ends());
        self.columns.plan(
            shaders::TILE_COLUMNS,
            SortArgs { items, segment_ends, segments: rows, bins: columns, ..sorted },
            spans,
        )?;
        let entries: u32 = self.gpu.run_and_read(self.columns.total(), 0, 1, |commands| {
            self.rows.scatter(commands.pass("bin rows"), &self.spans)?;
            self.columns.count(commands.pass("bin columns"))
        })?[0];
        if u64::from(entries) > budget {
            return Ok(false);
        }
        self.lists.reserve(4 * u64::from(entries))?;
        self.gpu.run(|commands| self.columns.scatter(commands.pass("bin columns"), &self.lists))?;
        Ok(true)
    }
}
