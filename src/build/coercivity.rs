//! Establishes how K(σ) compares with fixed matrices, and chooses the reference K̄.
//!
//! Semidefinite terms with positive weights need nothing more than their weights. Otherwise, and
//! over wide ranges where other terms may carry a weak one, each term's spectrum is enclosed
//! against the base: the range's weakest matrix, with every semidefinite term at its lower end.

use super::job::Job;
use super::sampler::{Sampler, Scale};
use super::{anchors, enclosures};
use crate::error::{ErrorKind, Result};
use crate::model::{Base, Certificate, Reference, Spectra};
use crate::system::Resolution;

/// Beyond this condition number of K̄⁻¹K(σ), residuals measured with K̄ are a poor guide.
pub(super) const ORDINARY_CONTRAST: f64 = 1e3;

/// A term that needs a larger shift to be semidefinite, as after a text export, is also enclosed.
const NEGLIGIBLE_SHIFT: f64 = 1e-9;

/// Where the bound term by term leaves a larger contrast, anchors may find a sharper one.
const LOOSE: f64 = 100.0;

pub(super) struct Coercivity {
    /// For each term that is semidefinite, a τ with `K_t ⪰ −τ diag(K_t)`.
    shifts: Vec<Option<f64>>,
    base: Option<Base>,
    base_sigma: Vec<f64>,
    /// Some σ may have no bound, or be indefinite, although those that were tried are not.
    pub in_doubt: bool,
    /// The σ of K̄.
    pub reference: Vec<f64>,
    /// The weights of K̄, and a c with `base ⪰ c K̄`.
    base_over_reference: (Vec<f64>, f64),
}

impl Coercivity {
    /// Also tells the sampler how each parameter acts.
    pub fn establish(job: &mut Job, sampler: &mut Sampler, given: Option<&[f64]>) -> Result<Self> {
        let mut coercivity = Self {
            shifts: job.system.semidefiniteness()?,
            base: None,
            in_doubt: false,
            base_sigma: Vec::new(),
            reference: sampler.centre(),
            base_over_reference: (Vec::new(), 0.0),
        };
        let (terms, region) = (job.terms().to_vec(), sampler.region);
        // Each semidefinite term that has a parameter: its place among the terms, and that one.
        let semidefinite: Vec<(usize, usize)> = (0..terms.len())
            .filter(|&t| terms[t] > 0 && coercivity.shifts[t].is_some())
            .map(|t| (t, terms[t] - 1))
            .collect();
        let mut weakest = sampler.centre();
        semidefinite
            .iter()
            .for_each(|&(_, i)| weakest[i] = region.lower[i]);
        sampler.by_ratios = coercivity.shifts.iter().all(Option::is_some)
            && semidefinite.iter().all(|&(_, i)| region.lower[i] >= 0.0);

        let positive = coercivity.is_surely_definite(&job.weights(&weakest));
        let mut ratios: Vec<f64> = semidefinite
            .iter()
            .map(|&(_, i)| region.upper[i] / region.lower[i])
            .collect();
        ratios.sort_by(|a, b| b.total_cmp(a));
        let contrast: f64 = ratios.iter().take(2).map(|ratio| ratio.sqrt()).product();
        let mut from_weakest = true;
        if !positive || contrast > ORDINARY_CONTRAST {
            // That corner of a set's bounding box need not belong to the set, nor be definite.
            // A factorisation can find that out safely, but the caller's solver cannot.
            let in_doubt = !positive && !sampler.is_box();
            let attempt = (!in_doubt || job.system.layout().direct).then(|| job.factor(&weakest));
            match attempt {
                Some(Ok(())) => coercivity.enclose_terms(job, sampler, &weakest)?,
                Some(Err(error)) if error.kind() != ErrorKind::NotPositiveDefinite => {
                    return Err(error);
                }
                // Then only conditioning can be at fault, or else K̄ will fail too.
                _ if positive => {}
                Some(Err(error)) if !in_doubt => return Err(error),
                _ => {
                    from_weakest = false;
                    let centre = sampler.centre();
                    job.factor(&centre)?;
                    coercivity.enclose_terms(job, sampler, &centre)?;
                }
            }
        }

        for (i, scale) in sampler.scales.iter_mut().enumerate() {
            if !terms.contains(&(i + 1)) {
                *scale = Scale::Load;
            }
        }
        for &(t, i) in &semidefinite {
            let (lower, width) = (region.lower[i], region.upper[i] - region.lower[i]);
            // Adding this much of the term doubles the base's energy at most.
            let felt = coercivity
                .base
                .as_ref()
                .map_or(lower, |base| 1.0 / base.spectra.high[t])
                .max(lower);
            if !(felt > 0.0 && felt.is_finite() && width > 0.0) {
                sampler.scales[i] = Scale::Ratio { offset: 1.0 };
                continue;
            }
            let offset = if lower > 0.0 {
                lower
            } else {
                (0.1 * felt).min(1e-3 * width)
            };
            sampler.scales[i] = Scale::Ratio { offset };
            if from_weakest {
                coercivity.reference[i] = lower + width / (1.0 + (1.0 + width / felt).sqrt());
            }
        }
        if let Some(given) = given {
            coercivity.reference = given.to_vec();
        }
        let weights = job.weights(&coercivity.reference);
        if coercivity.base.is_none() && !coercivity.has_positive_terms(&weights) {
            let reference = coercivity.reference.clone();
            job.factor(&reference)?;
            coercivity.enclose_terms(job, sampler, &reference)?;
        }
        if coercivity
            .base
            .as_ref()
            .is_some_and(|base| base.spectra.weights != weights)
        {
            let highest = enclosures::of_sums(job, 1, |t, _| weights[t], COARSE)?[0].high;
            coercivity.base_over_reference = (weights, 1.0 / highest);
        }
        if let Some(base) = coercivity.base.as_mut().filter(|_| !sampler.by_ratios) {
            let contrast = |sigma: &[f64]| {
                let weights = job.weights(sigma);
                base.spectra.highest(&weights) / base.lowest(&weights).max(0.0)
            };
            // Against the weakest matrix, the sizes of semidefinite terms say nothing of sharpness.
            let loss = |sigma: &[f64]| match from_weakest {
                true => 1.0 / base.lowest(&job.weights(sigma)).max(0.0),
                false => contrast(sigma),
            };
            let loss = sampler.largest(loss);
            if loss > LOOSE {
                let covered = anchors::place(job, sampler, base, &coercivity.base_sigma)?;
                coercivity.in_doubt = loss.is_infinite() && !covered;
            }
        }
        Ok(coercivity)
    }

