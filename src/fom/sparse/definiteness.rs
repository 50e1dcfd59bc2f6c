//! Establishes that a term is positive semidefinite, up to the rounding of its entries.

use crate::cholesky::{Analysis, Columns, Part, Probe, assemble};
use crate::error::{Result, error};
use crate::fom::Layout;
use crate::linalg::dense;
use crate::memory;
use crate::problem::Term;
use crate::threads::Threads;
use crate::tuning::costs::INSPECTING_AN_ENTRY;
use crate::tuning::definiteness::SHIFTS;

/// For each term, a τ with `K_t ⪰ −τ diag(K_t)`, or `None` if it is indefinite.
pub(super) fn establish(
    terms: &[Term],
    layout: &Layout,
    unknown: impl Fn(usize) -> usize + Sync,
) -> Result<Vec<Option<f64>>> {
    let entries: usize = terms.iter().map(|term| term.cols.len()).sum();
    let threads = dense::threads_with_room(
        layout
            .threads
            .for_work(INSPECTING_AN_ENTRY * entries as f64),
        0,
    );
    threads.map(
        terms.iter().zip(layout.terms.iter()),
        |(term, number)| match inspect(term) {
            Rows::Contradict(row) if term.vouched => Err(error!(
                NotPositiveDefinite,
                "term {number} was flagged CK_SEMIDEFINITE, but the diagonal entry of its row {} \
                 shows that it is not; drop the flag",
                unknown(row)
            )),
            rows => shift_given(rows, term, layout.unknowns.len(), Threads::ONE),
        },
    )
}

/// The same for one matrix, whose rows are in a fill-reducing order.
pub(in crate::fom) fn of_term(term: &Term, size: usize, threads: Threads) -> Result<Option<f64>> {
    shift_given(inspect(term), term, size, threads)
}

fn shift_given(rows: Rows, term: &Term, size: usize, threads: Threads) -> Result<Option<f64>> {
    Ok(match rows {
        Rows::Contradict(_) => None,
        _ if term.vouched => Some(0.0),
        Rows::Excess(excess) if excess <= SHIFTS[0] => Some(excess),
        Rows::Excess(excess) => smallest_shift(term, size, threads)?.map(|shift| shift.min(excess)),
    })
}

enum Rows {
    /// This row has entries but no positive diagonal.
    Contradict(usize),
    /// By how much, relatively, the other entries of a row outweigh its diagonal at most.
    /// By Gershgorin's theorem that is a τ.
    Excess(f64),
}

fn inspect(term: &Term) -> Rows {
    let mut excess = f64::EPSILON;
    for (&row, ends) in term.rows.iter().zip(term.starts.windows(2)) {
        let (mut diagonal, mut others) = (0.0, 0.0);
        for entry in ends[0]..ends[1] {
            if term.cols[entry] == row {
                diagonal = term.values[entry];
            } else {
                others += term.values[entry].abs();
            }
        }
        if diagonal > 0.0 {
            excess = excess.max(others / diagonal - 1.0);
        } else if diagonal < 0.0 || others > 0.0 {
            return Rows::Contradict(row as usize);
        }
    }
    Rows::Excess(excess)
}

/// Factors the term on its own rows. They inherit the system's order, and so no more than its fill.
fn smallest_shift(term: &Term, size: usize, threads: Threads) -> Result<Option<f64>> {
    let mut places: Vec<u32> = memory::zeros(size)?;
    for (place, &row) in term.rows.iter().enumerate() {
        places[row as usize] = place as u32;
    }
    let size = term.rows.len();
    let compact = [Term {
        rows: memory::collect(0..size as u32)?,
        starts: memory::copied(&term.starts)?,
        cols: memory::collect(term.cols.iter().map(|&col| places[col as usize]))?,
        values: memory::copied(&term.values)?,
        vouched: false,
    }];
    let analysis = Analysis::new(&compact, size)?;
    let mut lower = assemble(&compact, Some(&[1.0]), size, Part::Lower)?;
    drop((compact, places));
    let diagonal = lower.diagonal()?;
    let mut holds = |shift: f64| factors_with((&analysis, &mut lower), &diagonal, shift, threads);
    let [tight, middle, loose] = SHIFTS;
    Ok(if holds(tight)? {
        Some(tight)
    } else if !holds(loose)? {
        None
    } else {
        Some(if holds(middle)? { middle } else { loose })
    })
}

/// The least of the shifts, if a weighted sum that touches every row needs no more.
pub(in crate::fom) fn tightly_of_sum(
    (terms, weights): (&[Term], &[f64]),
    size: usize,
    threads: Threads,
) -> Result<Option<f64>> {
    let analysis = Analysis::new(terms, size)?;
    let mut lower = assemble(terms, Some(weights), size, Part::Lower)?;
    let diagonal = lower.diagonal()?;
    let holds = factors_with((&analysis, &mut lower), &diagonal, SHIFTS[0], threads)?;
    Ok(holds.then_some(SHIFTS[0]))
}

fn factors_with(
    (analysis, lower): (&Analysis, &mut Columns),
    diagonal: &[f64],
    shift: f64,
    threads: Threads,
) -> Result<bool> {
    lower.set_diagonal(|col| diagonal[col] * (1.0 + shift));
    let Ok(factor) = analysis.factor(lower, threads)? else {
        return Ok(false);
    };
    Ok(Probe::run(analysis, &factor, lower, diagonal)?.confirms_factor())
}
