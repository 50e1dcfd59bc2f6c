//! `Method::Auto` at high contrast, where no single K̄ resembles every K(σ).
//!
//! Each round factors K at a fresh σ, and uses that factor for a block of σ around it. At the
//! centre the preconditioned residual is the true error, and near it a close one. So a
//! factorisation yields many directions, and the test rests on true errors, not on the bound.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, distinct, rank_directions, truncation_errors};
use super::job::Job;
use super::load_cases;
use super::references;
use super::residuals::{Measured, Residuals};
use super::sampler::Sampler;
use super::variation::Scales;
use super::verdict::{self, Obstacle, RelativeError};
use crate::error::Result;
use crate::linalg::{maximum, norm};
use crate::model::{Certificate, Phase, Reduced};

/// Growth ends when so many centres in a row pass, with their neighbours.
const STREAK: usize = 64;

/// As shares of the tolerance: the error down to which directions are added, the error that
/// passes, and what compression may add. The last two add up in squares.
const GOAL: f64 = 0.1;
const PASSING: f64 = 0.4;
const COMPRESSION: f64 = 0.8;

/// The σ on which compression is tested, where reduced solves are cheap.
const COMPRESSION_SAMPLES: usize = 4000;

/// The σ in a spot check that finds nothing of note, and in one that does.
const SPOT_CHECKS: (usize, usize) = (4, 16);

/// How often a spot check may send the build back to growing.
const MOST_ATTEMPTS: usize = 6;

/// What the last run of passing centres showed.
#[derive(Default)]
struct Streak {
    centres: usize,
    worst: RelativeError,
    /// The σ at which growth stopped making progress above the goal, each with its residual.
    stalled: Vec<(Vec<f64>, f64)>,
    /// Some centre's matrix was too ill-conditioned to factor.
    unmeasured: bool,
}

/// A σ, and its true error beyond what compression accounts for.
type Spot = (Vec<f64>, RelativeError);

/// `suspects` are σ to visit first.
pub(super) fn build(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &mut Sampler,
    coercivity: &Coercivity,
    mut suspects: Vec<Vec<f64>>,
) -> Result<Certificate> {
    let tolerance = job.options.tolerance;
    let mut attempt = 0;
    loop {
        attempt += 1;
        let streak = grow(job, basis, sampler, coercivity, suspects)?;

        let sigmas = verdict::test_samples(job, &basis.reduced, sampler, COMPRESSION_SAMPLES)?;
        let snapshots = (sigmas.len() / job.n_params).clamp(500, COMPRESSION_SAMPLES) / 2;
        let ranking = rank_directions(job, basis, sampler, snapshots, |_| 1.0)?;
        let ranked = ranking.project(job, basis, basis.dim())?;
        let allowed = (COMPRESSION * tolerance).max(0.1 * streak.worst.judged(basis.is_full()));
        let needed = fewest_vectors(job, &ranked, &sigmas, allowed)?;
        let dim = needed.min(job.options.max_dim);
        let cuts = truncation_errors(job, &ranked, &sigmas, dim)?;
        let (stalls, residuals): (Vec<Vec<f64>>, Vec<f64>) = streak.stalled.into_iter().unzip();
        let stalls = stalls.concat();
        let stall_cuts = truncation_errors(job, &ranked, &stalls, dim)?;
        let limited = basis.is_full() || dim < needed;
        basis.rotate(ranking.rotation.subcols(0, dim), ranked)?;
        let certificate = references::certify(job, basis, sampler, coercivity)?;

        // The streak says little of rounding in the finished model, or of rare kinds of σ.
        let strains = strains(job, basis, coercivity, &sigmas)?;
        let bounds = verdict::bounds(job, (&basis.reduced, &certificate), &sigmas, dim)?;
        let mut check =
            |priorities| spot_check(job, basis, coercivity, (&sigmas, &cuts), priorities);
        let (strained, doubtful) = (check(&strains)?, check(&bounds)?);
        let stalled = spot_check(job, basis, coercivity, (&stalls, &stall_cuts), &residuals)?;
        let largest = |start: RelativeError, checked: &[Spot]| {
            checked.iter().fold(start, |worst, spot| worst.max(spot.1))
        };
        let expected = largest(largest(streak.worst, &strained), &stalled);
        let (uncut, cut) = (largest(expected, &doubtful), maximum(cuts));
        let error = uncut.judged(limited).hypot(cut).min(1.0);
        let is_surprise =
            uncut.of_scale.hypot(cut) > tolerance && uncut.of_scale > 1.5 * expected.of_scale;
        if is_surprise && !limited && attempt < MOST_ATTEMPTS {
            suspects = doubtful.into_iter().map(|spot| spot.0).collect();
            continue;
        }

        let report = &mut job.monitor.report;
        (report.error, report.samples) = (
            error,
            streak.centres + strained.len() + doubtful.len() + stalled.len(),
        );
        if error > tolerance || streak.centres < STREAK || streak.unmeasured {
            let obstacle = if limited {
                Obstacle::Dimension
            } else {
                Obstacle::Rounding
            };
            let mut finding = verdict::finding(job);
            if streak.unmeasured {
                finding += ", and at others K(sigma) was singular to rounding level";
            }
            job.monitor.report.tolerance_warning = Some(verdict::warning(job, obstacle, &finding));
        }
        return Ok(certificate);
    }
}

