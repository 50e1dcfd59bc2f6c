//! A local basis at full size, and its combinations.

use std::ops::Range;
use std::sync::OnceLock;

use pulp::Simd;

use crate::error::Result;
use crate::host::Destination;
use crate::linalg::buffer::Buffer;
use crate::linalg::narrow::{Narrow, Singles};
use crate::linalg::panels::{Panels, far_apart, panel_products};
use crate::linalg::simd::{Entry, LANES, Lanes, ZERO, outer_products, prefetch, with_simd};
use crate::memory;
use crate::model::solved::Solved;
use crate::threads::Threads;
use crate::tuning::costs::MEMORY_BOUND;
use crate::tuning::kernels::{SEGMENT_BYTES, SEGMENT_PANELS, SIDE_BY_SIDE_FROM};

/// Some rows, and the basis vectors that are not zero there.
pub(crate) struct Patch {
    /// Increasing, in the caller's numbering.
    pub rows: Vec<u32>,
    /// The coordinate of each column. An offset's is the last, so that it is added last.
    pub columns: Vec<u32>,
    /// The leading columns, which solutions hold little of, and the others.
    pub narrow: Narrow,
    pub values: Panels,
}

pub(crate) struct Patches {
    /// Every row lies in exactly one.
    patches: Vec<Patch>,
    /// The patch of each row.
    homes: Vec<u32>,
    /// A patch and as many of its panels as stay in the cache, by their first rows, so that
    /// neighbouring patches write the same lines of a result at about the same time.
    segments: Vec<(usize, Range<usize>)>,
    /// The orthonormal vectors, once a Rust caller has asked for them.
    pub exported: OnceLock<Buffer>,
}

impl Patches {
    /// `None` unless they hold each row below n once.
    pub fn new(n: usize, patches: Vec<Patch>) -> Result<Option<Self>> {
        if patches.iter().map(|patch| patch.rows.len()).sum::<usize>() != n {
            return Ok(None);
        }
        let mut homes = memory::filled(n, u32::MAX)?;
        for (index, patch) in (0..).zip(&patches) {
            for &row in &patch.rows {
                match homes.get_mut(row as usize) {
                    Some(home) if *home == u32::MAX => *home = index,
                    _ => return Ok(None),
                }
            }
        }
        let mut segments = Vec::new();
        for (index, patch) in patches.iter().enumerate() {
            let fitting = SEGMENT_BYTES / (patch.columns.len().max(1) * size_of::<Lanes>());
            let (step, panels) = (
                fitting.clamp(SEGMENT_PANELS.0, SEGMENT_PANELS.1),
                patch.rows.len().div_ceil(LANES),
            );
            for first in (0..panels).step_by(step) {
                memory::push(&mut segments, (index, first..panels.min(first + step)))?;
            }
        }
        segments.sort_unstable_by_key(|(patch, panels)| patches[*patch].rows[panels.start * LANES]);
        Ok(Some(Self {
            patches,
            homes,
            segments,
            exported: OnceLock::new(),
        }))
    }

    pub fn all(&self) -> &[Patch] {
        &self.patches
    }

    pub fn n(&self) -> usize {
        self.homes.len()
    }

