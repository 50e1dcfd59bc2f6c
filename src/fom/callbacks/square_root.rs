//! Gaussian vectors with a covariance of at least K, from products with K alone.
//!
//! With A = D^-½ K D^-½ and a polynomial p(λ) ≥ √λ on A's spectrum, D^½ p(A) ω is such a vector.
//! A low degree overshoots on the smoothest modes, which makes the bound less sharp, never wrong.

use std::f64::consts::PI;

use super::CallbackSystem;
use crate::error::Result;
use crate::linalg::block::Block;
use crate::tuning::callbacks::{ABOVE_ROOT, DEGREES, ROOTS_A_DEGREE};

/// Chebyshev coefficients on [0, top] of a polynomial that is nowhere below the square root.
fn coefficients(top: f64, degree: usize) -> Vec<f64> {
    // The shift moves the branch point far enough for the interpolant to be good to 1 %.
    let shift = top * (2.0 / degree as f64).powi(2);
    let nodes = degree + 1;
    let angle = |node: usize| PI * (node as f64 + 0.5) / nodes as f64;
    let target = |node: usize| ABOVE_ROOT * (0.5 * top * (1.0 + angle(node).cos()) + shift).sqrt();
    let coefficient = |order: usize| {
        let terms = (0..nodes).map(|node| target(node) * (order as f64 * angle(node)).cos());
        terms.sum::<f64>() * if order == 0 { 1.0 } else { 2.0 } / nodes as f64
    };
    (0..nodes).map(coefficient).collect()
}

/// Turns independent standard normal columns into ones with a covariance of at least K.
pub(super) fn apply(system: &CallbackSystem, noise: Block) -> Result<Block> {
    let (top, diagonal) = (system.top_eigenvalue, &system.conditioning.diagonal);
    let condition = top * system.conditioning.inverse_norm;
    let degree = ((condition.sqrt() / ROOTS_A_DEGREE) as usize).clamp(DEGREES.0, DEGREES.1);
    let cols = noise.cols();
    let all = |value: f64| vec![value; cols];

    // The recurrence runs on D^-½ T_j(A) ω, which is T_j(D⁻¹ K) D^-½ ω.
    let mut current = noise;
    current.scale_rows(|row| 1.0 / diagonal[row].sqrt());
    let block = || system.erased().block(cols);
    let (mut previous, mut image, mut sum) = (block()?, block()?, block()?);
    for (order, coefficient) in coefficients(top, degree).into_iter().enumerate() {
        sum.mix(&all(1.0), &all(coefficient), &current);
        if order == degree {
            break;
        }
        system.multiply(&current, &mut image)?;
        let doubling = if order == 0 { 1.0 } else { 2.0 };
        let (images, currents) = (image.panels(), current.panels());
        previous.update(|panel, row, entries| {
            let scale = 2.0 / (top * diagonal[row]);
            for (lane, entry) in entries.0.iter_mut().enumerate() {
                let mapped = scale * images[panel][row].0[lane] - currents[panel][row].0[lane];
                *entry = doubling * mapped - *entry;
            }
        });
        std::mem::swap(&mut previous, &mut current);
    }
    sum.scale_rows(|row| diagonal[row]);
    Ok(sum)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_polynomial_stays_above_the_square_root_and_close_to_it() {
        for degree in [8, 9, 30, 200, 2000] {
            let coefficients = super::coefficients(3.0, degree);
            for step in 0..=4001 {
                let angle = std::f64::consts::PI * f64::from(step) / 4001.0;
                let lambda = 1.5 * (1.0 + angle.cos());
                let terms = coefficients.iter().enumerate();
                let value: f64 = terms
                    .map(|(order, c)| c * (order as f64 * angle).cos())
                    .sum();
                assert!(value >= lambda.sqrt(), "degree {degree} at {lambda}");
                assert!(value <= 1.03 * (lambda + 12.0 / (degree * degree) as f64).sqrt());
            }
        }
    }
}
