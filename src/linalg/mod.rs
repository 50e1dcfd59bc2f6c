//! Dense kernels shared by the off-line and on-line stages.

pub(crate) mod block;
mod blocked;
pub(crate) mod buffer;
pub(crate) mod columns;
pub(crate) mod compensated;
pub(crate) mod dense;
pub(crate) mod elimination;
pub(crate) mod interleaved;
pub(crate) mod least_squares;
pub(crate) mod narrow;
pub(crate) mod orthonormal;
pub(crate) mod packed;
mod packing;
pub(crate) mod panels;
pub(crate) mod simd;
pub(crate) mod strips;
#[cfg(test)]
mod tests;
pub(crate) mod tridiagonal;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm, right even where the squares would overflow or vanish.
pub(crate) fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if (1e-280..1e280).contains(&squares) || squares.is_nan() {
        return squares.sqrt();
    }
    let largest = maximum(values.clone().map(f64::abs));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    let scaled: f64 = values.map(|value| (value / largest).powi(2)).sum();
    largest * scaled.sqrt()
}

/// The indices of `values`, that of the largest first.
pub(crate) fn by_falling(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

/// The largest of the values and 0.
pub(crate) fn maximum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
