//! Boundary conditions: named, recognised, and not imagined.

use ckrylov::{ErrorKind, Flags, Problem};
use fem::{Case, Csr, Direct, Sampler};

use crate::common::problem;
use crate::storage::scrambled;
use crate::support::Treatment::*;
use crate::support::*;

fn board() -> Supported {
    Supported::random(fem::checkerboard(2, 2, 8, 0.15), &mut Sampler::new(1))
}

fn fix(problem: &mut Problem, supported: &Supported) {
    let (dofs, values): (Vec<usize>, Vec<f64>) = supported.fixed().unzip();
    problem.fix_dofs(&dofs, Some(&values), Flags::NONE).unwrap();
}

/// `diagonal` in the constant term, in the first parametric one, or in all.
fn placements(case: &Case, diagonal: f64) -> Vec<Vec<f64>> {
    let terms = 0..case.terms.len();
    let only = |chosen| {
        terms
            .clone()
            .map(|term| if term == chosen { diagonal } else { 0.0 })
            .collect()
    };
    let mut placements = vec![
        only(0),
        terms
            .clone()
            .map(|term| diagonal / 4_f64.powi(term as i32))
            .collect(),
    ];
    if case.lower[0] > 0.0 {
        placements.push(only(1));
    }
    placements
}

#[test]
fn named_unknowns_come_back_whole() {
    for (seed, case) in (0..).zip(cases()) {
        let supported = Supported::random(case, &mut Sampler::new(seed));
        let mut problem = problem(&supported.case);
        fix(&mut problem, &supported);
        supported.assert_solved_by(&problem, &format!("case {seed}"));
    }
}

#[test]
fn every_treatment_gives_the_eliminated_solution() {
    let treatments = [
        (RowAndColumnCleared, 1.0),
        (RowAndColumnCleared, -37.5),
        (RowAndColumnCleared, 1e30),
        (RowCleared, 1.0),
        (RowCleared, -1e-9),
        (PenaltySet, 1e30),
        (PenaltyAdded, 1e30),
        (PenaltyAdded, 1e200),
    ];
    for (seed, case) in (0..).zip(cases()) {
        let mut sampler = Sampler::new(seed);
        let supported = Supported::random(case, &mut sampler);
        for (treatment, diagonal) in treatments {
            for diagonals in placements(&supported.case, diagonal) {
                let treated = supported.treated(treatment, &diagonals);
                let problem = scrambled(&treated, treatment != RowCleared, &mut sampler);
                supported.assert_solved_by(
                    &problem,
                    &format!("case {seed}, {treatment:?}, {diagonals:?}"),
                );
            }
        }
    }
}

#[test]
fn boundary_values_alone_are_a_load() {
    let mut supported = board();
    supported.case.loads[0] = None;
    for (treatment, diagonal) in [
        (RowAndColumnCleared, 1.0),
        (RowCleared, 1.0),
        (PenaltySet, 1e30),
    ] {
        let treated = supported.treated(treatment, &[diagonal, 0.0, 0.0, 0.0, 0.0]);
        supported.assert_solved_by(&problem(&treated), &format!("{treatment:?}"));
    }
}

#[test]
fn a_penalty_of_any_size_is_solved_as_given_without_swamping_the_error() {
    let supported = board();
    for exponent in [7, 9, 12, 15, 16, 17, 20] {
        let penalty = 10_f64.powi(exponent);
        let treated = supported.treated(PenaltyAdded, &[penalty, 0.0, 0.0, 0.0, 0.0]);
        let model = build_without_warning(&problem(&treated), &format!("{penalty:e}"));
        for sigma in Sampler::new(2).mixed(&treated, 6) {
            let exact = Direct::new(&treated).solve(&sigma);
            let error = supported
                .case
                .relative_error(&sigma, &solve(&model, &sigma), &exact);
            assert!(
                error <= PROMISED,
                "{penalty:e}: the error without the penalty is {error:e}"
            );
        }
    }
}

#[test]
fn a_penalty_is_found_among_rescaled_unknowns() {
    let mut supported = board();
    let scales: Vec<f64> = (0..supported.case.n)
        .map(|row| 10_f64.powi(row as i32 % 9 - 4))
        .collect();
    let treated = rescaled(
        &supported.treated(PenaltySet, &[1e30, 0.0, 0.0, 0.0, 0.0]),
        &scales,
    );
    supported.case = rescaled(&supported.case, &scales);
    for (value, scale) in supported.values.iter_mut().zip(&scales) {
        *value = value.map(|value| value / scale);
    }
    supported.assert_solved_by(&problem(&treated), "rescaled");
}