    /// The coordinate and the entry of each vector that touches a row.
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let patch = &self.patches[self.homes[row] as usize];
        let place = patch.rows.partition_point(|&other| (other as usize) < row);
        let columns = patch.columns.iter().enumerate();
        columns.map(move |(col, &index)| (index as usize, patch.entry(place, col)))
    }

    /// One entry of a solution.
    pub fn value(&self, row: usize, solved: &Solved) -> f64 {
        self.row(row).fold(0.0, |sum, (index, entry)| {
            let offset = if index == 0 { solved.offset } else { 0.0 };
            sum + entry * (solved.z[index] + offset)
        })
    }

    /// `Vᵀ l`, added to `products`, for the entries of l.
    pub fn project(&self, entries: impl Iterator<Item = (usize, f64)>, products: &mut [f64]) {
        for (row, value) in entries {
            (self.row(row)).for_each(|(index, entry)| products[index] += value * entry);
        }
    }

    /// Writes the vectors from `first` on, one after another, over zeros.
    pub fn write_vectors(&self, first: usize, vectors: &mut [f64]) {
        for patch in &self.patches {
            for (col, &index) in patch.columns.iter().enumerate() {
                let Some(index) = (index as usize).checked_sub(first) else {
                    continue;
                };
                for (place, &row) in patch.rows.iter().enumerate() {
                    vectors[index * self.n() + row as usize] = patch.entry(place, col);
                }
            }
        }
    }

    /// Writes `V coordinates(j)` to the j-th n values of x, with the same bits however many there
    /// are. Fails only before it writes.
    pub fn combine<'a, 'x>(
        &self,
        coordinates: impl Fn(usize) -> &'a [f64],
        mut x: Destination<'x>,
        threads: Threads,
    ) -> Result<&'x mut [f64]> {
        if x.len() == 0 {
            return Ok(x.zeroed());
        }
        let (n, dim) = (self.n(), coordinates(0).len().max(1));
        let count = x.len() / n;
        assert_eq!(count * n, x.len());
        let mut table = memory::filled(count.div_ceil(LANES) * dim, ZERO)?;
        for j in 0..count {
            let rows = table[j / LANES * dim..].iter_mut().zip(coordinates(j));
            rows.for_each(|(row, &value)| row.0[j % LANES] = value);
        }
        let entries: usize = self
            .patches
            .iter()
            .map(|patch| patch.rows.len() * patch.columns.len())
            .sum();
        let threads = threads.for_work(count as f64 * (2 * entries + MEMORY_BOUND * n) as f64);
        // Each thread reads the whole basis, so each gets a single share.
        let groups = count.div_ceil(LANES).div_ceil(threads.count());
        let mut targets = memory::collect(x.reborrow().chunks(n))?;
        let shares = targets
            .chunks_mut(groups * LANES)
            .zip(table.chunks(groups * dim));
        threads.each(shares, |(targets, table)| self.write(table, dim, targets));
        #[expect(unsafe_code, reason = "zeroing first would write the results twice")]
        // SAFETY: the shares cover every result, the patches its rows, and the segments each patch.
        Ok(unsafe { x.assume_written() })
    }

    fn write(&self, table: &[Lanes], dim: usize, targets: &mut [Destination]) {
        let (mut factors, mut widened) = (Vec::new(), Vec::new());
        if targets.len() < SIDE_BY_SIDE_FROM {
            // Bound by memory, so each patch is read once, in a few distant streams.
            return with_simd!(|simd| for patch in &self.patches {
                patch.gather(table, &mut factors);
                let (lesser, others) = factors.split_at(patch.narrow.cols());
                let (narrow, wide) = (patch.narrow.singles(), patch.values.lanes());
                for group in far_apart(patch.rows.len().div_ceil(LANES)) {
                    for (lane, target) in targets.iter_mut().enumerate() {
                        let sums = panel_products(simd, [ZERO; _], (narrow, group), (lesser, lane));
                        let sums = panel_products(simd, sums, (wide, group), (others, lane));
                        for (index, sum) in group.into_iter().zip(&sums) {
                            let rows = &patch.rows[index * LANES..];
                            store(&rows[..rows.len().min(LANES)], sum, target);
                        }
                    }
                }
            });
        }
        with_simd!(|simd| for (patch, panels) in &self.segments {
            let (patch, first) = (&self.patches[*patch], panels.start * LANES);
            let (cols, rows) = (patch.columns.len(), patch.rows[first..].chunks(LANES));
            let values = patch.in_double(panels.clone(), &mut widened);
            for (targets, table) in targets.chunks_mut(LANES).zip(table.chunks(dim)) {
                patch.gather(table, &mut factors);
                for (index, rows) in rows.clone().take(panels.len()).enumerate() {
                    write_tile(
                        simd,
                        (rows, &values[index * cols..][..cols]),
                        &factors,
                        targets,
                    );
                }
            }
        })
    }
}

