//! The Cholesky factors of eight sparse matrices of one pattern at once, one in each lane.
//!
//! Blocks of one or two unknowns then fill the registers as well as large ones do. The diagonal
//! holds the reciprocals of L's.

use pulp::Simd;

use super::elimination::{Elimination, Node};
use super::simd::{Entry, LANES, Lanes, ZERO, with_simd};

/// Rows whose products with one other row are summed together.
const ROWS: usize = 4;

impl Elimination {
    /// Factors in place, and tells which lanes were positive definite.
    pub fn factor(&self, values: &mut [Lanes]) -> [bool; LANES] {
        let (mut definite, mut ranks) = ([true; LANES], Vec::new());
        with_simd!(|simd| for node in &self.nodes {
            let (done, later) = values.split_at_mut(node.entries().end);
            let own = &mut done[node.offset..];
            factor_node(simd, own, node.width, &mut definite);
            self.update(
                simd,
                node,
                &own[node.width * node.width..],
                later,
                &mut ranks,
            );
        });
        definite
    }

    /// Takes the products of a node's rows `below` from the nodes in `later`, which follow it.
    #[inline(always)]
    fn update<S: Simd>(
        &self,
        simd: S,
        node: &Node,
        below: &[Lanes],
        later: &mut [Lanes],
        ranks: &mut Vec<usize>,
    ) {
        let (width, mut start) = (node.width, 0);
        while let Some(&col) = node.below.get(start) {
            let target = &self.nodes[self.owners[col as usize] as usize];
            let count = rank_rows(&node.below[start..], target, ranks);
            let values = &mut later[target.offset - node.entries().end..];
            let rows = &below[start * width..];
            for first in (0..ranks.len()).step_by(ROWS) {
                let last = (first + ROWS).min(ranks.len());
                let some = rows_from(rows, first, width, width);
                for (col, other) in rows.chunks_exact(width).enumerate().take(count.min(last)) {
                    for (&rank, sum) in ranks[first..last].iter().zip(products(simd, some, other)) {
                        let entry = &mut values[rank * target.width + ranks[col]];
                        *entry = entry.add_scaled(simd, -1.0, sum);
                    }
                }
            }
            start += count;
        }
    }

    /// `x ← L⁻¹ x`.
    pub fn forward<E: Entry>(&self, values: &[E], x: &mut [Lanes]) {
        with_simd!(|simd| for node in &self.nodes {
            let (width, (head, below)) = (node.width, node.split(values));
            let (own, later) = x[node.first..].split_at_mut(width);
            for first in (0..width).step_by(ROWS) {
                let sums = products(simd, rows_from(head, first, width, first), &own[..first]);
                for (i, mut sum) in (first..width).zip(sums) {
                    let row = &head[i * width..];
                    for j in first..i {
                        sum = sum.add_product(simd, row[j].lanes(), own[j]);
                    }
                    own[i] = (own[i].add_scaled(simd, -1.0, sum)).times(simd, row[i].lanes());
                }
            }
            pass_down(simd, (node, below), -1.0, own, later);
        })
    }

    /// `x ← L⁻ᵀ x`.
    pub fn backward<E: Entry>(&self, values: &[E], x: &mut [Lanes]) {
        with_simd!(|simd| for node in self.nodes.iter().rev() {
            let (width, (head, below)) = (node.width, node.split(values));
            let (own, later) = x[node.first..].split_at_mut(width);
            pass_up(simd, (node, below), -1.0, later, own);
            for first in (0..width).step_by(ROWS).rev() {
                let mut factors = [ZERO; ROWS];
                for i in (first..width.min(first + ROWS)).rev() {
                    let row = &head[i * width..];
                    own[i] = own[i].times(simd, row[i].lanes());
                    factors[i - first] = own[i].scaled(simd, -1.0);
                    for j in first..i {
                        own[j] = own[j].add_product(simd, row[j].lanes(), factors[i - first]);
                    }
                }
                add_rows(simd, own, rows_from(head, first, width, first), factors);
            }
        })
    }

    /// Adds to y the product of x with the entries below the diagonal.
    pub fn add_lower(&self, values: &[f64], x: &[Lanes], y: &mut [Lanes]) {
        with_simd!(|simd| for node in &self.nodes {
            let (width, (head, below)) = (node.width, node.split(values));
            let (x, (own, later)) = (
                &x[node.first..][..width],
                y[node.first..].split_at_mut(width),
            );
            for first in (0..width).step_by(ROWS) {
                let sums = products(simd, rows_from(head, first, width, first), &x[..first]);
                for (i, mut sum) in (first..width).zip(sums) {
                    for j in first..i {
                        sum = sum.add_scaled(simd, head[i * width + j], x[j]);
                    }
                    own[i] = own[i].add_scaled(simd, 1.0, sum);
                }
            }
            pass_down(simd, (node, below), 1.0, x, later);
        })
    }

