//! The one way in which short calls are timed.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use crate::Outcome;

/// The first call warms caches and touches fresh pages, and a shared machine slows many others.
const FEWEST_REPEATS: usize = 12;

/// The seconds of the fastest call among those that fit in `budget` seconds.
pub fn fastest<T, E: Error + Send + Sync + 'static>(
    budget: f64,
    mut call: impl FnMut() -> Result<T, E>,
) -> Outcome<f64> {
    let (began, mut best, mut repeats) = (Instant::now(), f64::INFINITY, 0);
    while repeats < FEWEST_REPEATS || began.elapsed().as_secs_f64() < budget {
        let start = Instant::now();
        black_box(call()?);
        best = best.min(start.elapsed().as_secs_f64());
        repeats += 1;
    }
    Ok(best)
}
