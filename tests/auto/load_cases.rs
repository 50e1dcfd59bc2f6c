//! Every load and every combination of loads meets the tolerance, however small it is.

use ckrylov::{Flags, Problem};
use fem::{Case, Sampler};

use crate::common;
use crate::plates::{MILD, WIDE, heated, point_load};
use crate::promise::{fresh, keeps_promise_on, options};

/// Checks the promise at fresh matrices, each with one of these values of the last parameters.
fn assert_resolves(name: &str, case: &Case, loads: &[Vec<f64>]) {
    let mut sigmas = fresh(case, 60);
    for (sigma, load) in sigmas.iter_mut().zip(loads.iter().cycle()) {
        let first = sigma.len() - load.len();
        sigma[first..].copy_from_slice(load);
    }
    keeps_promise_on(name, case, &common::problem(case), &sigmas, &[1e-3, 1e-6]);
}

fn nearly(source: &[f64], factor: f64, row: usize, size: f64) -> Option<Vec<f64>> {
    let mut load: Vec<f64> = source.iter().map(|b| factor * b).collect();
    load[row] += size;
    Some(load)
}

#[test]
fn each_of_many_loads_alone_and_mixtures_in_which_all_count() {
    const LOADS: usize = 12;
    for (range, lower) in [(MILD, 0.0), (MILD, -1.0), (WIDE, 0.0)] {
        let (mut case, mut sampler) = (heated(4, 24, range, 1), Sampler::new(2));
        case.loads[0] = None;
        let sizes: Vec<f64> = (0..LOADS).map(|j| 4_f64.powi(j as i32)).collect();
        for &size in &sizes {
            let load = point_load(case.n, sampler.below(case.n), size);
            case = case.with_parameter(None, Some(load), (lower, 1.0));
        }
        let mut loads: Vec<Vec<f64>> = (0..LOADS).map(|j| point_load(LOADS, j, 1.0)).collect();
        for _ in 0..8 {
            loads.push(
                sizes
                    .iter()
                    .map(|size| sampler.between(lower, 1.0) / size)
                    .collect(),
            );
        }
        assert_resolves("load cases", &case, &loads);
    }
}

#[test]
fn loads_that_nearly_cancel() {
    for range in [MILD, WIDE] {
        let base = heated(4, 24, range, 3);
        let source = base.load(&[0.0; 4]);
        let against =
            base.clone()
                .with_parameter(None, nearly(&source, -1.0, 200, 1e-6), (0.0, 2.3));
        assert_resolves("against a constant load", &against, &[vec![1.0]]);

        let mut three = Case {
            loads: vec![None; 5],
            ..base.clone()
        };
        for (row, size) in [(0, 0.0), (150, 1e-6), (400, 1e-3)] {
            three = three.with_parameter(None, nearly(&source, 1.0, row, size), (-1.0, 1.0));
        }
        let pairs = [
            vec![1.0, -1.0, 0.0],
            vec![0.0, 0.3, -0.3],
            vec![0.5, 0.0, -0.5],
        ];
        assert_resolves("three alike", &three, &pairs);

        let mut by_a_conductivity = base.clone();
        by_a_conductivity.loads[4] = nearly(&source, -2.0, 200, 1e-6);
        assert_resolves("by a conductivity", &by_a_conductivity, &[vec![0.5]]);
    }
}

#[test]
fn a_remainder_that_symmetry_hides_from_the_other_loads() {
    let base = fem::checkerboard(2, 2, 20, 0.0);
    let mut load = nearly(&base.load(&[0.0; 4]), -1.0, 40, 1e-6);
    load.as_mut().unwrap()[base.n - 41] -= 1e-6;
    assert_resolves(
        "antisymmetric",
        &base.with_parameter(None, load, (0.0, 3.0)),
        &[vec![1.0]],
    );
}

#[test]
fn loads_that_cancel_beyond_what_rounding_allows_get_a_warning() {
    for range in [MILD, WIDE] {
        let base = heated(4, 16, range, 3);
        let load = nearly(&base.load(&[0.0; 4]), -1.0, 100, 3e-11);
        let problem = common::problem(&base.with_parameter(None, load, (0.0, 2.0)));
        let model = ckrylov::build(&problem, &options(1e-7)).unwrap();
        assert!(
            model
                .report()
                .tolerance_warning
                .as_ref()
                .unwrap()
                .contains("loads cancel")
        );
    }
}

/// One spring, so that x = 1 − σ, and `1 − σ` is exact in floating point near 1.
#[test]
fn an_outputs_bound_holds_where_the_loads_cancel() {
    for (lower, upper) in [(0.0, 2.0), (1e-3, 2e-3)] {
        let mut problem = Problem::new(1, 1).unwrap();
        problem.add_coo(0, &[0], &[0], &[1.0], Flags::NONE).unwrap();
        problem.add_load(0, &[1.0]).unwrap();
        problem.add_load(1, &[-1.0]).unwrap();
        problem.add_output(&[1.0]).unwrap();
        problem.set_range(&[lower], &[upper]).unwrap();
        let model = ckrylov::build(&problem, &options(1e-6)).unwrap();
        for step in -60..=60 {
            let sigma = 1.0 + f64::from(step).powi(3) * 1e-17;
            let (mut y, mut bound) = ([0.0], [0.0]);
            model.outputs(&[sigma], &mut y, Some(&mut bound)).unwrap();
            assert!(
                (y[0] - (1.0 - sigma)).abs() <= bound[0] && bound[0] < 1e-11,
                "{step}"
            );
        }
    }
}

/// Three springs in a row between two walls, and an output in which the walls' values cancel.
#[test]
fn an_outputs_bound_holds_where_boundary_values_cancel() {
    let mut problem = Problem::new(4, 1).unwrap();
    for (spring, term) in [0, 1, 0].into_iter().enumerate() {
        let (rows, cols) = (
            [spring, spring, spring + 1],
            [spring, spring + 1, spring + 1],
        );
        problem
            .add_coo(term, &rows, &cols, &[1.0, -1.0, 1.0], Flags::ONE_TRIANGLE)
            .unwrap();
    }
    let walls = [1e9 + 0.25, 1e9];
    problem
        .fix_dofs(&[0, 3], Some(&walls), Flags::NONE)
        .unwrap();
    problem.add_output(&[0.1, 0.0, 0.0, -0.1]).unwrap();
    problem.set_range(&[1.0], &[2.0]).unwrap();
    let (mut y, mut bound) = ([0.0], [0.0]);
    let model = ckrylov::build(&problem, &options(1e-3)).unwrap();
    model.outputs(&[1.5], &mut y, Some(&mut bound)).unwrap();
    assert!((y[0] - 0.025).abs() <= bound[0] && bound[0] < 1e-12);
}
