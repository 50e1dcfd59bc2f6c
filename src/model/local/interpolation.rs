//! What a part's modes take from the coarse matrix, as a sum of a few fixed matrices.
//!
//! With the eigenvalues mapped to u in [0, 1], a mode's pivot is a multiple of `p(q, u) = 1 − u + q u`,
//! where q is the ratio of the two extreme pivots. Rational interpolation in q, with poles that some
//! of the u give, errs for each mode by the share `Π (q − q_k)(u − u_k) / (p(q, u_k) p(q_k, u))`.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::panels::Panels;
use crate::linalg::simd::{Lanes, with_simd};
use crate::memory;
use crate::tuning::balancing::{ENTRIES_AT_ONCE, INTERPOLATED, INTERPOLATION_ERROR, RATIO_GRID};

pub(super) struct Interpolant {
    /// Each q_k, with its u_k.
    nodes: Vec<(f64, f64)>,
    /// Stretches of the lower triangle, with a column for each node.
    stretches: Vec<Panels>,
}

pub(super) fn pivot(ratio: f64, place: f64) -> f64 {
    1.0 - place + ratio * place
}

impl Interpolant {
    /// `None` unless it has far fewer nodes than there are `places`. `triangle(q)` is the exact sum.
    pub fn new(places: &[f64], triangle: impl Fn(f64) -> Result<Vec<f64>>) -> Result<Option<Self>> {
        let Some(nodes) = nodes(places, places.len() / 2)? else {
            return Ok(None);
        };
        let mut stretches = Vec::new();
        for (index, &(ratio, _)) in nodes.iter().enumerate() {
            for (at, entries) in triangle(ratio)?.chunks(ENTRIES_AT_ONCE).enumerate() {
                if index == 0 {
                    memory::push(&mut stretches, Panels::zeros(entries.len(), nodes.len())?)?;
                }
                stretches[at].set_column(index, entries);
            }
        }
        Ok(Some(Self { nodes, stretches }))
    }

    pub fn covers(ratio: f64) -> bool {
        (1.0 / INTERPOLATED..=INTERPOLATED).contains(&ratio)
    }

    /// Adds each lane's multiple of the sum at its ratio to a matrix, whose triangle lies at `places`.
    pub fn add(
        &self,
        (multiples, ratios): (Lanes, Lanes),
        members: Range<usize>,
        (places, matrix): (&[u32], &mut [Lanes]),
    ) {
        let weight = |node: usize| {
            Lanes::from_fn(|lane| match multiples.0[lane] {
                multiple if multiple == 0.0 || !members.contains(&lane) => 0.0,
                multiple => multiple * self.cardinal(node, ratios.0[lane]),
            })
        };
        let weights: Vec<Lanes> = (0..self.nodes.len()).map(weight).collect();
        let mut product = Vec::new();
        for (stretch, places) in self.stretches.iter().zip(places.chunks(ENTRIES_AT_ONCE)) {
            stretch.multiply(&weights, members.clone(), &mut product);
            with_simd!(|simd| for (&place, &entry) in places.iter().zip(&product) {
                matrix[place as usize] = matrix[place as usize].add_scaled(simd, 1.0, entry);
            })
        }
    }

    /// The function of q that is 1 at this node, and 0 at the others.
    fn cardinal(&self, node: usize, ratio: f64) -> f64 {
        let own = self.nodes[node].0;
        let factor = |(index, &(other, place)): (usize, &(f64, f64))| {
            let (above, below) = match index == node {
                true => (1.0, 1.0),
                false => (ratio - other, own - other),
            };
            (above * pivot(own, place)) / (below * pivot(ratio, place))
        };
        self.nodes.iter().enumerate().map(factor).product()
    }
}

/// Each node lies where those before it leave the largest error. `None` if `most` are too few.
fn nodes(places: &[f64], most: usize) -> Result<Option<Vec<(f64, f64)>>> {
    // Crowded towards the ends, as the nodes will be.
    let angle = |step: usize| std::f64::consts::PI * step as f64 / RATIO_GRID as f64;
    let ratios = (0..=RATIO_GRID).map(|step| (INTERPOLATED.powf(angle(step).cos()), 1.0));
    let mut ratios: Vec<(f64, f64)> = ratios.collect();
    let mut places = memory::collect(places.iter().map(|&place| (place, 1.0)))?;
    let worst = |all: &[(f64, f64)]| {
        let larger = |a: (f64, f64), b: &(f64, f64)| if b.1 > a.1 { *b } else { a };
        all.iter().fold((0.0, 0.0), larger)
    };
    let mut nodes = Vec::new();
    while nodes.len() < most {
        let ((ratio, by_ratio), (place, by_place)) = (worst(&ratios), worst(&places));
        if by_ratio * by_place <= INTERPOLATION_ERROR {
            return Ok(Some(nodes));
        }
        for (other, error) in &mut ratios {
            *error *= (*other - ratio).abs() / pivot(*other, place);
        }
        for (other, error) in &mut places {
            *error *= (*other - place).abs() / pivot(ratio, *other);
        }
        nodes.push((ratio, place));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::simd::{LANES, ZERO};

    #[test]
    fn each_reciprocal_pivot_is_right_to_its_own_size() {
        let places: Vec<f64> = (0..=300).map(|j| (f64::from(j) / 300.0).powi(2)).collect();
        let exact = |ratio: f64| Ok(places.iter().map(|&u| 1.0 / pivot(ratio, u)).collect());
        let interpolant = Interpolant::new(&places, exact).unwrap().unwrap();
        assert!(interpolant.nodes.len() < 36, "{}", interpolant.nodes.len());
        let ratios = Lanes::from_fn(|lane| INTERPOLATED.powf(lane as f64 / 3.51 - 0.997));
        let (rows, mut sums): (Vec<u32>, _) = ((0..=300).collect(), vec![ZERO; places.len()]);
        interpolant.add((Lanes::splat(1.0), ratios), 0..LANES, (&rows, &mut sums));
        for (&place, sum) in places.iter().zip(sums) {
            for (ratio, found) in ratios.0.into_iter().zip(sum.0) {
                assert!((found * pivot(ratio, place) - 1.0).abs() < 2.0 * INTERPOLATION_ERROR);
            }
        }
    }
}
