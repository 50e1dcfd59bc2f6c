//! Triangular solves with a supernodal factor, eight right-hand sides to a SIMD operand.

use std::ops::Range;

use pulp::Simd;

use super::supernodes::Supernodes;
use crate::linalg::block::Block;
use crate::linalg::simd::{Lanes, ZERO, is_wide, prefetch, with_simd};
use crate::threads::Threads;
use crate::tuning::sweeps::{BAND, CHUNK, LOOK_AHEAD, MOST_PANELS, ROWS_AHEAD, TALL};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sweeps {
    /// `x ← L⁻¹ x`.
    Forward,
    /// `x ← L⁻ᵀ x`.
    Backward,
    Both,
}

/// Each thread takes its own panels.
pub(crate) fn solve(
    supernodes: &Supernodes,
    factor: &[f64],
    x: &mut Block,
    sweeps: Sweeps,
    threads: Threads,
) {
    let threads = threads.for_work(8.0 * (factor.len() * x.cols()) as f64);
    let mut panels = x.panels_mut();
    let share = panels.len().div_ceil(threads.count()).clamp(1, MOST_PANELS);
    threads.each(panels.chunks_mut(share), |panels| {
        if sweeps != Sweeps::Backward {
            with_simd!(|simd| sweep::<_, true>(simd, supernodes, factor, panels));
        }
        if sweeps != Sweeps::Forward {
            with_simd!(|simd| sweep::<_, false>(simd, supernodes, factor, panels));
        }
    });
}

/// A supernode with its numbers.
struct Node<'a> {
    values: &'a [f64],
    first: usize,
    width: usize,
    pattern: &'a [u32],
}

/// Up to eight neighbouring columns of a supernode, and some of their rows below the diagonal.
struct Slab<'a> {
    node: &'a Node<'a>,
    col: usize,
    rows: Range<usize>,
    /// Whether to solve with the slab's diagonal block too.
    diagonal: bool,
    ahead: Ahead,
}

/// What to fetch while row r is worked: `start + r row + (r mod 8) turn` entries from the slab's
/// first, with wrap-around. That walks either on through memory, or down eight columns in turn.
struct Ahead {
    start: usize,
    row: usize,
    turn: usize,
}

impl Ahead {
    /// On through memory, past a slab of this width.
    #[inline(always)]
    fn onward<const FORWARD: bool>(width: usize, height: usize) -> Self {
        Self {
            start: directed::<FORWARD>((width * height).max(LOOK_AHEAD)),
            row: width,
            turn: 0,
        }
    }

    /// The same rows of the band's next slab, or after the last, the next chunk of its first.
    #[inline(always)]
    fn across<const FORWARD: bool>(
        (band, cols): (&Range<usize>, &Range<usize>),
        widest: usize,
        height: usize,
        is_last: bool,
    ) -> Self {
        let start = if is_last {
            let back = piece::<FORWARD>(band, widest, 0)
                .start
                .wrapping_sub(cols.start);
            back.wrapping_mul(height).wrapping_add(CHUNK)
        } else {
            directed::<FORWARD>(widest * height)
        };
        Self {
            start,
            row: 1,
            turn: height,
        }
    }
}

/// A distance in the sweep's direction, with wrap-around.
#[inline(always)]
fn directed<const FORWARD: bool>(distance: usize) -> usize {
    if FORWARD {
        distance
    } else {
        distance.wrapping_neg()
    }
}

/// The `step`-th of the pieces of `range`, counting from its end in a backward sweep.
#[inline(always)]
fn piece<const FORWARD: bool>(range: &Range<usize>, size: usize, step: usize) -> Range<usize> {
    let index = if FORWARD {
        step
    } else {
        range.len().div_ceil(size) - 1 - step
    };
    let start = range.start + index * size;
    start..range.end.min(start + size)
}

