//! The kernels against faer's dense products and factorisations, at sizes that leave ragged ends.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};

use super::block::to_lanes;
use super::elimination::Elimination;
use super::least_squares::{Boxed, triangular_factor};
use super::simd::{LANES, Lanes, Tile, ZERO_TILE, flat};
use super::tridiagonal::Recurrence;
use super::{columns, dense, norm, packed};
use crate::testing::{assert_near, block_of, column, dense_of, positive_definite, random};
use crate::threads::Threads;

const SIZES: [usize; 6] = [1, 7, 8, 9, 37, 70];

fn packed_of(matrix: &Mat<f64>) -> Vec<Tile> {
    let mut tiles = vec![ZERO_TILE; packed::tile_count(matrix.nrows())];
    for i in 0..matrix.nrows() {
        for j in 0..=i {
            let (tile, col, lane) = packed::locate(i, j);
            tiles[tile][col].0[lane] = matrix[(i, j)];
        }
    }
    tiles
}

#[test]
fn the_packed_triangle_multiplies_and_solves_like_the_dense_matrix() {
    for size in SIZES {
        let (matrix, mut b) = (positive_definite(size, 1), random(size, 2, 2));
        let mut tiles = packed_of(&matrix);
        let product = packed::multiply(|tile| &tiles[tile], &to_lanes(b.col_as_slice(0)));
        assert_near(
            column(&flat(&product)[..size]),
            (&matrix * &b).subcols(0, 1),
            1e-14,
        );

        let (factor, exact) = (
            packed::Cholesky::new(&mut tiles, size).unwrap(),
            matrix.llt(Side::Lower).unwrap(),
        );
        assert!((factor.first_pivot() / exact.L()[(0, 0)] - 1.0).abs() < 1e-15);
        let expected = exact.solve(&b);
        factor.solve_columns(&mut b);
        assert_near(b.as_ref(), expected.as_ref(), 1e-12);
    }
}

#[test]
fn only_a_leading_block_without_the_negative_pivot_factors() {
    let mut matrix = positive_definite(20, 3);
    matrix[(13, 13)] = 0.0;
    assert!(packed::Cholesky::new(&mut packed_of(&matrix), 13).is_some());
    assert!(packed::Cholesky::new(&mut packed_of(&matrix), 14).is_none());
}

#[test]
fn blocks_multiply_like_dense_matrices() {
    for (rows, cols, new) in [(1, 1, 1), (131, 9, 3), (300, 37, 17)] {
        let (a, b, c) = (
            random(rows, cols, 1),
            random(rows, new, 2),
            random(cols, new, 3),
        );
        let (mut left, right, product) =
            (block_of(a.as_ref(), 2), block_of(b.as_ref(), 2), &a * &c);
        assert_near(
            left.inner(&right).unwrap().as_ref(),
            (a.transpose() * &b).as_ref(),
            1e-13,
        );

        let mut sum = block_of(b.as_ref(), 2);
        sum.add_product(&left, c.as_ref()).unwrap();
        assert_near(dense_of(&sum).as_ref(), (&b + &product).as_ref(), 1e-14);
        let mut longer = block_of(b.as_ref(), 2);
        longer.append_product(&left, c.as_ref()).unwrap();
        assert_near(dense_of(&longer).subcols(new, new), product.as_ref(), 1e-14);
        assert_eq!(dense_of(&longer).subcols(0, new), b.as_ref());

        let kept = cols - new;
        left.recombine(kept, c.as_ref()).unwrap();
        assert_near(dense_of(&left).subcols(kept, new), product.as_ref(), 1e-14);
        assert_eq!(dense_of(&left).subcols(0, kept), a.subcols(0, kept));
    }
}

#[test]
fn a_batch_of_fields_is_the_dense_product_and_one_field_has_the_same_bits() {
    for (rows, depth, count) in [(5, 1, 2), (1003, 13, 11)] {
        let (matrix, vectors) = (random(rows, depth, 1), random(depth, count, 2));
        let entries: Vec<f64> = matrix
            .col_iter()
            .flat_map(|column| column.iter().copied())
            .collect();
        let (mut all, mut one) = (vec![f64::NAN; rows * count], vec![f64::NAN; rows]);
        let vector = |j: usize| vectors.col_as_slice(j);
        columns::multiply(
            &entries,
            depth,
            vector,
            ((&mut all[..]).into(), rows),
            Threads::new(2),
        )
        .unwrap();
        assert_near(
            MatRef::from_column_major_slice(&all, rows, count),
            (&matrix * &vectors).as_ref(),
            1e-14,
        );
        columns::multiply_one(&entries, vector(1), (&mut one[..]).into());
        assert_eq!(one, all[rows..2 * rows]);
    }
}

#[test]
fn small_decompositions_reproduce_their_matrix_at_any_scale() {
    let matrix = positive_definite(9, 4);
    let (forth, back) = dense::orthonormalising_pair(matrix.clone()).unwrap();
    assert_near(
        (forth.transpose() * &forth).as_ref(),
        matrix.as_ref(),
        1e-14,
    );
    assert_near(
        (&forth * &back).as_ref(),
        Mat::identity(9, 9).as_ref(),
        1e-14,
    );
    for scale in [1e-200, 1.0, 1e200] {
        let scaled = faer::Scale(scale) * &matrix;
        for (values, vectors) in [
            dense::eigen(scaled.as_ref()),
            dense::left_singular(scaled.as_ref()),
        ]
        .map(Result::unwrap)
        {
            let weighted = Mat::from_fn(9, 9, |i, j| vectors[(i, j)] * values[j]);
            assert_near(
                (weighted * vectors.transpose()).as_ref(),
                scaled.as_ref(),
                1e-13,
            );
            assert!(values.is_sorted_by(|a, b| a >= b));
        }
        assert!((norm([3.0 * scale, 4.0 * scale].into_iter()) / (5.0 * scale) - 1.0).abs() < 1e-15);
    }
}

