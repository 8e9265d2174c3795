//! Sharing time and steps between the groups, and the groups between parts and threads.

use super::{
    crew::Crew,
    folder::WorkFolder,
    group::Group,
    learn::{GroupTrainer, Limits},
    sizing::{LEAST_SECONDS, LEAST_STEPS},
};
use crate::progress::Progress;
use anyhow::Result;
use nexsplat_cli::{Part, tell};
use std::{
    collections::VecDeque,
    panic::resume_unwind,
    sync::{Mutex, PoisonError},
    time::Instant,
};

/// They include the groups that are done already, so a run that goes on takes only the time that the others are due.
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
    let mut sum = 0.0;
    let mut count = 0;
    for weight in weights.clone() {
        if weight == 0.0 || amount * weight / (sum + weight) < least {
            break;
        }
        sum += weight;
        count += 1;
    }
    weights.enumerate().map(|(index, weight)| if index < count { amount * weight / sum } else { 0.0 }).collect()
}

/// The groups that are still to be done, for several workers to take from.
struct Queue<'a> {
    /// Each with its steps, and the weightiest first.
    groups: VecDeque<(&'a Group, Option<u64>)>,
    count: usize,
    started: Instant,
    seconds: Option<f64>,
    least_seconds: f64,
    /// When each worker's present group is to end.
    ends: Vec<f64>,
    progress: Progress,
}

impl<'a> Queue<'a> {
    /// Each group gets its share of the time that is really left, so that no delay adds up. Those whose share is too
    /// small go first, since even they take time to be measured.
    fn take(&mut self, worker: usize) -> Option<(&'a Group, Limits)> {
        let elapsed = self.started.elapsed().as_secs_f64();
        let done = self.count - self.groups.len();
        let spent = self.seconds.map_or(done as f64 / self.count as f64, |seconds| (elapsed / seconds).clamp(0.0, 1.0));
        let &(lightest, steps) = self.groups.back()?;
        self.progress.show(spent, elapsed, format_args!("group {} of {}", done + 1, self.count));

        self.ends[worker] = elapsed;
        let weight: f64 = self.groups.iter().map(|(group, _)| group.weight).sum();
        let time_of = |group: &Group| {
            let seconds = self.seconds?;
            let free: f64 = self.ends.iter().map(|end| seconds - end.max(elapsed)).sum();
            Some((free * group.weight / weight).min(seconds - elapsed))
        };
        let has_no_time = time_of(lightest).is_some_and(|time| time < self.least_seconds);
        if lightest.weight == 0.0 || steps == Some(0) || has_no_time {
            return self.groups.pop_back().map(|_| (lightest, Limits::default()));
        }
        let (group, steps) = self.groups.pop_front()?;
        let seconds = time_of(group);
        self.ends[worker] += seconds.unwrap_or(0.0);
        Some((group, Limits { seconds, steps }))
    }
}

/// The queue of what is missing of a part.
fn missing<'a>(folder: &'a WorkFolder, part: Part, limits: &TrainingLimits, crew: &Crew) -> Queue<'a> {
    let all = &folder.groups;
    let steps = limits.steps.map(|steps| shares(all.iter().map(|group| group.weight), steps as f64, LEAST_STEPS));
    let with_steps = |index: usize| (&all[index], steps.as_ref().map(|steps| steps[index].round() as u64));
    let mut groups: VecDeque<_> = (part.index..all.len()).step_by(part.count).map(with_steps).collect();
    let weight = |groups: &VecDeque<(&Group, _)>| groups.iter().map(|(group, _)| group.weight).sum::<f64>();
    let own = groups.len();
    let own_weight = weight(&groups);
    groups.retain(|(group, _)| !folder.result_of(group).exists());
    if groups.len() < own {
        tell!("{} of {own} groups of blocks are done already", own - groups.len());
    }
    let seconds = limits.seconds.map(|seconds| (seconds * weight(&groups) / own_weight).max(0.0));
    Queue {
        count: groups.len(),
        groups,
        started: Instant::now(),
        seconds,
        // On a slow device, the little time that there is still goes to the weightiest group.
        least_seconds: crew.least_seconds.min((0.5 * seconds.unwrap_or(0.0)).max(LEAST_SECONDS)),
        ends: vec![0.0; crew.trainers.len()],
        progress: Progress::new(),
    }
}

/// Does what is missing of a part, with each trainer on a thread of its own. Returns the steps of each such group.
pub fn train_groups(crew: Crew, folder: &WorkFolder, part: Part, limits: &TrainingLimits) -> Result<Vec<u64>> {
    let queue = Mutex::new(missing(folder, part, limits, &crew));
    let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |worker: usize, mut trainer: GroupTrainer| {
        let finish = |(group, mut due): (&Group, Limits)| {
            if folder.result_of(group).exists() {
                // Another program is doing the same part.
                return Ok(0);
            }
            if limits.is_open && due.seconds.is_some() {
                due.steps = trainer.steps_to_converge(group);
            }
            trainer.finish(group, due)
        };
        let steps: Result<Vec<u64>> = std::iter::from_fn(|| queue().take(worker)).map(finish).collect();
        // The others then end with their present groups.
        steps.inspect_err(|_| queue().groups.clear())
    };
    std::thread::scope(|scope| {
        let start = |(worker, trainer)| scope.spawn(move || work(worker, trainer));
        let threads: Vec<_> = crew.trainers.into_iter().enumerate().map(start).collect();
        let steps = threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        Ok(steps.collect::<Result<Vec<_>>>()?.concat())
    })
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
