//! Grows and compresses a basis on a condensed system, and expands only what is left.
//!
//! The expanded vectors are projected and tested like any others, so neither the model nor its
//! bound relies on the condensation.

use super::basis::Basis;
use super::growth::{Growth, rank_for_bounds};
use super::job::Job;
use super::sampler::Sampler;
use crate::error::Result;
use crate::linalg::dense;
use crate::model::{Certificate, Phase};

/// A condensed system sees too few rows to tell when rounding takes over. It serves only for goals
/// this far above the rounding errors of a solve.
const ROUNDING_MARGIN: f64 = 1e3;

/// Directions are expanded until the rest matter less than this share of the goal. Beyond this
/// contrast the share shrinks, as bounds then exceed errors by more.
const NEGLECTED_SHARE: f64 = 0.08;
const MODEST_CONTRAST: f64 = 20.0;

/// Fills the empty basis with K̄-orthonormal directions of falling importance, and returns true;
/// or leaves it empty where the system does not condense. `contrast` is a typical σ's.
pub(super) fn take(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &mut Sampler,
    (certificate, contrast): (&Certificate, f64),
    mut growth: Growth,
) -> Result<bool> {
    let conditioning = job.system.conditioning();
    let rounding = f64::EPSILON * (conditioning.inverse_mean * conditioning.inverse_norm).sqrt();
    if growth.goal < ROUNDING_MARGIN * rounding {
        return Ok(false);
    }
    let Some(condensed) = job.system.condensed(&basis.reference, &job.loads)? else {
        return Ok(false);
    };
    let mut small = Job {
        system: Box::new(&condensed),
        options: job.options,
        monitor: job.monitor,
        n_params: job.n_params,
        loads: condensed.loads.clone(),
        load_terms: job.load_terms.clone(),
        load_sizes: job.load_sizes.clone(),
        given_loads: Vec::new(),
        load_cases: job.load_cases.clone(),
        variation: job.variation.clone(),
        lift: Default::default(),
        outputs: Vec::new(),
        refused: None,
        factored: job.factored.clone(),
        streams_drawn: job.streams_drawn,
    };
    // With so few rows, thinning pays only once a reduced solve costs more than a sparse one.
    growth.postpone_thinning((3.0 * small.system.layout().solve_flops).cbrt() as usize);
    let mut grown = Basis::new(
        &small,
        basis.reference.clone(),
        basis.capacity - basis.pinned(),
    )?;
    grown.reduced.surely_definite = basis.reduced.surely_definite;
    growth.run(&mut small, &mut grown, sampler, certificate, Vec::new())?;
    let ranking = rank_for_bounds(&mut small, &grown, sampler, certificate)?;
    let kept = if grown.is_full() {
        grown.dim()
    } else {
        let share = NEGLECTED_SHARE * (MODEST_CONTRAST / contrast).sqrt().min(1.0);
        ranking
            .needed_for(share * growth.goal)
            .max(1)
            .min(grown.dim())
    };
    job.streams_drawn = small.streams_drawn;
    drop(small);
    job.monitor.report.solves += condensed.pieces();
    let pinned = basis.pinned();
    let entry = |i: usize, j: usize| {
        j.checked_sub(pinned)
            .map_or(0.0, |j| ranking.rotation[(i, j)])
    };
    let rotation = dense::from_fn(grown.dim(), pinned + kept, entry)?;
    grown.vectors.resize(grown.dim().max(pinned + kept))?;
    grown.vectors.recombine(0, rotation.as_ref())?;
    drop(grown.reduced);
    job.monitor.announce(Phase::Compress)?;
    let vectors = condensed.expand(grown.vectors)?;
    drop(condensed);
    job.monitor.announce(Phase::Compress)?;
    basis.adopt(job, vectors)
}