/// The second difference matrix, whose eigenvalues are known.
#[test]
fn a_recurrence_gives_its_extreme_ritz_values_and_a_height_widens_them() {
    let recurrence = Recurrence {
        alphas: vec![2.0; 12],
        betas: vec![1.0; 12],
    };
    let reach = 2.0 * (std::f64::consts::PI / 13.0).cos();
    let ((low, high), (lower, higher)) = (recurrence.interval(0.0), recurrence.interval(1e3));
    assert!((low - (2.0 - reach)).abs() < 1e-13 && (high - (2.0 + reach)).abs() < 1e-13);
    // The polynomial is Chebyshev's of the second kind.
    let angle = (0.5 * (higher - 2.0)).acosh();
    assert!(((13.0 * angle).sinh() / angle.sinh() / 1e3 - 1.0).abs() < 1e-10 && lower < low);
}

#[test]
fn the_triangular_factor_keeps_lengths_and_marks_a_dependent_column() {
    let mut matrix = random(12, 5, 5);
    (0..12).for_each(|i| matrix[(i, 3)] = matrix[(i, 0)] - 2.0 * matrix[(i, 1)]);
    let r = triangular_factor(matrix.as_ref()).unwrap();
    assert_near(
        (r.transpose() * &r).as_ref(),
        (matrix.transpose() * &matrix).as_ref(),
        1e-14,
    );
    assert!(r[(3, 3)] == 0.0 && r[(4, 4)] > 0.0);
}

/// The problem is convex, so these conditions make a point its minimum.
#[test]
fn a_minimum_in_a_box_has_no_direction_of_descent() {
    for seed in 0..20 {
        let (unit, constant) = (random(9, 6, seed), random(9, 1, 100 + seed));
        let size = |j: usize| 10_f64.powi(j as i32 - 2);
        let matrix = Mat::from_fn(9, 6, |i, j| size(j) * unit[(i, j)]);
        let boxed = Boxed {
            matrix: &matrix,
            constant: constant.col_as_slice(0),
            ends: &[(0.0, 1.0); 6],
        };
        let mut x = [0.0; 6];
        boxed.minimise(&mut x).unwrap();
        let slopes = unit.transpose() * (&constant + &matrix * column(&x));
        for (&x, &slope) in x.iter().zip(slopes.col_as_slice(0)) {
            assert!(
                (0.0..=1.0).contains(&x)
                    && (x == 0.0 || slope < 1e-10)
                    && (x == 1.0 || slope > -1e-10),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn appended_columns_follow_the_others_at_any_place_in_a_panel() {
    for (first, more) in [(0, 3), (3, 2), (5, 12), (8, 9), (13, 3), (4, 0)] {
        let all = random(20, first + more, 1);
        let mut block = block_of(all.subcols(0, first), 1);
        block
            .append(&block_of(all.subcols(first, more), 1))
            .unwrap();
        assert!(dense_of(&block) == all);
    }
}

#[test]
fn absorbed_columns_lie_in_a_span_that_is_orthonormal_in_the_metric() {
    let (metric, mut columns) = (positive_definite(30, 1), random(30, 5, 2));
    for i in 0..30 {
        columns[(i, 3)] = 1e40 * (columns[(i, 0)] + 1e-9 * columns[(i, 3)]);
        columns[(i, 4)] = columns[(i, 1)] - columns[(i, 2)];
    }
    let mut span = super::orthonormal::Orthonormal::in_metric(metric.clone()).unwrap();
    span.absorb(columns.clone(), 1e-13).unwrap();
    let gram = span.vectors.transpose() * &metric * &span.vectors;
    assert_near(gram.as_ref(), Mat::identity(4, 4).as_ref(), 1e-13);
    let held = &span.vectors * span.coordinates(columns.as_ref()).unwrap();
    (0..5).for_each(|j| assert_near(held.subcols(j, 1), columns.subcols(j, 1), 1e-12));
}

#[test]
fn a_wide_system_gives_each_lane_its_own_solution_whatever_the_others_hold() {
    let size = 240;
    let order = Elimination::new(&[size / 2; 2], [vec![0, 1]].into_iter()).unwrap();
    assert!(order.is_wide());
    // The inverse of a I + 11ᵀ takes 1 to 1 / (a + size). Lane 5 is not definite.
    let shift = |lane: usize| if lane == 5 { -1.0 } else { 1.0 + lane as f64 };
    let solve = |members: std::ops::Range<usize>| {
        let mut values = vec![Lanes::splat(1.0); order.entries()];
        (0..size)
            .for_each(|i| values[order.place(i, i)] = Lanes::from_fn(|lane| 1.0 + shift(lane)));
        let definite = order.factor_lanes(&mut values, members).unwrap();
        let mut x = vec![Lanes::splat(1.0); size];
        order.forward(&values, &mut x);
        order.backward(&values, &mut x);
        (definite, x)
    };
    let (definite, together) = solve(0..LANES);
    for lane in (0..LANES).filter(|&lane| lane != 5) {
        let exact = 1.0 / (shift(lane) + size as f64);
        let mut rows = together.iter().zip(solve(lane..lane + 1).1);
        assert!(rows.all(|(x, alone)| {
            x.0[lane] == alone.0[lane] && (x.0[lane] / exact - 1.0).abs() < 1e-11
        }));
    }
    assert_eq!(definite, std::array::from_fn(|lane| lane != 5));
}
