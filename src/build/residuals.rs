//! A block of residuals, their sizes, and the directions that they add to a basis.
//!
//! With M factored, `M⁻¹ r` for the residual r of any vector of the basis at any σ lies in the
//! next level of the compound Krylov space. Every builder grows its basis this way.

use faer::{Mat, MatRef};

use super::basis::Basis;
use super::job::Job;
use super::variation::Scales;
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::simd::LANES;
use crate::linalg::{dense, maximum};
use crate::model::weights_at;

/// A residual no larger than this many times its modelled rounding noise holds nothing more.
const NOISE_MARGIN: f64 = 4.0 * f64::EPSILON;

/// Directions far below a block's largest are poorly determined, and better found again later.
const DIRECTION_RANGE: f64 = 1e-3;

/// Directions down to this share of the goal are kept, so that later samples pass with room.
const SHARE_OF_GOAL: f64 = 0.3;

/// An iterative solver's errors enter the Gram matrix, whose range is `DIRECTION_RANGE` squared.
const ACCURACY: f64 = 1e-8;

/// Each pass over the loads resolves a `DIRECTION_RANGE`, so these reach rounding level.
const MOST_PASSES: usize = 8;

pub(super) struct Residuals {
    residuals: Block,
    /// First the vectors whose residuals these are, then `M⁻¹` times the residuals.
    work: Block,
    noise: Vec<f64>,
    /// After [`of_solutions`](Self::of_solutions), what each residual is relative to.
    pub sizes: Vec<Sizes>,
}

/// Energy norms of one solution, in units of its scale.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub whole: f64,
    pub beside_offset: f64,
}

/// The outcome of solving for a block of residuals.
pub(super) struct Measured {
    /// Each residual's M⁻¹ norm.
    pub norms: Vec<f64>,
    /// The norm below which each is only rounding.
    pub noise: Vec<f64>,
    gram: Mat<f64>,
}

impl Measured {
    pub fn largest(&self) -> f64 {
        maximum(self.norms.iter().copied())
    }

    /// Whether every residual meets the goal, or has sunk into rounding.
    pub fn meets(&self, goal: f64) -> bool {
        self.norms
            .iter()
            .zip(&self.noise)
            .all(|(&norm, &noise)| norm <= goal.max(noise))
    }
}

impl Residuals {
    pub fn new(job: &Job) -> Result<Self> {
        Ok(Self {
            residuals: job.system.block(0)?,
            work: job.system.block(0)?,
            noise: Vec::new(),
            sizes: Vec::new(),
        })
    }

    /// Starts column j as `Σ_i weights[i, j] b_i`.
    pub fn start(&mut self, job: &Job, load_weights: MatRef<f64>) -> Result<()> {
        self.residuals.resize(load_weights.ncols())?;
        self.residuals.clear();
        self.noise = vec![0.0; load_weights.ncols()];
        for (load, weights) in job.loads.iter().zip(load_weights.row_iter()) {
            let weights: Vec<f64> = weights.iter().copied().collect();
            self.residuals
                .add_sparse(&load.rows, &load.values, &weights);
        }
        Ok(())
    }

    /// Takes `(Σ_t weights[t, j] K_t) V z_j` from column j. That matrix is at most `sizes[j]` M.
    pub fn subtract(
        &mut self,
        job: &Job,
        basis: &Basis,
        (weights, sizes): (MatRef<f64>, &[f64]),
        z: MatRef<f64>,
    ) -> Result<()> {
        let negated = dense::from_fn(z.nrows(), z.ncols(), |i, j| -z[(i, j)])?;
        self.work.assign_product(&basis.vectors, negated.as_ref())?;
        job.system.apply(weights, &self.work, &mut self.residuals)?;
        // Row r of the product errs by about ε D_r x_r, and M⁻¹ weighs that by its diagonal.
        let conditioning = job.system.conditioning();
        let squares = self.work.dots(&self.work, |row| conditioning.diagonal[row]);
        for ((noise, square), size) in self
            .noise
            .iter_mut()
            .zip(job.system.summed(squares)?)
            .zip(sizes)
        {
            *noise += NOISE_MARGIN * size * (conditioning.inverse_mean * square).sqrt();
        }
        Ok(())
    }

    /// Forms the residual of the reduced solution at each σ, relative to that solution's scale.
    /// `rate` gives for a σ's weights a further factor, and the size of K(σ) against M.
    pub fn of_solutions(
        &mut self,
        job: &Job,
        basis: &Basis,
        sigmas: &[f64],
        rate: impl Fn(&[f64]) -> (f64, f64),
    ) -> Result<()> {
        let (dim, reduced) = (basis.dim(), &basis.reduced);
        let (scales, width) = (Scales::new(job.variation.as_ref(), reduced, dim)?, dim + 3);
        let table = reduced.tabulate(sigmas, dim, width, job.threads(), |solved, row| {
            row[..dim].copy_from_slice(solved.z);
            row[dim..].copy_from_slice(&[
                scales.goal(solved),
                solved.norm,
                solved.norm_beside_offset(),
            ]);
        })?;
        let relative = |row: &[f64], norm: f64| if row[dim] > 0.0 { norm / row[dim] } else { 1.0 };
        let sizes_of = |row: &[f64]| Sizes {
            whole: relative(row, row[dim + 1]),
            beside_offset: relative(row, row[dim + 2]),
        };
        self.sizes = table.chunks(width).map(sizes_of).collect();
        let sigmas: Vec<&[f64]> = sigmas.chunks(job.n_params).collect();
        let weights: Vec<Vec<f64>> = sigmas.iter().map(|sigma| job.weights(sigma)).collect();
        let (factors, sizes): (Vec<f64>, Vec<f64>) =
            weights.iter().map(|weights| rate(weights)).unzip();
        let scale = |j: usize| {
            let norm = table[j * width + dim];
            // Where the load vanishes there is nothing to resolve.
            if norm > 0.0 { factors[j] / norm } else { 0.0 }
        };
        let count = sigmas.len();
        let load_weight = |i: usize, j: usize| weights_at(&job.load_terms[i..=i], sigmas[j])[0];
        let loads = dense::from_fn(job.loads.len(), count, |i, j| scale(j) * load_weight(i, j))?;
        let z = dense::from_fn(dim, count, |i, j| scale(j) * table[j * width + i])?;
        let weights = dense::from_fn(job.terms().len(), count, |t, j| weights[j][t])?;
        self.start(job, loads.as_ref())?;
        for (j, noise) in self.noise.iter_mut().enumerate() {
            *noise = NOISE_MARGIN * reduced.loads.size(loads.col_as_slice(j));
        }
        self.subtract(job, basis, (weights.as_ref(), &sizes), z.as_ref())
    }

