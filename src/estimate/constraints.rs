//! A lower bound on the coercivity from σ where it is known: the successive constraint method of
//! Huynh, Rozza, Sen and Patera, in its dual form.
//!
//! If `K(θ_j) ⪰ α_j M` at each anchor, then `θ = Σ λ_j θ_j + r` with λ ≥ 0 gives
//! `K(θ) ⪰ (Σ λ_j α_j) M + K(r)`, and the terms' spectra bound the rest. A linear programme finds
//! the best λ. Any λ gives a true bound, so its accuracy affects only the sharpness.

use super::spectra::Spectra;
use crate::linalg::dot;
use crate::tuning::constraints::{LEEWAY, NEGLIGIBLE, PIVOTS_A_TERM};

/// Weights at which the smallest eigenvalue against M is known.
#[derive(Debug, Clone)]
pub(crate) struct Anchor {
    pub weights: Vec<f64>,
    pub alpha: f64,
}

/// The matrix M that coercivity is established against.
#[derive(Debug, Clone)]
pub(crate) struct Base {
    pub spectra: Spectra,
    pub anchors: Vec<Anchor>,
}

impl Base {
    /// An α with `Σ weights[t] K_t ⪰ α M`. It may be negative.
    pub fn lowest(&self, weights: &[f64]) -> f64 {
        let by_terms = self.spectra.lowest(weights);
        if self.anchors.is_empty() {
            return by_terms;
        }
        let (mut rest, mut alpha) = (weights.to_vec(), 0.0);
        let mut size = self.size(weights);
        for (column, share) in Programme::new(self, weights).solve() {
            let Column::Anchor(j) = column else { continue };
            let anchor = &self.anchors[j];
            let parts = rest.iter_mut().zip(&anchor.weights);
            parts.for_each(|(rest, weight)| *rest -= share * weight);
            alpha += share * anchor.alpha;
            size += share * self.size(&anchor.weights);
        }
        let rounding = (weights.len() + 2) as f64 * f64::EPSILON * size;
        by_terms.max(alpha + self.spectra.lowest(&rest) - rounding)
    }

    /// The part of the weights that the anchors do not reach, and that is bounded term by term.
    pub fn unreached(&self, weights: &[f64]) -> Vec<f64> {
        let mut rest = vec![0.0; weights.len()];
        for (column, amount) in Programme::new(self, weights).solve() {
            if let Column::Term(t, sign) = column {
                rest[t] += sign * amount / self.term_size(t);
            }
        }
        rest
    }

    fn term_size(&self, t: usize) -> f64 {
        self.spectra.size(t).max(f64::MIN_POSITIVE)
    }

    /// The sum of the weighted terms' norms.
    fn size(&self, weights: &[f64]) -> f64 {
        let parts = weights.iter().enumerate();
        parts
            .map(|(t, weight)| weight.abs() * self.term_size(t))
            .sum()
    }
}

/// What θ may be made of.
#[derive(Clone, Copy)]
enum Column {
    /// This multiple, 1 or −1, of a term.
    Term(usize, f64),
    /// This multiple, 1 or −1, of M.
    Base(f64),
    Anchor(usize),
}

/// The revised simplex method, with one row for each term, scaled by the term's norm.
struct Programme<'a> {
    base: &'a Base,
    scales: Vec<f64>,
    basic: Vec<Column>,
    /// How much of each basic column θ holds.
    amounts: Vec<f64>,
    /// The inverse of the basic columns, row by row.
    inverse: Vec<Vec<f64>>,
}

impl<'a> Programme<'a> {
    /// Starts from the bound term by term.
    fn new(base: &'a Base, weights: &[f64]) -> Self {
        let terms = 0..weights.len();
        let scale = |t: usize| base.term_size(t);
        let sign = |t: usize| 1.0_f64.copysign(weights[t]);
        let row = |t: usize| terms.clone().map(|j| f64::from(j == t) * sign(t)).collect();
        Self {
            base,
            scales: terms.clone().map(scale).collect(),
            basic: terms.clone().map(|t| Column::Term(t, sign(t))).collect(),
            amounts: terms.clone().map(|t| weights[t].abs() * scale(t)).collect(),
            inverse: terms.clone().map(row).collect(),
        }
    }

