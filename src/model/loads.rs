//! Projected loads, and the offset that a model may solve from.

use faer::MatRef;

use crate::linalg::norm;
use crate::parameters::Terms;
use crate::tuning::bound::CANCELLED;

#[derive(Clone)]
pub(crate) struct Loads {
    /// The terms that have a load.
    pub terms: Terms,
    /// `Vᵀ b_t` for each of those.
    pub vectors: Vec<Vec<f64>>,
}

/// A large part of the solution that does not vary with σ: `size` times the first basis vector.
///
/// The model solves for the rest, with the loads `b_t − K_t offset`. Those were formed once and
/// accurately, so the offset's size brings no rounding errors into a solve.
#[derive(Clone)]
pub(crate) struct Offset {
    pub size: f64,
    /// The loads before the offset was taken out.
    pub given: Loads,
}

/// Whether there is anything to solve for at a σ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Loading {
    /// Every load has the weight 0.
    Absent,
    /// The loads cancel to rounding, and the solution is taken to be 0.
    Cancelled,
    Present,
}

impl Loads {
    pub fn new(terms: Terms) -> Self {
        Self {
            vectors: vec![Vec::new(); terms.len()],
            terms,
        }
    }

    pub fn resize(&mut self, dim: usize) {
        self.vectors
            .iter_mut()
            .for_each(|load| load.resize(dim, 0.0));
    }

    /// The size of the weighted loads before they cancel.
    pub fn size(&self, weights: &[f64]) -> f64 {
        let parts = self.vectors.iter().zip(weights);
        parts
            .map(|(load, weight)| weight.abs() * norm(load.iter().copied()))
            .sum()
    }

    /// Writes the leading entries of the weighted sum.
    pub fn form(&self, weights: &[f64], sum: &mut [f64]) {
        sum.fill(0.0);
        for (load, weight) in self.vectors.iter().zip(weights) {
            sum.iter_mut()
                .zip(load)
                .for_each(|(sum, entry)| *sum += weight * entry);
        }
    }

    /// [`form`](Self::form), and what the sum amounts to.
    pub fn form_and_judge(&self, weights: &[f64], sum: &mut [f64]) -> Loading {
        self.form(weights, sum);
        if weights.iter().all(|&weight| weight == 0.0) {
            Loading::Absent
        } else if sum.iter().all(|&entry| entry == 0.0)
            || weights.len() > 1 && norm(sum.iter().copied()) < CANCELLED * self.size(weights)
        {
            Loading::Cancelled
        } else {
            Loading::Present
        }
    }

    /// The same loads for the basis `V rotation`.
    pub fn rotated(&self, rotation: MatRef<f64>) -> Self {
        let rotate = |load: &Vec<f64>| {
            let columns = rotation.col_iter();
            let product =
                |column: faer::ColRef<f64>| column.iter().zip(load).map(|(a, b)| a * b).sum();
            columns.map(product).collect()
        };
        Self {
            terms: self.terms.clone(),
            vectors: self.vectors.iter().map(rotate).collect(),
        }
    }
}
