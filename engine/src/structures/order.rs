//! An order of boxes in which each half of the list, and each half of those, is as compact as it can be.
//!
//! This order gives chunks of neighbouring splats, and a good tree to a builder that halves its list, as lavapipe's
//! does.

use glam::Vec3;

/// Ranges are judged by a sample of at most this many boxes.
const SAMPLE: usize = 128;
/// A range of no more boxes than this is not worth another thread.
const PARALLEL: usize = 4096;

#[derive(Clone, Copy)]
struct Item {
    low: Vec3,
    high: Vec3,
    index: u32,
}

/// What a range can be halved by: the place along an axis, or size, which keeps large boxes from swelling the
/// nodes of small ones.
#[derive(Clone, Copy)]
enum Key {
    Axis(usize),
    Size,
}

impl Key {
    fn of(self, item: &Item) -> f32 {
        match self {
            Self::Axis(axis) => item.low[axis] + item.high[axis],
            Self::Size => area(item.high - item.low),
        }
    }

    /// The first half holds a whole number of leaves.
    fn halve(self, items: &mut [Item], leaf: usize) -> (&mut [Item], &mut [Item]) {
        let middle = items.len().div_ceil(2 * leaf) * leaf;
        items.select_nth_unstable_by(middle, |a, b| self.of(a).total_cmp(&self.of(b)));
        items.split_at_mut(middle)
    }
}

fn area(size: Vec3) -> f32 {
    size.x * size.y + size.y * size.z + size.z * size.x
}

/// How likely a ray is to enter the node around `items`, up to a factor.
fn node_area(items: &[Item]) -> f32 {
    let mut low = Vec3::MAX;
    let mut high = Vec3::MIN;
    for item in items {
        low = low.min(item.low);
        high = high.max(item.high);
    }
    area(high - low)
}

fn best_key(items: &[Item], leaf: usize) -> Key {
    // Where leaves are large, a few boxes of each show as much as all.
    let stride = items.len().div_ceil(SAMPLE).max(leaf / 8);
    let mut sample: Vec<_> = items.iter().step_by(stride).copied().collect();
    let costs = [Key::Axis(0), Key::Axis(1), Key::Axis(2), Key::Size].map(|key| {
        let (first, second) = key.halve(&mut sample, 1);
        (key, node_area(first) + node_area(second))
    });
    costs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Key::Size, |(key, _)| key)
}

fn arrange(items: &mut [Item], leaf: usize) {
    if items.len() <= leaf.max(2) {
        // Within a leaf, splats in the file's order are read from neighbouring memory.
        return items.sort_unstable_by_key(|item| item.index);
    }
    let (first, second) = best_key(items, leaf).halve(items, leaf);
    if first.len() > PARALLEL {
        rayon::join(|| arrange(first, leaf), || arrange(second, leaf));
    } else {
        arrange(first, leaf);
        arrange(second, leaf);
    }
}

/// Each box is its low corner and then its high one. Halving stops at `leaf` boxes.
pub(crate) fn halving_order(boxes: impl IntoIterator<Item = [Vec3; 2]>, leaf: usize) -> Vec<u32> {
    let mut items: Vec<_> = boxes.into_iter().zip(0..).map(|([low, high], index)| Item { low, high, index }).collect();
    arrange(&mut items, leaf);
    items.iter().map(|item| item.index).collect()
}