    /// After [`measure`](Self::measure), `M⁻¹` times the residuals.
    pub fn solutions(&self) -> &Block {
        &self.work
    }

    pub fn measure(&mut self, job: &mut Job) -> Result<Measured> {
        job.solve(&self.residuals, &mut self.work, ACCURACY)?;
        let gram = job.system.inner(&self.work, &self.residuals)?;
        Ok(Measured {
            norms: (0..gram.nrows())
                .map(|j| gram[(j, j)].abs().sqrt())
                .collect(),
            noise: self.noise.clone(),
            gram,
        })
    }

    /// Adds the directions that matter for bringing residual j down to `goal(j)`, and returns the
    /// singular values of the residuals, each divided by its goal.
    pub fn enrich(
        &self,
        job: &mut Job,
        basis: &mut Basis,
        measured: &Measured,
        goal: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>> {
        let count = measured.norms.len();
        let scale = |j: usize| {
            let goal = goal(j).max(measured.noise[j]);
            if goal > 0.0 { 1.0 / goal } else { 0.0 }
        };
        let gram = dense::from_fn(count, count, |i, j| {
            scale(i) * measured.gram[(i, j)] * scale(j)
        })?;
        let (squares, directions) = dense::eigen(gram.as_ref())?;
        let values: Vec<f64> = squares
            .iter()
            .map(|square| square.max(0.0).sqrt())
            .collect();
        let above = |least: f64| values.iter().take_while(|&&value| value > least).count();
        let least = SHARE_OF_GOAL.max(DIRECTION_RANGE * values[0]);
        let mut kept = above(least);
        // Filling the last panel costs nothing, where the next directions are nearly as good.
        if kept > 0 {
            let filled = (basis.dim() + kept).next_multiple_of(LANES) - basis.dim();
            kept = filled.min(above(SHARE_OF_GOAL.max(0.1 * least)));
        }
        let coefficients = dense::from_fn(count, kept, |i, j| {
            scale(i) * directions[(i, j)] / values[j]
        })?;
        basis.extend(job, &self.work, coefficients.as_ref())?;
        Ok(values)
    }

    /// [`enrich`](Self::enrich), as a round of the report.
    pub fn enrich_on_record(
        &self,
        job: &mut Job,
        basis: &mut Basis,
        measured: &Measured,
        goal: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let values = self.enrich(job, basis, measured, &goal)?;
        let rescaled = values.iter().map(|value| value * goal(0)).collect();
        job.monitor.report.singular_values.push(rescaled);
        Ok(())
    }

    /// Starts growth with the loads. What is left where they cancel must be in the basis before
    /// the σ at which they do can be found.
    pub fn begin(&mut self, job: &mut Job, basis: &mut Basis) -> Result<()> {
        let precision = if job.load_cases.exist() { 1e-12 } else { 1e-4 };
        self.absorb_loads(job, basis, precision)
    }

    /// Starts an empty basis with `M⁻¹ b_i` for every load, each to `precision` of its own size.
    pub fn absorb_loads(&mut self, job: &mut Job, basis: &mut Basis, precision: f64) -> Result<()> {
        let all: Vec<usize> = (0..job.loads.len()).collect();
        for group in all.chunks(job.block_width()) {
            let own = |i: usize, j: usize| f64::from(i == group[j]) / job.load_sizes[i];
            let weights = dense::from_fn(all.len(), group.len(), own)?;
            let reference = dense::from_fn(basis.reference.len(), group.len(), |t, _| {
                basis.reference[t]
            })?;
            let mut norms = Vec::new();
            for _ in 0..MOST_PASSES {
                let dim = basis.dim();
                self.start(job, weights.as_ref())?;
                if dim > 0 {
                    let loads =
                        dense::from_fn(dim, all.len(), |k, i| basis.reduced.loads.vectors[i][k])?;
                    let loads = dense::product(loads.as_ref(), weights.as_ref())?;
                    let z = basis.solve_with_reference(loads)?;
                    self.subtract(
                        job,
                        basis,
                        (reference.as_ref(), &vec![1.0; group.len()]),
                        z.as_ref(),
                    )?;
                }
                let measured = self.measure(job)?;
                if norms.is_empty() {
                    norms = measured.norms.clone();
                }
                self.enrich(job, basis, &measured, |j| precision * norms[j])?;
                if basis.dim() == dim || basis.dim() == dim + group.len() && precision >= ACCURACY {
                    break;
                }
            }
        }
        Ok(())
    }
}
