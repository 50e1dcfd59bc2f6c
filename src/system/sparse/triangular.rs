//! Triangular solves with a supernodal factor, eight right-hand sides to a SIMD operand.

use pulp::Simd;

use super::cholesky::Analysis;
use crate::linalg::block::Block;
use crate::linalg::simd::{LANES, Lanes, ZERO, with_simd};
use crate::threads::Threads;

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
    // Narrow registers cannot hold eight rows of a panel.
    let widest = if S::F64_LANES == LANES { 8 } else { 4 };
    for node in (0..count).map(|step| in_turn(step, count)) {
        let (start, end) = (
            symbolic.supernode_begin()[node],
            symbolic.supernode_end()[node],
        );
        let pattern = symbolic.supernode(node).pattern();
        let height = end - start + pattern.len();
        let values = &factor[symbolic.col_ptr_for_val()[node]..];
        let slabs = (end - start).div_ceil(widest);
        for offset in (0..slabs).map(|step| widest * in_turn(step, slabs)) {
            let slab = Slab {
                values: &values[offset * height + offset..],
                height,
                first: start + offset,
                end,
                pattern,
            };
            for x in panels.iter_mut() {
                match (end - slab.first).min(widest) {
                    1 => eliminate::<S, FORWARD, 1>(simd, &slab, x),
                    2 => eliminate::<S, FORWARD, 2>(simd, &slab, x),
                    3 => eliminate::<S, FORWARD, 3>(simd, &slab, x),
                    4 => eliminate::<S, FORWARD, 4>(simd, &slab, x),
                    5 => eliminate::<S, FORWARD, 5>(simd, &slab, x),
                    6 => eliminate::<S, FORWARD, 6>(simd, &slab, x),
                    7 => eliminate::<S, FORWARD, 7>(simd, &slab, x),
                    _ => eliminate::<S, FORWARD, 8>(simd, &slab, x),
                }
            }
        }
    }
}

#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "one index walks several columns"
)]
fn eliminate<S: Simd, const FORWARD: bool, const WIDTH: usize>(
    simd: S,
    slab: &Slab,
    x: &mut [Lanes],
) {
    let own_rows = slab.end - slab.first - WIDTH;
    let pattern = slab.pattern;
    let mut head: [&[f64]; WIDTH] = [&[]; WIDTH];
    let (mut own, mut below) = (head, head);
    for col in 0..WIDTH {
        let column = &slab.values[col * slab.height..];
        head[col] = &column[..WIDTH];
        own[col] = &column[WIDTH..][..own_rows];
        below[col] = &column[WIDTH + own_rows..][..pattern.len()];
    }
    let mut held = [ZERO; WIDTH];
    if FORWARD {
        // Held negated, so that the updates are plain multiply-adds.
        for col in 0..WIDTH {
            let mut rest = x[slab.first + col];
            for earlier in 0..col {
                rest = rest.add_scaled(simd, head[earlier][col], held[earlier]);
            }
            let value = rest.scaled(simd, 1.0 / head[col][col]);
            x[slab.first + col] = value;
            held[col] = value.scaled(simd, -1.0);
        }
        let targets = &mut x[slab.first + WIDTH..][..own_rows];
        for row in 0..own_rows {
            let mut value = targets[row];
            for col in 0..WIDTH {
                value = value.add_scaled(simd, own[col][row], held[col]);
            }
            targets[row] = value;
        }
        for row in 0..pattern.len() {
            let mut value = x[pattern[row]];
            for col in 0..WIDTH {
                value = value.add_scaled(simd, below[col][row], held[col]);
            }
            x[pattern[row]] = value;
        }
    } else {
        for row in 0..pattern.len() {
            let known = x[pattern[row]];
            for col in 0..WIDTH {
                held[col] = held[col].add_scaled(simd, below[col][row], known);
            }
        }
        let sources = &x[slab.first + WIDTH..][..own_rows];
        for row in 0..own_rows {
            let known = sources[row];
            for col in 0..WIDTH {
                held[col] = held[col].add_scaled(simd, own[col][row], known);
            }
        }
        for col in (0..WIDTH).rev() {
            let rest = x[slab.first + col].add_scaled(simd, -1.0, held[col]);
            let value = rest.scaled(simd, 1.0 / head[col][col]);
            x[slab.first + col] = value;
            for earlier in 0..col {
                held[earlier] = held[earlier].add_scaled(simd, head[earlier][col], value);
            }
        }
    }
}
