//! The reduced solver's preconditioner: each part solves for its share of the residual with its
//! primal coordinates held, and the coarse system moves those.

use std::ops::Range;

use faer::Mat;

use super::group::Group;
use super::modes::{Modes, Pair};
use super::system::Matrices;
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::panels::Panels;
use crate::linalg::simd::{Lanes, ZERO, with_simd};
use crate::memory;
use crate::tuning::balancing::ORTHONORMAL;

/// A part's coordinates that are not primal, and how they respond at its reference.
pub(super) struct Duals {
    /// Each coordinate, with the side that it belongs to.
    pub places: Vec<(u32, u32)>,
    /// From their loads to their values, followed by any loads that this leaves on the primal ones.
    pub inward: Panels,
    /// From the primal values to theirs.
    pub outward: Panels,
    /// With these, `inward` gives the modes' loads, and `outward` takes their values first.
    pub modes: Option<Modes>,
}

impl Duals {
    /// Also the shapes of least energy that the primal coordinates take in the part, unless those are
    /// unit vectors. `held` and `free` count among the part's coordinates.
    pub fn new(
        matrices: Matrices,
        part: usize,
        held: &[usize],
        free: &[(usize, usize)],
    ) -> Result<Option<(Self, Option<Mat<f64>>)>> {
        let (layout, places, count) = (
            matrices.layout,
            &matrices.numbering.places[part],
            free.len(),
        );
        let carriers = layout.parts[part]
            .fragments
            .clone()
            .filter(|&f| layout.fragments[f].carries);
        let carriers: Vec<&Panels> = carriers.map(|f| &matrices.fragments[f]).collect();
        let entry = |i: usize, j: usize| carriers.iter().map(|own| own.entry(i, j)).sum::<f64>();
        let coordinates = free.iter().map(|&(own, side)| (places[own], side as u32));
        let coordinates = memory::collect(coordinates)?;
        let is_apart = |&(i, _): &(usize, usize)| {
            (0..places.len()).all(|j| (entry(i, j) - f64::from(i == j)).abs() <= ORTHONORMAL)
        };
        if let Some(pair) = Pair::of(layout, part).filter(|_| free.iter().all(is_apart)) {
            let second = &matrices.fragments[pair.second];
            let own = dense::from_fn(count, count, |i, j| second.entry(free[i].0, free[j].0))?;
            let images =
                dense::from_fn(count, held.len(), |i, j| second.entry(free[i].0, held[j]))?;
            let (modes, vectors) = Modes::new(pair, None, own, images.as_ref())?;
            let duals = Self {
                places: coordinates,
                inward: Panels::of(vectors.transpose())?,
                outward: Panels::of(vectors.as_ref())?,
                modes: Some(modes),
            };
            return Ok(Some((duals, None)));
        }
        let mut factor = dense::from_fn(count, count, |i, j| entry(free[i].0, free[j].0))?;
        if !dense::factor(&mut factor)? {
            return Ok(None);
        }
        let mut responses = dense::from_fn(count, held.len(), |i, j| -entry(free[i].0, held[j]))?;
        dense::forward(&factor, &mut responses)?;
        dense::backward(&factor, &mut responses)?;
        let mut shapes = dense::from_fn(places.len(), held.len(), |i, j| f64::from(i == held[j]))?;
        for (i, &(own, _)) in free.iter().enumerate() {
            shapes.row_mut(own).copy_from(responses.row(i));
        }
        let (modes, mut whole) = match Pair::of(layout, part) {
            Some(pair) => {
                let second = &matrices.fragments[pair.second];
                let rows = dense::from_fn(count, places.len(), |i, j| second.entry(free[i].0, j))?;
                let own = dense::from_fn(count, count, |i, j| rows[(i, free[j].0)])?;
                let images = dense::product(rows.as_ref(), shapes.as_ref())?;
                let (modes, vectors) = Modes::new(pair, Some(&factor), own, images.as_ref())?;
                (Some(modes), vectors)
            }
            None => {
                let mut inverse = dense::from_fn(count, count, |i, j| f64::from(i == j))?;
                dense::forward(&factor, &mut inverse)?;
                dense::backward(&factor, &mut inverse)?;
                (None, inverse)
            }
        };
        dense::append(&mut whole, responses.as_ref())?;
        let duals = Self {
            places: coordinates,
            inward: Panels::of(whole.transpose())?,
            outward: Panels::of(if modes.is_some() {
                whole.as_ref()
            } else {
                responses.as_ref()
            })?,
            modes,
        };
        Ok(Some((duals, Some(shapes))))
    }
}

