//! Contrast up to about 100, where one factorisation serves the whole range.

use fem::{Case, Csr, Hole, PublicCase, Sampler};

use crate::common;
use crate::promise::{Trial, fresh, keeps_promise, keeps_promise_on};

const TOLERANCES: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];

fn assert_sharp_from_one_factor(trials: &[Trial]) {
    for trial in trials {
        trial.assert_sharp();
        assert_eq!(trial.model.report().factorisations, 1);
    }
}

#[test]
fn boards_and_cubes() {
    let cases = [
        ("board 2x2", fem::checkerboard(2, 2, 32, 0.0)),
        ("board 4x4", fem::checkerboard(4, 4, 32, 0.15)),
        (
            "board 3x3, 100",
            fem::checkerboard(3, 3, 30, 0.15).with_range(0.1, 10.0),
        ),
        ("cube 2x2x2", fem::cube([2, 2, 2], 10, 0.1)),
    ];
    for (name, case) in cases {
        assert_sharp_from_one_factor(&keeps_promise(name, &case, &TOLERANCES));
    }
}

#[test]
fn many_parts_at_contrast_a_hundred() {
    let case = fem::checkerboard(5, 5, 70, 0.0).with_range(1.0, 100.0);
    assert_sharp_from_one_factor(&keeps_promise("board 5x5, 100", &case, &[1e-2, 1e-6]));
}

#[test]
fn elasticity_in_si_units() {
    let case = fem::elasticity([2, 1, 1], [16, 3, 3], 0.1);
    assert_sharp_from_one_factor(&keeps_promise("elasticity", &case, &TOLERANCES));
}

