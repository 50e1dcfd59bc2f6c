//! What the bound allows for rounding, which no residual on the parts' factors can see.
//!
//! Entry (i, j) of the reduced matrix is taken to err by √(N_i N_j), at random. The solution then
//! errs by `√(Σ N_j z_j²) √trace(N A⁻¹)`, which grows where soft parts hold a stiff one.

use faer::{ColRef, MatRef};

use super::group::{Group, Solutions, normalise};
use super::system::LocalSystem;
use crate::error::Result;
use crate::estimate::{EntryRounding, ErrorBound, Errors, GROUP};
use crate::linalg::simd::{Entry, Lanes, ZERO, dots};
use crate::linalg::{dot, norm};
use crate::memory;
use crate::model::Projected;
use crate::model::bound::{Adjoint, Bounding};
use crate::model::solved::{Factor, Solved};
use crate::tuning::allowance::{LEFTOVER, STORED};
use crate::tuning::balancing::SOFTNESS_PROBES;
use crate::tuning::bound::ROUNDING;

/// For one part, with all its weights 1.
#[derive(Clone)]
pub(crate) struct PartGrain {
    /// N, for each of its coordinates.
    pub coordinates: Vec<f64>,
    /// The norms, in its diagonal, of the offset's unit vector and of the lift.
    pub offset: f64,
    pub lift: f64,
}

#[derive(Clone)]
pub(crate) struct Allowance {
    pub parts: Vec<PartGrain>,
    /// The relative error that the parts' factors may cause.
    pub factoring: f64,
    /// The error of extending borders into the parts, over `√(Σ N_j z_j²)`.
    pub extending: f64,
    /// The share of K's energy that fragments may lack by being not quite semidefinite: on the
    /// kernels for each unit of the trace, and elsewhere for each unit of contrast within a part.
    pub slack: [f64; 2],
}

/// What a global bound allows for, against one of its references.
pub(crate) struct AtReference {
    /// The error that each vector brings.
    pub vectors: Vec<f64>,
    /// The lift's norm in the diagonal.
    pub lift: f64,
    pub slack: f64,
}

/// What all solutions of one group share.
pub(in crate::model) struct Softness {
    pub strengths: Vec<Lanes>,
    /// The least strength of a part that has a reference, or that is negative.
    weakest: Lanes,
    pub levels: Vec<Lanes>,
    /// N.
    pub grain: Vec<Lanes>,
    pub trace: Lanes,
    /// The largest within a part.
    pub contrast: Lanes,
}

