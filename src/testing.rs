//! Small systems and dense twins for the unit tests.

use std::ops::ControlFlow;

use faer::{Mat, MatRef, Side};
use fem::{Case, Csr, Plate};

use crate::fom::{Collective, Fom, Viewable};
use crate::linalg::block::Block;
use crate::linalg::simd::LANES;
use crate::monitor::Monitor;
use crate::parameters::{Region, Sampler};
use crate::problem::{Flags, Problem, Term};
use crate::random::{Stream, gaussian};
use crate::threads::Threads;

pub fn term_of(matrix: &Mat<f64>) -> Term {
    let mut term = Term {
        starts: vec![0],
        ..Term::default()
    };
    for row in 0..matrix.nrows() {
        for col in (0..matrix.ncols()).filter(|&col| matrix[(row, col)] != 0.0) {
            term.cols.push(col as u32);
            term.values.push(matrix[(row, col)]);
        }
        if term.starts.last() != Some(&term.cols.len()) {
            term.rows.push(row as u32);
            term.starts.push(term.cols.len());
        }
    }
    term
}

pub fn add_spring(matrix: &mut Mat<f64>, i: usize, j: usize) {
    let stiffness = 1.0 + ((31 * i + 17 * j) % 13) as f64;
    for (a, b) in [(i, j), (j, i)] {
        matrix[(a, a)] += 1.001 * stiffness;
        matrix[(a, b)] -= stiffness;
    }
}

pub fn random(rows: usize, cols: usize, seed: u64) -> Mat<f64> {
    let mut generator = Stream(seed).generator();
    Mat::from_fn(rows, cols, |_, _| gaussian(&mut generator))
}

pub fn positive_definite(size: usize, seed: u64) -> Mat<f64> {
    let factor = random(size, 2 * size, seed);
    &factor * factor.transpose()
}

pub fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn block_of(matrix: MatRef<f64>, threads: usize) -> Block {
    let mut block = Block::zeros(matrix.nrows(), matrix.ncols(), Threads::new(threads)).unwrap();
    for j in 0..matrix.ncols() {
        let panel = block.panels_mut().remove(j / LANES);
        (0..matrix.nrows()).for_each(|i| panel[i].0[j % LANES] = matrix[(i, j)]);
    }
    block
}

pub fn dense_of(block: &Block) -> Mat<f64> {
    let panels = block.panels();
    Mat::from_fn(panels[0].len(), block.cols(), |i, j| {
        panels[j / LANES][i].0[j % LANES]
    })
}

#[track_caller]
pub fn assert_near(found: MatRef<f64>, expected: MatRef<f64>, tolerance: f64) {
    let miss = (found - expected).norm_max() / expected.norm_max();
    assert!(miss <= tolerance, "off by {miss:e}");
}

/// The eigenvalues of `M⁻¹ A`, increasing.
pub fn eigenvalues_against(a: &Mat<f64>, m: &Mat<f64>) -> Vec<f64> {
    let (factor, mut half) = (m.llt(Side::Lower).unwrap(), a.clone());
    factor.L().solve_lower_triangular_in_place(&mut half);
    let mut whole = half.transpose().to_owned();
    factor.L().solve_lower_triangular_in_place(&mut whole);
    whole.self_adjoint_eigenvalues(Side::Lower).unwrap()
}

/// Three materials in [1, 20] on an unstructured mesh, held by a film on one side.
pub fn plate() -> Case {
    let plate = Plate::new(3, 8, 1);
    Case::new(
        Some(plate.film(fem::Side::Left)),
        plate.materials(),
        plate.source(None),
        1.0,
        20.0,
    )
}

/// A case as dense matrices, in the rows of its full-order model.
pub struct Twin<'a> {
    case: &'a Case,
    unknowns: Vec<u32>,
}

impl Twin<'_> {
    pub fn of(&self, matrix: &Csr) -> Mat<f64> {
        let mut whole = Mat::<f64>::zeros(self.case.n, self.case.n);
        matrix
            .triplets()
            .for_each(|(i, j, value)| whole[(i, j)] = value);
        let unknown = |row: usize| self.unknowns[row] as usize;
        Mat::from_fn(self.case.n, self.case.n, |i, j| {
            whole[(unknown(i), unknown(j))]
        })
    }

    pub fn matrix(&self, sigma: &[f64]) -> Mat<f64> {
        self.of(&self.case.matrix(sigma))
    }

    pub fn load(&self, sigma: &[f64]) -> Mat<f64> {
        let load = self.case.load(sigma);
        Mat::from_fn(self.case.n, 1, |i, _| load[self.unknowns[i] as usize])
    }

    pub fn solve(&self, sigma: &[f64], loads: &Mat<f64>) -> Mat<f64> {
        faer::linalg::solvers::Solve::solve(&self.matrix(sigma).llt(Side::Lower).unwrap(), loads)
    }

    pub fn norm(&self, sigma: &[f64], x: &Mat<f64>) -> f64 {
        (x.transpose() * self.matrix(sigma) * x)[(0, 0)].sqrt()
    }
}

/// Runs a test on the full-order model of a case, and on a sampler of its box or of `set`.
pub fn with_fom(case: &Case, set: Option<&[f64]>, test: impl FnOnce(Fom, Sampler, Twin)) {
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    for (term, (matrix, load)) in case.terms.iter().zip(&case.loads).enumerate() {
        if let Some(matrix) = matrix {
            problem
                .add_csr(
                    term,
                    &matrix.row_ptr,
                    &matrix.col_idx,
                    &matrix.values,
                    Flags::NONE,
                )
                .unwrap();
        }
        load.iter()
            .for_each(|load| problem.add_load(term, load).unwrap());
    }
    let (collective, monitor) = (
        Collective::new(None),
        Monitor::new(&|_| ControlFlow::Continue(())),
    );
    let equations = problem.canonical().unwrap().equations;
    let fom = Fom::open(equations, (&collective, &monitor), Threads::ONE, 0).unwrap();
    let region = match set {
        Some(set) => Region::of_samples(set, case.n_params()).unwrap(),
        None => Region::of_box(case.lower.clone(), case.upper.clone()),
    };
    let unknowns = fom.view().layout().unknowns.clone();
    test(
        fom,
        Sampler::new(&region, set, Stream(1)),
        Twin { case, unknowns },
    );
}