#[test]
fn a_penalty_is_found_where_a_mass_dominates_every_row() {
    let mut case = fem::checkerboard(2, 2, 8, 0.15);
    let masses: Vec<_> = (0..case.n).map(|row| (row, row, 1e7)).collect();
    add_entries(&mut case, 0, masses);
    let supported = Supported::random(case, &mut Sampler::new(1));
    let treated = supported.treated(PenaltySet, &[1e30, 0.0, 0.0, 0.0, 0.0]);
    supported.assert_solved_by(&problem(&treated), "mass");
}

#[test]
fn ordinary_loads_left_in_penalty_rows_do_not_matter() {
    let mut supported = board();
    supported.case.loads[2] = supported.case.loads[0].clone();
    let treated = supported.treated(PenaltySet, &[1e30, 0.0, 0.0, 0.0, 0.0]);
    supported.assert_solved_by(&problem(&treated), "parametric load");
}

#[test]
fn ordinary_rows_are_not_taken_for_constraints() {
    let board = fem::checkerboard(2, 2, 8, 0.15);
    let with_diagonal = |term: usize, rows: std::ops::Range<usize>, value: f64| {
        let mut case = board.clone();
        add_entries(&mut case, term, rows.map(|row| (row, row, value)));
        case
    };
    let mut part_and_mass = with_diagonal(1, 0..board.n, 0.01);
    part_and_mass.terms.swap(0, 1);
    let mut coupled_by_noise = board.clone();
    for term in 1..=4 {
        edit_term(&mut coupled_by_noise, term, |i, j, value| {
            if (i == 9) == (j == 9) {
                value
            } else {
                1e-17 * value
            }
        });
    }
    let scales: Vec<f64> = (0..board.n)
        .map(|row| if row % 11 == 0 { 1e16 } else { 1.0 })
        .collect();
    for (label, case) in [
        ("springs", with_diagonal(0, 0..7, 1.0)),
        ("stiff springs", with_diagonal(0, 0..7, 1e7)),
        ("a dominant lumped mass", with_diagonal(0, 0..board.n, 1e18)),
        ("a part and a lumped mass", part_and_mass),
        ("a row coupled only by noise", coupled_by_noise),
        ("rescaled unknowns", rescaled(&board, &scales)),
        ("high contrast", board.clone().with_range(1e-3, 1e3)),
    ] {
        assert_solves(&problem(&case), &case, label);
    }
}

#[test]
fn a_lumped_robin_term_whose_weight_reaches_a_penalty_is_no_constraint() {
    let mut case = fem::checkerboard(2, 2, 8, 0.15);
    case.terms[0] = case.terms[1].take();
    add_entries(&mut case, 1, (0..7).map(|row| (row, row, 1.0)));
    (case.lower[0], case.upper[0]) = (0.0, 1e16);
    let model = build(&problem(&case)).unwrap();
    assert_eq!(model.report().boundary_warning, None);
    assert!(error(&model, &case) <= PROMISED);
    // At this weight, rounding x alone costs about the tolerance.
    if let Some(warning) = &model.report().tolerance_warning {
        assert_mentions(warning, &["rounding errors stopped the build"]);
    }
}

#[test]
fn a_diagonal_system_has_no_dirichlet_rows() {
    for n in [1, 4] {
        let diagonal = Csr::from_triplets(n, (0..n).map(|row| (row, row, 1.0 + row as f64)));
        let case = Case::new(None, vec![diagonal], vec![1.0; n], 1.0, 9.0);
        assert_solves(&problem(&case), &case, &format!("n = {n}"));
    }
}

/// The usual slip: the diagonal is in every term, but the value only in the constant load.
fn with_varying_value(supported: &Supported, treatment: Treatment, diagonal: f64) -> Case {
    let mut case = supported.treated(treatment, &[diagonal; 5]);
    for term in 1..=4 {
        let load = load_mut(&mut case, term);
        supported.fixed().for_each(|(row, _)| load[row] = 0.0);
    }
    case
}

#[test]
fn a_varying_value_in_a_decoupled_row_is_solved_with_a_warning() {
    let case = with_varying_value(&board(), RowAndColumnCleared, 1.0);
    for case in [case.clone(), case.with_range(2.0, 2.0)] {
        let model = build(&problem(&case)).unwrap();
        let warning = model.report().boundary_warning.as_ref().unwrap();
        assert_mentions(
            warning,
            &["row 0", "varies with sigma", "ck_problem_fix_dofs"],
        );
        assert!(error(&model, &case) <= PROMISED);
    }
}