    pub fn base_spectra(&self) -> Option<&Spectra> {
        self.base.as_ref().map(|base| &base.spectra)
    }

    /// Whether K is definite at these weights if it is at any, whatever a factorisation says.
    pub fn is_surely_definite(&self, weights: &[f64]) -> bool {
        self.has_positive_terms(weights)
            && self
                .shifts
                .iter()
                .flatten()
                .all(|&shift| shift <= NEGLIGIBLE_SHIFT)
    }

    /// Whether these weights make K a positive combination of semidefinite terms.
    fn has_positive_terms(&self, weights: &[f64]) -> bool {
        self.shifts
            .iter()
            .zip(weights)
            .all(|(shift, &weight)| shift.is_some() && weight > 0.0)
    }

    /// Encloses the terms against K(σ), which is factored, as finely as the range demands.
    fn enclose_terms(&mut self, job: &mut Job, sampler: &mut Sampler, sigma: &[f64]) -> Result<()> {
        let (terms, region) = (job.terms().to_vec(), sampler.region);
        self.base_sigma = sigma.to_vec();
        let mut margin = |base: &Spectra| {
            -sampler.largest(|sigma| -base.lowest(&crate::model::weights_at(&terms, sigma)))
        };
        let first = if self.shifts.iter().all(Option::is_some) {
            COARSE
        } else {
            MEDIUM
        };
        for resolution in [first, FINE] {
            let enclosed =
                enclosures::of_sums(job, terms.len(), |t, j| f64::from(t == j), resolution)?;
            let mut base = Spectra {
                weights: job.weights(sigma),
                low: enclosed.iter().map(|enclosure| enclosure.low).collect(),
                high: enclosed.iter().map(|enclosure| enclosure.high).collect(),
                joint: vec![0.0; terms.len()],
            };
            self.sharpen(&mut base, job.system.conditioning().inverse_norm);
            // The weights that make the joint bound sharpest at the corners.
            let weight = |t: usize| {
                let (down, up) = (-base.low[t], base.high[t]);
                let two_sided = terms[t] > 0 && down.min(up) > 0.1 * down.max(up);
                let width = |i: usize| region.upper[i] - region.lower[i];
                if two_sided {
                    width(terms[t] - 1) / down.max(up)
                } else {
                    0.0
                }
            };
            let weights: Vec<f64> = (0..terms.len()).map(weight).collect();
            if margin(&base) < 0.25 && weights.iter().filter(|&&weight| weight > 0.0).count() > 1 {
                let highest = enclosures::of_squares(job, &weights, resolution)?.high;
                for (joint, &weight) in base.joint.iter_mut().zip(&weights) {
                    *joint = if weight > 0.0 { highest / weight } else { 0.0 };
                }
            }
            // A finer enclosure cannot make up for so wide a miss, which is left to the anchors.
            let hopeless = resolution.overhang <= MEDIUM.overhang && margin(&base) < -0.5;
            let enough = hopeless || margin(&base) >= 0.05;
            self.base = Some(Base {
                spectra: base,
                anchors: Vec::new(),
            });
            if enough {
                break;
            }
        }
        Ok(())
    }

