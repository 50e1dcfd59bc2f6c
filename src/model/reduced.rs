//! The projected system `Vᵀ K(σ) V z = Vᵀ b(σ)`, and its solution for many σ.

use faer::{Mat, MatRef};

use crate::error::{Error, Result, error, spell_sigma};
use crate::linalg::packed::{self, Cholesky};
use crate::linalg::simd::{LANES, Lanes, Tile, ZERO, ZERO_TILE, add_weighted_tiles};
use crate::linalg::simd::{flat, flat_mut, with_simd};
use crate::linalg::{dense, norm};
use crate::memory;
use crate::threads::Threads;

/// The matrices of several σ are formed in one pass over the terms, if they fit in this.
const GROUP_BYTES: usize = 16 << 20;

/// A sum of loads this small against its parts is rounding noise.
const CANCELLED: f64 = 1e-13;

/// The weight of each of `terms` at σ: 1 for term 0, and σ_i for term i.
pub(crate) fn weights_at(terms: &[usize], sigma: &[f64]) -> Vec<f64> {
    terms.iter().map(|&term| weight(term, sigma)).collect()
}

fn weight(term: usize, sigma: &[f64]) -> f64 {
    if term == 0 { 1.0 } else { sigma[term - 1] }
}

pub(crate) struct Reduced {
    pub n_params: usize,
    /// The matrix terms that are present.
    pub terms: Vec<usize>,
    /// The loads that are present.
    pub load_terms: Vec<usize>,
    /// `Vᵀ b_i` for each of those.
    pub loads: Vec<Vec<f64>>,
    /// Set while a build knows K(σ) to be definite, so that only rounding can spoil a pivot.
    /// The matrix is then shifted until it factors, and the build measures the damage.
    pub surely_definite: bool,
    dim: usize,
    /// The packed lower triangles, interleaved: every term's first tile, then every second one.
    tiles: Vec<Tile>,
}

/// The reduced solution for one σ.
pub(crate) struct Solved<'a> {
    pub weights: &'a [f64],
    pub load_weights: &'a [f64],
    pub factor: Cholesky<'a>,
    pub z: &'a [f64],
    /// `Lᵀ z`. The norm of its entries from j on is the error of using only j basis vectors.
    pub y: &'a [f64],
    /// The energy norm of `V z`.
    pub norm: f64,
}

