//! Finds rows whose row and column were cleared in one term and left alone in another.
//!
//! The result is a sound system with a spring where a support was meant, so it is solved as
//! given. Only the pattern tells it from a term that really holds springs or a lumped mass.

use super::{Boundary, REMEDY, System, is_dominant};
use crate::error::Result;
use crate::memory;
use crate::problem::sparse::{Row, SparseRows};

pub(super) fn warning(system: &System<'_>, boundary: &Boundary) -> Result<Option<String>> {
    for (term, matrix) in system.terms.iter().enumerate() {
        if matrix.len() == matrix.rows.len() {
            continue;
        }
        let lone_diagonals = memory::collect(matrix.iter().filter(|row| {
            let index = row.index as usize;
            !row.is_coupled() && !boundary.fixed[index] && !is_dominant(&system.rows[index])
        }))?;
        let Some(first) = lone_diagonals.first() else {
            continue;
        };
        // A lumped mass on the rest of the mesh borders the term's stiffness in few of its rows.
        let sample = lone_diagonals
            .iter()
            .step_by(lone_diagonals.len().div_ceil(64));
        let cut_out = sample
            .clone()
            .filter(|row| is_cut_out(system, matrix, row.index));
        let mostly_cut_out = 4 * cut_out.count() >= 3 * sample.count();
        let identity_rows = matrix.rows.len() < system.rows.len()
            && lone_diagonals.len() > 1
            && lone_diagonals.iter().all(|row| row.diagonal() == 1.0);
        let other = system
            .terms
            .iter()
            .position(|other| other.find(first.index).is_coupled());
        if let Some(other) = other.filter(|_| mostly_cut_out || identity_rows) {
            return Ok(Some(format!(
                "{} is cleared like a Dirichlet row in term {term} but not in term {other}, so \
                 its value varies with sigma (rows like it: {}). The system was solved as given; \
                 if that was not meant, {REMEDY}",
                system.problem.spell_row(first.index),
                lone_diagonals.len()
            )));
        }
    }
    Ok(None)
}

/// Whether `matrix` has the stencil of another term around `row`, but for cleared rows.
fn is_cut_out(system: &System<'_>, matrix: &SparseRows, row: u32) -> bool {
    let is_cleared = |row: Row<'_>| row.cols == [row.index];
    system.terms.iter().any(|other| {
        let mut shared = 0;
        for (neighbour, _) in other.find(row).off_diagonal() {
            let own = matrix.find(neighbour);
            if is_cleared(own) {
                continue;
            }
            for (col, _) in other.find(neighbour).off_diagonal() {
                if own.get(col) != 0.0 {
                    shared += 1;
                } else if !is_cleared(matrix.find(col)) {
                    return false;
                }
            }
        }
        shared > 0
    })
}
