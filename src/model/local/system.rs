//! The reduced system of a local basis: one small dense matrix for each fragment.

use std::ops::Range;

use super::coarse::Coarse;
use super::group::{Group, Solutions};
use super::numbering::Numbering;
use crate::error::Result;
use crate::linalg::panels::Panels;
use crate::linalg::simd::{LANES, Lanes, ZERO, lane_of, side_by_side, with_simd};
use crate::linalg::{dot, maximum};
use crate::memory;
use crate::model::loads::{Loading, Loads, Offset};
use crate::model::projected::{Cause, Images, Product, Projected, Visitor};
use crate::model::solved::{Factor, Solved};
use crate::parameters::{Directions, Parts, Terms};
use crate::tuning::balancing::VECTORS_IN_USE;
use crate::tuning::kernels::{LARGEST_COORDINATE, VISITOR_BYTES};

/// The fragments' projections, each on the coordinates of its part.
#[derive(Clone, Copy)]
pub(crate) struct Matrices<'a> {
    pub layout: &'a Parts,
    pub numbering: &'a Numbering,
    pub fragments: &'a [Panels],
}

pub(crate) struct LocalSystem {
    pub n_params: usize,
    pub terms: Terms,
    pub loads: Loads,
    /// With the coordinates of its unit vector in the pieces.
    pub offset: Option<(Offset, Vec<f64>)>,
    pub layout: Parts,
    pub numbering: Numbering,
    pub fragments: Vec<Panels>,
    pub coarse: Coarse,
    /// That of an iterative solve.
    pub accuracy: f64,
}

impl Matrices<'_> {
    /// Visits each fragment that is `wanted`, with its part's coordinates and its product with x.
    #[inline(always)]
    fn each_product(
        self,
        (x, members): (&[Lanes], Range<usize>),
        wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, &[u32], &[Lanes]),
    ) {
        let (mut own, mut product) = (Vec::new(), Vec::new());
        for (part, places) in self.layout.parts.iter().zip(&self.numbering.places) {
            own.clear();
            own.extend(places.iter().map(|&place| x[place as usize]));
            for fragment in part.fragments.clone().filter(|&fragment| wanted(fragment)) {
                self.fragments[fragment].multiply(&own, members.clone(), &mut product);
                visit(fragment, places, &product);
            }
        }
    }

    /// `y = Σ weight fragment x`, in the lanes `members`.
    pub fn multiply(self, weights: &[Lanes], x: &[Lanes], members: Range<usize>, y: &mut [Lanes]) {
        y.fill(ZERO);
        let wanted = |fragment: usize| weights[fragment] != ZERO;
        self.each_product((x, members), wanted, |fragment, places, product| {
            with_simd!(|simd| for (&place, &entry) in places.iter().zip(product) {
                y[place as usize] = y[place as usize].add_product(simd, weights[fragment], entry);
            })
        });
    }
}

