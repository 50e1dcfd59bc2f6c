//! The direct solver that every answer is judged by.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::case::{relative, weighted};
use crate::wide::{Wide, round};
use crate::{Case, Csr};

/// Refinement stops at a correction of this size, relative and in the energy norm.
const CONVERGED: f64 = 1e-15;
const MOST_REFINEMENTS: usize = 60;

/// Sequential sparse Cholesky with one analysis for all σ, refined with double-double residuals.
pub struct Direct<'a> {
    case: &'a Case,
    /// The union of the terms' lower triangles, which faer reads as upper triangles by column.
    pattern: Csr,
    analysis: SymbolicCholesky<usize>,
}

/// The solution at one σ, to compare any number of approximations with.
pub struct Reference<'a> {
    /// The solution, rounded to double precision.
    pub x: Vec<f64>,
    /// Its K(σ) norm.
    pub norm: f64,
    unrounded: Vec<Wide>,
    case: &'a Case,
    sigma: Vec<f64>,
}

impl Reference<'_> {
    /// The relative energy error of `x`; infinity if it holds a NaN.
    pub fn error(&self, x: &[f64]) -> f64 {
        assert_eq!(
            x.len(),
            self.case.n,
            "a vector has one value for each unknown"
        );
        let error: Vec<f64> = (self.unrounded.iter().zip(x))
            .map(|(&exact, &x)| (exact + Wide::from(-x)).high)
            .collect();
        relative(self.case.energy_norm(&self.sigma, &error), self.norm)
    }
}

impl<'a> Direct<'a> {
    pub fn new(case: &'a Case) -> Self {
        let (mut pattern, mut entries) = (Csr::empty(), Vec::new());
        for row in 0..case.n {
            for term in case.terms.iter().flatten() {
                entries.extend(lower_part(term, row).map(|(column, _)| (column, 1.0)));
            }
            pattern.push_row(&mut entries);
        }
        let analysis = factorize_symbolic_cholesky(
            structure(&pattern),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .expect("the analysis fits in memory");
        Self {
            case,
            pattern,
            analysis,
        }
    }

    /// The solution at σ, accurate to rounding.
    pub fn solve(&self, sigma: &[f64]) -> Vec<f64> {
        self.reference(sigma).x
    }

    /// The relative energy error of `x` at σ.
    pub fn error(&self, sigma: &[f64], x: &[f64]) -> f64 {
        self.reference(sigma).error(x)
    }

    /// Solves at σ. Panics where K(σ) is indefinite, or too ill-conditioned for refinement.
    pub fn reference(&self, sigma: &[f64]) -> Reference<'a> {
        let (case, analysis) = (self.case, &self.analysis);
        let mut workspace = MemBuffer::new(
            analysis
                .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
                .or(analysis.solve_in_place_scratch::<f64>(1, Par::Seq)),
        );
        let stack = MemStack::new(&mut workspace);
        let values = self.values(sigma);
        let matrix = SparseColMatRef::new(structure(&self.pattern), &values);
        let mut storage = vec![0.0; analysis.len_val()];
        let factor = analysis
            .factorize_numeric_llt(
                &mut storage,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .unwrap_or_else(|_| panic!("K(σ) is not positive definite at σ = {sigma:?}"));

        let mut unrounded = vec![Wide::default(); case.n];
        let mut residual = case.load(sigma);
        let mut first_size = None;
        for _ in 0..MOST_REFINEMENTS {
            let mut step = residual.clone();
            let column = MatMut::from_column_major_slice_mut(&mut step, case.n, 1);
            factor.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
            for (x, &step) in unrounded.iter_mut().zip(&step) {
                *x = *x + step.into();
            }
            let energy: f64 = residual.iter().zip(&step).map(|(r, step)| r * step).sum();
            let size = energy.abs().sqrt();
            if size <= CONVERGED * *first_size.get_or_insert(size) {
                let x = round(&unrounded);
                let norm = case.energy_norm(sigma, &x);
                return Reference {
                    x,
                    norm,
                    unrounded,
                    case,
                    sigma: sigma.to_vec(),
                };
            }
            residual = case.residual(sigma, &unrounded);
        }
        panic!("refinement does not converge at σ = {sigma:?}");
    }

    /// K(σ) on the pattern.
    fn values(&self, sigma: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.pattern.nnz()];
        for (weight, term) in weighted(&self.case.terms, sigma) {
            for row in 0..self.case.n {
                let mut at = self.pattern.row_ptr[row];
                for (column, value) in lower_part(term, row) {
                    while self.pattern.col_idx[at] != column {
                        at += 1;
                    }
                    values[at] += weight * value;
                }
            }
        }
        values
    }
}

fn lower_part(matrix: &Csr, row: usize) -> impl Iterator<Item = (usize, f64)> {
    matrix.row(row).filter(move |&(column, _)| column <= row)
}

fn structure(pattern: &Csr) -> SymbolicSparseColMatRef<'_, usize> {
    let n = pattern.rows();
    SymbolicSparseColMatRef::new_checked(n, n, &pattern.row_ptr, None, &pattern.col_idx)
}
