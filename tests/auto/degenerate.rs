//! Problems at the edges of what the interface allows.

use fem::{Case, Csr};

use crate::promise::keeps_promise;

#[test]
fn equal_dependent_and_empty_terms() {
    let board = fem::checkerboard(2, 2, 16, 0.1);
    let part = |weights: [f64; 4]| board.matrix(&weights);
    let terms = vec![
        part([1.0, 0.0, 0.0, 1.0]),
        part([1.0, 0.0, 0.0, 1.0]),
        part([0.0, 1.0, 1.0, 0.0]),
        part([2.0, 1.0, 1.0, 2.0]),
        Csr::from_triplets(board.n, []),
    ];
    let case = Case::new(None, terms, board.load(&[0.0; 4]), 1.0, 20.0);
    keeps_promise("dependent terms", &case, &[1e-2, 1e-8]);
}

#[test]
fn one_parameter() {
    let scaled_only = fem::checkerboard(1, 1, 16, 0.1).with_range(1e-9, 1e9);
    assert_eq!(
        keeps_promise("one term", &scaled_only, &[1e-8])[0]
            .model
            .dim(),
        1
    );
    let board = fem::checkerboard(1, 2, 16, 0.1);
    let (constant, varying) = (board.matrix(&[1.0, 0.0]), board.matrix(&[0.0, 1.0]));
    let case = Case::new(
        Some(constant),
        vec![varying],
        board.load(&[0.0; 2]),
        0.1,
        10.0,
    );
    keeps_promise("one parameter", &case, &[1e-2, 1e-8]);
}

#[test]
fn sixty_four_parameters() {
    keeps_promise(
        "board 8x8",
        &fem::checkerboard(8, 8, 24, 0.1),
        &[1e-2, 1e-6],
    )[0]
    .assert_sharp();
}

#[test]
fn one_unknown() {
    let scalar = |value: f64| Csr::from_triplets(1, [(0, 0, value)]);
    for (lower, upper) in [(1.0, 5.0), (-0.5, 5.0), (0.0, 1e9)] {
        let case = Case::new(
            Some(scalar(2.0)),
            vec![scalar(3.0)],
            vec![4.0],
            lower,
            upper,
        );
        assert_eq!(keeps_promise("n = 1", &case, &[1e-8])[0].model.dim(), 1);
    }
}

#[test]
fn a_basis_that_fills_the_whole_space() {
    for (lower, upper) in [(1.0, 20.0), (1e-3, 1e3)] {
        let case = fem::checkerboard(4, 4, 4, 0.1).with_range(lower, upper);
        assert_eq!(
            keeps_promise("whole space", &case, &[1e-8])[0].model.dim(),
            case.n
        );
    }
}
