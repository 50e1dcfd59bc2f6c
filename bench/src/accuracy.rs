//! A model's true errors and bounds at the test σ, through the calls that are timed.

use ckrylov::Model;
use ckrylov_bench::files::CaseFiles;
use ckrylov_bench::system::{System, dot, size};
use ckrylov_bench::{Outcome, print_figure};

use crate::offline::output;

pub fn print(files: &CaseFiles, model: &Model) -> Outcome<()> {
    let system = System::read(files)?;
    let solutions = files.read::<f64>("solutions.f64")?;
    let (n, count, sigmas) = (system.n(), system.tests.len(), system.tests.concat());
    let (mut batch, mut single) = (vec![0.0; count * n], vec![0.0; n]);
    let (mut bounds, mut outputs) = (vec![0.0; count], vec![0.0; count]);
    model.solve_many(&sigmas, &mut batch, Some(&mut bounds))?;
    model.outputs(&sigmas, &mut outputs, None)?;

    let output = output(&system.load);
    let (mut field_error, mut output_error) = (0.0_f64, 0.0_f64);
    let mut effectivities = Vec::new();
    for (test, exact) in solutions.chunks(n).enumerate() {
        let sigma = &system.tests[test];
        model.solve(sigma, &mut single, None)?;
        let error = system.error(sigma, exact, &batch[test * n..][..n]);
        field_error = field_error.max(error.max(system.error(sigma, exact, &single)));
        output_error = output_error.max(size(outputs[test] / dot(&output, exact) - 1.0));
        effectivities.push(bounds[test] / error);
    }
    effectivities.sort_by(f64::total_cmp);
    print_figure("true_error", field_error);
    print_figure("bound", bounds.into_iter().fold(0.0, f64::max));
    print_figure("output_error", output_error);
    print_figure("least_effectivity", effectivities[0]);
    print_figure("median_effectivity", effectivities[count / 2]);
    print_figure("largest_effectivity", effectivities[count - 1]);
    Ok(())
}