fn grow(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &mut Sampler,
    coercivity: &Coercivity,
    mut suspects: Vec<Vec<f64>>,
) -> Result<Streak> {
    let tolerance = job.options.tolerance;
    let mut residuals = Residuals::new(job)?;
    job.monitor.announce(Phase::Grow)?;
    residuals.begin(job, basis)?;
    let mut streak = Streak::default();
    // The largest error that adding its own direction did not remove, relative to the vector solved for.
    let mut irreducible = 0.0_f64;
    // Where rounding is all that is left, each streak still ends.
    let mut rounds_left = 40 * STREAK;
    while streak.centres < STREAK && rounds_left > 0 {
        rounds_left -= 1;
        let centre = match suspects.pop() {
            Some(suspect) => suspect,
            None => {
                let mut drawn = sampler.draw(1)?;
                load_cases::harden(job, &basis.reduced, sampler, &mut drawn, false)?;
                drawn
            }
        };
        if !verdict::factor_if_conditioned(job, coercivity, &centre)? {
            streak.unmeasured = true;
            continue;
        }
        let mut sigmas = centre.clone();
        (1..job.block_width()).for_each(|_| sigmas.extend(sampler.neighbour(&centre)));
        load_cases::harden(
            job,
            &basis.reduced,
            sampler,
            &mut sigmas[centre.len()..],
            true,
        )?;
        let rate = |_: &[f64]| (1.0, 1.0);
        residuals.of_solutions(job, basis, &sigmas, rate)?;
        let measured = residuals.measure(job)?;
        let sizes = residuals.sizes.clone();
        let error = RelativeError::new(measured.norms[0], sizes[0]);
        job.monitor.progress.error = error.of_scale;
        job.monitor.announce(Phase::Grow)?;

        let floor = irreducible;
        let passing = |j: usize| (PASSING * tolerance).max(3.0 * floor * sizes[j].beside_offset);
        let passes = |measured: &Measured| {
            (0..sizes.len()).all(|j| measured.norms[j] <= passing(j).max(measured.noise[j]))
        };
        if passes(&measured) || basis.is_full() {
            streak.centres += 1;
            streak.worst = streak.worst.max(error);
        } else {
            (streak.centres, streak.worst) = (0, RelativeError::default());
        }
        if basis.is_full() {
            continue;
        }
        let goal = |j: usize| (GOAL * tolerance).max(floor * sizes[j].beside_offset);
        residuals.enrich_on_record(job, basis, &measured, goal)?;
        // Further passes make more of the factor, and show what cannot be removed.
        if streak.centres == 0 && !basis.is_full() {
            let mut latest = measured;
            for _ in 0..6 {
                residuals.of_solutions(job, basis, &sigmas, rate)?;
                let earlier = std::mem::replace(&mut latest, residuals.measure(job)?);
                if passes(&latest) || basis.is_full() {
                    break;
                }
                if latest.largest() > 0.7 * earlier.largest() {
                    irreducible = irreducible
                        .max(latest.norms[0] / residuals.sizes[0].beside_offset.max(1.0));
                    let worst = by_falling(&latest.norms)[0];
                    let sigma = sigmas[worst * centre.len()..][..centre.len()].to_vec();
                    streak
                        .stalled
                        .push((sigma, latest.norms[worst] / residuals.sizes[worst].whole));
                    break;
                }
                residuals.enrich(job, basis, &latest, goal)?;
            }
        }
    }
    Ok(streak)
}

/// How much rounding in the reduced system weighs at each σ: most where the solution is far longer
/// in K̄'s norm than in its own, while some term is strong.
fn strains(job: &Job, basis: &Basis, coercivity: &Coercivity, sigmas: &[f64]) -> Result<Vec<f64>> {
    let central = coercivity
        .reference_at(basis.reference.clone(), 0.0)
        .spectra;
    Ok(basis
        .reduced
        .tabulate(sigmas, basis.dim(), 1, job.threads(), |solved, strain| {
            let length = norm(solved.z.iter().copied()) / solved.norm_beside_offset();
            strain[0] = central.highest(solved.weights) * length * length;
        })?)
}

/// The σ of the highest priorities, each with its true error beyond what `cuts` accounts for.
fn spot_check(
    job: &mut Job,
    basis: &Basis,
    coercivity: &Coercivity,
    (sigmas, cuts): (&[f64], &[f64]),
    priorities: &[f64],
) -> Result<Vec<Spot>> {
    let (mut checked, mut negligible) = (Vec::new(), true);
    for (visited, index) in distinct(sigmas, job.n_params, by_falling(priorities)).enumerate() {
        if visited
            >= if negligible {
                SPOT_CHECKS.0
            } else {
                SPOT_CHECKS.1
            }
        {
            break;
        }
        let sigma = &sigmas[index * job.n_params..][..job.n_params];
        if verdict::factor_if_conditioned(job, coercivity, sigma)? {
            let error = verdict::true_error(job, basis, sigma)?;
            let share = (1.0 - (cuts[index] / error.of_scale).powi(2))
                .max(0.0)
                .sqrt();
            let excess = RelativeError {
                of_scale: share * error.of_scale,
                of_solution: share * error.of_solution,
            };
            negligible &= excess.of_scale < GOAL * job.options.tolerance;
            checked.push((sigma.to_vec(), excess));
        }
    }
    Ok(checked)
}

/// The fewest leading vectors that keep every σ's truncation error within `allowed`.
fn fewest_vectors(job: &Job, reduced: &Reduced, sigmas: &[f64], allowed: f64) -> Result<usize> {
    let scales = Scales::new(job.variation.as_ref(), reduced, reduced.dim())?;
    let needs = reduced.tabulate(sigmas, reduced.dim(), 1, job.threads(), |solved, need| {
        let (mut tail, goal) = (0.0, scales.goal(solved));
        let dispensable = solved.y.iter().rev().take_while(|&&y| {
            tail += if y == 0.0 { 0.0 } else { (y / goal).powi(2) };
            tail <= allowed * allowed
        });
        need[0] = (solved.y.len() - dispensable.count()) as f64;
    })?;
    Ok((maximum(needs) as usize).max(usize::from(reduced.offset.is_some())))
}
