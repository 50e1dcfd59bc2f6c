//! Grows a basis with K̄'s factor alone, until the error bounds of fresh σ meet a goal.

use super::basis::Basis;
use super::compress::{Ranking, by_falling, distinct, rank_directions, truncation_errors};
use super::job::Job;
use super::load_cases;
use super::residuals::Residuals;
use super::sampler::Sampler;
use crate::error::Result;
use crate::model::{Certificate, Phase};

/// Where errors fall slowly, so many rounds in a row within this multiple of the goal do as well.
const NEAR_ROUNDS: usize = 4;
const NEAR_GOAL: f64 = 1.6;

/// A residual this many times its block's median marks a hard part of the range.
const OUTLIER: f64 = 2.5;

/// The dimension at which thinning is first tried.
const FIRST_THINNING: usize = 192;

/// Thinning drops what matters less than this share of the current residuals, or of the goal.
const THINNING_SHARE: f64 = 0.03;

/// What turns a residual's K̄⁻¹ norm into an error bound, and the size of K(σ) against K̄.
fn rate(certificate: &Certificate, weights: &[f64]) -> (f64, f64) {
    let comparison = certificate.compare(weights);
    comparison.map_or((1.0, 1.0), |against| {
        (1.0 / against.alpha.sqrt(), against.beta)
    })
}

/// Ranks the directions by what leaving them out would add to the bounds.
pub(super) fn rank_for_bounds(
    job: &mut Job,
    basis: &Basis,
    sampler: &mut Sampler,
    certificate: &Certificate,
) -> Result<Ranking> {
    rank_directions(job, basis, sampler, 256, |weights| {
        rate(certificate, weights).0
    })
}

#[derive(Clone, Copy)]
pub(super) struct Growth {
    /// For the residuals' bounds, without the probes' safety factor.
    pub goal: f64,
    safety: f64,
    /// The dimension at which to try thinning next; `None` once it has proved useless.
    next_thinning: Option<usize>,
}

impl Growth {
    pub fn new(goal: f64, safety: f64) -> Self {
        Self {
            goal: goal / safety,
            safety,
            next_thinning: Some(FIRST_THINNING),
        }
    }

    pub fn postpone_thinning(&mut self, dim: usize) {
        self.next_thinning = self.next_thinning.map(|next| next.max(dim));
    }

    /// Adds the residual directions of fresh samples until a whole block of them meets the goal.
    /// The σ in `queue` go first.
    pub fn run(
        &mut self,
        job: &mut Job,
        basis: &mut Basis,
        sampler: &mut Sampler,
        certificate: &Certificate,
        mut queue: Vec<f64>,
    ) -> Result<()> {
        let (goal, s) = (self.goal, job.n_params);
        let mut residuals = Residuals::new(job)?;
        job.monitor.announce(Phase::Grow)?;
        if basis.dim() == basis.pinned() {
            residuals.begin(job, basis)?;
        }
        let (mut settled, mut idle_rounds, mut near_rounds) = (0, 0, 0);
        let (mut mostly_fresh, mut gained) = (queue.is_empty(), 0);
        while !basis.is_full() && idle_rounds < 3 {
            let dim = basis.dim();
            // A wide block is wasted where few of its residuals bring anything new.
            let width = job
                .width_beside(dim)
                .min(job.block_width().max(if gained < 28 { 32 } else { 64 }));
            queue.truncate(width * s);
            queue.chunks(s).for_each(|sigma| sampler.remember(sigma));
            let mut sigmas = queue;
            sigmas.extend(hard_samples(
                job,
                basis,
                sampler,
                width - sigmas.len() / s,
                settled,
            )?);
            residuals.of_solutions(job, basis, &sigmas, |weights| rate(certificate, weights))?;
            let measured = residuals.measure(job)?;
            residuals.enrich_on_record(job, basis, &measured, |_| goal)?;
            job.monitor.progress.error = self.safety * measured.largest();
            job.monitor.announce(Phase::Grow)?;

            let is_near = mostly_fresh && measured.meets(NEAR_GOAL * goal);
            near_rounds = if is_near { near_rounds + 1 } else { 0 };
            if near_rounds == NEAR_ROUNDS || is_near && measured.meets(goal) {
                break;
            }
            gained = basis.dim() - dim;
            if gained == 0 {
                idle_rounds += 1;
            } else {
                settled = dim;
            }
            // One step does not finish an outlier, and chance would seldom bring it up again.
            let order = by_falling(&measured.norms);
            let typical = measured.norms[order[order.len() / 2]];
            let is_outlier = |&&j: &&usize| measured.norms[j] > (OUTLIER * typical).max(goal);
            let outliers = order.iter().take(width / 4).filter(is_outlier);
            queue = outliers
                .flat_map(|&j| &sigmas[j * s..][..s])
                .copied()
                .collect();
            mostly_fresh = true;
            if !is_near && self.next_thinning.is_some_and(|next| basis.dim() >= next) {
                self.thin(job, basis, sampler, certificate, typical.max(goal))?;
            }
        }
        Ok(())
    }

    /// Compresses the basis in mid-growth, where that pays.
    ///
    /// A residual direction is part error and part by-product, and later directions cancel the
    /// by-products. Where terms overlap, as λ and μ do, that can take most of the basis.
    fn thin(
        &mut self,
        job: &mut Job,
        basis: &mut Basis,
        sampler: &mut Sampler,
        certificate: &Certificate,
        level: f64,
    ) -> Result<()> {
        let dim = basis.dim();
        let ranking = rank_for_bounds(job, basis, sampler, certificate)?;
        let needed = ranking.needed_for(THINNING_SHARE * level).max(1);
        // The threshold always rises, so that growth ends even if thinning undoes its work.
        self.next_thinning = (10 * needed < 9 * dim).then_some((2 * needed).max(dim + dim / 8));
        if 4 * needed < 3 * dim {
            let ranked = ranking.project(job, basis, needed)?;
            basis.rotate(ranking.rotation.subcols(0, needed), ranked)?;
        }
        job.monitor.announce(Phase::Grow)
    }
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
    let drawn = if surplus < 2.0 {
        count
    } else {
        count * surplus as usize
    };
    let mut candidates = sampler.draw_for_training(drawn)?;
    load_cases::harden(job, &basis.reduced, sampler, &mut candidates, false)?;
    if drawn == count {
        return Ok(candidates);
    }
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
