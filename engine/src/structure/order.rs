//! An order of boxes that makes a good tree when the list is halved again and again, as lavapipe's builder does.

use glam::Vec3;

/// Ranges are judged by a sample of at most this many boxes.
const SAMPLE: usize = 128;
/// Shorter ranges are not worth another thread.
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

    fn halve(self, items: &mut [Item]) -> (&mut [Item], &mut [Item]) {
        let middle = items.len().div_ceil(2);
        items.select_nth_unstable_by(middle, |a, b| self.of(a).total_cmp(&self.of(b)));
        items.split_at_mut(middle)
    }
}

fn area(size: Vec3) -> f32 {
    size.x * size.y + size.y * size.z + size.z * size.x
}

/// How likely a ray is to enter the node around `items`, up to a factor.
fn node_area(items: &[Item]) -> f32 {
    let (low, high) =
        items.iter().fold((Vec3::MAX, Vec3::MIN), |(low, high), item| (low.min(item.low), high.max(item.high)));
    area(high - low)
}

fn best_key(items: &[Item]) -> Key {
    let mut sample: Vec<_> = items.iter().step_by(items.len().div_ceil(SAMPLE)).copied().collect();
    let costs = [Key::Axis(0), Key::Axis(1), Key::Axis(2), Key::Size].map(|key| {
        let (first, second) = key.halve(&mut sample);
        (key, node_area(first) + node_area(second))
    });
    costs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Key::Size, |(key, _)| key)
}

fn arrange(items: &mut [Item]) {
    if items.len() <= 2 {
        return;
    }
    let (first, second) = best_key(items).halve(items);
    if first.len() > PARALLEL {
        rayon::join(|| arrange(first), || arrange(second));
    } else {
        arrange(first);
        arrange(second);
    }
}

/// Each box is its low corner and then its high one.
pub(super) fn halving_order(boxes: &[[[f32; 3]; 2]]) -> Vec<u32> {
    let mut items: Vec<_> =
        boxes.iter().zip(0..).map(|(&[low, high], index)| Item { low: low.into(), high: high.into(), index }).collect();
    arrange(&mut items);
    items.iter().map(|item| item.index).collect()
}
