//! Splits the rows into those that terms share and each term's interior, and the loads with them.

use crate::error::Result;
use crate::linalg::{dot, norm};
use crate::memory;
use crate::problem::{SparseVector, Term};
use crate::tuning::head_start::DEPENDENT;

const SHARED: u32 = u32::MAX;

pub(super) struct Interiors {
    /// For each row, the one term that touches it, or `SHARED`.
    owners: Vec<u32>,
}

/// One of the independent vectors that span the loads on a term's interior.
pub(super) struct Piece {
    pub term: usize,
    pub vector: SparseVector,
    /// How much of it each load holds.
    pub shares: Vec<f64>,
}

/// A piece's term, its scaled entries on that term's interior, and its shares.
type Found = (usize, Vec<f64>, Vec<f64>);

impl Interiors {
    pub fn new(terms: &[Term], size: usize) -> Result<Self> {
        const UNSEEN: u32 = SHARED - 1;
        let mut owners = memory::filled(size, UNSEEN)?;
        for (index, term) in terms.iter().enumerate() {
            for &row in &term.rows {
                let owner = &mut owners[row as usize];
                *owner = if *owner == UNSEEN {
                    index as u32
                } else {
                    SHARED
                };
            }
        }
        Ok(Self { owners })
    }

    pub fn is_shared(&self, row: u32) -> bool {
        self.owners[row as usize] == SHARED
    }

    /// For each row, whether it is shared or coupled with one that is.
    pub fn near_shared(&self, terms: &[Term]) -> Result<Vec<bool>> {
        let mut near = memory::collect(self.owners.iter().map(|&owner| owner == SHARED))?;
        for term in terms {
            for (&row, ends) in term.rows.iter().zip(term.starts.windows(2)) {
                if self.is_shared(row) {
                    let cols = &term.cols[ends[0]..ends[1]];
                    cols.iter().for_each(|&col| near[col as usize] = true);
                }
            }
        }
        Ok(near)
    }

    /// The loads' interior parts, made orthonormal in the inverse of `diagonal`; `None` if they
    /// are more than `most`.
    pub fn pieces(
        &self,
        terms: &[Term],
        loads: &[SparseVector],
        diagonal: &[f64],
        most: usize,
    ) -> Result<Option<Vec<Piece>>> {
        let mut sizes = vec![0; terms.len()];
        let places = memory::collect(self.owners.iter().map(|&owner| {
            let size = sizes.get_mut(owner as usize);
            size.map_or(0, |size| std::mem::replace(size, *size + 1))
        }))?;
        let mut found: Vec<Found> = Vec::new();
        for (number, load) in loads.iter().enumerate() {
            let mut parts = vec![Vec::new(); terms.len()];
            for (&row, value) in load.rows.iter().zip(&load.values) {
                let (row, term) = (row as usize, self.owners[row as usize] as usize);
                if let Some(part) = parts.get_mut(term) {
                    if part.is_empty() {
                        *part = memory::zeros(sizes[term])?;
                    }
                    part[places[row]] = value / diagonal[row].sqrt();
                }
            }
            for (term, mut part) in parts.into_iter().enumerate() {
                let whole = norm(part.iter().copied());
                for _ in 0..2 {
                    for (_, unit, shares) in found.iter_mut().filter(|piece| piece.0 == term) {
                        let share = dot(unit, &part);
                        part.iter_mut()
                            .zip(&*unit)
                            .for_each(|(rest, unit)| *rest -= share * unit);
                        shares[number] += share;
                    }
                }
                let rest = norm(part.iter().copied());
                if rest > DEPENDENT * whole {
                    part.iter_mut().for_each(|entry| *entry /= rest);
                    let mut shares = vec![0.0; loads.len()];
                    shares[number] = rest;
                    found.push((term, part, shares));
                }
            }
            if found.len() > most {
                return Ok(None);
            }
        }
        let piece = |found: Found| self.unscaled(terms, diagonal, found);
        found
            .into_iter()
            .map(piece)
            .collect::<Result<_>>()
            .map(Some)
    }

    fn unscaled(
        &self,
        terms: &[Term],
        diagonal: &[f64],
        (term, unit, shares): Found,
    ) -> Result<Piece> {
        let interior = terms[term].rows.iter().filter(|&&row| !self.is_shared(row));
        let entries = interior.zip(&unit).filter(|&(_, &entry)| entry != 0.0);
        let unscaled = |(&row, entry): (&u32, &f64)| entry * diagonal[row as usize].sqrt();
        let vector = SparseVector {
            rows: memory::collect(entries.clone().map(|(&row, _)| row))?,
            values: memory::collect(entries.map(unscaled))?,
        };
        Ok(Piece {
            term,
            vector,
            shares,
        })
    }
}
