//! Decides whether one row is a boundary condition, and what value it imposes.

use super::profile::{RowProfile, System};
use crate::error::Result;
use crate::memory;
use crate::problem::sparse::Row;
use crate::tuning::dirichlet::{
    ELIMINATED_SLACK, LIFTED_SLACK, ROUNDING, STEADY, SUSPECT_SLACK, SWAMPING, UNPHYSICAL_SLACK,
    WARNED_SLACK,
};
use crate::tuning::input::EXPORT_PRECISION;

pub(super) fn is_dominant(row: &RowProfile) -> bool {
    row.off_diagonal <= LIFTED_SLACK * row.diagonal
}

/// What the rest of the problem offers for comparison.
pub(super) struct Scale {
    /// Of an ordinary row.
    diagonal: f64,
    /// Roughly the least that the solution's energy norm can be, penalties left out.
    solution: f64,
}

impl Scale {
    pub fn new(system: &System<'_>, equations: &[Equation<'_>]) -> Result<Self> {
        let diagonal = typical_diagonal(system)?;
        Ok(Self {
            diagonal,
            solution: solution_size(system, equations, diagonal),
        })
    }
}

fn typical_diagonal(system: &System<'_>) -> Result<f64> {
    let ordinary = system.rows.iter().filter(|row| !is_dominant(row));
    let mut diagonals = memory::collect(ordinary.map(|row| row.diagonal))?;
    if diagonals.is_empty() {
        // A lumped mass can dominate every row.
        let coupled = system.rows.iter().filter(|row| row.coupled);
        return Ok(coupled.fold(f64::INFINITY, |least, row| least.min(row.diagonal)));
    }
    let middle = diagonals.len() / 2;
    Ok(*diagonals.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn solution_size(system: &System<'_>, equations: &[Equation<'_>], typical_diagonal: f64) -> f64 {
    let loads = system.loads.iter().zip(&system.weights.most);
    let from_loads = loads.flat_map(|(load, weight)| {
        load.as_vector().iter().filter_map(move |(row, value)| {
            let row = &system.rows[row as usize];
            let penalised =
                is_dominant(row) && typical_diagonal <= LIFTED_SLACK.sqrt() * row.diagonal;
            let ordinary = row.coupled && !row.fixed_by_caller && !penalised;
            ordinary.then(|| weight * value.abs() / row.diagonal.sqrt())
        })
    });
    let from_named = system.problem.fixed.iter().map(|(row, value)| {
        let row = &system.rows[row as usize];
        value.abs() * row.diagonal.min(row.off_diagonal).sqrt()
    });
    let from_penalties = equations
        .iter()
        .map(|row| row.value().abs() * row.rest.sqrt());
    from_loads
        .chain(from_named)
        .chain(from_penalties)
        .fold(0.0, f64::max)
}

pub(super) enum Verdict {
    Ordinary,
    Fixed(f64),
    /// Stays free, as an offset from this value.
    Lifted(f64),
    /// `solvable` is false where the row would ruin the error norm or definiteness.
    Varies {
        solvable: bool,
    },
    /// A penalty that some σ switches off.
    Vanishes,
}

/// A row in which the diagonal dominates. Its diagonals and loads are indexed by term.
pub(super) struct Equation<'a> {
    diagonals: Row<'a>,
    loads: Row<'a>,
    weights: &'a [f64],
    pub coupled: bool,
    /// The size of what lies off the diagonal.
    rest: f64,
    /// The extremes of the diagonal over the domain.
    weakest: f64,
    strongest: f64,
}

impl<'a> Equation<'a> {
    pub fn new(
        system: &'a System<'_>,
        diagonals: Row<'a>,
        loads: Row<'a>,
        neighbour_stiffness: f64,
    ) -> Self {
        let profile = system.rows[diagonals.index as usize];
        let rest = profile.off_diagonal.max(neighbour_stiffness);
        Self {
            diagonals,
            loads,
            weights: &system.weights.most,
            coupled: profile.coupled,
            rest,
            weakest: system
                .weights
                .least_sum(diagonals.iter(), rest / ELIMINATED_SLACK),
            strongest: profile.diagonal,
        }
    }

