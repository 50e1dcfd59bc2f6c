//! The reduced solver against dense algebra.

use faer::linalg::solvers::Solve;
use faer::{Mat, Scale, Side};

use super::{Coarse, LocalSystem, Matrices, Numbering};
use crate::linalg::panels::Panels;
use crate::linalg::simd::{Lanes, lane_of};
use crate::model::{Loads, Projected};
use crate::parameters::{Fragment, Parts, Recipe};
use crate::testing::{assert_near, column, positive_definite, random};
use crate::threads::Threads;

/// Four interiors, the four borders of a ring of parts, and a corner that all share.
const SIZES: [usize; 9] = [1, 0, 5, 2, 9, 7, 12, 3, 2];

/// Part 2 has two fragments. Also each term's dense matrix.
fn ring(most_primal: usize) -> (LocalSystem, Vec<Mat<f64>>) {
    ring_of(SIZES, SIZES.map(|size| size.min(most_primal)))
}

/// With many modes in that part, and all else primal.
pub(in crate::model) fn ring_with_modes() -> (LocalSystem, Vec<Mat<f64>>) {
    let (mut sizes, mut primal) = (SIZES, SIZES);
    (sizes[2], primal[2]) = (90, 1);
    ring_of(sizes, primal)
}

fn ring_of(sizes: [usize; 9], primal: [usize; 9]) -> (LocalSystem, Vec<Mat<f64>>) {
    let (mut layout, mut places) = (Parts::default(), 0..);
    for (part, borders) in [[4, 7, 8], [4, 5, 8], [5, 6, 8], [6, 7, 8]]
        .iter()
        .enumerate()
    {
        let count = 1 + usize::from(part == 2);
        let fragment = |place| Fragment {
            recipe: Recipe(vec![(place, 1.0)]),
            carries: true,
            share: 1.0 / count as f64,
            cover: 0.0,
        };
        layout.push(
            places.by_ref().take(count).map(fragment).collect(),
            &borders.map(|piece| (piece, 1.0)),
        );
    }
    let numbering = Numbering::new(&layout, &sizes, false).unwrap();
    let (dim, mut fragments, mut terms) = (numbering.dim(), Vec::new(), Vec::new());
    for (part, places) in layout.parts.iter().zip(&numbering.places) {
        for fragment in part.fragments.clone() {
            let own = positive_definite(places.len(), fragment as u64);
            let choice = Mat::from_fn(places.len(), dim, |i, j| f64::from(places[i] as usize == j));
            terms.push(choice.transpose() * &own * &choice);
            fragments.push(Panels::of(own.as_ref()).unwrap());
        }
    }
    let matrices = Matrices {
        layout: &layout,
        numbering: &numbering,
        fragments: &fragments,
    };
    let system = LocalSystem {
        n_params: terms.len(),
        terms: (1..=terms.len()).collect::<Vec<_>>().into(),
        loads: Loads::sparse(
            vec![0].into(),
            vec![random(dim, 1, 9).col_as_slice(0).to_vec()],
        ),
        offset: None,
        accuracy: crate::tuning::balancing::ACCURACY,
        coarse: Coarse::new(matrices, primal.into(), Threads::ONE)
            .unwrap()
            .unwrap(),
        layout,
        numbering,
        fragments,
    };
    (system, terms)
}

