//! The full-order model in parts, each factored on its own. No matrix of the full size is formed.

mod cover;
mod dust;
mod factor;
mod layers;
mod membership;
mod neumann;
mod part;
mod partition;
mod peeling;
mod schedule;
mod shifted;
#[cfg(test)]
mod tests;
mod weighting;

use std::ops::Range;

use self::part::Ordered;
pub(crate) use self::part::Part;
use self::partition::Partition;
use self::schedule::Schedule;
pub(crate) use self::shifted::Shifted;
use self::weighting::Ends;
use crate::error::Result;
use crate::linalg::{dense, maximum};
use crate::memory;
use crate::parameters::Parts;
use crate::problem::{SparseVector, Term};
use crate::threads::Threads;
use crate::tuning::parts::WORK_A_ROW;

/// For one part, the vectors that touch it, in its rows and each with its index among all.
pub(crate) type Sources = Vec<(usize, SparseVector)>;

pub(crate) struct PartsFom {
    pub layout: Parts,
    pub parts: Vec<Part>,
    /// For each side, its rows among those of the part's border. An interior has none.
    pub spans: Vec<Range<usize>>,
    pub size: usize,
    pub schedule: Schedule,
}

/// The terms in parts that are ordered but not yet factored. They no longer need the terms.
pub(crate) struct Divided {
    parts: Vec<Ordered>,
    /// For each part, the number and the size of each of its borders.
    borders: Vec<Vec<(usize, usize)>>,
    size: usize,
    schedule: Schedule,
}

impl Divided {
    /// `None` where the terms make no parts, or none that are worth having.
    pub fn new(terms: &[&Term], size: usize, ends: Ends, threads: Threads) -> Result<Option<Self>> {
        Self::with_masses((terms, &[]), size, ends, threads)
    }

    /// The masses become fragments that carry nothing, with the places after the terms'.
    pub fn with_masses(
        terms: (&[&Term], &[&Term]),
        size: usize,
        ends: Ends,
        threads: Threads,
    ) -> Result<Option<Self>> {
        let threads = dense::threads_with_room(threads.for_work(WORK_A_ROW * size as f64), 0);
        let Some(partition) = Partition::find(terms, size, ends, threads)? else {
            return Ok(None);
        };
        let count = partition.len();
        let schedule = Schedule::new(
            (0..count).map(|part| partition.rows(part) as f64).collect(),
            threads,
        );
        let parts = schedule.map(0..count, |part, _| {
            let (outline, threads) = (partition.outline(part)?, schedule.threads_of(part));
            Ordered::new((outline, !terms.1.is_empty()), ends, threads)
        })?;
        let borders_of = |part: usize| {
            let borders = partition.borders_of(part).iter();
            borders
                .map(|&border| (count + border, partition.borders[border].len()))
                .collect()
        };
        let borders = memory::collect((0..count).map(borders_of))?;
        let parts: Option<Vec<Ordered>> = parts.into_iter().collect();
        Ok(parts.map(|parts| Self {
            parts,
            borders,
            size,
            schedule,
        }))
    }

    /// `None` where some part is not fit for it.
    pub fn factor(self) -> Result<Option<PartsFom>> {
        let Self {
            parts,
            borders,
            size,
            schedule,
        } = self;
        let parts = schedule.map(parts, |index, ordered| {
            ordered.factor(schedule.threads_of(index))
        })?;
        let Some(parts) = parts.into_iter().collect::<Option<Vec<Part>>>() else {
            return Ok(None);
        };
        let (mut layout, mut spans) = (Parts::default(), Vec::new());
        for (part, borders) in parts.iter().zip(borders) {
            let (schur, mut sides, mut end) = (part.factor.schur(), Vec::new(), 0);
            spans.push(0..0);
            for (piece, rows) in borders {
                let sum: f64 = (end..end + rows).map(|row| schur[(row, row)]).sum();
                sides.push((piece, (sum / rows as f64).max(0.0)));
                spans.push(end..end + rows);
                end += rows;
            }
            layout.push(part.fragments.clone(), &sides);
        }
        Ok(Some(PartsFom {
            layout,
            parts,
            spans,
            size,
            schedule,
        }))
    }
}

impl PartsFom {
    /// A rough estimate of the norm of K̄⁻¹ with a unit diagonal, which grows like the rows in 2D.
    pub fn inverse_norm(&self) -> f64 {
        let each = self.parts.iter().filter(|part| part.factor.interior > 0);
        maximum(each.map(|part| part.quality.inverse_norm)) * self.parts.len() as f64
    }

    /// The rows of a piece, by their numbers in the whole.
    pub fn rows_of(&self, piece: usize) -> &[u32] {
        let side = self.layout.pieces[piece][0];
        let part = &self.parts[self.layout.sides[side].part];
        let (interior, border) = part.rows.split_at(part.factor.interior);
        if piece < self.parts.len() {
            interior
        } else {
            &border[self.spans[side].clone()]
        }
    }

    /// For each of a part's sides, its piece and its rows among those of the part's border.
    pub fn sides_of(&self, part: usize) -> impl Iterator<Item = (usize, Range<usize>)> + Clone {
        let sides = self.layout.parts[part].sides.clone();
        sides.map(|side| (self.layout.sides[side].piece, self.spans[side].clone()))
    }

    /// Each part that has a piece, with its side and the piece's rows among those of its border.
    pub fn parts_at(
        &self,
        piece: usize,
    ) -> impl Iterator<Item = (usize, usize, Range<usize>)> + Clone {
        let sides = self.layout.pieces[piece].iter();
        sides.map(|&side| (self.layout.sides[side].part, side, self.spans[side].clone()))
    }

    /// The whole vector, from its values on each part's rows.
    pub fn gather(&self, on_parts: Vec<Vec<f64>>) -> Result<Vec<f64>> {
        let mut whole = memory::zeros(self.size)?;
        for (part, values) in self.parts.iter().zip(on_parts) {
            let entries = part.rows.iter().zip(values);
            entries.for_each(|(&row, value)| whole[row as usize] = value);
        }
        Ok(whole)
    }

    /// Hands each entry of the vectors to one of the parts that have its row.
    pub fn scatter(&self, vectors: &[&SparseVector]) -> Result<Vec<Sources>> {
        let mut homes: Vec<(u32, u32)> = memory::zeros(self.size)?;
        for (index, part) in (0..).zip(&self.parts) {
            (0..)
                .zip(&part.rows)
                .for_each(|(place, &row)| homes[row as usize] = (index, place));
        }
        let mut scattered = memory::filled(self.parts.len(), Sources::new())?;
        for (index, vector) in vectors.iter().enumerate() {
            for (row, value) in vector.iter() {
                let own = &mut scattered[homes[row].0 as usize];
                if own.last().is_none_or(|last| last.0 != index) {
                    memory::push(own, (index, SparseVector::default()))?;
                }
                if let Some((_, vector)) = own.last_mut() {
                    memory::push(&mut vector.rows, homes[row].1)?;
                    memory::push(&mut vector.values, value)?;
                }
            }
        }
        Ok(scattered)
    }
}
