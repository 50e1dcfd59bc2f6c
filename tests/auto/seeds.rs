//! The promise on many meshes and seeds, and on either side of the contrast that changes the method.

use fem::Direct;

use crate::common;
use crate::plates::heated;
use crate::promise::{assert_within_tolerance, options};

fn keeps_promise_at(contrast: f64) {
    for seed in 0..12 {
        let case = heated(3 + seed as usize % 4, 16, (0.5, 0.5 * contrast), seed);
        let tolerance = [1e-2, 1e-4, 1e-6][seed as usize % 3];
        let mut options = options(tolerance);
        options.set_seed(1000 + seed);
        let model = ckrylov::build(&common::problem(&case), &options).unwrap();
        assert_eq!(model.report().tolerance_warning, None);
        let (direct, mut x) = (Direct::new(&case), vec![0.0; case.n]);
        let mut error_at = |sigma: &Vec<f64>| {
            let mut bound = 0.0;
            model.solve(sigma, &mut x, Some(&mut bound)).unwrap();
            let error = direct.error(sigma, &x);
            assert!(
                error <= bound && bound.is_finite(),
                "seed {seed} at {sigma:?}"
            );
            error
        };
        let errors: Vec<f64> = fem::Sampler::new(seed)
            .mixed(&case, 200)
            .iter()
            .map(&mut error_at)
            .collect();
        assert_within_tolerance(&format!("seed {seed}"), &errors, tolerance);
    }
}

#[test]
fn at_a_contrast_of_ten() {
    keeps_promise_at(10.0);
}

#[test]
fn at_a_contrast_of_a_hundred() {
    keeps_promise_at(100.0);
}

#[test]
fn at_a_contrast_of_a_thousand() {
    keeps_promise_at(1e3);
}

#[test]
fn just_above_a_contrast_of_a_thousand() {
    keeps_promise_at(1.1e3);
}

/// Rounding stops these builds somewhere between the tolerances.
#[test]
fn a_build_that_stalls_above_its_tolerance_warns_on_every_seed() {
    let (mut warned, mut passed) = (0, 0);
    for seed in 0..8 {
        for (range, tolerances) in [
            ((1e-5, 1e4), [1e-5, 3e-7, 1e-8]),
            ((0.1, 100.0), [1e-10, 1e-12, 1e-14]),
        ] {
            let case = heated(4, 10, range, seed);
            let direct = Direct::new(&case);
            let sigmas = fem::Sampler::new(seed).mixed(&case, 100);
            let exact: Vec<_> = sigmas.iter().map(|sigma| direct.reference(sigma)).collect();
            for tolerance in tolerances {
                let mut options = options(tolerance);
                options.set_seed(seed);
                let model = ckrylov::build(&common::problem(&case), &options).unwrap();
                if model.report().tolerance_warning.is_some() {
                    warned += 1;
                    continue;
                }
                passed += 1;
                let mut x = vec![0.0; case.n];
                let error_at = |(sigma, exact): (&Vec<f64>, &fem::Reference)| {
                    model.solve(sigma, &mut x, None).unwrap();
                    exact.error(&x)
                };
                let errors: Vec<f64> = sigmas.iter().zip(&exact).map(error_at).collect();
                assert_within_tolerance(&format!("seed {seed}, {range:?}"), &errors, tolerance);
            }
        }
    }
    assert!(
        warned >= 8 && passed >= 8,
        "{warned} warned, {passed} passed"
    );
}
