//! The one way in which short calls are timed. The peers take the same mean.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use ckrylov_bench::Outcome;

/// The mean seconds of the calls that begin within `budget` seconds; of one at least.
pub fn mean_seconds<T, E: Error + Send + Sync + 'static>(
    budget: f64,
    mut call: impl FnMut() -> Result<T, E>,
) -> Outcome<f64> {
    let (began, mut calls) = (Instant::now(), 0);
    loop {
        black_box(call()?);
        calls += 1;
        let seconds = began.elapsed().as_secs_f64();
        if seconds >= budget {
            return Ok(seconds / f64::from(calls));
        }
    }
}
