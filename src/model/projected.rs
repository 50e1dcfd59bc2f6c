//! What a reduced system offers, whether its basis is global or local to the parts.

use super::loads::{Loading, Loads, Offset};
use super::solved::Solved;
use crate::error::{Error, Result, error, spell_sigma};
use crate::memory;
use crate::parameters::{Directions, Terms};
use crate::threads::Threads;

/// One row for each σ.
pub(crate) type Rows = std::result::Result<Vec<f64>, Unsolved>;

/// Multiplies up to eight vectors by one fixed matrix.
pub(crate) type Product<'a> = Box<dyn Fn(&[&[f64]]) -> Vec<Vec<f64>> + Sync + 'a>;

/// Takes a group of solutions, with the index of its first σ.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(usize, &[Solved]);

/// Each term times one vector.
pub(crate) trait Images {
    fn subtract_from(&self, weights: &[f64], sum: &mut [f64]);

    /// One for each term.
    fn dots(&self, other: &[f64]) -> Vec<f64>;
}

/// The projected system `Vᵀ K(σ) V z = Vᵀ b(σ)`.
///
/// Where a method takes a `dim`, only a global basis can be cut short to it.
pub(crate) trait Projected: Sync {
    fn n_params(&self) -> usize;

    fn dim(&self) -> usize;

    /// The matrix terms that are present.
    fn terms(&self) -> &Terms;

    /// With an offset, the loads that are left beside it.
    fn loads(&self) -> &Loads;

    fn offset(&self) -> Option<&Offset>;

    /// Roughly the operations of one solve, overheads included.
    fn solve_flops(&self) -> f64;

    /// Visits the solutions in groups, unless a σ has none.
    fn solve_each(
        &self,
        sigmas: &[f64],
        dim: usize,
        visit: Visitor,
    ) -> Result<Option<(usize, Cause)>>;

    /// `Σ weight term`.
    fn sum(&self, weights: &[f64], dim: usize) -> Result<Product<'_>>;

    fn images(&self, z: &[f64]) -> Box<dyn Images + '_>;

    /// The projections of the caller's loads.
    fn given_loads(&self) -> &Loads {
        self.offset().map_or(self.loads(), |offset| &offset.given)
    }

    /// For each direction and each of up to eight solutions, the load whose solution is the
    /// derivative along that solution's change of σ.
    fn loads_of_changes(
        &self,
        z: &[&[f64]],
        changes: &[[Vec<f64>; Directions::COUNT]],
    ) -> Vec<Vec<Vec<f64>>> {
        let images: Vec<_> = z.iter().map(|z| self.images(z)).collect();
        let load = |member: usize, change: &[f64]| {
            let mut load = vec![0.0; z[member].len()];
            self.loads()
                .form(&self.loads().terms.rates(change), &mut load);
            images[member].subtract_from(&self.terms().rates(change), &mut load);
            load
        };
        let along = |which: usize| {
            (0..z.len())
                .map(|member| load(member, &changes[member][which]))
                .collect()
        };
        (0..Directions::COUNT).map(along).collect()
    }

    /// Whether the caller's load at σ is other than zero.
    fn is_loaded(&self, sigma: &[f64]) -> bool {
        let given = self.given_loads();
        let weights = given.terms.weights(sigma);
        given.form_and_judge(&weights, &mut vec![0.0; self.dim()]) == Loading::Present
    }

    /// Writes the leading entries of the load to solve for: zeros, unless the caller's is present.
    fn form_load(&self, (sigma, weights): (&[f64], &[f64]), load: &mut [f64]) -> Loading {
        let loading = match self.offset() {
            None => self.loads().form_and_judge(weights, load),
            Some(Offset { given, .. }) => {
                let loading = given.form_and_judge(&given.terms.weights(sigma), load);
                self.loads().form(weights, load);
                loading
            }
        };
        if loading != Loading::Present {
            load.fill(0.0);
        }
        loading
    }

    /// Solves for each σ, and has `fill` write that σ's row of `width` numbers. A σ's row does not
    /// depend on the others, nor on the threads.
    fn tabulate(
        &self,
        sigmas: &[f64],
        dim: usize,
        width: usize,
        threads: Threads,
        fill: &(dyn Fn(&Solved, &mut [f64]) + Sync),
    ) -> Rows {
        self.tabulate_groups(sigmas, dim, width, threads, &|group, rows| {
            for (index, solved) in group.iter().enumerate() {
                fill(solved, &mut rows[index * width..][..width]);
            }
        })
    }

    /// [`tabulate`](Self::tabulate), where `fill` writes the rows of a group at a time.
    fn tabulate_groups(
        &self,
        sigmas: &[f64],
        dim: usize,
        width: usize,
        threads: Threads,
        fill: &(dyn Fn(&[Solved], &mut [f64]) + Sync),
    ) -> Rows {
        let (s, stride) = (self.n_params(), width.max(1));
        let count = sigmas.len() / s;
        let mut table = memory::zeros(count.saturating_mul(stride))?;
        let threads = threads
            .at_most(count)
            .for_work(count as f64 * self.solve_flops());
        let piece = threads.piece(count).next_multiple_of(self.best_group());
        let pieces = sigmas
            .chunks(piece * s)
            .zip(table.chunks_mut(piece * stride));
        let failures = threads.map(pieces, |(sigmas, rows)| {
            self.solve_each(sigmas, dim, &mut |first, group| {
                fill(group, &mut rows[first * width..][..group.len() * width]);
            })
        })?;
        for (number, failure) in failures.into_iter().enumerate() {
            if let Some((index, cause)) = failure {
                let index = number * piece + index;
                return Err(Unsolved {
                    index: Some(index),
                    error: cause.at(&spell_sigma(&sigmas[index * s..][..s])),
                });
            }
        }
        table.truncate(count * width);
        Ok(table)
    }

    /// So many σ cost hardly more than one, and are not to be split among threads.
    fn best_group(&self) -> usize {
        1
    }
}

pub(crate) enum Cause {
    NotDefinite,
    Overflow,
}

impl Cause {
    pub fn at(self, sigma: &str) -> Error {
        match self {
            Self::NotDefinite => error!(
                NotPositiveDefinite,
                "K(sigma) is not positive definite at sigma = {sigma}, as its reduced matrix is \
                 not; keep to sigma for which it is"
            ),
            Self::Overflow => error!(
                NotFinite,
                "the solution overflows at sigma = {sigma}; rescale the problem"
            ),
        }
    }
}

/// Why a batch has no table.
pub(crate) struct Unsolved {
    /// The σ at fault, if one is.
    pub index: Option<usize>,
    pub error: Error,
}

impl From<Error> for Unsolved {
    fn from(error: Error) -> Self {
        Self { index: None, error }
    }
}

impl From<Unsolved> for Error {
    fn from(unsolved: Unsolved) -> Self {
        unsolved.error
    }
}
