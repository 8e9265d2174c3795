//! The sky: a far shell of flat splats, of which training changes only the colour. With it in place, nothing nearer has
//! to be painted blue.
//!
//! Where upright photographs show a smooth blue or white sky, the shell ends below the horizon, and splats that float
//! before it are removed. The sky is saved as ordinary splats. There is none if the photographs are cut out, or show
//! the `--background` around the scene.
//!
//! A room gets no sky, whatever its colours and however the camera was held. Either of two signs makes a room:
//!
//! - The dataset's points stand at eye height on all sides. Far points show only below the top of those, as through a
//!   window.
//! - The photographs agree on the outline of what is overhead when they are projected onto one level plane, and not at
//!   infinity. This needs no points.
//!
//! A room is trained against random backgrounds, so that its dark surfaces become opaque too.
//!
//! A plain wall can have the sky's colour. It counts as a surface if the dataset has points on it, or if it lies under
//! something else and moves between photographs.

mod backdrop;
mod ceiling;
mod floaters;
mod open_air;
mod pixels;
mod regions;
mod shell;
mod vertical;
mod walls;

pub use backdrop::Backdrop;
pub use floaters::sort_out;

use super::{Context, Strategy};
use crate::step::rearrange;
use anyhow::Result;
use floaters::SkyMaps;
use serde::{Deserialize, Serialize};

/// Floaters are cleared once in this many rounds of pruning.
const PRUNINGS_PER_CLEARING: u64 = 3;

#[derive(Default, Serialize, Deserialize)]
pub struct Sky {
    /// Whether the scene has the sky's shell.
    is_up: bool,
    #[serde(default)]
    is_room: bool,
    /// The last round in which floaters were cleared.
    clearings: u64,
    /// Where the photographs show sky. `None` unless they were taken outdoors.
    #[serde(skip)]
    maps: Option<SkyMaps>,
}

impl Strategy for Sky {
    /// Gives a scene that has not been trained yet its sky, if the photographs show one.
    fn start(&mut self, Context { learner, source, plan, clock, observer, .. }: &mut Context) -> Result<()> {
        if self.is_room {
            source.note_room();
        }

        // Each splat of the sky should span many pixels.
        let count = plan.recipe.start.sky_splats.min(source.coverage().mean_pixels as usize / 8);
        let fits = count > 0 && learner.count() + count <= plan.recipe.density.max_splats;
        let is_new = fits && clock.steps == 0 && !self.is_up && plan.sky != Some(false);
        if source.images().is_empty() || !(is_new || self.is_up) {
            return Ok(());
        }

        let points = if plan.sky.is_none() { Some(source.points()?) } else { None };
        let backdrop = Backdrop::of(source.images(), points.as_deref())?;
        if is_new && backdrop.is_room(plan.background) {
            self.is_room = true;
            source.note_room();
        }
        if is_new && plan.sky.unwrap_or_else(|| backdrop.needs_sky(plan.background)) {
            shell::put_up(learner, &source.cameras(), &backdrop, count, plan.settings.transmittance)?;
            self.is_up = true;
        }

        let air = backdrop.open_air.filter(|_| self.is_up && plan.sky != Some(false));
        if air.is_some() && plan.sky.is_none() {
            observer.tell(format_args!(
                "the photographs show open sky, so splats before it are removed; --sky off keeps them"
            ));
        }
        self.maps = air.map(|air| SkyMaps::new(learner, &air)).transpose()?;
        Ok(())
    }

    /// Clears away floaters, which have learnt the sky's colour, so that no error removes them. This ends with pruning,
    /// in time for the other splats to close the gaps.
    fn before_step(&mut self, run: &mut Context) -> Result<()> {
        let density = &run.plan.recipe.density;
        let at = run.clock.at;
        let round = at as u64 / (PRUNINGS_PER_CLEARING * density.prune_every);
        if self.maps.is_some() && round > self.clearings && at <= density.prune_until as f64 {
            self.clearings = round;
            let (successors, _) = sort_out(run.learner, self.maps.as_ref())?;
            rearrange(run.learner, &successors, true)?;
        }
        Ok(())
    }

    fn finish(&mut self, run: &mut Context) -> Result<()> {
        if self.is_up {
            self.is_up = false;
            shell::finish(run.learner, run.plan.background)?;
        }
        Ok(())
    }
}
