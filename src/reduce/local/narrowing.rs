//! Stores in single precision those vectors of an interior that solutions hold little of.
//!
//! A field alone takes as long as reading the basis. The borders keep their digits, and in a part with
//! one fragment their vectors have the least energy for those. So rounding inside it is orthogonal to
//! all but the interior's few own vectors, and hardly changes the reduced matrix.

use crate::error::Result;
use crate::fom::parts::{Part, PartsFom};
use crate::linalg::narrow::Narrow;
use crate::linalg::simd::{LANES, Lanes, ZERO, with_simd};
use crate::memory;
use crate::model::local::{Numbering, Patch};
use crate::tuning::pieces::{NARROWED_FROM, NARROWING_SHARE};

pub(super) struct Narrowing {
    /// For each part and each of its vectors, the most that a solution loses with it: infinite for
    /// a kept one. Empty for a part that keeps its digits.
    importances: Vec<Vec<f64>>,
    /// The relative error that one part may add.
    allowed: f64,
}

impl Narrowing {
    pub const NONE: Self = Self {
        importances: Vec::new(),
        allowed: 0.0,
    };

    /// `ranked` has each piece's importances beyond its `kept` vectors.
    pub fn new(
        (fom, numbering): (&PartsFom, &Numbering),
        (kept, ranked): (&[usize], &[Vec<f64>]),
        tolerance: f64,
    ) -> Result<Self> {
        let (layout, parts) = (&fom.layout, fom.parts.iter().zip(&numbering.places));
        let entries = parts.map(|(part, places)| part.factor.interior * places.len());
        if entries.sum::<usize>() < NARROWED_FROM {
            return Ok(Self::NONE);
        }
        let totals = layout.totals(&vec![Lanes::splat(1.0); fom.parts.len()]);
        let of = |(part, own): (&Part, &crate::parameters::Part)| {
            let sides = layout.sides[own.sides.clone()].iter();
            memory::collect(sides.filter(|_| part.is_plain()).flat_map(|side| {
                // An importance knows the stiffness of the piece, and this part may have all of it.
                let factor = (totals[side.piece].0[0] / side.stiffness).sqrt();
                let first = std::iter::repeat_n(f64::INFINITY, kept[side.piece]);
                let all = first.chain(ranked[side.piece].iter().map(move |own| factor * own));
                all.take(numbering.of(side.piece).len())
            }))
        };
        Ok(Self {
            importances: (fom.parts.iter().zip(&layout.parts).map(of)).collect::<Result<_>>()?,
            allowed: NARROWING_SHARE * tolerance / (fom.parts.len() as f64).sqrt(),
        })
    }

    /// Narrows a part's patch, whose rows have these diagonal entries. Returns each vector's error in
    /// the energy norm of the part's reference, or nothing if none has one.
    pub fn apply(
        &self,
        part: usize,
        patch: &mut Patch,
        diagonal: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>> {
        let Some(importances) = self.importances.get(part).filter(|own| !own.is_empty()) else {
            return Ok(Vec::new());
        };
        let mut squares = memory::filled(importances.len(), ZERO)?;
        for (first, panel) in (0..).step_by(LANES).zip(patch.values.panels()) {
            let entries = Lanes::from_fn(|lane| diagonal((first + lane).min(patch.rows.len() - 1)));
            with_simd!(|simd| for (sum, &column) in squares.iter_mut().zip(panel) {
                *sum = sum.add_product(simd, entries.times(simd, column), column);
            })
        }
        // Rounding is noise, whose energy is that in the diagonal. Few entries err by the most they can.
        let error = |col: usize| Narrow::ROUNDING * squares[col].sum().sqrt();
        let loss = |&col: &usize| importances[col] * error(col);
        let mut chosen = memory::collect((0..importances.len()).filter(|col| loss(col) > 0.0))?;
        chosen.sort_unstable_by(|a, b| loss(a).total_cmp(&loss(b)));
        let mut spent = 0.0;
        chosen.retain(|col| {
            spent += loss(col);
            spent <= self.allowed
        });
        if chosen.is_empty() {
            return Ok(Vec::new());
        }
        let mut errors = memory::zeros(importances.len())?;
        chosen.iter().for_each(|&col| errors[col] = error(col));
        patch.narrow_to(&chosen)?;
        Ok(errors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_errors_that_the_bound_counts_cover_the_rounding() {
        let matrix =
            fem::Plate::new(1, 30, 1).conduction(|element| 1e40 * (1 + element % 7) as f64);
        let size = matrix.rows();
        let diagonal = |row: usize| matrix.row(row).find(|own| own.0 == row).unwrap().1;
        let wave =
            |col: usize| (0..size).map(move |row| 1e-50 * ((row * col) as f64 / 300.0).cos());
        let mut patch = Patch::new((0..size as u32).collect(), (0..4).collect()).unwrap();
        (0..4).for_each(|col| patch.values.set_column(col, &wave(col).collect::<Vec<_>>()));
        let narrowing = Narrowing {
            importances: vec![vec![f64::INFINITY, 1e30, 1e10, 1.0]],
            allowed: 1e-10,
        };
        let errors = narrowing.apply(0, &mut patch, diagonal).unwrap();
        assert_eq!(
            (patch.narrow.cols(), &patch.columns[..]),
            (2, &[3, 2, 0, 1][..])
        );
        for (place, col) in patch.columns.iter().map(|&col| col as usize).enumerate() {
            let change = |(row, exact): (usize, f64)| patch.entry(row, place) - exact;
            let changes: Vec<f64> = wave(col).enumerate().map(change).collect();
            let energy = crate::linalg::dot(&changes, &matrix.apply(&changes)).sqrt();
            assert!(energy <= errors[col] && errors[col] <= 4.0 * energy);
        }
    }
}
