//! The projected system `Vᵀ K(σ) V z = Vᵀ b(σ)`.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::linalg::packed;
use crate::linalg::simd::{LANES, Lanes, Tile, ZERO_TILE, combine_tiles};
use crate::linalg::simd::{prefetch, side_by_side, with_simd};
use crate::linalg::{dense, norm};
use crate::memory;
use crate::threads::Threads;

/// A sum of loads this small against its parts is rounding noise.
const CANCELLED: f64 = 1e-13;

/// The weight of each of `terms` at σ: 1 for term 0, and σ_i for term i.
pub(crate) fn weights_at(terms: &[usize], sigma: &[f64]) -> Vec<f64> {
    terms.iter().map(|&term| weight(term, sigma)).collect()
}

pub(super) fn weight(term: usize, sigma: &[f64]) -> f64 {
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

    /// Writes one matrix of `size` tiles for each of up to eight sets of weights.
    pub(super) fn form(&self, weights: &[f64], matrices: &mut [Tile], size: usize) {
        let terms = self.terms.len().max(1);
        let (count, weights) = (
            weights.len() / terms,
            side_by_side(weights.chunks(terms), terms),
        );
        let rows = matrices.as_flattened_mut();
        with_simd!(|simd| for tile in 0..size {
            let addends = &self.tiles[tile * terms..][..terms];
            combine_tiles(
                simd,
                addends,
                (&weights, count),
                #[inline(always)]
                |matrix, row, entries| {
                    let place = (matrix * size + tile) * LANES + row;
                    prefetch(rows, place + 2 * LANES);
                    rows[place] = entries;
                },
            );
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
    pub(super) fn form_load(&self, weights: &[f64], sum: &mut [f64]) {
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
}
