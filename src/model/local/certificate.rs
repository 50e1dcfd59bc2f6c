//! The error bound of a local basis: `‖x − x*‖² ≤ Σ_p ‖r_p‖²_p / α_p`.
//!
//! The residual on each border is shared among its parts by their stiffness at this σ, and each
//! part measures its share in its own reference's dual norm, through probes of its own. So the
//! contrast between parts drops out.

use std::ops::Range;

use super::allowance::Allowance;
use super::group::{Group, normalise};
use super::system::LocalSystem;
use crate::error::Result;
use crate::estimate::{Errors, GROUP, SHEET_PROBES};
use crate::linalg::panels::Panels;
use crate::linalg::simd::{Lanes, ZERO, dots, with_simd};
use crate::memory;
use crate::model::bound::{Adjoint, Bounding};
use crate::model::solved::{Factor, Solved};
use crate::tuning::balancing::{DUAL_SHARE, ROUGH_ACCURACY};

/// What one part adds to the probes' products of itself and its neighbours.
pub(crate) struct PartSketch {
    pub has_interior: bool,
    /// The sides whose probes each [`SHEET_PROBES`] rows of the products belong to.
    pub slots: Vec<usize>,
    /// The loads that act on it, by their places, and then the outputs, counted on from those.
    pub sources: Vec<usize>,
    /// For each of those, the dual norm of what no slot sees of it in the interior.
    pub unseen: Vec<f64>,
    /// With each fragment's images of the part's vectors, and then with the sources. They are
    /// scaled as a [`Sheet`](crate::estimate::Sheet)'s.
    pub products: Panels,
    /// What storing it in single precision has changed of each vector in the interior, in the energy
    /// norm of the reference. Empty if none is stored so.
    pub narrowing: Vec<f64>,
}

pub(crate) struct LocalCertificate {
    pub sketches: Vec<PartSketch>,
    pub allowance: Allowance,
    /// The relative error of each output's dual solution at the reference, or empty. To iterate far
    /// below that would not sharpen its bound.
    pub dual_errors: Vec<f64>,
}

/// For each part its probes' products with a residual, and then the size of what they do not see.
pub(in crate::model) type Readings = Vec<[Lanes; SHEET_PROBES + 1]>;

impl LocalCertificate {
    /// Bounds on the errors of Galerkin solutions for these weights of the sources; −1 for none.
    fn truncations(
        &self,
        group: &Group,
        members: Range<usize>,
        z: &[Lanes],
        source: impl Fn(usize) -> Lanes,
    ) -> Lanes {
        let parts = (group.system, &self.allowance.softness(group).strengths[..]);
        let (mut readings, least) = self.read(parts, members, &[(&group.weights, z)], source);
        let all = readings.as_flattened_mut();
        let norms = normalise(all).zip(dots(all, all), |scale, square| scale * square.sqrt());
        norms.zip(least, |norm, least| if least > 0.0 { norm } else { -1.0 })
    }

    /// Reads the sources less some images, each given by the fragments' weights and a vector. The
    /// length of all readings bounds the dual norm, in the lanes where the second result is positive.
    pub(in crate::model) fn read(
        &self,
        (system, strengths): (&LocalSystem, &[Lanes]),
        members: Range<usize>,
        images: &[(&[Lanes], &[Lanes])],
        source: impl Fn(usize) -> Lanes,
    ) -> (Readings, Lanes) {
        let (layout, totals) = (&system.layout, system.layout.totals(strengths));
        let shares = layout.shares(strengths, &totals);
        let mut sums = vec![[ZERO; SHEET_PROBES + 1]; layout.parts.len()];
        let (mut own, mut product, mut least) =
            (Vec::new(), Vec::new(), Lanes::splat(f64::INFINITY));
        with_simd!(
            |simd| for (part, sketch) in self.sketches.iter().enumerate() {
                let places = &system.numbering.places[part];
                own.clear();
                for fragment in layout.parts[part].fragments.clone() {
                    let first = own.len();
                    own.resize(first + places.len(), ZERO);
                    for (weights, z) in images {
                        let weight = weights[fragment].scaled(simd, -1.0);
                        for (entry, &place) in own[first..].iter_mut().zip(places) {
                            *entry = entry.add_product(simd, weight, z[place as usize]);
                        }
                    }
                }
                for (&error, own) in sketch.narrowing.iter().zip(&own) {
                    let sum = &mut sums[part][SHEET_PROBES];
                    *sum = sum.add_scaled(simd, error, own.map(f64::abs));
                }
                for (&index, &unseen) in sketch.sources.iter().zip(&sketch.unseen) {
                    own.push(source(index));
                    let sum = &mut sums[part][SHEET_PROBES];
                    *sum = sum.add_scaled(simd, unseen, source(index).map(f64::abs));
                }
                (sketch.products).multiply(&own, members.clone(), &mut product);
                for (&slot, product) in sketch.slots.iter().zip(product.chunks(SHEET_PROBES)) {
                    for (sum, &entry) in sums[layout.sides[slot].part].iter_mut().zip(product) {
                        *sum = sum.add_product(simd, shares[slot], entry);
                    }
                    least = least.zip(totals[layout.sides[slot].piece], f64::min);
                }
            }
        );
        for (strength, sketch) in strengths.iter().zip(&self.sketches) {
            let counts = |own: f64| sketch.has_interior || own < 0.0;
            least = least.zip(
                *strength,
                |least, own| if counts(own) { least.min(own) } else { least },
            );
        }
        divide_by_roots(&mut sums, strengths);
        (sums, least)
    }

