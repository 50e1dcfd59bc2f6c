//! The pieces of a model, for callers who do their own post-processing.

use super::Model;
use super::batch::check_length;
use crate::error::{Result, ensure};
use crate::host::{self, Destination};
use crate::parameters::{Coverage, Terms};

impl Model {
    /// The z with `x = lift + V z` for each σ, as `[count][dim]`, and the bound on that x.
    pub fn coordinates(
        &self,
        sigmas: &[f64],
        z: &mut [f64],
        bounds: Option<&mut [f64]>,
    ) -> Result<Coverage> {
        self.coordinates_into(sigmas, z.into(), bounds.map(Into::into))
    }

    pub(crate) fn coordinates_into(
        &self,
        sigmas: &[f64],
        z: Destination,
        bounds: Option<Destination>,
    ) -> Result<Coverage> {
        host::enter(|| {
            self.check_batch(sigmas, ("z", &z, self.dim()), (bounds.as_ref(), 1))?;
            let table = self.tabulate_coordinates(sigmas, bounds.is_some())?;
            table.write_results(z);
            table.write_bounds(bounds);
            Ok(table.coverage)
        })
    }

    /// V: `dim` vectors of n values, one after another, zero in the fixed rows, and orthonormal in
    /// the inner product of K̄.
    pub fn basis(&self) -> Result<&[f64]> {
        Ok(&self.field()?.basis)
    }

    /// Writes n values: the boundary values in their rows, and zero elsewhere.
    pub fn lift(&self, x: &mut [f64]) -> Result<()> {
        self.lift_into(x.into())
    }

    pub(crate) fn lift_into(&self, x: Destination) -> Result<()> {
        host::enter(|| {
            let field = self.field()?;
            check_length("x", x.len(), 1, self.n)?;
            field.add_lift(x.zeroed());
            Ok(())
        })
    }

    /// Writes the symmetric `dim × dim` matrix `Vᵀ K_term V`; zeros for an absent term.
    pub fn reduced_matrix(&self, term: usize, a: &mut [f64]) -> Result<()> {
        self.reduced_matrix_into(term, a.into())
    }

    pub(crate) fn reduced_matrix_into(&self, term: usize, a: Destination) -> Result<()> {
        host::enter(|| {
            let dim = self.dim();
            let index = self.index_of(term, &self.reduced.terms)?;
            check_length("a", a.len(), dim, dim)?;
            a.fill_with(|place| {
                index.map_or(0.0, |index| {
                    self.reduced.entry(index, place / dim, place % dim)
                })
            });
            Ok(())
        })
    }

    /// Writes the `dim` values `Vᵀ (b_term − K_term lift)`.
    pub fn reduced_load(&self, term: usize, b: &mut [f64]) -> Result<()> {
        self.reduced_load_into(term, b.into())
    }

    pub(crate) fn reduced_load_into(&self, term: usize, b: Destination) -> Result<()> {
        host::enter(|| {
            let loads = self.reduced.given_loads();
            let index = self.index_of(term, &loads.terms)?;
            check_length("b", b.len(), 1, self.dim())?;
            b.fill_with(|row| index.map_or(0.0, |index| loads.vectors[index][row]));
            Ok(())
        })
    }

    fn index_of(&self, term: usize, present: &Terms) -> Result<Option<usize>> {
        let s = self.n_params;
        ensure!(
            term <= s,
            InvalidArgument,
            "there is no term {term}; terms run from 0 to {s}"
        );
        Ok(present.place_of(term))
    }
}
