//! Measures a finished basis against solves with K(σ) itself, and words the outcome.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, distinct, select};
use super::job::Job;
use super::residuals::Residuals;
use super::sampler::Sampler;
use crate::error::{ErrorKind, Result};
use crate::model::{Certificate, Phase, Reduced};

/// Fresh σ to test a model on: up to `most`, fewer where each takes long, and all of a set if that
/// is affordable. Those where the loads cancel are left out: there is nothing to resolve there.
pub(super) fn test_samples(reduced: &Reduced, sampler: &mut Sampler, most: usize) -> Vec<f64> {
    let affordable = |flops: f64| (flops / reduced.solve_flops()) as usize;
    let whole_set = sampler.draws_to_cover().min(affordable(2e12)).min(200_000);
    let sigmas = sampler.draw(affordable(2e11).clamp(500, most).max(whole_set));
    let s = reduced.n_params;
    select(&sigmas, s, |index| reduced.is_loaded(&sigmas[index * s..]))
}

/// How many of those, the worst by their bound, are solved for at least and at most.
const DIRECT_SOLVES: (usize, usize) = (8, 32);

/// What kept a build from its tolerance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Obstacle {
    Dimension,
    Rounding,
    /// The order and cut-offs of one of the paper's methods.
    Settings,
}

pub(super) fn warning(job: &Job, obstacle: Obstacle, finding: &str) -> String {
    let cause = match obstacle {
        Obstacle::Dimension => format!(
            "the largest dimension, {}, stopped the build; raise it (ck_options_set_max_dim), \
             narrow the range or loosen the tolerance",
            job.options.max_dim
        ),
        Obstacle::Rounding => {
            "rounding errors stopped the build, as K(sigma) is too ill-conditioned \
             for more; loosen the tolerance or narrow the range"
                .to_owned()
        }
        Obstacle::Settings => {
            "the order and the cut-offs stopped the build; raise the order, lower \
             the cut-offs or use CK_METHOD_AUTO"
                .to_owned()
        }
    };
    format!(
        "the model misses the tolerance {:e}: {finding}; {cause}",
        job.options.tolerance
    )
}

/// The error reached, from the report.
pub(super) fn finding(job: &Job) -> String {
    let report = &job.monitor.report;
    format!(
        "its error reached {:.2e} on {} samples",
        report.error, report.samples
    )
}

pub(super) fn bounds(
    job: &Job,
    (reduced, certificate): (&Reduced, &Certificate),
    sigmas: &[f64],
    dim: usize,
) -> Result<Vec<f64>> {
    Ok(
        reduced.tabulate_groups(sigmas, dim, 1, job.threads(), &|group, bounds| {
            certificate.relative_bounds(group, bounds)
        })?,
    )
}

/// Factors K(σ). False if it cannot be, although its terms make it positive definite.
pub(super) fn factor_if_conditioned(
    job: &mut Job,
    coercivity: &Coercivity,
    sigma: &[f64],
) -> Result<bool> {
    match job.factor(sigma) {
        Err(error)
            if error.kind() == ErrorKind::NotPositiveDefinite
                && job.system.layout().direct
                && coercivity.is_surely_definite(&job.weights(sigma)) =>
        {
            Ok(false)
        }
        outcome => outcome.map(|()| true),
    }
}

/// The relative energy error at the σ whose matrix is factored.
pub(super) fn true_error(job: &mut Job, basis: &Basis, sigma: &[f64]) -> Result<f64> {
    let mut residuals = Residuals::new(job)?;
    residuals.of_solutions(job, basis, sigma, |_| (1.0, 1.0))?;
    Ok(relative_to_exact(residuals.measure(job)?.norms[0]))
}

/// Converts an error relative to the Galerkin solution, which is orthogonal to it.
pub(super) fn relative_to_exact(error: f64) -> f64 {
    error / error.hypot(1.0)
}

/// Puts in the report the largest true error among the σ with the largest bounds. Stops once the
/// outcome is clear: an error exceeds the tolerance, or the remaining bounds meet it.
pub(super) fn measure_worst(
    job: &mut Job,
    basis: &Basis,
    coercivity: &Coercivity,
    (sigmas, bounds): (&[f64], &[f64]),
) -> Result<()> {
    job.monitor.announce(Phase::Certify)?;
    let (tolerance, mut worst) = (job.options.tolerance, 0.0_f64);
    let mut measured = 0;
    for index in distinct(sigmas, job.n_params, by_falling(bounds)) {
        let clear = worst > tolerance || bounds[index] <= tolerance;
        if measured
            >= if clear {
                DIRECT_SOLVES.0
            } else {
                DIRECT_SOLVES.1
            }
        {
            break;
        }
        let sigma = &sigmas[index * job.n_params..][..job.n_params];
        let solvable = factor_if_conditioned(job, coercivity, sigma)?;
        worst = worst.max(if solvable {
            true_error(job, basis, sigma)?
        } else {
            bounds[index]
        });
        measured += 1;
    }
    (job.monitor.report.error, job.monitor.report.samples) = (worst, measured);
    Ok(())
}