impl Group<'_> {
    /// Makes u the parts' own responses to the residual, and returns the coarse load. Parts with
    /// modes leave the values of those in `modal` instead, one part after another.
    pub(super) fn restrict(
        &self,
        residual: &[Lanes],
        members: Range<usize>,
        (u, modal): (&mut [Lanes], &mut Vec<Lanes>),
    ) -> Vec<Lanes> {
        let coarse = &self.system.coarse;
        let mut load: Vec<Lanes> = coarse
            .homes
            .iter()
            .map(|&home| residual[home as usize])
            .collect();
        let (mut own, mut product) = (Vec::new(), Vec::new());
        u.fill(ZERO);
        with_simd!(|simd| for (index, (part, &compliance)) in
            coarse.parts.iter().zip(&self.compliances).enumerate()
        {
            let Some(duals) = &part.duals else { continue };
            own.resize(duals.places.len(), ZERO);
            for (own, &(place, side)) in own.iter_mut().zip(&duals.places) {
                *own = residual[place as usize].times(simd, self.shares[side as usize]);
            }
            duals.inward.multiply(&own, members.clone(), &mut product);
            product.resize(own.len() + part.unknowns.len(), ZERO);
            let (values, passed_on) = product.split_at_mut(own.len());
            if let Some((modes, tuned)) = duals.modes.as_ref().zip(self.tuned(index)) {
                modes.respond(tuned, members.clone(), values, passed_on);
                modal.extend_from_slice(values);
            } else {
                for (&(place, side), &value) in duals.places.iter().zip(&*values) {
                    let share = self.shares[side as usize].times(simd, compliance);
                    u[place as usize] = u[place as usize].add_product(simd, share, value);
                }
            }
            for (&unknown, &value) in part.unknowns.iter().zip(&*passed_on) {
                load[unknown as usize] = load[unknown as usize].add_scaled(simd, 1.0, value);
            }
        });
        load
    }

    /// `u = M⁻¹ residual`. Where no part has more than two fragments, no eigenvalue of `M⁻¹ A` is below 1.
    pub(super) fn precondition(&self, residual: &[Lanes], members: Range<usize>, u: &mut [Lanes]) {
        let (coarse, mut modal) = (&self.system.coarse, Vec::new());
        let mut values = self.restrict(residual, members.clone(), (u, &mut modal));
        coarse.elimination.forward(self.factor, &mut values);
        coarse.elimination.backward(self.factor, &mut values);
        coarse
            .homes
            .iter()
            .zip(&values)
            .for_each(|(&home, &value)| u[home as usize] = value);
        let (mut own, mut product) = (Vec::new(), Vec::new());
        let mut modal = modal.into_iter();
        with_simd!(
            |simd| for (index, part) in coarse.parts.iter().enumerate() {
                let Some(duals) = &part.duals else { continue };
                let modes = duals.modes.as_ref().zip(self.tuned(index));
                let first = modes.map_or(0, |_| duals.places.len());
                own.clear();
                own.extend(modal.by_ref().take(first));
                own.extend(
                    part.unknowns
                        .iter()
                        .map(|&unknown| values[unknown as usize]),
                );
                if let Some((modes, tuned)) = modes {
                    let (modal, primal) = own.split_at_mut(first);
                    modes.follow(tuned, members.clone(), modal, primal);
                }
                duals.outward.multiply(&own, members.clone(), &mut product);
                for (&(place, side), &value) in duals.places.iter().zip(&product) {
                    u[place as usize] =
                        u[place as usize].add_product(simd, self.shares[side as usize], value);
                }
            }
        )
    }
}