#[test]
fn a_varying_value_in_a_coupled_row_is_refused_until_it_is_named() {
    let supported = board();
    for (treatment, diagonal) in [(RowCleared, 1.0), (PenaltySet, 1e30)] {
        let mut problem = problem(&with_varying_value(&supported, treatment, diagonal));
        let words = ["row 0", "varies with sigma", "ck_problem_fix_dofs"];
        assert_refused(build(&problem), ErrorKind::Constraint, &words);
        fix(&mut problem, &supported);
        supported.assert_solved_by(&problem, &format!("{treatment:?}"));
    }
}

#[test]
fn a_small_parametric_boundary_value_is_not_dropped() {
    for (treatment, diagonal) in [(RowCleared, 1.0), (PenaltySet, 1e30)] {
        let mut case = board().treated(treatment, &[diagonal, 0.0, 0.0, 0.0, 0.0]);
        load_mut(&mut case, 3)[2] = 1e-11 * diagonal;
        assert_refused(
            build(&problem(&case)),
            ErrorKind::Constraint,
            &["row 2", "term 3"],
        );
    }
}

#[test]
fn a_moderate_penalty_that_cannot_be_lifted_gets_a_warning() {
    let supported = board();
    let mut switched_off = supported.treated(PenaltyAdded, &[0.0, 1e17, 0.0, 0.0, 0.0]);
    switched_off.terms[0] = supported.case.terms[1].clone();
    switched_off.lower[0] = 0.0;
    for case in [
        with_varying_value(&supported, PenaltySet, 1e11),
        switched_off,
    ] {
        let model = build(&problem(&case)).unwrap();
        assert_mentions(
            model.report().boundary_warning.as_ref().unwrap(),
            &["ck_problem_fix_dofs"],
        );
    }
}

#[test]
fn a_penalty_that_sigma_can_switch_off_is_refused() {
    let mut supported = board();
    supported.case.terms[0] = Some(supported.case.matrix(&[1.0; 4]));
    supported.case = supported.case.with_range(0.0, 1.0);
    let mut problem = problem(&supported.treated(PenaltyAdded, &[0.0, 1e30, 1e30, 0.0, 0.0]));
    assert_refused(
        build(&problem),
        ErrorKind::Constraint,
        &["penalty in term", "ck_problem_fix_dofs"],
    );

    // No sample switches off both terms.
    let samples = [[0.0, 1.0, 0.5, 0.5], [1.0, 0.0, 0.5, 0.5]];
    problem.set_samples(&samples.concat()).unwrap();
    let x = solve(&build_without_warning(&problem, "samples"), &samples[0]);
    assert!((x[0] / supported.values[0].unwrap() - 1.0).abs() < 1e-14);
}

#[test]
fn a_row_cleared_in_one_term_only_is_reported() {
    let supported = Supported::random(fem::random_field(2, 7, 0.01, 1.0), &mut Sampler::new(1));
    let case = supported.treated(RowCleared, &[2.0]);
    let words = [
        "cleared like a Dirichlet row",
        "not in term 1",
        "ck_problem_fix_dofs",
    ];
    assert_refused(build(&problem(&case)), ErrorKind::NotSymmetric, &words);

    let case = supported.treated(RowAndColumnCleared, &[2.0]);
    let model = build(&problem(&case)).unwrap();
    assert_mentions(model.report().boundary_warning.as_ref().unwrap(), &words);
    assert!(error(&model, &case) <= PROMISED);
}

#[test]
fn outputs_include_recognised_values() {
    let supported = board();
    for (treatment, diagonal) in [(RowCleared, 1.0), (PenaltySet, 1e30), (PenaltySet, 1e9)] {
        let mut problem = problem(&supported.treated(treatment, &[diagonal, 0.0, 0.0, 0.0, 0.0]));
        problem.add_output(&vec![1.0; supported.case.n]).unwrap();
        let (model, sigma) = (
            build_without_warning(&problem, "outputs"),
            [1.0, 5.0, 9.0, 2.0],
        );
        let (x, mut y, mut picked) = (solve(&model, &sigma), [0.0], [0.0; 2]);
        model.outputs(&sigma, &mut y, None).unwrap();
        assert!((y[0] - x.iter().sum::<f64>()).abs() < 1e-13);
        model.solve_at(&sigma, &[2, 9], &mut picked, None).unwrap();
        assert!((picked[0] - x[2]).abs() + (picked[1] - x[9]).abs() < 1e-15);
    }
}

#[test]
fn cleared_rows_given_as_columns_are_explained() {
    let mut case = board().treated(RowCleared, &[1.0, 0.0, 0.0, 0.0, 0.0]);
    for matrix in case.terms.iter_mut().flatten() {
        *matrix = Csr::from_triplets(case.n, matrix.triplets().map(|(i, j, a)| (j, i, a)));
    }
    assert_refused(
        build(&problem(&case)),
        ErrorKind::NotSymmetric,
        &["swapped"],
    );
}
