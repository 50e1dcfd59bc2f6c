//! The condensed system, against the whole one.

use faer::Mat;

use super::*;
use crate::fom::Factorable;
use crate::testing::{add_spring, dense_of, term_of};
use crate::threads::Threads;

/// A grid of springs in three stripes. The loads are dependent on each stripe's interior.
fn striped_grid(overlapping: bool) -> (SparseSystem, Vec<SparseVector>) {
    let side = 36;
    let size = side * side;
    let mut matrices = vec![Mat::zeros(size, size); 3];
    for i in 0..size {
        let stripe = if overlapping { i % 3 } else { i / side / 12 };
        for j in [i + 1, i + side]
            .into_iter()
            .filter(|&j| j < size && (j % side > 0 || j > i + 1))
        {
            add_spring(&mut matrices[stripe], i, j);
        }
    }
    let load = |value: fn(usize) -> f64| SparseVector {
        rows: (0..size as u32).collect(),
        values: (0..size).map(value).collect(),
    };
    let mut loads = vec![
        load(|_| 1.0),
        load(|row| if row < 12 * 36 { (row % 5) as f64 } else { 0.0 }),
        load(|row| {
            if row < 12 * 36 {
                2.0 - (row % 5) as f64
            } else {
                -3.0
            }
        }),
    ];
    let (terms, free) = (
        matrices.iter().map(term_of).collect(),
        Vec::from_iter(0..size as u32),
    );
    let mut system = SparseSystem::new(terms, &free, 0, loads.iter_mut(), Threads::new(2)).unwrap();
    system.factor(&[2.0, 5.0]).unwrap();
    (system, loads)
}

/// Two levels of the compound Krylov space, mixed with fixed weights.
fn krylov_vectors(system: &dyn System, loads: &[SparseVector]) -> Block {
    let cols = LANES + 3;
    let weights = Mat::from_fn(3, cols, |i, j| {
        ((5 * i + 3 * j * j + i * j) % 7) as f64 - 2.5
    });
    let (mut residuals, mut x) = (system.block(cols).unwrap(), system.block(0).unwrap());
    for (load, weights) in loads.iter().zip(weights.row_iter()) {
        residuals.add_sparse(
            &load.rows,
            &load.values,
            &Vec::from_iter(weights.iter().copied()),
        );
    }
    system.solve(&residuals, &mut x, 0.0).unwrap();
    system.apply(weights.as_ref(), &x, &mut residuals).unwrap();
    system.solve(&residuals, &mut x, 0.0).unwrap();
    x
}

#[test]
fn the_condensed_system_gives_the_whole_ones_vectors_and_projections() {
    let (whole, loads) = striped_grid(false);
    let (condensed, few_loads) = Condensed::new(&whole, &[1.0, 2.0, 5.0], &loads)
        .unwrap()
        .unwrap();
    assert_eq!(condensed.pieces(), 4);
    let (small, whole): (&dyn System, &dyn System) = (&condensed, &whole);
    let (few, all) = (
        krylov_vectors(small, &few_loads),
        krylov_vectors(whole, &loads),
    );
    let assert_close =
        |a: &Mat<f64>, b: &Mat<f64>| assert!((a - b).norm_max() < 1e-11 * b.norm_max());

    let projections = |system: &dyn System, x: &Block, y: &Block| system.project(x, y, 0).unwrap();
    let same = (
        krylov_vectors(small, &few_loads),
        krylov_vectors(whole, &loads),
    );
    for (a, b) in projections(small, &few, &same.0)
        .iter()
        .zip(&projections(whole, &all, &same.1))
    {
        assert_close(a, b);
    }
    assert_close(
        &small.sparse_products(few_loads.iter(), &few, 0).unwrap(),
        &whole.sparse_products(loads.iter(), &all, 0).unwrap(),
    );
    assert_close(&dense_of(&condensed.expand(few).unwrap()), &dense_of(&all));
}

#[test]
fn terms_that_overlap_everywhere_are_not_condensed() {
    let (whole, loads) = striped_grid(true);
    assert!(
        Condensed::new(&whole, &[1.0, 2.0, 5.0], &loads)
            .unwrap()
            .is_none()
    );
}
