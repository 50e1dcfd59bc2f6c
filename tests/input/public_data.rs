//! Other people's files, read as they stand.

use std::path::Path;

use ckrylov::{ErrorKind, Problem, read_size};
use fem::{Case, Direct, PublicCase};

use crate::market::{file, resaved};
use crate::support::*;

/// Builds for the one σ, which makes the answer a direct solve of what was read.
fn read_at(public: &PublicCase, sigma: &[f64]) -> Problem {
    let path = |name: &str| public.folder.join(name);
    let mut problem = Problem::new(read_size(path("A0.mtx")).unwrap().rows, 4).unwrap();
    for term in 0..=4 {
        problem
            .read_matrix(term, path(&format!("A{term}.mtx")))
            .unwrap();
    }
    problem.read_load(0, path("b.mtx")).unwrap();
    problem.read_outputs(path("b.mtx")).unwrap();
    problem.set_range(sigma, sigma).unwrap();
    problem
}

fn outputs(problem: &Problem, sigma: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; problem.n_outputs()];
    build_without_warning(problem, "public")
        .outputs(sigma, &mut y, None)
        .unwrap();
    y
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_thermal_block_with_its_cleared_rows() {
    let public = PublicCase::thermal_block().unwrap();
    let sigma = [0.2, 0.4, 0.6, 0.8];
    let mut problem = read_at(&public, &sigma);
    problem.read_outputs(public.folder.join("C.mtx")).unwrap();
    let y = outputs(&problem, &sigma);
    assert_eq!(y.len(), 5);
    assert!((y[0] - 1.0948627349).abs() < 1e-9, "{y:?}");
    let x = Direct::new(&public.case).solve(&sigma);
    for (y, l) in y[1..].iter().zip(&public.outputs) {
        let exact: f64 = l.iter().zip(&x).map(|(l, x)| l * x).sum();
        assert!((y / exact - 1.0).abs() < 1e-8, "{y} for {exact}");
    }
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_cookies_2x2_as_it_stands() {
    let public = PublicCase::cookies().unwrap();
    let sigma = [10.0, 20.0, 30.0, 40.0];
    let y = outputs(&read_at(&public, &sigma), &sigma);
    assert!((y[0] - 7.1339669807).abs() < 1e-9, "{y:?}");
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_matrix_market_as_editors_save_it() {
    let folder = fem::data_folder("matrix_market").unwrap();
    for name in ["LFAT5.mtx", "bcsstk01.mtx"] {
        let (matrix, n) = fem::matrix_market::read(&folder.join(name));
        let case = Case::new(None, vec![matrix], vec![1.0; n], 1.0, 2.0);
        for bytes in resaved(&std::fs::read_to_string(folder.join(name)).unwrap()) {
            let mut problem = Problem::new(n, 1).unwrap();
            problem.read_matrix(1, file(bytes)).unwrap();
            problem.add_load(0, &vec![1.0; n]).unwrap();
            problem.set_range(&[1.0], &[2.0]).unwrap();
            assert_solves(&problem, &case, name);
        }
    }
}

/// The sums of a file's rows: the outputs of a system whose solution is all ones.
fn row_sums(path: &Path) -> Vec<f64> {
    let n = read_size(path).unwrap().cols;
    let identity = fem::Csr::from_triplets(n, (0..n).map(|row| (row, row, 1.0)));
    let mut problem =
        crate::common::problem(&Case::new(None, vec![identity], vec![1.0; n], 1.0, 2.0));
    problem.read_outputs(path).unwrap();
    outputs(&problem, &[1.0])
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_matrix_market_in_other_spellings() {
    let folder = fem::data_folder("matrix_market").unwrap();
    for (name, same_as) in [
        ("nist_ex1.mtx", None),
        ("nist_ex1_freeformat.mtx", Some("nist_ex1.mtx")),
        (
            "windows_lineendings_nist_ex1_more_freeformat.mtx",
            Some("nist_ex1.mtx"),
        ),
        ("full.mtx", None),
        ("lhr01_b.mtx", None),
        ("matrix_int32.mtx", None),
    ] {
        let (matrix, cols) = fem::matrix_market::read(&folder.join(same_as.unwrap_or(name)));
        let (sums, exact) = (row_sums(&folder.join(name)), matrix.apply(&vec![1.0; cols]));
        assert_eq!(sums.len(), exact.len(), "{name}");
        for (sum, exact) in sums.iter().zip(exact) {
            assert!(
                (sum - exact).abs() <= 1e-12 * exact.abs(),
                "{name}: {sum} for {exact}"
            );
        }
    }
    let skew = read_size(folder.join("matrix_coordinate_real_skew-symmetric.mtx"));
    assert_refused(skew, ErrorKind::FileFormat, &["line 1", "skew-symmetric"]);
}
