//! The original's latest pictures. Taking one costs more than learning from it, so each serves several steps, and
//! those with the most error serve the most.

use super::pictures::Picture;
use crate::Random;
use rand::seq::IndexedRandom;
use std::collections::VecDeque;

struct Entry {
    /// The step that took it.
    step: u64,
    picture: Picture,
    /// When it was last learnt from.
    error: f64,
    uses: u32,
}

pub struct RecentPictures {
    entries: VecDeque<Entry>,
    capacity: usize,
    /// That of the present step.
    current: usize,
}

impl RecentPictures {
    pub fn new(capacity: usize) -> Self {
        Self { entries: VecDeque::new(), capacity: capacity.max(1), current: 0 }
    }

    /// Makes room for a step's picture. If the step is being redone, its first one is void.
    pub fn make_room(&mut self, step: u64) {
        self.entries.pop_back_if(|last| last.step == step);
        if self.entries.len() == self.capacity {
            self.entries.pop_front();
        }
    }

    pub fn add(&mut self, step: u64, picture: Picture) {
        self.current = self.entries.len();
        self.entries.push_back(Entry { step, picture, error: 0.0, uses: 0 });
    }

    /// Chooses one by its error, and less often the more it has been used. False if there are too few to choose from.
    pub fn choose(&mut self, random: &mut Random, step: u64) -> bool {
        let earlier: Vec<_> = (0..self.entries.len()).filter(|&index| self.entries[index].step < step).collect();
        let weight = |&index: &usize| self.entries[index].error / f64::from(self.entries[index].uses.max(1));
        let enough = 8 * earlier.len() >= self.capacity && earlier.len() == self.entries.len();
        earlier.choose_weighted(random, weight).ok().filter(|_| enough).map(|&index| self.current = index).is_some()
    }

    pub fn current(&self) -> &Picture {
        &self.entries[self.current].picture
    }

    pub fn note_error(&mut self, error: f64) {
        if let Some(entry) = self.entries.get_mut(self.current) {
            (entry.error, entry.uses) = (if error.is_finite() { error } else { 0.0 }, entry.uses + 1);
        }
    }
}
