//! The pieces of a model, for callers who do their own post-processing.

use super::batch::check_length;
use super::{Coverage, Model};
use crate::error::{Result, ensure};

impl Model {
    /// The z with `x = lift + V z` for each σ, as `[count][dim]`, and the bound on that x.
    pub fn coordinates(
        &self,
        sigmas: &[f64],
        z: &mut [f64],
        bounds: Option<&mut [f64]>,
    ) -> Result<Coverage> {
        self.check_batch(sigmas, ("z", z, self.dim()), (bounds.as_deref(), 1))?;
        let table = self.tabulate_coordinates(sigmas, bounds.is_some())?;
        table.write_results(z);
        table.write_bounds(bounds);
        Ok(table.coverage)
    }

    /// V: `dim` vectors of n values, one after another, zero in the fixed rows, and orthonormal in
    /// the inner product of K̄.
    pub fn basis(&self) -> Result<&[f64]> {
        Ok(&self.field()?.basis)
    }

    /// Writes n values: the boundary values in their rows, and zero elsewhere.
    pub fn lift(&self, x: &mut [f64]) -> Result<()> {
        let field = self.field()?;
        check_length("x", x.len(), 1, self.n)?;
        x.fill(0.0);
        field.add_lift(x);
        Ok(())
    }

    /// Writes the symmetric `dim × dim` matrix `Vᵀ K_term V`; zeros for an absent term.
    pub fn reduced_matrix(&self, term: usize, a: &mut [f64]) -> Result<()> {
        let dim = self.dim();
        let index = self.index_of(term, &self.reduced.terms)?;
        check_length("a", a.len(), dim, dim)?;
        for (place, entry) in a.iter_mut().enumerate() {
            *entry = index.map_or(0.0, |index| {
                self.reduced.entry(index, place / dim, place % dim)
            });
        }
        Ok(())
    }

    /// Writes the `dim` values `Vᵀ (b_term − K_term lift)`.
    pub fn reduced_load(&self, term: usize, b: &mut [f64]) -> Result<()> {
        let index = self.index_of(term, &self.reduced.load_terms)?;
        check_length("b", b.len(), 1, self.dim())?;
        match index {
            Some(index) => b.copy_from_slice(&self.reduced.loads[index]),
            None => b.fill(0.0),
        }
        Ok(())
    }

    fn index_of(&self, term: usize, present: &[usize]) -> Result<Option<usize>> {
        let s = self.n_params;
        ensure!(
            term <= s,
            InvalidArgument,
            "there is no term {term}; terms run from 0 to {s}"
        );
        Ok(present.iter().position(|&other| other == term))
    }
}
