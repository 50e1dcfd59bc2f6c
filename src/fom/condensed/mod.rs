//! The system near the rows that its terms share, where most rows belong to one term alone.
//!
//! On a term's interior K(σ) is a multiple of K̄. So there every vector x of the compound Krylov
//! space has `K̄ x = Σ c_j p_j`, where the p_j are the loads' [`Piece`]s, and every residual is such
//! a sum too. A solve then needs only the part of the factor that the shared rows and their
//! neighbours reach, and a vector is known by these rows:
//!
//! | Rows | Of a solution x | Of a load or residual |
//! |---|---|---|
//! | those reached | its entries | its entries where shared, and 0 elsewhere |
//! | one for each piece | `p_jᵀ x` | its share of p_j |
//! | one more for each | c_j | 0 |
//!
//! The product of a solution with a load is that of these rows. No Schur complement is formed.

mod interiors;
#[cfg(test)]
mod tests;

use faer::{Mat, MatRef};

use self::interiors::{Interiors, Piece};
use super::sparse::{SparseSystem, products};
use super::{Conditioning, Layout, System};
use crate::cholesky::Split;
use crate::cholesky::triangular::Sweeps;
use crate::error::Result;
use crate::linalg::block::{Block, add_sparse_to_panel};
use crate::linalg::dense;
use crate::linalg::simd::{LANES, Lanes, ZERO};
use crate::memory;
use crate::problem::{SparseVector, Term};
use crate::tuning::costs::MEMORY_BOUND;
use crate::tuning::head_start::{LARGEST_SHARE, MOST_PIECES, PIECE_PANELS};

pub(crate) struct Condensed<'a> {
    whole: &'a SparseSystem,
    split: Split,
    layout: Layout,
    conditioning: Conditioning,
    terms: Vec<Term>,
    /// `K̄⁻¹ p_j` for each piece.
    responses: Block,
    /// `L⁻¹ p_j` for each, on the whole system's rows that are not reached.
    halfway: Vec<SparseVector>,
}

impl<'a> Condensed<'a> {
    /// With the loads on its rows; `None` where it would not pay. `weights` are those of the matrix
    /// that `whole` has factored.
    pub(super) fn new(
        whole: &'a SparseSystem,
        weights: &[f64],
        loads: &[SparseVector],
    ) -> Result<Option<(Self, Vec<SparseVector>)>> {
        let (size, threads) = (whole.layout.global_rows, whole.layout.threads);
        let interiors = Interiors::new(&whole.terms, size)?;
        let split = whole
            .analysis
            .supernodes
            .split(interiors.near_shared(&whole.terms)?)?;
        if split.rows.is_empty() || split.rows.len() as f64 > LARGEST_SHARE * size as f64 {
            return Ok(None);
        }
        let diagonal = &whole.conditioning.diagonal;
        let Some(pieces) = interiors.pieces(&whole.terms, loads, diagonal, MOST_PIECES)? else {
            return Ok(None);
        };
        let rows = split.rows.len() + 2 * pieces.len();
        let diagonal = split.rows.iter().map(|&row| diagonal[row as usize]);
        let diagonal = memory::collect(diagonal.chain(std::iter::repeat(0.0)).take(rows))?;
        let shared = split.rows.iter().filter(|&&row| interiors.is_shared(row));
        let restriction = Restriction {
            interiors: &interiors,
            split: &split,
            pieces: &pieces,
        };
        let terms = whole.terms.iter().zip(weights).enumerate();
        let terms = terms.map(|(index, (term, &weight))| restriction.of_term(index, term, weight));
        let loads = loads.iter().enumerate();
        let loads = loads
            .map(|(index, load)| restriction.of_load(index, load))
            .collect::<Result<_>>()?;
        let mut condensed = Self {
            whole,
            layout: Layout {
                unknowns: memory::zeros(rows)?,
                global_rows: shared.count() + pieces.len(),
                terms: whole.layout.terms.clone(),
                direct: true,
                solve_flops: 4.0 * split.reached.entries() as f64,
                threads,
            },
            conditioning: Conditioning {
                diagonal,
                ..whole.conditioning
            },
            terms: terms.collect::<Result<_>>()?,
            responses: Block::zeros(rows, pieces.len(), threads)?,
            halfway: Vec::new(),
            split,
        };
        condensed.respond(&pieces)?;
        Ok(Some((condensed, loads)))
    }

