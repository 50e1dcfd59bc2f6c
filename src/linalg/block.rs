//! Tall blocks of vectors, stored as row-major panels of eight columns.
//!
//! A row of a panel is one cache line and one SIMD operand, so sparse products and triangular
//! solves move eight vectors for the price of one index. Columns past the last are kept zero.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::buffer::Buffer;
use super::dense;
use super::simd::{LANES, Lanes, Tile, ZERO, flat, flat_mut, with_simd};
use super::strips::{TileSums, multiply_strips};
use crate::error::Result;
use crate::memory;
use crate::random::{Stream, gaussian};
use crate::threads::Threads;
use crate::tuning::costs::{DRAWING_A_NUMBER, MEMORY_BOUND};
use crate::tuning::kernels::STRIP;

pub(crate) struct Block {
    rows: usize,
    cols: usize,
    panels: Vec<Buffer>,
    threads: Threads,
}

/// A range of rows, starting at the given one, of each panel.
pub(crate) type RowsMut<'a> = (usize, Vec<&'a mut [Lanes]>);

/// Where a product goes.
#[derive(Clone, Copy)]
enum Place {
    /// In place of the columns from this one on.
    From(usize),
    OnTop,
}

impl Block {
    pub fn zeros(rows: usize, cols: usize, threads: Threads) -> Result<Self> {
        let mut block = Self {
            rows,
            cols: 0,
            panels: Vec::new(),
            threads,
        };
        block.resize(cols)?;
        Ok(block)
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Drops columns, or adds zero ones.
    pub fn resize(&mut self, cols: usize) -> Result<()> {
        let panels = cols.div_ceil(LANES);
        self.panels.truncate(panels);
        while self.panels.len() < panels {
            self.panels
                .push(Buffer::staggered(self.rows * LANES, self.panels.len())?);
        }
        if cols < self.cols && !cols.is_multiple_of(LANES) {
            for row in self.panels[panels - 1].lanes_mut() {
                row.0[cols % LANES..].fill(0.0);
            }
        }
        self.cols = cols;
        Ok(())
    }

    pub fn panels(&self) -> Vec<&[Lanes]> {
        self.panels.iter().map(Buffer::lanes).collect()
    }

    pub fn panels_mut(&mut self) -> Vec<&mut [Lanes]> {
        self.panels.iter_mut().map(Buffer::lanes_mut).collect()
    }

    pub fn into_panels(self) -> Vec<Buffer> {
        self.panels
    }

    /// A copy of some rows.
    pub fn rows(&self, rows: Range<usize>) -> Result<Mat<f64>> {
        let panels = self.panels();
        let entry = |i: usize, j: usize| panels[j / LANES][rows.start + i].0[j % LANES];
        dense::from_fn(rows.len(), self.cols, entry)
    }

    /// Overwrites the rows from `first` on, in as many leading columns as the matrix has.
    pub fn set_rows(&mut self, first: usize, matrix: MatRef<f64>) {
        self.set((first, 0), matrix);
    }

    /// Overwrites the entries from this row and column on.
    pub fn set(&mut self, (first_row, first_col): (usize, usize), matrix: MatRef<f64>) {
        for (col, column) in (first_col..).zip(matrix.col_iter()) {
            let rows = self.panels[col / LANES].lanes_mut()[first_row..].iter_mut();
            rows.zip(column.iter())
                .for_each(|(row, &entry)| row.0[col % LANES] = entry);
        }
    }

    /// Overwrites some rows of a column.
    pub fn set_sparse(&mut self, col: usize, entries: impl Iterator<Item = (usize, f64)>) {
        let panel = self.panels[col / LANES].lanes_mut();
        entries.for_each(|(row, value)| panel[row].0[col % LANES] = value);
    }

    /// Adds the other's columns at the end.
    pub fn append(&mut self, other: &Block) -> Result<()> {
        let first = self.cols;
        self.resize(first + other.cols)?;
        let (shift, sources) = (first % LANES, other.panels());
        let threads = other.threads_for(MEMORY_BOUND);
        threads.each(
            self.panels_mut()
                .into_iter()
                .skip(first / LANES)
                .enumerate(),
            |(index, target)| {
                let (before, own) = (
                    index.checked_sub(1).map(|index| sources[index]),
                    sources.get(index),
                );
                for (row, target) in target.iter_mut().enumerate() {
                    let mut pair = [ZERO, own.map_or(ZERO, |own| own[row])];
                    pair[0] = before.map_or_else(
                        || Lanes::from_fn(|lane| target.0[(lane + shift) % LANES]),
                        |before| before[row],
                    );
                    target
                        .0
                        .copy_from_slice(&flat(&pair)[LANES - shift..][..LANES]);
                }
            },
        );
        Ok(())
    }

    /// The threads that `flops` for each entry pay for.
    fn threads_for(&self, flops: usize) -> Threads {
        let entries = self.rows * self.panels.len() * LANES;
        self.threads.for_work(entries as f64 * flops as f64)
    }

    /// Shares the rows out among threads. `flops` is the work for each entry.
    pub fn each_rows(&mut self, flops: usize, work: impl Fn(RowsMut) + Sync) {
        let threads = self.threads_for(flops);
        threads.each(self.pieces(threads).into_iter(), work);
    }

    /// None if there are no columns.
    fn pieces(&mut self, threads: Threads) -> Vec<RowsMut<'_>> {
        let piece = threads.piece(self.rows);
        let count = usize::from(self.cols > 0) * self.rows.div_ceil(piece);
        let mut pieces: Vec<RowsMut> = (0..count)
            .map(|index| (index * piece, Vec::new()))
            .collect();
        for panel in &mut self.panels {
            for (rows, (_, parts)) in panel.lanes_mut().chunks_mut(piece).zip(&mut pieces) {
                parts.push(rows);
            }
        }
        pieces
    }

