//! Limits, seeds, progress and the report.

use std::ops::ControlFlow;

use ckrylov::{ErrorKind, Flags, Phase, Problem};
use fem::Direct;

use crate::common;
use crate::promise::{fresh, options};

#[test]
fn the_largest_dimension_gives_a_working_model_and_an_honest_warning() {
    for upper in [20.0, 1e6] {
        let case = fem::checkerboard(4, 4, 24, 0.1).with_range(1.0, upper);
        let mut options = options(1e-8);
        options.set_max_dim(30).unwrap();
        let model = ckrylov::build(&common::problem(&case), &options).unwrap();
        let report = model.report();
        let warning = report.tolerance_warning.as_deref().unwrap();
        assert!(model.dim() == 30 && report.grown_dim <= 30 + 96);
        assert!(warning.contains("ck_options_set_max_dim"), "{warning}");
        assert!(
            warning.contains(&format!("{:.2e}", report.error)),
            "{warning}"
        );

        let (direct, mut x, mut worst) = (Direct::new(&case), vec![0.0; case.n], 0.0_f64);
        for sigma in fresh(&case, 200) {
            let mut bound = 0.0;
            model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
            let error = direct.error(&sigma, &x);
            assert!(error <= bound);
            worst = worst.max(error);
        }
        assert!(
            (0.5..2.0).contains(&(report.error / worst)),
            "{} against {worst}",
            report.error
        );
    }
}

#[test]
fn the_same_input_seed_and_threads_give_the_same_model() {
    for case in [
        fem::checkerboard(2, 2, 128, 0.1),
        fem::robin(20, 0.1),
        fem::cube([2, 1, 1], 30, 0.1),
    ] {
        let problem = common::problem(&case);
        let answer = |seed: u64, threads: usize| {
            let mut options = options(1e-3);
            options.set_seed(seed);
            options.set_threads(threads).unwrap();
            let model = ckrylov::build(&problem, &options).unwrap();
            let (mut x, mut bound) = (vec![0.0; case.n], 0.0);
            model
                .solve(&fresh(&case, 1)[0], &mut x, Some(&mut bound))
                .unwrap();
            (model.basis().unwrap().to_vec(), x, bound)
        };
        let threaded = answer(1, 3);
        assert!(threaded == answer(1, 3));
        let other = answer(2, 1);
        assert!(other.0 != threaded.0);
        assert!(case.relative_error(&fresh(&case, 1)[0], &other.1, &threaded.1) < 2e-3);
    }
}

#[test]
fn progress_runs_on_the_calling_thread_and_can_cancel_at_any_step() {
    let problem = common::problem(&fem::checkerboard(2, 2, 16, 0.1));
    let (caller, mut seen) = (std::thread::current().id(), Vec::new());
    let model = ckrylov::build_with_progress(&problem, &options(1e-6), &mut |progress| {
        assert_eq!(std::thread::current().id(), caller);
        seen.push(progress.clone());
        ControlFlow::Continue(())
    })
    .unwrap();
    let (report, last) = (model.report(), seen.last().unwrap());
    for &phase in Phase::ALL {
        assert!(seen.iter().any(|progress| progress.phase == phase) && report.seconds(phase) > 0.0);
    }
    assert!(last.dim == model.dim() && last.error == report.error && report.error <= 1e-6);
    assert!(
        report.samples >= 100
            && report.solves >= report.grown_dim
            && report.grown_dim >= model.dim()
    );
    assert!(!report.singular_values.is_empty());

    for step in 1..=seen.len() {
        let mut calls = 0;
        let outcome = ckrylov::build_with_progress(&problem, &options(1e-6), &mut |_| {
            calls += 1;
            if calls == step {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert_eq!(
            (outcome.unwrap_err().kind(), calls),
            (ErrorKind::Cancelled, step)
        );
    }
}

#[test]
fn a_given_reference_is_the_inner_product_of_the_basis() {
    let case = crate::ordinary::plate_with_inserts(12);
    for reference in [[1.0, 2.0, 3.0, 4.0], [0.0; 4]] {
        let mut problem = common::problem(&case);
        problem.set_reference(&reference).unwrap();
        let trials = crate::promise::keeps_promise_on(
            "given reference",
            &case,
            &problem,
            &fresh(&case, 60),
            &[1e-6],
        );
        for vector in trials[0].model.basis().unwrap().chunks(case.n) {
            assert!((case.energy_norm(&reference, vector) - 1.0).abs() < 1e-10);
        }
    }
}

#[test]
fn the_default_method_needs_a_range() {
    let mut problem = common::problem_without_range(&fem::checkerboard(2, 2, 8, 0.0));
    problem.set_reference(&[1.0; 4]).unwrap();
    let error = ckrylov::build(&problem, &options(1e-6)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Incomplete && error.to_string().contains("ck_problem_set_range")
    );
}

#[test]
fn a_plainly_false_word_on_semidefiniteness_is_refused() {
    let case = fem::random_field(1, 8, 0.5, 1.0);
    let mut problem = Problem::new(case.n, 1).unwrap();
    for (term, matrix) in case.terms.iter().flatten().enumerate() {
        problem
            .add_csr(
                term,
                &matrix.row_ptr,
                &matrix.col_idx,
                &matrix.values,
                Flags::SEMIDEFINITE,
            )
            .unwrap();
    }
    problem.add_load(0, &case.load(&[0.0])).unwrap();
    problem.set_range(&[0.1], &[1.0]).unwrap();
    let error = ckrylov::build(&problem, &options(1e-6)).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("term 1 was flagged CK_SEMIDEFINITE"),
        "{error}"
    );
}