#[test]
fn rescaling_terms_load_and_unknowns_changes_nothing() {
    let plain = fem::elasticity([2, 1, 1], [12, 2, 2], 0.1);
    let mut scaled = plain.clone();
    let mut sampler = Sampler::new(1);
    let units: Vec<f64> = (0..plain.n)
        .map(|_| 10f64.powf(sampler.between(-6.0, 6.0)))
        .collect();
    for (i, factor) in [1e-20, 1e9, 1.0, 1e25].into_iter().enumerate() {
        let term = scaled.terms[i + 1].as_mut().unwrap();
        let entries = term
            .triplets()
            .map(|(r, c, value)| (r, c, value * (units[r] * units[c]) * factor));
        *term = Csr::from_triplets(plain.n, entries.collect::<Vec<_>>());
        scaled.lower[i] /= factor;
        scaled.upper[i] /= factor;
    }
    for (entry, unit) in scaled.loads[0].as_mut().unwrap().iter_mut().zip(&units) {
        *entry *= 1e-40 * unit;
    }
    let trials = [
        ("elasticity, plain", plain),
        ("elasticity, rescaled", scaled),
    ]
    .map(|(name, case)| keeps_promise(name, &case, &[1e-6]).remove(0));
    assert_sharp_from_one_factor(&trials);
    assert!(trials[0].model.dim().abs_diff(trials[1].model.dim()) <= 3);
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_cookies_2x2_from_zero() {
    let cookies = PublicCase::cookies().unwrap();
    for trial in keeps_promise("cookies", &cookies.case, &TOLERANCES) {
        trial.assert_sharp();
    }
    let case = cookies.case.with_range(1.0, 100.0);
    let model = keeps_promise("cookies from 1", &case, &[1e-6])
        .remove(0)
        .model;
    let (sigma, mut x) = ([10.0, 20.0, 30.0, 40.0], vec![0.0; case.n]);
    model.solve(&sigma, &mut x, None).unwrap();
    let compliance: f64 = case.load(&sigma).iter().zip(&x).map(|(b, x)| b * x).sum();
    assert!((compliance - 7.1339669807).abs() < 1e-9);
}

/// A uniform plate, to which each part of a board adds its σ.
pub fn plate_with_inserts(cells: usize) -> Case {
    let mut case = fem::checkerboard(2, 2, cells, 0.1);
    case.terms[0] = Some(case.matrix(&[1.0; 4]));
    case
}

#[test]
fn ranges_that_hold_zero_or_negative_weights() {
    for (name, lower, upper) in [
        ("inserts from 0", 0.0, 50.0),
        ("inserts from -0.9", -0.9, 5.0),
    ] {
        let case = plate_with_inserts(24).with_range(lower, upper);
        keeps_promise(name, &case, &[1e-3, 1e-8])
            .iter()
            .for_each(Trial::assert_sharp);
    }
}

#[test]
fn parameters_held_fixed() {
    let mut case = plate_with_inserts(24).with_range(1.0, 30.0);
    (case.lower[0], case.upper[0]) = (0.0, 0.0);
    (case.lower[2], case.upper[2]) = (7.0, 7.0);
    keeps_promise("two held fixed", &case, &TOLERANCES);
    let all_fixed = fem::checkerboard(2, 2, 16, 0.1).with_range(3.0, 3.0);
    assert_eq!(
        keeps_promise("all held fixed", &all_fixed, &[1e-8])[0]
            .model
            .dim(),
        1
    );
}

#[test]
fn random_fields_with_indefinite_modes() {
    keeps_promise(
        "20 modes",
        &fem::random_field(20, 20, 0.8, 2.0),
        &TOLERANCES,
    );
    keeps_promise(
        "20 slow modes, 0.99",
        &fem::random_field(20, 16, 0.99, 0.5),
        &[1e-4],
    );
    keeps_promise(
        "1 mode, 0.9999",
        &fem::random_field(1, 24, 0.9999, 1.0),
        &[1e-6],
    );
}

#[test]
fn modes_whose_amplitudes_add_up_to_more_than_the_mean() {
    // Bumps of either sign in separate parts: each reaches 0.9, but never where another does.
    let mut case = fem::checkerboard(2, 4, 24, 0.1);
    let whole = case.matrix(&[1.0; 8]);
    let bump = |pair: usize| {
        let mut weights = [0.0; 8];
        (weights[2 * pair], weights[2 * pair + 1]) = (0.45, -0.45);
        case.matrix(&weights)
    };
    case = Case::new(
        Some(whole),
        (0..4).map(bump).collect(),
        case.load(&[0.0; 8]),
        -1.0,
        1.0,
    );
    keeps_promise("separate bumps", &case, &[1e-6]);
}

#[test]
fn semidefinite_and_indefinite_terms_together() {
    let mut case = fem::random_field(3, 20, 0.7, 1.0);
    let board = fem::checkerboard(2, 2, 20, 0.0);
    for (term, upper) in [(1, 30.0), (4, 1e5)] {
        case.terms.push(board.terms[term].clone());
        case.loads.push(None);
        case.lower.push(0.0);
        case.upper.push(upper);
        keeps_promise("modes and inserts", &case, &[1e-6]);
    }
}

#[test]
fn loads_that_depend_on_sigma() {
    let mut case = fem::checkerboard(2, 2, 24, 0.1);
    let mut sampler = Sampler::new(5);
    let mut load = |size: f64| {
        Some(
            sampler
                .vector(case.n)
                .iter()
                .map(|x| size * x)
                .collect::<Vec<_>>(),
        )
    };
    // Two more parameters scale only a load. The second load is tiny, and alone at some corners.
    case.loads = vec![None, None, None, None, None, load(1.0), load(1e-9)];
    case.terms.extend([None, None]);
    case.lower.extend([0.0, -1.0]);
    case.upper.extend([1.0, 1.0]);
    let trials = keeps_promise("two loads", &case, &TOLERANCES);
    assert_sharp_from_one_factor(&trials);

    let (mut x, mut bound) = (vec![1.0; case.n], f64::NAN);
    trials[0]
        .model
        .solve(&[1.0, 2.0, 3.0, 4.0, 0.0, 0.0], &mut x, Some(&mut bound))
        .unwrap();
    assert!(bound == 0.0 && x.iter().all(|&value| value == 0.0));

    case.loads[0] = load(1.0);
    case.loads[2] = load(0.1);
    keeps_promise("four loads", &case, &[1e-6]);
}

#[test]
fn large_parts_with_a_constant_one_and_loads_that_are_dependent_on_each() {
    let mut case = fem::checkerboard(2, 2, 56, 0.15);
    case.terms[0] = case.terms[4].take();
    let plain = case.loads[0].clone().unwrap();
    let rough = Sampler::new(6).vector(case.n);
    let mixed = |a: f64, b: f64| {
        Some(
            plain
                .iter()
                .zip(&rough)
                .map(|(p, r)| p * (a + b * r))
                .collect(),
        )
    };
    (case.loads[1], case.loads[2], case.loads[4]) =
        (mixed(0.0, 1.0), mixed(0.5, -2.0), mixed(-1.0, 1e-9));
    assert_sharp_from_one_factor(&keeps_promise("large parts", &case, &[1e-3, 1e-8]));
}

#[test]
fn loads_that_cancel_exactly_or_to_rounding() {
    for (factor, upper) in [(-1.0, 20.0), (-0.1, 10.0), (-1e-5, 1e5)] {
        let mut case = fem::checkerboard(2, 2, 16, 0.1);
        case.upper[0] = upper;
        case.loads[1] = Some(case.load(&[0.0; 4]).iter().map(|b| factor * b).collect());
        let cancels = |sigma: &Vec<f64>| (1.0 + factor * sigma[0]).abs() < 1e-15;
        let (unloaded, loaded): (Vec<_>, Vec<_>) = fresh(&case, 300).into_iter().partition(cancels);
        let problem = common::problem(&case);
        let model = keeps_promise_on("cancelling loads", &case, &problem, &loaded, &[1e-6])
            .remove(0)
            .model;
        assert!(model.report().grown_dim < 60);
        let (mut x, mut bound) = (vec![1.0; case.n], 0.0);
        model.solve(&unloaded[0], &mut x, Some(&mut bound)).unwrap();
        assert!(bound == 1.0 && x.iter().all(|&value| value == 0.0));

        let mut crude = ckrylov::Options::new();
        crude.set_method(ckrylov::Method::Ck2);
        crude.set_order(2).unwrap();
        assert!(
            ckrylov::build(&problem, &crude)
                .unwrap()
                .report()
                .tolerance_warning
                .is_some()
        );
    }
}

#[test]
fn terms_that_nearly_cancel() {
    let case = plate_with_inserts(12).with_range(-1.0 + 1e-6, 0.0);
    keeps_promise("inserts from -0.999999", &case, &[1e-4]);
}

#[test]
fn the_moving_hole_from_samples() {
    let case = Hole::new(21).case();
    let mut sampler = Sampler::new(3);
    let fresh: Vec<Vec<f64>> = (0..200)
        .map(|_| Hole::sigma(sampler.between(-0.3, 0.3)))
        .collect();
    for count in [15, 200] {
        let mut problem = common::problem_without_range(&case);
        problem
            .set_samples(&Hole::sweep(0.3, count).concat())
            .unwrap();
        let trials = keeps_promise_on("hole", &case, &problem, &fresh, &[1e-4, 1e-6]);
        // Within the bounding box, but far from every sample.
        let astray = [0.1, 0.6, 1.0, 1.0, 0.1, 0.6];
        let coverage = trials[0]
            .model
            .solve(&astray, &mut vec![0.0; case.n], None)
            .unwrap();
        assert_ne!(coverage, ckrylov::Coverage::Inside);
    }
}

#[test]
fn a_set_whose_bounding_box_holds_a_singular_matrix() {
    let board = fem::checkerboard(2, 2, 16, 0.1);
    let terms = vec![
        board.matrix(&[1.0, 9.0, 2.0, 1.0]),
        board.matrix(&[7.0, 1.0, 1.0, 4.0]),
    ];
    let case = Case::new(None, terms, board.load(&[0.0; 4]), 0.0, 1.0);
    let blend = |count: u32| {
        (0..=count)
            .map(move |i| f64::from(i) / f64::from(count))
            .map(|t| vec![t, 1.0 - t])
    };
    let mut problem = common::problem_without_range(&case);
    problem
        .set_samples(&blend(20).collect::<Vec<_>>().concat())
        .unwrap();
    keeps_promise_on(
        "blend",
        &case,
        &problem,
        &blend(77).collect::<Vec<_>>(),
        &[1e-8],
    );
}

#[test]
fn random_systems() {
    for seed in 0..12 {
        let case = fem::random_system(3 + 11 * seed as usize, 1 + seed as usize % 5, seed);
        keeps_promise("random system", &case, &[1e-3, 1e-8]);
    }
}

#[test]
fn a_cube_large_enough_for_nested_dissection_and_blocked_solves() {
    let case = fem::cube([2, 1, 1], 36, 0.1);
    keeps_promise_on(
        "large cube",
        &case,
        &common::problem(&case),
        &fresh(&case, 2),
        &[1e-8],
    );
}