impl Allowance {
    pub(super) fn softness<'a>(&self, group: &'a Group) -> &'a Softness {
        let weights = [&group.weights[..], &group.sizes[..]];
        (group.softness).get_or_init(|| self.softness_of(group.system, weights, group.factor))
    }

    /// At these weights and sizes of the fragments, for which the coarse system has this factor.
    pub(in crate::model) fn softness_of(
        &self,
        system: &LocalSystem,
        [weights, sizes]: [&[Lanes]; 2],
        factor: &[impl Entry],
    ) -> Softness {
        let (layout, coarse) = (&system.layout, &system.coarse);
        let (strengths, levels) = (layout.strengths(weights), layout.levels(sizes));
        let mut grain = vec![ZERO; system.numbering.dim()];
        for (part, places) in system.numbering.places.iter().enumerate() {
            for (&place, own) in places.iter().zip(&self.parts[part].coordinates) {
                grain[place as usize] =
                    grain[place as usize].zip(levels[part], |sum, level| sum + own * level);
            }
        }
        let homes = coarse.homes.iter();
        let roots: Vec<Lanes> = homes
            .map(|&home| grain[home as usize].map(f64::sqrt))
            .collect();
        let (mut trace, mut probe) = (ZERO, roots.clone());
        for which in 0..SOFTNESS_PROBES {
            for ((probe, root), noise) in probe.iter_mut().zip(&roots).zip(&coarse.noise) {
                *probe = root.map(|root| root * noise[which]);
            }
            coarse.elimination.forward(factor, &mut probe);
            trace = trace.zip(dots(&probe, &probe), |sum, own| {
                sum + own / SOFTNESS_PROBES as f64
            });
        }
        let mut weakest = Lanes::splat(f64::INFINITY);
        for (part, &own) in strengths.iter().enumerate() {
            let counts = |own: f64| own < 0.0 || layout.has_carrier(part);
            let lower = |least: f64, own: f64| if counts(own) { least.min(own) } else { least };
            weakest = weakest.zip(own, lower);
        }
        Softness {
            contrast: layout.contrast(&levels, &strengths),
            weakest,
            strengths,
            levels,
            grain,
            trace,
        }
    }

    /// For each of a group, by how much a dual norm can exceed that in the parts' references.
    pub fn softenings(&self, all: &[Solved]) -> [Option<f64>; GROUP] {
        let Some(&Factor::Parts(group, ..)) = all.first().map(|solved| &solved.factor) else {
            return [None; GROUP];
        };
        let softness = self.softness(group);
        std::array::from_fn(|lane| {
            let kept = 1.0 - self.lacking(softness.trace.0[lane], softness.contrast.0[lane]);
            let least = softness.weakest.0[lane];
            (kept > 0.0 && least > 0.0).then(|| (kept * least).sqrt().recip())
        })
    }

    /// `trace(N A⁻¹)` at these weights of the fragments. From about 1 on, A is singular to rounding.
    pub fn trace_at(&self, system: &LocalSystem, weights: &[f64]) -> Result<f64> {
        let weights: Vec<Lanes> = weights.iter().copied().map(Lanes::splat).collect();
        let found = self.softness_at(system, [weights.clone(), weights])?;
        Ok(found.map_or(f64::INFINITY, |softness| softness.trace.0[0]))
    }

    fn softness_at(
        &self,
        system: &LocalSystem,
        weights: [Vec<Lanes>; 2],
    ) -> Result<Option<Softness>> {
        let mut factor = memory::filled(system.coarse.elimination.entries(), ZERO)?;
        let mut group = Group::new(system, weights, 0..1, &mut factor)?;
        self.softness(&group);
        Ok(group.softness.take().filter(|_| group.definite[0]))
    }

    /// For vectors of about norm 1 in the pieces, the first of which is any offset's, at these
    /// weights of the terms. `None` where the matrix is not definite.
    pub fn at_reference(
        &self,
        system: &LocalSystem,
        weights: &[f64],
        vectors: MatRef<f64>,
    ) -> Result<Option<AtReference>> {
        let Some(softness) = self.softness_at(
            system,
            [
                system.layout.weigh(&[weights]),
                system.layout.sizes(&[weights]),
            ],
        )?
        else {
            return Ok(None);
        };
        let (trace, contrast) = (softness.trace.0[0], softness.contrast.0[0]);
        let (matrix, first) = (
            system.sum(weights, system.dim())?,
            system.dim() - vectors.nrows(),
        );
        let rounding = |column: ColRef<f64>| {
            let z: Vec<f64> = std::iter::repeat_n(0.0, first)
                .chain(column.iter().copied())
                .collect();
            let size = norm(
                z.iter()
                    .zip(&softness.grain)
                    .map(|(z, grain)| z * grain.0[0].sqrt()),
            );
            self.rounding(
                size,
                dot(&z, &matrix(&[&z])[0]).abs().sqrt(),
                (trace, contrast),
            )
        };
        let mut vectors: Vec<f64> = vectors.col_iter().map(rounding).collect();
        if first > 0 {
            vectors[0] = STORED * self.in_diagonal(&softness.levels, |part| part.offset).0[0];
        }
        let lift = self.in_diagonal(&softness.levels, |part| part.lift).0[0];
        Ok(Some(AtReference {
            vectors,
            lift,
            slack: self.lacking(trace, contrast),
        }))
    }

    /// One coordinate's entry of `√N z`, with the rounding of its loads at their size before they cancel.
    pub(in crate::model) fn roughness(z: f64, load: f64, grain: f64) -> f64 {
        let root = grain.sqrt();
        let of_loads = if load > 0.0 && root > 0.0 {
            ROUNDING * load / root
        } else {
            0.0
        };
        z.abs() * root + of_loads
    }

    /// The error of a vector of this `√(Σ N_j z_j²)` and this energy norm.
    pub(in crate::model) fn rounding(
        &self,
        size: f64,
        norm: f64,
        (trace, contrast): (f64, f64),
    ) -> f64 {
        size * (trace.sqrt() + self.extending * contrast.sqrt()) + self.factoring * contrast * norm
    }

    /// The share of its energy that the true matrix may lack.
    pub(in crate::model) fn lacking(&self, trace: f64, contrast: f64) -> f64 {
        (self.slack[0] + 1.0) * trace + self.slack[1] * contrast
    }

    /// The norm in the whole diagonal, from those in the parts'.
    pub(in crate::model) fn in_diagonal(
        &self,
        levels: &[Lanes],
        size: fn(&PartGrain) -> f64,
    ) -> Lanes {
        let parts = self
            .parts
            .iter()
            .zip(levels)
            .filter(|(part, _)| size(part) > 0.0);
        let add = |sum: Lanes, (part, level): (&PartGrain, &Lanes)| {
            sum.zip(*level, |sum, level| sum + level * size(part).powi(2))
        };
        parts.fold(ZERO, add).map(f64::sqrt)
    }

    /// Joins the allowance to bounds on the truncation, which are negative where there is none.
    /// `loads` holds for each coordinate the size of its loads before they cancel, if they can.
    pub(super) fn bounds(
        &self,
        (group, solutions): (&Group, &Solutions),
        (z, loads): (&[Lanes], &[Lanes]),
        truncations: Lanes,
    ) -> Errors {
        let Softness {
            grain,
            trace,
            contrast,
            ..
        } = self.softness(group);
        let of = |(index, (z, grain)): (usize, (&Lanes, &Lanes))| {
            let load = loads.get(index).unwrap_or(&ZERO);
            Lanes::from_fn(|lane| Self::roughness(z.0[lane], load.0[lane], grain.0[lane]))
        };
        let mut rough: Vec<Lanes> = z.iter().zip(grain).enumerate().map(of).collect();
        let sizes =
            normalise(&mut rough).zip(dots(&rough, &rough), |scale, square| scale * square.sqrt());
        std::array::from_fn(|lane| {
            let (trace, contrast) = (trace.0[lane], contrast.0[lane]);
            let kept = 1.0 - self.lacking(trace, contrast);
            let rounding = self.rounding(sizes.0[lane], solutions.norms.0[lane], (trace, contrast));
            let undone = LEFTOVER * contrast * solutions.leftovers.0[lane];
            (kept > 0.0 && truncations.0[lane] >= 0.0).then(|| ErrorBound {
                truncation: (truncations.0[lane] + undone) / kept.sqrt(),
                rounding: rounding / kept,
                offset_rounding: 0.0,
                lift_rounding: 0.0,
                entries: EntryRounding {
                    energy: sizes.0[lane] * trace.sqrt() / kept,
                    size: sizes.0[lane] / kept,
                },
            })
        })
    }

    /// The same for the group's own solutions, whose coordinates in the pieces are z.
    pub(super) fn solution_bounds(
        &self,
        all: &[Solved],
        z: &[Lanes],
        truncations: Lanes,
    ) -> Errors {
        let Some(&Factor::Parts(group, solutions, _)) = all.first().map(|solved| &solved.factor)
        else {
            return [None; GROUP];
        };
        let (loads, mut sizes) = (&group.system.loads, Vec::new());
        for place in (0..loads.terms.len()).filter(|_| loads.terms.len() > 1) {
            sizes.resize(z.len(), ZERO);
            let weights = Lanes::from_fn(|lane| {
                all.get(lane)
                    .map_or(0.0, |solved| solved.load_weights[place])
            });
            for (first, run) in loads.runs(place) {
                for (size, entry) in sizes[first..].iter_mut().zip(run) {
                    *size = size.zip(weights, |size, weight| size + (weight * entry).abs());
                }
            }
        }
        let mut errors = self.bounds((group, solutions), (z, &sizes), truncations);
        let Softness {
            levels, contrast, ..
        } = self.softness(group);
        let (offsets, lifts) = (
            self.in_diagonal(levels, |part| part.offset),
            self.in_diagonal(levels, |part| part.lift),
        );
        for (lane, (error, solved)) in errors.iter_mut().zip(all).enumerate() {
            if let Some(error) = error {
                error.rounding += contrast.0[lane] * solutions.leftovers.0[lane];
                error.offset_rounding = STORED * offsets.0[lane] * solved.offset.abs();
                error.lift_rounding = STORED * lifts.0[lane];
            }
        }
        errors
    }
}

/// With no truncation counted, for a build that measures that itself.
impl Bounding for Allowance {
    fn errors(&self, all: &[Solved]) -> Errors {
        match all.first().map(|solved| &solved.factor) {
            Some(Factor::Parts(_, solutions, _)) => self.solution_bounds(all, &solutions.z, ZERO),
            _ => [None; GROUP],
        }
    }

    fn errors_of_adjoint(&self, _: &[Solved], _: Adjoint) -> (Errors, [f64; GROUP]) {
        ([None; GROUP], [0.0; GROUP])
    }
}
