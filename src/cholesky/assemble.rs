//! Sums of terms in compressed columns, as faer reads them.

use faer::sparse::SymbolicSparseColMatRef;

use crate::error::Result;
use crate::memory;
use crate::problem::Term;

#[derive(Clone, Copy)]
pub(crate) enum Part {
    Lower,
    Upper,
    OffDiagonal,
}

/// Rows within a column are distinct but in no order.
pub(crate) struct Columns {
    pub starts: Vec<usize>,
    pub rows: Vec<usize>,
    /// Empty for a pattern.
    pub values: Vec<f64>,
}

impl Columns {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn rows_of(&self, col: usize) -> &[usize] {
        &self.rows[self.starts[col]..self.starts[col + 1]]
    }

    pub fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.size();
        SymbolicSparseColMatRef::new_unsorted_checked(size, size, &self.starts, None, &self.rows)
    }

    pub fn diagonal(&self) -> Result<Vec<f64>> {
        memory::collect((0..self.size()).map(|col| {
            let place = self.rows_of(col).iter().position(|&row| row == col);
            place.map_or(0.0, |place| self.values[self.starts[col] + place])
        }))
    }

    /// Replaces the diagonal entries that are stored.
    pub fn set_diagonal(&mut self, entry: impl Fn(usize) -> f64) {
        for col in 0..self.size() {
            if let Some(place) = self.rows_of(col).iter().position(|&row| row == col) {
                self.values[self.starts[col] + place] = entry(col);
            }
        }
    }
}

/// A part of `Σ weight term`, or without weights its pattern.
pub(crate) fn assemble(
    terms: &[Term],
    weights: Option<&[f64]>,
    size: usize,
    part: Part,
) -> Result<Columns> {
    let mut sum = Columns {
        starts: memory::with_capacity(size + 1)?,
        rows: Vec::new(),
        values: Vec::new(),
    };
    // One more than the latest place at which each row was stored.
    let mut places: Vec<usize> = memory::zeros(size)?;
    let mut cursors = vec![0; terms.len()];
    sum.starts.push(0);
    for col in 0..size {
        let start = sum.rows.len();
        for (index, (term, cursor)) in terms.iter().zip(&mut cursors).enumerate() {
            if term.rows.get(*cursor) != Some(&(col as u32)) {
                continue;
            }
            let entries = term.starts[*cursor]..term.starts[*cursor + 1];
            *cursor += 1;
            memory::reserve(&mut sum.rows, entries.len())?;
            if weights.is_some() {
                memory::reserve(&mut sum.values, entries.len())?;
            }
            for (&row, &value) in term.cols[entries.clone()].iter().zip(&term.values[entries]) {
                let row = row as usize;
                let wanted = match part {
                    Part::Lower => row >= col,
                    Part::Upper => row <= col,
                    Part::OffDiagonal => row != col,
                };
                if !wanted {
                    continue;
                }
                if places[row] <= start {
                    sum.rows.push(row);
                    sum.values.extend(weights.map(|_| 0.0));
                    places[row] = sum.rows.len();
                }
                if let Some(weights) = weights {
                    sum.values[places[row] - 1] += weights[index] * value;
                }
            }
        }
        sum.starts.push(sum.rows.len());
    }
    Ok(sum)
}
