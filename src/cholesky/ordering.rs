//! The fill-reducing order of the unknowns, chosen by the work that it predicts.

use faer::Index;
use faer::dyn_stack::MemStack;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::assemble::{Columns, Part, assemble};
use super::dissection;
use super::out_of_room;
use crate::error::Result;
use crate::linalg::dense;
use crate::memory;
use crate::problem::{SparseVector, Term};
use crate::threads::Threads;
use crate::tuning::factorisation::{FEWEST_EDGES, READING_AN_ENTRY, WORK_WORTH_DISSECTING};

pub(crate) struct Permutation {
    pub old_of_new: Vec<usize>,
    new_of_old: Vec<usize>,
}

pub(crate) fn fill_reducing(terms: &[Term], size: usize, threads: Threads) -> Result<Permutation> {
    with_border_last(terms, size, size, threads)
}

/// Reorders only the leading `interior` unknowns.
pub(crate) fn with_border_last(
    terms: &[Term],
    size: usize,
    interior: usize,
    threads: Threads,
) -> Result<Permutation> {
    let mut upper = assemble(terms, None, size, Part::Upper)?;
    let entries = upper.rows.len();
    entangle(&mut upper, interior)?;
    // The ordering waits for memory, and so is faster with short indices where they suffice.
    let (mut old_of_new, work) = if 4 * (upper.rows.len() + size) < i32::MAX as usize {
        minimum_degree::<u32>(upper)?
    } else {
        minimum_degree::<usize>(upper)?
    };
    let edges_worth = work / WORK_WORTH_DISSECTING - READING_AN_ENTRY * entries as f64;
    if edges_worth > FEWEST_EDGES * entries as f64 {
        let graph = assemble(terms, None, size, Part::OffDiagonal)?;
        old_of_new = dissection::order(graph, edges_worth, threads)?.unwrap_or(old_of_new);
    }
    old_of_new.retain(|&old| old < interior);
    old_of_new.extend(interior..size);
    let mut new_of_old = memory::zeros(size)?;
    for (new, &old) in old_of_new.iter().enumerate() {
        new_of_old[old] = new;
    }
    Ok(Permutation {
        old_of_new,
        new_of_old,
    })
}

/// Joins each unknown from `first` on to distant others. Minimum degree then leaves them to the
/// end, as it would a clique, and still counts them as neighbours of the rest.
fn entangle(upper: &mut Columns, first: usize) -> Result<()> {
    let (size, start) = (upper.size(), upper.starts[first]);
    let own = memory::copied(&upper.rows[start..])?;
    let starts = memory::copied(&upper.starts[first..])?;
    upper.rows.truncate(start);
    for (col, ends) in (first..size).zip(starts.windows(2)) {
        let steps = (0..usize::BITS).map(|power| 1 << power);
        let distant = steps.map_while(|step| col.checked_sub(step).filter(|&row| row >= first));
        let own = own[ends[0] - start..ends[1] - start].iter().copied();
        for row in own.chain(distant) {
            memory::push(&mut upper.rows, row)?;
        }
        upper.starts[col + 1] = upper.rows.len();
    }
    Ok(())
}

/// The old number of each new unknown, and the multiplications of a factorisation in that order.
fn minimum_degree<I: Index>(upper: Columns) -> Result<(Vec<usize>, f64)> {
    let size = upper.size();
    let narrowed = |indices: Vec<usize>| memory::collect(indices.into_iter().map(I::truncate));
    let (starts, rows) = (narrowed(upper.starts)?, narrowed(upper.rows)?);
    let (mut old_of_new, mut new_of_old) = (memory::zeros::<I>(size)?, memory::zeros(size)?);
    let request = amd::order_maybe_unsorted_scratch::<I>(size, rows.len());
    let work = amd::order_maybe_unsorted(
        &mut old_of_new,
        &mut new_of_old,
        SymbolicSparseColMatRef::new_unsorted_checked(size, size, &starts, None, &rows),
        amd::Control::default(),
        MemStack::new(&mut dense::workspace(request)?),
    )
    .map_err(|_| out_of_room())?;
    let order = memory::collect(old_of_new.into_iter().map(|old| old.zx()))?;
    Ok((order, work.n_mult_subs_ldl))
}

impl Permutation {
    /// The new number of each of `rows` with its place among them, by increasing number.
    fn sorted_places(&self, rows: &[u32]) -> Result<Vec<(u32, u32)>> {
        let renumbered =
            |(place, &row): (usize, &u32)| (self.new_of_old[row as usize] as u32, place as u32);
        let mut places = memory::collect(rows.iter().enumerate().map(renumbered))?;
        places.sort_unstable_by_key(|&(row, _)| row);
        Ok(places)
    }

    /// The term in the new numbering. Columns within a row are no longer sorted.
    pub fn of_term(&self, term: Term) -> Result<Term> {
        let mut permuted = Term {
            rows: memory::with_capacity(term.rows.len())?,
            starts: memory::with_capacity(term.rows.len() + 1)?,
            cols: memory::with_capacity(term.cols.len())?,
            values: memory::with_capacity(term.cols.len())?,
            vouched: term.vouched,
        };
        permuted.starts.push(0);
        for (row, place) in self.sorted_places(&term.rows)? {
            let entries = term.starts[place as usize]..term.starts[place as usize + 1];
            let cols = term.cols[entries.clone()].iter();
            permuted.rows.push(row);
            permuted
                .cols
                .extend(cols.map(|&col| self.new_of_old[col as usize] as u32));
            permuted.values.extend_from_slice(&term.values[entries]);
            permuted.starts.push(permuted.cols.len());
        }
        Ok(permuted)
    }

    pub fn renumber(&self, vector: &mut SparseVector) -> Result<()> {
        let places = self.sorted_places(&vector.rows)?;
        *vector = SparseVector {
            rows: memory::collect(places.iter().map(|&(row, _)| row))?,
            values: memory::collect(places.iter().map(|&(_, at)| vector.values[at as usize]))?,
        };
        Ok(())
    }
}
