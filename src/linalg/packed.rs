//! The Cholesky factorisation of the reduced matrix, on a lower triangle of 8 × 8 tiles.
//!
//! Tiles are stored row after row and hold their columns as [`Lanes`]. A leading block is then a
//! prefix, every inner loop streams, and the arithmetic does not depend on where memory lies.

use std::ops::Range;

use pulp::Simd;

use super::simd::{LANES, Lanes, Tile, ZERO, ZERO_TILE, outer_products, prefetch, with_simd};
use crate::tuning::kernels::{PAST_ROUNDING, SWEEP_COLUMNS};

fn tiles_before(tile_row: usize) -> usize {
    tile_row * (tile_row + 1) / 2
}

pub(crate) fn tile_count(dim: usize) -> usize {
    tiles_before(dim.div_ceil(LANES))
}

/// The tile, the column in it and the lane of entry (i, j), for i ≥ j.
pub(crate) fn locate(i: usize, j: usize) -> (usize, usize, usize) {
    (tiles_before(i / LANES) + j / LANES, j % LANES, i % LANES)
}

/// The columns of one row of tiles.
#[inline(always)]
fn tile_row(tiles: &[Tile], row: usize) -> &[Lanes] {
    tiles[tiles_before(row)..][..=row].as_flattened()
}

/// Adds to the diagonal far more than rounding can have taken from any eigenvalue.
pub(crate) fn shift_past_rounding(tiles: &mut [Tile], dim: usize) {
    let diagonal = || (0..dim).map(|i| locate(i, i));
    let trace: f64 = diagonal()
        .map(|(tile, col, lane)| tiles[tile][col].0[lane].abs())
        .sum();
    diagonal().for_each(|(tile, col, lane)| tiles[tile][col].0[lane] += PAST_ROUNDING * trace);
}

/// A symmetric matrix, of which `tile` gives the packed lower triangle, times a vector.
pub(crate) fn multiply<'a>(tile: impl Fn(usize) -> &'a Tile, x: &[Lanes]) -> Vec<Lanes> {
    let mut y = vec![ZERO; x.len()];
    // What each column of the triangle gives as a row, lane by lane.
    let mut mirrored = vec![ZERO_TILE; x.len()];
    with_simd!(|simd| for (row, sum) in y.iter_mut().enumerate() {
        let mut sums = [ZERO; 2];
        for (col, mirrored) in mirrored[..row].iter_mut().enumerate() {
            let ahead = tile(tiles_before(row) + (col + 4).min(row));
            for (lane, &column) in tile(tiles_before(row) + col).iter().enumerate() {
                prefetch(ahead, lane);
                sums[lane % 2] = sums[lane % 2].add_scaled(simd, x[col].0[lane], column);
                mirrored[lane] = mirrored[lane].add_product(simd, column, x[row]);
            }
        }
        *sum = sums[0].add_scaled(simd, 1.0, sums[1]);
    });
    for (col, sums) in y.iter_mut().enumerate() {
        let diagonal = tile(tiles_before(col) + col);
        for (i, sum) in sums.0.iter_mut().enumerate() {
            let own = (0..LANES).map(|j| diagonal[i.min(j)].0[i.max(j)] * x[col].0[j]);
            *sum += mirrored[col][i].sum() + own.sum::<f64>();
        }
    }
    y
}

/// The factor L of A = L Lᵀ. Vectors are padded with zeros to whole [`Lanes`].
#[derive(Clone, Copy)]
pub(crate) struct Cholesky<'a> {
    /// The diagonal holds the reciprocals of L's.
    tiles: &'a [Tile],
    tile_rows: usize,
}

impl<'a> Cholesky<'a> {
    /// Factors the leading `dim` rows in place. `None` if they are not positive definite.
    pub fn new(tiles: &'a mut [Tile], dim: usize) -> Option<Self> {
        Self::with_second_try(tiles, dim, |_| false)
    }

    /// After a failure, `refill` may write another matrix to factor, and return true.
    pub fn with_second_try(
        tiles: &'a mut [Tile],
        dim: usize,
        refill: impl FnOnce(&mut [Tile]) -> bool,
    ) -> Option<Self> {
        let definite = pad_and_factor(tiles, dim) || refill(tiles) && pad_and_factor(tiles, dim);
        let tile_rows = dim.div_ceil(LANES);
        definite.then_some(Self { tiles, tile_rows })
    }

    /// The first diagonal entry of L.
    pub fn first_pivot(&self) -> f64 {
        1.0 / self.tiles[0][0].0[0]
    }

    /// Replaces each column b by `A⁻¹ b`.
    pub fn solve_columns(&self, loads: &mut faer::Mat<f64>) {
        for j in 0..loads.ncols() {
            let load = loads.col_as_slice_mut(j);
            let mut column = super::block::to_lanes(load);
            self.forward(&mut column);
            self.backward(&mut column);
            load.copy_from_slice(&super::simd::flat(&column)[..load.len()]);
        }
    }

    /// `x ← L⁻¹ x`.
    pub fn forward(&self, x: &mut [Lanes]) {
        with_simd!(|simd| for row in 0..self.tile_rows {
            let (before, diagonal) = tile_row(self.tiles, row).split_at(row * LANES);
            let mut sums = [ZERO; 4];
            for (columns, known) in before.chunks_exact(LANES).zip(&*x) {
                for (index, (&column, &value)) in columns.iter().zip(&known.0).enumerate() {
                    sums[index % 4] = sums[index % 4].add_scaled(simd, value, column);
                }
            }
            let mut rest = x[row];
            for sum in sums {
                rest = rest.add_scaled(simd, -1.0, sum);
            }
            for (lane, &column) in diagonal[..LANES].iter().enumerate() {
                let value = rest.0[lane] * column.0[lane];
                x[row].0[lane] = value;
                rest = rest.add_scaled(simd, -value, column);
            }
        })
    }

