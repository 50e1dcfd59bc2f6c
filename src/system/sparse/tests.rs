//! The factor and the condensed system, against dense algebra and the whole system.

use faer::{Mat, Side};

use super::*;
use crate::linalg::simd::LANES;

fn term_of(matrix: &Mat<f64>) -> Term {
    let mut term = Term {
        starts: vec![0],
        ..Term::default()
    };
    for row in 0..matrix.nrows() {
        for col in (0..matrix.ncols()).filter(|&col| matrix[(row, col)] != 0.0) {
            term.cols.push(col as u32);
            term.values.push(matrix[(row, col)]);
        }
        if term.starts.last() != Some(&term.cols.len()) {
            term.rows.push(row as u32);
            term.starts.push(term.cols.len());
        }
    }
    term
}

fn add_spring(matrix: &mut Mat<f64>, i: usize, j: usize) {
    let stiffness = 1.0 + ((31 * i + 17 * j) % 13) as f64;
    for (a, b) in [(i, j), (j, i)] {
        matrix[(a, a)] += 1.001 * stiffness;
        matrix[(a, b)] -= stiffness;
    }
}

/// Chains and cliques, all tied here and there to a last clique of several bands.
fn tree_of_cliques() -> Mat<f64> {
    let (size, last) = (1500, 900);
    let mut matrix = Mat::zeros(size, size);
    for i in 0..size {
        let first = match i {
            ..300 => i.saturating_sub(1).max(i / 20 * 20),
            300..900 => i / 300 * 300,
            _ => last,
        };
        (first..i).for_each(|j| add_spring(&mut matrix, i, j));
        if i < last {
            add_spring(&mut matrix, i, last + i * i % (size - last));
        }
    }
    matrix
}

fn factor(matrix: &Mat<f64>, threads: usize) -> (Analysis, std::result::Result<Factor, usize>) {
    let (terms, size) = ([term_of(matrix)], matrix.nrows());
    let analysis = Analysis::new(&terms, size).unwrap();
    let lower = assemble(&terms, Some(&[1.0]), size, Part::Lower).unwrap();
    let factor = analysis.factor(&lower, Threads::new(threads)).unwrap();
    (analysis, factor)
}

#[test]
fn the_factor_is_the_dense_one_and_the_same_on_any_threads() {
    let matrix = tree_of_cliques();
    let (analysis, alone) = factor(&matrix, 1);
    let (supernodes, alone) = (&analysis.supernodes, alone.unwrap());
    assert!(supernodes.nodes.iter().any(|node| node.width > 512));
    let mut difference = matrix.llt(Side::Lower).unwrap().L().to_owned();
    for node in &supernodes.nodes {
        for (col, values) in node
            .columns()
            .zip(alone[node.offset..].chunks(node.height()))
        {
            let below = supernodes.pattern(node).iter().map(|&row| row as usize);
            for (row, value) in node.columns().chain(below).zip(values) {
                difference[(row, col)] -= if row >= col { *value } else { 0.0 };
            }
        }
    }
    assert!(difference.norm_max() < 1e-10);
    for threads in [2, 5] {
        assert!(factor(&matrix, threads).1.unwrap()[..] == alone[..]);
    }
}

#[test]
fn the_first_bad_pivot_is_reported_and_no_thread_waits_for_ever() {
    for bad in [&[7][..], &[450, 20], &[899], &[1499, 1200]] {
        let mut matrix = tree_of_cliques();
        bad.iter().for_each(|&row| matrix[(row, row)] = -1.0);
        for threads in [1, 4] {
            assert_eq!(factor(&matrix, threads).1.err(), bad.iter().copied().min());
        }
    }
}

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
    let condensed = whole.condensed(&[1.0, 2.0, 5.0], &loads).unwrap().unwrap();
    assert_eq!(condensed.pieces(), 4);
    let (small, whole): (&dyn System, &dyn System) = (&&condensed, &whole);
    let (few, all) = (
        krylov_vectors(small, &condensed.loads),
        krylov_vectors(whole, &loads),
    );
    let assert_close =
        |a: &Mat<f64>, b: &Mat<f64>| assert!((a - b).norm_max() < 1e-11 * b.norm_max());

    let projections = |system: &dyn System, x: &Block, y: &Block| system.project(x, y, 0).unwrap();
    let same = (
        krylov_vectors(small, &condensed.loads),
        krylov_vectors(whole, &loads),
    );
    for (a, b) in projections(small, &few, &same.0)
        .iter()
        .zip(&projections(whole, &all, &same.1))
    {
        assert_close(a, b);
    }
    assert_close(
        &small
            .sparse_products(condensed.loads.iter(), &few, 0)
            .unwrap(),
        &whole.sparse_products(loads.iter(), &all, 0).unwrap(),
    );
    let dense = |block: &Block| {
        let panels = block.panels();
        Mat::from_fn(panels[0].len(), block.cols(), |i, j| {
            panels[j / LANES][i].0[j % LANES]
        })
    };
    assert_close(&dense(&condensed.expand(few).unwrap()), &dense(&all));
}

#[test]
fn terms_that_overlap_everywhere_are_not_condensed() {
    let (whole, loads) = striped_grid(true);
    assert!(whole.condensed(&[1.0, 2.0, 5.0], &loads).unwrap().is_none());
}
