//! The reduced matrices of eight σ, ready to be solved with: directly, or by conjugate gradients.

use std::cell::OnceCell;
use std::ops::Range;

use super::allowance::Softness;
use super::modes::Tuned;
use super::system::LocalSystem;
use crate::error::Result;
use crate::linalg::simd::{LANES, Lanes, ZERO, dots, with_simd};
use crate::tuning::balancing::{INTERPOLATION_ERROR, MOST_ITERATIONS};

pub(crate) struct Group<'a> {
    pub system: &'a LocalSystem,
    /// Those of the fragments, and their sizes before any cancellation.
    pub weights: Vec<Lanes>,
    pub sizes: Vec<Lanes>,
    pub(super) factor: &'a [Lanes],
    pub(super) definite: [bool; LANES],
    /// Each piece's stiffness, each side's share of it, and the reciprocal of each part's.
    totals: Vec<Lanes>,
    pub(super) shares: Vec<Lanes>,
    pub(super) compliances: Vec<Lanes>,
    /// Empty if nothing iterates.
    tuned: Vec<Option<Tuned>>,
    pub(super) softness: OnceCell<Softness>,
}

/// What a lane holds does not depend on the other lanes.
pub(crate) struct Solutions {
    pub z: Vec<Lanes>,
    /// Energy norms: the solutions', and about that of what the iteration has left undone.
    pub norms: Lanes,
    pub leftovers: Lanes,
    pub definite: [bool; LANES],
}

impl<'a> Group<'a> {
    /// Only for solves in the lanes `members`.
    pub fn new(
        system: &'a LocalSystem,
        [weights, sizes]: [Vec<Lanes>; 2],
        members: Range<usize>,
        factor: &'a mut [Lanes],
    ) -> Result<Self> {
        let (layout, coarse) = (&system.layout, &system.coarse);
        let means = if system.iterates() {
            layout.means(&weights)
        } else {
            Vec::new()
        };
        let tuned = coarse.tune(&weights, &means);
        let mut group = Self {
            definite: coarse.factor(layout, (&weights, &tuned), members, factor)?,
            system,
            weights,
            sizes,
            factor,
            totals: Vec::new(),
            shares: Vec::new(),
            compliances: Vec::new(),
            tuned,
            softness: OnceCell::new(),
        };
        if system.iterates() {
            let reciprocal = |mean: f64| if mean > 0.0 { 1.0 / mean } else { 0.0 };
            group.compliances = means.iter().map(|mean| mean.map(reciprocal)).collect();
            group.totals = layout.totals(&means);
            group.shares = layout.shares(&means, &group.totals);
            for (piece, total) in group.totals.iter().enumerate() {
                let is_primal = coarse.primal[piece] == system.numbering.of(piece).len();
                let lanes = group.definite.iter_mut().zip(total.0);
                lanes.for_each(|(definite, total)| *definite &= is_primal || total > 0.0);
            }
        }
        Ok(group)
    }

    pub(super) fn tuned(&self, part: usize) -> Option<&Tuned> {
        self.tuned[part].as_ref()
    }

    /// For the same load in the lanes `members`.
    pub fn solve_for(&self, load: &[f64], members: Range<usize>, accuracy: Lanes) -> Solutions {
        self.solve(in_lanes(load, members.clone()), members, accuracy)
    }

    /// Other lanes than the `members` must have no load. `accuracy` is relative, in the energy norm.
    pub fn solve(
        &self,
        mut loads: Vec<Lanes>,
        members: Range<usize>,
        accuracy: Lanes,
    ) -> Solutions {
        let scales = normalise(&mut loads);
        let mut u = vec![ZERO; loads.len()];
        self.precondition(&loads, members.clone(), &mut u);
        let (norms, is_exact) = (dots(&loads, &u), self.is_exact());
        let error = f64::from(self.system.iterates()) * INTERPOLATION_ERROR;
        let mut found = Solutions {
            leftovers: norms.map(|square| error * error * square),
            norms,
            z: u,
            definite: self.definite,
        };
        if members.clone().any(|lane| !is_exact[lane]) {
            self.iterate(loads, &mut found, (members, is_exact), accuracy);
        }
        with_simd!(|simd| for row in &mut found.z {
            *row = row.times(simd, scales);
        });
        for squares in [&mut found.norms, &mut found.leftovers] {
            *squares = squares.zip(scales, |square, scale| scale * square.abs().sqrt());
        }
        found
    }

    /// The lanes in which the preconditioner is the inverse.
    fn is_exact(&self) -> [bool; LANES] {
        let modes_are = |lane: usize| self.tuned.iter().flatten().all(|own| own.is_exact[lane]);
        std::array::from_fn(|lane| self.system.coarse.is_direct && modes_are(lane))
    }

