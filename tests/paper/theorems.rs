//! The error theorems against true errors, and the condition estimates against dense eigenvalues.

use ckrylov::Method;
use ckrylov::theory::{self, Constants};
use faer::Mat;
use fem::{Case, Direct, Hole, Sampler};

use crate::dense::{System, outside, spectral_norm};
use crate::{build, ones, options, solve};

const COVERED: [Method; 2] = [Method::Ck1, Method::Ck2TwoStage];

/// Finds the load's norm in the way that the manual describes.
fn constants(case: &Case, reference: &[f64]) -> Constants {
    let mut load = [0.0];
    build(case, reference, &options(Method::Exact, 1, &[]))
        .reduced_load(0, &mut load)
        .unwrap();
    Constants::for_range(
        &case.lower,
        &case.upper,
        reference,
        case.terms[0].is_some(),
        load[0].abs(),
    )
    .unwrap()
}

/// The hole with the load `∫v`, in the box around `|l| ≤ largest`.
fn hole(largest: f64) -> Case {
    let [mut case, _] = Hole::new(15).split_cases();
    let (down, up) = (Hole::sigma(-largest), Hole::sigma(largest));
    case.lower = down.iter().zip(&up).map(|(a, b)| a.min(*b)).collect();
    case.upper = down.iter().zip(&up).map(|(a, b)| a.max(*b)).collect();
    case
}

/// Ranges narrow enough for the theorems to say something.
fn mild_cases() -> [Case; 3] {
    [
        fem::checkerboard(2, 2, 16, 0.15).with_range(1.0, 2.0),
        hole(0.03),
        fem::random_system(200, 2, 1).with_range(0.8, 1.3),
    ]
}

fn worst_error(case: &Case, method: Method, order: usize, cutoffs: &[f64]) -> f64 {
    let model = build(case, &ones(case), &options(method, order, cutoffs));
    let direct = Direct::new(case);
    let sigmas = Sampler::new(1).mixed(case, 30);
    sigmas
        .iter()
        .map(|sigma| direct.error(sigma, &solve(&model, sigma)))
        .fold(0.0, f64::max)
}

#[test]
fn the_order_and_cutoffs_for_a_tolerance_meet_it() {
    for case in mild_cases() {
        let constants = constants(&case, &ones(&case));
        for tolerance in [1e-1, 1e-2, 1e-3] {
            let order = theory::order(constants.condition(), tolerance / 2.0).unwrap();
            for method in COVERED {
                let cutoffs = theory::cutoffs(method, &constants, order, tolerance / 2.0).unwrap();
                let bound = theory::bound(method, &constants, order, &cutoffs).unwrap();
                let error = worst_error(&case, method, order, &cutoffs);
                assert!(
                    error <= bound && bound <= tolerance,
                    "{method:?}: {error:e}, {bound:e}, {tolerance:e}"
                );
            }
        }
    }
}

#[test]
fn both_theorems_hold_where_truncation_decides_the_error() {
    let mut decided_by_truncation = 0;
    for case in mild_cases() {
        let constants = constants(&case, &ones(&case));
        for order in [2, 4, 6] {
            let krylov = theory::bound(Method::Exact, &constants, order, &[]).unwrap();
            assert!(worst_error(&case, Method::Exact, order, &[]) <= krylov);
            for method in COVERED {
                for cutoff in
                    [1.0, 1e-1, 1e-3, 1e-6].map(|fraction| [fraction * constants.load_norm])
                {
                    let bound = theory::bound(method, &constants, order, &cutoff).unwrap();
                    let error = worst_error(&case, method, order, &cutoff);
                    assert!(
                        error <= bound,
                        "{method:?}, j = {order}, δ = {cutoff:?}: {error:e} > {bound:e}"
                    );
                    decided_by_truncation += usize::from(error > krylov);
                }
            }
        }
    }
    assert!(decided_by_truncation >= 10);
}

/// The lemmas behind the theorems are far sharper than the theorems, so they test the builders harder.
#[test]
fn each_power_is_as_near_the_space_as_the_lemmas_say() {
    let (order, cutoff) = (5, 1e-4);
    for case in mild_cases() {
        let system = System::new(&case, &ones(&case));
        for method in COVERED {
            let basis = system.basis_of(&build(
                &case,
                &ones(&case),
                &options(method, order, &[cutoff]),
            ));
            for sigma in Sampler::new(1).mixed(&case, 3) {
                let constant = f64::from(case.terms[0].is_some());
                let sigma_norm = sigma
                    .iter()
                    .fold(constant, |norm, &value| norm.hypot(value));
                let growth = if method == Method::Ck1 {
                    0.0
                } else {
                    system.spectrum(&sigma).1
                };
                let (matrix, mut power, mut allowed) =
                    (system.matrix(&sigma), system.loads.clone(), 0.0);
                for k in 1..order {
                    power = &matrix * power;
                    allowed = growth * allowed + cutoff * sigma_norm.powi(k as i32);
                    assert!(
                        outside(&basis, &power).norm_l2() <= allowed,
                        "{method:?}, level {k}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_board_has_a_condition_number_of_at_most_its_contrast() {
    let case = fem::checkerboard(2, 4, 12, 0.15);
    let (system, constants) = (
        System::new(&case, &ones(&case)),
        constants(&case, &ones(&case)),
    );
    assert_eq!((constants.lambda_min, constants.lambda_max), (1.0, 20.0));
    let mut largest: f64 = 0.0;
    for sigma in Sampler::new(1).mixed(&case, 15) {
        let (least, greatest) = system.spectrum(&sigma);
        assert!(least >= 1.0 - 1e-12 && greatest <= 20.0 + 1e-11);
        largest = largest.max(greatest / least);
    }
    assert!(largest > 20.0 - 1e-9, "corners attain the estimate");
}

#[test]
fn the_hole_has_a_condition_number_of_at_most_its_estimate() {
    for largest in [0.05, 0.1, 0.3] {
        let case = hole(largest);
        let estimate = (1.0 - 3.0 * largest).powi(-2);
        assert!((constants(&case, &ones(&case)).condition() / estimate - 1.0).abs() < 1e-13);
        let system = System::new(&case, &ones(&case));
        for sigma in Hole::sweep(largest, 5) {
            let (least, greatest) = system.spectrum(&sigma);
            assert!(least >= 1.0 - 3.0 * largest && greatest <= 1.0 / (1.0 - 3.0 * largest));
            // Any shift at all spreads the spectrum to both sides of 1.
            assert!(sigma[0] == 1.0 || (least < 0.99 && greatest > 1.01));
        }
    }
}

#[test]
fn the_constants_of_a_range_bound_what_they_claim_to() {
    for seed in 0..6 {
        let case = fem::random_system(40, 3, seed).with_range(2.0, 5.0);
        let reference = [0.5, 1.0, 1.5].map(|value| value * (1 + seed * seed) as f64);
        let (system, constants) = (System::new(&case, &reference), constants(&case, &reference));
        assert!((constants.load_norm / system.loads.norm_l2() - 1.0).abs() < 1e-12);
        assert!((constants.sigma_norm.powi(2) - (1.0 + 3.0 * 25.0)).abs() < 1e-12);
        assert!(
            spectral_norm(&system.linearise(&Mat::identity(40, 40))) <= constants.term_norm + 1e-12
        );
        for sigma in Sampler::new(seed).mixed(&case, 9) {
            let (least, greatest) = system.spectrum(&sigma);
            assert!(
                constants.lambda_min <= least + 1e-12 && greatest <= constants.lambda_max + 1e-12
            );
        }
    }
}