    /// The columns to use, each with its amount.
    fn solve(mut self) -> impl Iterator<Item = (Column, f64)> {
        for _ in 0..PIVOTS_A_TERM * (self.basic.len() + 2) {
            if self
                .entering()
                .and_then(|column| self.pivot(column))
                .is_none()
            {
                break;
            }
        }
        let shares = self.basic.into_iter().zip(self.amounts);
        shares.filter(|&(_, amount)| amount > 0.0)
    }

    /// The coercivity that one unit of a column brings.
    fn worth(&self, column: Column) -> f64 {
        let spectra = &self.base.spectra;
        match column {
            Column::Term(t, sign) => {
                f64::min(sign * spectra.low[t], sign * spectra.high[t]) / self.scales[t]
            }
            Column::Base(sign) => sign,
            Column::Anchor(j) => self.base.anchors[j].alpha,
        }
    }

    /// The product of a column with a row that has been multiplied by the scales.
    fn product(&self, row: &[f64], column: Column) -> f64 {
        match column {
            Column::Term(t, sign) => sign * row[t] / self.scales[t],
            Column::Base(sign) => sign * dot(row, &self.base.spectra.weights),
            Column::Anchor(j) => dot(row, &self.base.anchors[j].weights),
        }
    }

    fn scaled(&self, row: &[f64]) -> Vec<f64> {
        row.iter().zip(&self.scales).map(|(a, b)| a * b).collect()
    }

    /// The column that raises the bound fastest, if any does.
    fn entering(&self) -> Option<Column> {
        let mut prices = vec![0.0; self.basic.len()];
        for (&column, row) in self.basic.iter().zip(&self.inverse) {
            let worth = self.worth(column);
            prices
                .iter_mut()
                .zip(row)
                .for_each(|(price, entry)| *price += worth * entry);
        }
        let prices = self.scaled(&prices);
        let terms = (0..prices.len()).flat_map(|t| [Column::Term(t, 1.0), Column::Term(t, -1.0)]);
        let anchors = (0..self.base.anchors.len()).map(Column::Anchor);
        let columns = terms
            .chain([Column::Base(1.0), Column::Base(-1.0)])
            .chain(anchors);
        let gains =
            columns.map(|column| (column, self.worth(column) - self.product(&prices, column)));
        let (best, gain) = gains.max_by(|a, b| a.1.total_cmp(&b.1))?;
        (gain > NEGLIGIBLE).then_some(best)
    }

    fn pivot(&mut self, column: Column) -> Option<()> {
        let step = |row: &Vec<f64>| self.product(&self.scaled(row), column);
        let steps: Vec<f64> = self.inverse.iter().map(step).collect();
        let room = |&i: &usize| self.amounts[i].max(0.0) / steps[i];
        let blocking = (0..steps.len()).filter(|&i| steps[i] > NEGLIGIBLE);
        // Harris's ratio test: the largest pivot among those that nearly block first.
        let leeway = LEEWAY * self.amounts.iter().map(|amount| amount.abs()).sum::<f64>();
        let limits = blocking.clone().map(|i| room(&i) + leeway / steps[i]);
        let limit = limits.reduce(f64::min)?;
        let near = blocking.filter(|i| room(i) <= limit);
        let leaving = near.max_by(|&a, &b| steps[a].total_cmp(&steps[b]))?;
        let amount = room(&leaving);
        let pivot_row: Vec<f64> = self.inverse[leaving]
            .iter()
            .map(|entry| entry / steps[leaving])
            .collect();
        for ((row, held), step) in self.inverse.iter_mut().zip(&mut self.amounts).zip(steps) {
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, pivot)| *entry -= step * pivot);
            *held -= step * amount;
        }
        (self.basic[leaving], self.amounts[leaving]) = (column, amount);
        self.inverse[leaving] = pivot_row;
        Some(())
    }
}
