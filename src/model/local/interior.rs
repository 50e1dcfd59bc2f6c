//! An interior whose modes are eliminated from one matrix, where all other coordinates are primal.

use std::ops::Range;

use super::balancing::Duals;
use super::coarse::{Coarse, CoarsePart};
use super::modes::Modes;
use crate::error::Result;
use crate::linalg::simd::{Lanes, ZERO, with_simd};

/// In the matrix `ρ R + φ F`, a mode has the diagonal entry `ρ + φ value`, and `φ C` couples the
/// modes to the primal coordinates.
pub(in crate::model) struct Interior<'a> {
    part: &'a CoarsePart,
    duals: &'a Duals,
    modes: &'a Modes,
}

impl Coarse {
    /// Of a system that [is direct](Self::is_direct).
    pub(in crate::model) fn interiors(&self) -> impl Iterator<Item = Interior<'_>> {
        self.parts.iter().filter_map(|part| {
            let duals = part.duals.as_ref()?;
            let modes = duals.modes.as_ref()?;
            Some(Interior { part, duals, modes })
        })
    }
}

impl Interior<'_> {
    pub fn values(&self) -> &[f64] {
        &self.modes.values
    }

    /// ρ and φ, for the fragments' weights in the first lane.
    pub fn weights(&self, fragments: &[Lanes]) -> (f64, f64) {
        let (level, excess) = self.modes.pair.weights(fragments);
        (level.0[0], excess.0[0])
    }

    /// Takes `Cᵀ diag(weight(value)) C` from the primal matrix. No weight is negative.
    pub fn condense(&self, weight: impl Fn(f64) -> f64, matrix: &mut [f64]) -> Result<()> {
        let triangle = self
            .modes
            .triangle(|mode| weight(self.modes.values[mode]))?;
        let entries = self.part.places.iter().zip(triangle);
        entries.for_each(|(&place, entry)| matrix[place as usize] -= entry);
        Ok(())
    }

    /// Adds `factor(mode)` times each mode's row of C times the primal values.
    pub fn follow(
        &self,
        (factor, primal): (impl Fn(usize) -> f64, &[Lanes]),
        members: Range<usize>,
        modal: &mut [Lanes],
    ) {
        let mut product = Vec::new();
        (self.modes.coupling).multiply(&self.own(primal), members, &mut product);
        with_simd!(
            |simd| for (mode, (sum, &entry)) in modal.iter_mut().zip(&product).enumerate() {
                *sum = sum.add_scaled(simd, factor(mode), entry);
            }
        )
    }

    /// The transpose of that.
    pub fn pass_on(
        &self,
        (factor, modal): (impl Fn(usize) -> f64, &[Lanes]),
        members: Range<usize>,
        primal: &mut [Lanes],
    ) {
        let scaled = |(mode, row): (usize, &Lanes)| row.map(|entry| factor(mode) * entry);
        let (own, mut product): (Vec<Lanes>, _) =
            (modal.iter().enumerate().map(scaled).collect(), Vec::new());
        self.modes.transposed.multiply(&own, members, &mut product);
        self.add_to(primal, &product);
    }

    /// Writes the modes' loads, from those on the basis's own coordinates.
    pub fn load(&self, loads: &[Lanes], members: Range<usize>, [modal, primal]: [&mut [Lanes]; 2]) {
        let places = self.duals.places.iter();
        let (own, mut product): (Vec<Lanes>, _) = (
            places.map(|&(place, _)| loads[place as usize]).collect(),
            Vec::new(),
        );
        self.duals.inward.multiply(&own, members, &mut product);
        product.resize(own.len() + self.part.unknowns.len(), ZERO);
        modal.copy_from_slice(&product[..own.len()]);
        self.add_to(primal, &product[own.len()..]);
    }

    /// Writes the basis's own coordinates in the interior.
    pub fn expand(&self, [modal, primal]: [&[Lanes]; 2], members: Range<usize>, z: &mut [Lanes]) {
        let (own, mut product) = ([modal, &self.own(primal)].concat(), Vec::new());
        self.duals.outward.multiply(&own, members, &mut product);
        let pairs = self.duals.places.iter().zip(product);
        pairs.for_each(|(&(place, _), value)| z[place as usize] = value);
    }

    fn own(&self, primal: &[Lanes]) -> Vec<Lanes> {
        let unknowns = self.part.unknowns.iter();
        unknowns.map(|&unknown| primal[unknown as usize]).collect()
    }

    fn add_to(&self, primal: &mut [Lanes], own: &[Lanes]) {
        for (&unknown, &value) in self.part.unknowns.iter().zip(own) {
            primal[unknown as usize] = primal[unknown as usize].zip(value, |sum, own| sum + own);
        }
    }
}
