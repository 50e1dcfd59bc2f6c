//! Chooses the anchors of the successive constraint method, for weights of both signs.
//!
//! Bounded term by term, such weights lose far more than they ever lose together. Anchors go where
//! the bound is worst, until solving there shows that it was nearly right.

use super::{Anchor, Base, enclosures};
use crate::error::Result;
use crate::fom::{Fom, Viewable};
use crate::memory;
use crate::parameters::{Sampler, Terms};
use crate::tuning::coercivity::{COARSE, FINE};
use crate::tuning::constraints::MOST_TERMS;
use crate::tuning::constraints::{
    CANDIDATES, MOST_ANCHORS, NEAR_MISS, OVERSHOOT, PATIENCE, WORTHWHILE_GAIN,
};
use crate::tuning::sampling::ENUMERATED;

struct Candidate<'a> {
    sigma: &'a [f64],
    highest: f64,
    /// The lower bound over `highest`, as last computed. It can only have risen since.
    quality: f64,
    /// The anchors that there were then.
    as_of: usize,
}

impl<'a> Candidate<'a> {
    fn new(terms: &Terms, base: &Base, sigma: &'a [f64]) -> Self {
        let weights = terms.weights(sigma);
        let highest = base.spectra.highest(&weights).max(f64::MIN_POSITIVE);
        Self {
            sigma,
            highest,
            quality: base.lowest(&weights) / highest,
            as_of: 0,
        }
    }
}

/// Returns whether every corner of a box, or every sample of a set, then has a positive bound.
/// With a factorisation, a σ whose matrix is not positive definite is refused on the way.
pub(super) fn place(
    fom: &mut Fom,
    sampler: &mut Sampler,
    base: &mut Base,
    base_sigma: &[f64],
) -> Result<bool> {
    let terms = &fom.terms().clone();
    if terms.len() > MOST_TERMS {
        return Ok(false);
    }
    let (drawn, set) = (sampler.draw(CANDIDATES)?, sampler.set());
    let sigmas = set.unwrap_or(&drawn).chunks(sampler.n_params());
    let most = if set.is_some() {
        MOST_ANCHORS.1
    } else {
        MOST_ANCHORS.0
    };
    let may_overshoot = set.is_some() && fom.view().layout().direct;
    let mut candidates = memory::collect(
        sigmas
            .clone()
            .map(|sigma| Candidate::new(terms, base, sigma)),
    )?;
    let mut idle = 0;
    while idle < PATIENCE && base.anchors.len() < most {
        let Some(worst) = take_worst(terms, base, &mut candidates) else {
            break;
        };
        let overshoots = may_overshoot && (-NEAR_MISS..0.0).contains(&worst.quality);
        let beyond = overshoots.then(|| {
            terms.moved(
                worst.sigma,
                OVERSHOOT,
                &base.unreached(&terms.weights(worst.sigma)),
            )
        });
        let alpha = add_anchor(fom, base, base_sigma, worst.sigma)?;
        let gained = alpha > (WORTHWHILE_GAIN * worst.quality * worst.highest).max(0.0);
        idle = if gained { 0 } else { idle + 1 };
        if let Some(sigma) = beyond
            && fom.try_factor(&sigma)?
        {
            add_anchor(fom, base, base_sigma, &sigma)?;
        }
    }
    let free = (0..sampler.n_params())
        .filter(|&i| sampler.is_free(i))
        .count();
    Ok(free <= ENUMERATED
        && sigmas
            .clone()
            .all(|sigma| base.lowest(&terms.weights(sigma)) > 0.0))
}

/// Returns its α. Only a factorisation can be trusted with a matrix that may be indefinite, so the
/// caller's solver stays with the base.
fn add_anchor(fom: &mut Fom, base: &mut Base, base_sigma: &[f64], sigma: &[f64]) -> Result<f64> {
    let weights = fom.terms().weights(sigma);
    let alpha = if fom.view().layout().direct {
        fom.factor(sigma)?;
        1.0 / enclosures::of_sums(fom, 1, |t, _| base.spectra.weights[t], COARSE)?[0].high
    } else {
        fom.factor(base_sigma)?;
        enclosures::of_sums(fom, 1, |t, _| weights[t], FINE)?[0].low
    };
    memory::push(&mut base.anchors, Anchor { weights, alpha })?;
    Ok(alpha)
}

/// Renews the bounds of only as many candidates as it takes to know the worst.
fn take_worst<'a>(
    terms: &Terms,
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
            candidate.quality = base.lowest(&terms.weights(candidate.sigma)) / candidate.highest;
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
