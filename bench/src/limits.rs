//! What the machine can do with the basis at best: one matrix product, and one pass over it.

use std::convert::Infallible;
use std::hint::black_box;
use std::thread;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

use ckrylov_bench::Outcome;

use crate::timing::mean_seconds;

/// faer's time to fill `fields` with the basis times a small matrix.
pub fn product_seconds(
    basis: &[f64],
    n: usize,
    fields: &mut [f64],
    threads: usize,
    budget: f64,
) -> Outcome<f64> {
    let (dim, batch) = (basis.len() / n, fields.len() / n);
    let basis = MatRef::from_column_major_slice(basis, n, dim);
    let small = Mat::from_fn(dim, batch, |i, j| 1.0 / (1 + i + j) as f64);
    let share = n.div_ceil(threads);
    mean_seconds(budget, || {
        let mut rest = MatMut::from_column_major_slice_mut(fields, n, batch);
        thread::scope(|scope| {
            for first in (0..n).step_by(share) {
                let count = share.min(n - first);
                let (rows, small) = (basis.subrows(first, count), &small);
                let own;
                (own, rest) = rest.split_at_row_mut(count);
                scope.spawn(move || matmul(own, Accum::Replace, rows, small, 1.0, Par::Seq));
            }
        });
        Ok::<_, Infallible>(())
    })
}

/// The time to read `values` once. A core keeps more loads in flight when it follows several
/// streams, so this is the best of 1, 4 and 8.
pub fn read_seconds(values: &[f64], threads: usize, budget: f64) -> Outcome<f64> {
    let mut best = f64::INFINITY;
    for sum in [sum::<1>, sum::<4>, sum::<8>] {
        let (own, others) = values.split_at(values.len() / threads);
        let seconds = mean_seconds(budget / 3.0, || {
            thread::scope(|scope| {
                for part in others.chunks(own.len() + threads) {
                    scope.spawn(move || black_box(sum(part)));
                }
                Ok::<_, Infallible>(sum(own))
            })
        })?;
        best = best.min(seconds);
    }
    Ok(best)
}

fn sum<const STREAMS: usize>(values: &[f64]) -> f64 {
    Arch::new().dispatch(Sum::<STREAMS>(black_box(values)))
}

/// Adds up all but a few trailing values, reading from `STREAMS` places at once.
struct Sum<'a, const STREAMS: usize>(&'a [f64]);

impl<const STREAMS: usize> WithSimd for Sum<'_, STREAMS> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (vectors, _) = S::as_simd_f64s(self.0);
        let length = vectors.len() / STREAMS;
        let streams: [_; STREAMS] = std::array::from_fn(|at| &vectors[at * length..][..length]);
        let mut sums = [simd.splat_f64s(0.0); STREAMS];
        for at in 0..length {
            for (sum, stream) in sums.iter_mut().zip(streams) {
                *sum = simd.add_f64s(*sum, stream[at]);
            }
        }
        sums.iter().map(|&sum| simd.reduce_sum_f64s(sum)).sum()
    }
}
