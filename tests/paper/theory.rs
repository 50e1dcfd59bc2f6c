//! The theory's formulas against closed forms, and what it refuses.

use ckrylov::theory::{self, Constants};
use ckrylov::{ErrorKind, Method, Result};

const CONSTANTS: Constants = Constants {
    lambda_min: 1.0,
    lambda_max: 3.0,
    sigma_norm: 5.0,
    term_norm: 1.0,
    load_norm: 0.5,
};

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!(
        (value / expected - 1.0).abs() < 1e-12,
        "{value} is not {expected}"
    );
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn the_order_is_the_least_that_suffices() {
    for condition in [1.0, 1.01, 2.0, 20.0, 1e4_f64] {
        let rate = (condition.sqrt() - 1.0) / (condition.sqrt() + 1.0);
        for tolerance in [0.9, 1e-2, 1e-6, 1e-14] {
            let least = (1..).find(|&j| 2.0 * rate.powi(j) <= tolerance).unwrap();
            assert_eq!(theory::order(condition, tolerance).unwrap(), least as usize);
        }
    }
}

#[test]
fn the_coefficients_are_those_of_the_scaled_chebyshev_polynomial() {
    for (least, greatest) in [(1.0, 20.0), (0.1, 10.0), (3e8, 7e8)] {
        let argument = |t: f64| (greatest + least - 2.0 * t) / (greatest - least);
        for order in 1..=12 {
            let gamma = theory::coefficients(least, greatest, order).unwrap();
            assert_eq!((gamma.len(), gamma[0]), (order + 1, 1.0));
            let at_zero = (order as f64 * argument(0.0).acosh()).cosh();
            for step in 1..20 {
                let t = least + (greatest - least) * f64::from(step) / 20.0;
                let horner = |t: f64| gamma.iter().rev().fold(0.0, |sum, gamma| sum * t + gamma);
                let expected = (order as f64 * argument(t).acos()).cos() / at_zero;
                // The signs alternate, so the value at −t is the sum of the terms' sizes.
                assert!((horner(t) - expected).abs() <= 1e-14 * horner(-t));
            }
        }
    }
    assert_eq!(
        theory::coefficients(2.0, 2.0, 3).unwrap(),
        [1.0, -1.5, 0.75, -0.125]
    );
}

#[test]
fn the_bounds_are_the_theorems_sums() {
    // T_3(2 − t) / T_3(2) = (26 − 45 t + 24 t² − 4 t³) / 26
    let (gamma_2, gamma_3, [delta_1, delta_2]) = (24.0 / 26.0, 4.0 / 26.0, [1e-3, 1e-4]);
    let krylov = 2.0 * (2.0 - 3_f64.sqrt()).powi(3);
    let first = gamma_2 * delta_1 * 5.0 + gamma_3 * delta_2 * 25.0;
    let second = gamma_2 * delta_1 * 5.0 + gamma_3 * (delta_1 * 3.0 * 5.0 + delta_2 * 25.0);
    for (method, sum) in [
        (Method::Exact, 0.0),
        (Method::Ck1, first),
        (Method::Ck2TwoStage, second),
    ] {
        assert_near(
            theory::bound(method, &CONSTANTS, 3, &[delta_1, delta_2]).unwrap(),
            krylov + sum * 3.0 / 0.5,
        );
    }
}

#[test]
fn the_cutoffs_use_up_their_tolerance() {
    for method in [Method::Ck1, Method::Ck2TwoStage] {
        assert_eq!(theory::cutoffs(method, &CONSTANTS, 1, 1e-3).unwrap(), []);
        for order in 2..=7 {
            let cutoffs = theory::cutoffs(method, &CONSTANTS, order, 1e-3).unwrap();
            let krylov = theory::bound(Method::Exact, &CONSTANTS, order, &[]).unwrap();
            assert_near(
                theory::bound(method, &CONSTANTS, order, &cutoffs).unwrap(),
                krylov + 1e-3,
            );
        }
    }
}

#[test]
fn cutoffs_below_rounding_level_are_refused_and_earn_no_credit() {
    let board = Constants::for_range(&[1.0; 4], &[20.0; 4], &[1.0; 4], false, 0.19).unwrap();
    let order = theory::order(board.condition(), 1e-6).unwrap();
    for method in [Method::Ck1, Method::Ck2TwoStage] {
        assert_refused(
            theory::cutoffs(method, &board, order, 1e-6),
            ErrorKind::Numerical,
            "below rounding level",
        );
        assert!(theory::bound(method, &board, order, &[1e-300]).unwrap() > 1.0);
    }
}

#[test]
fn bad_arguments_are_named() {
    use ErrorKind::{InvalidArgument, NotFinite, Numerical};
    assert_refused(theory::order(0.5, 1e-3), InvalidArgument, "at least 1");
    assert_refused(theory::order(f64::NAN, 1e-3), NotFinite, "condition number");
    assert_refused(theory::order(2.0, 0.0), InvalidArgument, "tolerance");
    assert_refused(theory::order(2.0, 1.0), InvalidArgument, "below 1");
    assert_refused(theory::order(1e300, 1e-3), Numerical, "narrow the range");
    assert_refused(theory::coefficients(2.0, 1.0, 3), InvalidArgument, "swap");
    assert_refused(theory::coefficients(1.0, 2.0, 0), InvalidArgument, "order");
    assert_refused(
        theory::coefficients(1e-20, 1e-19, 30),
        Numerical,
        "double precision",
    );
    assert_refused(
        theory::coefficients(1.0, 2.0, usize::MAX),
        Numerical,
        "double precision",
    );
    assert_refused(
        theory::cutoffs(Method::Ck2, &CONSTANTS, 3, 1e-3),
        InvalidArgument,
        "two-stage",
    );
    assert_refused(
        theory::cutoffs(Method::Auto, &CONSTANTS, 3, 1e-3),
        InvalidArgument,
        "no cut-offs",
    );
    assert_refused(
        theory::bound(Method::Ck1, &CONSTANTS, 5, &[1e-7; 2]),
        InvalidArgument,
        "or 4",
    );
    assert_refused(
        theory::bound(Method::Ck1, &CONSTANTS, 3, &[1e-7, -1.0]),
        InvalidArgument,
        "δ_2",
    );

    let range = |lower: &[f64], load_norm| {
        Constants::for_range(lower, &[2.0; 2], &[1.0; 2], false, load_norm)
    };
    assert_refused(range(&[1.0], 1.0), InvalidArgument, "every parameter");
    assert_refused(range(&[1.0, 0.0], 1.0), InvalidArgument, "σ_2");
    assert_refused(range(&[3.0, 1.0], 1.0), InvalidArgument, "reversed");
    assert_refused(range(&[1.0, f64::NAN], 1.0), NotFinite, "σ_2");
    assert_refused(range(&[1.0, 1.0], 0.0), InvalidArgument, "load_norm");
}
