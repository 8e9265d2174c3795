//! Which photographs are matched with which. All pairs would take hours on a CPU.

/// Each photograph is matched with those this far after it, as most captures are named in the order of a walk.
const STEPS: [usize; 6] = [1, 2, 3, 4, 6, 8];

/// Neighbours in the order of names, and all pairs among at most `keys` photographs, which close loops.
pub fn likely(count: usize, keys: usize) -> Vec<[usize; 2]> {
    let stride = count.div_ceil(keys);
    let near = (0..count).flat_map(|a| STEPS.map(|step| [a, a + step])).filter(|&[_, b]| b < count);
    let far = (0..count).step_by(stride).flat_map(|a| (a + stride..count).step_by(stride).map(move |b| [a, b]));
    let mut pairs: Vec<_> = near.chain(far).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_photographs_get_all_pairs_and_many_get_neighbours_and_loops() {
        assert_eq!(likely(20, 25).len(), 190);
        let many = likely(1000, 25);
        assert!(many.len() < 6300 && many.contains(&[998, 999]) && many.contains(&[0, 960]));
    }
}
