//! What the canonical form promises a build. tests/input checks the answers that users see.

use faer::{Mat, Side};
use fem::{Case, Csr};

use super::*;

fn add(problem: &mut Problem, term: usize, matrix: &Csr, flags: Flags) {
    let (pointers, cols) = (&matrix.row_ptr, &matrix.col_idx);
    problem
        .add_csr(term, pointers, cols, &matrix.values, flags)
        .unwrap();
}

fn stored<'a>(canonical: &'a Canonical<'_>) -> &'a [Term] {
    match &canonical.equations.matrices {
        Matrices::Stored(terms) => terms,
        Matrices::Callbacks { .. } => panic!("the problem is matrix-free"),
    }
}

fn dense(term: &Term, n: usize) -> Mat<f64> {
    let mut matrix = Mat::zeros(n, n);
    for (slot, &row) in term.rows.iter().enumerate() {
        let span = term.starts[slot]..term.starts[slot + 1];
        assert!(!span.is_empty() && term.cols[span.clone()].is_sorted_by(|a, b| a < b));
        for at in span {
            assert_ne!(term.values[at], 0.0);
            matrix[(row as usize, term.cols[at] as usize)] = term.values[at];
        }
    }
    matrix
}

/// Springs between n unknowns in a row, the last one grounded.
fn chain(n: usize) -> Csr {
    let springs = (1..n).flat_map(|i| {
        [
            (i - 1, i - 1, 1.0),
            (i, i, 1.0),
            (i - 1, i, -1.0),
            (i, i - 1, -1.0),
        ]
    });
    Csr::from_triplets(n, springs.chain([(n - 1, n - 1, 1.0)]))
}

fn loaded_chain(n: usize) -> Problem {
    let mut problem = Problem::new(n, 2).unwrap();
    add(&mut problem, 1, &chain(n), Flags::SEMIDEFINITE);
    problem.add_load(0, &vec![1.0; n]).unwrap();
    problem.set_range(&[1.0, 1.0], &[10.0, 10.0]).unwrap();
    problem
}

#[test]
fn noise_is_averaged_into_exact_symmetry() {
    let mut problem = loaded_chain(5);
    let noise = [3e-7, 1e-17, -2e-9, 1e-9, -1e-9];
    problem
        .add_coo(1, &[0, 4, 0, 1, 3], &[1, 0, 3, 3, 1], &noise, Flags::NONE)
        .unwrap();
    let matrix = dense(&stored(&problem.canonical().unwrap())[1], 5);
    assert_eq!(matrix, matrix.transpose().to_owned());
    assert!((matrix[(0, 1)] + 1.0 - 1.5e-7).abs() < 1e-15);
    assert_eq!(
        [matrix[(0, 4)], matrix[(3, 0)], matrix[(1, 3)]],
        [0.5e-17, -1e-9, 0.0]
    );
}

#[test]
fn a_term_is_vouched_only_if_every_contribution_is() {
    let mut problem = loaded_chain(4);
    add(&mut problem, 2, &chain(4), Flags::NONE);
    add(&mut problem, 2, &chain(4), Flags::SEMIDEFINITE);
    problem
        .add_coo::<i32>(1, &[], &[], &[], Flags::NONE)
        .unwrap();
    let canonical = problem.canonical().unwrap();
    let vouched: Vec<bool> = stored(&canonical).iter().map(|term| term.vouched).collect();
    assert_eq!(vouched, [false, true, false]);
}

#[test]
fn fixed_values_move_into_the_loads_and_outputs() {
    let mut problem = loaded_chain(4);
    problem
        .fix_dofs(&[2], Some(&[5.0]), Flags::ONE_BASED)
        .unwrap();
    problem.add_output(&[0.0, 2.0, 3.0, 0.0]).unwrap();
    let canonical = problem.canonical().unwrap();
    let pairs = |vector: &SparseVector| (vector.rows.clone(), vector.values.clone());
    assert_eq!(canonical.equations.free, [0, 2, 3]);
    assert_eq!(pairs(&canonical.embedding.boundary), (vec![1], vec![5.0]));
    assert_eq!(
        pairs(&canonical.equations.loads[1]),
        (vec![0, 1], vec![5.0, 5.0])
    );
    assert_eq!(pairs(&canonical.equations.outputs[0]), (vec![1], vec![3.0]));
    assert_eq!(canonical.embedding.output_offsets, [10.0]);
}

