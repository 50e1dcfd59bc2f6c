//! Recognises the Dirichlet rows that the caller's code has already treated.
//!
//! Such a row says `(Σ θ_i d_i) x_r = Σ θ_i b_i`, exactly if it was cleared and to rounding if it
//! carries a penalty. It fixes `x_r` when the loads `b_i` are one multiple of the diagonals `d_i`.

mod half_cleared;
mod profile;

pub(super) use profile::System;

use super::EXPORT_PRECISION;
use super::sparse::Row;
use crate::error::{Result, error};
use crate::memory;
use profile::RowProfile;

// A row's slack is the rest of the row relative to its diagonal. It is also the relative error
// of taking the row for a constraint.

/// From here on a diagonal can swamp the error norm, and the row's value is lifted.
const LIFTED_SLACK: f64 = 1e-4;
/// From here on a value that cannot be lifted deserves a warning.
const WARNED_SLACK: f64 = 1e-8;
/// From here on eliminating the row is exact to rounding.
const ELIMINATED_SLACK: f64 = 1e-14;
/// No spring or Robin coefficient is this stiff.
const UNPHYSICAL_SLACK: f64 = 1e-20;
/// A relative change of the solution that is only rounding.
const ROUNDING: f64 = 1e-13;

const REMEDY: &str = "give the boundary values with ck_problem_fix_dofs, which overrides what the \
                      terms and loads hold in those rows";

pub(super) struct Boundary {
    /// Whether each unknown is eliminated.
    pub fixed: Vec<bool>,
    /// The lift: the value of each fixed unknown, and nearly that of a free one under a
    /// moderate penalty. Zero elsewhere.
    pub values: Vec<f64>,
    pub warning: Option<String>,
}

pub(super) fn recognise(system: &System<'_>) -> Result<Boundary> {
    let problem = system.problem;
    let mut boundary = Boundary {
        fixed: memory::collect(system.rows.iter().map(|row| row.fixed_by_caller))?,
        values: memory::zeros(problem.n)?,
        warning: None,
    };
    for (row, value) in problem.fixed.iter() {
        boundary.values[row as usize] = value;
    }
    let lacks_diagonal = |row: &RowProfile| row.diagonal == 0.0 && !row.fixed_by_caller;
    if let Some(row) = system.rows.iter().position(lacks_diagonal) {
        return Err(error!(
            NotPositiveDefinite,
            "no term has a diagonal entry in {}, so the system is not positive definite; \
             Lagrange multipliers are not supported, so impose constraints with \
             ck_problem_fix_dofs",
            problem.spell_row(row as u32)
        ));
    }
    // In a diagonal system every row looks cleared, and none is a boundary condition.
    if system.rows.iter().any(|row| row.coupled) {
        settle_dominant_rows(system, &mut boundary)?;
        if boundary.warning.is_none() {
            boundary.warning = half_cleared::warning(system, &boundary)?;
        }
    }
    Ok(boundary)
}

fn is_dominant(row: &RowProfile) -> bool {
    row.off_diagonal <= LIFTED_SLACK * row.diagonal
}

fn settle_dominant_rows(system: &System<'_>, boundary: &mut Boundary) -> Result<()> {
    let chosen = system
        .rows
        .iter()
        .map(|row| is_dominant(row) && !row.fixed_by_caller);
    let chosen = memory::collect(chosen)?;
    if !chosen.contains(&true) {
        return Ok(());
    }
    let (diagonals, loads) = (system.diagonals(&chosen)?, system.row_loads(&chosen)?);
    let neighbour_stiffness = system.neighbour_stiffness(&chosen)?;
    let equations = memory::collect(diagonals.iter().map(|diagonals| {
        let profile = system.rows[diagonals.index as usize];
        let rest = profile
            .off_diagonal
            .max(neighbour_stiffness[diagonals.index as usize]);
        let weakest = system
            .weights
            .least_sum(diagonals.iter(), rest / ELIMINATED_SLACK);
        Equation {
            diagonals,
            loads: loads.find(diagonals.index),
            weights: &system.weights.most,
            coupled: profile.coupled,
            rest,
            weakest,
            strongest: profile.diagonal,
        }
    }))?;
    let scale = Scale {
        diagonal: typical_diagonal(system)?,
        solution: solution_size(system, &equations),
    };

    let mut varying = Vec::new();
    for equation in &equations {
        let row = equation.diagonals.index;
        match equation.verdict(&scale) {
            Verdict::Ordinary => {}
            Verdict::Lifted(value) => boundary.values[row as usize] = value,
            Verdict::Fixed(value) => {
                boundary.fixed[row as usize] = true;
                boundary.values[row as usize] = value;
            }
            Verdict::Varies { solvable } => memory::push(&mut varying, (equation, solvable))?,
            Verdict::Vanishes => {
                let term = equation.leading_term().0;
                return Err(error!(
                    Constraint,
                    "{} has a penalty in term {term}, whose parameter can be zero or nearly so, \
                     which would release the unknown; put the penalty in term 0, or {REMEDY}",
                    system.problem.spell_row(row)
                ));
            }
        }
    }
    if let Some(row) = boundary.values.iter().position(|value| !value.is_finite()) {
        return Err(error!(
            NotFinite,
            "{} looks like a Dirichlet row, but its load over its diagonal overflows; {REMEDY}",
            system.problem.spell_row(row as u32)
        ));
    }
    boundary.warning = judge_varying(system, &varying)?;
    Ok(())
}

