//! Telling the sky, and what floats before it, from the scene. This runs on the device, so only two words cross the bus.

use super::open_air::{LEAST_SHARE, LEAST_WITNESSES, OpenAir};
use crate::step::{Learner, successor_table};
use anyhow::Result;
use glam::{DVec2, DVec3};
use nexsplat_engine::internal::{
    Buffer,
    shaders::{self, SKY_MAP_SIDE, SkyArgs},
};
use rayon::prelude::*;
use std::ops::Range;

/// The direction of a cell in an octahedral map, as `sky.comp` folds it.
fn direction(cell: u32) -> DVec3 {
    let place = DVec2::new((cell % SKY_MAP_SIDE).into(), (cell / SKY_MAP_SIDE).into());
    let flat = (2.0 * place + 1.0) / f64::from(SKY_MAP_SIDE) - 1.0;
    let z = 1.0 - flat.abs().element_sum();
    (flat + z.min(0.0) * flat.signum()).extend(z)
}

/// What each photograph shows in every direction, which spares the device their lenses.
pub struct SkyMaps {
    positions: Buffer,
    maps: Buffer,
    count: u32,
}

impl SkyMaps {
    pub fn new(learner: &Learner, air: &OpenAir) -> Result<Self> {
        let gpu = learner.gpu();
        let origin = learner.renderer.scene().splats().origin();
        let positions = air.views.iter().map(|(camera, _)| (camera.position - origin).as_vec3().extend(0.0));
        let maps = air.views.par_iter().flat_map_iter(|(camera, is_sky)| {
            (0..SKY_MAP_SIDE * SKY_MAP_SIDE).map(|cell| {
                let pixel = camera.project(camera.position + direction(cell));
                pixel.map_or(0, |pixel| {
                    1 + u8::from(is_sky[pixel.y as usize * camera.width as usize + pixel.x as usize])
                })
            })
        });
        Ok(Self {
            positions: gpu.buffer_with("the sky's cameras", &positions.collect::<Vec<_>>())?,
            maps: gpu.buffer_with("the sky's maps", &maps.collect::<Vec<u8>>())?,
            count: air.views.len() as u32,
        })
    }
}

/// Returns a table of successors that drops the splats which float before the sky or reach into it, and the range of
/// the sky's own splats. Those stay side by side, since splats never change their order.
pub fn sort_out(learner: &Learner, maps: Option<&SkyMaps>) -> Result<(Buffer, Range<usize>)> {
    let gpu = learner.gpu();
    let splats = learner.renderer.scene().splats();
    let successors = successor_table(learner)?;
    let places = gpu.buffer_with("the sky's place", &[splats.count() as u32, 0])?;
    let arguments = SkyArgs {
        rows: splats.rows.address(),
        successors: successors.address(),
        places: places.address(),
        positions: maps.map_or(0, |maps| maps.positions.address()),
        maps: maps.map_or(0, |maps| maps.maps.address()),
        count: splats.count() as u32,
        views: maps.map_or(0, |maps| maps.count),
        least_witnesses: LEAST_WITNESSES,
        least_share: LEAST_SHARE,
    };
    let found = gpu.run(|commands| {
        commands.pass("sky").dispatch(&shaders::SKY, splats.constants(), &arguments, splats.count() as u64)?;
        commands.download::<[u32; 2]>(&places, 0, 1)
    })?;
    let [first, count] = found.value()?.map(|word| word as usize);
    Ok((successors, first..first + count))
}
