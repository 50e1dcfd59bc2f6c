//! `Method::Auto` at ordinary contrast: one factorisation, and the bound itself as the test.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, distinct, rank_directions, select, truncation_errors};
use super::job::Job;
use super::residuals::Residuals;
use super::sampler::Sampler;
use super::sketch::{self, Plan};
use super::verdict::{self, Obstacle};
use crate::error::Result;
use crate::linalg::maximum;
use crate::model::{Certificate, Phase, Reduced};

/// Growth goes this far below the tolerance, so that the rarer σ of the test pass too.
const HEADROOM: f64 = 2.5;

/// Where errors fall slowly, so many rounds in a row within this multiple of the goal do as well.
const NEAR_ROUNDS: usize = 4;
const NEAR_GOAL: f64 = 1.6;

/// How often a failed test may send the build back to growing. Each test draws new probes.
const MOST_TESTS: usize = 8;

pub(super) fn build(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &mut Sampler,
    coercivity: &Coercivity,
    certificate: &mut Certificate,
) -> Result<()> {
    let tolerance = job.options.tolerance;
    let contrast = |sigma: &[f64]| certificate.contrast(&job.weights(sigma));
    let contrasts: Vec<f64> = sampler
        .draw(100)
        .chunks(job.n_params)
        .map(contrast)
        .collect();
    let plan = Plan::for_contrast(job, contrasts[by_falling(&contrasts)[50]]);
    let (mut goal, mut failed) = (tolerance / HEADROOM, Vec::new());
    for test in 1.. {
        let before = basis.dim();
        grow(
            job,
            basis,
            sampler,
            certificate,
            (goal, plan.safety),
            failed,
        )?;
        job.monitor.report.grown_dim = basis.dim();
        let emphasis = |weights: &[f64]| rate(certificate, weights).0;
        let ranking = rank_directions(job, basis, sampler, 256, emphasis)?;
        sketch::draw_planned(job, basis, &mut certificate.references[0], plan)?;
        sketch::rotate(&mut certificate.references[0], ranking.rotation.as_ref())?;

        let sigmas = verdict::test_samples(&basis.reduced, sampler, 1000);
        let (needed, bounds) = smallest_passing(job, (&ranking.reduced, certificate), &sigmas)?;
        failed = select(&sigmas, job.n_params, |index| bounds[index] > tolerance);
        let stuck = basis.is_full() || test > 1 && basis.dim() == before || test == MOST_TESTS;
        if !failed.is_empty() && !stuck {
            goal /= 2.0;
            continue;
        }

        job.monitor.announce(Phase::Compress)?;
        let dim = needed.min(job.options.max_dim);
        let limited = basis.is_full() || dim < needed;
        basis.rotate(ranking.rotation.subcols(0, dim), ranking.reduced)?;
        sketch::truncate(&mut certificate.references[0], dim);
        if failed.is_empty() && dim == needed {
            job.monitor.report.error = maximum(bounds);
            job.monitor.report.samples = sigmas.len() / job.n_params;
            break;
        }
        let bounds = verdict::bounds(job, (&basis.reduced, certificate), &sigmas, dim)?;
        verdict::measure_worst(job, basis, coercivity, (&sigmas, &bounds))?;
        // The bound's allowance for rounding can exceed a tolerance that the solutions meet.
        if limited || job.monitor.report.error > 0.5 * tolerance {
            let obstacle = if limited {
                Obstacle::Dimension
            } else {
                Obstacle::Rounding
            };
            let finding = format!(
                "{} and its bound {:.2e}",
                verdict::finding(job),
                maximum(bounds)
            );
            job.monitor.report.tolerance_warning = Some(verdict::warning(job, obstacle, &finding));
        }
        break;
    }
    Ok(())
}

/// What turns a residual's K̄⁻¹ norm into an error bound, and the size of K(σ) against K̄.
fn rate(certificate: &Certificate, weights: &[f64]) -> (f64, f64) {
    let comparison = certificate.compare(weights);
    comparison.map_or((1.0, 1.0), |against| {
        (1.0 / against.alpha.sqrt(), against.beta)
    })
}