#[inline(always)]
fn sweep<S: Simd, const FORWARD: bool>(
    simd: S,
    supernodes: &Supernodes,
    factor: &[f64],
    panels: &mut [&mut [Lanes]],
) {
    let nodes = 0..supernodes.nodes.len();
    let widest = if is_wide(simd) { 8 } else { 4 };
    for step in nodes.clone() {
        let place = &supernodes.nodes[piece::<FORWARD>(&nodes, 1, step).start];
        let node = &Node {
            values: &factor[place.offset..],
            first: place.first,
            width: place.width,
            pattern: supernodes.pattern(place),
        };
        let height = node.width + node.pattern.len();
        let blocked = height > TALL && node.width > 2 * widest;
        for step in 0..if blocked {
            node.width.div_ceil(BAND)
        } else {
            1
        } {
            let band = if blocked {
                piece::<FORWARD>(&(0..node.width), BAND, step)
            } else {
                0..node.width
            };
            sweep_band::<S, FORWARD>(simd, node, band, (blocked, widest), panels);
        }
    }
}

/// Works a band of a supernode's columns, `widest` at a time.
#[inline(always)]
fn sweep_band<S: Simd, const FORWARD: bool>(
    simd: S,
    node: &Node,
    band: Range<usize>,
    (blocked, widest): (bool, usize),
    panels: &mut [&mut [Lanes]],
) {
    let height = node.width + node.pattern.len();
    // The rows below `near` are worked in chunks: after the band's own, or backward before.
    let near = if blocked { band.end } else { height };
    let chunks = (height - near).div_ceil(CHUNK);
    for pass in 0..=chunks {
        let diagonal = pass == if FORWARD { 0 } else { chunks };
        for step in 0..band.len().div_ceil(widest) {
            let cols = piece::<FORWARD>(&band, widest, step);
            let rows = if diagonal {
                cols.end..near
            } else {
                piece::<true>(&(near..height), CHUNK, pass - usize::from(FORWARD))
            };
            let is_last = step + 1 == band.len().div_ceil(widest);
            let ahead = if blocked {
                Ahead::across::<FORWARD>((&band, &cols), widest, height, is_last)
            } else {
                Ahead::onward::<FORWARD>(cols.len(), height)
            };
            let slab = Slab {
                node,
                col: cols.start,
                rows,
                diagonal,
                ahead,
            };
            eliminate_all::<S, FORWARD>(simd, cols.len(), &slab, panels);
        }
    }
}

