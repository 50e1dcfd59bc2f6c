//! Solves the reduced system for many σ.

use super::loads::Loading;
use super::reduced::Reduced;
use crate::error::{Error, Result, error, spell_sigma};
use crate::estimate::GROUP;
use crate::linalg::block::to_lanes;
use crate::linalg::packed::{self, Cholesky};
use crate::linalg::simd::{LANES, Lanes, Tile, ZERO, ZERO_TILE, flat, flat_mut};
use crate::linalg::{dot, norm};
use crate::memory;
use crate::threads::Threads;
use crate::tuning::kernels::{GROUP_BYTES, LARGEST_COORDINATE, VISITOR_BYTES};

/// One row for each σ.
pub(crate) type Rows = std::result::Result<Vec<f64>, Unsolved>;

/// The reduced solution for one σ.
pub(crate) struct Solved<'a> {
    pub sigma: &'a [f64],
    pub weights: &'a [f64],
    pub load_weights: &'a [f64],
    pub loading: Loading,
    pub factor: Cholesky<'a>,
    /// The solution is `V z` plus this multiple of the first basis vector.
    pub offset: f64,
    pub z: &'a [f64],
    /// `Lᵀ z`. The norm of its entries from j on is the error of using only j basis vectors.
    pub y: &'a [f64],
    /// The energy norm of the solution, offset included.
    pub norm: f64,
}

impl Solved<'_> {
    /// The solution's first coordinate, offset included, and the others.
    fn coordinates(&self) -> (f64, &[f64]) {
        let split = self.z.split_first();
        split.map_or((0.0, &[]), |(first, rest)| (self.offset + first, rest))
    }

    /// The product of the solution's coordinates with a vector. An offset is added last, as every
    /// addition after it would round at its size.
    pub fn dot(&self, vector: &[f64]) -> f64 {
        let ((first, rest), split) = (self.coordinates(), vector.split_first());
        match split {
            Some((head, tail)) if self.offset != 0.0 => head * first + dot(tail, rest),
            _ => dot(vector, self.z),
        }
    }

    /// The energy norm of `V z`.
    pub fn norm_beside_offset(&self) -> f64 {
        norm(self.y.iter().copied())
    }

    /// `L⁻¹ load`, whose Euclidean norm is the energy norm of the solution for that load.
    pub fn halfway(&self, load: &[f64]) -> Vec<Lanes> {
        let mut halfway = to_lanes(load);
        self.factor.forward(&mut halfway);
        halfway
    }

    /// Solves the same reduced system for another load. Returns the solution's energy norm.
    pub fn solve_for(&self, load: &[f64], solution: &mut Vec<Lanes>) -> f64 {
        solution.clear();
        solution.resize(load.len().div_ceil(LANES), ZERO);
        flat_mut(solution)[..load.len()].copy_from_slice(load);
        self.factor.forward(solution);
        let energy_norm = norm(flat(solution).iter().copied());
        self.factor.backward(solution);
        energy_norm
    }
}

impl Reduced {
    /// Solves on the first `dim` basis vectors for each σ, and has `fill` write that σ's row of
    /// `width` numbers. A σ's row does not depend on the others, nor on the threads.
    pub fn tabulate(
        &self,
        sigmas: &[f64],
        dim: usize,
        width: usize,
        threads: Threads,
        fill: impl Fn(&Solved, &mut [f64]) + Sync,
    ) -> Rows {
        self.tabulate_groups(sigmas, dim, width, threads, &|group, rows| {
            for (index, solved) in group.iter().enumerate() {
                fill(solved, &mut rows[index * width..][..width]);
            }
        })
    }

    /// [`tabulate`](Self::tabulate), where `fill` writes the rows of up to [`GROUP`] σ at a time.
    pub fn tabulate_groups(
        &self,
        sigmas: &[f64],
        dim: usize,
        width: usize,
        threads: Threads,
        fill: &(dyn Fn(&[Solved], &mut [f64]) + Sync),
    ) -> Rows {
        let count = sigmas.len() / self.n_params;
        let stride = width.max(1);
        let mut table = memory::zeros(count.saturating_mul(stride))?;
        let threads = threads
            .at_most(count)
            .for_work(count as f64 * self.solve_flops());
        let piece = threads.piece(count);
        let pieces = sigmas
            .chunks(piece * self.n_params)
            .zip(table.chunks_mut(piece * stride));
        let failures = threads.map(pieces, |(sigmas, rows)| {
            self.solve_each(sigmas, dim, |first, group| {
                fill(group, &mut rows[first * width..][..group.len() * width]);
            })
        })?;
        for (number, failure) in failures.into_iter().enumerate() {
            if let Some((index, cause)) = failure {
                let index = number * piece + index;
                let sigma = spell_sigma(&sigmas[index * self.n_params..][..self.n_params]);
                return Err(Unsolved {
                    index: Some(index),
                    error: cause.at(&sigma),
                });
            }
        }
        table.truncate(count * width);
        Ok(table)
    }