/// Adds the residual directions of fresh samples until a whole block of them meets the goal.
/// The σ in `queue` go first.
fn grow(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &mut Sampler,
    certificate: &Certificate,
    (goal, safety): (f64, f64),
    mut queue: Vec<f64>,
) -> Result<()> {
    let mut residuals = Residuals::new(job)?;
    job.monitor.announce(Phase::Grow)?;
    if basis.dim() == 0 {
        residuals.absorb_loads(job, basis, 1e-4)?;
    }
    let (mut settled, mut idle_rounds, mut near_rounds) = (0, 0, 0);
    while !basis.is_full() && idle_rounds < 3 {
        let dim = basis.dim();
        let width = job.width_beside(dim);
        queue.truncate(width * job.n_params);
        let fresh = queue.is_empty();
        let mut sigmas = std::mem::take(&mut queue);
        sigmas.extend(hard_samples(
            job,
            basis,
            sampler,
            width - sigmas.len() / job.n_params,
            settled,
        )?);
        residuals.of_solutions(job, basis, &sigmas, |weights| rate(certificate, weights))?;
        let measured = residuals.measure(job)?;
        let values = residuals.enrich(job, basis, &measured, |_| goal / safety)?;
        job.monitor
            .report
            .singular_values
            .push(values.iter().map(|value| value * goal / safety).collect());
        job.monitor.progress.error = safety * measured.largest();
        job.monitor.announce(Phase::Grow)?;
        near_rounds = if fresh && measured.meets(NEAR_GOAL * goal / safety) {
            near_rounds + 1
        } else {
            0
        };
        if near_rounds == NEAR_ROUNDS || fresh && measured.meets(goal / safety) {
            break;
        }
        if basis.dim() == dim {
            idle_rounds += 1;
        } else {
            settled = dim;
        }
    }
    Ok(())
}

/// Fresh σ, chosen from as many more as is cheap for leaning most on the vectors after the first
/// `settled`. Those that the latest vectors helped most are the furthest from converged.
fn hard_samples(
    job: &Job,
    basis: &Basis,
    sampler: &mut Sampler,
    count: usize,
    settled: usize,
) -> Result<Vec<f64>> {
    let layout = job.system.layout();
    let residual_flops = layout.solve_flops + (layout.global_rows * basis.dim()) as f64;
    let surplus = (0.3 * residual_flops / basis.reduced.solve_flops()).min(16.0);
    if surplus < 2.0 {
        return Ok(sampler.draw(count));
    }
    let candidates = sampler.draw(count * surplus as usize);
    let leaning = truncation_errors(
        job,
        &basis.reduced,
        &candidates,
        settled.min(basis.dim() * 7 / 8),
    )?;
    let s = job.n_params;
    let chosen = distinct(&candidates, s, by_falling(&leaning)).take(count);
    Ok(chosen
        .flat_map(|index| &candidates[index * s..][..s])
        .copied()
        .collect())
}

/// The fewest leading vectors with which every σ's bound meets the tolerance, or all of them if
/// that is not enough; and for each σ a bound on its error there.
fn smallest_passing(
    job: &Job,
    model: (&Reduced, &Certificate),
    sigmas: &[f64],
) -> Result<(usize, Vec<f64>)> {
    let (s, tolerance, full) = (job.n_params, job.options.tolerance, model.0.dim());
    let failing = |sigmas: &[f64], bounds: &[f64]| select(sigmas, s, |i| bounds[i] > tolerance);
    let (mut dim, mut bounds) = (0, Vec::new());
    // A short first group finds nearly the right dimension, and few σ then need a second look.
    let (head, rest) = sigmas.split_at(sigmas.len().min(32 * s));
    for group in std::iter::once(head).chain(rest.chunks(128 * s)) {
        let mut group_bounds = verdict::bounds(job, model, group, dim)?;
        let mut open = failing(group, &group_bounds);
        let mut enough = full;
        while !open.is_empty() && dim < full {
            let trial = (dim + enough).div_ceil(2);
            let still_open = failing(&open, &verdict::bounds(job, model, &open, trial)?);
            if still_open.is_empty() && trial > dim + 1 {
                enough = trial;
            } else {
                (dim, open) = (trial, still_open);
                enough = if dim == enough { full } else { enough };
            }
        }
        bounds.append(&mut group_bounds);
    }
    // A bound for fewer vectors holds for more too, but the larger ones are worth renewing.
    loop {
        let stale: Vec<usize> = (0..bounds.len())
            .filter(|&i| bounds[i] > 0.5 * tolerance)
            .collect();
        let renewed = verdict::bounds(
            job,
            model,
            &select(sigmas, s, |i| bounds[i] > 0.5 * tolerance),
            dim,
        )?;
        stale
            .iter()
            .zip(&renewed)
            .for_each(|(&index, &bound)| bounds[index] = bound);
        if dim == full || renewed.iter().all(|&bound| bound <= tolerance) {
            return Ok((dim, bounds));
        }
        dim += 1;
    }
}
