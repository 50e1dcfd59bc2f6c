//! The exact solutions that every answer is judged by: direct ones, refined until they settle.

use std::thread;

use ckrylov_bench::Outcome;
use ckrylov_bench::direct::{Solver, analyse};
use ckrylov_bench::files::CaseFiles;
use ckrylov_bench::system::{System, dot};
use faer::Par;

/// Refinement ends with a correction this small, relative and in the energy norm.
const SETTLED: f64 = 1e-9;
const MOST_STEPS: usize = 6;

fn refined_solution(system: &System, solver: &mut Solver, sigma: &[f64]) -> Outcome<Vec<f64>> {
    solver.factor(sigma)?;
    let mut x = solver.solve(&system.load);
    for _ in 0..MOST_STEPS {
        let residual = system.residual(sigma, &x);
        let step = solver.solve(&residual);
        x.iter_mut().zip(&step).for_each(|(x, step)| *x += step);
        if (dot(&step, &residual) / dot(&x, &system.load)).abs().sqrt() <= SETTLED {
            return Ok(x);
        }
    }
    Err(format!("the direct solution at σ = {sigma:?} does not settle").into())
}

/// Solves at the test σ and at the earlier ones, half of them on each of two threads.
pub fn write_solutions(files: &CaseFiles) -> Outcome<()> {
    let system = System::read(files)?;
    let analysis = analyse(&system)?;
    let solve_all = |sigmas: &[Vec<f64>]| -> Outcome<Vec<Vec<f64>>> {
        let mut solver = Solver::new(&system, &analysis, Par::Seq);
        let solve = |sigma: &Vec<f64>| refined_solution(&system, &mut solver, sigma);
        sigmas.iter().map(solve).collect()
    };
    let mut sigmas = system.tests.clone();
    sigmas.extend(files.read_sigmas("earlier_sigmas.f64")?);
    let (front, back) = sigmas.split_at(sigmas.len() / 2);
    let (front, back) = thread::scope(|scope| {
        let other = scope.spawn(|| solve_all(back));
        (solve_all(front), other.join())
    });
    let mut solutions = front?;
    solutions.extend(back.map_err(|_| "a direct solve panicked")??);
    let (tests, earlier) = solutions.split_at(system.tests.len());
    files.write("solutions.f64", &tests.concat())?;
    files.write("earlier_solutions.f64", &earlier.concat())
}
