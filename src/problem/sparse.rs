//! Sorted sparse rows, whose cost depends on the entries and not on n.

use crate::error::Result;
use crate::memory;

/// A 0-based row, a 0-based column and a value.
pub(super) type Entry = (u32, u32, f64);

/// Increasing rows or columns, and where the entries of each end.
pub(super) type Lines = (Vec<u32>, Vec<usize>);

/// The non-zero entries of a matrix, sorted by row and column, without its empty rows.
#[derive(Debug, Clone, Default)]
pub(crate) struct SparseRows {
    pub rows: Vec<u32>,
    /// One more than `rows`, or empty if that is.
    pub starts: Vec<usize>,
    pub cols: Vec<u32>,
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Row<'a> {
    pub index: u32,
    pub cols: &'a [u32],
    pub values: &'a [f64],
}

impl<'a> Row<'a> {
    pub fn iter(self) -> impl Iterator<Item = (u32, f64)> + Clone + 'a {
        self.cols.iter().copied().zip(self.values.iter().copied())
    }

    pub fn off_diagonal(self) -> impl Iterator<Item = (u32, f64)> + Clone + 'a {
        self.iter().filter(move |&(col, _)| col != self.index)
    }

    pub fn get(self, col: u32) -> f64 {
        let found = self.cols.binary_search(&col);
        found.map_or(0.0, |at| self.values[at])
    }

    pub fn diagonal(self) -> f64 {
        self.get(self.index)
    }

    pub fn is_coupled(self) -> bool {
        self.off_diagonal().next().is_some()
    }

    /// Every column that either row holds, with the value in each.
    pub fn union(self, other: Self) -> impl Iterator<Item = (u32, f64, f64)> + 'a {
        union(self.cols, other.cols).map(move |(col, left, right)| {
            let left = left.map_or(0.0, |at| self.values[at]);
            (col, left, right.map_or(0.0, |at| other.values[at]))
        })
    }
}

/// Every index of two increasing lists, with its position in each.
fn union<'a>(
    left: &'a [u32],
    right: &'a [u32],
) -> impl Iterator<Item = (u32, Option<usize>, Option<usize>)> + 'a {
    let (mut next_left, mut next_right) = (0, 0);
    std::iter::from_fn(move || {
        let heads = (left.get(next_left), right.get(next_right));
        let index = match heads {
            (Some(a), Some(b)) => a.min(b),
            (a, b) => a.or(b)?,
        };
        let in_left = (heads.0 == Some(index)).then_some(next_left);
        let in_right = (heads.1 == Some(index)).then_some(next_right);
        next_left += usize::from(in_left.is_some());
        next_right += usize::from(in_right.is_some());
        Some((*index, in_left, in_right))
    })
}

impl SparseRows {
    pub fn with_capacity(rows: usize, entries: usize) -> Result<Self> {
        let mut starts = memory::with_capacity(rows + 1)?;
        starts.push(0);
        Ok(Self {
            rows: memory::with_capacity(rows)?,
            starts,
            cols: memory::with_capacity(entries)?,
            values: memory::with_capacity(entries)?,
        })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            rows: memory::copied(&self.rows)?,
            starts: memory::copied(&self.starts)?,
            cols: memory::copied(&self.cols)?,
            values: memory::copied(&self.values)?,
        })
    }

    /// Appends to the open row, within the capacity.
    pub fn push(&mut self, col: u32, value: f64) {
        if value != 0.0 {
            self.cols.push(col);
            self.values.push(value);
        }
    }

    /// Closes the open row, within the capacity.
    pub fn end_row(&mut self, row: u32) {
        if self.starts.last() != Some(&self.cols.len()) {
            self.rows.push(row);
            self.starts.push(self.cols.len());
        }
    }

    /// Sorts entries that come in any order, adds duplicates and drops zeros.
    pub fn from_entries(entries: impl Iterator<Item = Entry> + Clone) -> Result<Self> {
        let entries = entries.filter(|entry| entry.2 != 0.0);
        let (count, first, last) = entries.clone().fold((0, u32::MAX, 0), |seen, (row, ..)| {
            (seen.0 + 1_usize, row.min(seen.1), row.max(seen.2))
        });
        if count == 0 {
            return Ok(Self::default());
        }
        let buckets = if (last - first) as usize / 4 <= count {
            let rows = memory::collect(first..=last)?;
            Buckets::fill(entries, count, rows, |row| (row - first) as usize)?
        } else {
            let mut rows = memory::collect(entries.clone().map(|entry| entry.0))?;
            rows.sort_unstable();
            rows.dedup();
            let bucket = |row| rows.partition_point(|&other| other < row);
            Buckets::fill(entries, count, memory::copied(&rows)?, bucket)?
        };
        buckets.merge_duplicates()?.trimmed()
    }

    /// The same for entries that come row after row.
    pub(super) fn from_rows((rows, ends): Lines, cols: Vec<u32>, values: Vec<f64>) -> Result<Self> {
        let buckets = Buckets {
            rows,
            ends,
            cols,
            values,
        };
        match buckets.merge_duplicates()? {
            merged if merged.is_empty() => Ok(Self::default()),
            merged => merged.trimmed(),
        }
    }

    /// A vector, stored as row 0.
    pub fn from_dense(values: &[f64]) -> Result<Self> {
        let count = values.iter().filter(|&&value| value != 0.0).count();
        let mut vector = Self::with_capacity(1, count)?;
        for (col, &value) in values.iter().enumerate() {
            vector.push(col as u32, value);
        }
        vector.end_row(0);
        Ok(vector)
    }

    /// The vector that row 0 holds.
    pub fn as_vector(&self) -> Row<'_> {
        self.find(0)
    }

    pub fn len(&self) -> usize {
        self.cols.len()
    }

    pub fn is_empty(&self) -> bool {
        self.cols.is_empty()
    }

    /// The `slot`-th row that holds entries.
    pub fn row(&self, slot: usize) -> Row<'_> {
        let span = self.starts[slot]..self.starts[slot + 1];
        Row {
            index: self.rows[slot],
            cols: &self.cols[span.clone()],
            values: &self.values[span],
        }
    }

    /// Row `index`, which may be empty.
    pub fn find(&self, index: u32) -> Row<'_> {
        self.row_or_empty(index, self.rows.binary_search(&index).ok())
    }

    fn row_or_empty(&self, index: u32, slot: Option<usize>) -> Row<'_> {
        let empty = Row {
            index,
            ..Row::default()
        };
        slot.map_or(empty, |slot| self.row(slot))
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.rows.len()).map(|slot| self.row(slot))
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> + Clone {
        self.iter()
            .flat_map(|row| row.iter().map(move |(col, value)| (row.index, col, value)))
    }

    pub fn first_not_finite(&self) -> Option<Entry> {
        self.entries().find(|entry| !entry.2.is_finite())
    }

    /// Applies `merge` to row, column and both values wherever either matrix has an entry.
    pub fn combine(
        &self,
        other: &Self,
        mut merge: impl FnMut(u32, u32, f64, f64) -> f64,
    ) -> Result<Self> {
        let rows = union(&self.rows, &other.rows).count();
        let mut result = Self::with_capacity(rows, self.len() + other.len())?;
        for (row, left, right) in union(&self.rows, &other.rows) {
            let right = other.row_or_empty(row, right);
            for (col, a, b) in self.row_or_empty(row, left).union(right) {
                result.push(col, merge(row, col, a, b));
            }
            result.end_row(row);
        }
        result.trimmed()
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        self.combine(other, |_, _, a, b| a + b)
    }

    /// Gives back spare capacity. `shrink_to_fit` would abort where this returns an error.
    pub fn trimmed(self) -> Result<Self> {
        fn trim<T: Copy>(items: Vec<T>) -> Result<Vec<T>> {
            if items.capacity() - items.len() > items.len() / 8 + 8 {
                memory::copied(&items)
            } else {
                Ok(items)
            }
        }
        Ok(Self {
            rows: trim(self.rows)?,
            starts: trim(self.starts)?,
            cols: trim(self.cols)?,
            values: trim(self.values)?,
        })
    }
}

