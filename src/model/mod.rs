//! The on-line stage. A model is small dense arrays and a basis; it knows no sparse matrix.

mod access;
mod batch;
mod bound;
mod field;
mod file;
mod loads;
mod outputs;
mod reduced;
mod solving;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) use self::bound::errors_of;
pub(crate) use self::field::Field;
pub use self::file::Contents;
pub(crate) use self::loads::{Loads, Offset};
pub(crate) use self::outputs::Outputs;
pub(crate) use self::reduced::Reduced;
pub(crate) use self::solving::Solved;
use crate::error::Result;
use crate::estimate::Certificate;
use crate::parameters::Region;
use crate::report::Report;
use crate::threads::Threads;

/// Answers `K(σ) x = b(σ)` for any σ from a small basis, with an error bound.
///
/// Many threads may use one model at once. Calls that take `sigmas` take any number of σ, one
/// after another, and lay their results out in the same order. They either answer every σ or
/// write nothing, and then name the first σ that failed.
pub struct Model {
    pub(crate) n: usize,
    pub(crate) n_params: usize,
    pub(crate) reduced: Reduced,
    pub(crate) certificate: Certificate,
    pub(crate) outputs: Outputs,
    pub(crate) region: Region,
    pub(crate) field: Option<Field>,
    pub(crate) report: Report,
    pub(crate) threads: AtomicUsize,
}

impl Model {
    /// The number of basis vectors.
    pub fn dim(&self) -> usize {
        self.reduced.dim()
    }

    /// The length of a solution: all unknowns, or in a distributed model this process's.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The length of one σ.
    pub fn n_params(&self) -> usize {
        self.n_params
    }

    /// The number of outputs lᵀx.
    pub fn n_outputs(&self) -> usize {
        self.outputs.offsets.len()
    }

    /// False for a model that was saved with [`Contents::OutputsOnly`].
    pub fn has_basis(&self) -> bool {
        self.field.is_some()
    }

    /// What the build did.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The most threads that a batch uses, the calling one included.
    pub fn threads(&self) -> usize {
        self.threads.load(Ordering::Relaxed)
    }

    /// Sets the threads for later batches. 0 restores the default, and 1 starts none.
    pub fn set_threads(&self, threads: usize) -> Result<()> {
        Threads::check(threads)?;
        self.threads
            .store(Threads::new(threads).count(), Ordering::Relaxed);
        Ok(())
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Model")
            .field("n", &self.n)
            .field("n_params", &self.n_params)
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}