    /// Tightens the spectra by what is known of the semidefinite terms.
    fn sharpen(&self, spectra: &mut Spectra, inverse_norm: f64) {
        // K_t ⪰ −τ diag(K_t) ⪰ −τ high diag(M) ⪰ −τ high inverse_norm M.
        let dip = |shift: f64| shift * inverse_norm;
        if self.has_positive_terms(&spectra.weights) {
            let dips: f64 = self.shifts.iter().flatten().map(|&shift| dip(shift)).sum();
            for (high, weight) in spectra.high.iter_mut().zip(&spectra.weights) {
                *high = high.min((1.0 + dips) / weight);
            }
        }
        for (t, shift) in self.shifts.iter().enumerate() {
            if let Some(shift) = *shift {
                spectra.low[t] = spectra.low[t].max(-dip(shift) * spectra.high[t]);
            }
        }
    }

    /// A reference with these weights, as yet without probes.
    pub fn reference_at(&self, weights: Vec<f64>, inverse_norm: f64) -> Reference {
        let terms = weights.len();
        let mut spectra = Spectra {
            weights,
            low: vec![f64::NEG_INFINITY; terms],
            high: vec![f64::INFINITY; terms],
            joint: vec![0.0; terms],
        };
        let mut base_ratio = 0.0;
        if let Some(anchored) = &self.base {
            let base = &anchored.spectra;
            // base_ratio M ⪯ base ⪯ M / above.
            base_ratio = (1.0 / base.highest(&spectra.weights)).max(0.0);
            if spectra.weights == self.base_over_reference.0 {
                base_ratio = base_ratio.max(self.base_over_reference.1);
            }
            let above = anchored.lowest(&spectra.weights);
            if above > 0.0 {
                for t in 0..terms {
                    spectra.low[t] = f64::min(base.low[t] / above, base.low[t] * base_ratio);
                    spectra.high[t] = f64::max(base.high[t] / above, base.high[t] * base_ratio);
                    spectra.joint[t] = base.joint[t] / (above * above);
                }
            }
        }
        self.sharpen(&mut spectra, inverse_norm);
        Reference {
            spectra,
            base_ratio,
            sheets: Vec::new(),
            roughness: Vec::new(),
            lift_size: 0.0,
        }
    }

    /// The reference at σ, which this factors, as yet without probes.
    pub fn factored_reference(&self, job: &mut Job, sigma: &[f64]) -> Result<Reference> {
        job.factor(sigma)?;
        Ok(self.reference_at(job.weights(sigma), job.system.conditioning().inverse_norm))
    }

    pub fn certificate(&self, references: Vec<Reference>) -> Certificate {
        Certificate {
            base: self.base.clone(),
            references,
        }
    }
}

/// Enough for semidefinite terms, of which only the size matters.
pub(super) const COARSE: Resolution = Resolution {
    overhang: 0.25,
    most_steps: 60,
};
const MEDIUM: Resolution = Resolution {
    overhang: 0.02,
    most_steps: 200,
};
pub(super) const FINE: Resolution = Resolution {
    overhang: 0.001,
    most_steps: 700,
};
