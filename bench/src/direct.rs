//! faer's sparse Cholesky with one analysis for all σ.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::Outcome;
use crate::system::System;

/// Nested dissection repays its time where AMD's factor has more entries a row than this: in 3D.
const DISSECT_ABOVE_FILL: usize = 200;

fn structure(system: &System) -> SymbolicSparseColMatRef<'_, u32> {
    let n = system.n();
    SymbolicSparseColMatRef::new_checked(n, n, &system.row_ptr, None, &system.columns)
}

pub fn analyse(system: &System) -> Outcome<SymbolicCholesky<u32>> {
    let n = system.n();
    let with = |ordering| {
        factorize_symbolic_cholesky(structure(system), Side::Lower, ordering, Default::default())
    };
    let amd = with(SymmetricOrdering::Amd)?;
    if amd.len_val() <= DISSECT_ABOVE_FILL * n {
        return Ok(amd);
    }
    let (starts, neighbours) = (&system.row_ptr, &system.columns);
    let graph = feral_metis::CscPattern::new(
        n,
        bytemuck::cast_slice(starts),
        bytemuck::cast_slice(neighbours),
    );
    let order = feral_metis::metis_order(&graph.ok_or("the pattern is malformed")?)?;
    let order: &[u32] = bytemuck::cast_slice(&order);
    let mut inverse = vec![0; n];
    for (new, &old) in (0..).zip(order) {
        inverse[old as usize] = new;
    }
    let permutation = PermRef::new_checked(order, &inverse, n);
    Ok(with(SymmetricOrdering::Custom(permutation))?)
}

pub struct Solver<'a> {
    system: &'a System,
    structure: SymbolicSparseColMatRef<'a, u32>,
    analysis: &'a SymbolicCholesky<u32>,
    par: Par,
    matrix: Vec<f64>,
    factor: Vec<f64>,
    workspace: MemBuffer,
}

impl<'a> Solver<'a> {
    pub fn new(system: &'a System, analysis: &'a SymbolicCholesky<u32>, par: Par) -> Self {
        let to_factor = analysis.factorize_numeric_llt_scratch::<f64>(par, Default::default());
        let to_solve = analysis.solve_in_place_scratch::<f64>(1, Par::Seq);
        Self {
            system,
            structure: structure(system),
            analysis,
            par,
            // Ones, not zeros, so that the page faults come now and not in the first solve.
            matrix: vec![1.0; system.columns.len()],
            factor: vec![1.0; analysis.len_val()],
            workspace: MemBuffer::new(to_factor.or(to_solve)),
        }
    }

    pub fn factor(&mut self, sigma: &[f64]) -> Outcome<()> {
        self.system.assemble(sigma, &mut self.matrix);
        self.analysis.factorize_numeric_llt(
            &mut self.factor,
            SparseColMatRef::new(self.structure, &self.matrix),
            Side::Lower,
            Default::default(),
            self.par,
            MemStack::new(&mut self.workspace),
            Default::default(),
        )?;
        Ok(())
    }

    /// Always serial: faer's parallel triangular solve is the slower one.
    pub fn solve(&mut self, load: &[f64]) -> Vec<f64> {
        let mut x = load.to_vec();
        LltRef::new(self.analysis, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut x, load.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.workspace),
        );
        x
    }
}