    pub fn pieces(&self) -> usize {
        self.halfway.len()
    }

    /// Solves for each piece on the whole system.
    fn respond(&mut self, pieces: &[Piece]) -> Result<()> {
        let (whole, split, threads) = (self.whole, &self.split, self.layout.threads);
        let supernodes = &whole.analysis.supernodes;
        let (reached, width) = (split.rows.len(), LANES * threads.count().min(PIECE_PANELS));
        for (first, group) in (0..).step_by(width).zip(pieces.chunks(width)) {
            let mut x = whole.erased().block(group.len())?;
            threads.each(
                x.panels_mut().into_iter().zip(group.chunks(LANES)),
                |(x, pieces)| {
                    for (lane, Piece { vector, .. }) in pieces.iter().enumerate() {
                        for (&row, &value) in vector.rows.iter().zip(&vector.values) {
                            x[row as usize].0[lane] = value;
                        }
                    }
                },
            );
            whole.sweep(supernodes, &mut x, Sweeps::Forward)?;
            for (x, pieces) in x.panels().into_iter().zip(group.chunks(LANES)) {
                let mut halfway = vec![SparseVector::default(); pieces.len()];
                for row in split.rest.nodes.iter().flat_map(|node| node.columns()) {
                    for (vector, value) in halfway.iter_mut().zip(x[row].0) {
                        if value != 0.0 {
                            memory::push(&mut vector.rows, row as u32)?;
                            memory::push(&mut vector.values, value)?;
                        }
                    }
                }
                self.halfway.append(&mut halfway);
            }
            whole.sweep(supernodes, &mut x, Sweeps::Backward)?;

            let vectors = pieces.iter().map(|piece| &piece.vector);
            let products = whole.erased().sparse_products(vectors, &x, 0)?;
            let mut responses = self.responses.panels_mut();
            for (response, x) in responses[first / LANES..].iter_mut().zip(x.panels()) {
                for (entries, &row) in response.iter_mut().zip(&split.rows) {
                    *entries = x[row as usize];
                }
            }
            for (j, products) in (first..).zip(products.col_iter()) {
                let rows = &mut responses[j / LANES][reached..];
                for (entries, &product) in rows.iter_mut().zip(products.iter()) {
                    entries.0[j % LANES] = product;
                }
                rows[pieces.len() + j].0[j % LANES] = 1.0;
            }
        }
        Ok(())
    }

    /// The whole of each solution, by finishing its backward sweep.
    pub fn expand(&self, solutions: Block) -> Result<Block> {
        let mut x = self.whole.erased().block(solutions.cols())?;
        let (split, halfway, threads) = (&self.split, &self.halfway, self.layout.threads);
        let work = MEMORY_BOUND * self.whole.layout.global_rows * solutions.cols();
        let panels = x.panels_mut().into_iter().zip(solutions.into_panels());
        threads.for_work(work as f64).each(panels, |(x, solution)| {
            let solution = solution.lanes();
            for (&row, &entries) in split.rows.iter().zip(solution) {
                x[row as usize] = entries;
            }
            let shares = &solution[split.rows.len() + halfway.len()..];
            for (vector, &shares) in halfway.iter().zip(shares) {
                add_sparse_to_panel(x, &vector.rows, &vector.values, shares);
            }
        });
        self.whole.sweep(&split.rest, &mut x, Sweeps::Backward)?;
        Ok(x)
    }
}

