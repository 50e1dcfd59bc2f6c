//! Times ckrylov's on-line calls, each with its bound, beside what the machine can do.

use ckrylov::Model;

use crate::files::CaseFiles;
use crate::timing::fastest;
use crate::{Arguments, Outcome, limits, print_figure};

/// The σ in one call for fields.
const BATCH: usize = 256;

pub fn time(files: &CaseFiles, model: &Model, arguments: &Arguments) -> Outcome<()> {
    let (n, params, budget) = (model.n(), model.n_params(), arguments.budget);
    let sigmas = files.read::<f64>("training.f64")?;
    let count = sigmas.len() / params;
    let (mut fields, mut bounds) = (vec![0.0; BATCH * n], vec![0.0; count]);
    model.set_threads(arguments.threads)?;

    let batch = fastest(budget, || {
        model.solve_many(
            &sigmas[..BATCH * params],
            &mut fields,
            Some(&mut bounds[..BATCH]),
        )
    })?;
    let single = fastest(budget, || {
        model.solve(&sigmas[..params], &mut fields[..n], Some(&mut bounds[0]))
    })?;
    let mut values = vec![0.0; count];
    let outputs = fastest(budget, || {
        model.outputs(&sigmas, &mut values, Some(&mut bounds))
    })?;
    let mut coordinates = vec![0.0; model.dim()];
    let reduced = fastest(budget, || {
        sigmas.chunks(params).take(BATCH).try_for_each(|sigma| {
            let bound = Some(&mut bounds[..1]);
            model.coordinates(sigma, &mut coordinates, bound).map(drop)
        })
    })?;
    println!("batch {BATCH}");
    print_figure("batch_field_seconds", batch / BATCH as f64);
    print_figure("single_field_seconds", single);
    print_figure("output_seconds", outputs / count as f64);
    print_figure("reduced_solve_seconds", reduced / BATCH as f64);

    let basis = model.basis()?;
    let product = limits::product_seconds(basis, n, &mut fields, arguments.threads, budget)?;
    print_figure("faer_product_seconds", product / BATCH as f64);
    let bytes = size_of_val(basis) as f64;
    print_figure("single_field_bytes_per_second", bytes / single);
    for threads in [1, 2] {
        let seconds = limits::read_seconds(basis, threads, budget)?;
        print_figure(&format!("bandwidth_{threads}_threads"), bytes / seconds);
    }
    Ok(())
}
