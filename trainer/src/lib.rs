//! The parts of the `trainer` program. They are a library for the tests and benchmarks, and no stable API.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod checkpoint;
pub mod commands;
mod compare;
pub mod corrections;
mod course;
pub mod density;
mod evaluation;
mod fit;
mod history;
mod interrupt;
pub mod learner;
pub mod loss;
pub mod merge;
pub mod optimiser;
mod outputs;
mod parameter;
mod plan;
mod posing;
mod progress;
mod prune;
mod quality;
pub mod recipe;
mod reduction;
mod report;
mod run;
pub mod samples;
mod sky;
mod softening;
mod sowing;
mod start;
mod stereo;
pub mod teachers;
mod timing;
mod usage;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg as Random;

/// What random numbers are drawn for.
#[derive(Clone, Copy)]
enum Draw {
    Start,
    TrainingView,
    Order,
    Pruning,
    TestView,
    Survey,
    Validation,
    Reuse,
}

/// Random numbers that depend only on their arguments, so that a checkpoint needs no generator's state.
fn random(seed: u64, purpose: Draw, number: u64) -> Random {
    Random::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ (number << 3 | purpose as u64))
}
