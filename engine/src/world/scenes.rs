//! A bottom-level structure of boxes for each of a world's different scenes. Instances do not nest, so a scene that
//! is placed by one cannot have an instance for each splat.

use crate::{
    Gpu, Result, Structure,
    gpu::{Acceleration, Buffer},
    queries::{Input, order_for_builder},
    splats::DeviceSplats,
};
use nexsplat_scenes::world::Placed;
use std::{collections::HashMap, ops::Range};

pub(super) struct Scenes {
    /// The row of each slot. A scene's slots are where its rows are.
    pub order: Buffer,
    pub structures: HashMap<Range<usize>, Acceleration>,
}

impl Scenes {
    pub fn build(gpu: &Gpu, splats: &DeviceSplats, placed: &[Placed], alpha_min: f32) -> Result<Self> {
        let order = gpu.buffer_with("the proxies' order", &(0..splats.count() as u32).collect::<Vec<_>>())?;
        let (mut structures, per_box) = (HashMap::new(), gpu.tuning().splats_per_box);
        for Placed { rows, .. } in placed {
            if structures.contains_key(rows) {
                continue;
            }
            if gpu.tuning().orders_proxies {
                order_for_builder(gpu, splats, (&order, rows.clone()), per_box, alpha_min)?;
            }
            let input = Input::new(gpu, Structure::Boxes, rows.len(), per_box, alpha_min)?;
            gpu.run(|commands| input.write(commands, splats, (&order, rows.start), [0; 2]))?;
            structures.insert(rows.clone(), Acceleration::build(gpu, input.geometry().reported_once(), false)?);
        }
        Ok(Self { order, structures })
    }
}
