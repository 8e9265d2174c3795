//! `--prune`: dropping splats without tearing a hole in any view.
//!
//! Views are drawn from all the places where a camera could be, and each keeps the splats that it blends. What a view
//! is the first to blend is what it would have lost had pruning stopped before it. So once a long run of views has found
//! next to nothing, the next view is unlikely to miss anything either.

use super::{Context, Strategy};
use crate::{
    random::{Draw, random},
    step::{Learner, Usage, keep_only},
};
use anyhow::Result;
use nexsplat_scenes::{Camera, places::Viewpoints};

/// The search ends once this many views in a row have found next to nothing.
const QUIET_VIEWS: usize = 400;
/// The search gives up after this many views.
const MOST_VIEWS: usize = 4000;
/// The share of a view's light that may come from splats which no earlier view has blended. Were all of it off by
/// half the range, the view would still be within 38 dB.
const NEXT_TO_NOTHING: f32 = 6e-4;

/// Marks the splats that a view blends, and returns the share of its light that comes from unmarked ones.
fn mark(learner: &mut Learner, camera: &Camera, usage: &mut Usage, reached: &mut [bool]) -> Result<f32> {
    let mut new = 0.0;
    usage.of(learner, camera, |splat, pixels| {
        if !reached[splat] {
            reached[splat] = true;
            new += pixels;
        }
    })?;
    Ok(new / camera.pixels() as f32)
}

/// The splats that any view blends. `None` if views go on finding more.
fn reached_splats(learner: &mut Learner, viewpoints: &Viewpoints, known: &[Camera]) -> Result<Option<Vec<bool>>> {
    let count = learner.renderer.scene().splats().count();
    let gpu = learner.renderer.gpu().clone();
    let mut reached = vec![false; count];
    let mut usage = Usage::new(&gpu)?;
    for camera in known {
        mark(learner, camera, &mut usage, &mut reached)?;
    }

    let [least, most] = gpu.tuning().training_pixels;
    let side = (count as f64 / 2.0).clamp(least, most / 2.0).sqrt() as u32;
    let mut last_find = 0;
    let mut finds = 0;
    for view in 1..=MOST_VIEWS {
        let random = &mut random(0, Draw::Pruning, view as u64);
        let camera = if view % 4 == 0 {
            viewpoints.likely_view(random, [side; 2])
        } else {
            viewpoints.any_view(random, [side; 2])
        };
        if mark(learner, &camera, &mut usage, &mut reached)? > NEXT_TO_NOTHING {
            last_find = view;
            finds += 1;
        }
        if view - last_find == QUIET_VIEWS {
            return Ok(Some(reached));
        }
        // At such a rate the finds will not die down in time.
        if finds > QUIET_VIEWS / 2 || last_find + QUIET_VIEWS > MOST_VIEWS {
            break;
        }
    }
    Ok(None)
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Pruning;

impl Strategy for Pruning {
    fn finish(&mut self, Context { learner, source, observer, .. }: &mut Context) -> Result<()> {
        observer.tell(format_args!("looking for splats that no view would miss"));
        let scene = learner.scene()?;
        let reached = reached_splats(learner, &Viewpoints::of(&scene, learner.up), &source.cameras())?;
        let reason = match reached {
            Some(_) => "which no view reaches",
            None => "which are too faint to be hit; the others stay, since new views kept reaching more of them",
        };
        let least = learner.renderer.settings().least_opacity();
        let kept = reached.unwrap_or_else(|| scene.splats().iter().map(|splat| splat.opacity >= least).collect());
        keep_only(learner, &kept)?;
        observer.tell(format_args!("pruned {} of {} splats, {reason}", kept.len() - learner.count(), kept.len()));
        Ok(())
    }
}