impl Patch {
    /// With zeros in double precision.
    pub fn new(rows: Vec<u32>, columns: Vec<u32>) -> Result<Self> {
        Ok(Self {
            narrow: Narrow::zeros(rows.len(), 0, 1.0)?,
            values: Panels::zeros(rows.len(), columns.len())?,
            rows,
            columns,
        })
    }

    /// Rounds some columns to single precision, where none is yet, and puts them first.
    pub fn narrow_to(&mut self, chosen: &[usize]) -> Result<()> {
        let others = memory::collect((0..self.columns.len()).filter(|col| !chosen.contains(col)))?;
        self.columns = memory::collect(chosen.iter().chain(&others).map(|&col| self.columns[col]))?;
        self.narrow = Narrow::of(&self.values, chosen)?;
        self.values = self.values.select(&others)?;
        Ok(())
    }

    pub fn entry(&self, place: usize, col: usize) -> f64 {
        match col.checked_sub(self.narrow.cols()) {
            Some(col) => self.values.entry(place, col),
            None => self.narrow.entry(place, col),
        }
    }

    /// What each column is to be multiplied by as it is stored.
    #[inline(always)]
    fn gather(&self, table: &[Lanes], factors: &mut Vec<Lanes>) {
        factors.clear();
        factors.extend(self.columns.iter().map(|&index| table[index as usize]));
        for factor in &mut factors[..self.narrow.cols()] {
            *factor = factor.map(|own| own * self.narrow.scale);
        }
    }

    #[inline(always)]
    fn panels(&self, panels: Range<usize>) -> (&[Singles], &[Lanes]) {
        let (narrow, wide) = (self.narrow.cols(), self.columns.len() - self.narrow.cols());
        (
            &self.narrow.singles()[panels.start * narrow..panels.end * narrow],
            &self.values.lanes()[panels.start * wide..panels.end * wide],
        )
    }

    /// Some panels with all their columns, in `room` if they must be converted.
    #[inline(always)]
    fn in_double<'a>(&'a self, panels: Range<usize>, room: &'a mut Vec<Lanes>) -> &'a [Lanes] {
        if self.narrow.cols() == 0 {
            return self.panels(panels).1;
        }
        room.resize(panels.len() * self.columns.len(), ZERO);
        for (index, whole) in panels.zip(room.chunks_mut(self.columns.len())) {
            let (narrow, wide) = self.panels(index..index + 1);
            for (target, column) in whole.iter_mut().zip(narrow) {
                *target = column.lanes();
            }
            whole[narrow.len()..].copy_from_slice(wide);
        }
        room
    }
}

#[inline(always)]
fn write_tile<S: Simd>(
    simd: S,
    (rows, panel): (&[u32], &[Lanes]),
    factors: &[Lanes],
    targets: &mut [Destination],
) {
    for target in &*targets {
        prefetch(target.as_uninit(), rows[0] as usize);
        prefetch(target.as_uninit(), rows[rows.len() - 1] as usize + LANES);
    }
    let [tile] = outer_products(
        simd,
        factors.iter().zip(panel.iter().map(|column| [column])),
    );
    for (values, target) in tile.iter().zip(targets) {
        store(rows, values, target);
    }
}

#[inline(always)]
fn store(rows: &[u32], values: &Lanes, target: &mut Destination) {
    if <&[u32; LANES]>::try_from(rows)
        .is_ok_and(|rows| (0..).zip(rows).all(|(step, &row)| row == rows[0] + step))
    {
        return target.write_at(rows[0] as usize, &values.0);
    }
    for (&row, &value) in rows.iter().zip(&values.0) {
        target.write_at(row as usize, &[value]);
    }
}
