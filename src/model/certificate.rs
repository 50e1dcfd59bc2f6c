//! The error bound: `‖x − x*‖_σ ≤ ‖r‖_{M⁻¹} / √α`, where `K(σ) ⪰ α M`.
//!
//! M is K at a reference σ. The residual's norm is read from its products with Gaussian probes
//! whose covariance is at least M⁻¹, drawn independently of the basis. Those products are linear
//! in the residual, so unlike an expanded square they stay accurate down to rounding level.

use super::reduced::Solved;
use super::spectra::Spectra;
use crate::linalg::norm;
use crate::linalg::simd::{LANES, Tile, ZERO_TILE, add_weighted_tiles, flat, with_simd};

/// The most probes on a sheet: one [`Tile`] of products for each vector.
pub(crate) const SHEET_PROBES: usize = LANES * LANES;

/// The allowance for rounding, in units of the modelled size of its effect.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Covers the last digits of the data and of the result, which no residual reveals.
const SMALLEST_RELATIVE_ERROR: f64 = 1e-13;

pub(crate) struct Certificate {
    /// The weakest matrix of the range, where one was needed to establish coercivity.
    pub base: Option<Spectra>,
    pub references: Vec<Reference>,
}

pub(crate) struct Reference {
    pub spectra: Spectra,
    /// `base ⪰ base_ratio M`.
    pub base_ratio: f64,
    pub sheets: Vec<Sheet>,
    /// For each basis vector, the M⁻¹ norm of the rounding errors in `M v`, over machine epsilon.
    pub roughness: Vec<f64>,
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

/// An upper bound on an error's energy norm, in two parts.
#[derive(Clone, Copy)]
pub(crate) struct ErrorBound {
    pub truncation: f64,
    pub rounding: f64,
}

impl ErrorBound {
    pub fn total(self) -> f64 {
        self.truncation + self.rounding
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

    /// An upper bound on the relative energy error; infinite where none can be established.
    pub fn relative_bound(&self, solved: &Solved) -> f64 {
        if solved.load_weights.iter().all(|&weight| weight == 0.0) {
            return 0.0;
        }
        let Some(comparison) = self.compare(solved.weights) else {
            return f64::INFINITY;
        };
        if solved.z.iter().all(|&coordinate| coordinate == 0.0) {
            // Loads that cancel: zero is wrong by all of x*, however little that is.
            return 1.0;
        }
        let error = comparison.solution_error(solved);
        // A Galerkin solution is no longer than the exact one, but for rounding.
        let bound = error.total() / (solved.norm - error.rounding);
        if bound >= 0.0 {
            bound + SMALLEST_RELATIVE_ERROR
        } else {
            f64::INFINITY
        }
    }
}

impl Comparison<'_> {
    pub fn solution_error(&self, solved: &Solved) -> ErrorBound {
        self.error(
            |sheet| &sheet.loads,
            solved.load_weights,
            solved.weights,
            solved.z,
        )
    }

    /// The error of `V z` as a solution of `K x = l`, for the l of an output.
    pub fn adjoint_error(&self, output: usize, weights: &[f64], z: &[f64]) -> ErrorBound {
        self.error(|sheet| &sheet.outputs[output..=output], &[1.0], weights, z)
    }

    fn error(
        &self,
        loads: impl Fn(&Sheet) -> &[Tile],
        load_weights: &[f64],
        weights: &[f64],
        z: &[f64],
    ) -> ErrorBound {
        let (mut residual_size, mut load_size) = (0.0_f64, 0.0_f64);
        for sheet in &self.reference.sheets {
            let residual = with_simd!(|simd| {
                let mut sum =
                    add_weighted_tiles(simd, ZERO_TILE, loads(sheet), load_weights.iter().copied());
                for (index, &coordinate) in z.iter().enumerate() {
                    let images = &sheet.images[index * weights.len()..][..weights.len()];
                    let factors = weights.iter().map(|weight| -coordinate * weight);
                    sum = add_weighted_tiles(simd, sum, images, factors);
                }
                sum
            });
            residual_size = residual_size.hypot(size(&residual));
            let parts = loads(sheet).iter().zip(load_weights);
            load_size =
                load_size.hypot(parts.map(|(load, weight)| weight.abs() * size(load)).sum());
        }
        let roughness = z
            .iter()
            .zip(&self.reference.roughness)
            .map(|(z, rough)| z * rough);
        // Terms that cancel each round at their own size.
        let magnitude = self.beta + 2.0 * self.reference.spectra.negative_parts(weights);
        let scale = 1.0 / self.alpha.sqrt();
        ErrorBound {
            truncation: scale * residual_size,
            rounding: scale * ROUNDING * (magnitude * norm(roughness) + load_size),
        }
    }
}

fn size(products: &Tile) -> f64 {
    norm(flat(products).iter().copied())
}
