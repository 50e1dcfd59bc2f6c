//! Bad input gets an error that names the place and the remedy, and changes nothing.

use ckrylov::ErrorKind::*;
use ckrylov::{CallbackError, Flags, Operator, Problem};
use fem::{Case, Csr, Sampler};

use crate::common::problem;
use crate::support::*;

const NONE: Flags = Flags::NONE;
const ONE_BASED: Flags = Flags::ONE_BASED;

fn chain() -> Case {
    let entries =
        (0..3).flat_map(|i| (0..3).map(move |j| (i, j, [2.0, -1.0, 0.0][usize::abs_diff(i, j)])));
    Case::new(
        None,
        vec![Csr::from_triplets(3, entries)],
        vec![1.0, 2.0, 3.0],
        1.0,
        2.0,
    )
}

/// Runs calls that must all fail, and checks that the problem still gives its answer.
fn leaves_no_trace(calls: impl FnOnce(&mut Problem)) {
    let mut problem = problem(&chain());
    calls(&mut problem);
    assert_eq!(problem.n_outputs(), 0);
    assert_solves(&problem, &chain(), "after the refusals");
}

#[test]
fn sizes() {
    assert_refused(Problem::new(0, 1), InvalidArgument, &["n is 0"]);
    assert_refused(Problem::new(1 << 31, 1), InvalidArgument, &["2147483647"]);
    assert_refused(Problem::new(1, 0), InvalidArgument, &["n_params is 0"]);
    assert_refused(Problem::new(1, usize::MAX), InvalidArgument, &["65535"]);
    leaves_no_trace(|p| {
        assert_refused(
            p.add_load(2, &[1.0; 3]),
            InvalidArgument,
            &["term 2", "1 to 1"],
        );
        assert_refused(
            p.add_load(0, &[1.0; 2]),
            InvalidArgument,
            &["2 values", "3 unknowns"],
        );
        assert_refused(p.add_output(&[1.0; 4]), InvalidArgument, &["4 values"]);
        assert_refused(
            p.add_coo(1, &[0, 1], &[0], &[1.0], NONE),
            InvalidArgument,
            &["2 rows"],
        );
        assert_refused(
            p.add_csr(1, &[0, 1], &[0], &[1.0], NONE),
            InvalidArgument,
            &["n + 1 = 4"],
        );
        assert_refused(
            p.add_csr(1, &[0, 1, 1, 1], &[0, 0], &[1.0], NONE),
            InvalidArgument,
            &["2 indices"],
        );
        assert_refused(
            p.fix_dofs(&[0, 1], Some(&[1.0]), NONE),
            InvalidArgument,
            &["1 values"],
        );
        assert_refused(p.declare_term(1, NONE), InvalidArgument, &["matrix-free"]);
    });
}

#[test]
fn indices_and_pointers() {
    leaves_no_trace(|p| {
        let mut csr = |pointers: [i64; 4], cols: [i64; 2], flags, words: &[&str]| {
            assert_refused(
                p.add_csr(1, &pointers, &cols, &[1.0, 1.0], flags),
                InvalidIndex,
                words,
            );
        };
        csr(
            [1, 2, 3, 3],
            [1, 2],
            NONE,
            &["term 1", "start at 1, pass CK_ONE_BASED"],
        );
        csr(
            [0, 1, 2, 2],
            [0, 1],
            ONE_BASED,
            &["do not pass CK_ONE_BASED"],
        );
        csr(
            [0, 1, 2, 2],
            [0, 3],
            NONE,
            &["row 1, column 3", "pass CK_ONE_BASED"],
        );
        csr(
            [1, 2, 3, 3],
            [1, 9],
            ONE_BASED,
            &["row 2, column 9", "outside 1 to 3"],
        );
        csr([0, 1, 2, 2], [0, -1], NONE, &["row 1, column -1"]);
        csr([0, 1, 2, 2], [0, 1 << 32], NONE, &["column 4294967296"]);
        csr(
            [0, 2, 1, 2],
            [0, 1],
            NONE,
            &["row 1", "decrease from 2 to 1"],
        );
        csr([0, i64::MAX, i64::MIN, 2], [0, 1], NONE, &["decrease"]);
        csr([0, 1, 2, 3], [0, 1], NONE, &["span 3", "nnz is 2"]);
        let csc = p.add_csc(1, &[0, 1, 1, 1], &[7], &[1.0], NONE);
        assert_refused(csc, InvalidIndex, &["row 7, column 0"]);
        let coo = p.add_coo(0, &[1, 3], &[1, 3], &[1.0, 1.0], NONE);
        assert_refused(coo, InvalidIndex, &["term 0, row 3", "pass CK_ONE_BASED"]);
        assert_refused(
            p.fix_dofs(&[1, 3], None, NONE),
            InvalidIndex,
            &["unknown 3", "CK_ONE_BASED"],
        );
        assert_refused(
            p.fix_dofs(&[1, 0], None, ONE_BASED),
            InvalidIndex,
            &["do not pass"],
        );
    });
}