/// A warning if the system can be solved as it was given, and otherwise an error.
fn judge_varying(system: &System<'_>, varying: &[(&Equation<'_>, bool)]) -> Result<Option<String>> {
    let Some((first, _)) = varying.first() else {
        return Ok(None);
    };
    let describe = |equation: &Equation<'_>| {
        format!(
            "{} looks like a Dirichlet row, but its boundary value varies with sigma: {} (rows \
             like it: {})",
            system.problem.spell_row(equation.diagonals.index),
            equation.spell_conflict(),
            varying.len()
        )
    };
    let referenced = system.referenced()?;
    let refused = varying.iter().find(|(equation, solvable)| {
        !solvable || (!equation.coupled && referenced[equation.diagonals.index as usize])
    });
    match refused {
        Some((equation, _)) => Err(error!(Constraint, "{}; {REMEDY}", describe(equation))),
        None => Ok(Some(format!(
            "{}. The system was solved as given; if that was not meant, {REMEDY}",
            describe(first)
        ))),
    }
}

/// What the rest of the problem offers for comparison.
struct Scale {
    /// Of an ordinary row; infinite if there is none.
    diagonal: f64,
    /// Roughly the least that the solution's energy norm can be, penalties left out.
    solution: f64,
}

fn typical_diagonal(system: &System<'_>) -> Result<f64> {
    let ordinary = system.rows.iter().filter(|row| !is_dominant(row));
    let mut diagonals = memory::collect(ordinary.map(|row| row.diagonal))?;
    if diagonals.is_empty() {
        return Ok(f64::INFINITY);
    }
    let middle = diagonals.len() / 2;
    Ok(*diagonals.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn solution_size(system: &System<'_>, equations: &[Equation<'_>]) -> f64 {
    let loads = system.loads.iter().zip(&system.weights.most);
    let from_loads = loads.flat_map(|(load, weight)| {
        load.as_vector().iter().filter_map(move |(row, value)| {
            let row = &system.rows[row as usize];
            let ordinary = !row.fixed_by_caller && !is_dominant(row);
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

enum Verdict {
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
struct Equation<'a> {
    diagonals: Row<'a>,
    loads: Row<'a>,
    weights: &'a [f64],
    coupled: bool,
    /// The size of what lies off the diagonal.
    rest: f64,
    /// The extremes of the diagonal over the domain.
    weakest: f64,
    strongest: f64,
}

impl Equation<'_> {
    fn verdict(&self, scale: &Scale) -> Verdict {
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
            let swamps = |change: f64| change * self.weakest.sqrt() > 10.0 * scale.solution;
            let drift = self.drift(value);
            if swamps(value.abs()) && drift <= 0.01 * value.abs() {
                Verdict::Lifted(value)
            } else if swamps(drift) && is_penalty(self.weakest, WARNED_SLACK) {
                Verdict::Varies { solvable: true }
            } else {
                Verdict::Ordinary
            }
        } else if is_penalty(self.strongest, UNPHYSICAL_SLACK) {
            Verdict::Vanishes
        } else {
            Verdict::Ordinary
        }
    }

    /// The term with the heaviest diagonal, and that diagonal.
    fn leading_term(&self) -> (u32, f64) {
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

    fn spell_conflict(&self) -> String {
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
