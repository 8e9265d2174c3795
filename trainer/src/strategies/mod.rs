//! All that a run does beside its steps. Each strategy has its own section of the recipe, schedule and saved state.

mod backend;
mod densification;
mod exposure;
mod lossiness;
mod merging;
mod parameter;
mod poses;
mod pruning;
mod quality;
mod seeding;
mod sky;
mod softening;
mod strategy;

pub use lossiness::{fidelity_in_look, most_lossiness, raised_thresholds};
pub use merging::{merge_below, merge_down};
pub use quality::Reference;
pub use sky::{Backdrop, sort_out};
pub use strategy::{Context, Corrections, Named, Observer, Strategy, Unobserved};

use crate::recipe::{Plan, Task};
use anyhow::Result;
use serde::de::DeserializeOwned;

/// Each strategy's state, by its name.
pub type Saved = serde_json::Map<String, serde_json::Value>;

/// The strategies of a run that starts on `splats` splats, in the order in which they act before a step.
pub fn strategies_for(plan: &Plan, splats: usize, reference: Option<Reference>, saved: &Saved) -> Result<Vec<Named>> {
    let mut list = List { saved, strategies: Vec::new() };
    list.add("pruning", plan.prune, pruning::Pruning)?;
    if let Some((quality, reference)) = plan.quality.zip(reference) {
        let lossiness = list.state("quality")?.flatten();
        list.strategies.push(("quality", Box::new(quality::QualityControl::new(quality, reference, lossiness))));
    }
    list.add("poses", plan.refine_poses, poses::Poses::default())?;
    list.add("softening", plan.recipe.softening.until > 0, softening::Softening)?;
    list.add("merging", plan.splats.is_some() || plan.price.is_some(), merging::Merging::new(splats))?;
    list.add("sky", plan.task == Task::Train, sky::Sky::default())?;
    list.add("seeding", true, seeding::Seeding::default())?;
    list.add("densification", true, densification::Densification::new(splats))?;
    list.add("backend", true, backend::BackendChoice::default())?;
    list.add("exposure", true, exposure::Exposures::default())?;
    list.add("parameter", plan.learn_transmittance, parameter::LearntParameter::default())?;
    Ok(list.strategies)
}

struct List<'a> {
    saved: &'a Saved,
    strategies: Vec<Named>,
}

impl List<'_> {
    fn state<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let state = self.saved.get(name).map(T::deserialize).transpose();
        anyhow::Context::with_context(state, || format!("the checkpoint's state of {name} is damaged"))
    }

    fn add<T: Strategy + DeserializeOwned + 'static>(&mut self, name: &'static str, is_on: bool, new: T) -> Result<()> {
        if is_on {
            self.strategies.push((name, Box::new(self.state(name)?.unwrap_or(new))));
        }
        Ok(())
    }
}
