//! Triangular solves with a supernodal factor, eight right-hand sides to a SIMD operand.

use pulp::Simd;

use super::cholesky::Analysis;
use crate::linalg::block::Block;
use crate::linalg::simd::{Lanes, ZERO, is_wide, prefetch, with_simd};
use crate::threads::Threads;

/// The least distance, in entries, at which the factor is fetched ahead of its use.
const LOOK_AHEAD: usize = 1024;

/// `x ← L⁻ᵀ x`, after `x ← L⁻¹ x` if `forward_too`. Each thread takes its own panels.
pub(super) fn solve(
    analysis: &Analysis,
    factor: &[f64],
    x: &mut Block,
    forward_too: bool,
    threads: Threads,
) {
    let threads = threads.for_work(8.0 * (factor.len() * x.cols()) as f64);
    let mut panels = x.panels_mut();
    let share = panels.len().div_ceil(threads.count()).max(1);
    threads.each(panels.chunks_mut(share), |panels| {
        if forward_too {
            with_simd!(|simd| sweep::<_, true>(simd, analysis, factor, panels));
        }
        with_simd!(|simd| sweep::<_, false>(simd, analysis, factor, panels));
    });
}

/// Up to eight neighbouring columns of one supernode.
struct Slab<'a> {
    /// The columns, each `height` long, from the first one's diagonal entry on.
    values: &'a [f64],
    height: usize,
    first: usize,
    /// The end of the supernode's own rows, after which come the rows in `pattern`.
    end: usize,
    pattern: &'a [usize],
    ahead: Ahead,
}

/// What to fetch while a slab's rows are worked: further down its own columns in turn if it is
/// tall, or else the slabs that come next. All are distances from its `values`, with wrap-around.
struct Ahead {
    start: usize,
    row: usize,
    turn: usize,
}

