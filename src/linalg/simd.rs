//! Eight numbers that move as one, with the instruction set chosen at run time.

use bytemuck::{Pod, Zeroable};
use faer::MatRef;
use pulp::Simd;

pub(crate) const LANES: usize = 8;

/// One cache line of numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f64; LANES]);

/// An 8 × 8 matrix.
pub(crate) type Tile = [Lanes; LANES];

pub(crate) const ZERO: Lanes = Lanes([0.0; LANES]);
pub(crate) const ZERO_TILE: Tile = [ZERO; LANES];

impl Lanes {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }

    #[inline(always)]
    pub fn map(self, function: impl FnMut(f64) -> f64) -> Self {
        Self(self.0.map(function))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.0[lane], other.0[lane]))
    }

    /// `self other`, lane by lane.
    #[inline(always)]
    pub fn times<S: Simd>(mut self, simd: S, other: Self) -> Self {
        let (own, _) = S::as_mut_simd_f64s(&mut self.0);
        let (other, _) = S::as_simd_f64s(&other.0);
        for part in 0..own.len() {
            own[part] = simd.mul_f64s(own[part], other[part]);
        }
        self
    }

    /// `self + a b`, lane by lane.
    #[inline(always)]
    pub fn add_product<S: Simd>(mut self, simd: S, a: Self, b: Self) -> Self {
        let (sum, _) = S::as_mut_simd_f64s(&mut self.0);
        let ((a, _), (b, _)) = (S::as_simd_f64s(&a.0), S::as_simd_f64s(&b.0));
        for part in 0..sum.len() {
            sum[part] = simd.mul_add_e_f64s(a[part], b[part], sum[part]);
        }
        self
    }

    /// `self + factor b`.
    #[inline(always)]
    pub fn add_scaled<S: Simd>(mut self, simd: S, factor: f64, b: Self) -> Self {
        let factor = simd.splat_f64s(factor);
        let (sum, _) = S::as_mut_simd_f64s(&mut self.0);
        let (b, _) = S::as_simd_f64s(&b.0);
        for part in 0..sum.len() {
            sum[part] = simd.mul_add_e_f64s(factor, b[part], sum[part]);
        }
        self
    }

    /// `factor self`.
    #[inline(always)]
    pub fn scaled<S: Simd>(mut self, simd: S, factor: f64) -> Self {
        let factor = simd.splat_f64s(factor);
        for part in S::as_mut_simd_f64s(&mut self.0).0 {
            *part = simd.mul_f64s(factor, *part);
        }
        self
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

pub(crate) fn flat(lanes: &[Lanes]) -> &[f64] {
    bytemuck::cast_slice(lanes)
}

pub(crate) fn flat_mut(lanes: &mut [Lanes]) -> &mut [f64] {
    bytemuck::cast_slice_mut(lanes)
}

/// Runs the body, compiled once for each instruction set, with the best that this CPU has.
/// Only code that is inlined into the body gains from it.
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $simd.vectorize($crate::linalg::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $simd.vectorize($crate::linalg::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $simd.vectorize($crate::linalg::simd::once(
                #[inline(always)]
                || $body,
            )),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}

pub(crate) use with_simd;

/// Makes a closure `FnOnce` and no more. Any other kind is called through a shim that may not be
/// inlined, and then every SIMD instruction in it becomes a function call.
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Whether a [`Lanes`] fits one register. Otherwise kernels must hold fewer of them at a time.
#[inline(always)]
pub(crate) fn is_wide<S: Simd>(_: S) -> bool {
    S::F64_LANES == LANES
}

/// Asks for `items[index]` to be brought near. The index need not be in range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    #[expect(
        unsafe_code,
        reason = "the hardware does not foresee so many short streams"
    )]
    // SAFETY: every x86-64 has SSE, and a prefetch neither reads nor faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    let _ = address;
}

/// `Σ a bᵀ` over the rows `(a, [b; N])`, for each b: lane j of a tile's row i is `Σ a[i] b[j]`.
#[inline(always)]
pub(crate) fn outer_products<'a, S: Simd, const N: usize>(
    simd: S,
    rows: impl Iterator<Item = (&'a Lanes, [&'a Lanes; N])> + Clone,
) -> [Tile; N] {
    add_outer_products(simd, [ZERO_TILE; N], rows)
}

