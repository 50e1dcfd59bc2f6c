//! Rows that only impose a boundary value, and so may hold anything that imposes the same one.
//!
//! FEM codes scale such a row by whatever keeps their solver happy, such as the largest or the mean
//! diagonal entry of K(σ). That is not affine in σ, and does not reach the solution.

use super::Assembly;
use super::noise::Part;
use crate::error::Result;
use crate::memory;
use crate::problem::sparse::SparseRows;
use crate::tuning::assembly::AFFINE_TOLERANCE;
use crate::tuning::dirichlet::ELIMINATED_SLACK;

#[derive(Clone, Copy)]
enum Row {
    /// Empty in every assembly so far, as where K(σ) vanishes.
    Empty,
    /// Its diagonal alone has fixed it at this value in every assembly.
    Imposes(f64),
    /// The same, by a diagonal or a load that is not affine.
    Rescaled,
    Ordinary,
    /// Fixed by `fix_dofs`, which ignores what the row holds.
    Named,
}

pub(super) struct Constraints {
    rows: Vec<Row>,
}

impl Constraints {
    pub fn new(n: usize, named: impl Iterator<Item = u32>) -> Result<Self> {
        let mut rows = memory::filled(n, Row::Empty)?;
        named.for_each(|row| rows[row as usize] = Row::Named);
        Ok(Self { rows })
    }

    pub fn observe(&mut self, assembly: &Assembly) {
        let load = assembly.load.as_vector();
        for (index, _) in load.iter() {
            let state = &mut self.rows[index as usize];
            if !matches!(state, Row::Named) && assembly.matrix.find(index).cols.is_empty() {
                *state = Row::Ordinary;
            }
        }
        for row in assembly.matrix.iter() {
            let state = &mut self.rows[row.index as usize];
            if matches!(state, Row::Named | Row::Ordinary) {
                continue;
            }
            let rest: f64 = row.off_diagonal().map(|(_, value)| value.abs()).sum();
            let value = load.get(row.index) / row.diagonal();
            let size = value.abs().max(assembly.magnitudes.unknown(row.index));
            let agrees = match *state {
                Row::Imposes(earlier) => (value - earlier).abs() <= AFFINE_TOLERANCE * size,
                _ => true,
            };
            let imposes = agrees && rest <= ELIMINATED_SLACK * row.diagonal().abs();
            *state = if imposes {
                Row::Imposes(value)
            } else {
                Row::Ordinary
            };
        }
    }

    /// Whether an entry may miss the affine prediction. A load is row 0 of a matrix.
    pub fn excuses(&mut self, part: Part, row: u32, col: u32) -> bool {
        let unknown = if part == Part::Load { col } else { row };
        match self.rows[unknown as usize] {
            Row::Named => true,
            Row::Imposes(_) | Row::Rescaled if unknown == col => {
                self.rows[unknown as usize] = Row::Rescaled;
                true
            }
            _ => false,
        }
    }

    /// Moves the rescaled rows' diagonals or loads to the constant term, as `assembly` has them.
    pub fn make_constant(
        &self,
        part: Part,
        terms: &mut [SparseRows],
        assembly: &Assembly,
    ) -> Result<()> {
        if !self.rows.iter().any(|row| matches!(row, Row::Rescaled)) {
            return Ok(());
        }
        let is_rescaled = |row: u32, col: u32| {
            (part == Part::Load || row == col) && matches!(self.rows[col as usize], Row::Rescaled)
        };
        let none = SparseRows::default();
        for (index, term) in terms.iter_mut().enumerate() {
            let source = if index == 0 {
                assembly.part(part)
            } else {
                &none
            };
            *term = term.combine(source, |row, col, extracted, constant| {
                if is_rescaled(row, col) {
                    constant
                } else {
                    extracted
                }
            })?;
        }
        Ok(())
    }
}
