//! Matrices that arrive as CSR, CSC or triplet arrays.

use super::conventions::Numbering;
use super::sparse::{Lines, SparseRows, mirrored};
use super::{Flags, Index, Problem};
use crate::error::{Result, ensure, error};
use crate::{host, memory};

impl Problem {
    /// Adds a matrix in compressed sparse rows to `K_term`.
    ///
    /// Columns may be unsorted, and duplicates add. `row_ptr` has n + 1 entries.
    pub fn add_csr<P: Index, C: Index>(
        &mut self,
        term: usize,
        row_ptr: &[P],
        col_idx: &[C],
        values: &[f64],
        flags: Flags,
    ) -> Result<()> {
        host::enter(|| {
            let numbering = self.numbering(term, flags)?;
            let lines = lines(
                term,
                "row",
                numbering,
                row_ptr,
                (col_idx.len(), values.len()),
            )?;
            let entries = || expand(&lines, numbering, col_idx, values);
            if flags.contains(Flags::ONE_TRIANGLE) {
                return self.add_entries(term, entries(), flags);
            }
            let is_sound = col_idx.iter().all(|&col| numbering.contains(col))
                && values.iter().all(|value| value.is_finite());
            if !is_sound {
                self.check_entries(term, entries(), flags)?;
            }
            let cols = memory::collect(col_idx.iter().map(|&col| numbering.position(col)))?;
            let matrix = SparseRows::from_rows(lines, cols, memory::copied(values)?)?;
            self.add_matrix(term, matrix, flags)
        })
    }

    /// Adds a matrix in compressed sparse columns to `K_term`, as [`Self::add_csr`] does.
    pub fn add_csc<P: Index, R: Index>(
        &mut self,
        term: usize,
        col_ptr: &[P],
        row_idx: &[R],
        values: &[f64],
        flags: Flags,
    ) -> Result<()> {
        host::enter(|| {
            let numbering = self.numbering(term, flags)?;
            let lines = lines(
                term,
                "column",
                numbering,
                col_ptr,
                (row_idx.len(), values.len()),
            )?;
            let entries = expand(&lines, numbering, row_idx, values);
            self.add_entries(
                term,
                entries.map(|(col, row, value)| (row, col, value)),
                flags,
            )
        })
    }

    /// Adds triplets, in any order, to `K_term`. Duplicates add.
    ///
    /// The cost does not depend on n, so one call for each element is fine.
    pub fn add_coo<I: Index>(
        &mut self,
        term: usize,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        flags: Flags,
    ) -> Result<()> {
        host::enter(|| {
            self.numbering(term, flags)?;
            ensure!(
                rows.len() == values.len() && cols.len() == values.len(),
                InvalidArgument,
                "term {term}: {} rows and {} columns came with {} values; give one of each for every \
             entry",
                rows.len(),
                cols.len(),
                values.len()
            );
            let entries = rows.iter().zip(cols).zip(values);
            self.add_entries(
                term,
                entries.map(|((&row, &col), &value)| (row, col, value)),
                flags,
            )
        })
    }

    fn numbering(&self, term: usize, flags: Flags) -> Result<Numbering> {
        self.require_stored("add a matrix")?;
        self.check_term(term)?;
        Ok(Numbering {
            n: self.n,
            base: flags.base(),
        })
    }

    fn check_entries<R: Index, C: Index>(
        &self,
        term: usize,
        mut entries: impl Iterator<Item = (R, C, f64)>,
        flags: Flags,
    ) -> Result<()> {
        let numbering = self.numbering(term, flags)?;
        let one_triangle = flags.contains(Flags::ONE_TRIANGLE);
        let (mut upper, mut lower) = (None, None);
        entries.try_for_each(|(row, col, value)| {
            let (i, j) = (row.widen(), col.widen());
            ensure!(
                numbering.contains(row),
                InvalidIndex,
                "term {term}, row {i}, column {j}: the row {}",
                numbering.explain(row)
            );
            ensure!(
                numbering.contains(col),
                InvalidIndex,
                "term {term}, row {i}, column {j}: the column {}",
                numbering.explain(col)
            );
            ensure!(
                value.is_finite(),
                NotFinite,
                "term {term}, row {i}, column {j}: the value is {value}; check the assembly of \
                 that entry"
            );
            if one_triangle && value != 0.0 && i != j {
                if i < j { &mut upper } else { &mut lower }.get_or_insert((i, j));
            }
            Ok(())
        })?;
        if let (Some((i, j)), Some((k, l))) = (upper, lower) {
            return Err(error!(
                InvalidArgument,
                "term {term}: CK_ONE_TRIANGLE was passed, but there are entries both above the \
                 diagonal (row {i}, column {j}) and below it (row {k}, column {l}); drop the flag \
                 if the whole matrix is stored"
            ));
        }
        Ok(())
    }

