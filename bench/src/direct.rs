//! faer's sparse Cholesky with one analysis for all σ: a peer, and the source of exact solutions.

use std::thread;
use std::time::Instant;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::files::CaseFiles;
use crate::system::{System, difference, dot};
use crate::{Outcome, parallelism, print_figure};

/// Nested dissection repays its time where AMD's factor has more entries a row than this: in 3D.
const DISSECT_ABOVE_FILL: usize = 200;
/// An exact solution is refused if refinement changes it by more, in the energy norm.
const EXACT_ENOUGH: f64 = 1e-8;

fn structure(system: &System) -> SymbolicSparseColMatRef<'_, u32> {
    let n = system.n();
    SymbolicSparseColMatRef::new_checked(n, n, &system.row_ptr, None, &system.columns)
}

fn analyse(system: &System) -> Outcome<SymbolicCholesky<u32>> {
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

struct Solver<'a> {
    system: &'a System,
    structure: SymbolicSparseColMatRef<'a, u32>,
    analysis: &'a SymbolicCholesky<u32>,
    par: Par,
    matrix: Vec<f64>,
    factor: Vec<f64>,
    workspace: MemBuffer,
}

impl<'a> Solver<'a> {
    fn new(system: &'a System, analysis: &'a SymbolicCholesky<u32>, par: Par) -> Self {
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

    fn factor(&mut self, sigma: &[f64]) -> Outcome<()> {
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
    fn solve(&mut self, load: &[f64]) -> Vec<f64> {
        let mut x = load.to_vec();
        LltRef::new(self.analysis, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut x, load.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.workspace),
        );
        x
    }

    fn exact_solution(&mut self, sigma: &[f64]) -> Outcome<Vec<f64>> {
        let system = self.system;
        self.factor(sigma)?;
        let x = self.solve(&system.load);
        let excess = difference(&system.multiply(&self.matrix, &x), &system.load);
        let error = self.solve(&excess);
        let change = (dot(&error, &excess) / dot(&x, &system.load)).abs().sqrt();
        if change <= EXACT_ENOUGH {
            Ok(difference(&x, &error))
        } else {
            Err(format!("the direct solution at σ = {sigma:?} is off by {change:.1e}").into())
        }
    }
}

/// Solves at every test σ, half of them on each of two threads.
pub fn write_solutions(files: &CaseFiles) -> Outcome<()> {
    let system = System::read(files)?;
    let analysis = analyse(&system)?;
    let solve_all = |sigmas: &[Vec<f64>]| -> Outcome<Vec<Vec<f64>>> {
        let mut solver = Solver::new(&system, &analysis, Par::Seq);
        (sigmas.iter().map(|sigma| solver.exact_solution(sigma))).collect()
    };
    let (front, back) = system.tests.split_at(system.tests.len() / 2);
    let (front, back) = thread::scope(|scope| {
        let other = scope.spawn(|| solve_all(back));
        (solve_all(front), other.join())
    });
    let back = back.map_err(|_| "a direct solve panicked")?;
    files.write("solutions.f64", &[front?.concat(), back?.concat()].concat())
}

/// Factors and solves for one test σ after another, from `first`, until `budget` seconds are spent.
pub fn time(files: &CaseFiles, threads: usize, first: usize, budget: f64) -> Outcome<()> {
    let system = System::read(files)?;
    let solutions = files.read::<f64>("solutions.f64")?;
    let start = Instant::now();
    let analysis = analyse(&system)?;
    let mut solver = Solver::new(&system, &analysis, parallelism(threads));
    print_figure("setup_seconds", start.elapsed().as_secs_f64());

    let (mut seconds, mut solves, mut error) = (0.0, 0, 0.0_f64);
    let tests = system.tests.iter().zip(solutions.chunks(system.n()));
    for (sigma, exact) in tests.cycle().skip(first) {
        let start = Instant::now();
        solver.factor(sigma)?;
        let x = solver.solve(&system.load);
        seconds += start.elapsed().as_secs_f64();
        solves += 1;
        error = error.max(system.error(sigma, exact, &x));
        if seconds >= budget {
            break;
        }
    }
    print_figure("seconds_per_sigma", seconds / f64::from(solves));
    println!("solves {solves}");
    print_figure("true_error", error);
    Ok(())
}
