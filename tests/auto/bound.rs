//! The bound where the promise does not reach: outside the range, and at rounding level.

use ckrylov::{Coverage, ErrorKind, Model};
use fem::{Case, Direct};

use crate::common;
use crate::promise::{fresh, options};

/// Checks the bound at each σ, and returns how many were finite.
fn count_sound_bounds(model: &Model, case: &Case, sigmas: &[Vec<f64>]) -> usize {
    let (mut x, mut bounds) = (
        vec![0.0; case.n * sigmas.len()],
        vec![f64::NAN; sigmas.len()],
    );
    model
        .solve_many(&sigmas.concat(), &mut x, Some(&mut bounds))
        .unwrap();
    let direct = Direct::new(case);
    let mut least = f64::INFINITY;
    for ((sigma, x), &bound) in sigmas.iter().zip(x.chunks(case.n)).zip(&bounds) {
        let error = direct.error(sigma, x);
        assert!(error <= bound, "{error:e} above {bound:e} at {sigma:?}");
        least = least.min(bound / error);
    }
    println!("dim {}: least bound/error {least:.1}", model.dim());
    bounds.iter().filter(|bound| bound.is_finite()).count()
}

#[test]
fn holds_far_outside_the_range() {
    let case = fem::checkerboard(3, 3, 18, 0.15);
    let sigmas = fresh(&case.clone().with_range(1e-3, 1e4), 2000);
    for tolerance in [1e-1, 1e-8] {
        let model = ckrylov::build(&common::problem(&case), &options(tolerance)).unwrap();
        assert_eq!(count_sound_bounds(&model, &case, &sigmas), sigmas.len());
    }
}

#[test]
fn holds_or_gives_up_outside_the_range_of_indefinite_terms() {
    let case = fem::random_field(6, 16, 0.5, 1.0);
    let model = ckrylov::build(&common::problem(&case), &options(1e-4)).unwrap();
    let sigmas = fresh(&case.clone().with_range(-1.99, 1.99), 600);
    assert!(count_sound_bounds(&model, &case, &sigmas) > 400);
}

#[test]
fn holds_at_rounding_level_where_the_build_says_that_rounding_stopped_it() {
    let cases = [
        fem::checkerboard(2, 2, 48, 0.0),
        fem::elasticity([2, 1, 1], [60, 1, 1], 0.1),
        fem::checkerboard(3, 3, 12, 0.1).with_range(1e-5, 1e4),
        fem::robin(12, 0.1).with_range(1e-8, 1e8),
    ];
    for case in cases {
        let model = ckrylov::build(&common::problem(&case), &options(1e-17)).unwrap();
        let warning = model.report().tolerance_warning.clone().unwrap();
        println!("{warning}");
        assert!(warning.contains("rounding errors stopped"), "{warning}");
        assert_eq!(count_sound_bounds(&model, &case, &fresh(&case, 300)), 300);
    }
}

#[test]
fn a_sigma_outside_is_solved_with_a_warning_and_an_indefinite_one_is_refused() {
    let case = fem::checkerboard(2, 2, 12, 0.1);
    let model = ckrylov::build(&common::problem(&case), &options(1e-6)).unwrap();
    let (mut x, mut bound) = (vec![7.0; case.n], 7.0);
    let error = model
        .solve(&[1.0, -5.0, 1.0, 1.0], &mut x, Some(&mut bound))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotPositiveDefinite);
    assert!(error.to_string().contains("(1, -5, 1, 1)"), "{error}");
    assert!(bound == 7.0 && x.iter().all(|&value| value == 7.0));

    // The reduced matrix is definite, but K(σ) is singular: no bound may be claimed.
    let coverage = model.solve(&[1.0, 0.0, 1.0, 1.0], &mut x, Some(&mut bound));
    assert!(coverage.is_err() || bound == f64::INFINITY);
    let coverage = model
        .solve(&[1.0, 21.0, 1.0, 1.0], &mut x, Some(&mut bound))
        .unwrap();
    assert_eq!(coverage, Coverage::Outside { first: 0, count: 1 });
}

#[test]
fn a_few_indefinite_corners_in_a_million_are_found_on_every_seed() {
    let problem = common::problem(&fem::random_field(20, 24, 0.9, 0.0).with_range(-1.4, 1.4));
    for seed in 1..=4 {
        let mut options = options(0.1);
        options.set_seed(seed);
        let error = ckrylov::build(&problem, &options).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotPositiveDefinite, "{error}");
    }
}

#[test]
fn a_range_that_is_not_positive_definite_is_refused_with_a_sigma_that_shows_it() {
    let cases = [
        fem::checkerboard(2, 2, 12, 0.1).with_range(0.0, 5.0),
        crate::ordinary::plate_with_inserts(12).with_range(-1.5, 5.0),
        fem::robin(8, 0.1).with_range(0.0, 1.0),
        // Only a few of the million corners fail.
        fem::random_field(20, 24, 0.9, 0.0).with_range(-1.4, 1.4),
    ];
    for case in cases {
        let error = ckrylov::build(&common::problem(&case), &options(1e-3)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotPositiveDefinite, "{error}");
        let message = error.to_string();
        let spelled = message
            .split("sigma = (")
            .nth(1)
            .unwrap()
            .split(')')
            .next()
            .unwrap();
        let sigma: Vec<f64> = spelled
            .split(", ")
            .map(|value| value.parse().unwrap())
            .collect();
        let entries = case.matrix(&sigma);
        let mut dense = faer::Mat::<f64>::zeros(case.n, case.n);
        entries
            .triplets()
            .for_each(|(row, col, value)| dense[(row, col)] = value);
        assert!(dense.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[0] < 1e-12);
    }
}
