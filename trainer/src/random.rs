//! Random numbers that depend only on their arguments, so that a checkpoint needs no generator's state.

use rand::SeedableRng;

pub type Random = rand_pcg::Pcg64Mcg;

/// What random numbers are drawn for.
#[derive(Clone, Copy)]
pub enum Draw {
    Start,
    TrainingView,
    Order,
    Pruning,
    TestView,
    Cameras,
    Validation,
    Reuse,
}

pub fn random(seed: u64, purpose: Draw, number: u64) -> Random {
    Random::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ (number << 3 | purpose as u64))
}
