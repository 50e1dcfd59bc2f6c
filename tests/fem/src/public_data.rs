//! The public benchmarks, read in place where they are present.
//!
//! Cargo cannot skip a test at run time. So a test that needs the folder `name` is `#[ignore]`d and
//! has `public_name` in its own name, by which `scripts/test` runs it where that folder is present.

use std::path::{Path, PathBuf};

use crate::matrix_market::read;
use crate::{Case, Csr};

/// The folder `name` in `$CKRYLOV_DATA`, else in `../shared/data` beside the project.
/// Where it is absent, says so in the words that the benchmark looks for.
pub fn data_folder(name: &str) -> Option<PathBuf> {
    let beside_project = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = std::env::var_os("CKRYLOV_DATA")
        .map_or_else(beside_project, PathBuf::from)
        .join(name);
    if folder.is_dir() {
        return Some(folder);
    }
    eprintln!("skipped: the data set {name} is absent; set CKRYLOV_DATA");
    None
}

/// A benchmark's files, and its system with the Dirichlet unknowns left out.
pub struct PublicCase {
    pub folder: PathBuf,
    pub case: Case,
    /// The number of unknowns in the files.
    pub full_n: usize,
    /// The files' index of each unknown of `case`.
    pub free: Vec<usize>,
    /// The rows of `C.mtx` on the free unknowns.
    pub outputs: Vec<Vec<f64>>,
}

impl PublicCase {
    /// Rave and Saak's thermal block from the MOR Wiki, over `[1e-6, 1e2]⁴`.
    pub fn thermal_block() -> Option<Self> {
        Self::read("thermal_block", 1e-6, 1e2)
    }

    /// Kressner and Tobler's cookie problem from the htucker toolbox, over `[0, 100]⁴`.
    pub fn cookies() -> Option<Self> {
        Self::read("cookies_2x2", 0.0, 100.0)
    }

    /// The free entries of a vector in the files' numbering.
    pub fn restrict(&self, x: &[f64]) -> Vec<f64> {
        assert_eq!(x.len(), self.full_n, "a vector in the files' numbering");
        self.free.iter().map(|&row| x[row]).collect()
    }

    fn read(name: &str, lower: f64, upper: f64) -> Option<Self> {
        let folder = data_folder(name)?;
        let terms: Vec<Csr> = (0..=4)
            .map(|term| read(&folder.join(format!("A{term}.mtx"))).0)
            .collect();
        let load = read(&folder.join("b.mtx")).0.apply(&[1.0]);
        let full_n = load.len();

        // An identity row with no load fixes its unknown at 0, so its column can go too.
        let is_fixed = |row: usize| {
            load[row] == 0.0
                && terms
                    .iter()
                    .flat_map(|term| term.row(row))
                    .all(|(column, _)| column == row)
        };
        let free: Vec<usize> = (0..full_n).filter(|&row| !is_fixed(row)).collect();
        let rank = |index: usize| free.binary_search(&index).ok();
        let mut terms = terms.iter().map(|term| {
            let kept = term
                .triplets()
                .filter_map(|(row, column, value)| Some((rank(row)?, rank(column)?, value)));
            Csr::from_triplets(free.len(), kept)
        });
        let case = Case::new(
            terms.next(),
            terms.collect(),
            free.iter().map(|&row| load[row]).collect(),
            lower,
            upper,
        );

        let mut outputs = Vec::new();
        if folder.join("C.mtx").exists() {
            let (rows, _) = read(&folder.join("C.mtx"));
            outputs = vec![vec![0.0; free.len()]; rows.rows()];
            for (row, column, value) in rows.triplets() {
                if let Some(column) = rank(column) {
                    outputs[row][column] = value;
                }
            }
        }
        Some(Self {
            folder,
            case,
            full_n,
            free,
            outputs,
        })
    }
}
