//! Solves a part with two fragments exactly at every σ, as one with λ and μ.
//!
//! Its matrix is `ρ R + φ F`, where R is its reference and F the second fragment. The generalised
//! eigenvectors Q of F against R make that diagonal on the coordinates that are not primal.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::interpolation::{Interpolant, pivot};
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::panels::Panels;
use crate::linalg::simd::{LANES, Lanes, ZERO, with_simd};
use crate::memory;
use crate::parameters::Parts;
use crate::tuning::balancing::{SMALLEST_PIVOT, TRUSTED_PIVOT};

pub(super) struct Modes {
    pub pair: Pair,
    /// The eigenvalues, largest first.
    pub values: Vec<f64>,
    /// `Qᵀ F` times the shapes of the primal coordinates, and its transpose.
    pub coupling: Panels,
    pub transposed: Panels,
    interpolant: Option<Interpolant>,
}

/// A fragment that carries, and the other one.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    first: usize,
    pub second: usize,
    pub both_carry: bool,
}

/// The modes at eight σ.
pub(super) struct Tuned {
    /// φ.
    excess: Lanes,
    /// Those of `ρ + φ value`.
    reciprocals: Vec<Lanes>,
    /// Where they solve the part to rounding.
    pub is_exact: [bool; LANES],
}

impl Pair {
    pub fn of(layout: &Parts, part: usize) -> Option<Self> {
        let fragments = layout.parts[part].fragments.clone();
        let carries = |&fragment: &usize| layout.fragments[fragment].carries;
        let first = fragments
            .clone()
            .find(carries)
            .filter(|_| fragments.len() == 2)?;
        let second = fragments.clone().find(|&other| other != first)?;
        Some(Self {
            first,
            second,
            both_carry: carries(&second),
        })
    }

    /// ρ and φ, from the weights of all fragments.
    pub fn weights(self, all: &[Lanes]) -> (Lanes, Lanes) {
        let (level, shared) = (all[self.first], f64::from(self.both_carry));
        (
            level,
            all[self.second].zip(level, |own, level| own - shared * level),
        )
    }
}

impl Modes {
    /// Also Q. `own` is F on the other coordinates, and `images` is F times the primal shapes there.
    /// `factor` is that of R there, unless R is the identity.
    pub fn new(
        pair: Pair,
        factor: Option<&Mat<f64>>,
        mut own: Mat<f64>,
        images: MatRef<f64>,
    ) -> Result<(Self, Mat<f64>)> {
        if let Some(factor) = factor {
            dense::forward(factor, &mut own)?;
            own = dense::copied(own.transpose())?;
            dense::forward(factor, &mut own)?;
        }
        let (values, mut vectors) = dense::eigen(own.as_ref())?;
        if let Some(factor) = factor {
            dense::backward(factor, &mut vectors)?;
        }
        let coupling = dense::product(vectors.transpose(), images)?;
        let mut modes = Self {
            pair,
            values,
            coupling: Panels::of(coupling.as_ref())?,
            transposed: Panels::of(coupling.transpose())?,
            interpolant: None,
        };
        // A fragment that carries nothing may have any weight, far outside what is interpolated.
        let (largest, least) = (modes.values[0], modes.values[modes.values.len() - 1]);
        if pair.both_carry && least < largest {
            let places = modes.values.iter();
            let places = memory::collect(places.map(|own| (own - least) / (largest - least)))?;
            let at = |ratio: f64| modes.triangle(|mode| 1.0 / pivot(ratio, places[mode]));
            modes.interpolant = Interpolant::new(&places, at)?;
        }
        Ok((modes, vectors))
    }

    /// The lower triangle of `Cᵀ diag(weight) C` for the coupling C, row after row.
    pub fn triangle(&self, weight: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let scaled = self
            .transposed
            .to_scaled_matrix(|mode| weight(mode).sqrt())?;
        dense::gram_triangle(scaled.transpose())
    }