#[test]
fn a_penalty_is_eliminated_only_where_that_is_exact() {
    for (penalty, free, lifted) in [
        (1e30, 5, true),
        (1e16, 5, true),
        (1e9, 6, true),
        (1e3, 6, false),
    ] {
        let mut problem = loaded_chain(6);
        problem
            .add_coo(0, &[0], &[0], &[penalty], Flags::NONE)
            .unwrap();
        problem
            .add_load(0, &[7.0 * penalty, 0.0, 0.0, 0.0, 0.0, 0.0])
            .unwrap();
        let canonical = problem.canonical().unwrap();
        assert_eq!(canonical.equations.free.len(), free, "{penalty}");
        assert_eq!(
            canonical.embedding.boundary.rows.len(),
            usize::from(lifted),
            "{penalty}"
        );
        let largest_load = canonical.equations.loads[0]
            .values
            .iter()
            .fold(0.0, |a: f64, b| a.max(*b));
        assert_eq!(largest_load < 10.0, lifted, "{penalty}");
    }
}

fn assembled(case: &Case, penalty_rows: usize) -> Problem {
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    problem.set_range(&case.lower, &case.upper).unwrap();
    let assembler = |sigma: &[f64], scratch: &mut Problem| {
        let penalties = (0..penalty_rows).map(|row| (row, row, 1e30));
        let matrix = Csr::from_triplets(case.n, case.matrix(sigma).triplets().chain(penalties));
        add(scratch, 0, &matrix, Flags::NONE);
        Ok(scratch.add_load(0, &case.load(sigma))?)
    };
    problem.assemble(assembler).unwrap();
    problem
}

#[test]
fn extracted_terms_keep_their_rows_and_stay_semidefinite() {
    let board = fem::checkerboard(2, 2, 10, 0.15);
    let cases = [
        board.clone(),
        board.clone().with_range(1e-6, 1e3),
        board.clone().with_range(0.0, 1e9),
        board.with_range(3.0, 3.0),
        fem::robin(8, 0.15),
        fem::elasticity([2, 1, 1], [4, 2, 2], 0.1),
    ];
    for (case, skipped) in cases.iter().flat_map(|case| [(case, 0), (case, 9)]) {
        let problem = assembled(case, skipped);
        let canonical = problem.canonical().unwrap();
        assert_eq!(canonical.equations.free.len(), case.n - skipped);
        assert!(
            canonical.equations.loads[1..]
                .iter()
                .all(|load| load.rows.is_empty())
        );
        for (term, original) in stored(&canonical).iter().zip(&case.terms) {
            let kept = original
                .iter()
                .flat_map(Csr::triplets)
                .filter(|&(i, j, _)| i.min(j) >= skipped);
            let original = Csr::from_triplets(case.n, kept);
            let matrix = dense(term, case.n - skipped);
            let root = |row: usize| matrix[(row, row)].sqrt();
            let pattern: Vec<_> = original
                .triplets()
                .map(|(i, j, _)| (i - skipped, j - skipped))
                .collect();
            for (slot, &row) in term.rows.iter().enumerate() {
                for &col in &term.cols[term.starts[slot]..term.starts[slot + 1]] {
                    assert!(pattern.binary_search(&(row as usize, col as usize)).is_ok());
                }
            }
            let size = term.rows.len();
            let scaled = Mat::from_fn(size, size, |i, j| {
                let (i, j) = (term.rows[i] as usize, term.rows[j] as usize);
                matrix[(i, j)] / (root(i) * root(j))
            });
            if size > 0 {
                let least = scaled.self_adjoint_eigenvalues(Side::Lower).unwrap()[0];
                assert!(
                    least > -1e-13,
                    "{least:e} on {:?} to {:?}",
                    case.lower,
                    case.upper
                );
            }
        }
    }
}