#[inline(always)]
fn eliminate_all<S: Simd, const FORWARD: bool>(
    simd: S,
    width: usize,
    slab: &Slab,
    panels: &mut [&mut [Lanes]],
) {
    for pair in panels.chunks_mut(2) {
        match pair {
            [a, b] if is_wide(simd) => eliminate_any::<S, FORWARD, 2>(simd, width, slab, [a, b]),
            _ => {
                for x in pair {
                    eliminate_any::<S, FORWARD, 1>(simd, width, slab, [x]);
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
///
/// Every loop over `WIDTH` has constant bounds, so that it unrolls and `held` never needs memory.
#[inline(always)]
fn eliminate<S: Simd, const FORWARD: bool, const N: usize, const WIDTH: usize>(
    simd: S,
    slab: &Slab,
    mut x: [&mut [Lanes]; N],
) {
    let (node, rows) = (slab.node, &slab.rows);
    let height = node.width + node.pattern.len();
    let values = &node.values[slab.col * height..];
    let own_rows = rows.start.min(node.width)..rows.end.min(node.width);
    let below_rows = rows.start.max(node.width)..rows.end.max(node.width);
    let pattern = &node.pattern[below_rows.start - node.width..][..below_rows.len()];
    let mut head: [&[f64]; WIDTH] = [&[]; WIDTH];
    let (mut own, mut below) = (head, head);
    for col in 0..WIDTH {
        let column = &values[col * height..][..height];
        head[col] = &column[slab.col..][..WIDTH];
        own[col] = &column[own_rows.start..][..own_rows.len()];
        below[col] = &column[below_rows.start..][..pattern.len()];
    }
    let first = node.first + slab.col;
    let mut held =
        hold::<S, FORWARD, N, WIDTH>(simd, slab.diagonal.then_some(&head), first, &mut x);
    macro_rules! exchange {
        ($columns:expr, $rows:expr, $count:expr, $row:ident => $target:expr) => {
            for $row in 0..$count {
                let step = ($rows.start + $row) * slab.ahead.row + $row % 8 * slab.ahead.turn;
                prefetch(values, slab.ahead.start.wrapping_add(step));
                let mut entries = [ZERO; N];
                for p in 0..N {
                    entries[p] = x[p][$target];
                }
                for col in 0..WIDTH {
                    let factor = $columns[col][$row];
                    for p in 0..N {
                        if FORWARD {
                            entries[p] = entries[p].add_scaled(simd, factor, held[p][col]);
                        } else {
                            held[p][col] = held[p][col].add_scaled(simd, factor, entries[p]);
                        }
                    }
                }
                for p in 0..if FORWARD { N } else { 0 } {
                    x[p][$target] = entries[p];
                }
            }
        };
    }
    exchange!(own, own_rows, own_rows.len(), row => node.first + own_rows.start + row);
    exchange!(below, below_rows, pattern.len(), row => pattern[row] as usize);
    if !FORWARD {
        settle::<S, N, WIDTH>(simd, slab.diagonal.then_some(&head), first, &held, &mut x);
    }
}

/// Ends a backward step: takes the sums that it held from the slab's unknowns, and solves for them
/// with the diagonal block `head` if there is one.
#[inline(always)]
fn settle<S: Simd, const N: usize, const WIDTH: usize>(
    simd: S,
    head: Option<&[&[f64]; WIDTH]>,
    first: usize,
    held: &[[Lanes; WIDTH]; N],
    x: &mut [&mut [Lanes]; N],
) {
    for p in 0..N {
        let unknowns = &mut x[p][first..][..WIDTH];
        for col in 0..WIDTH {
            unknowns[col] = unknowns[col].add_scaled(simd, -1.0, held[p][col]);
        }
    }
    if let Some(head) = head {
        for x in x {
            substitute::<S, false, WIDTH>(simd, head, &mut x[first..][..WIDTH]);
        }
    }
}

/// What a step holds in registers. Forward that is the slab's unknowns, solved for with the diagonal
/// block `head` if there is one, and negated so that the updates are plain multiply-adds.
#[inline(always)]
fn hold<S: Simd, const FORWARD: bool, const N: usize, const WIDTH: usize>(
    simd: S,
    head: Option<&[&[f64]; WIDTH]>,
    first: usize,
    x: &mut [&mut [Lanes]; N],
) -> [[Lanes; WIDTH]; N] {
    let mut held = [[ZERO; WIDTH]; N];
    for p in 0..N {
        prefetch(x[p], first.wrapping_add(directed::<FORWARD>(ROWS_AHEAD)));
        if FORWARD {
            let unknowns = &mut x[p][first..][..WIDTH];
            if let Some(head) = head {
                substitute::<S, true, WIDTH>(simd, head, unknowns);
            }
            for col in 0..WIDTH {
                held[p][col] = unknowns[col].scaled(simd, -1.0);
            }
        }
    }
    held
}

/// Solves with a slab's diagonal block, whose columns are `head`, or backward with its transpose.
#[inline(always)]
fn substitute<S: Simd, const FORWARD: bool, const WIDTH: usize>(
    simd: S,
    head: &[&[f64]; WIDTH],
    unknowns: &mut [Lanes],
) {
    let mut values = [ZERO; WIDTH];
    values.copy_from_slice(unknowns);
    for step in 0..WIDTH {
        let col = if FORWARD { step } else { WIDTH - 1 - step };
        let solved = values[col].scaled(simd, 1.0 / head[col][col]);
        values[col] = solved;
        for (other, value) in values.iter_mut().enumerate() {
            if FORWARD && other > col {
                *value = value.add_scaled(simd, -head[col][other], solved);
            } else if !FORWARD && other < col {
                *value = value.add_scaled(simd, -head[other][col], solved);
            }
        }
    }
    unknowns.copy_from_slice(&values);
}
