//! One symmetric matrix in the layout of an [`Elimination`], factored by dense products.
//!
//! The factor is that of [`interleaved`](super::interleaved), whose solves then take eight vectors.

use std::ops::Range;

use faer::MatMut;
use faer::Par;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;

use super::buffer::Buffer;
use super::dense;
use super::elimination::{Elimination, Node};
use super::interleaved::rank_rows;
use super::simd::{LANES, Lanes, ZERO, with_simd};
use crate::error::Result;
use crate::memory;
use crate::tuning::kernels::{LINES_AT_ONCE, WIDE_NODE_FLOPS};

impl Elimination {
    /// Whether dense products factor each matrix faster than eight are factored side by side.
    pub fn is_wide(&self) -> bool {
        self.flops() >= WIDE_NODE_FLOPS * self.nodes.len().max(1) as f64
    }

    /// Factors the lanes `members` in place, and tells which of them were positive definite.
    pub fn factor_lanes(
        &self,
        values: &mut [Lanes],
        members: Range<usize>,
    ) -> Result<[bool; LANES]> {
        if !self.is_wide() {
            return Ok(self.factor(values));
        }
        // Each copy is aligned alike, so that its lane has no say in its rounding.
        let stride = values.len().next_multiple_of(LANES);
        let (mut copies, mut definite) = (Buffer::zeros(members.len() * stride)?, [false; LANES]);
        for (first, some) in (0..)
            .step_by(LINES_AT_ONCE)
            .zip(values.chunks(LINES_AT_ONCE))
        {
            for (lane, copy) in members.clone().zip(copies.chunks_mut(stride)) {
                let pairs = copy[first..].iter_mut().zip(some);
                pairs.for_each(|(copy, entry)| *copy = entry.0[lane % LANES]);
            }
        }
        for (lane, copy) in members.clone().zip(copies.chunks_mut(stride)) {
            definite[lane] = self.factor_one(copy)?;
        }
        for (first, some) in (0..)
            .step_by(LINES_AT_ONCE)
            .zip(values.chunks_mut(LINES_AT_ONCE))
        {
            some.fill(ZERO);
            let copies = members.clone().zip(copies.chunks(stride));
            for (lane, copy) in copies.filter(|own| definite[own.0]) {
                let pairs = some.iter_mut().zip(&copy[first..]);
                pairs.for_each(|(entry, copy)| entry.0[lane % LANES] = *copy);
            }
        }
        Ok(definite)
    }

    /// Factors in place. False if the matrix is not positive definite.
    pub fn factor_one(&self, values: &mut [f64]) -> Result<bool> {
        let tallest = self.nodes.iter().map(|node| node.below.len()).max();
        let mut room = memory::zeros(tallest.unwrap_or_default().pow(2))?;
        for node in &self.nodes {
            let (done, later) = values.split_at_mut(node.entries().end);
            let (width, height) = (node.width, node.below.len());
            let (head, below) = done[node.offset..].split_at_mut(width * width);
            let mut factor = MatMut::from_column_major_slice_mut(head, width, width);
            dense::mirror(factor.as_mut().transpose_mut());
            if !dense::factor(factor.as_mut())? {
                return Ok(false);
            }
            let mut columns = MatMut::from_column_major_slice_mut(below, width, height);
            solve_lower_triangular_in_place(factor.as_ref(), columns.as_mut(), Par::Seq);
            dense::mirror(factor);
            (head.iter_mut().step_by(width + 1)).for_each(|pivot| *pivot = pivot.recip());
            let square = &mut room[..height * height];
            let upper = MatMut::from_column_major_slice_mut(square, height, height);
            dense::set_upper_gram(upper, columns.as_ref())?;
            self.subtract(node, square, later);
        }
        Ok(true)
    }

    /// Takes the lower triangle of a row-major `square` on the rows below a node from later nodes.
    fn subtract(&self, node: &Node, square: &[f64], later: &mut [f64]) {
        let (height, mut start, mut ranks) = (node.below.len(), 0, Vec::new());
        while let Some(&col) = node.below.get(start) {
            let target = &self.nodes[self.owners[col as usize] as usize];
            let count = rank_rows(&node.below[start..], target, &mut ranks);
            let values = &mut later[target.offset - node.entries().end..];
            for (row, &rank) in ranks.iter().enumerate() {
                let own = &square[(start + row) * height + start..][..count.min(row + 1)];
                let entries = &mut values[rank * target.width..];
                (ranks.iter().zip(own)).for_each(|(&col, own)| entries[col] -= own);
            }
            start += count;
        }
    }

    /// `A x`, for a matrix that is not factored.
    pub fn times(&self, values: &[f64], x: &[Lanes]) -> Vec<Lanes> {
        let mut y = self.by_diagonal(values, x, |entry| entry);
        self.add_lower(values, x, &mut y);
        self.add_upper(values, x, &mut y);
        y
    }

    /// `L x`.
    pub fn factor_times(&self, factor: &[f64], x: &[Lanes]) -> Vec<Lanes> {
        let mut y = self.by_diagonal(factor, x, f64::recip);
        self.add_lower(factor, x, &mut y);
        y
    }

    /// `Lᵀ x`.
    pub fn transposed_times(&self, factor: &[f64], x: &[Lanes]) -> Vec<Lanes> {
        let mut y = self.by_diagonal(factor, x, f64::recip);
        self.add_upper(factor, x, &mut y);
        y
    }

    fn by_diagonal(&self, values: &[f64], x: &[Lanes], read: impl Fn(f64) -> f64) -> Vec<Lanes> {
        let mut y = x.to_vec();
        with_simd!(|simd| for node in &self.nodes {
            let diagonal = node.split(values).0.iter().step_by(node.width + 1);
            for (row, &entry) in y[node.first..].iter_mut().zip(diagonal) {
                *row = row.scaled(simd, read(entry));
            }
        });
        y
    }
}
