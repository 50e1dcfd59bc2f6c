//! How the paper's builders treat ranges, tolerances and their other options.

use ckrylov::{ErrorKind, Method, Options};
use fem::{Direct, Sampler};

use crate::{ALL, APPROXIMATE, build, common, ones, options, solve};

#[test]
fn a_reference_is_enough_and_the_bound_still_holds() {
    let case = fem::checkerboard(2, 2, 16, 0.15);
    let direct = Direct::new(&case);
    for method in ALL {
        let model = build(&case, &ones(&case), &options(method, 4, &[]));
        let report = model.report();
        assert_eq!((report.error, report.samples), (f64::INFINITY, 0));
        assert_eq!(report.tolerance_warning, None);
        for sigma in Sampler::new(1).mixed(&case, 30) {
            let (mut x, mut bound) = (vec![0.0; case.n], 0.0);
            model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
            let error = direct.error(&sigma, &x);
            assert!(
                error <= bound && bound < 1.0,
                "{method:?} at {sigma:?}: error {error:e}, bound {bound:e}"
            );
        }
    }
}

#[test]
fn neither_range_nor_reference_is_refused() {
    let problem = common::problem_without_range(&fem::checkerboard(2, 2, 8, 0.0));
    for method in ALL {
        let error = ckrylov::build(&problem, &options(method, 3, &[]))
            .err()
            .unwrap();
        assert_eq!(error.kind(), ErrorKind::Incomplete);
        assert!(error.to_string().contains("reference"), "{error}");
    }
}

#[test]
fn a_missed_tolerance_warns_and_a_met_one_does_not() {
    let case = fem::checkerboard(2, 2, 16, 0.15);
    let (problem, direct) = (common::problem(&case), Direct::new(&case));
    for method in ALL {
        for (order, misses) in [(2, true), (6, false)] {
            let mut options = options(method, order, &[1e-10]);
            options.set_tolerance(1e-4).unwrap();
            let model = ckrylov::build(&problem, &options).unwrap();
            let sigmas = Sampler::new(1).mixed(&case, 60);
            let worst = sigmas
                .iter()
                .map(|sigma| direct.error(sigma, &solve(&model, sigma)))
                .fold(0.0, f64::max);
            let report = model.report();
            assert_eq!(
                worst > 1e-4,
                misses,
                "{method:?} of order {order}: {worst:e}"
            );
            assert_eq!(
                report.tolerance_warning.is_some(),
                misses,
                "{method:?} of order {order}"
            );
            assert!(
                !misses || report.error > 0.5 * worst,
                "{:e} reported, {worst:e} found",
                report.error
            );
        }
    }
}

#[test]
fn the_defaults_are_the_papers() {
    let case = fem::checkerboard(2, 2, 16, 0.15);
    for method in APPROXIMATE {
        let mut defaults = Options::new();
        defaults.set_method(method);
        let [implicit, one, each] = [
            defaults,
            options(method, 5, &[1e-7]),
            options(method, 5, &[1e-7; 4]),
        ]
        .map(|options| build(&case, &ones(&case), &options));
        assert_eq!(implicit.basis().unwrap(), one.basis().unwrap());
        assert_eq!(implicit.basis().unwrap(), each.basis().unwrap());
    }
}

#[test]
fn a_wrong_number_of_cutoffs_is_refused() {
    let problem = common::problem(&fem::checkerboard(2, 2, 8, 0.0));
    let error = ckrylov::build(&problem, &options(Method::Ck1, 5, &[1e-7; 2]))
        .err()
        .unwrap();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
}

#[test]
fn the_largest_dimension_is_respected_with_a_warning() {
    let case = fem::checkerboard(2, 4, 16, 0.15);
    for method in ALL {
        let mut options = options(method, 5, &[]);
        options.set_max_dim(20).unwrap();
        for model in [
            ckrylov::build(&common::problem(&case), &options).unwrap(),
            build(&case, &ones(&case), &options),
        ] {
            assert_eq!(model.dim(), 20);
            assert!(model.report().tolerance_warning.is_some(), "{method:?}");
        }
    }
}

/// `L_39` would have `16³⁹` columns.
#[test]
fn a_high_order_fills_the_space_that_the_terms_can_reach() {
    let case = fem::checkerboard(4, 4, 12, 0.15);
    let direct = Direct::new(&case);
    for method in ALL {
        let model = build(&case, &ones(&case), &options(method, 40, &[1e-11]));
        // On each part the solution is fixed by its interface values and one bubble.
        let interface_nodes = 2 * 3 * 11 - 9;
        assert!(
            model.dim() <= interface_nodes + 16,
            "{method:?} has {} vectors",
            model.dim()
        );
        for sigma in Sampler::new(1).mixed(&case, 6) {
            assert!(
                direct.error(&sigma, &solve(&model, &sigma)) < 1e-9,
                "{method:?}"
            );
        }
    }
}

#[test]
fn the_exact_space_ignores_the_scale_of_terms_and_loads() {
    let case = fem::random_system(120, 2, 1);
    let mut scaled = case.clone();
    scaled.terms[1] = case.terms[1].as_ref().map(|term| term.scaled(1e-11));
    scaled.loads[0] = Some(
        case.load(&[1.0; 2])
            .iter()
            .map(|value| 1e-20 * value)
            .collect(),
    );
    // Σ σ̄_i A_i = I leaves two independent terms of the three, so level k adds 2^k vectors.
    for (case, reference) in [(case, [1.0, 1.0]), (scaled, [1e11, 1.0])] {
        assert_eq!(
            build(&case, &reference, &options(Method::Exact, 4, &[])).dim(),
            1 + 2 + 4 + 8
        );
    }
}
