//! Timing by the host's clock.

use std::time::Instant;

pub fn milliseconds<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<(T, f64)> {
    let started = Instant::now();
    Ok((work()?, 1e3 * started.elapsed().as_secs_f64()))
}
