//! A case on disk: one raw array a file, in the machine's byte order, for every peer to read.
//!
//! Each term has its own 0-based CSR arrays, and `slots`: the places of its values in the pattern
//! common to all terms, with which a peer forms K(σ) in one pass.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use fem::{Csr, Sampler};

use crate::Outcome;
use crate::catalogue::Recipe;

const TEST_SEED: u64 = 1;
const TRAINING_SEED: u64 = 2;
const TRAINING_POINTS: usize = 1000;

pub struct CaseFiles {
    pub folder: PathBuf,
    pub recipe: Recipe,
}

impl CaseFiles {
    pub fn new(name: &str, small: bool) -> Outcome<Self> {
        let size = if small { "small" } else { "full" };
        let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/bench");
        Ok(Self {
            folder: all.join(size).join(name),
            recipe: Recipe::named(name, small)?,
        })
    }

    /// The recipe is written last, so a stale or half-written folder does not count.
    pub fn has_system(&self) -> bool {
        fs::read_to_string(self.folder.join("recipe.txt"))
            .is_ok_and(|text| text == format!("{:?}", self.recipe))
    }

    pub fn has_solutions(&self) -> bool {
        self.has_system() && self.folder.join("solutions.f64").exists()
    }

    pub fn read<T: Pod>(&self, name: &str) -> Outcome<Vec<T>> {
        let path = self.folder.join(name);
        let mut file = File::open(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let mut values = vec![T::zeroed(); file.metadata()?.len() as usize / size_of::<T>()];
        file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    pub fn write<T: Pod>(&self, name: &str, values: &[T]) -> Outcome<()> {
        let partial = self.folder.join("partial");
        fs::write(&partial, bytemuck::cast_slice(values))?;
        Ok(fs::rename(partial, self.folder.join(name))?)
    }

    pub fn write_system(&self) -> Outcome<()> {
        let case = self.recipe.generate()?;
        if self.folder.exists() {
            fs::remove_dir_all(&self.folder)?;
        }
        fs::create_dir_all(&self.folder)?;

        let entries = case.terms.iter().flatten().flat_map(Csr::triplets);
        let pattern = Csr::from_triplets(case.n, entries.map(|(i, j, _)| (i, j, 1.0)));
        self.write_structure("pattern", &pattern)?;
        let absent = Csr::from_triplets(case.n, []);
        for (index, term) in case.terms.iter().enumerate() {
            let term = term.as_ref().unwrap_or(&absent);
            let slots: Vec<usize> = (term.triplets())
                .map(|(row, column, _)| slot(&pattern, row, column))
                .collect();
            self.write_structure(&format!("term{index}"), term)?;
            self.write_indices(&format!("term{index}.slots.i32"), &slots)?;
            self.write(&format!("term{index}.values.f64"), &term.values)?;
        }

        let middle: Vec<f64> = (case.lower.iter().zip(&case.upper))
            .map(|(lower, upper)| (lower * upper).sqrt())
            .collect();
        let draw = |seed, count| Sampler::new(seed).mixed(&case, count).concat();
        self.write("load.f64", &case.load(&middle))?;
        self.write("lower.f64", &case.lower)?;
        self.write("upper.f64", &case.upper)?;
        self.write("reference.f64", &middle)?;
        self.write("sigmas.f64", &draw(TEST_SEED, self.recipe.tests))?;
        self.write("training.f64", &draw(TRAINING_SEED, TRAINING_POINTS))?;
        self.write("dofs_per_node.i32", &[self.recipe.dofs_per_node()])?;
        self.write("recipe.txt", format!("{:?}", self.recipe).as_bytes())
    }

    fn write_structure(&self, name: &str, matrix: &Csr) -> Outcome<()> {
        self.write_indices(&format!("{name}.row_ptr.i32"), &matrix.row_ptr)?;
        self.write_indices(&format!("{name}.columns.i32"), &matrix.col_idx)
    }

    fn write_indices(&self, name: &str, indices: &[usize]) -> Outcome<()> {
        let narrow: Result<Vec<i32>, _> = indices.iter().map(|&i| i32::try_from(i)).collect();
        self.write(name, &narrow?)
    }
}

fn slot(pattern: &Csr, row: usize, column: usize) -> usize {
    let (begin, end) = (pattern.row_ptr[row], pattern.row_ptr[row + 1]);
    begin + pattern.col_idx[begin..end].partition_point(|&other| other < column)
}
