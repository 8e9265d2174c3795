//! The box around each chunk of neighbouring splats, by which frames skip what they cannot see.

use crate::{
    Gpu, Result,
    gpu::{Amount, Buffer, Commands},
    splats::{pages::Run, rows::DeviceSplats},
};
use nexsplat_shaders::{self as shaders, BoundArgs, CHUNK, Constants};
use std::{collections::HashSet, ops::Range};

/// The most moves before all boxes are fitted anew. In between, boxes follow only the splats that moved, and so can
/// only grow.
const MAX_GROWTHS: u32 = 200;

pub(crate) struct ChunkBounds {
    pub boxes: Buffer,
    threshold: [f32; 2],
    growths: u32,
    fitted: HashSet<Run>,
}

impl ChunkBounds {
    pub fn new(gpu: &Gpu, splats: &DeviceSplats, threshold: [f32; 2]) -> Result<Self> {
        let boxes = gpu.buffer("the chunks' boxes", 24 * u64::from(splats.chunks()))?;
        let mut bounds = Self { boxes, threshold, growths: 0, fitted: HashSet::new() };
        bounds.follow_pages(gpu, splats)?;
        Ok(bounds)
    }

    /// Fits the boxes of the runs that are new, and waits.
    pub fn follow_pages(&mut self, gpu: &Gpu, splats: &DeviceSplats) -> Result<()> {
        let runs = splats.runs();
        let new = || runs.iter().filter(|run| !self.fitted.contains(run));
        gpu.run(|commands| new().try_for_each(|run| self.fit(commands, splats, run)))?;
        self.fitted = runs.into_iter().collect();
        Ok(())
    }

    /// Follows splats that have moved: those in the list `moved`, or else all.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats, moved: Option<&Buffer>) -> Result<()> {
        let Some(moved) = moved.filter(|_| self.growths < MAX_GROWTHS) else {
            self.growths = 0;
            return splats.runs().iter().try_for_each(|run| self.fit(commands, splats, run));
        };
        self.growths += 1;
        let arguments = BoundArgs { seen: moved.address(), ..self.arguments(splats, &(0..splats.count())) };
        let constants = Constants { stage: shaders::SEEN_SPLATS, ..splats.constants() };
        let amount = Amount::counted(arguments.seen, 1);
        commands.pass("structure").dispatch_indirect(&shaders::BOUND_CHUNKS, constants, &arguments, amount)
    }

    fn fit(&self, commands: &mut Commands, splats: &DeviceSplats, run: &Run) -> Result<()> {
        let constants = Constants { stage: shaders::ALL_SPLATS, ..splats.constants() };
        let arguments = self.arguments(splats, &run.slots);
        commands.pass("structure").dispatch(&shaders::BOUND_CHUNKS, constants, &arguments, run.pages().len() as u64)
    }

    fn arguments(&self, splats: &DeviceSplats, slots: &Range<usize>) -> BoundArgs {
        BoundArgs {
            rows: splats.rows.address(),
            order: splats.order.address() + 4 * slots.start as u64,
            chunk_of: splats.chunk_of.address(),
            seen: 0,
            bounds: self.boxes.address() + 24 * (slots.start as u64 / u64::from(CHUNK)),
            count: slots.len() as u32,
            threshold: self.threshold,
            unused: 0,
        }
    }
}
