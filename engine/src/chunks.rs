//! The box around each chunk of neighbouring splats, by which frames skip what they cannot see.

use crate::{
    Gpu, Result,
    gpu::{Amount, Buffer, Commands},
    splats::DeviceSplats,
};
use nexsplat_shaders::{self as shaders, BoundArgs, Constants};

/// Boxes that follow only some of their splats can only grow, so after this many moves they are fitted anew.
const MAX_GROWTHS: u32 = 200;

pub(crate) struct ChunkBounds {
    pub boxes: Buffer,
    alpha_min: f32,
    growths: u32,
}

impl ChunkBounds {
    pub fn new(gpu: &Gpu, splats: &DeviceSplats, alpha_min: f32) -> Result<Self> {
        let boxes = gpu.buffer("the chunks' boxes", 24 * u64::from(splats.chunks()))?;
        let mut bounds = Self { boxes, alpha_min, growths: 0 };
        gpu.run(|commands| bounds.follow(commands, splats, None)).map(|()| bounds)
    }

    /// Follows splats that have moved: those in the list `moved`, or else all.
    pub fn follow(&mut self, commands: &mut Commands, splats: &DeviceSplats, moved: Option<&Buffer>) -> Result<()> {
        let arguments = BoundArgs {
            rows: splats.rows.address(),
            order: splats.order.address(),
            chunk_of: splats.chunk_of.address(),
            seen: moved.map_or(0, Buffer::address),
            bounds: self.boxes.address(),
            count: splats.count() as u32,
            alpha_min: self.alpha_min,
        };
        let constants = |stage| Constants { stage, ..splats.constants() };
        commands.pass("structure");
        if moved.is_some() && self.growths < MAX_GROWTHS {
            self.growths += 1;
            let amount = Amount::counted(arguments.seen, 1);
            return commands.dispatch_indirect(
                &shaders::BOUND_CHUNKS,
                constants(shaders::SEEN_SPLATS),
                &arguments,
                amount,
            );
        }
        self.growths = 0;
        commands.dispatch(&shaders::BOUND_CHUNKS, constants(shaders::ALL_SPLATS), &arguments, splats.chunks().into())
    }
}