    /// Where the part is not safely definite at a σ, `mean` times its reference stands in for it.
    pub fn tune(&self, weights: &[Lanes], mean: Lanes) -> Tuned {
        let ((mut level, mut excess), mut is_exact) = (self.pair.weights(weights), [true; LANES]);
        for (lane, (level, excess)) in level.0.iter_mut().zip(&mut excess.0).enumerate() {
            let [a, b] = [0, self.values.len() - 1].map(|end| *level + *excess * self.values[end]);
            let exceeds = |share: f64| a.min(b) > share * a.max(b) && a.max(b).is_finite();
            is_exact[lane] = exceeds(TRUSTED_PIVOT);
            if !exceeds(SMALLEST_PIVOT) {
                (*level, *excess) = (mean.0[lane], 0.0);
            }
        }
        let of = |&value: &f64| {
            let pivots = level.zip(excess, |level, excess| level + excess * value);
            pivots.map(|pivot| if pivot > 0.0 { 1.0 / pivot } else { 0.0 })
        };
        Tuned {
            excess,
            reciprocals: self.values.iter().map(of).collect(),
            is_exact,
        }
    }

    /// Eliminates the modes from the coarse matrix, whose lower triangle lies at these `places`.
    pub fn condense(
        &self,
        tuned: &Tuned,
        members: Range<usize>,
        (places, matrix): (&[u32], &mut [Lanes]),
    ) {
        let mut excess = tuned.excess;
        if let Some(interpolant) = &self.interpolant {
            let ends = (
                tuned.reciprocals[0],
                tuned.reciprocals[self.values.len() - 1],
            );
            let (ratios, mut multiples) = (ends.1.zip(ends.0, |last, first| last / first), ZERO);
            for lane in (0..LANES).filter(|&lane| Interpolant::covers(ratios.0[lane])) {
                let own = std::mem::take(&mut excess.0[lane]);
                multiples.0[lane] = -own * ends.1.0[lane] * own;
            }
            interpolant.add((multiples, ratios), members.clone(), (places, matrix));
        }
        if members.clone().all(|lane| excess.0[lane] == 0.0) {
            return;
        }
        let (mut column, mut product, mut rest) = (Vec::new(), Vec::new(), places);
        column.resize(self.values.len(), ZERO);
        with_simd!(|simd| for row in 0..self.transposed.rows() {
            for (mode, (entry, &reciprocal)) in
                column.iter_mut().zip(&tuned.reciprocals).enumerate()
            {
                *entry = excess
                    .scaled(simd, -self.coupling.entry(mode, row))
                    .times(simd, reciprocal);
            }
            self.transposed
                .multiply_leading(row + 1, &column, members.clone(), &mut product);
            let own;
            (own, rest) = rest.split_at(row + 1);
            for (&place, &entry) in own.iter().zip(&product) {
                matrix[place as usize] = matrix[place as usize].add_product(simd, excess, entry);
            }
        })
    }

    /// Turns the modes' loads into their values with the primal ones held, and adds what that leaves
    /// on those to the `primal` loads.
    pub fn respond(
        &self,
        tuned: &Tuned,
        members: Range<usize>,
        modal: &mut [Lanes],
        primal: &mut [Lanes],
    ) {
        let mut product = Vec::new();
        with_simd!(|simd| {
            for (entry, &reciprocal) in modal.iter_mut().zip(&tuned.reciprocals) {
                *entry = entry.times(simd, reciprocal);
            }
            self.transposed.multiply(modal, members, &mut product);
            for (load, &entry) in primal.iter_mut().zip(&product) {
                *load = load.add_product(simd, tuned.excess.scaled(simd, -1.0), entry);
            }
        })
    }

    /// Lets the modes follow these primal values.
    pub fn follow(
        &self,
        tuned: &Tuned,
        members: Range<usize>,
        modal: &mut [Lanes],
        primal: &[Lanes],
    ) {
        let mut product = Vec::new();
        self.coupling.multiply(primal, members, &mut product);
        with_simd!(|simd| for ((value, &reciprocal), &entry) in
            modal.iter_mut().zip(&tuned.reciprocals).zip(&product)
        {
            let force = tuned.excess.scaled(simd, -1.0).times(simd, entry);
            *value = value.add_product(simd, reciprocal, force);
        })
    }
}
