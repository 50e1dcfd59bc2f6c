//! The error bound: `‖x − x*‖_σ ≤ ‖r‖_{M⁻¹} / √α`, where `K(σ) ⪰ α M`.
//!
//! M is K at a reference σ. The residual's norm is read from its products with Gaussian probes
//! whose covariance is at least M⁻¹, drawn independently of the basis. Those products are linear
//! in the residual, so unlike an expanded square they stay accurate down to rounding level.

use super::anchors::Base;
use super::loads::Loading;
use super::solving::{GROUP, Solved};
use super::spectra::Spectra;
use crate::linalg::norm;
use crate::linalg::simd::{LANES, Lanes, Tile, ZERO, ZERO_TILE, combine_tiles, flat};
use crate::linalg::simd::{side_by_side, with_simd};

/// The most probes on a sheet: one [`Tile`] of products for each vector.
pub(crate) const SHEET_PROBES: usize = LANES * LANES;

/// The allowance for rounding, in units of the modelled size of its effect.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Covers the last digits of the data and of the result, which no residual reveals.
const SMALLEST_RELATIVE_ERROR: f64 = 1e-13;

/// The tiles of a sheet that a group of σ reads while they are in the nearest cache.
const CHUNK_TILES: usize = 32;

pub(crate) struct Certificate {
    /// The weakest matrix of the range, where one was needed to establish coercivity.
    pub base: Option<Base>,
    pub references: Vec<Reference>,
}

pub(crate) struct Reference {
    pub spectra: Spectra,
    /// `base ⪰ base_ratio M`.
    pub base_ratio: f64,
    pub sheets: Vec<Sheet>,
    /// For each basis vector, the M⁻¹ norm of the rounding errors in `M v`, over machine epsilon.
    pub roughness: Vec<f64>,
    /// The norm, in the diagonal of M, of the boundary values that free unknowns are solved from.
    pub lift_size: f64,
}

/// Probes' products with vectors. They are scaled, safety factor included, so that over all sheets
/// the norm of a combination of them bounds the M⁻¹ norm of that combination of vectors.
pub(crate) struct Sheet {
    /// For each basis vector v, the products with `K_t v` for each term.
    pub images: Vec<Tile>,
    pub loads: Vec<Tile>,
    pub outputs: Vec<Tile>,
}

/// How K(σ) compares with a reference: `α M ⪯ K(σ) ⪯ β M`.
#[derive(Clone, Copy)]
pub(crate) struct Comparison<'a> {
    pub reference: &'a Reference,
    pub alpha: f64,
    pub beta: f64,
}

/// An upper bound on an error's energy norm, in parts.
#[derive(Clone, Copy)]
pub(crate) struct ErrorBound {
    pub truncation: f64,
    /// The allowance for rounding in all but the offset, and that for the offset.
    pub rounding: f64,
    pub offset_rounding: f64,
    /// For the last digits of unknowns that a penalty holds near their boundary values.
    pub lift_rounding: f64,
}

/// For each of a group; `None` where there is no bound.
pub(crate) type Errors = [Option<ErrorBound>; GROUP];

impl ErrorBound {
    /// For the combination of basis vectors, before the lift is added.
    pub fn total(self) -> f64 {
        self.truncation + self.allowance()
    }

    pub fn allowance(self) -> f64 {
        self.rounding + self.offset_rounding
    }
}

impl Certificate {
    /// The reference that promises the sharpest bound. `None` if none gives a bound at all.
    pub fn compare(&self, weights: &[f64]) -> Option<Comparison<'_>> {
        let against_base = self.base.as_ref().map_or(0.0, |base| base.lowest(weights));
        let comparisons = self.references.iter().map(|reference| Comparison {
            reference,
            alpha: reference
                .spectra
                .lowest(weights)
                .max(against_base * reference.base_ratio),
            beta: reference.spectra.highest(weights),
        });
        comparisons
            .filter(|comparison| comparison.alpha > 0.0 && comparison.beta.is_finite())
            .min_by(|a, b| (a.beta / a.alpha).total_cmp(&(b.beta / b.alpha)))
    }

    /// A bound on the condition number of K(σ) against its best reference.
    pub fn contrast(&self, weights: &[f64]) -> f64 {
        self.compare(weights)
            .map_or(f64::INFINITY, |against| against.beta / against.alpha)
    }

    /// Upper bounds on the relative energy errors of a group; infinite where none can be established.
    pub fn relative_bounds(&self, group: &[Solved], bounds: &mut [f64]) {
        let errors = self.solution_errors(group);
        for ((bound, solved), error) in bounds.iter_mut().zip(group).zip(errors) {
            *bound = relative_bound(solved, error);
        }
    }

    pub fn solution_errors(&self, group: &[Solved]) -> Errors {
        let trial = |index: usize| {
            let &Solved {
                weights,
                load_weights,
                offset,
                z,
                ..
            } = group.get(index)?;
            Some(Trial {
                weights,
                load_weights,
                offset,
                z,
            })
        };
        self.errors(|sheet| &sheet.loads, std::array::from_fn(trial))
    }

    /// For some weights and z, the errors of `V z` as solutions of `K x = l`, for an output's l.
    pub fn adjoint_errors<'a>(
        &self,
        output: usize,
        mut group: impl Iterator<Item = (&'a [f64], &'a [f64])>,
    ) -> Errors {
        let load_weights = &[1.0];
        let trial = |_| {
            group.next().map(|(weights, z)| Trial {
                weights,
                load_weights,
                offset: 0.0,
                z,
            })
        };
        self.errors(
            |sheet| &sheet.outputs[output..=output],
            std::array::from_fn(trial),
        )
    }

    fn errors(&self, loads: impl Fn(&Sheet) -> &[Tile], trials: [Option<Trial>; GROUP]) -> Errors {
        let compared = trials.map(|trial| Some((trial?, self.compare(trial?.weights)?)));
        let mut errors = [None; GROUP];
        for reference in &self.references {
            let members = || {
                let all = compared
                    .iter()
                    .enumerate()
                    .filter_map(|(index, &pair)| Some((index, pair?)));
                all.filter(|(_, (_, against))| std::ptr::eq(against.reference, reference))
            };
            let trials: Vec<Trial> = members().map(|(_, (trial, _))| trial).collect();
            for ((index, (trial, against)), sizes) in
                members().zip(reference.measure(&loads, &trials))
            {
                errors[index] = Some(against.error(&trial, sizes));
            }
        }
        errors
    }
}

