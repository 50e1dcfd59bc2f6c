//! A plain sparse matrix.

/// Compressed sparse rows: 0-based, both triangles, sorted columns, no duplicates.
#[derive(Debug, Clone, PartialEq)]
pub struct Csr {
    pub row_ptr: Vec<usize>,
    pub col_idx: Vec<usize>,
    pub values: Vec<f64>,
}

impl Csr {
    /// A matrix with no rows yet.
    pub(crate) fn empty() -> Self {
        Self {
            row_ptr: vec![0],
            col_idx: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Appends the `(column, value)` pairs as a row and clears them. Duplicates add in the order
    /// given, which keeps an assembled matrix exactly symmetric. Zeros are dropped.
    pub(crate) fn push_row(&mut self, entries: &mut Vec<(usize, f64)>) {
        entries.sort_by_key(|&(column, _)| column);
        for duplicates in entries.chunk_by(|a, b| a.0 == b.0) {
            let sum: f64 = duplicates.iter().map(|&(_, value)| value).sum();
            if sum != 0.0 {
                self.col_idx.push(duplicates[0].0);
                self.values.push(sum);
            }
        }
        self.row_ptr.push(self.values.len());
        entries.clear();
    }

    /// Gathers `(row, column, value)` triplets. Duplicates add and zeros are dropped.
    pub fn from_triplets(
        rows: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Self {
        let mut by_row = vec![Vec::new(); rows];
        for (row, column, value) in triplets {
            by_row[row].push((column, value));
        }
        let mut matrix = Self::empty();
        for mut entries in by_row {
            matrix.push_row(&mut entries);
        }
        matrix
    }

    pub fn rows(&self) -> usize {
        self.row_ptr.len() - 1
    }

    pub fn nnz(&self) -> usize {
        self.values.len()
    }

    /// The `(column, value)` pairs of one row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        (self.row_ptr[row]..self.row_ptr[row + 1]).map(|at| (self.col_idx[at], self.values[at]))
    }

    /// Every `(row, column, value)`.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(|row| {
            self.row(row)
                .map(move |(column, value)| (row, column, value))
        })
    }

    /// The product with `x`.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        (0..self.rows())
            .map(|row| self.row(row).map(|(column, value)| value * x[column]).sum())
            .collect()
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_triplets(self.rows(), self.triplets().chain(other.triplets()))
    }

    /// This matrix times `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        scaled.values.iter_mut().for_each(|value| *value *= factor);
        scaled
    }
}
