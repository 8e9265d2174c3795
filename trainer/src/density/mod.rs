//! Density control: pruning and splitting. The host chooses from the splats' shapes and tallies; their colours and
//! the optimiser's moments stay on the device.

mod choose;

use crate::{
    learner::Learner,
    optimiser::{Optimiser, Tally},
    recipe::{Density, Strategy},
};
use anyhow::Result;
use choose::{Choice, Row};
use nexsplat_engine::{
    Gpu,
    internal::{
        Buffer, DeviceSplats, Gradients,
        shaders::{self, Constants, GEOMETRY_QUADS, GatherArgs},
    },
};
use nexsplat_scenes::{Camera, Splat};
use serde::{Deserialize, Serialize};

type Geometry = [f32; 4 * GEOMETRY_QUADS as usize];

/// However much a short budget squeezes the schedule, tallies need this many views to mean something.
const MIN_STEPS_BETWEEN: u64 = 12;

/// When density control last ran.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Control {
    step: u64,
    /// The step since which the tallies' pixels have been summed.
    pass_start: u64,
    /// On the schedule's scale.
    at: f64,
    /// The number of splats at the start.
    first_count: usize,
}

/// What the views that are learnt from amount to.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// `None` if no view comes twice.
    pub views: Option<usize>,
    pub mean_pixels: f64,
}

impl Control {
    pub fn new(first_count: usize) -> Self {
        Self { first_count, ..Self::default() }
    }

    /// Prunes and splits if that is due after `step` steps, at step `at` of the schedule.
    pub fn update(
        &mut self,
        learner: &mut Learner,
        density: &Density,
        coverage: Coverage,
        step: u64,
        at: f64,
    ) -> Result<()> {
        let due = |every: u64, until: u64| {
            let mark = at as u64 / every * every;
            mark as f64 > self.at && mark <= until
        };
        let (split, prune) =
            (due(density.split_every, density.split_until), due(density.prune_every, density.prune_until));
        let steps = step - self.step;
        if !(split || prune) || steps < MIN_STEPS_BETWEEN.min(density.split_every) {
            return Ok(());
        }
        let choice = Choice {
            density,
            extent: learner.extent,
            prune,
            passes: coverage.views.map_or(0.0, |views| (step - self.pass_start) as f32 / views as f32),
            room: if split { self.allowed_count(density, coverage, at) } else { 0 },
        };
        (self.step, self.at) = (step, at);
        if choice.passes >= 1.0 {
            self.pass_start = step;
        }

        let (shapes, tallies) = download(learner)?;
        rearrange(learner, &choice.rows(&shapes, &tallies))
    }

    /// How many splats there may be by now.
    fn allowed_count(&self, density: &Density, coverage: Coverage, at: f64) -> usize {
        if density.strategy == Strategy::Threshold {
            return density.max_splats;
        }
        let last = (density.splats_per_pixel * coverage.mean_pixels).min(density.max_splats as f64);
        let first = (self.first_count as f64).min(last);
        (first * (last / first).powf((at / density.split_until as f64).min(1.0))).max(self.first_count as f64) as usize
    }
}

/// Drops the splats that none of the cameras composites, unless that would leave none.
pub fn drop_unreached(learner: &mut Learner, cameras: &[Camera]) -> Result<()> {
    let (gpu, (shapes, tallies)) = (learner.renderer.gpu().clone(), download(learner)?);
    let no_gradient =
        gpu.zeroed_buffer("a gradient", 16 * cameras.iter().map(Camera::pixels).max().unwrap_or(0) as u64)?;
    let mut reached = vec![false; shapes.len()];
    for camera in cameras {
        learner.renderer.forward_recorded(camera, [0.0; 3])?;
        learner.renderer.backward(&no_gradient, 0.0, &learner.gradients)?;
        let usage: Vec<[f32; 2]> = gpu.read(&learner.gradients.usage, 0, shapes.len())?;
        reached.iter_mut().zip(usage).for_each(|(reached, [pixels, _])| *reached |= pixels > 0.0);
    }
    let none = !reached.contains(&true);
    let kept = (0..shapes.len()).filter(|&i| reached[i] || none);
    rearrange(learner, &kept.map(|i| Row { source: i as u32, splat: shapes[i], tally: tallies[i] }).collect::<Vec<_>>())
}

fn download(learner: &Learner) -> Result<(Vec<Splat>, Vec<Tally>)> {
    let (gpu, splats) = (learner.renderer.gpu(), learner.renderer.splats());
    let (count, quads) = (splats.count(), splats.row_floats() as u32 / 4);
    let shapes = gpu.buffer("the splats' shapes", (count * size_of::<Geometry>()) as u64)?;
    gather(gpu, (&splats.rows, quads), (&shapes, GEOMETRY_QUADS), GEOMETRY_QUADS, 0..count as u32)?;
    let shapes = gpu.read::<Geometry>(&shapes, 0, count)?.iter().map(|row| DeviceSplats::splat_of(row)).collect();
    Ok((shapes, gpu.read(&learner.optimiser.tallies, 0, count)?))
}

/// Copies the first `quads` of the picked rows. Each table comes with the length of its rows.
fn gather(
    gpu: &Gpu,
    source: (&Buffer, u32),
    gathered: (&Buffer, u32),
    quads: u32,
    picks: impl Iterator<Item = u32>,
) -> Result<()> {
    let picks: Vec<u32> = picks.collect();
    let list = gpu.buffer_with("the splats to keep", &picks)?;
    let arguments = GatherArgs {
        source: source.0.address(),
        gathered: gathered.0.address(),
        picks: list.address(),
        count: picks.len() as u32,
        source_quads: source.1,
        quads,
        gathered_quads: gathered.1,
    };
    Ok(gpu.run(|commands| {
        commands.pass("density").dispatch(&shaders::GATHER, Constants::default(), &arguments, picks.len() as u64)
    })?)
}

fn rearrange(learner: &mut Learner, rows: &[Row]) -> Result<()> {
    let (gpu, old) = (learner.renderer.gpu().clone(), learner.renderer.splats());
    let quads = old.row_floats() as u32 / 4;
    let splats = DeviceSplats::allocate(&gpu, rows.len(), old.sh_degree(), old.origin())?;
    gather(&gpu, (&old.rows, quads), (&splats.rows, quads), quads, rows.iter().map(|row| row.source))?;
    let shapes: Vec<Geometry> = rows.iter().map(|row| DeviceSplats::geometry_of(&row.splat)).collect();
    let shapes = gpu.buffer_with("the splats' shapes", &shapes)?;
    gather(&gpu, (&shapes, GEOMETRY_QUADS), (&splats.rows, quads), GEOMETRY_QUADS, 0..rows.len() as u32)?;

    let optimiser = Optimiser::new(&gpu, &splats)?;
    for (old, new) in
        [(&learner.optimiser.means, &optimiser.means), (&learner.optimiser.variances, &optimiser.variances)]
    {
        gather(
            &gpu,
            (old, quads),
            (new, quads),
            quads,
            rows.iter().map(|row| if row.tally.updates > 0.0 { row.source } else { u32::MAX }),
        )?;
    }
    let tallies: Vec<_> = rows.iter().map(|row| row.tally).collect();
    gpu.write(&optimiser.tallies, 0, &tallies)?;
    // Splats and moments change together, so that a checkpoint after any failure is whole.
    learner.renderer.replace_splats(splats);
    learner.optimiser = optimiser;
    learner.gradients = Gradients::new(&gpu, learner.renderer.splats())?;
    Ok(())
}
