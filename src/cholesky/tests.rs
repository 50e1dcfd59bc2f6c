//! The sparse factor, against a dense one.

use faer::{Mat, Side};

use super::*;
use crate::testing::{add_spring, term_of};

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
