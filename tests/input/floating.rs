//! A singular system is refused with the advice that leads to the problem that was meant.

use ckrylov::ErrorKind::NotPositiveDefinite;
use ckrylov::Flags;
use fem::{Case, Csr, Plate, Side};

use crate::common::problem;
use crate::support::*;

fn free_plate(seed: u64) -> (Plate, Case) {
    let plate = Plate::new(3, 8, seed);
    let case = Case::new(None, plate.materials(), plate.source(None), 1.0, 20.0);
    (plate, case)
}

fn refusal(case: &Case) -> String {
    let error = build(&problem(case)).unwrap_err();
    assert_eq!(error.kind(), NotPositiveDefinite, "{error}");
    error.to_string()
}

/// The rows that a message suggests to fix.
fn suggested_rows(message: &str) -> Vec<usize> {
    let list = message
        .split("row(s) ")
        .nth(1)
        .unwrap()
        .split(", with")
        .next()
        .unwrap();
    let run = |run: &str| {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        first.parse::<usize>().unwrap()..=last.parse().unwrap()
    };
    list.split(", ").flat_map(run).collect()
}

#[test]
fn a_net_load_means_that_supports_are_missing() {
    for seed in 0..6 {
        let message = refusal(&free_plate(seed).1);
        assert_mentions(
            &message,
            &[
                "all 88 free unknowns",
                "in 1 way",
                "100 %",
                "supports are missing",
            ],
        );
        assert!(!message.contains("Neumann"));
    }
}

#[test]
fn a_balanced_load_means_a_pure_neumann_problem_which_the_advice_solves() {
    for seed in 0..6 {
        let (plate, mut case) = free_plate(seed);
        let through = plate
            .film(Side::Left)
            .plus(&plate.film(Side::Right).scaled(-1.0));
        case.loads[0] = Some(through.apply(&vec![1.0; case.n]));
        let message = refusal(&case);
        assert_mentions(&message, &["this is a pure Neumann problem"]);
        let mut pinned = problem(&case);
        pinned
            .fix_dofs(&suggested_rows(&message), None, Flags::NONE)
            .unwrap();
        // A unit flux through a unit conductivity gives the slope −1.
        let x = solve(&build_without_warning(&pinned, "pinned"), &[1.0; 3]);
        let levels: Vec<f64> = x
            .iter()
            .zip(plate.points())
            .map(|(x, point)| x + point[0])
            .collect();
        assert!(levels.iter().all(|level| (level - levels[0]).abs() < 1e-7));

        load_mut(&mut case, 0)[40] += 2e-3;
        assert_mentions(
            &refusal(&case),
            &["balanced but for 1.0e-3", "take that net load out"],
        );
    }
}

#[test]
fn loads_that_balance_only_together_count_as_balanced() {
    let (plate, mut case) = free_plate(1);
    let flux = |side: Side, size: f64| plate.film(side).apply(&vec![size; plate.n()]);
    case.loads[0] = Some(flux(Side::Left, 2.0));
    let with_outflow = |range| {
        case.clone()
            .with_parameter(None, Some(flux(Side::Right, -1.0)), range)
    };
    assert_mentions(
        &refusal(&with_outflow((2.0, 2.0))),
        &["this is a pure Neumann problem"],
    );
    assert_mentions(
        &refusal(&with_outflow((1.0, 2.0))),
        &["supports are missing"],
    );
}

/// A free chain of five nodes in two uncoupled directions, after the rows of a sound board.
#[test]
fn the_floating_unknowns_are_named() {
    let board = fem::checkerboard(2, 2, 6, 0.1);
    let spring = |i: usize| {
        [
            (i, i, 1.0),
            (i + 2, i + 2, 1.0),
            (i, i + 2, -1.0),
            (i + 2, i, -1.0),
        ]
    };
    let mut case = Case {
        n: 35,
        ..board.clone()
    };
    for term in case.terms.iter_mut().flatten() {
        *term = Csr::from_triplets(35, term.triplets().collect::<Vec<_>>());
    }
    add_entries(&mut case, 2, (25..33).flat_map(spring));
    case.loads[0].as_mut().unwrap().resize(35, 0.0);
    let place = "the 10 unknowns in rows 25-34 can move freely, in 2 ways";
    assert_mentions(&refusal(&case), &[place, "merge doubled nodes"]);

    (load_mut(&mut case, 0)[25], load_mut(&mut case, 0)[33]) = (-1.0, 1.0);
    let message = refusal(&case);
    assert_mentions(&message, &[place, "pure Neumann"]);
    let mut pinned = problem(&case);
    pinned
        .fix_dofs(&suggested_rows(&message), None, Flags::NONE)
        .unwrap();
    let x = solve(
        &build_without_warning(&pinned, "pinned"),
        &[1.0, 2.0, 3.0, 4.0],
    );
    assert!((x[33] - x[25] - 2.0).abs() < 1e-7);

    load_mut(&mut case, 0)[26] = 2.0;
    assert_mentions(&refusal(&case), &[place, "supports are missing"]);
}

#[test]
fn a_support_that_the_range_switches_off_is_named() {
    let (plate, case) = free_plate(1);
    let case = case.with_parameter(Some(plate.film(Side::Left)), None, (0.0, 10.0));
    assert_mentions(
        &refusal(&case),
        &["term(s) 4,", "leave such sigma out of the range"],
    );
    let without_material = fem::checkerboard(1, 2, 6, 0.1).with_range(0.0, 1.0);
    assert_mentions(&refusal(&without_material), &["term(s) 1-2,"]);
}

#[test]
fn an_indefinite_matrix_is_not_called_floating() {
    let message = refusal(&fem::random_field(1, 8, 0.9, 1.0).with_range(-3.0, 3.0));
    assert!(
        message.contains("right signs") && !message.contains("move freely"),
        "{message}"
    );
}
