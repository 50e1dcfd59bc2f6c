//! Runs the loop on a condensed model first, and expands only the modes that are left.
//!
//! The expanded vectors are projected and validated like any others, so neither the model nor its
//! bound relies on the condensation.

use super::{Greedy, Sketched};
use crate::error::Result;
use crate::fom::{CondensedFom, Fom, Viewable};
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::reduce::basis::Basis;
use crate::reduce::samples::Samples;
use crate::reduce::surrogate::Surrogate;
use crate::report::Phase;
use crate::tuning::head_start::{MODEST_CONTRAST, NEGLECTED_SHARE, ROUNDING_MARGIN};

/// Fills the empty basis with K̄-orthonormal modes of falling importance, where the model condenses.
pub(in crate::reduce) fn head_start(
    surrogate: &mut Surrogate<Fom>,
    samples: &mut Samples,
    estimator: &mut Sketched,
) -> Result<()> {
    let Surrogate { fom, basis, goal } = surrogate;
    let view = fom.view();
    let rounding =
        f64::EPSILON * (view.conditioning().inverse_mean * view.conditioning().inverse_norm).sqrt();
    if estimator.aim < ROUNDING_MARGIN * rounding {
        return Ok(());
    }
    let Some(condensed) = fom.condensed()? else {
        return Ok(());
    };
    let small = Surrogate {
        basis: basis.empty_like(condensed.view(), basis.capacity - basis.pinned())?,
        fom: condensed,
        goal: goal.clone(),
    };
    let vectors = grow_and_expand(small, samples, estimator.clone(), basis.pinned())?;
    view.monitor.announce(Phase::Compress)?;
    estimator.is_ranked = basis.adopt(view, vectors)?;
    Ok(())
}

/// The modes on the whole system, after `pinned` columns of zeros.
fn grow_and_expand(
    mut small: Surrogate<CondensedFom>,
    samples: &mut Samples,
    mut estimator: Sketched,
    pinned: usize,
) -> Result<Block> {
    // With so few rows, thinning pays only once a reduced solve, k³/3, costs more than a sparse one.
    estimator.postpone_thinning((3.0 * small.fom.view().layout().solve_flops).cbrt() as usize);
    let mut greedy = Greedy::start(&mut small, estimator);
    greedy.grow(samples)?;
    let estimator = greedy.estimator;
    let (pod, dim) = (estimator.pod(&small, samples)?, small.basis.dim());
    let kept = if small.basis.is_full() {
        dim
    } else {
        let share = NEGLECTED_SHARE * (MODEST_CONTRAST / estimator.contrast).sqrt().min(1.0);
        pod.needed_for(share * estimator.aim).max(1).min(dim)
    };
    let entry = |i: usize, j: usize| j.checked_sub(pinned).map_or(0.0, |j| pod.rotation[(i, j)]);
    let Basis {
        mut vectors,
        reduced,
        ..
    } = small.basis;
    drop(reduced);
    vectors.resize(dim.max(pinned + kept))?;
    vectors.recombine(0, dense::from_fn(dim, pinned + kept, entry)?.as_ref())?;
    let monitor = small.fom.view().monitor;
    monitor.report().solves += small.fom.system.pieces();
    monitor.announce(Phase::Compress)?;
    small.fom.system.expand(vectors)
}
