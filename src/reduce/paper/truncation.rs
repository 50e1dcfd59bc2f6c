//! The dense steps of the paper's definitions: truncated SVDs and sums of spaces.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::linalg::dense;

/// A δ-accurate low-rank approximation.
pub(super) struct Truncation {
    pub values: Vec<f64>,
    vectors: Mat<f64>,
    rank: usize,
}

impl Truncation {
    pub fn of(matrix: MatRef<f64>, cutoff: f64) -> Result<Self> {
        let (values, vectors) = dense::left_singular(matrix)?;
        let rank = values.iter().take_while(|&&value| value > cutoff).count();
        Ok(Self {
            values,
            vectors,
            rank,
        })
    }

    /// U_r.
    pub fn directions(&self) -> Result<Mat<f64>> {
        dense::copied(self.vectors.subcols(0, self.rank))
    }

    /// U_r Σ_r.
    pub fn factor(&self) -> Result<Mat<f64>> {
        dense::from_fn(self.vectors.nrows(), self.rank, |i, j| {
            self.vectors[(i, j)] * self.values[j]
        })
    }
}

pub(super) fn padded(matrix: MatRef<f64>, rows: usize) -> Result<Mat<f64>> {
    dense::from_fn(rows, matrix.ncols(), |i, j| {
        if i < matrix.nrows() {
            matrix[(i, j)]
        } else {
            0.0
        }
    })
}

/// `(I − Q Qᵀ) matrix`, twice over for accuracy.
pub(super) fn without(space: MatRef<f64>, mut matrix: Mat<f64>) -> Result<Mat<f64>> {
    for _ in 0..2 {
        let overlap = dense::product(space.transpose(), matrix.as_ref())?;
        dense::add_product(&mut matrix, -1.0, space, overlap.as_ref())?;
    }
    Ok(matrix)
}

/// An orthonormal basis of both spaces that begins with the first.
pub(super) fn joined(space: Mat<f64>, new: Mat<f64>) -> Result<Mat<f64>> {
    let new = without(space.as_ref(), new)?;
    let (_, back) = dense::orthonormalising_pair(dense::product(new.transpose(), new.as_ref())?)?;
    let new = dense::product(new.as_ref(), back.as_ref())?;
    let first = space.ncols();
    dense::from_fn(space.nrows(), first + new.ncols(), |i, j| {
        if j < first {
            space[(i, j)]
        } else {
            new[(i, j - first)]
        }
    })
}
