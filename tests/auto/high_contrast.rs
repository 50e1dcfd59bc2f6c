//! Ranges over many decades, where the build follows true errors.

use fem::PublicCase;

use crate::common;
use crate::promise::{fresh, keeps_promise, keeps_promise_on};

#[test]
fn thermal_block_with_at_most_ninety_vectors() {
    let Some(thermal) = PublicCase::thermal_block() else {
        return;
    };
    let trials = keeps_promise("thermal block", &thermal.case, &[1e-2, 1e-6, 1e-8]);
    assert!(trials[1].model.dim() <= 90);
}

#[test]
fn boards_of_contrast_a_million() {
    let case = fem::checkerboard(2, 2, 32, 0.15).with_range(1e-3, 1e3);
    let sigmas = fresh(&case, 2000);
    keeps_promise_on(
        "board 2x2, 1e6",
        &case,
        &common::problem(&case),
        &sigmas,
        &[1e-2, 1e-6, 1e-8],
    );
    let floating_centre = fem::checkerboard(3, 3, 30, 0.15).with_range(1.0, 1e6);
    keeps_promise(
        "board 3x3, 1e6",
        &floating_centre,
        &[1e-2, 1e-4, 1e-6, 1e-8],
    );
    keeps_promise(
        "board 4x4, 1e6",
        &fem::checkerboard(4, 4, 32, 0.0).with_range(1.0, 1e6),
        &[1e-2, 1e-5],
    );
}

#[test]
fn boards_of_contrast_a_billion() {
    keeps_promise(
        "board 2x2, 1e9",
        &fem::checkerboard(2, 2, 32, 0.15).with_range(1e-6, 1e3),
        &[1e-3, 1e-5],
    );
    keeps_promise(
        "board 3x3, 1e9",
        &fem::checkerboard(3, 3, 24, 0.15).with_range(1e-6, 1e3),
        &[1e-4],
    );
}

#[test]
fn robin_terms_on_a_singular_stiffness() {
    keeps_promise("Robin", &fem::robin(24, 0.15), &[1e-2, 1e-6, 1e-8]);
    let mut switchable = fem::robin(16, 0.15);
    switchable.lower[1..].fill(0.0);
    keeps_promise("Robin from 0", &switchable, &[1e-6]);
}

#[test]
fn inserts_from_zero_to_a_million() {
    let case = crate::ordinary::plate_with_inserts(24).with_range(0.0, 1e6);
    keeps_promise("inserts 0 to 1e6", &case, &[1e-3, 1e-6]);
}

#[test]
fn nearly_incompressible_elasticity() {
    let mut case = fem::elasticity([2, 1, 1], [8, 2, 2], 0.1);
    (case.upper[0], case.upper[2]) = (1e14, 1e14);
    keeps_promise("elasticity, 1e4", &case, &[1e-6]);
}

#[test]
fn near_the_limit_that_conditioning_sets_the_build_either_keeps_its_promise_or_warns() {
    let case = fem::checkerboard(2, 2, 32, 0.15).with_range(1e-6, 1e3);
    let (problem, sigmas) = (common::problem(&case), fresh(&case, 300));
    let warns = |&tolerance: &f64| {
        let model = ckrylov::build(&problem, &crate::promise::options(tolerance)).unwrap();
        model.report().tolerance_warning.is_some()
    };
    let (refused, promised): (Vec<f64>, Vec<f64>) = [1e-5, 4e-6, 2e-6, 1e-6, 5e-7, 1e-8]
        .into_iter()
        .partition(warns);
    assert!(!refused.is_empty() && !promised.is_empty());
    keeps_promise_on("board 2x2, 1e9", &case, &problem, &sigmas, &promised);
}
