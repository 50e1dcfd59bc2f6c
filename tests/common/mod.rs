//! Hands the `fem` crate's cases to the library.

use ckrylov::{Flags, Problem};
use fem::Case;

/// The case's terms, loads and range.
#[allow(dead_code, reason = "not every test program uses both functions")]
pub fn problem(case: &Case) -> Problem {
    let mut problem = problem_without_range(case);
    problem.set_range(&case.lower, &case.upper).unwrap();
    problem
}

/// The case's terms and loads.
pub fn problem_without_range(case: &Case) -> Problem {
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    for (term, (matrix, load)) in case.terms.iter().zip(&case.loads).enumerate() {
        if let Some(matrix) = matrix {
            problem
                .add_csr(
                    term,
                    &matrix.row_ptr,
                    &matrix.col_idx,
                    &matrix.values,
                    Flags::NONE,
                )
                .unwrap();
        }
        if let Some(load) = load {
            problem.add_load(term, load).unwrap();
        }
    }
    problem
}