#[test]
fn values_that_are_not_finite() {
    leaves_no_trace(|p| {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            let coo = p.add_coo(1, &[1, 3], &[1, 2], &[1.0, bad], ONE_BASED);
            assert_refused(coo, NotFinite, &["term 1, row 3, column 2"]);
            assert_refused(
                p.add_load(1, &[1.0, bad, 1.0]),
                NotFinite,
                &["term 1", "row 1"],
            );
            assert_refused(
                p.add_output(&[1.0, 1.0, bad]),
                NotFinite,
                &["output 0", "row 2"],
            );
            assert_refused(
                p.fix_dofs(&[0, 2], Some(&[1.0, bad]), NONE),
                NotFinite,
                &["unknown 2"],
            );
            assert_refused(
                p.set_range(&[bad], &[1.0]),
                NotFinite,
                &["lower", "parameter 1"],
            );
            assert_refused(p.set_range(&[1.0], &[bad]), NotFinite, &["upper"]);
            assert_refused(p.set_samples(&[1.0, bad]), NotFinite, &["sample 1"]);
            assert_refused(p.set_reference(&[bad]), NotFinite, &["reference"]);
        }
        let duplicates = p.add_coo(1, &[2, 2], &[2, 2], &[1e308, 1e308], NONE);
        assert_refused(duplicates, NotFinite, &["row 2, column 2", "infinity"]);
    });
}

#[test]
fn the_call_that_makes_a_sum_overflow_is_refused() {
    leaves_no_trace(|p| {
        p.add_coo(0, &[0, 1, 2], &[0, 1, 2], &[1e308; 3], NONE)
            .unwrap();
        assert_refused(
            p.add_coo(0, &[1], &[1], &[1e308], NONE),
            NotFinite,
            &["row 1, column 1"],
        );
        p.add_coo(0, &[0, 1, 2], &[0, 1, 2], &[-1e308; 3], NONE)
            .unwrap();
        p.add_load(1, &[1e308; 3]).unwrap();
        assert_refused(
            p.add_load(1, &[0.0, 0.0, 1e308]),
            NotFinite,
            &["row 2", "infinity"],
        );
        p.add_load(1, &[-1e308; 3]).unwrap();
    });
}

