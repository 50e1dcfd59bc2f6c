//! Nested dissection of a matrix's graph.

use super::assemble::Columns;
use crate::error::Result;
use crate::memory;
use crate::threads::Threads;

/// The old number of each new unknown, or `None` where the graph is too large for the partitioner.
pub(super) fn order(graph: Columns, _threads: Threads) -> Result<Option<Vec<usize>>> {
    if i32::try_from(graph.rows.len()).is_err() {
        return Ok(None);
    }
    let starts = memory::collect(graph.starts.iter().map(|&start| start as i32))?;
    let mut rows = memory::collect(graph.rows.iter().map(|&row| row as i32))?;
    for ends in graph.starts.windows(2) {
        rows[ends[0]..ends[1]].sort_unstable();
    }
    // The partitioner aborts if it runs out of memory.
    memory::ensure_headroom(64 * (rows.len() + 4 * starts.len()))?;
    feral_metis::CscPattern::new(graph.size(), &starts, &rows)
        .and_then(|pattern| feral_metis::metis_order(&pattern).ok())
        .map(|order| memory::collect(order.into_iter().map(|old| old as usize)))
        .transpose()
}
