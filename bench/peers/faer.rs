//! Peer: a factorisation by faer for each σ, with the analysis reused.

use std::env;
use std::process::ExitCode;
use std::time::Instant;

use ckrylov_bench::direct::{Solver, analyse};
use ckrylov_bench::files::CaseFiles;
use ckrylov_bench::system::System;
use ckrylov_bench::{Outcome, exit_code, print_figure};
use faer::Par;

fn parallelism(threads: usize) -> Outcome<Par> {
    match threads {
        1 => Ok(Par::Seq),
        #[cfg(feature = "threaded-faer")]
        2.. => Ok(Par::rayon(threads)),
        _ => Err("more threads than one need the feature threaded-faer".into()),
    }
}

/// Solves for one test σ after another, from `first`, until `budget` seconds are spent.
fn time(files: &CaseFiles, first: usize, budget: f64, par: Par) -> Outcome<()> {
    let system = System::read(files)?;
    let solutions = files.read::<f64>("solutions.f64")?;
    let start = Instant::now();
    let analysis = analyse(&system)?;
    let mut solver = Solver::new(&system, &analysis, par);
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

fn run() -> Outcome<()> {
    let words: Vec<String> = env::args().skip(1).collect();
    let [folder, first, budget, threads] = &words[..] else {
        return Err("usage: faer-peer DIRECTORY FIRST_TEST BUDGET THREADS".into());
    };
    let (folder, par) = (folder.into(), parallelism(threads.parse()?)?);
    time(&CaseFiles { folder }, first.parse()?, budget.parse()?, par)
}

fn main() -> ExitCode {
    exit_code(run())
}
