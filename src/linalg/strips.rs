//! The innermost products of tall blocks, on strips of their panels' rows.

use faer::Mat;
use pulp::Simd;

use super::dense;
use super::simd::{
    LANES, Lanes, Tile, ZERO, ZERO_TILE, is_wide, outer_products, prefetch, with_simd,
};
use crate::error::Result;
use crate::memory;
use crate::tuning::kernels::{DEPTH, STRIP};

/// `products[p] = Σ_d strips[d] · tiles[p · strips.len() + d]` on the first `len` rows.
pub(crate) fn multiply_strips(
    products: &mut [[Lanes; STRIP]],
    len: usize,
    strips: &[&[Lanes]],
    tiles: &[Tile],
) {
    products.fill([ZERO; STRIP]);
    let passes = products.len().div_ceil(2);
    for (chunk, some) in strips.chunks(DEPTH).enumerate() {
        let tiles_of = |p: usize| &tiles[p * strips.len() + chunk * DEPTH..][..some.len()];
        for (pass, products) in products.chunks_mut(2).enumerate() {
            // Each pass fetches its share of the next strip.
            let ahead = pass * LANES / passes..(pass + 1) * LANES / passes;
            match products {
                [a, b] => {
                    let tiles = [tiles_of(2 * pass), tiles_of(2 * pass + 1)];
                    with_simd!(|simd| add_rows(simd, [a, b], len, some, tiles, ahead));
                }
                [a] => {
                    with_simd!(|simd| add_rows(simd, [a], len, some, [tiles_of(2 * pass)], ahead))
                }
                _ => {}
            }
        }
    }
}

#[inline(always)]
fn add_rows<S: Simd, const N: usize>(
    simd: S,
    mut products: [&mut [Lanes; STRIP]; N],
    len: usize,
    strips: &[&[Lanes]],
    tiles: [&[Tile]; N],
    ahead: std::ops::Range<usize>,
) {
    let whole = len / LANES * LANES;
    for first in (0..whole).step_by(LANES) {
        for strip in strips {
            ahead
                .clone()
                .for_each(|row| prefetch(strip, STRIP + first + row));
        }
        if is_wide(simd) {
            add_group::<S, N, LANES>(simd, &mut products, first, strips, tiles);
        } else {
            for first in (first..first + LANES).step_by(2) {
                add_group::<S, N, 2>(simd, &mut products, first, strips, tiles);
            }
        }
    }
    for row in whole..len {
        add_group::<S, N, 1>(simd, &mut products, row, strips, tiles);
    }
}

/// Keeps `ROWS` rows of each product in registers.
#[inline(always)]
fn add_group<S: Simd, const N: usize, const ROWS: usize>(
    simd: S,
    products: &mut [&mut [Lanes; STRIP]; N],
    first: usize,
    strips: &[&[Lanes]],
    tiles: [&[Tile]; N],
) {
    let mut sums = [[ZERO; ROWS]; N];
    for (sums, product) in sums.iter_mut().zip(&*products) {
        sums.copy_from_slice(&product[first..][..ROWS]);
    }
    for (depth, strip) in strips.iter().enumerate() {
        let rows = &strip[first..][..ROWS];
        for lane in 0..LANES {
            for (sums, tiles) in sums.iter_mut().zip(tiles) {
                let coefficients = tiles[depth][lane];
                for (sum, row) in sums.iter_mut().zip(rows) {
                    *sum = sum.add_scaled(simd, row.0[lane], coefficients);
                }
            }
        }
    }
    for (sums, product) in sums.iter().zip(products) {
        product[first..][..ROWS].copy_from_slice(sums);
    }
}

/// One thread's share of `leftᵀ right`.
pub(crate) struct TileSums {
    width: usize,
    /// The left panel that is the first right one too, if both are of one block.
    diagonal: usize,
    tiles: Vec<Tile>,
}

impl TileSums {
    pub fn new(left_panels: usize, right_panels: usize) -> Result<Self> {
        Ok(Self {
            width: right_panels,
            diagonal: usize::MAX,
            tiles: memory::filled(left_panels * right_panels, ZERO_TILE)?,
        })
    }

    /// Leaves out the tiles below a diagonal that starts at this left panel.
    pub fn upper_from(self, diagonal: usize) -> Self {
        Self { diagonal, ..self }
    }

    /// Adds the products of some rows of the left panels with strips of the right ones. Each row
    /// comes with one that will be needed later.
    pub fn accumulate(
        &mut self,
        left: &[&[Lanes]],
        rows: impl Iterator<Item = (usize, usize)> + Clone,
        right: &[&[Lanes]],
    ) {
        let sums = self.tiles.chunks_mut(self.width.max(1));
        for (index, (panel, sums)) in left.iter().zip(sums).enumerate() {
            let below = index.saturating_sub(self.diagonal);
            let rows = rows.clone().map(|(row, later)| {
                prefetch(panel, later);
                &panel[row]
            });
            for (sums, right) in sums[below..].chunks_mut(2).zip(right[below..].chunks(2)) {
                with_simd!(|simd| if let [a, b] = right {
                    let pairs = rows.clone().zip(a.iter().zip(*b).map(|(a, b)| [a, b]));
                    add_tiles(simd, sums, outer_products(simd, pairs));
                } else {
                    let pairs = rows.clone().zip(right[0].iter().map(|a| [a]));
                    add_tiles(simd, sums, outer_products(simd, pairs));
                });
            }
        }
    }

    /// Adds the shares in their order, so that the result does not depend on timing.
    pub fn total(shares: &[Self], rows: usize, cols: usize) -> Result<Mat<f64>> {
        dense::from_fn(rows, cols, |i, j| {
            let entry = |share: &Self| {
                share.tiles[i / LANES * share.width + j / LANES][i % LANES].0[j % LANES]
            };
            shares.iter().map(entry).sum()
        })
    }
}

#[inline(always)]
fn add_tiles<S: Simd, const N: usize>(simd: S, sums: &mut [Tile], tiles: [Tile; N]) {
    for (sum, tile) in sums[..N].iter_mut().zip(&tiles) {
        for (sum, &row) in sum.iter_mut().zip(tile) {
            *sum = sum.add_scaled(simd, 1.0, row);
        }
    }
}