    /// Calls `update(panel, row, entries)` on every row of every panel.
    pub fn update(&mut self, update: impl Fn(usize, usize, &mut Lanes) + Sync) {
        self.each_rows(MEMORY_BOUND, |(first, parts)| {
            for (panel, rows) in parts.into_iter().enumerate() {
                for (offset, entries) in rows.iter_mut().enumerate() {
                    update(panel, first + offset, entries);
                }
            }
        });
    }

    pub fn clear(&mut self) {
        self.update(|_, _, entries| *entries = ZERO);
    }

    /// Column j becomes `own[j]` times itself plus `theirs[j]` times column j of `other`.
    pub fn mix(&mut self, own: &[f64], theirs: &[f64], other: &Block) {
        let (own, theirs, other) = (to_lanes(own), to_lanes(theirs), other.panels());
        self.update(|panel, row, entries| {
            for (lane, entry) in entries.0.iter_mut().enumerate() {
                *entry =
                    own[panel].0[lane] * *entry + theirs[panel].0[lane] * other[panel][row].0[lane];
            }
        });
    }

    pub fn scale_columns(&mut self, factors: &[f64]) {
        let factors = to_lanes(factors);
        self.update(|panel, _, entries| {
            *entries = entries.zip(factors[panel], |entry, factor| entry * factor)
        });
    }

    /// The columns' lengths over this process's rows.
    pub fn norms(&self) -> Vec<f64> {
        let (squares, panels) = (self.dots(self, |_| 1.0), self.panels());
        let of = |(j, square): (usize, f64)| match square.is_normal() {
            true => square.sqrt(),
            false => super::norm(panels[j / LANES].iter().map(|row| row.0[j % LANES])),
        };
        squares.into_iter().enumerate().map(of).collect()
    }

    pub fn scale_rows(&mut self, factor: impl Fn(usize) -> f64 + Sync) {
        self.update(|_, row, entries| {
            let factor = factor(row);
            entries.0.iter_mut().for_each(|entry| *entry *= factor);
        });
    }