impl LocalSystem {
    pub fn matrices(&self) -> Matrices<'_> {
        Matrices {
            layout: &self.layout,
            numbering: &self.numbering,
            fragments: &self.fragments,
        }
    }

    pub fn iterates(&self) -> bool {
        self.coarse.homes.len() < self.numbering.vectors()
    }

    /// Up to eight vectors side by side, with what they hold of the offset moved into the pieces.
    pub fn in_pieces<'a>(&self, vectors: impl Iterator<Item = &'a [f64]>) -> Vec<Lanes> {
        let mut rows = side_by_side(vectors, self.dim());
        if let Some((_, coordinates)) = self.offset.as_ref().filter(|_| rows[0] != ZERO) {
            let shares = std::mem::replace(&mut rows[0], ZERO);
            for (row, coordinate) in rows.iter_mut().zip(coordinates) {
                *row = row.zip(shares, |own, share| own + share * coordinate);
            }
        }
        rows
    }

    /// Each of up to eight vectors times the fragments, with the weights in its lane.
    fn products(&self, weights: &[Lanes], all: &[&[f64]]) -> Vec<Vec<f64>> {
        let (z, mut products) = (self.in_pieces(all.iter().copied()), vec![ZERO; self.dim()]);
        self.matrices()
            .multiply(weights, &z, 0..all.len(), &mut products);
        (0..all.len())
            .map(|lane| lane_of(&products, lane))
            .collect()
    }

    /// Solves for up to eight σ, and visits them. `factor` has room for the coarse factors.
    fn solve_group(
        &self,
        sigmas: &[f64],
        factor: &mut [Lanes],
        visit: impl FnOnce(&[Solved]),
    ) -> Result<Option<(usize, Cause)>> {
        let (dim, sigmas) = (self.dim(), sigmas.chunks(self.n_params));
        let weigh =
            |terms: &Terms| -> Vec<_> { sigmas.clone().map(|at| terms.weights(at)).collect() };
        let (weights, load_weights) = (weigh(&self.terms), weigh(&self.loads.terms));
        let (mut loads, mut loadings) = (vec![ZERO; dim], [Loading::Absent; LANES]);
        let mut vectors = vec![0.0; weights.len() * dim];
        for (lane, sigma) in sigmas.clone().enumerate() {
            loadings[lane] = self.form_load((sigma, &load_weights[lane]), &mut vectors[..dim]);
            loads
                .iter_mut()
                .zip(&vectors)
                .for_each(|(row, &entry)| row.0[lane] = entry);
        }
        let by_fragment = [self.layout.weigh(&weights), self.layout.sizes(&weights)];
        let group = Group::new(self, by_fragment, 0..weights.len(), factor)?;
        let solutions = group.solve(loads, 0..weights.len(), Lanes::splat(self.accuracy));
        let (offset, mut all) = (
            self.offset().map_or(0.0, |offset| offset.size),
            Vec::with_capacity(LANES),
        );
        for ((lane, sigma), z) in sigmas.enumerate().zip(vectors.chunks_mut(dim)) {
            z.iter_mut()
                .zip(&solutions.z)
                .for_each(|(z, row)| *z = row.0[lane]);
            let norm = match loadings[lane] {
                Loading::Present => self.whole_norm(sigma, z, (&solutions, lane)),
                _ => {
                    z[0] -= offset;
                    0.0
                }
            };
            if !solutions.definite[lane] {
                return Ok(Some((lane, Cause::NotDefinite)));
            } else if !(norm.is_finite() && z.iter().all(|value| value.abs() < LARGEST_COORDINATE))
            {
                return Ok(Some((lane, Cause::Overflow)));
            }
            all.push(Solved {
                sigma,
                weights: &weights[lane],
                load_weights: &load_weights[lane],
                loading: loadings[lane],
                factor: Factor::Parts(&group, &solutions, lane),
                offset,
                z,
                norm,
            });
        }
        visit(&all);
        Ok(None)
    }

    /// The energy norm with the offset, from the work that the caller's load does.
    fn whole_norm(&self, sigma: &[f64], z: &[f64], (solutions, lane): (&Solutions, usize)) -> f64 {
        let Some(Offset { size, given }) = self.offset() else {
            return solutions.norms.0[lane];
        };
        let mut load = vec![0.0; z.len()];
        given.form(&given.terms.weights(sigma), &mut load);
        let largest = maximum(load.iter().map(|entry| entry.abs()));
        load.iter_mut().for_each(|entry| *entry /= largest);
        largest.sqrt() * (size * load[0] + dot(&load, z)).max(0.0).sqrt()
    }
}

impl Projected for LocalSystem {
    fn n_params(&self) -> usize {
        self.n_params
    }