    fn errors_of_dual(
        &self,
        group: &Group,
        members: Range<usize>,
        adjoint: Adjoint,
    ) -> (Errors, [f64; GROUP]) {
        let usual = self.dual_errors.get(adjoint.output).unwrap_or(&0.0);
        let enough = (DUAL_SHARE * usual).min(ROUGH_ACCURACY);
        let accuracies = Lanes(adjoint.accuracies).map(|asked| asked.max(enough));
        let found = group.solve_for(adjoint.functional, members.clone(), accuracies);
        let own = group.system.loads.terms.len() + adjoint.output;
        let source = |index: usize| Lanes::splat(f64::from(index == own));
        let truncations = self.truncations(group, members, &found.z, source);
        let errors = self
            .allowance
            .bounds((group, &found), (&found.z, &[]), truncations);
        (errors, found.norms.0)
    }

    /// Bounds on the outputs' dual norms in the sum of the parts' references; infinite if that is
    /// singular.
    pub fn reference_norms<'a>(
        &self,
        system: &LocalSystem,
        functionals: impl Iterator<Item = &'a [f64]>,
    ) -> Result<Vec<f64>> {
        let fragments = system.layout.fragments.iter();
        let weights: Vec<Lanes> = fragments
            .map(|own| Lanes::splat(f64::from(own.carries)))
            .collect();
        let mut factor = memory::filled(system.coarse.elimination.entries(), ZERO)?;
        let group = Group::new(system, [weights.clone(), weights], 0..1, &mut factor)?;
        memory::collect(functionals.enumerate().map(|(output, functional)| {
            let adjoint = Adjoint {
                output,
                functional,
                is_resolved: false,
                accuracies: [ROUGH_ACCURACY; GROUP],
            };
            let (errors, norms) = self.errors_of_dual(&group, 0..1, adjoint);
            let error = errors[0].filter(|_| group.definite[0]);
            // A Galerkin solution is orthogonal to its error, but for rounding.
            error.map_or(f64::INFINITY, |error| {
                norms[0].hypot(error.truncation) + error.allowance()
            })
        }))
    }
}

/// A part of no strength has taken no share.
fn divide_by_roots(readings: &mut Readings, strengths: &[Lanes]) {
    with_simd!(
        |simd| for (sums, strength) in readings.iter_mut().zip(strengths) {
            let scale = strength.map(|own| if own > 0.0 { 1.0 / own.sqrt() } else { 0.0 });
            for sum in sums {
                *sum = sum.times(simd, scale);
            }
        }
    );
}

impl Bounding for LocalCertificate {
    fn errors(&self, all: &[Solved]) -> Errors {
        let Some(&Factor::Parts(group, ..)) = all.first().map(|solved| &solved.factor) else {
            return [None; GROUP];
        };
        let z = group.system.in_pieces(all.iter().map(|solved| solved.z));
        let weight = |lane: usize, index: usize| all.get(lane)?.load_weights.get(index);
        let source = |index: usize| Lanes::from_fn(|lane| *weight(lane, index).unwrap_or(&0.0));
        self.allowance
            .solution_bounds(all, &z, self.truncations(group, 0..all.len(), &z, source))
    }

    /// The bound rests on Galerkin orthogonality, so even an unresolved adjoint is solved for.
    fn errors_of_adjoint(&self, all: &[Solved], adjoint: Adjoint) -> (Errors, [f64; GROUP]) {
        let Some(&Factor::Parts(group, ..)) = all.first().map(|solved| &solved.factor) else {
            return ([None; GROUP], [0.0; GROUP]);
        };
        self.errors_of_dual(group, 0..all.len(), adjoint)
    }
}