    /// Adds `factors[j]` times a sparse vector to column j.
    pub fn add_sparse(&mut self, rows: &[u32], values: &[f64], factors: &[f64]) {
        let threads = self
            .threads
            .for_work((rows.len() * self.cols * MEMORY_BOUND) as f64);
        let panels = self.panels_mut().into_iter().zip(to_lanes(factors));
        threads.each(panels, |(panel, factors)| {
            add_sparse_to_panel(panel, rows, values, factors)
        });
    }

    /// Fills the block with independent standard normal numbers.
    pub fn randomise(&mut self, stream: Stream) {
        let (cols, threads) = (self.cols, self.threads_for(DRAWING_A_NUMBER));
        threads.each(
            self.panels_mut().into_iter().enumerate(),
            |(index, panel)| {
                let mut generator = stream.child(index as u64).generator();
                let live = (cols - index * LANES).min(LANES);
                for entries in panel {
                    entries.0[..live].fill_with(|| gaussian(&mut generator));
                }
            },
        );
    }

    /// Overwrites the block with `source · coefficients`.
    pub fn assign_product(&mut self, source: &Block, coefficients: MatRef<f64>) -> Result<()> {
        self.resize(coefficients.ncols())?;
        self.write_product(Place::From(0), Some(source), coefficients)
    }

    /// Adds `source · coefficients` to the block.
    pub fn add_product(&mut self, source: &Block, coefficients: MatRef<f64>) -> Result<()> {
        self.write_product(Place::OnTop, Some(source), coefficients)
    }

    /// Adds the columns of `source · coefficients` at the end.
    pub fn append_product(&mut self, source: &Block, coefficients: MatRef<f64>) -> Result<()> {
        let first = self.cols;
        self.resize(first + coefficients.ncols())?;
        self.write_product(Place::From(first), Some(source), coefficients)
    }

    /// Replaces the columns from `first` on by the fewer ones of `self · coefficients`, in place.
    pub fn recombine(&mut self, first: usize, coefficients: MatRef<f64>) -> Result<()> {
        self.write_product(Place::From(first), None, coefficients)?;
        self.resize(first + coefficients.ncols())
    }

    fn write_product(
        &mut self,
        place: Place,
        source: Option<&Block>,
        coefficients: MatRef<f64>,
    ) -> Result<()> {
        let first = if let Place::From(first) = place {
            first
        } else {
            0
        };
        let (first_panel, kept_lanes) = (first / LANES, first % LANES);
        let depth = coefficients.nrows().div_ceil(LANES);
        let width = (kept_lanes + coefficients.ncols()).div_ceil(LANES);
        let mut tiles: Vec<Tile> = memory::zeros(depth * width)?;
        for j in 0..coefficients.ncols() {
            let (panel, lane) = ((j + kept_lanes) / LANES, (j + kept_lanes) % LANES);
            for i in 0..coefficients.nrows() {
                tiles[panel * depth + i / LANES][i % LANES].0[lane] = coefficients[(i, j)];
            }
        }
        let source = source.map(Block::panels);
        let flops = (MEMORY_BOUND + 2 * LANES * depth) * width / self.panels.len().max(1);
        let threads = self.threads_for(flops);
        let with_room = |rows| Ok((rows, memory::filled(width, [ZERO; STRIP])?));
        let pieces = self.pieces(threads).into_iter().map(with_room);
        let pieces = pieces.collect::<Result<Vec<_>>>()?;
        threads.each(
            pieces.into_iter(),
            |((first_row, mut parts), mut product)| {
                for start in (0..parts[0].len()).step_by(STRIP) {
                    let len = STRIP.min(parts[0].len() - start);
                    let strips: Vec<&[Lanes]> = match &source {
                        Some(panels) => panels
                            .iter()
                            .map(|p| &p[first_row + start..][..len])
                            .collect(),
                        None => parts.iter().map(|part| &part[start..][..len]).collect(),
                    };
                    multiply_strips(&mut product, len, &strips[..depth], &tiles);
                    for (panel, sums) in product.iter_mut().enumerate() {
                        let target = &mut parts[first_panel + panel][start..][..len];
                        if let Place::OnTop = place {
                            let pairs = flat_mut(sums).iter_mut().zip(flat(target));
                            pairs.for_each(|(sum, old)| *sum += old);
                        } else if panel == 0 && kept_lanes > 0 {
                            for (sum, old) in sums.iter_mut().zip(&*target) {
                                sum.0[..kept_lanes].copy_from_slice(&old.0[..kept_lanes]);
                            }
                        }
                        target.copy_from_slice(&sums[..len]);
                    }
                }
            },
        );
        Ok(())
    }