#[test]
fn direct_and_iterative_solves_match_a_dense_one() {
    let sigmas: Vec<f64> = random(55, 1, 5)
        .col_as_slice(0)
        .iter()
        .map(|value| (2.0 * value).exp())
        .collect();
    for (system, terms) in [ring(0), ring(2), ring(usize::MAX), ring_with_modes()] {
        let (dim, load, other) = (
            system.dim(),
            column(&system.loads.vectors[0]),
            random(system.dim(), 1, 3),
        );
        let table = system.tabulate(&sigmas, dim, 2 * dim + 1, Threads::ONE, &|solved, row| {
            row.copy_from_slice(
                &[
                    solved.z,
                    &solved.solve_for(other.col_as_slice(0)).0,
                    &[solved.norm],
                ]
                .concat(),
            );
        });
        for (sigma, row) in sigmas
            .chunks(terms.len())
            .zip(table.ok().unwrap().chunks(2 * dim + 1))
        {
            let matrix = terms
                .iter()
                .zip(sigma)
                .fold(Mat::zeros(dim, dim), |sum, (term, &weight)| {
                    sum + Scale(weight) * term
                });
            let factor = matrix.llt(Side::Lower).unwrap();
            assert_near(column(&row[..dim]), factor.solve(load).as_ref(), 1e-10);
            assert_near(
                column(&row[dim..2 * dim]),
                factor.solve(&other).as_ref(),
                1e-10,
            );
            assert_near(
                column(&[row[2 * dim].powi(2)]),
                (load.transpose() * factor.solve(load)).as_ref(),
                1e-12,
            );
        }
    }
}

#[test]
fn the_first_sigma_that_is_not_definite_is_named() {
    let mut sigmas = [1.0; 55];
    (sigmas[5 * 9], sigmas[5 * 10 + 2]) = (-1.0, -1.0);
    for most_primal in [2, usize::MAX] {
        let system = ring(most_primal).0;
        let refusal = system
            .tabulate(&sigmas, system.dim(), 0, Threads::ONE, &|_, _| ())
            .err()
            .unwrap();
        assert_eq!(refusal.index, Some(9));
    }
}

#[test]
fn a_part_with_two_fragments_needs_no_iteration_in_its_interior() {
    let (system, terms) = ring_with_modes();
    let (sigma, load) = ([1.0, 2.0, 300.0, 0.01, 5.0], &system.loads.vectors[0]);
    let pairs = terms.iter().zip(sigma);
    let matrix = pairs.fold(Mat::zeros(load.len(), load.len()), |sum, (term, weight)| {
        sum + Scale(weight) * term
    });
    let energy = column(load).transpose() * matrix.llt(Side::Lower).unwrap().solve(column(load));
    // One application of the preconditioner gives the dual norm.
    let found = system.tabulate(&sigma, load.len(), 1, Threads::ONE, &|solved, row| {
        row[0] = solved.dual_norm(load).powi(2);
    });
    assert_near(column(&found.ok().unwrap()), energy.as_ref(), 1e-10);
}

#[test]
fn one_matrix_is_factored_and_multiplied_in_its_pattern() {
    let (system, terms) = ring(usize::MAX);
    let (order, homes) = (&system.coarse.elimination, &system.coarse.homes);
    let entry = |i: usize, j: usize| {
        terms
            .iter()
            .map(|term| term[(homes[i] as usize, homes[j] as usize)])
            .sum()
    };
    let (matrix, x): (Mat<f64>, _) = (
        Mat::from_fn(homes.len(), homes.len(), entry),
        random(homes.len(), 1, 1),
    );
    let lanes: Vec<Lanes> = x.col(0).iter().map(|&entry| Lanes::splat(entry)).collect();
    let check = |found: &[Lanes], expected: &Mat<f64>| {
        assert_near(column(&lane_of(found, 3)), expected.as_ref(), 1e-12);
    };
    let weights = system.layout.weigh(&[[1.0; 5]]);
    let mut values = system.coarse.sum(&system.layout, &weights).unwrap();
    check(&order.times(&values, &lanes), &(&matrix * &x));
    assert!(order.factor_one(&mut values).unwrap());
    let factor = matrix.llt(Side::Lower).unwrap();
    check(&order.factor_times(&values, &lanes), &(factor.L() * &x));
    check(
        &order.transposed_times(&values, &lanes),
        &(factor.L().transpose() * &x),
    );
    let mut solution = lanes;
    order.forward(&values, &mut solution);
    order.backward(&values, &mut solution);
    check(&solution, &factor.solve(&x));
}