#[test]
fn ranges_and_contradictory_values() {
    leaves_no_trace(|p| {
        assert_refused(
            p.set_range(&[2.0], &[1.0]),
            InvalidArgument,
            &["parameter 1", "reversed"],
        );
        assert_refused(
            p.set_range(&[-1e308], &[1e308]),
            NotFinite,
            &["parameter 1"],
        );
        assert_refused(p.set_samples(&[]), InvalidArgument, &["at least one"]);
        let twice = p.fix_dofs(&[1, 2, 2], Some(&[0.0, 1.0, 2.0]), ONE_BASED);
        assert_refused(twice, Constraint, &["unknown 2", "1.0", "2.0"]);
    });
    let mut p = problem(&chain());
    p.fix_dofs(&[0, 1], Some(&[0.0, 1.0]), NONE).unwrap();
    p.fix_dofs(&[0], Some(&[std::f64::consts::PI.sin()]), NONE)
        .unwrap();
    assert_refused(p.fix_dofs(&[1], None, NONE), Constraint, &["unknown 1"]);
    p.fix_dofs(&[2], None, NONE).unwrap();
    assert_refused(build(&p), Incomplete, &["all 3 unknowns are fixed"]);
}

#[test]
fn one_triangle_forgotten_or_wrongly_given() {
    let mut dominated = fem::checkerboard(1, 1, 4, 0.1);
    add_entries(&mut dominated, 1, (0..9).map(|row| (row, row, 1e7)));
    let pair = Csr::from_triplets(2, [(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 2.0)]);
    let pair = Case::new(None, vec![pair], vec![1.0, 0.0], 1.0, 2.0);
    for case in cases().into_iter().chain([chain(), dominated, pair]) {
        for (upper, terms) in [(true, 1..2), (false, 1..2), (true, 0..case.terms.len())] {
            let mut halved = case.clone();
            for term in terms {
                edit_term(&mut halved, term, |i, j, a| {
                    if i == j || (i < j) == upper { a } else { 0.0 }
                });
            }
            assert_refused(
                build(&problem(&halved)),
                NotSymmetric,
                &["pass CK_ONE_TRIANGLE"],
            );
        }
    }
    leaves_no_trace(|p| {
        let both = p.add_coo(1, &[0, 1], &[1, 0], &[1.0, 1.0], Flags::ONE_TRIANGLE);
        assert_refused(
            both,
            InvalidArgument,
            &["CK_ONE_TRIANGLE", "row 1, column 0"],
        );
    });
}

#[test]
fn real_asymmetry_at_any_scale() {
    let mut case = fem::checkerboard(2, 2, 8, 0.15);
    edit_term(&mut case, 1, |i, j, value| {
        if (i, j) == (1, 2) {
            1.001 * value
        } else {
            value
        }
    });
    let scales: Vec<f64> = Sampler::new(1)
        .vector(case.n)
        .iter()
        .map(|x| 1e12_f64.powf(*x))
        .collect();
    for case in [rescaled(&case, &scales), case] {
        assert_refused(
            build(&problem(&case)),
            NotSymmetric,
            &["term 1", "row 1, column 2"],
        );
    }
    let mut p = problem(&chain());
    p.fix_dofs(&[0], None, NONE).unwrap();
    p.add_coo(1, &[2], &[3], &[0.5], ONE_BASED).unwrap();
    assert_refused(
        build(&p),
        NotSymmetric,
        &["row 2, column 3 holds -0.5", "row 3, column 2 holds -1"],
    );
}

#[test]
fn missing_parts() {
    let without = |edit: fn(&mut Case)| {
        let mut case = chain();
        edit(&mut case);
        build(&problem(&case))
    };
    assert_refused(
        without(|case| case.terms[1] = None),
        Incomplete,
        &["no matrix"],
    );
    assert_refused(
        without(|case| case.loads[0] = None),
        Incomplete,
        &["no load"],
    );
    assert_refused(
        without(|case| load_mut(case, 0).fill(0.0)),
        Incomplete,
        &["no load"],
    );
    let untouched =
        without(|case| edit_term(case, 1, |i, j, a| if i == 1 || j == 1 { 0.0 } else { a }));
    assert_refused(
        untouched,
        NotPositiveDefinite,
        &["no term touches", "row 1"],
    );
    let multiplier = without(|case| edit_term(case, 1, |i, j, a| if i + j == 4 { 0.0 } else { a }));
    assert_refused(multiplier, NotPositiveDefinite, &["diagonal", "row 2"]);
}