    /// `x ← L⁻ᵀ x`.
    pub fn backward(&self, x: &mut [Lanes]) {
        with_simd!(|simd| for col in (0..self.tile_rows).rev() {
            let mut sums = ZERO_TILE;
            for (row, &known) in x[..self.tile_rows].iter().enumerate().skip(col + 1) {
                for (sum, &column) in sums.iter_mut().zip(&self.tiles[tiles_before(row) + col]) {
                    *sum = sum.add_product(simd, column, known);
                }
            }
            let diagonal = &self.tiles[tiles_before(col) + col];
            let mut values = x[col].0;
            for lane in (0..LANES).rev() {
                let mut rest = values[lane] - sums[lane].sum();
                for later in (lane + 1..LANES).rev() {
                    rest -= diagonal[lane].0[later] * values[later];
                }
                values[lane] = rest * diagonal[lane].0[lane];
            }
            x[col].0 = values;
        })
    }
}

fn pad_and_factor(tiles: &mut [Tile], dim: usize) -> bool {
    let tile_rows = dim.div_ceil(LANES);
    for padding in dim..tile_rows * LANES {
        let last = tiles[tiles_before(tile_rows - 1)..][..tile_rows].as_flattened_mut();
        last.iter_mut()
            .for_each(|column| column.0[padding % LANES] = 0.0);
        last[padding].0[padding % LANES] = 1.0;
    }
    with_simd!(|simd| factor(simd, tiles, tile_rows))
}

#[inline(always)]
fn factor<S: Simd>(simd: S, tiles: &mut [Tile], tile_rows: usize) -> bool {
    for first in (0..tile_rows).step_by(SWEEP_COLUMNS) {
        let end = tile_rows.min(first + SWEEP_COLUMNS);
        for col in first..end {
            if !finish_diagonal(simd, tiles, col) {
                return false;
            }
            finish_rows(simd, tiles, col + 1..end, col..col + 1);
        }
        finish_rows(simd, tiles, end..tile_rows, first..end);
    }
    true
}

#[inline(always)]
fn finish_diagonal<S: Simd>(simd: S, tiles: &mut [Tile], col: usize) -> bool {
    let [mut diagonal] = updated_tiles(simd, tiles, [col], col);
    for lane in 0..LANES {
        let pivot = diagonal[lane].0[lane];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let reciprocal = 1.0 / pivot.sqrt();
        let column = diagonal[lane].scaled(simd, reciprocal);
        for (later, (other, &entry)) in diagonal.iter_mut().zip(&column.0).enumerate() {
            if later > lane {
                *other = other.add_scaled(simd, -entry, column);
            }
        }
        diagonal[lane] = column;
        diagonal[lane].0[lane] = reciprocal;
    }
    tiles[tiles_before(col) + col] = diagonal;
    true
}

#[inline(always)]
fn finish_rows<S: Simd>(simd: S, tiles: &mut [Tile], rows: Range<usize>, cols: Range<usize>) {
    for row in rows.clone().step_by(2) {
        for col in cols.clone() {
            if row + 1 < rows.end {
                finish_tiles(simd, tiles, [row, row + 1], col);
            } else {
                finish_tiles(simd, tiles, [row], col);
            }
        }
    }
}

/// Computes tiles below a finished diagonal one.
#[inline(always)]
fn finish_tiles<S: Simd, const N: usize>(
    simd: S,
    tiles: &mut [Tile],
    rows: [usize; N],
    col: usize,
) {
    let mut updated = updated_tiles(simd, tiles, rows, col);
    for (lane, factors) in tiles[tiles_before(col) + col].iter().enumerate() {
        for tile in &mut updated {
            tile[lane] = tile[lane].scaled(simd, factors.0[lane]);
            let negated = tile[lane].scaled(simd, -1.0);
            for (later, (column, &factor)) in tile.iter_mut().zip(&factors.0).enumerate() {
                if later > lane {
                    *column = column.add_scaled(simd, factor, negated);
                }
            }
        }
    }
    for (row, tile) in rows.iter().zip(&updated) {
        tiles[tiles_before(*row) + col] = *tile;
    }
}

/// Tiles of one column, less what the finished columns to their left contribute.
#[inline(always)]
fn updated_tiles<S: Simd, const N: usize>(
    simd: S,
    tiles: &[Tile],
    rows: [usize; N],
    col: usize,
) -> [Tile; N] {
    let finished = |row: usize| &tile_row(tiles, row)[..col * LANES];
    let (own, first, last) = (finished(col), finished(rows[0]), finished(rows[N - 1]));
    let columns = first.iter().zip(last).map(|(first, last)| {
        let mut both = [first; N];
        both[N - 1] = last;
        both
    });
    // The tiles two rows down come next, and have not been touched since they were formed.
    for row in rows {
        let later = (tiles_before(row + 2) + col) * LANES;
        (later..later + LANES).for_each(|line| prefetch(tiles.as_flattened(), line));
    }
    let mut updated = outer_products(simd, own.iter().zip(columns));
    for (tile, &row) in updated.iter_mut().zip(&rows) {
        for (column, &original) in tile.iter_mut().zip(&tiles[tiles_before(row) + col]) {
            *column = original.add_scaled(simd, -1.0, *column);
        }
    }
    updated
}