    fn dim(&self) -> usize {
        self.numbering.dim()
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn loads(&self) -> &Loads {
        &self.loads
    }

    fn offset(&self) -> Option<&Offset> {
        self.offset.as_ref().map(|offset| &offset.0)
    }

    fn solve_flops(&self) -> f64 {
        self.coarse.flops
    }

    fn best_group(&self) -> usize {
        LANES
    }

    fn solve_each(
        &self,
        sigmas: &[f64],
        _: usize,
        visit: Visitor,
    ) -> Result<Option<(usize, Cause)>> {
        let mut factor = memory::filled(self.coarse.elimination.entries(), ZERO)?;
        let rows = VECTORS_IN_USE * self.dim() + LANES * LANES * self.layout.sides.len();
        memory::ensure_headroom(VISITOR_BYTES + rows * size_of::<Lanes>())?;
        for (first, sigmas) in (0..)
            .step_by(LANES)
            .zip(sigmas.chunks(LANES * self.n_params))
        {
            if let Some((lane, cause)) =
                self.solve_group(sigmas, &mut factor, |all| visit(first, all))?
            {
                return Ok(Some((first + lane, cause)));
            }
        }
        Ok(None)
    }

    fn sum(&self, weights: &[f64], _: usize) -> Result<Product<'_>> {
        let weights = self.layout.weigh(&[weights]);
        Ok(Box::new(move |all| self.products(&weights, all)))
    }

    fn loads_of_changes(
        &self,
        z: &[&[f64]],
        changes: &[[Vec<f64>; Directions::COUNT]],
    ) -> Vec<Vec<Vec<f64>>> {
        let along = |which: usize| {
            let rates: Vec<_> = changes
                .iter()
                .map(|own| self.terms.rates(&own[which]))
                .collect();
            let (mut loads, mut given) = (
                self.products(&self.layout.weigh(&rates), z),
                vec![0.0; self.dim()],
            );
            for (load, own) in loads.iter_mut().zip(changes) {
                self.loads
                    .form(&self.loads.terms.rates(&own[which]), &mut given);
                load.iter_mut()
                    .zip(&given)
                    .for_each(|(entry, given)| *entry = given - *entry);
            }
            loads
        };
        (0..Directions::COUNT)
            .filter(|_| !z.is_empty())
            .map(along)
            .collect()
    }

    fn images(&self, z: &[f64]) -> Box<dyn Images + '_> {
        let (z, mut images) = (self.in_pieces([z].into_iter()), Vec::new());
        self.matrices().each_product(
            (&z, 0..1),
            |_| true,
            |_, _, product| images.push(lane_of(product, 0)),
        );
        Box::new(FragmentImages {
            system: self,
            images,
        })
    }
}

struct FragmentImages<'a> {
    system: &'a LocalSystem,
    images: Vec<Vec<f64>>,
}

impl FragmentImages<'_> {
    /// Each fragment, with the coordinates and the values of its image.
    fn each(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = (&u32, &f64)>)> {
        let parts = self
            .system
            .layout
            .parts
            .iter()
            .zip(&self.system.numbering.places);
        parts.flat_map(|(part, places)| {
            let entries = |fragment: usize| (fragment, places.iter().zip(&self.images[fragment]));
            part.fragments.clone().map(entries)
        })
    }
}

impl Images for FragmentImages<'_> {
    fn subtract_from(&self, weights: &[f64], sum: &mut [f64]) {
        for (fragment, entries) in self.each() {
            let weight = self.system.layout.fragments[fragment]
                .recipe
                .weight(weights);
            entries.for_each(|(&place, value)| sum[place as usize] -= weight * value);
        }
    }

    fn dots(&self, other: &[f64]) -> Vec<f64> {
        let mut dots = vec![0.0; self.system.terms.len()];
        for (fragment, entries) in self.each() {
            let own: f64 = entries
                .map(|(&place, value)| other[place as usize] * value)
                .sum();
            self.system.layout.fragments[fragment]
                .recipe
                .pull_back(own, &mut dots);
        }
        dots
    }
}