    pub fn row(&self) -> u32 {
        self.diagonals.index
    }

    pub fn verdict(&self, scale: &Scale) -> Verdict {
        // A row that is only weakly coupled has little slack too, but an ordinary diagonal.
        let is_penalty = |diagonal: f64, slack: f64| {
            self.rest <= slack * diagonal && scale.diagonal <= slack.sqrt() * diagonal
        };
        if !self.coupled {
            let solvable =
                self.leading_term().1 > 0.0 && scale.diagonal > ELIMINATED_SLACK * self.strongest;
            let value = self.constant_value(ROUNDING * scale.solution);
            value.map_or(Verdict::Varies { solvable }, Verdict::Fixed)
        } else if is_penalty(self.weakest, ELIMINATED_SLACK) {
            // An error in this row reaches the others weakened by the root of the slack.
            let allowance = (ROUNDING * (self.weakest / self.rest).sqrt()).min(1.0);
            let value = self.constant_value(allowance * scale.solution);
            value.map_or(Verdict::Varies { solvable: false }, Verdict::Fixed)
        } else if is_penalty(self.weakest, LIFTED_SLACK) {
            let value = self.value();
            let swamps = |change: f64| change * self.weakest.sqrt() > SWAMPING * scale.solution;
            let drift = self.drift(value);
            if swamps(value.abs()) && drift <= STEADY * value.abs() {
                Verdict::Lifted(value)
            } else if swamps(drift) && is_penalty(self.weakest, WARNED_SLACK) {
                Verdict::Varies { solvable: true }
            } else {
                Verdict::Ordinary
            }
        } else if is_penalty(self.strongest, UNPHYSICAL_SLACK) {
            Verdict::Vanishes
        } else if is_penalty(self.strongest, SUSPECT_SLACK)
            && self.value().abs() * self.strongest.sqrt() > scale.solution / WARNED_SLACK.sqrt()
        {
            Verdict::Varies { solvable: true }
        } else {
            Verdict::Ordinary
        }
    }

    /// The term with the heaviest diagonal, and that diagonal.
    pub fn leading_term(&self) -> (u32, f64) {
        let weight = |&(term, diagonal): &(u32, f64)| self.weights[term as usize] * diagonal.abs();
        let heaviest = self
            .diagonals
            .iter()
            .max_by(|a, b| weight(a).total_cmp(&weight(b)));
        heaviest.unwrap_or_default()
    }

    fn value(&self) -> f64 {
        let (term, diagonal) = self.leading_term();
        self.loads.get(term) / diagonal
    }

    /// Each term that disagrees with `value`, and its weighted residual.
    fn residuals(&self, value: f64) -> impl Iterator<Item = (u32, f64)> {
        self.diagonals
            .union(self.loads)
            .filter_map(move |(term, diagonal, load)| {
                let residual = (load - value * diagonal).abs();
                (residual > EXPORT_PRECISION * load.abs())
                    .then(|| (term, self.weights[term as usize] * residual))
            })
    }

    /// How far the unknown can move from `value` as σ varies.
    fn drift(&self, value: f64) -> f64 {
        let residual: f64 = self.residuals(value).map(|pair| pair.1).sum();
        if residual == 0.0 {
            0.0
        } else {
            residual / self.weakest
        }
    }

    /// The unknown's value, if it drifts by no more than rounding or `energy`.
    fn constant_value(&self, energy: f64) -> Option<f64> {
        [0.0, self.value()].into_iter().find(|&value| {
            let drift = self.drift(value);
            value.is_infinite()
                || drift <= ROUNDING * value.abs()
                || drift * self.weakest.sqrt() <= energy
        })
    }

    pub fn spell_conflict(&self) -> String {
        let leading = self.leading_term().0;
        let worst = self
            .residuals(self.value())
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let spell = |term: u32| {
            let (diagonal, load) = (self.diagonals.get(term), self.loads.get(term));
            format!("term {term} has the diagonal {diagonal:?} and the load {load:?}")
        };
        format!(
            "{}, while {}",
            spell(leading),
            spell(worst.map_or(leading, |pair| pair.0))
        )
    }
}