/// The same, on top of some sums.
#[inline(always)]
pub(crate) fn add_outer_products<'a, S: Simd, const N: usize>(
    simd: S,
    mut sums: [Tile; N],
    rows: impl Iterator<Item = (&'a Lanes, [&'a Lanes; N])> + Clone,
) -> [Tile; N] {
    if is_wide(simd) {
        for (a, b) in rows {
            for (i, &factor) in a.0.iter().enumerate() {
                for (sum, &&b) in sums.iter_mut().zip(&b) {
                    sum[i] = sum[i].add_scaled(simd, factor, b);
                }
            }
        }
        return sums;
    }
    for (which, sum) in sums.iter_mut().enumerate() {
        for first in [0, LANES / 2] {
            let mut half = [ZERO; LANES / 2];
            half.copy_from_slice(&sum[first..][..LANES / 2]);
            for (a, b) in rows.clone() {
                for (sum, &factor) in half.iter_mut().zip(&a.0[first..]) {
                    *sum = sum.add_scaled(simd, factor, *b[which]);
                }
            }
            sum[first..][..LANES / 2].copy_from_slice(&half);
            // Finished sums must leave the registers, or the compiler spills the running ones instead.
            std::hint::black_box(&mut *sum);
        }
    }
    sums
}

/// For each of the first `count` lanes m of the weights, has `take(m, row, entries)` receive the rows
/// of `Σ_i weights[i][m] tiles[i]`. They do not depend on `count`. The tiles that follow are fetched.
#[inline(always)]
pub(crate) fn combine_tiles<S: Simd>(
    simd: S,
    tiles: &[Tile],
    (weights, count): (&[Lanes], usize),
    mut take: impl FnMut(usize, usize, Lanes),
) {
    if count < LANES / 2 {
        for member in 0..count {
            let mut sum = ZERO_TILE;
            for (tile, weights) in tiles.iter().zip(weights) {
                for (row, &addend) in sum.iter_mut().zip(tile) {
                    *row = row.add_scaled(simd, weights.0[member], addend);
                }
            }
            for (row, &entries) in sum.iter().enumerate() {
                take(member, row, entries);
            }
        }
        return;
    }
    let lead = weights.len().max(16) * LANES;
    for row in (0..LANES).step_by(2) {
        let pairs = tiles.iter().map(|tile| {
            prefetch(tile, lead + row);
            prefetch(tile, lead + row + 1);
            [&tile[row], &tile[row + 1]]
        });
        let [first, second] = outer_products(simd, weights.iter().zip(pairs));
        for member in (0..LANES).filter(|&member| member < count) {
            take(member, row, first[member]);
            take(member, row + 1, second[member]);
        }
    }
}

/// Eight numbers as they are stored: in full, in single precision, or as one that serves every lane.
pub(crate) trait Entry: Copy {
    fn lanes(self) -> Lanes;
}

impl Entry for Lanes {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }
}

impl Entry for f64 {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes::splat(self)
    }
}

/// The products of the vectors that lie side by side in a with those in b.
pub(crate) fn dots(a: &[Lanes], b: &[Lanes]) -> Lanes {
    with_simd!(|simd| {
        let mut sum = ZERO;
        for (&a, &b) in a.iter().zip(b) {
            sum = sum.add_product(simd, a, b);
        }
        sum
    })
}

/// One of the vectors that lie side by side.
pub(crate) fn lane_of(rows: &[Lanes], lane: usize) -> Vec<f64> {
    rows.iter().map(|row| row.0[lane]).collect()
}

/// For each i below `len`, the i-th entries of up to eight slices, side by side.
pub(crate) fn side_by_side<'a>(
    slices: impl Iterator<Item = impl IntoIterator<Item = &'a f64>>,
    len: usize,
) -> Vec<Lanes> {
    let mut rows = vec![ZERO; len];
    for (lane, slice) in slices.enumerate() {
        rows.iter_mut()
            .zip(slice)
            .for_each(|(row, &entry)| row.0[lane] = entry);
    }
    rows
}

/// The same for up to eight columns, from this one on.
pub(crate) fn columns_side_by_side(columns: MatRef<f64>, first: usize) -> Vec<Lanes> {
    let some = columns.col_iter().skip(first).take(LANES);
    side_by_side(some.map(|column| column.iter()), columns.nrows())
}
