//! Measures a finished basis against solves with K(σ) itself, and words the outcome.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, distinct, select};
use super::job::Job;
use super::load_cases;
use super::residuals::{Residuals, Sizes};
use super::sampler::Sampler;
use super::variation::Scales;
use crate::error::{ErrorKind, Result};
use crate::linalg::maximum;
use crate::memory;
use crate::model::{Certificate, Phase, Reduced, Solved, relative_bound};

/// Fresh σ to test a model on: up to `most`, fewer where each takes long, and all of a set if that
/// is affordable. Those where the loads cancel are left out: there is nothing to resolve there.
pub(super) fn test_samples(
    job: &Job,
    reduced: &Reduced,
    sampler: &mut Sampler,
    most: usize,
) -> Result<Vec<f64>> {
    let affordable = |flops: f64| (flops / reduced.solve_flops()) as usize;
    let whole_set = sampler.draws_to_cover().min(affordable(2e12)).min(200_000);
    let mut sigmas = sampler.draw(affordable(2e11).clamp(500, most).max(whole_set))?;
    load_cases::harden(job, reduced, sampler, &mut sigmas, false)?;
    // Users try these two first, and for a random field they are the rare extremes.
    if sampler.is_box() {
        memory::reserve(&mut sigmas, 2 * reduced.n_params)?;
        sigmas.extend(sampler.region.lower.iter().chain(&sampler.region.upper));
    }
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
    /// Rounding, in a solution that is mostly a fixed vector.
    Offset,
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
             or the loads cancel too nearly; loosen the tolerance or narrow the range"
                .to_owned()
        }
        Obstacle::Offset => {
            "rounding errors stopped the build, as the solution is mostly an offset that does not \
             vary; take the offset out of the boundary values and loads (solve for the temperature \
             rise, say), or loosen the tolerance"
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

/// Bounds on the errors, relative to the solutions' scales where rounding leaves room for that.
pub(super) fn bounds(
    job: &Job,
    (reduced, certificate): (&Reduced, &Certificate),
    sigmas: &[f64],
    dim: usize,
) -> Result<Vec<f64>> {
    let (scales, tolerance) = (
        Scales::new(job.variation.as_ref(), reduced, dim)?,
        job.options.tolerance,
    );
    let may_be_smaller = job.variation.is_some();
    let fill = |group: &[Solved], bounds: &mut [f64]| {
        let errors = certificate.solution_errors(group);
        for ((bound, solved), error) in bounds.iter_mut().zip(group).zip(errors) {
            *bound = relative_bound(solved, error);
            if let Some(error) = error.filter(|_| may_be_smaller) {
                let scale = scales.goal(solved).max(2.0 * error.rounding / tolerance);
                *bound = bound.max(error.truncation / scale);
            }
        }
    };
    Ok(reduced.tabulate_groups(sigmas, dim, 1, job.threads(), &fill)?)
}

/// The largest bound, were there no allowance for rounding.
pub(super) fn largest_residual(
    job: &Job,
    (reduced, certificate): (&Reduced, &Certificate),
    sigmas: &[f64],
) -> Result<f64> {
    let fill = |group: &[Solved], bounds: &mut [f64]| {
        let errors = certificate.solution_errors(group);
        for ((bound, solved), error) in bounds.iter_mut().zip(group).zip(errors) {
            *bound = error.map_or(f64::INFINITY, |error| error.truncation / solved.norm);
        }
    };
    Ok(maximum(reduced.tabulate_groups(
        sigmas,
        reduced.dim(),
        1,
        job.threads(),
        &fill,
    )?))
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

/// An energy error, relative to two things.
#[derive(Clone, Copy, Default)]
pub(super) struct RelativeError {
    pub of_scale: f64,
    pub of_solution: f64,
}

impl RelativeError {
    /// From an error relative to the scale of a Galerkin solution, which is orthogonal to it.
    pub fn new(error: f64, sizes: Sizes) -> Self {
        Self {
            of_scale: error / error.hypot(1.0),
            of_solution: error / error.hypot(sizes.whole),
        }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            of_scale: self.of_scale.max(other.of_scale),
            of_solution: self.of_solution.max(other.of_solution),
        }
    }

    /// The one to judge a build by. Whether rounding spoils a smaller scale is the audit's to say.
    pub fn judged(self, limited: bool) -> f64 {
        if limited {
            self.of_scale
        } else {
            self.of_solution
        }
    }
}

/// The error at the σ whose matrix is factored.
pub(super) fn true_error(job: &mut Job, basis: &Basis, sigma: &[f64]) -> Result<RelativeError> {
    let mut residuals = Residuals::new(job)?;
    residuals.of_solutions(job, basis, sigma, |_| (1.0, 1.0))?;
    Ok(RelativeError::new(
        residuals.measure(job)?.norms[0],
        residuals.sizes[0],
    ))
}

/// Puts in the report the largest true error among the σ with the largest bounds. Stops once the
/// outcome is clear: an error exceeds the tolerance, or the remaining bounds meet it.
pub(super) fn measure_worst(
    job: &mut Job,
    basis: &Basis,
    coercivity: &Coercivity,
    (sigmas, bounds): (&[f64], &[f64]),
    limited: bool,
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
            true_error(job, basis, sigma)?.judged(limited)
        } else {
            bounds[index]
        });
        measured += 1;
    }
    (job.monitor.report.error, job.monitor.report.samples) = (worst, measured);
    Ok(())
}
