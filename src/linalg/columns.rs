//! The product of a tall column-major matrix with many short vectors, into column-major results.

use pulp::Simd;

use super::simd::{LANES, Lanes, ZERO, outer_products, prefetch, with_simd};
use crate::error::Result;
use crate::host::Destination;
use crate::memory;
use crate::threads::Threads;
use crate::tuning::kernels::{CACHED_ROWS, STREAMS, STRIP_BYTES};

/// [`Lanes`] of rows that one pass of the kernel keeps in registers.
pub(crate) const GROUP: usize = 3;
pub(crate) const GROUP_ROWS: usize = GROUP * LANES;

/// `results[j] = matrix · vector(j)`, where `matrix` has `depth` columns of the results' length.
/// Fails only before it writes.
pub(crate) fn multiply<'a, 'r>(
    matrix: &[f64],
    depth: usize,
    vector: impl Fn(usize) -> &'a [f64],
    (mut results, rows): (Destination<'r>, usize),
    threads: Threads,
) -> Result<&'r mut [f64]> {
    if results.len() == 0 || depth == 0 {
        return Ok(results.zeroed());
    }
    let count = results.len() / rows;
    assert_eq!(count * rows, results.len());
    let mut factors = memory::filled(count.div_ceil(LANES) * depth, ZERO)?;
    for j in 0..count {
        let panel = factors[j / LANES * depth..].iter_mut();
        panel
            .zip(vector(j))
            .for_each(|(factor, &value)| factor.0[j % LANES] = value);
    }
    let groups = (STRIP_BYTES / (depth * size_of::<[Lanes; GROUP]>())).clamp(2, 16);
    let piece = threads.piece(rows).next_multiple_of(GROUP_ROWS);
    let mut pieces = Vec::new();
    for first in (0..rows).step_by(piece) {
        let packed = memory::zeros::<[Lanes; GROUP]>(groups * depth)?;
        pieces.push((first, memory::with_capacity::<Destination>(count)?, packed));
    }
    for result in results.reborrow().chunks(rows) {
        let parts = result.chunks(piece).zip(&mut pieces);
        parts.for_each(|(part, (_, targets, _))| targets.push(part));
    }
    threads.each(pieces.into_iter(), |(first, mut targets, mut packed)| {
        let len = targets[0].len();
        for start in (0..len).step_by(groups * GROUP_ROWS) {
            let strip = (groups * GROUP_ROWS).min(len - start);
            with_simd!(|simd| {
                pack(&matrix[first + start..], (rows, depth), strip, &mut packed);
                for (targets, factors) in targets.chunks_mut(LANES).zip(factors.chunks(depth)) {
                    for (offset, packed) in (0..strip).step_by(GROUP_ROWS).zip(packed.chunks(depth))
                    {
                        write_group(simd, factors, packed, targets, start + offset);
                    }
                }
            });
        }
    });
    #[expect(unsafe_code, reason = "zeroing first would write the results twice")]
    // SAFETY: the pieces cover every result, the strips each piece, and the groups each strip.
    Ok(unsafe { results.assume_written() })
}

/// [`multiply`] for one vector, with the same result to the bit. It is bound by memory, so it
/// streams several columns at once past a part of the result that stays in cache.
pub(crate) fn multiply_one<'r>(
    matrix: &[f64],
    vector: &[f64],
    result: Destination<'r>,
) -> &'r mut [f64] {
    let (rows, result) = (result.len(), result.zeroed());
    for (first, sums) in (0..)
        .step_by(CACHED_ROWS)
        .zip(result.chunks_mut(CACHED_ROWS))
    {
        let len = sums.len();
        let column = |col: usize| &matrix[col * rows + first..][..len];
        let (groups, rest) = vector.as_chunks::<STREAMS>();
        with_simd!(|simd| {
            for (start, &factors) in (0..).step_by(STREAMS).zip(groups) {
                add_columns(
                    simd,
                    std::array::from_fn(|col| column(start + col)),
                    factors,
                    sums,
                );
            }
            for (col, &factor) in (groups.len() * STREAMS..).zip(rest) {
                add_columns(simd, [column(col)], [factor], sums);
            }
        });
    }
    result
}

#[inline(always)]
fn add_columns<S: Simd, const N: usize>(
    simd: S,
    columns: [&[f64]; N],
    factors: [f64; N],
    sums: &mut [f64],
) {
    let (whole, rest) = sums.as_chunks_mut::<LANES>();
    let mut lines: [&[[f64; LANES]]; N] = [&[]; N];
    for (lines, column) in lines.iter_mut().zip(columns) {
        *lines = &column.as_chunks().0[..whole.len()];
    }
    for (at, sums) in whole.iter_mut().enumerate() {
        let mut sum = Lanes(*sums);
        for (lines, factor) in lines.iter().zip(factors) {
            sum = sum.add_scaled(simd, factor, Lanes(lines[at]));
        }
        *sums = sum.0;
    }
    for (row, sum) in (whole.len() * LANES..).zip(rest) {
        for (column, factor) in columns.iter().zip(factors) {
            *sum = Lanes::splat(*sum)
                .add_scaled(simd, factor, Lanes::splat(column[row]))
                .0[0];
        }
    }
}

/// Copies the first `strip` rows, so that each group's entries lie together.
#[inline(always)]
pub(crate) fn pack<const N: usize>(
    matrix: &[f64],
    (rows, depth): (usize, usize),
    strip: usize,
    packed: &mut [[Lanes; N]],
) {
    for col in 0..depth {
        for (group, source) in matrix[col * rows..][..strip].chunks(N * LANES).enumerate() {
            for line in 0..N {
                prefetch(matrix, (col + 4) * rows + (group * N + line) * LANES);
            }
            let target = &mut packed[group * depth + col];
            let (whole, rest) = source.as_chunks();
            // Copies of a length unknown here would be calls.
            if let Ok(whole) = <&[_; N]>::try_from(whole) {
                *target = whole.map(Lanes);
            } else {
                for (target, &whole) in target.iter_mut().zip(whole) {
                    *target = Lanes(whole);
                }
                target[whole.len()] = Lanes(std::array::from_fn(|i| *rest.get(i).unwrap_or(&0.0)));
            }
        }
    }
}

#[inline(always)]
fn write_group<S: Simd>(
    simd: S,
    factors: &[Lanes],
    packed: &[[Lanes; GROUP]],
    targets: &mut [Destination],
    first: usize,
) {
    for target in &*targets {
        (0..=GROUP).for_each(|line| prefetch(target.as_uninit(), first + line * LANES));
    }
    let tiles = outer_products(
        simd,
        factors.iter().zip(packed.iter().map(|[a, b, c]| [a, b, c])),
    );
    for (j, target) in targets.iter_mut().enumerate() {
        let values: [f64; GROUP_ROWS] = bytemuck::cast([tiles[0][j], tiles[1][j], tiles[2][j]]);
        // A copy of a length unknown here would be a call.
        match target.len() - first {
            GROUP_ROWS.. => target.write_at(first, &values),
            rest => target.write_at(first, &values[..rest]),
        }
    }
}
