//! Sharing time and steps between the groups, and the groups between parts and threads.

use super::{
    crew::Crew,
    folder::WorkFolder,
    group::Group,
    learn::GroupTrainer,
    sizing::{LEAST_SECONDS, LEAST_STEPS},
};
use crate::progress::Progress;
use anyhow::Result;
use nexsplat_cli::{Part, tell};
use std::{
    panic::resume_unwind,
    sync::{Mutex, PoisonError},
    time::Instant,
};

/// It includes the groups that are done already, so a run that goes on takes only the time that the others are due.
pub struct TrainingLimits {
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

/// A group with its time and its steps.
type Due<'a> = (&'a Group, Option<f64>, Option<u64>);

/// The groups that are still to be trained, for several workers to take from.
struct Queue<'a> {
    groups: std::vec::IntoIter<Due<'a>>,
    count: usize,
    /// Of all groups, and of those that are left.
    weights: [f64; 2],
    started: Instant,
    seconds: Option<f64>,
    /// When each worker's present group is to end.
    ends: Vec<f64>,
    progress: Progress,
}

impl<'a> Queue<'a> {
    /// Each group gets its share of the time that is really left, so that no delay adds up.
    fn take(&mut self, worker: usize) -> Option<Due<'a>> {
        let ((group, _, steps), elapsed) = (self.groups.next()?, self.started.elapsed().as_secs_f64());
        let spent =
            self.seconds.map_or(1.0 - self.weights[1] / self.weights[0], |seconds| (elapsed / seconds).min(1.0));
        let number = self.count - self.groups.len();
        self.progress.show(spent, elapsed, format_args!("training group {number} of {}", self.count));
        self.ends[worker] = elapsed;
        let time = self.seconds.map(|seconds| {
            let free: f64 = self.ends.iter().map(|end| seconds - end.max(elapsed)).sum();
            (free * group.weight / self.weights[1]).min(seconds - elapsed)
        });
        self.ends[worker] += time.unwrap_or(0.0);
        self.weights[1] -= group.weight;
        Some((group, time, steps))
    }
}

/// What is missing of a part, as the groups to train and those that have no share.
fn missing<'a>(
    folder: &'a WorkFolder,
    part: Part,
    limits: &TrainingLimits,
    crew: &Crew,
) -> (Vec<Due<'a>>, Vec<Due<'a>>) {
    let all = &folder.groups;
    let own = (part.index..all.len()).step_by(part.count);
    let steps = limits.steps.map(|steps| shares(all.iter().map(|group| group.weight), steps as f64, LEAST_STEPS));
    let weights = own.clone().map(|index| all[index].weight);
    let times = limits.seconds.map(|seconds| shares(weights, seconds * crew.trainers.len() as f64, crew.least_seconds));
    let due = own.clone().enumerate().map(|(place, index)| {
        (&all[index], times.as_ref().map(|times| times[place]), steps.as_ref().map(|steps| steps[index].round() as u64))
    });
    let missing: Vec<_> = due.filter(|(group, ..)| !folder.result_of(group).exists()).collect();
    if missing.len() < own.len() {
        tell!("{} of {} groups of blocks are done already", own.len() - missing.len(), own.len());
    }
    missing.into_iter().partition(|&(_, time, steps)| time != Some(0.0) && steps != Some(0))
}

/// Trains what is missing of a part, with each trainer on a thread of its own. Returns the steps.
pub fn train_groups(mut crew: Crew, folder: &WorkFolder, part: Part, limits: &TrainingLimits) -> Result<u64> {
    if let Some(seconds) = limits.seconds {
        // On a slow device, the little time that there is still goes to the weightiest group.
        crew.least_seconds = crew.least_seconds.min(seconds.max(LEAST_SECONDS));
    }
    let (trained, skipped) = missing(folder, part, limits, &crew);
    let Crew { trainers, least_seconds } = crew;
    let workers = trainers.len();
    let queue = Mutex::new(Queue {
        count: trained.len(),
        weights: [trained.iter().map(|(group, ..)| group.weight).sum(); 2],
        started: Instant::now(),
        seconds: trained.iter().map(|&(_, time, _)| Some(time? / workers as f64)).sum(),
        ends: vec![0.0; workers],
        progress: Progress::new(),
        groups: trained.into_iter(),
    });
    let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |worker: usize, mut trainer: GroupTrainer| {
        let train = |(group, time, steps): Due| {
            if folder.result_of(group).exists() {
                // Another program is doing the same part.
                Ok(0)
            } else if time.is_some_and(|time| time < 0.5 * least_seconds) {
                folder.skip(group).map(|()| 0)
            } else {
                trainer.train(group, time, steps.or(trainer.steps_to_converge(group).filter(|_| limits.is_open)))
            }
        };
        let steps: Result<u64> = std::iter::from_fn(|| queue().take(worker)).map(train).sum();
        // The others then end with their present groups.
        steps.inspect_err(|_| queue().groups = Vec::new().into_iter())
    };
    let steps = std::thread::scope(|scope| {
        let start = |(worker, trainer)| scope.spawn(move || work(worker, trainer));
        let threads: Vec<_> = trainers.into_iter().enumerate().map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
            .sum::<Result<u64>>()
    })?;
    skipped.iter().try_for_each(|(group, ..)| folder.skip(group)).map(|()| steps)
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
