//! What all on-line calls share: argument checks, and results held back until every σ has one.

use super::reduced::{Solved, Unsolved};
use super::{Coverage, Model};
use crate::error::{Error, Result, ensure, error};
use crate::threads::Threads;

/// A row of results for each σ, followed in each row by that σ's bounds.
pub(super) struct Table {
    values: Vec<f64>,
    width: usize,
    bounds: usize,
    pub coverage: Coverage,
}

impl Table {
    fn stride(&self) -> usize {
        self.width + self.bounds
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.stride()..][..self.width]
    }

    pub fn write_results(&self, results: &mut [f64]) {
        for (index, row) in results.chunks_mut(self.width.max(1)).enumerate() {
            row.copy_from_slice(self.row(index));
        }
    }

    pub fn write_bounds(&self, bounds: Option<&mut [f64]>) {
        let rows = bounds.unwrap_or_default().chunks_mut(self.bounds.max(1));
        for (index, row) in rows.enumerate() {
            row.copy_from_slice(&self.values[index * self.stride() + self.width..][..self.bounds]);
        }
    }
}

/// Checks that an array has room for `each` values for each of `count` things.
pub(super) fn check_length(name: &str, length: usize, count: usize, each: usize) -> Result<()> {
    ensure!(
        count.checked_mul(each) == Some(length),
        InvalidArgument,
        "{name} holds {length} values but must hold {count} x {each}"
    );
    Ok(())
}

impl Model {
    /// The number of σ, once they and the room for their results and bounds are checked.
    pub(super) fn check_batch(
        &self,
        sigmas: &[f64],
        (name, results, each): (&str, &[f64], usize),
        (bounds, bounds_each): (Option<&[f64]>, usize),
    ) -> Result<usize> {
        let (s, count) = (self.n_params, sigmas.len() / self.n_params);
        ensure!(
            sigmas.len().is_multiple_of(s),
            InvalidArgument,
            "{} parameter values were given, but each sigma has {s}",
            sigmas.len()
        );
        check_length(name, results.len(), count, each)?;
        if let Some(bounds) = bounds {
            check_length("bounds", bounds.len(), count, bounds_each)?;
        }
        match sigmas.iter().position(|value| !value.is_finite()) {
            None => Ok(count),
            Some(place) => {
                let (number, value) = (place % s + 1, sigmas[place]);
                let cause = error!(
                    NotFinite,
                    "sigma_{number} is {value}; pass finite parameters"
                );
                Err(in_batch(cause, place / s, count))
            }
        }
    }

    pub(super) fn batch_threads(&self, count: usize) -> Threads {
        Threads::new(self.threads()).at_most(count)
    }

    /// Has `fill` write `width` results and `bounds` bounds for each σ.
    pub(super) fn tabulate(
        &self,
        sigmas: &[f64],
        width: usize,
        bounds: usize,
        fill: impl Fn(&Solved, &mut [f64], &mut [f64]) + Sync,
    ) -> Result<Table> {
        let count = sigmas.len() / self.n_params;
        let threads = self.batch_threads(count);
        let fill_row = |solved: &Solved, row: &mut [f64]| {
            let (results, bounds) = row.split_at_mut(width);
            fill(solved, results, bounds);
        };
        let values = self
            .reduced
            .tabulate(sigmas, self.dim(), width + bounds, threads, fill_row);
        Ok(Table {
            values: values.map_err(|Unsolved { index, error }| match index {
                Some(index) => in_batch(error, index, count),
                None => error,
            })?,
            width,
            bounds,
            coverage: self.region.coverage(sigmas),
        })
    }

    /// The reduced coordinates of each σ, and if wanted the bound on its field.
    pub(super) fn tabulate_coordinates(&self, sigmas: &[f64], with_bounds: bool) -> Result<Table> {
        self.tabulate(
            sigmas,
            self.dim(),
            usize::from(with_bounds),
            |solved, z, bound| {
                z.copy_from_slice(solved.z);
                bound.fill_with(|| self.certificate.relative_bound(solved));
            },
        )
    }
}

fn in_batch(cause: Error, index: usize, count: usize) -> Error {
    if count == 1 {
        return cause;
    }
    let place = format!("at index {index} of the batch (counting from 0)");
    Error::new(
        cause.kind(),
        format!("{place}: {cause}; no result was written"),
    )
}
