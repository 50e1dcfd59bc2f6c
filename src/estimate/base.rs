//! Encloses each term's spectrum against one factored matrix, the base.

use super::enclosures;
use super::spectra::Spectra;
use crate::error::Result;
use crate::fom::{Fom, Viewable};
use crate::parameters::Sampler;
use crate::tuning::coercivity::{
    COARSE, ENOUGH_MARGIN, FINE, HOPELESS_MARGIN, JOINT_MARGIN, MEDIUM, NEGLIGIBLE_SHIFT, TWO_SIDED,
};

/// For each term that is semidefinite, a τ with `K_t ⪰ −τ diag(K_t)`.
#[derive(Clone)]
pub(super) struct Shifts(pub Vec<Option<f64>>);

impl Shifts {
    pub fn all_semidefinite(&self) -> bool {
        self.0.iter().all(Option::is_some)
    }

    /// Whether these weights make K a positive combination of semidefinite terms.
    pub fn are_positive(&self, weights: &[f64]) -> bool {
        self.all_semidefinite() && weights.iter().all(|&weight| weight > 0.0)
    }

    /// Whether K is definite at these weights if it is at any, whatever a factorisation says.
    pub fn are_surely_definite(&self, weights: &[f64]) -> bool {
        self.are_positive(weights)
            && self
                .0
                .iter()
                .flatten()
                .all(|&shift| shift <= NEGLIGIBLE_SHIFT)
    }

    /// Tightens the spectra by what is known of the semidefinite terms.
    pub fn sharpen(&self, spectra: &mut Spectra, inverse_norm: f64) {
        // K_t ⪰ −τ diag(K_t) ⪰ −τ high diag(M) ⪰ −τ high inverse_norm M.
        let dip = |shift: f64| shift * inverse_norm;
        if self.are_positive(&spectra.weights) {
            let dips: f64 = self.0.iter().flatten().map(|&shift| dip(shift)).sum();
            for (high, weight) in spectra.high.iter_mut().zip(&spectra.weights) {
                *high = high.min((1.0 + dips) / weight);
            }
        }
        for (t, shift) in self.0.iter().enumerate() {
            if let Some(shift) = *shift {
                spectra.low[t] = spectra.low[t].max(-dip(shift) * spectra.high[t]);
            }
        }
    }
}

/// Encloses the terms against K(σ), which is factored, as finely as the range demands.
pub(super) fn enclose_terms(
    fom: &Fom,
    sampler: &mut Sampler,
    shifts: &Shifts,
    sigma: &[f64],
) -> Result<Spectra> {
    let terms = fom.terms();
    let mut resolution = if shifts.all_semidefinite() {
        COARSE
    } else {
        MEDIUM
    };
    loop {
        let enclosed = enclosures::of_sums(fom, terms.len(), |t, j| f64::from(t == j), resolution)?;
        let mut base = Spectra {
            weights: terms.weights(sigma),
            low: enclosed.iter().map(|enclosure| enclosure.low).collect(),
            high: enclosed.iter().map(|enclosure| enclosure.high).collect(),
            joint: vec![0.0; terms.len()],
        };
        shifts.sharpen(&mut base, fom.view().conditioning().inverse_norm);
        let weights = joint_weights(fom, sampler, &base);
        let mut margin =
            |base: &Spectra| -sampler.largest(|sigma| -base.lowest(&terms.weights(sigma)));
        if margin(&base) < JOINT_MARGIN
            && weights.iter().filter(|&&weight| weight > 0.0).count() > 1
        {
            let highest = enclosures::of_squares(fom, &weights, resolution)?.high;
            for (joint, &weight) in base.joint.iter_mut().zip(&weights) {
                *joint = if weight > 0.0 { highest / weight } else { 0.0 };
            }
        }
        let hopeless = resolution != COARSE && margin(&base) < HOPELESS_MARGIN;
        if hopeless || margin(&base) >= ENOUGH_MARGIN || resolution == FINE {
            return Ok(base);
        }
        resolution = FINE;
    }
}

/// The weights that make the joint bound sharpest at the corners; 0 for terms that it leaves out.
fn joint_weights(fom: &Fom, sampler: &Sampler, base: &Spectra) -> Vec<f64> {
    let mut weights = vec![0.0; fom.terms().len()];
    for (t, i) in fom.terms().parameters() {
        let (down, up) = (-base.low[t], base.high[t]);
        if down.min(up) > TWO_SIDED * down.max(up) {
            weights[t] = sampler.region.width(i) / down.max(up);
        }
    }
    weights
}