/// Entries grouped by row, but neither sorted nor merged within a row.
struct Buckets {
    rows: Vec<u32>,
    ends: Vec<usize>,
    cols: Vec<u32>,
    values: Vec<f64>,
}

impl Buckets {
    fn fill(
        entries: impl Iterator<Item = Entry> + Clone,
        count: usize,
        rows: Vec<u32>,
        bucket: impl Fn(u32) -> usize,
    ) -> Result<Self> {
        let mut ends = memory::zeros::<usize>(rows.len())?;
        entries.clone().for_each(|(row, ..)| ends[bucket(row)] += 1);
        let mut start = 0;
        for end in &mut ends {
            start += std::mem::replace(end, start);
        }
        let (mut cols, mut values) = (memory::zeros(count)?, memory::zeros(count)?);
        entries.for_each(|(row, col, value)| {
            let end = &mut ends[bucket(row)];
            (cols[*end], values[*end]) = (col, value);
            *end += 1;
        });
        Ok(Self {
            rows,
            ends,
            cols,
            values,
        })
    }

    fn merge_duplicates(mut self) -> Result<SparseRows> {
        let mut merged = SparseRows::with_capacity(self.rows.len(), 0)?;
        let mut pairs: Vec<(u32, f64)> = Vec::new();
        let (mut start, mut kept) = (0, 0);
        for (&row, &end) in self.rows.iter().zip(&self.ends) {
            let kept_before = kept;
            if self.cols[start..end].is_sorted_by(|a, b| a < b) {
                if kept == start && !self.values[start..end].contains(&0.0) {
                    kept = end;
                } else {
                    for at in start..end {
                        (self.cols[kept], self.values[kept]) = (self.cols[at], self.values[at]);
                        kept += usize::from(self.values[kept] != 0.0);
                    }
                }
            } else {
                pairs.clear();
                memory::reserve(&mut pairs, end - start)?;
                pairs.extend((start..end).map(|at| (self.cols[at], self.values[at])));
                pairs.sort_unstable_by_key(|pair| pair.0);
                for duplicates in pairs.chunk_by(|a, b| a.0 == b.0) {
                    let sum: f64 = duplicates.iter().map(|pair| pair.1).sum();
                    (self.cols[kept], self.values[kept]) = (duplicates[0].0, sum);
                    kept += usize::from(sum != 0.0);
                }
            }
            if kept > kept_before {
                merged.rows.push(row);
                merged.starts.push(kept);
            }
            start = end;
        }
        self.cols.truncate(kept);
        self.values.truncate(kept);
        (merged.cols, merged.values) = (self.cols, self.values);
        Ok(merged)
    }
}

/// The entries of one triangle together with their mirror images.
pub(super) fn mirrored(
    entries: impl Iterator<Item = Entry> + Clone,
) -> impl Iterator<Item = Entry> + Clone {
    entries.flat_map(|(row, col, value)| {
        let image = if row == col { 0.0 } else { value };
        [(row, col, value), (col, row, image)]
    })
}