pub(crate) fn relative_bound(solved: &Solved, error: Option<ErrorBound>) -> f64 {
    let error = match (solved.loading, error) {
        (Loading::Absent, _) => return 0.0,
        (_, None) => return f64::INFINITY,
        // Zero is wrong by all of x*, however little that is.
        (Loading::Cancelled, _) => return 1.0,
        (Loading::Present, Some(error)) => error,
    };
    // A Galerkin solution is no longer than the exact one, but for rounding.
    let bound = (error.total() + error.lift_rounding) / (solved.norm - error.allowance());
    if bound >= 0.0 {
        bound + SMALLEST_RELATIVE_ERROR
    } else {
        f64::INFINITY
    }
}

/// `V z` as a solution of the system with these weights.
#[derive(Clone, Copy)]
struct Trial<'a> {
    weights: &'a [f64],
    load_weights: &'a [f64],
    offset: f64,
    z: &'a [f64],
}

/// Bounds on M⁻¹ norms: a residual's, and the sum of those of its loads.
#[derive(Clone, Copy, Default)]
struct Sizes {
    residual: f64,
    loads: f64,
}

impl Reference {
    /// For up to [`GROUP`] trials of one dimension, in one pass over the sheets.
    fn measure(&self, loads: impl Fn(&Sheet) -> &[Tile], trials: &[Trial]) -> [Sizes; GROUP] {
        let mut all_sizes = [Sizes::default(); GROUP];
        let Some(first) = trials.first() else {
            return all_sizes;
        };
        let gather = |part: for<'a> fn(&Trial<'a>) -> &'a [f64]| {
            side_by_side(trials.iter().map(part), part(first).len())
        };
        let (weights, dim) = (gather(|trial| trial.weights), first.z.len());
        let load_weights = gather(|trial| trial.load_weights);
        let (terms, count) = (weights.len().max(1), trials.len());
        let step = CHUNK_TILES.div_ceil(terms);
        let mut factors = vec![ZERO; step * terms];
        for sheet in &self.sheets {
            let (loads, mut residuals) = (loads(sheet), [ZERO_TILE; GROUP]);
            with_simd!(|simd| {
                combine_tiles(
                    simd,
                    loads,
                    (&load_weights, count),
                    #[inline(always)]
                    |member, row, entries| {
                        residuals[member][row] = entries;
                    },
                );
                for (first, images) in (0..dim)
                    .step_by(step)
                    .zip(sheet.images.chunks(step * terms))
                {
                    let vectors = first..dim.min(first + step);
                    for (index, factors) in vectors.clone().zip(factors.chunks_mut(terms)) {
                        let coordinate =
                            |member: usize| trials.get(member).map_or(0.0, |trial| trial.z[index]);
                        let coordinates = Lanes(std::array::from_fn(coordinate));
                        for (factor, &weights) in factors.iter_mut().zip(&weights) {
                            *factor = ZERO.add_product(simd, coordinates, weights);
                        }
                    }
                    let factors = (&factors[..vectors.len() * terms], count);
                    combine_tiles(
                        simd,
                        images,
                        factors,
                        #[inline(always)]
                        |member, row, entries: Lanes| {
                            let residual = &mut residuals[member][row];
                            *residual = residual.add_scaled(simd, -1.0, entries);
                        },
                    );
                }
            });
            for ((sizes, residual), trial) in all_sizes.iter_mut().zip(&residuals).zip(trials) {
                let parts = loads.iter().zip(trial.load_weights);
                let parts = parts.map(|(load, weight)| weight.abs() * size(load));
                sizes.residual = sizes.residual.hypot(size(residual));
                sizes.loads = sizes.loads.hypot(parts.sum());
            }
        }
        all_sizes
    }
}

impl Comparison<'_> {
    fn error(&self, trial: &Trial, sizes: Sizes) -> ErrorBound {
        let roughness = trial
            .z
            .iter()
            .zip(&self.reference.roughness)
            .map(|(z, rough)| z * rough);
        // Terms that cancel each round at their own size.
        let magnitude = self.beta + 2.0 * self.reference.spectra.negative_parts(trial.weights);
        let scale = 1.0 / self.alpha.sqrt();
        let first_roughness = self.reference.roughness.first().unwrap_or(&0.0);
        ErrorBound {
            truncation: scale * sizes.residual,
            rounding: scale * ROUNDING * (magnitude * norm(roughness) + sizes.loads),
            offset_rounding: scale * ROUNDING * magnitude * (trial.offset * first_roughness).abs(),
            lift_rounding: f64::EPSILON * self.beta.sqrt() * self.reference.lift_size,
        }
    }
}

fn size(products: &Tile) -> f64 {
    norm(flat(products).iter().copied())
}