impl Solved<'_> {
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
    pub fn new(n_params: usize, terms: Vec<usize>, load_terms: Vec<usize>) -> Self {
        Self {
            n_params,
            terms,
            loads: vec![Vec::new(); load_terms.len()],
            load_terms,
            surely_definite: false,
            dim: 0,
            tiles: Vec::new(),
        }
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    /// Keeps the leading rows and columns. Any new ones are for the caller to set.
    pub fn resize(&mut self, dim: usize) -> Result<()> {
        let tiles = packed::tile_count(dim) * self.terms.len();
        let more = tiles.saturating_sub(self.tiles.len());
        memory::reserve(&mut self.tiles, more)?;
        self.tiles.resize(tiles, ZERO_TILE);
        self.loads.iter_mut().for_each(|load| load.resize(dim, 0.0));
        self.dim = dim;
        Ok(())
    }

    /// Entry (i, j) of the matrix term at `index` in `terms`.
    pub fn entry(&self, index: usize, i: usize, j: usize) -> f64 {
        let (tile, col, lane) = packed::locate(i.max(j), i.min(j));
        self.tiles[tile * self.terms.len() + index][col].0[lane]
    }

    pub fn set_entry(&mut self, index: usize, i: usize, j: usize, value: f64) {
        let (tile, col, lane) = packed::locate(i.max(j), i.min(j));
        self.tiles[tile * self.terms.len() + index][col].0[lane] = value;
    }

    pub fn matrix(&self, index: usize) -> Result<Mat<f64>> {
        dense::from_fn(self.dim, self.dim, |i, j| self.entry(index, i, j))
    }

    /// The packed leading `dim` rows of `Σ weight term`.
    pub fn packed_sum(&self, weights: &[f64], dim: usize) -> Result<Vec<Tile>> {
        let mut sum = memory::filled(packed::tile_count(dim), ZERO_TILE)?;
        self.form(weights, &mut sum, packed::tile_count(dim));
        Ok(sum)
    }

    /// Writes one matrix of `size` tiles for each set of weights.
    fn form(&self, weights: &[f64], matrices: &mut [Tile], size: usize) {
        let terms = self.terms.len();
        with_simd!(|simd| for tile in 0..size {
            let addends = &self.tiles[tile * terms..][..terms];
            for (matrix, weights) in weights.chunks_exact(terms).enumerate() {
                matrices[matrix * size + tile] =
                    add_weighted_tiles(simd, ZERO_TILE, addends, weights.iter().copied());
            }
        })
    }

    /// Whether the reduced load at σ is other than zero.
    pub fn is_loaded(&self, sigma: &[f64]) -> bool {
        let mut load = vec![0.0; self.dim];
        self.form_load(&weights_at(&self.load_terms, sigma), &mut load);
        load.iter().any(|&entry| entry != 0.0)
    }

    /// The size of the loads before they cancel.
    pub fn load_size(&self, weights: &[f64]) -> f64 {
        let parts = self.loads.iter().zip(weights);
        parts
            .map(|(load, weight)| weight.abs() * norm(load.iter().copied()))
            .sum()
    }

    /// Adds the leading entries of the load to zeros. Loads that cancel to rounding leave zeros.
    fn form_load(&self, weights: &[f64], sum: &mut [f64]) {
        for (load, weight) in self.loads.iter().zip(weights) {
            sum.iter_mut()
                .zip(load)
                .for_each(|(sum, entry)| *sum += weight * entry);
        }
        if weights.len() > 1 && norm(sum.iter().copied()) < CANCELLED * self.load_size(weights) {
            sum.fill(0.0);
        }
    }

    /// Each term times z.
    pub fn apply_terms(&self, z: &[f64]) -> Vec<Vec<Lanes>> {
        let (z, terms) = (crate::linalg::block::to_lanes(z), self.terms.len());
        let apply = |index: usize| packed::multiply(|tile| &self.tiles[tile * terms + index], &z);
        (0..terms).map(apply).collect()
    }

    /// The same system for the basis `V rotation`.
    pub fn rotated(&self, rotation: MatRef<f64>, threads: Threads) -> Result<Self> {
        let dim = rotation.ncols();
        let mut rotated = Self::new(self.n_params, self.terms.clone(), self.load_terms.clone());
        rotated.surely_definite = self.surely_definite;
        rotated.resize(dim)?;
        let flops = 4.0 * (self.terms.len() * dim) as f64 * (self.dim as f64).powi(2);
        let threads = dense::threads_with_room(threads.for_work(flops / 16.0), 0);
        let target = std::sync::Mutex::new(&mut rotated);
        threads.map(0..self.terms.len(), |index| {
            let half = dense::product(self.matrix(index)?.as_ref(), rotation)?;
            let matrix = dense::product(rotation.transpose(), half.as_ref())?;
            let mut target = target
                .lock()
                .unwrap_or_else(std::sync::PoisonError::into_inner);
            for j in 0..dim {
                (j..dim).for_each(|i| target.set_entry(index, i, j, matrix[(i, j)]));
            }
            Ok(())
        })?;
        for (rotated, load) in rotated.loads.iter_mut().zip(&self.loads) {
            for (entry, column) in rotated.iter_mut().zip(rotation.col_iter()) {
                *entry = column.iter().zip(load).map(|(a, b)| a * b).sum();
            }
        }
        Ok(rotated)
    }

    /// Roughly the operations of one solve, overheads included.
    pub fn solve_flops(&self) -> f64 {
        let dim = self.dim as f64;
        2e4 + dim * dim * (dim / 3.0 + 4.0 * self.terms.len() as f64 + 20.0)
    }

    /// Solves on the first `dim` basis vectors for each σ, and has `fill` write that σ's row of
    /// `width` numbers. A σ's row does not depend on the others, nor on the threads.
    pub fn tabulate(
        &self,
        sigmas: &[f64],
        dim: usize,
        width: usize,
        threads: Threads,
        fill: impl Fn(&Solved, &mut [f64]) + Sync,
    ) -> std::result::Result<Vec<f64>, Unsolved> {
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
            self.solve_each(sigmas, dim, |index, solved| {
                fill(solved, &mut rows[index * stride..][..width]);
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

    /// Visits each σ's solution in turn, up to the first that has none.
    fn solve_each(
        &self,
        sigmas: &[f64],
        dim: usize,
        mut visit: impl FnMut(usize, &Solved),
    ) -> Result<Option<(usize, Cause)>> {
        let (size, terms) = (packed::tile_count(dim), self.terms.len());
        let fitting = (GROUP_BYTES / (size.max(1) * size_of::<Tile>())).clamp(1, LANES);
        let group = fitting.min(sigmas.len() / self.n_params);
        let mut matrices = memory::filled(group * size, ZERO_TILE)?;
        let (mut y, mut z) = (
            vec![ZERO; dim.div_ceil(LANES)],
            vec![ZERO; dim.div_ceil(LANES)],
        );
        let (mut weights, mut load_weights) = (Vec::new(), Vec::new());
        let mut spare;
        for (number, sigmas) in sigmas.chunks(group * self.n_params).enumerate() {
            weights.clear();
            for sigma in sigmas.chunks(self.n_params) {
                weights.extend(self.terms.iter().map(|&term| weight(term, sigma)));
            }
            self.form(&weights, &mut matrices, size);
            for (member, sigma) in sigmas.chunks(self.n_params).enumerate() {
                let index = number * group + member;
                let weights = &weights[member * terms..][..terms];
                let mut factor = Cholesky::new(&mut matrices[member * size..][..size], dim);
                if factor.is_none() && self.surely_definite {
                    spare = self.packed_sum(weights, dim)?;
                    packed::shift_past_rounding(&mut spare, dim);
                    factor = Cholesky::new(&mut spare, dim);
                }
                let Some(factor) = factor else {
                    return Ok(Some((index, Cause::NotDefinite)));
                };
                load_weights.clear();
                load_weights.extend(self.load_terms.iter().map(|&term| weight(term, sigma)));
                y.fill(ZERO);
                self.form_load(&load_weights, &mut flat_mut(&mut y)[..dim]);
                factor.forward(&mut y);
                z.copy_from_slice(&y);
                factor.backward(&mut z);
                let solved = Solved {
                    weights,
                    load_weights: &load_weights,
                    factor,
                    z: &flat(&z)[..dim],
                    y: &flat(&y)[..dim],
                    norm: norm(flat(&y).iter().copied()),
                };
                if !(solved.norm.is_finite() && solved.z.iter().all(|value| value.abs() < 1e300)) {
                    return Ok(Some((index, Cause::Overflow)));
                }
                visit(index, &solved);
            }
        }
        Ok(None)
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
