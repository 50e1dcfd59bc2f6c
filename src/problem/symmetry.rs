//! Averages away asymmetry that is only noise, and explains the rest.

use super::dirichlet::System;
use super::sparse::{Entry, SparseRows};
use crate::error::{Error, Result, error};
use crate::memory;
use crate::tuning::input::{CANCELLATION, EXPORT_PRECISION};

/// Works on the terms after elimination, whose rows are positions in `free`.
pub(super) struct Symmetriser<'a> {
    system: &'a System<'a>,
    free: &'a [u32],
    /// For each row of the current term, its entries below the diagonal that have yet to meet
    /// their mirror image. Empty for every other row.
    unmatched: Vec<(usize, usize)>,
    /// Filled for the current term once it needs more than the cheapest test.
    scales: Vec<RowScale>,
    coupling_is_left: bool,
}

#[derive(Clone, Copy, Default)]
struct RowScale {
    root_diagonal: f64,
    /// The largest off-diagonal entry, after scaling the term to a unit diagonal.
    coupling: f64,
}

impl<'a> Symmetriser<'a> {
    pub fn new(system: &'a System<'a>, free: &'a [u32]) -> Result<Self> {
        Ok(Self {
            system,
            free,
            unmatched: memory::filled(free.len(), (0, 0))?,
            scales: Vec::new(),
            coupling_is_left: false,
        })
    }

    /// `(matrix + matrixᵀ) / 2`, if that is `matrix` up to noise.
    pub fn symmetrise(&mut self, term: usize, mut matrix: SparseRows) -> Result<SparseRows> {
        let doubtful = self.average_close_pairs(&mut matrix)?;
        if doubtful.is_empty() {
            return Ok(matrix);
        }
        self.check_is_noise(term, &matrix, &doubtful)?;
        // Marks, not corrections: adding a correction to each side would round differently.
        let marks = doubtful
            .iter()
            .flat_map(|&(i, j, ..)| [(i, j, 1.0), (j, i, 1.0)]);
        matrix.combine(
            &SparseRows::from_entries(marks)?,
            |row, col, value, mark| {
                if mark == 0.0 {
                    value
                } else {
                    value.midpoint(matrix.find(col).get(row))
                }
            },
        )
    }

    /// Returns the pairs that differ by more than their own last digits: row, column, a_ij and a_ji.
    fn average_close_pairs(
        &mut self,
        matrix: &mut SparseRows,
    ) -> Result<Vec<(u32, u32, f64, f64)>> {
        for (slot, row) in matrix.iter().enumerate() {
            let below = row.cols.partition_point(|&col| col < row.index);
            let start = matrix.starts[slot];
            self.unmatched[row.index as usize] = (start, start + below);
            self.coupling_is_left |= row.is_coupled();
        }
        let mut doubtful = Vec::new();
        for slot in 0..matrix.rows.len() {
            let row = matrix.rows[slot];
            let (skipped, below) = std::mem::take(&mut self.unmatched[row as usize]);
            for at in skipped..below {
                memory::push(
                    &mut doubtful,
                    (row, matrix.cols[at], matrix.values[at], 0.0),
                )?;
            }
            for at in below..matrix.starts[slot + 1] {
                let (col, value) = (matrix.cols[at], matrix.values[at]);
                if col == row {
                    continue;
                }
                let (next, end) = &mut self.unmatched[col as usize];
                while *next < *end && matrix.cols[*next] < row {
                    let lone = (col, matrix.cols[*next], matrix.values[*next], 0.0);
                    memory::push(&mut doubtful, lone)?;
                    *next += 1;
                }
                if *next == *end || matrix.cols[*next] != row {
                    memory::push(&mut doubtful, (row, col, value, 0.0))?;
                    continue;
                }
                let image = matrix.values[*next];
                if (value - image).abs() > EXPORT_PRECISION * value.abs() {
                    memory::push(&mut doubtful, (row, col, value, image))?;
                } else if value != image {
                    matrix.values[at] = value.midpoint(image);
                    matrix.values[*next] = matrix.values[at];
                }
                *next += 1;
            }
        }
        Ok(doubtful)
    }