/// Takes terms and loads to the condensed rows.
struct Restriction<'a> {
    interiors: &'a Interiors,
    split: &'a Split,
    pieces: &'a [Piece],
}

impl Restriction<'_> {
    fn if_shared(&self, row: u32) -> Option<u32> {
        self.interiors
            .is_shared(row)
            .then(|| self.split.numbers[row as usize])
    }

    fn pieces(&self) -> impl Iterator<Item = (u32, &Piece)> + Clone {
        (self.split.rows.len() as u32..).zip(self.pieces)
    }

    /// `weight` is the term's in K̄.
    fn of_term(&self, index: usize, term: &Term, weight: f64) -> Result<Term> {
        let mut restricted = Term {
            starts: vec![0],
            ..Term::default()
        };
        let mut add_row = |row: u32, entries: &mut dyn Iterator<Item = (u32, f64)>| {
            for (col, value) in entries {
                memory::push(&mut restricted.cols, col)?;
                memory::push(&mut restricted.values, value)?;
            }
            memory::push(&mut restricted.rows, row)?;
            memory::push(&mut restricted.starts, restricted.cols.len())
        };
        for (&row, ends) in term.rows.iter().zip(term.starts.windows(2)) {
            if let Some(row) = self.if_shared(row) {
                let entry =
                    |at: usize| (self.split.numbers[term.cols[at] as usize], term.values[at]);
                add_row(row, &mut (ends[0]..ends[1]).map(entry))?;
            }
        }
        for (row, _) in self.pieces().filter(|(_, piece)| piece.term == index) {
            add_row(
                row,
                &mut std::iter::once((row + self.pieces.len() as u32, 1.0 / weight)),
            )?;
        }
        Ok(restricted)
    }

    fn of_load(&self, index: usize, load: &SparseVector) -> Result<SparseVector> {
        let entries = load.rows.iter().zip(&load.values);
        let entries = entries.filter_map(|(&row, &value)| Some((self.if_shared(row)?, value)));
        let entries = entries.chain(self.pieces().map(|(row, piece)| (row, piece.shares[index])));
        Ok(SparseVector {
            rows: memory::collect(entries.clone().map(|(row, _)| row))?,
            values: memory::collect(entries.map(|(_, value)| value))?,
        })
    }
}

impl System for Condensed<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn apply(&self, weights: MatRef<f64>, x: &Block, y: &mut Block) -> Result<()> {
        products::apply(&self.terms, self.layout.unknowns.len(), weights, x, y);
        Ok(())
    }

    fn project(&self, left: &Block, right: &Block, skipped: usize) -> Result<Vec<Mat<f64>>> {
        products::project(&self.terms, left, right, skipped, self.layout.threads)
    }

    fn conditioning(&self) -> &Conditioning {
        &self.conditioning
    }

    fn solve(&self, b: &Block, x: &mut Block, _accuracy: f64) -> Result<()> {
        let (reached, pieces, loads) = (self.split.rows.len(), self.pieces(), b.panels());
        x.resize(b.cols())?;
        x.update(|panel, row, entries| {
            *entries = if row < reached {
                loads[panel][row]
            } else {
                ZERO
            }
        });
        self.whole.sweep(&self.split.reached, x, Sweeps::Both)?;

        let share = |piece: usize, j: usize| loads[j / LANES][reached + piece].0[j % LANES];
        let shares = dense::from_fn(pieces, b.cols(), share)?;
        x.add_product(&self.responses, shares.as_ref())?;
        // By symmetry, p_jᵀ K̄⁻¹ b is the product of b with the response to p_j.
        let products = self.responses.inner(b)?;
        for (panel, rows) in x.panels_mut().into_iter().enumerate() {
            for (entries, products) in rows[reached..].iter_mut().zip(products.row_iter()) {
                let mut products = products.iter().skip(panel * LANES);
                *entries = Lanes(std::array::from_fn(|_| *products.next().unwrap_or(&0.0)));
            }
        }
        Ok(())
    }
}
