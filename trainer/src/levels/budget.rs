//! Sharing time and steps between the groups, and the groups between parts.

use super::{folder::WorkFolder, learn::GroupTrainer};
use crate::{progress::Progress, recipe::Part};
use anyhow::Result;
use nexsplat_cli::tell;
use std::time::Instant;

/// With less time or fewer steps than this, a group gains less than another would. Much of the time goes to loading it.
const LEAST_SECONDS: f64 = 0.5;
const LEAST_STEPS: f64 = 8.0;

/// It includes the groups that are done already, so a run that goes on takes only the time that the others are due.
pub struct Budget {
    /// For one part.
    pub seconds: Option<f64>,
    /// For all parts together.
    pub steps: Option<u64>,
    /// Whether a group ends once it has converged.
    pub is_open: bool,
}

/// The shares of an amount that go with these falling weights. Those that would get less than `least` get nothing.
fn shares(weights: impl Iterator<Item = f64> + Clone, amount: f64, least: f64) -> Vec<f64> {
    let (mut sum, mut count) = (0.0, 0);
    for weight in weights.clone() {
        if amount * weight / (sum + weight) < least {
            break;
        }
        (sum, count) = (sum + weight, count + 1);
    }
    weights.enumerate().map(|(index, weight)| if index < count { amount * weight / sum } else { 0.0 }).collect()
}

/// Trains what is missing of a part, and returns its steps.
pub fn train_groups(trainer: &mut GroupTrainer, folder: &WorkFolder, part: Part, budget: Budget) -> Result<u64> {
    let all = &folder.work.groups;
    let own = (part.index..all.len()).step_by(part.count);
    let steps = budget.steps.map(|steps| shares(all.iter().map(|group| group.weight), steps as f64, LEAST_STEPS));
    let times =
        budget.seconds.map(|seconds| shares(own.clone().map(|index| all[index].weight), seconds, LEAST_SECONDS));
    let due = own.clone().enumerate().map(|(place, index)| {
        (&all[index], times.as_ref().map(|times| times[place]), steps.as_ref().map(|steps| steps[index].round() as u64))
    });
    let missing: Vec<_> = due.filter(|(group, ..)| !folder.result_of(group).exists()).collect();
    if missing.len() < own.len() {
        tell!("{} of {} groups of blocks are done already", own.len() - missing.len(), own.len());
    }
    let (trained, skipped): (Vec<_>, Vec<_>) =
        missing.into_iter().partition(|&(_, time, steps)| time != Some(0.0) && steps != Some(0));

    let (started, mut progress, mut taken) = (Instant::now(), Progress::new(), 0);
    let (weight, seconds) =
        trained.iter().fold((0.0, 0.0), |sums, (group, time, _)| (sums.0 + group.weight, sums.1 + time.unwrap_or(0.0)));
    let mut left = weight;
    for (number, &(group, time, steps)) in trained.iter().enumerate() {
        let (elapsed, spent) = (started.elapsed().as_secs_f64(), 1.0 - left / weight);
        let state = format_args!("training group {} of {}", number + 1, trained.len());
        progress.show(spent, if time.is_some() { spent * seconds } else { elapsed }, state);
        // Each takes its share of what is really left, so that no delay adds up.
        let time = time.map(|_| (seconds - elapsed) * group.weight / left);
        left -= group.weight;
        if folder.result_of(group).exists() {
            // Another program is doing the same part.
        } else if time.is_some_and(|time| time < 0.5 * LEAST_SECONDS) {
            trainer.skip(group)?;
        } else {
            taken +=
                trainer.train(group, time, steps.or(trainer.steps_to_converge(group).filter(|_| budget.is_open)))?;
        }
    }
    skipped.iter().try_for_each(|(group, ..)| trainer.skip(group)).map(|()| taken)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_amount_goes_whole_to_the_heaviest() {
        let of = |amount| shares([6.0, 3.0, 1.0].into_iter(), amount, 1.0);
        assert_eq!([of(20.0), of(9.0), of(0.5), of(-1.0)], [[12.0, 6.0, 2.0], [6.0, 3.0, 0.0], [0.0; 3], [0.0; 3]]);
    }
}
