//! A case on disk: one raw array a file, in the machine's byte order, for every peer to read.
//!
//! A generator writes each term's 0-based CSR arrays, `load`, `lower`, `upper`, `dofs_per_node`
//! and, last, `recipe.txt`. `prepare.rs` derives the rest. A term's `slots` are the places of its
//! values in the pattern common to all terms, with which a peer forms K(σ) in one pass.

use std::fs::{self, File};
use std::io::Read;
use std::path::PathBuf;

use bytemuck::Pod;

use crate::Outcome;

pub struct CaseFiles {
    pub folder: PathBuf,
}

pub struct Term {
    pub row_ptr: Vec<i32>,
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
}

impl CaseFiles {
    /// A stamp is written after the files that it describes, so stale or partial ones do not count.
    pub fn has_stamp(&self, name: &str, contents: &str) -> bool {
        fs::read_to_string(self.folder.join(name)).is_ok_and(|text| text == contents)
    }

    pub fn read<T: Pod>(&self, name: &str) -> Outcome<Vec<T>> {
        let path = self.folder.join(name);
        let mut file = File::open(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let mut values = vec![T::zeroed(); file.metadata()?.len() as usize / size_of::<T>()];
        file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    pub fn read_sigmas(&self, name: &str) -> Outcome<Vec<Vec<f64>>> {
        let params = self.read::<f64>("lower.f64")?.len();
        let values = self.read::<f64>(name)?;
        Ok(values.chunks(params).map(<[f64]>::to_vec).collect())
    }

    /// The constant term, empty if there is none, and then one for each parameter.
    pub fn read_terms(&self) -> Outcome<Vec<Term>> {
        let term = |index| {
            Ok(Term {
                row_ptr: self.read(&format!("term{index}.row_ptr.i32"))?,
                columns: self.read(&format!("term{index}.columns.i32"))?,
                values: self.read(&format!("term{index}.values.f64"))?,
            })
        };
        (0..=self.read::<f64>("lower.f64")?.len())
            .map(term)
            .collect()
    }

    pub fn write<T: Pod>(&self, name: &str, values: &[T]) -> Outcome<()> {
        let partial = self.folder.join("partial");
        fs::write(&partial, bytemuck::cast_slice(values))?;
        Ok(fs::rename(partial, self.folder.join(name))?)
    }
}