    /// `selfᵀ · other`, over this process's rows.
    pub fn inner(&self, other: &Block) -> Result<Mat<f64>> {
        let (left, right) = (self.panels(), other.panels());
        let threads = self.threads_for(MEMORY_BOUND + 2 * other.cols);
        let piece = threads.piece(self.rows);
        let partial = threads.map((0..self.rows).step_by(piece), |first| {
            let mut sums = TileSums::new(left.len(), right.len())?;
            let end = self.rows.min(first + piece);
            for start in (first..end).step_by(STRIP) {
                let rows = start..end.min(start + STRIP);
                let right: Vec<&[Lanes]> = right.iter().map(|panel| &panel[rows.clone()]).collect();
                sums.accumulate(&left, rows.map(|row| (row, row + STRIP)), &right);
            }
            Ok(sums)
        })?;
        TileSums::total(&partial, self.cols, other.cols)
    }

    /// For each column j, `Σ_r weight(r) self[r, j] other[r, j]` over this process's rows.
    pub fn dots(&self, other: &Block, weight: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let mut sums = vec![ZERO; self.panels.len()];
        let pairs = self.panels().into_iter().zip(other.panels()).zip(&mut sums);
        self.threads_for(MEMORY_BOUND).each(pairs, |((a, b), sum)| {
            *sum = with_simd!(|simd| {
                let mut sum = ZERO;
                for (row, (a, &b)) in a.iter().zip(b).enumerate() {
                    sum = sum.add_product(simd, a.scaled(simd, weight(row)), b);
                }
                sum
            });
        });
        sums.iter().flat_map(|sum| sum.0).take(self.cols).collect()
    }

    /// The products of a sparse vector with the columns from `first` on.
    pub fn sparse_dots(&self, first: usize, rows: &[u32], values: &[f64]) -> Vec<f64> {
        let panels = &self.panels()[first / LANES..];
        let mut sums = vec![ZERO; panels.len()];
        let work = rows.len() * panels.len() * LANES * MEMORY_BOUND;
        let threads = self.threads.for_work(work as f64);
        threads.each(panels.iter().zip(&mut sums), |(panel, total)| {
            with_simd!(
                |simd| for (rows, values) in rows.chunks(STRIP).zip(values.chunks(STRIP)) {
                    let mut sum = ZERO;
                    for (&row, &value) in rows.iter().zip(values) {
                        sum = sum.add_scaled(simd, value, panel[row as usize]);
                    }
                    *total = total.add_scaled(simd, 1.0, sum);
                }
            )
        });
        let all = sums.iter().flat_map(|sum| sum.0);
        all.skip(first % LANES).take(self.cols - first).collect()
    }
}

/// [`Block::add_sparse`] for one panel.
pub(crate) fn add_sparse_to_panel(
    panel: &mut [Lanes],
    rows: &[u32],
    values: &[f64],
    factors: Lanes,
) {
    with_simd!(|simd| for (&row, &value) in rows.iter().zip(values) {
        let entries = &mut panel[row as usize];
        *entries = entries.add_scaled(simd, value, factors);
    })
}

/// Groups one value a column as the panels do.
pub(crate) fn to_lanes(values: &[f64]) -> Vec<Lanes> {
    let pad = |group: &[f64]| Lanes(std::array::from_fn(|i| *group.get(i).unwrap_or(&0.0)));
    values.chunks(LANES).map(pad).collect()
}
