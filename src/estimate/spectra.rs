//! Bounds on the eigenvalues of K(σ) against one fixed matrix M, from those of the terms.

use crate::tuning::coercivity::ROUNDING;

/// `low[t] M ⪯ K_t ⪯ high[t] M` for each term, where `M = Σ weights[t] K_t`.
#[derive(Debug, Clone)]
pub(crate) struct Spectra {
    pub weights: Vec<f64>,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// Terms with a positive entry here also obey a joint bound: for any c,
    /// `|xᵀ Σ c_t K_t x| ≤ √(Σ c_t² joint[t]) xᵀ M x`. It is the sharper one for many modes of a
    /// random field, which do not all peak in one place.
    pub joint: Vec<f64>,
}

impl Spectra {
    /// An α with `Σ weights[t] K_t ⪰ α M`. It may be negative.
    pub fn lowest(&self, weights: &[f64]) -> f64 {
        self.lowest_of_multiple(1.0, weights)
    }

    /// A β with `Σ weights[t] K_t ⪯ β M`.
    pub fn highest(&self, weights: &[f64]) -> f64 {
        -self.lowest_of_multiple(-1.0, weights)
    }

    /// The norm of the term at place t.
    pub fn size(&self, t: usize) -> f64 {
        self.high[t].max(-self.low[t])
    }

    /// How far below zero the terms could pull, against M, if none made up for another.
    pub fn negative_parts(&self, weights: &[f64]) -> f64 {
        let part = |(t, weight): (usize, &f64)| {
            f64::max(-weight * self.low[t], -weight * self.high[t]).max(0.0)
        };
        weights.iter().enumerate().map(part).sum()
    }

    /// Takes out a multiple of M and bounds the rest term by term. The result is concave in the
    /// multiple, with its corners where a term cancels. For semidefinite terms the best corner
    /// gives the familiar min σ_t / σ̄_t.
    fn lowest_of_multiple(&self, sign: f64, weights: &[f64]) -> f64 {
        let present = weights
            .iter()
            .zip(&self.weights)
            .filter(|&(_, &own)| own != 0.0);
        let corners = present.map(|(weight, own)| sign * weight / own);
        let bound = |multiple: f64| {
            let (mut alone, mut grouped, mut squares, mut size) = (0.0, 0.0, 0.0, multiple.abs());
            for (t, weight) in weights.iter().enumerate() {
                let rest = sign * weight - multiple * self.weights[t];
                let least = rest
                    * if rest < 0.0 {
                        self.high[t]
                    } else {
                        self.low[t]
                    };
                size += least.abs();
                if self.joint[t] > 0.0 {
                    grouped += least;
                    squares += rest * rest * self.joint[t];
                } else {
                    alone += least;
                }
            }
            multiple + alone + f64::max(grouped, -f64::sqrt(squares)) - ROUNDING * size
        };
        corners
            .chain([0.0])
            .map(bound)
            .fold(f64::NEG_INFINITY, f64::max)
    }
}
