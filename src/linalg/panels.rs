//! Dense matrices in panels of eight rows, for products with eight vectors that lie side by side.

use std::ops::Range;

use faer::{Mat, MatRef};
use pulp::Simd;

use super::block::Block;
use super::buffer::Buffer;
use super::dense;
use super::simd::{Entry, LANES, Lanes, Tile, ZERO, add_outer_products, prefetch, with_simd};
use crate::error::Result;
use crate::threads::Threads;
use crate::tuning::kernels::{LINES_AHEAD, LINES_AT_ONCE, SIDE_BY_SIDE_FROM};

/// Each panel holds its columns one after another. Rows past the last are zero.
pub(crate) struct Panels {
    rows: usize,
    cols: usize,
    entries: Buffer,
}

impl Panels {
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        let entries = Buffer::zeros(rows.next_multiple_of(LANES) * cols)?;
        Ok(Self {
            rows,
            cols,
            entries,
        })
    }

    pub fn of(matrix: MatRef<f64>) -> Result<Self> {
        let mut panels = Self::zeros(matrix.nrows(), matrix.ncols())?;
        let (cols, entries) = (panels.cols, panels.entries.lanes_mut());
        for (col, column) in matrix.col_iter().enumerate() {
            for (row, &entry) in column.iter().enumerate() {
                entries[row / LANES * cols + col].0[row % LANES] = entry;
            }
        }
        Ok(panels)
    }

    pub fn set_column(&mut self, col: usize, column: &[f64]) {
        let targets = self.entries.lanes_mut().iter_mut().skip(col);
        let (whole, rest) = column[..self.rows].as_chunks::<LANES>();
        let last = std::array::from_fn(|lane| *rest.get(lane).unwrap_or(&0.0));
        for (target, &entries) in targets.step_by(self.cols).zip(whole.iter().chain([&last])) {
            target.0 = entries;
        }
    }

    /// Overwrites the columns from `first` on with the block's, whose rows are taken in this order.
    pub fn set_columns(&mut self, first: usize, block: &Block, order: &[u32], threads: Threads) {
        let (cols, sources) = (self.cols, block.panels());
        let piece = threads.piece(order.len().div_ceil(LANES));
        let pieces = self
            .lanes_mut()
            .chunks_mut(piece * cols)
            .zip(order.chunks(piece * LANES));
        threads.each(pieces, |(panels, order)| {
            for (panel, rows) in panels.chunks_mut(cols).zip(order.chunks(LANES)) {
                for (targets, source) in panel[first..][..block.cols()]
                    .chunks_mut(LANES)
                    .zip(&sources)
                {
                    let tile: Tile = std::array::from_fn(|i| {
                        rows.get(i).map_or(ZERO, |&row| source[row as usize])
                    });
                    for (j, target) in targets.iter_mut().enumerate() {
                        *target = Lanes::from_fn(|i| tile[i].0[j % LANES]);
                    }
                }
            }
        });
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn entry(&self, row: usize, col: usize) -> f64 {
        self.entries.lanes()[row / LANES * self.cols + col].0[row % LANES]
    }

    pub fn to_matrix(&self) -> Result<Mat<f64>> {
        self.to_scaled_matrix(|_| 1.0)
    }

    /// With each column times its factor.
    pub fn to_scaled_matrix(&self, factor: impl Fn(usize) -> f64) -> Result<Mat<f64>> {
        let (mut matrix, entries) = (dense::zeros(self.rows, self.cols)?, self.lanes());
        for col in 0..self.cols {
            let (factor, sources) = (factor(col), entries.iter().skip(col).step_by(self.cols));
            for (target, source) in matrix.col_as_slice_mut(col).chunks_mut(LANES).zip(sources) {
                (target.iter_mut().zip(source.0)).for_each(|(target, own)| *target = factor * own);
            }
        }
        Ok(matrix)
    }

    /// All panels, one after another.
    pub fn lanes(&self) -> &[Lanes] {
        self.entries.lanes()
    }

    pub fn panels(&self) -> impl Iterator<Item = &[Lanes]> {
        self.lanes().chunks(self.cols.max(1))
    }

    /// A copy of some columns.
    pub fn select(&self, chosen: &[usize]) -> Result<Self> {
        let mut some = Self::zeros(self.rows, chosen.len())?;
        let targets = some.lanes_mut().chunks_mut(chosen.len().max(1));
        for (target, panel) in targets.zip(self.panels()) {
            (target.iter_mut().zip(chosen)).for_each(|(target, &col)| *target = panel[col]);
        }
        Ok(some)
    }

    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        self.entries.lanes_mut()
    }

    /// Makes `product` this matrix times the vectors in the lanes `members` of x, with the same
    /// bits however many they are. Other lanes come out finite if x's are, and rows are padded.
    pub fn multiply(&self, x: &[Lanes], members: Range<usize>, product: &mut Vec<Lanes>) {
        self.multiply_leading(self.rows, x, members, product);
    }

    /// The same for the leading rows.
    pub fn multiply_leading(
        &self,
        rows: usize,
        x: &[Lanes],
        members: Range<usize>,
        product: &mut Vec<Lanes>,
    ) {
        product.clear();
        product.resize(rows.next_multiple_of(LANES), ZERO);
        if self.cols == 0 {
            return;
        }
        let (x, tiles) = (&x[..self.cols], product.as_chunks_mut::<LANES>().0);
        let panels = &self.lanes()[..tiles.len() * self.cols];
        if members.len() >= SIDE_BY_SIDE_FROM {
            return with_simd!(
                |simd| for (panel, tile) in panels.chunks_exact(self.cols).zip(tiles) {
                    // A narrow register takes two passes, and only the first waits for memory.
                    for (columns, x) in panel.chunks(LINES_AT_ONCE).zip(x.chunks(LINES_AT_ONCE)) {
                        let pairs = columns.iter().zip(x).map(|(column, x)| {
                            prefetch(std::slice::from_ref(column), LINES_AHEAD);
                            (column, [x])
                        });
                        [*tile] = add_outer_products(simd, [*tile], pairs);
                    }
                }
            );
        }
        with_simd!(|simd| for group in far_apart(tiles.len()) {
            for member in members.clone() {
                let sums = panel_products(simd, [ZERO; _], (panels, group), (x, member));
                for (index, sum) in group.into_iter().zip(sums) {
                    for (row, value) in tiles[index].iter_mut().zip(sum.0) {
                        row.0[member] = value;
                    }
                }
            }
        })
    }
}

