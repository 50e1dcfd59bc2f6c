//! Chooses the anchors of the successive constraint method, for weights of both signs.
//!
//! Bounded term by term, such weights lose far more than they ever lose together. Anchors go where
//! the bound is worst, until solving there shows that it was nearly right.

use super::coercivity::{COARSE, FINE};
use super::enclosures;
use super::job::Job;
use super::sampler::{ENUMERATED, Sampler};
use crate::error::{ErrorKind, Result};
use crate::memory;
use crate::model::{Anchor, Base};

/// The most anchors for a box, whose corners may be too many to cover, and for a set.
const MOST_ANCHORS: (usize, usize) = (128, 4096);

/// The σ drawn from a box to choose among. Every fourth is a corner, and none is repeated early.
const CANDIDATES: usize = 4 << ENUMERATED;

/// The search ends when so many anchors in a row raise their own bound by less than this factor.
const PATIENCE: usize = 3;
const WORTHWHILE_GAIN: f64 = 1.5;

/// Samples on a curved set bulge out of the anchors' hull, and so do the σ between them. Where a
/// bound misses by less than this share of K, a second anchor goes so many times further out.
const NEAR_MISS: f64 = 0.3;
const OVERSHOOT: f64 = 3.0;

struct Candidate<'a> {
    sigma: &'a [f64],
    highest: f64,
    /// The lower bound over `highest`, as last computed. It can only have risen since.
    quality: f64,
    /// The anchors that there were then.
    as_of: usize,
}

/// Returns whether every corner of a box, or every sample of a set, then has a positive bound.
/// With a factorisation, a σ whose matrix is not positive definite is refused on the way.
pub(super) fn place(
    job: &mut Job,
    sampler: &mut Sampler,
    base: &mut Base,
    base_sigma: &[f64],
) -> Result<bool> {
    if job.terms().len() > Base::MOST_TERMS {
        return Ok(false);
    }
    let (drawn, set) = (sampler.draw(CANDIDATES)?, sampler.set());
    let most = if set.is_some() {
        MOST_ANCHORS.1
    } else {
        MOST_ANCHORS.0
    };
    let mut candidates =
        memory::collect(set.unwrap_or(&drawn).chunks(job.n_params).map(|sigma| {
            let weights = job.weights(sigma);
            let highest = base.spectra.highest(&weights).max(f64::MIN_POSITIVE);
            Candidate {
                sigma,
                highest,
                quality: base.lowest(&weights) / highest,
                as_of: 0,
            }
        }))?;
    let mut idle = 0;
    while idle < PATIENCE && base.anchors.len() < most {
        let Some(worst) = take_worst(job, base, &mut candidates) else {
            break;
        };
        let weights = job.weights(worst.sigma);
        let overshoots = set.is_some()
            && job.system.layout().direct
            && (-NEAR_MISS..0.0).contains(&worst.quality);
        let beyond = overshoots.then(|| beyond(job, base, worst.sigma));
        let alpha = coercivity(job, base, base_sigma, worst.sigma)?;
        let gained = alpha > (WORTHWHILE_GAIN * worst.quality * worst.highest).max(0.0);
        idle = if gained { 0 } else { idle + 1 };
        memory::push(&mut base.anchors, Anchor { weights, alpha })?;
        if let Some(sigma) = beyond {
            match coercivity(job, base, base_sigma, &sigma) {
                Ok(alpha) => memory::push(
                    &mut base.anchors,
                    Anchor {
                        weights: job.weights(&sigma),
                        alpha,
                    },
                )?,
                Err(error) if error.kind() == ErrorKind::NotPositiveDefinite => job.refused = None,
                Err(error) => return Err(error),
            }
        }
    }
    let is_bounded = |sigma: &[f64]| base.lowest(&job.weights(sigma)) > 0.0;
    let free = (0..job.n_params).filter(|&i| sampler.is_free(i)).count();
    Ok(free <= ENUMERATED && set.unwrap_or(&drawn).chunks(job.n_params).all(is_bounded))
}

fn beyond(job: &Job, base: &Base, sigma: &[f64]) -> Vec<f64> {
    let (unreached, mut sigma) = (base.unreached(&job.weights(sigma)), sigma.to_vec());
    let mut constant = 1.0;
    for (&term, part) in job.terms().iter().zip(unreached) {
        *term.checked_sub(1).map_or(&mut constant, |i| &mut sigma[i]) += OVERSHOOT * part;
    }
    sigma
        .iter()
        .map(|value| value / constant.max(0.5))
        .collect()
}

/// An α with `K(σ) ⪰ α base`. Only a factorisation can be trusted with a matrix that may be
/// indefinite, so the caller's solver stays with the base.
fn coercivity(job: &mut Job, base: &Base, base_sigma: &[f64], sigma: &[f64]) -> Result<f64> {
    if job.system.layout().direct {
        job.factor(sigma)?;
        let own = &base.spectra.weights;
        return Ok(1.0 / enclosures::of_sums(job, 1, |t, _| own[t], COARSE)?[0].high);
    }
    job.factor(base_sigma)?;
    let weights = job.weights(sigma);
    Ok(enclosures::of_sums(job, 1, |t, _| weights[t], FINE)?[0].low)
}

/// Renews the bounds of only as many candidates as it takes to know the worst.
fn take_worst<'a>(
    job: &Job,
    base: &Base,
    candidates: &mut Vec<Candidate<'a>>,
) -> Option<Candidate<'a>> {
    candidates.sort_unstable_by(|a, b| a.quality.total_cmp(&b.quality));
    let (mut worst, mut lowest) = (None, f64::INFINITY);
    for (place, candidate) in candidates.iter_mut().enumerate() {
        if candidate.quality >= lowest {
            break;
        }
        if candidate.as_of < base.anchors.len() {
            candidate.quality = base.lowest(&job.weights(candidate.sigma)) / candidate.highest;
            candidate.as_of = base.anchors.len();
        }
        if candidate.quality < lowest {
            (worst, lowest) = (Some(place), candidate.quality);
        }
    }
    let worst = candidates.swap_remove(worst?);
    candidates.retain(|other| other.sigma != worst.sigma);
    Some(worst)
}