    /// Conjugate gradients in the other lanes, where `found` holds the first preconditioned residual.
    /// The norms come squared.
    fn iterate(
        &self,
        mut residual: Vec<Lanes>,
        found: &mut Solutions,
        (members, is_exact): (Range<usize>, [bool; LANES]),
        accuracy: Lanes,
    ) {
        let unless_exact = |exact: Lanes, other: Lanes| {
            Lanes::from_fn(|lane| {
                if is_exact[lane] {
                    exact.0[lane]
                } else {
                    other.0[lane]
                }
            })
        };
        let (z, mut definite) = (&mut found.z, self.definite);
        let (mut u, mut direction, mut image) = (z.clone(), z.clone(), vec![ZERO; z.len()]);
        z.iter_mut().for_each(|row| *row = unless_exact(*row, ZERO));
        let (mut energy, mut left) = (ZERO, found.norms);
        for _ in 0..MOST_ITERATIONS {
            let is_open: [bool; LANES] = std::array::from_fn(|lane| {
                definite[lane]
                    && !is_exact[lane]
                    && left.0[lane] > accuracy.0[lane].powi(2) * energy.0[lane]
            });
            if !is_open.contains(&true) {
                break;
            }
            self.system
                .matrices()
                .multiply(&self.weights, &direction, members.clone(), &mut image);
            let curvature = dots(&direction, &image);
            let step = Lanes::from_fn(|lane| {
                definite[lane] &= !is_open[lane] || curvature.0[lane] > 0.0;
                if is_open[lane] && definite[lane] {
                    left.0[lane] / curvature.0[lane]
                } else {
                    0.0
                }
            });
            energy = energy.zip(step.zip(left, |step, left| step * left), |sum, gain| {
                sum + gain
            });
            add_multiple(z, step, &direction);
            add_multiple(&mut residual, step.map(|step| -step), &image);
            self.precondition(&residual, members.clone(), &mut u);
            let before = std::mem::replace(&mut left, dots(&residual, &u));
            let turn = Lanes::from_fn(|lane| {
                if is_open[lane] {
                    left.0[lane] / before.0[lane]
                } else {
                    0.0
                }
            });
            add_multiple(&mut u, turn, &direction);
            std::mem::swap(&mut u, &mut direction);
        }
        found.norms = unless_exact(found.norms, energy);
        found.leftovers = unless_exact(found.leftovers, left);
        found.definite = definite;
    }

    /// The loads' norms in the preconditioner.
    pub fn dual_norms(&self, mut loads: Vec<Lanes>, members: Range<usize>) -> Lanes {
        let (scales, mut u) = (normalise(&mut loads), vec![ZERO; loads.len()]);
        self.precondition(&loads, members, &mut u);
        scales.zip(dots(&loads, &u), |scale, square| {
            scale * square.abs().sqrt()
        })
    }

    /// The coarse load through half of its factor, and the rest scaled by its piece's stiffness.
    pub fn halfway(&self, load: &[f64], lane: usize) -> Vec<f64> {
        let (system, mut halfway) = (self.system, vec![0.0; load.len()]);
        let plain = system
            .layout
            .totals(&vec![Lanes::splat(1.0); system.layout.parts.len()]);
        for (piece, (total, plain)) in self.totals.iter().zip(plain).enumerate() {
            let scale = (plain.0[lane] / total.0[lane]).sqrt();
            system
                .numbering
                .of(piece)
                .for_each(|place| halfway[place] = scale * load[place]);
        }
        let (load, mut unused) = (in_lanes(load, lane..lane + 1), vec![ZERO; load.len()]);
        let mut coarse = self.restrict(&load, lane..lane + 1, (&mut unused, &mut Vec::new()));
        system.coarse.elimination.forward(self.factor, &mut coarse);
        let pairs = system.coarse.homes.iter().zip(coarse);
        pairs.for_each(|(&home, value)| halfway[home as usize] = value.0[lane]);
        halfway
    }
}

fn in_lanes(vector: &[f64], members: Range<usize>) -> Vec<Lanes> {
    let mask = Lanes::from_fn(|lane| f64::from(members.contains(&lane)));
    vector
        .iter()
        .map(|entry| mask.map(|mask| mask * entry))
        .collect()
}

/// Brings each lane to a size whose squares stay in range, and returns the divisors.
pub(super) fn normalise(rows: &mut [Lanes]) -> Lanes {
    with_simd!(|simd| {
        let mut largest = ZERO;
        for row in &*rows {
            largest = largest.zip(
                *row,
                |most, own| if own.abs() > most { own.abs() } else { most },
            );
        }
        let scales = largest.map(|largest| if largest.is_normal() { largest } else { 1.0 });
        let reciprocals = scales.map(f64::recip);
        for row in rows {
            *row = row.times(simd, reciprocals);
        }
        scales
    })
}

fn add_multiple(sum: &mut [Lanes], factors: Lanes, x: &[Lanes]) {
    with_simd!(|simd| for (sum, &x) in sum.iter_mut().zip(x) {
        *sum = sum.add_product(simd, factors, x);
    })
}