    /// Visits the solutions in groups, with the index of each group's first, unless a σ has none.
    fn solve_each(
        &self,
        sigmas: &[f64],
        dim: usize,
        mut visit: impl FnMut(usize, &[Solved]),
    ) -> Result<Option<(usize, Cause)>> {
        let (size, lanes) = (packed::tile_count(dim), dim.div_ceil(LANES));
        let (terms, loads) = (self.terms.len(), self.loads.terms.len());
        let fitting = (GROUP_BYTES / (size.max(1) * size_of::<Tile>())).clamp(1, GROUP);
        let most = fitting.min(sigmas.len() / self.n_params);
        let mut matrices = memory::filled(most * size, ZERO_TILE)?;
        let mut vectors = memory::filled(2 * most * lanes, ZERO)?;
        if most > 1 {
            // The table and the matrices may have left no room for a visitor's few vectors.
            memory::ensure_headroom(
                VISITOR_BYTES + 2 * (terms + GROUP) * lanes * size_of::<Lanes>(),
            )?;
        }
        let (mut weights, mut load_weights) = (Vec::new(), Vec::new());
        for (first, sigmas) in (0..).step_by(most).zip(sigmas.chunks(most * self.n_params)) {
            weights.clear();
            load_weights.clear();
            for sigma in sigmas.chunks(self.n_params) {
                weights.extend(self.terms.each_weight(sigma));
                load_weights.extend(self.loads.terms.each_weight(sigma));
            }
            self.form(&weights, &mut matrices, size);
            let (mut matrices, mut vectors) = (&mut matrices[..], &mut vectors[..]);
            let mut group = Vec::with_capacity(most);
            for (member, sigma) in sigmas.chunks(self.n_params).enumerate() {
                let (matrix, pair);
                (matrix, matrices) = matrices.split_at_mut(size);
                (pair, vectors) = vectors.split_at_mut(2 * lanes);
                let weights = &weights[member * terms..][..terms];
                let load_weights = &load_weights[member * loads..][..loads];
                match self.solve((sigma, weights, load_weights), dim, matrix, pair) {
                    Ok(solved) => group.push(solved),
                    Err(cause) => return Ok(Some((first + member, cause))),
                }
            }
            visit(first, &group);
        }
        Ok(None)
    }

    /// Factors the formed `matrix` in place. `pair` has room for two vectors.
    fn solve<'a>(
        &self,
        (sigma, weights, load_weights): (&'a [f64], &'a [f64], &'a [f64]),
        dim: usize,
        matrix: &'a mut [Tile],
        pair: &'a mut [Lanes],
    ) -> std::result::Result<Solved<'a>, Cause> {
        let size = matrix.len();
        let factor = Cholesky::with_second_try(matrix, dim, |matrix| {
            if self.surely_definite {
                self.form(weights, matrix, size);
                packed::shift_past_rounding(matrix, dim);
            }
            self.surely_definite
        });
        let factor = factor.ok_or(Cause::NotDefinite)?;
        let (y, z) = pair.split_at_mut(pair.len() / 2);
        y.fill(ZERO);
        let loading = self.form_load((sigma, load_weights), &mut flat_mut(y)[..dim]);
        factor.forward(y);
        z.copy_from_slice(y);
        factor.backward(z);
        let offset = self
            .offset
            .as_ref()
            .filter(|_| dim > 0)
            .map_or(0.0, |offset| offset.size);
        let (y, z) = (&mut flat_mut(y)[..dim], &mut flat_mut(z)[..dim]);
        // Lᵀ is upper triangular, so the offset adds only to the first entry of y.
        let offset_norm = if offset == 0.0 {
            0.0
        } else {
            offset * factor.first_pivot()
        };
        if offset != 0.0 && loading != Loading::Present {
            (y[0], z[0]) = (-offset_norm, -offset);
        }
        let whole = y.iter().enumerate();
        let norm = norm(whole.map(|(j, &entry)| if j == 0 { entry + offset_norm } else { entry }));
        if !(norm.is_finite() && z.iter().all(|value| value.abs() < LARGEST_COORDINATE)) {
            return Err(Cause::Overflow);
        }
        Ok(Solved {
            sigma,
            weights,
            load_weights,
            loading,
            factor,
            offset,
            z,
            y,
            norm,
        })
    }

    /// Writes the leading entries of the load to solve for: zeros, unless the caller's is present.
    fn form_load(&self, (sigma, weights): (&[f64], &[f64]), load: &mut [f64]) -> Loading {
        let loading = match &self.offset {
            None => self.loads.form_and_judge(weights, load),
            Some(offset) => {
                let given = &offset.given;
                let loading = given.form_and_judge(&given.terms.weights(sigma), load);
                self.loads.form(weights, load);
                loading
            }
        };
        if loading != Loading::Present {
            load.fill(0.0);
        }
        loading
    }
}

enum Cause {
    NotDefinite,
    Overflow,
}

impl Cause {
    fn at(self, sigma: &str) -> Error {
        match self {
            Self::NotDefinite => error!(
                NotPositiveDefinite,
                "K(sigma) is not positive definite at sigma = {sigma}, as its reduced matrix is \
                 not; keep to sigma for which it is"
            ),
            Self::Overflow => error!(
                NotFinite,
                "the solution overflows at sigma = {sigma}; rescale the problem"
            ),
        }
    }
}

/// Why a batch has no table.
pub(crate) struct Unsolved {
    /// The σ at fault, if one is.
    pub index: Option<usize>,
    pub error: Error,
}

impl From<Error> for Unsolved {
    fn from(error: Error) -> Self {
        Self { index: None, error }
    }
}

impl From<Unsolved> for Error {
    fn from(unsolved: Unsolved) -> Self {
        unsolved.error
    }
}
