//! The size of the rounding errors in an assembled matrix and load.
//!
//! An entry's own size is no guide, since element contributions cancel in it. Nor is the diagonal
//! alone, which may hold a penalty.

use crate::error::Result;
use crate::memory;
use crate::problem::sparse::SparseRows;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Matrix,
    Load,
}

/// The size of the numbers that were summed into each entry of one assembly.
pub(super) struct Magnitudes {
    root_diagonal: Vec<f64>,
    /// The largest entry off the diagonal in each row.
    coupling: Vec<f64>,
    /// The largest load in the energy norm's scaling, penalties left out.
    load: f64,
}

impl Magnitudes {
    pub fn new(n: usize, matrix: &SparseRows, load: &SparseRows) -> Result<Self> {
        let mut magnitudes = Self {
            root_diagonal: memory::zeros(n)?,
            coupling: memory::zeros(n)?,
            load: 0.0,
        };
        for row in matrix.iter() {
            let couplings = row.off_diagonal().map(|(_, value)| value.abs());
            magnitudes.coupling[row.index as usize] = couplings.fold(0.0, f64::max);
            magnitudes.root_diagonal[row.index as usize] = row.diagonal().abs().sqrt();
        }
        for (row, value) in load.as_vector().iter() {
            let diagonal = magnitudes.root_diagonal[row as usize].powi(2);
            if diagonal > 0.0 {
                let scaled = value.abs() / diagonal * magnitudes.root_stiffness(row as usize);
                magnitudes.load = magnitudes.load.max(scaled);
            }
        }
        Ok(magnitudes)
    }

    fn root_stiffness(&self, row: usize) -> f64 {
        self.root_diagonal[row].min(self.coupling[row].sqrt())
    }

    /// The least size of an unknown in a coupled row that the loads suggest.
    pub fn unknown(&self, row: u32) -> f64 {
        match self.root_stiffness(row as usize) {
            0.0 => 0.0,
            root => self.load / root,
        }
    }

    /// For the entry that holds `value`. A load is row 0 of a matrix.
    pub fn at(&self, part: Part, row: u32, col: u32, value: f64) -> f64 {
        let (row, col) = (row as usize, col as usize);
        let surroundings = match part {
            Part::Matrix => (self.root_diagonal[row] * self.root_diagonal[col])
                .min(self.coupling[row])
                .min(self.coupling[col]),
            Part::Load => self.load * self.root_stiffness(col),
        };
        surroundings.max(value.abs())
    }
}
