//! `Method::Auto` at ordinary contrast: one factorisation, and the bound itself as the test.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, select};
use super::growth::{Growth, rank_for_bounds};
use super::head_start;
use super::job::Job;
use super::sampler::Sampler;
use super::sketch::{self, Plan};
use super::verdict::{self, Obstacle};
use crate::error::Result;
use crate::linalg::maximum;
use crate::model::{Certificate, Phase, Reduced};

/// Growth goes this far below the tolerance, so that the rarer σ of the test pass too.
const HEADROOM: f64 = 2.0;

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
        .draw(100)?
        .chunks(job.n_params)
        .map(contrast)
        .collect();
    let typical = contrasts[by_falling(&contrasts)[50]];
    let plan = Plan::for_contrast(job, typical);
    let (mut growth, mut failed) = (Growth::new(tolerance / HEADROOM, plan.safety), Vec::new());
    let head_start = head_start::take(job, basis, sampler, (certificate, typical), growth)?;
    for test in 1.. {
        let before = basis.dim();
        let mut reordering = None;
        if test > 1 || !head_start {
            growth.run(job, basis, sampler, certificate, failed)?;
            let ranking = rank_for_bounds(job, basis, sampler, certificate)?;
            reordering = Some((ranking.project(job, basis, basis.dim())?, ranking.rotation));
        }
        sketch::draw_planned(job, basis, &mut certificate.references[0], plan)?;
        if let Some((_, rotation)) = &reordering {
            sketch::rotate(&mut certificate.references[0], rotation.as_ref())?;
        }
        let ranked = reordering
            .as_ref()
            .map_or(&basis.reduced, |(ranked, _)| ranked);

        let sigmas = verdict::test_samples(job, &basis.reduced, sampler, 1000)?;
        let (needed, bounds) = smallest_passing(job, (ranked, certificate), &sigmas)?;
        failed = select(&sigmas, job.n_params, |index| bounds[index] > tolerance)?;
        let stuck = basis.is_full() || test > 1 && basis.dim() == before || test == MOST_TESTS;
        if !failed.is_empty() && !stuck {
            growth.goal /= 2.0;
            continue;
        }

        job.monitor.announce(Phase::Compress)?;
        let dim = needed.min(job.options.max_dim);
        let limited = basis.is_full() || dim < needed;
        match reordering {
            Some((ranked, rotation)) => basis.rotate(rotation.subcols(0, dim), ranked)?,
            None => basis.truncate(dim)?,
        }
        sketch::truncate(&mut certificate.references[0], dim);
        if failed.is_empty() && dim == needed {
            job.monitor.report.error = maximum(bounds);
            job.monitor.report.samples = sigmas.len() / job.n_params;
            break;
        }
        let bounds = verdict::bounds(job, (&basis.reduced, certificate), &sigmas, dim)?;
        verdict::measure_worst(job, basis, coercivity, (&sigmas, &bounds), limited)?;
        // The bound's allowance for rounding can exceed a tolerance that the solutions meet.
        let residual = verdict::largest_residual(job, (&basis.reduced, certificate), &sigmas)?;
        if limited || job.monitor.report.error > 0.5 * tolerance || residual > tolerance {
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
        let mut open = failing(group, &group_bounds)?;
        let mut enough = full;
        while !open.is_empty() && dim < full {
            let trial = (dim + enough).div_ceil(2);
            let still_open = failing(&open, &verdict::bounds(job, model, &open, trial)?)?;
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
            &select(sigmas, s, |i| bounds[i] > 0.5 * tolerance)?,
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
