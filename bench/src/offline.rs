//! Times ckrylov's build, and measures its memory and its true error.

use std::fs;
use std::ops::ControlFlow;
use std::time::Instant;

use ckrylov::{Flags, Method, Model, Options, Phase, Problem, Progress};

use crate::files::CaseFiles;
use crate::system::{System, dot, size};
use crate::{Arguments, Outcome, print_figure};

/// A term's CSR arrays, which the caller keeps through the build as a FEM code would.
struct Term {
    row_ptr: Vec<i32>,
    columns: Vec<i32>,
    values: Vec<f64>,
}

impl Term {
    fn read(files: &CaseFiles, index: usize) -> Outcome<Self> {
        Ok(Self {
            row_ptr: files.read(&format!("term{index}.row_ptr.i32"))?,
            columns: files.read(&format!("term{index}.columns.i32"))?,
            values: files.read(&format!("term{index}.values.f64"))?,
        })
    }
}

/// The load, weighted by the unknown's index. Unlike the load itself, it gets no quadratic bound.
fn output(load: &[f64]) -> Vec<f64> {
    (load.iter().zip(1..))
        .map(|(value, index)| value * f64::from(index))
        .collect()
}

/// A line of `/proc/self/status`, in bytes.
fn memory(field: &str) -> Outcome<usize> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kibibytes = line.and_then(|line| line.split_whitespace().next());
    Ok(kibibytes.ok_or("no memory figures")?.parse::<usize>()? * 1024)
}

/// Builds with the library's defaults. The time includes handing over the matrices.
pub fn build(files: &CaseFiles, arguments: &Arguments) -> Outcome<Model> {
    let bare_process = memory("VmRSS:")?;
    let (lower, upper) = (files.read("lower.f64")?, files.read("upper.f64")?);
    let load = files.read::<f64>("load.f64")?;
    let output = output(&load);
    let terms: Vec<Term> = (0..=lower.len())
        .map(|index| Term::read(files, index))
        .collect::<Outcome<_>>()?;

    let start = Instant::now();
    let mut problem = Problem::new(load.len(), lower.len())?;
    for (index, term) in terms.iter().enumerate() {
        if !term.values.is_empty() {
            let (row_ptr, columns) = (&term.row_ptr, &term.columns);
            problem.add_csr(index, row_ptr, columns, &term.values, Flags::NONE)?;
        }
    }
    problem.add_load(0, &load)?;
    problem.add_output(&output)?;
    problem.set_range(&lower, &upper)?;
    if arguments.method != Method::Auto {
        // The paper's reference, for which its cutoff was chosen.
        problem.set_reference(&vec![1.0; lower.len()])?;
    }
    let input_seconds = start.elapsed().as_secs_f64();
    let input_bytes = memory("VmRSS:")? - bare_process;

    let mut options = Options::new();
    options.set_method(arguments.method);
    options.set_threads(arguments.threads)?;
    let model = ckrylov::build_with_progress(&problem, &options, &mut |progress: &Progress| {
        if arguments.progress {
            let (phase, seconds) = (progress.phase.name(), progress.seconds);
            let (dim, error) = (progress.dim, progress.error);
            eprintln!("{seconds:8.3} s  {phase:<8}  dim {dim:4}  error {error:.1e}");
        }
        ControlFlow::Continue(())
    })?;
    print_figure("build_seconds", start.elapsed().as_secs_f64());
    let peak_bytes = memory("VmHWM:")? - bare_process;

    print_figure("input_seconds", input_seconds);
    print_report(&model);
    let factor_bytes = model.report().factor_bytes;
    let basis_bytes = size_of_val(model.basis()?);
    let allowed_bytes = (input_bytes + factor_bytes) as f64 + 2.5 * basis_bytes as f64;
    print_figure("input_bytes", input_bytes as f64);
    print_figure("factor_bytes", factor_bytes as f64);
    print_figure("basis_bytes", basis_bytes as f64);
    print_figure("peak_bytes", peak_bytes as f64);
    print_figure("peak_over_allowed", peak_bytes as f64 / allowed_bytes);
    Ok(model)
}

fn print_report(model: &Model) {
    let report = model.report();
    for &phase in Phase::ALL.iter() {
        let name = format!("{}_seconds", phase.name().to_lowercase());
        print_figure(&name, report.seconds(phase));
    }
    println!("n {}\nparams {}", model.n(), model.n_params());
    println!("grown_dim {}\ndim {}", report.grown_dim, model.dim());
    println!("factorisations {}", report.factorisations);
    println!("solves {}\nsamples {}", report.solves, report.samples);
    print_figure("reported_error", report.error);
    if let Some(warning) = &report.tolerance_warning {
        println!("warning {warning}");
    }
}

/// The largest errors and bounds over the test σ, through the calls that are timed.
pub fn print_errors(files: &CaseFiles, model: &Model) -> Outcome<()> {
    let system = System::read(files)?;
    let solutions = files.read::<f64>("solutions.f64")?;
    let (n, count, sigmas) = (system.n(), system.tests.len(), system.tests.concat());
    let (mut batch, mut single) = (vec![0.0; count * n], vec![0.0; n]);
    let (mut bounds, mut outputs) = (vec![0.0; count], vec![0.0; count]);
    model.solve_many(&sigmas, &mut batch, Some(&mut bounds))?;
    model.outputs(&sigmas, &mut outputs, None)?;

    let output = output(&system.load);
    let (mut field_error, mut output_error) = (0.0_f64, 0.0_f64);
    for (test, exact) in solutions.chunks(n).enumerate() {
        let sigma = &system.tests[test];
        model.solve(sigma, &mut single, None)?;
        for x in [&batch[test * n..][..n], &single] {
            field_error = field_error.max(system.error(sigma, exact, x));
        }
        output_error = output_error.max(size(outputs[test] / dot(&output, exact) - 1.0));
    }
    println!("tests {count}");
    print_figure("true_error", field_error);
    print_figure("bound", bounds.into_iter().fold(0.0, f64::max));
    print_figure("output_error", output_error);
    Ok(())
}