#[test]
fn a_mistaken_n_costs_nothing() {
    let last = i32::MAX - 1;
    let mut p = Problem::new(i32::MAX as usize, 1).unwrap();
    p.add_coo(1, &[1, last], &[1, last], &[1.0, 1.0], NONE)
        .unwrap();
    p.set_range(&[1.0], &[2.0]).unwrap();
    assert_refused(build(&p), NotPositiveDefinite, &["row 0", "CK_ONE_BASED"]);
}

#[test]
fn negative_definite_systems() {
    for mut case in cases() {
        for term in 0..case.terms.len() {
            edit_term(&mut case, term, |_, _, value| -value);
        }
        assert_refused(build(&problem(&case)), NotPositiveDefinite, &["negative"]);
    }
}

/// Rounding leaves the last pivots of these systems with either sign.
#[test]
fn systems_without_supports() {
    for cells in 3..14 {
        let robin = fem::robin(cells, 0.15);
        let floating = Case::new(
            None,
            vec![robin.terms[0].clone().unwrap()],
            robin.load(&robin.lower),
            1.0,
            20.0,
        );
        assert_refused(
            build(&problem(&floating)),
            NotPositiveDefinite,
            &["singular"],
        );
    }
    for seed in 0..12 {
        let mut p = problem(&truss(seed));
        assert_refused(build(&p), NotPositiveDefinite, &["singular"]);
        p.fix_dofs(&[0, 1, 2, 3, 4, 5], None, NONE).unwrap();
        assert_refused(build(&p), NotPositiveDefinite, &["singular"]);
        p.fix_dofs(&[6, 7, 8], None, NONE).unwrap();
        build_without_warning(&p, "a truss held at three joints");
    }
}

/// Steel bars between all of eight joints in space: six rigid motions.
fn truss(seed: u64) -> Case {
    let mut sampler = Sampler::new(seed);
    let joints = [(); 8].map(|()| sampler.vector(3));
    let mut entries = Vec::new();
    for (a, b) in (0..8).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let along = |axis: usize| joints[a][axis] - joints[b][axis];
        let strain =
            (0..3).flat_map(|axis| [(3 * a + axis, along(axis)), (3 * b + axis, -along(axis))]);
        for (i, x) in strain.clone() {
            entries.extend(strain.clone().map(|(j, y)| (i, j, x * y)));
        }
    }
    Case::new(
        None,
        vec![Csr::from_triplets(24, entries)],
        sampler.vector(24),
        1e11,
        2e11,
    )
}

struct Unused;

impl Operator for Unused {
    fn apply(&self, _: usize, _: usize, _: &[f64], _: &mut [f64]) -> Result<(), CallbackError> {
        Err("apply was called".into())
    }

    fn solve(
        &self,
        _: &[f64],
        _: f64,
        _: usize,
        _: &[f64],
        _: &mut [f64],
    ) -> Result<(), CallbackError> {
        Err("solve was called".into())
    }
}

#[test]
fn a_matrix_free_problem_takes_no_matrix() {
    assert_refused(
        Problem::with_operator(1, u64::MAX, 1, Box::new(Unused)),
        InvalidArgument,
        &["first_row"],
    );
    let mut p = Problem::with_operator(1, 0, 1, Box::new(Unused)).unwrap();
    p.add_load(0, &[1.0]).unwrap();
    p.set_range(&[1.0], &[2.0]).unwrap();
    assert_refused(
        p.add_coo(1, &[0], &[0], &[1.0], NONE),
        InvalidArgument,
        &["matrix-free"],
    );
    assert_refused(
        p.fix_dofs(&[0], None, NONE),
        InvalidArgument,
        &["matrix-free"],
    );
    assert_refused(p.assemble(|_, _| Ok(())), InvalidArgument, &["matrix-free"]);
    assert_refused(build(&p), Incomplete, &["ck_problem_declare_term"]);
}