/// One sum waits for its last addition, so this many are kept going.
const PANELS_AT_ONCE: usize = 4;

/// So many panels in groups, which may repeat the last. Memory delivers distant streams
/// twice as fast as short ones that lie side by side.
#[inline(always)]
pub(crate) fn far_apart(count: usize) -> impl Iterator<Item = [usize; PANELS_AT_ONCE]> {
    let stride = count.div_ceil(PANELS_AT_ONCE);
    (0..stride).map(move |first| std::array::from_fn(|own| (first + own * stride).min(count - 1)))
}

/// Adds to the sums a group of the panels times the vector in one lane of x.
#[inline(always)]
pub(crate) fn panel_products<S: Simd, C: Entry>(
    simd: S,
    mut sums: [Lanes; PANELS_AT_ONCE],
    (panels, group): (&[C], [usize; PANELS_AT_ONCE]),
    (x, lane): (&[Lanes], usize),
) -> [Lanes; PANELS_AT_ONCE] {
    let panel = |own: usize| &panels[group[own] * x.len()..][..x.len()];
    let columns = panel(0).iter().zip(panel(1)).zip(panel(2)).zip(panel(3));
    for (x, (((a, b), c), d)) in x.iter().zip(columns) {
        for (sum, column) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = sum.add_scaled(simd, x.0[lane % LANES], column.lanes());
        }
    }
    sums
}
