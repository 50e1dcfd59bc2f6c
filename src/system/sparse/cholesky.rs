//! faer's supernodal Cholesky factorisation, with the analysis kept for reuse.

use faer::Par;
use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::LltError;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial, supernodal};

use super::assemble::{Columns, Part, assemble};
use crate::error::{Error, Result, error};
use crate::linalg::buffer::Buffer;
use crate::linalg::dense;
use crate::memory;
use crate::problem::Term;
use crate::threads::Threads;

/// Up to so many columns, supernodes merge while they hold this share of zeros. Tighter than
/// faer's default, because a build runs hundreds of solves through each stored zero.
const RELAXATION: &[(usize, f64)] = &[(4, 1.0), (8, 0.5), (16, 0.3), (48, 0.1), (usize::MAX, 0.05)];

/// faer's threads share out one supernode at a time, which pays only where those are large.
const FLOPS_AN_ENTRY_WORTH_THREADS: f64 = 600.0;

pub(super) struct Analysis {
    pub symbolic: supernodal::SymbolicSupernodalCholesky<usize>,
    flops: f64,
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
        let flops = counts.iter().map(|&count| (count as f64).powi(2)).sum();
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
        Ok(Self { symbolic, flops })
    }

    pub fn entries(&self) -> usize {
        self.symbolic.len_val()
    }

    pub fn bytes(&self) -> usize {
        let indices = self.symbolic.row_idx().len() + 4 * self.symbolic.n_supernodes();
        size_of::<f64>() * self.entries() + size_of::<usize>() * indices
    }

    /// The factor of a lower triangle, or the row whose pivot was not positive.
    pub fn factor(
        &self,
        lower: &Columns,
        threads: Threads,
    ) -> Result<std::result::Result<Factor, usize>> {
        dense::prepare_thread()?;
        let mut values = Buffer::zeros(self.entries())?;
        // faer would fault all the pages in on one thread.
        let touching = threads.for_work(8.0 * values.len() as f64);
        touching.each(values.chunks_mut(1 << 18), |pages| {
            pages.iter_mut().step_by(512).for_each(|entry| *entry = 0.0)
        });
        let worthwhile = self.flops > FLOPS_AN_ENTRY_WORTH_THREADS * self.entries() as f64;
        let threads = dense::threads_with_room(if worthwhile { threads } else { Threads::ONE }, 0);
        let mut run = |par: Par| -> Result<_> {
            let request = supernodal::factorize_supernodal_numeric_llt_scratch::<usize, f64>(
                &self.symbolic,
                par,
                Default::default(),
            );
            Ok(supernodal::factorize_supernodal_numeric_llt(
                &mut values,
                lower.matrix(),
                Default::default(),
                &self.symbolic,
                par,
                MemStack::new(&mut dense::workspace(request)?),
                Default::default(),
            ))
        };
        let count = threads.count();
        let pooled = (count > 1).then(|| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .thread_name(crate::threads::worker_name);
            pool.build_scoped(
                |thread| thread.run(),
                |pool| pool.install(|| run(Par::rayon(count))),
            )
        });
        let outcome = match pooled {
            Some(Ok(outcome)) => outcome?,
            _ => run(Par::Seq)?,
        };
        Ok(match outcome {
            Ok(_) => Ok(values),
            Err(LltError::NonPositivePivot { index }) => Err(index.min(lower.size() - 1)),
        })
    }
}