#[inline(always)]
fn sweep<S: Simd, const FORWARD: bool>(
    simd: S,
    analysis: &Analysis,
    factor: &[f64],
    panels: &mut [&mut [Lanes]],
) {
    let symbolic = &analysis.symbolic;
    let count = symbolic.n_supernodes();
    let in_turn = |step: usize, count: usize| if FORWARD { step } else { count - 1 - step };
    let widest = if is_wide(simd) { 8 } else { 4 };
    for step in 0..count {
        let node = in_turn(step, count);
        let (start, end) = (
            symbolic.supernode_begin()[node],
            symbolic.supernode_end()[node],
        );
        let pattern = symbolic.supernode(node).pattern();
        let (height, place) = (
            end - start + pattern.len(),
            symbolic.col_ptr_for_val()[node],
        );
        let slabs = (end - start).div_ceil(widest);
        for step in 0..slabs {
            let offset = widest * in_turn(step, slabs);
            let width = (end - start - offset).min(widest);
            let size = width * height;
            let distance = size.max(LOOK_AHEAD);
            let ahead = match (size > 4 * LOOK_AHEAD, FORWARD) {
                (true, _) => Ahead {
                    start: LOOK_AHEAD / 4,
                    row: 1,
                    turn: height,
                },
                (false, true) => Ahead {
                    start: distance,
                    row: width,
                    turn: 0,
                },
                (false, false) => Ahead {
                    start: distance.wrapping_neg(),
                    row: width,
                    turn: 0,
                },
            };
            let slab = Slab {
                values: &factor[place + offset * height + offset..],
                height,
                first: start + offset,
                end,
                pattern,
                ahead,
            };
            for pair in panels.chunks_mut(2) {
                match pair {
                    [a, b] if is_wide(simd) => {
                        eliminate_any::<S, FORWARD, 2>(simd, width, &slab, [a, b])
                    }
                    _ => {
                        for x in pair {
                            eliminate_any::<S, FORWARD, 1>(simd, width, &slab, [x]);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn eliminate_any<S: Simd, const FORWARD: bool, const N: usize>(
    simd: S,
    width: usize,
    slab: &Slab,
    x: [&mut [Lanes]; N],
) {
    match width {
        1 => eliminate::<S, FORWARD, N, 1>(simd, slab, x),
        2 => eliminate::<S, FORWARD, N, 2>(simd, slab, x),
        3 => eliminate::<S, FORWARD, N, 3>(simd, slab, x),
        4 => eliminate::<S, FORWARD, N, 4>(simd, slab, x),
        5 if is_wide(simd) => eliminate::<S, FORWARD, N, 5>(simd, slab, x),
        6 if is_wide(simd) => eliminate::<S, FORWARD, N, 6>(simd, slab, x),
        7 if is_wide(simd) => eliminate::<S, FORWARD, N, 7>(simd, slab, x),
        8 if is_wide(simd) => eliminate::<S, FORWARD, N, 8>(simd, slab, x),
        _ => unreachable!("a slab is no wider than the registers allow"),
    }
}

/// One step of a sweep, on N panels, with the slab's own rows of them held in registers.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "one index walks several arrays")]
fn eliminate<S: Simd, const FORWARD: bool, const N: usize, const WIDTH: usize>(
    simd: S,
    slab: &Slab,
    x: [&mut [Lanes]; N],
) {
    let (first, own_rows) = (slab.first, slab.end - slab.first - WIDTH);
    let mut head: [&[f64]; WIDTH] = [&[]; WIDTH];
    let (mut own, mut below) = (head, head);
    for col in 0..WIDTH {
        let column = &slab.values[col * slab.height..];
        head[col] = &column[..WIDTH];
        own[col] = &column[WIDTH..][..own_rows];
        below[col] = &column[WIDTH + own_rows..][..slab.pattern.len()];
    }
    let mut held = [[ZERO; WIDTH]; N];
    for p in 0..N {
        prefetch(
            x[p],
            if FORWARD {
                first + 64
            } else {
                first.wrapping_sub(64)
            },
        );
    }
    if FORWARD {
        // Held negated, so that the updates are plain multiply-adds.
        for col in 0..WIDTH {
            let reciprocal = 1.0 / head[col][col];
            for p in 0..N {
                let mut rest = x[p][first + col];
                for earlier in 0..col {
                    rest = rest.add_scaled(simd, head[earlier][col], held[p][earlier]);
                }
                x[p][first + col] = rest.scaled(simd, reciprocal);
                held[p][col] = rest.scaled(simd, -reciprocal);
            }
        }
    }
    macro_rules! exchange {
        ($columns:expr, $count:expr, $row:ident => $target:expr, $passed:expr) => {
            for $row in 0..$count {
                let step = ($passed + $row) * slab.ahead.row + $row % 8 * slab.ahead.turn;
                prefetch(slab.values, slab.ahead.start.wrapping_add(step));
                for p in 0..N {
                    let mut value = x[p][$target];
                    for col in 0..WIDTH {
                        if FORWARD {
                            value = value.add_scaled(simd, $columns[col][$row], held[p][col]);
                        } else {
                            held[p][col] =
                                held[p][col].add_scaled(simd, $columns[col][$row], value);
                        }
                    }
                    if FORWARD {
                        x[p][$target] = value;
                    }
                }
            }
        };
    }
    exchange!(own, own_rows, row => first + WIDTH + row, WIDTH);
    exchange!(below, slab.pattern.len(), row => slab.pattern[row], WIDTH + own_rows);
    if !FORWARD {
        for col in (0..WIDTH).rev() {
            let reciprocal = 1.0 / head[col][col];
            for p in 0..N {
                let rest = x[p][first + col].add_scaled(simd, -1.0, held[p][col]);
                let value = rest.scaled(simd, reciprocal);
                x[p][first + col] = value;
                for earlier in 0..col {
                    held[p][earlier] = held[p][earlier].add_scaled(simd, head[earlier][col], value);
                }
            }
        }
    }
}
