//! The paper's definitions taken literally: dense matrices, `s^k` columns and full SVDs.

use ckrylov::{Method, Model};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatRef, Par, Side};
use fem::{Case, Csr};

/// The split-preconditioned system: `K̄ = R Rᵀ`, `A_i = R⁻¹ K_i R⁻ᵀ` and the columns `R⁻¹ b_i`.
pub struct System<'a> {
    case: &'a Case,
    factor: Mat<f64>,
    terms: Vec<Mat<f64>>,
    pub loads: Mat<f64>,
}

/// A compound Krylov space.
pub struct Space {
    pub basis: Mat<f64>,
    /// The singular values of each level's projected linearisation matrix.
    pub singular_values: Vec<Vec<f64>>,
}

impl<'a> System<'a> {
    pub fn new(case: &'a Case, reference: &[f64]) -> Self {
        let factor = to_dense(&case.matrix(reference))
            .llt(Side::Lower)
            .unwrap()
            .L()
            .to_owned();
        let terms = case
            .terms
            .iter()
            .flatten()
            .map(|term| precondition(&factor, term))
            .collect();
        let loads: Vec<&Vec<f64>> = case.loads.iter().flatten().collect();
        let loads = divide(
            &factor,
            Mat::from_fn(case.n, loads.len(), |row, load| loads[load][row]),
        );
        Self {
            case,
            factor,
            terms,
            loads,
        }
    }

    /// A(σ).
    pub fn matrix(&self, sigma: &[f64]) -> Mat<f64> {
        precondition(&self.factor, &self.case.matrix(sigma))
    }

    /// The least and the greatest eigenvalue of A(σ).
    pub fn spectrum(&self, sigma: &[f64]) -> (f64, f64) {
        let values = self
            .matrix(sigma)
            .self_adjoint_eigenvalues(Side::Lower)
            .unwrap();
        (values[0], values[values.len() - 1])
    }

    /// `L(C) = [A_1 C … A_s C]`.
    pub fn linearise(&self, block: &Mat<f64>) -> Mat<f64> {
        (self.terms.iter()).fold(Mat::zeros(self.case.n, 0), |so_far, term| {
            beside(&so_far, &(term * block))
        })
    }

    /// `Q = Rᵀ V`.
    pub fn basis_of(&self, model: &Model) -> Mat<f64> {
        self.factor.transpose()
            * MatRef::from_column_major_slice(model.basis().unwrap(), self.case.n, model.dim())
    }

    /// The space of order `cutoffs.len() + 1`. The exact space is CK1 with cut-offs that only tell
    /// zero from the rest.
    pub fn space(&self, method: Method, cutoffs: &[f64]) -> Space {
        let mut basis = Truncation::new(&self.loads, 1e-12 * self.loads.norm_l2()).left;
        let mut singular_values = Vec::new();
        let mut carried = self.loads.clone();
        for &cutoff in cutoffs {
            let level = self.linearise(&carried);
            let fresh = Truncation::new(&outside(&basis, &level), cutoff);
            carried = match method {
                Method::Exact | Method::Ck1 => level,
                Method::Ck2 => Mat::from_fn(self.case.n, fresh.left.ncols(), |row, k| {
                    fresh.left[(row, k)] * fresh.values[k]
                }),
                Method::Ck2TwoStage => {
                    let dominant = Truncation::new(&level, cutoff).left;
                    &dominant * (dominant.transpose() * &level)
                }
                _ => unreachable!("not one of the paper's methods"),
            };
            basis = beside(&basis, &outside(&basis, &fresh.left));
            singular_values.push(fresh.values);
        }
        Space {
            basis,
            singular_values,
        }
    }
}

/// The δ-accurate low-rank approximation's left vectors, and all singular values.
struct Truncation {
    left: Mat<f64>,
    values: Vec<f64>,
}

impl Truncation {
    fn new(matrix: &Mat<f64>, cutoff: f64) -> Self {
        if matrix.ncols() == 0 {
            return Self {
                left: matrix.clone(),
                values: Vec::new(),
            };
        }
        let svd = matrix.thin_svd().unwrap();
        let values: Vec<f64> = svd.S().column_vector().iter().copied().collect();
        let rank = values.iter().filter(|&&value| value >= cutoff).count();
        Self {
            left: svd.U().subcols(0, rank).to_owned(),
            values,
        }
    }
}

/// `(I − Q Qᵀ) block`, projected twice.
pub fn outside(basis: &Mat<f64>, block: &Mat<f64>) -> Mat<f64> {
    let project = |block: &Mat<f64>| block - basis * (basis.transpose() * block);
    project(&project(block))
}

pub fn spectral_norm(matrix: &Mat<f64>) -> f64 {
    Truncation::new(matrix, 0.0).values[0]
}

fn beside(left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(
        left.nrows(),
        left.ncols() + right.ncols(),
        |row, column| match column.checked_sub(left.ncols()) {
            None => left[(row, column)],
            Some(column) => right[(row, column)],
        },
    )
}

fn to_dense(matrix: &Csr) -> Mat<f64> {
    let mut dense = Mat::zeros(matrix.rows(), matrix.rows());
    for (row, column, value) in matrix.triplets() {
        dense[(row, column)] = value;
    }
    dense
}

/// `R⁻¹ block`.
fn divide(factor: &Mat<f64>, mut block: Mat<f64>) -> Mat<f64> {
    solve_lower_triangular_in_place(factor.as_ref(), block.as_mut(), Par::Seq);
    block
}

/// `R⁻¹ K R⁻ᵀ`.
fn precondition(factor: &Mat<f64>, matrix: &Csr) -> Mat<f64> {
    divide(
        factor,
        divide(factor, to_dense(matrix)).transpose().to_owned(),
    )
}