    fn add_entries<R: Index, C: Index>(
        &mut self,
        term: usize,
        entries: impl Iterator<Item = (R, C, f64)> + Clone,
        flags: Flags,
    ) -> Result<()> {
        self.check_entries(term, entries.clone(), flags)?;
        let numbering = self.numbering(term, flags)?;
        let entries = entries
            .map(|(row, col, value)| (numbering.position(row), numbering.position(col), value));
        let matrix = if flags.contains(Flags::ONE_TRIANGLE) {
            SparseRows::from_entries(mirrored(entries))?
        } else {
            SparseRows::from_entries(entries)?
        };
        self.add_matrix(term, matrix, flags)
    }
}

/// Checks the pointers of a compressed matrix, whose `line`s are rows or columns, against the counts
/// of its indices and values. Returns the lines that hold entries.
fn lines<P: Index>(
    term: usize,
    line: &str,
    Numbering { n, base }: Numbering,
    pointers: &[P],
    (indices, nnz): (usize, usize),
) -> Result<Lines> {
    ensure!(
        pointers.len() == n + 1,
        InvalidArgument,
        "term {term}: there are {} {line} pointers; give n + 1 = {}",
        pointers.len(),
        n + 1
    );
    ensure!(
        indices == nnz,
        InvalidArgument,
        "term {term}: {indices} indices came with {nnz} values; give one index for every value"
    );
    let first = pointers[0].widen();
    ensure!(
        first == base as i128,
        InvalidIndex,
        "term {term}: the {line} pointers start at {first}, not {base}; {}",
        match first {
            0 => "if indices start at 0, do not pass CK_ONE_BASED",
            1 => "if indices start at 1, pass CK_ONE_BASED",
            _ => "check the order of the arrays and the width of their integers",
        }
    );
    let (mut filled, mut ends) = (Vec::new(), Vec::new());
    let pairs = pointers
        .windows(2)
        .map(|pair| (pair[0].widen(), pair[1].widen()));
    for (at, (start, end)) in pairs.enumerate().filter(|(_, pair)| pair.0 != pair.1) {
        ensure!(
            start <= end,
            InvalidIndex,
            "term {term}, {line} {}: the {line} pointers decrease from {start} to {end}; check \
             that there are n + 1 = {} of them, and the width of their integers",
            at + base,
            n + 1
        );
        memory::push(&mut filled, at as u32)?;
        memory::push(&mut ends, (end - first) as usize)?;
    }
    let spanned = pointers[n].widen() - first;
    ensure!(
        spanned == nnz as i128,
        InvalidIndex,
        "term {term}: the {line} pointers span {spanned} entries, but nnz is {nnz}; the last \
         pointer must be {}",
        nnz + base
    );
    Ok((filled, ends))
}

/// Each entry's line, index and value, in the caller's numbering.
fn expand<'a, I: Index>(
    (lines, ends): &'a Lines,
    Numbering { base, .. }: Numbering,
    indices: &'a [I],
    values: &'a [f64],
) -> impl Iterator<Item = (usize, I, f64)> + Clone {
    let spans = std::iter::once(&0).chain(ends).zip(ends);
    (lines.iter().zip(spans)).flat_map(move |(&line, (&start, &end))| {
        let entries = indices[start..end].iter().zip(&values[start..end]);
        entries.map(move |(&index, &value)| (line as usize + base, index, value))
    })
}
