//! The parts of the `trainer` program. They are a library for the tests and benchmarks, and no stable API.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod capture;
pub mod commands;
pub mod levels;
mod progress;
mod random;
pub mod recipe;
pub mod run;
pub mod step;
pub mod strategies;
pub mod views;
