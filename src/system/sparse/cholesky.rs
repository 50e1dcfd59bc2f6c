//! The supernodal Cholesky factorisation, with faer's analysis kept for reuse.

use faer::dyn_stack::{MemStack, StackReq};
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial, supernodal};

use super::assemble::{Columns, Part, assemble};
use super::numeric;
use super::schedule::Dependencies;
use super::supernodes::Supernodes;
use crate::error::{Error, Result, error};
use crate::linalg::buffer::Buffer;
use crate::linalg::dense;
use crate::memory;
use crate::problem::Term;
use crate::threads::Threads;

/// Up to so many columns, supernodes merge while they hold this share of zeros. Tighter than
/// faer's default, because a build runs hundreds of solves through each stored zero.
const RELAXATION: &[(usize, f64)] = &[(4, 1.0), (8, 0.5), (16, 0.3), (48, 0.1), (usize::MAX, 0.05)];

pub(super) struct Analysis {
    pub supernodes: Supernodes,
    dependencies: Dependencies,
}

/// The supernodes of L, each a dense block in column-major order.
pub(super) type Factor = Buffer;

pub(super) fn out_of_room() -> Error {
    error!(
        OutOfMemory,
        "out of memory while analysing the sparse factorisation; free some memory, or keep the \
         matrices and solve through callbacks (ck_problem_new_operator)"
    )
}

impl Analysis {
    /// Analyses the sum of the terms, in the order in which they are numbered.
    pub fn new(terms: &[Term], size: usize) -> Result<Self> {
        let upper = assemble(terms, None, size, Part::Upper)?;
        let (mut parents, mut counts) = (memory::zeros(size)?, memory::zeros(size)?);
        let mut workspace = dense::workspace(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, upper.rows.len()),
            supernodal::factorize_supernodal_symbolic_cholesky_scratch::<usize>(size),
        ]))?;
        let stack = MemStack::new(&mut workspace);
        let pattern = upper.pattern();
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, pattern, stack);

        // faer allocates part of the structure without a way to report failure.
        memory::ensure_headroom(16 * upper.rows.len() + 64 * size)?;
        let relax = Some(RELAXATION);
        let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
            pattern,
            tree,
            &counts,
            stack,
            SymbolicSupernodalParams { relax },
        )
        .map_err(|_| out_of_room())?;
        let supernodes = Supernodes::of(&symbolic)?;
        Ok(Self {
            dependencies: Dependencies::new(&supernodes)?,
            supernodes,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of::<f64>() * self.supernodes.entries()
            + self.supernodes.bytes()
            + self.dependencies.bytes()
    }

    /// The factor of a lower triangle, or the row whose pivot was not positive.
    pub fn factor(
        &self,
        lower: &Columns,
        threads: Threads,
    ) -> Result<std::result::Result<Factor, usize>> {
        let (supernodes, dependencies) = (&self.supernodes, &self.dependencies);
        let mut values = Buffer::zeros(supernodes.entries())?;
        let threads = threads.for_work(dependencies.work / 16.0);
        let threads = dense::threads_with_room(threads, 4 * lower.size());
        let failed = numeric::factor(supernodes, dependencies, lower, &mut values, threads)?;
        Ok(failed.map_or(Ok(values), Err))
    }
}