    /// A difference is noise if it is small beside the strongest coupling of both its rows.
    /// The diagonal alone is no measure, since a large one would hide a missing entry.
    fn check_is_noise(
        &mut self,
        term: usize,
        matrix: &SparseRows,
        pairs: &[(u32, u32, f64, f64)],
    ) -> Result<()> {
        self.measure(matrix)?;
        let whole = |row: u32| {
            self.system.rows[self.free[row as usize] as usize]
                .diagonal
                .sqrt()
        };
        let weight = self.system.weights.most[term];
        let real = pairs.iter().find(|&&(row, col, value, image)| {
            let (a, b) = (self.scales[row as usize], self.scales[col as usize]);
            let local = a.root_diagonal * b.root_diagonal * a.coupling.min(b.coupling).min(1.0);
            let inherited = CANCELLATION * whole(row) * whole(col) / weight;
            (value - image).abs() > (EXPORT_PRECISION * local).max(inherited)
        });
        for &row in &matrix.rows {
            self.scales[row as usize] = RowScale::default();
        }
        match real {
            Some(&(row, col, value, image)) => {
                let entry = (self.free[row as usize], self.free[col as usize], value);
                Err(self.explain(term, entry, image))
            }
            None => Ok(()),
        }
    }

    fn measure(&mut self, matrix: &SparseRows) -> Result<()> {
        if self.scales.is_empty() {
            self.scales = memory::filled(self.free.len(), RowScale::default())?;
        }
        for row in matrix.iter() {
            self.scales[row.index as usize].root_diagonal = row.diagonal().abs().sqrt();
        }
        for row in matrix.iter() {
            let root = |row: u32| self.scales[row as usize].root_diagonal;
            let couplings = row
                .off_diagonal()
                .map(|(col, value)| value.abs() / root(col));
            let coupling = couplings.fold(0.0, f64::max) / root(row.index);
            self.scales[row.index as usize].coupling = coupling;
        }
        Ok(())
    }

    /// One triangle of a tiny or arrow-shaped matrix looks like cleared rows beside a diagonal
    /// system. A forgotten flag is the likelier reading.
    pub fn check_some_coupling_is_left(&self) -> Result<()> {
        if self.coupling_is_left {
            return Ok(());
        }
        let system = self.system;
        let off_diagonal = |term: usize| {
            let named = |row: u32| system.rows[row as usize].fixed_by_caller;
            let entries = system.terms[term].entries();
            entries.filter(move |&(row, col, _)| row != col && !named(row) && !named(col))
        };
        let all = (0..system.terms.len())
            .flat_map(|term| off_diagonal(term).map(move |entry| (term, entry)));
        match all.clone().next() {
            Some((term, entry)) if in_one_triangle(all.map(|pair| pair.1)) => {
                Err(self.explain(term, entry, 0.0))
            }
            _ => Ok(()),
        }
    }

    /// `entry` has the caller's 0-based indices, and `image` is the value across the diagonal.
    fn explain(&self, term: usize, (row, col, value): Entry, image: f64) -> Error {
        let system = self.system;
        let matrix = &system.terms[term];
        let base = system.problem.terms[term].index_base;
        let (i, j) = (row as usize + base, col as usize + base);
        let coupling_term = system
            .terms
            .iter()
            .position(|other| other.find(col).is_coupled());
        let remedy = match coupling_term {
            _ if in_one_triangle(matrix.entries()) => "all its entries lie in one triangle, so \
                pass CK_ONE_TRIANGLE (in a Matrix Market header, write \"symmetric\"), or name \
                Dirichlet rows with ck_problem_fix_dofs"
                .to_owned(),
            Some(other) if !matrix.find(col).is_coupled() => format!(
                "row {j} is cleared like a Dirichlet row in this term but not in term {other}, so \
                 clear it in every term or name it with ck_problem_fix_dofs"
            ),
            _ if matrix
                .entries()
                .all(|entry| entry.1 != row || entry.0 == row) =>
            {
                format!(
                    "column {i} is cleared but its row is not, so check that rows and columns are not \
                 swapped, or name the unknown with ck_problem_fix_dofs"
                )
            }
            _ if image == 0.0 => "check the assembly, and that every call that gives one \
                triangle passes CK_ONE_TRIANGLE"
                .to_owned(),
            _ => "only symmetric systems can be solved, so check the assembly".to_owned(),
        };
        error!(
            NotSymmetric,
            "term {term} is not symmetric: row {i}, column {j} holds {value:?}, but row {j}, \
             column {i} holds {image:?}; {remedy}"
        )
    }
}

fn in_one_triangle(mut entries: impl Iterator<Item = Entry> + Clone) -> bool {
    entries.clone().all(|(row, col, _)| row <= col) || entries.all(|(row, col, _)| row >= col)
}
