//! Subtracts the product of finished columns of a factor with themselves from later columns.

use pulp::Simd;

use crate::error::Result;
use crate::linalg::columns::{GROUP, GROUP_ROWS, pack};
use crate::linalg::simd::{LANES, Lanes, Tile, outer_products, prefetch, with_simd};
use crate::memory;
use crate::tuning::kernels::STRIP_BYTES;

/// Column-major entries from some row on.
pub(crate) struct Source<'a> {
    pub values: &'a [f64],
    pub height: usize,
    pub width: usize,
}

/// Columns of a supernode, from its column `first` on.
pub(crate) struct Target<'a> {
    pub values: &'a mut [f64],
    pub height: usize,
    pub first: usize,
}

/// Room for copies of a source's rows, in the order in which the kernel reads them.
pub(crate) struct Updater {
    across: Vec<[Lanes; 1]>,
    down: Vec<[Lanes; GROUP]>,
}

impl Updater {
    /// For sources and targets of at most `widest` columns.
    pub fn new(widest: usize) -> Result<Self> {
        Ok(Self {
            across: memory::zeros(widest.div_ceil(LANES) * widest)?,
            down: memory::zeros((STRIP_BYTES / size_of::<[Lanes; GROUP]>()).max(widest))?,
        })
    }

    /// Takes `S Sᵀ` from the target's lower triangle, and leaves its upper one unspecified. Row i
    /// of S is the supernode's row `places[i]`, and the first `count` are among the target's columns.
    pub fn subtract(&mut self, source: Source, places: &[u32], count: usize, target: &mut Target) {
        let (shape, depth) = ((source.height, source.width), source.width);
        let strip = (self.down.len() / depth).min(16) * GROUP_ROWS;
        with_simd!(|simd| {
            pack(source.values, shape, count, &mut self.across);
            for start in (0..places.len()).step_by(strip) {
                let end = places.len().min(start + strip);
                pack(&source.values[start..], shape, end - start, &mut self.down);
                for (panel, cols) in places[..count.min(end)].chunks(LANES).enumerate() {
                    let across = self.across[panel * depth..][..depth].as_flattened();
                    let above = (panel * LANES).saturating_sub(start) / GROUP_ROWS;
                    for (group, rows) in places[start..end]
                        .chunks(GROUP_ROWS)
                        .enumerate()
                        .skip(above)
                    {
                        let down = self.down[group * depth..][..depth].iter();
                        target.announce(rows, cols);
                        let pairs = across.iter().zip(down.map(|[a, b, c]| [a, b, c]));
                        target.take(simd, rows, cols, &outer_products(simd, pairs));
                    }
                }
            }
        });
    }
}

impl Target<'_> {
    #[inline(always)]
    fn start_of(&self, col: u32) -> usize {
        (col as usize - self.first) * self.height
    }

    #[inline(always)]
    fn announce(&self, rows: &[u32], cols: &[u32]) {
        for &col in cols {
            for &row in rows.iter().step_by(LANES).chain(rows.last()) {
                prefetch(self.values, self.start_of(col) + row as usize);
            }
        }
    }

    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, rows: &[u32], cols: &[u32], tiles: &[Tile; GROUP]) {
        for (rows, tile) in rows.chunks(LANES).zip(tiles) {
            let unbroken = rows.get(LANES - 1) == Some(&(rows[0] + LANES as u32 - 1));
            for (&col, &products) in cols.iter().zip(tile) {
                let start = self.start_of(col);
                let column = &mut self.values[start..];
                match column[rows[0] as usize..].first_chunk_mut() {
                    Some(run) if unbroken => *run = Lanes(*run).add_scaled(simd, -1.0, products).0,
                    _ => {
                        for (&row, product) in rows.iter().zip(products.0) {
                            column[row as usize] -= product;
                        }
                    }
                }
            }
        }
    }
}