    /// The same with their transpose.
    pub fn add_upper(&self, values: &[f64], x: &[Lanes], y: &mut [Lanes]) {
        with_simd!(|simd| for node in &self.nodes {
            let (width, (head, below)) = (node.width, node.split(values));
            let (y, (own, later)) = (
                &mut y[node.first..][..width],
                x[node.first..].split_at(width),
            );
            pass_up(simd, (node, below), 1.0, later, y);
            for first in (0..width).step_by(ROWS) {
                let mut factors = [ZERO; ROWS];
                for i in first..width.min(first + ROWS) {
                    factors[i - first] = own[i];
                    for j in first..i {
                        y[j] = y[j].add_scaled(simd, head[i * width + j], own[i]);
                    }
                }
                add_rows(simd, y, rows_from(head, first, width, first), factors);
            }
        })
    }
}

/// Adds a multiple of the rows below a node, times its own unknowns, to the later ones.
#[inline(always)]
fn pass_down<S: Simd, E: Entry>(
    simd: S,
    (node, below): (&Node, &[E]),
    factor: f64,
    own: &[Lanes],
    later: &mut [Lanes],
) {
    for (first, indices) in (0..).step_by(ROWS).zip(node.below.chunks(ROWS)) {
        let sums = products(simd, rows_from(below, first, node.width, node.width), own);
        for (&index, sum) in indices.iter().zip(sums) {
            let entry = &mut later[index as usize - node.first - node.width];
            *entry = entry.add_scaled(simd, factor, sum);
        }
    }
}

/// The same with their transpose.
#[inline(always)]
fn pass_up<S: Simd, E: Entry>(
    simd: S,
    (node, below): (&Node, &[E]),
    factor: f64,
    later: &[Lanes],
    own: &mut [Lanes],
) {
    for (first, indices) in (0..).step_by(ROWS).zip(node.below.chunks(ROWS)) {
        let mut factors = [ZERO; ROWS];
        for (known, &index) in factors.iter_mut().zip(indices) {
            *known = later[index as usize - node.first - node.width].scaled(simd, factor);
        }
        let rows = rows_from(below, first, node.width, node.width);
        add_rows(simd, own, rows, factors);
    }
}

/// Writes each row's rank among the target's rows, and returns how many are its own.
#[inline(always)]
pub(super) fn rank_rows(rows: &[u32], target: &Node, ranks: &mut Vec<usize>) -> usize {
    let count = rows.partition_point(|&row| (row as usize) < target.first + target.width);
    ranks.clear();
    ranks.extend(rows[..count].iter().map(|&row| row as usize - target.first));
    let mut rank = 0;
    for &row in &rows[count..] {
        while target.below[rank] < row {
            rank += 1;
        }
        ranks.push(target.width + rank);
    }
    count
}

#[inline(always)]
fn factor_node<S: Simd>(simd: S, values: &mut [Lanes], width: usize, definite: &mut [bool; LANES]) {
    let height = values.len() / width;
    for first in (0..height).step_by(ROWS) {
        let last = (first + ROWS).min(height);
        for col in 0..width.min(last) {
            let some = rows_from(values, first, width, col);
            let sums = products(simd, some, &values[col * width..][..col]);
            for (row, sum) in (first..last).zip(sums).filter(|&(row, _)| row >= col) {
                let rest = values[row * width + col].add_scaled(simd, -1.0, sum);
                values[row * width + col] = if row == col {
                    reciprocal_roots(rest, definite)
                } else {
                    rest.times(simd, values[col * width + col])
                };
            }
        }
    }
}

/// Zero for a pivot that fails, which keeps the rest of that lane finite.
#[inline(always)]
fn reciprocal_roots(mut pivots: Lanes, definite: &mut [bool; LANES]) -> Lanes {
    for (pivot, definite) in pivots.0.iter_mut().zip(definite) {
        let is_sound = *pivot > 0.0 && *pivot < f64::INFINITY;
        *definite &= is_sound;
        *pivot = if is_sound { 1.0 / pivot.sqrt() } else { 0.0 };
    }
    pivots
}

/// The first `len` entries of some rows. The last row stands in for those past the end.
#[inline(always)]
fn rows_from<E>(values: &[E], first: usize, width: usize, len: usize) -> [&[E]; ROWS] {
    let mut rows = [&values[..0]; ROWS];
    for (step, row) in rows.iter_mut().enumerate() {
        *row = &values[((first + step) * width).min(values.len() - width)..][..len];
    }
    rows
}

#[inline(always)]
fn products<S: Simd, E: Entry>(
    simd: S,
    [a, b, c, d]: [&[E]; ROWS],
    other: &[Lanes],
) -> [Lanes; ROWS] {
    let mut sums = [ZERO; ROWS];
    for ((((&other, a), b), c), d) in other.iter().zip(a).zip(b).zip(c).zip(d) {
        for (sum, entry) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = sum.add_product(simd, entry.lanes(), other);
        }
    }
    sums
}

#[inline(always)]
fn add_rows<S: Simd, E: Entry>(
    simd: S,
    sums: &mut [Lanes],
    [a, b, c, d]: [&[E]; ROWS],
    factors: [Lanes; ROWS],
) {
    for ((((sum, a), b), c), d) in sums.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let mut own = *sum;
        for (entry, &factor) in [a, b, c, d].into_iter().zip(&factors) {
            own = own.add_product(simd, entry.lanes(), factor);
        }
        *sum = own;
    }
}
