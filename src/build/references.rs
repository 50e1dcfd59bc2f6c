//! Spreads several references over a wide range, so that every σ has a near one for its bound.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::job::Job;
use super::sampler::{Sampler, Scale};
use super::{sketch, verdict};
use crate::error::Result;
use crate::linalg::simd::Tile;
use crate::model::{Certificate, Phase};

/// With a factor, and with callbacks, whose probes cost a full solve each.
const MOST_REFERENCES: (usize, usize) = (32, 4);

/// The memory that the references may take together.
const BUDGET_BYTES: usize = 64 << 20;

/// The σ by which a choice of references is judged. They also supply the candidates.
const JUDGES: usize = 256;

/// The certificate of a finished basis.
pub(super) fn certify(
    job: &mut Job,
    basis: &Basis,
    sampler: &mut Sampler,
    coercivity: &Coercivity,
) -> Result<Certificate> {
    job.monitor.announce(Phase::Certify)?;
    let mut references = Vec::new();
    job.factor(&coercivity.reference)?;
    for sigma in &choose(job, basis, sampler, coercivity)? {
        if verdict::factor_if_conditioned(job, coercivity, sigma)? {
            let mut reference = coercivity.factored_reference(job, sigma)?;
            sketch::draw(job, basis, &mut reference)?;
            references.push(reference);
        }
    }
    Ok(coercivity.certificate(references))
}

/// Starts with K̄, which is factored, and greedily adds the σ that most lowers the judges' condition numbers.
fn choose(
    job: &Job,
    basis: &Basis,
    sampler: &mut Sampler,
    coercivity: &Coercivity,
) -> Result<Vec<Vec<f64>>> {
    let inverse_norm = job.system.conditioning().inverse_norm;
    let judges = sampler.draw(JUDGES)?;
    let judges: Vec<&[f64]> = judges.chunks(job.n_params).collect();
    let weights: Vec<Vec<f64>> = judges.iter().map(|sigma| job.weights(sigma)).collect();
    let penalties = |sigma: &[f64]| -> Vec<f64> {
        let certificate = coercivity.certificate(vec![
            coercivity.reference_at(job.weights(sigma), inverse_norm),
        ]);
        let contrast = |weights: &Vec<f64>| certificate.contrast(weights).min(1e30);
        weights
            .iter()
            .map(|weights| contrast(weights).ln().powi(2))
            .collect()
    };
    let mut candidates = Vec::new();
    for &judge in &judges {
        let mut sigma = judge.to_vec();
        // A weight of zero would hide its term from the comparison.
        for (i, value) in sigma.iter_mut().enumerate() {
            let (lower, upper) = (sampler.region.lower[i], sampler.region.upper[i]);
            if let (Scale::Ratio { offset }, true) =
                (sampler.scales[i], sampler.is_box() && lower <= 0.0)
            {
                *value = value.max(lower + offset).min(upper);
            }
        }
        if sampler.is_box() {
            candidates.push(sampler.between(&sigma, &coercivity.reference, 0.4));
        }
        candidates.push(sigma);
    }
    let tables: Vec<Vec<f64>> = candidates.iter().map(|sigma| penalties(sigma)).collect();

    let bytes = (basis.dim() * job.terms().len() + job.outputs.len() + 1) * size_of::<Tile>();
    let most = if job.system.layout().direct {
        MOST_REFERENCES.0
    } else {
        MOST_REFERENCES.1
    };
    let mut chosen = vec![coercivity.reference.clone()];
    let mut current = penalties(&chosen[0]);
    while chosen.len() < most.min(BUDGET_BYTES / bytes) {
        let gain = |table: &Vec<f64>| {
            current
                .iter()
                .zip(table)
                .map(|(now, new)| (now - new).max(0.0))
                .sum()
        };
        let gains: Vec<f64> = tables.iter().map(gain).collect();
        let best = super::compress::by_falling(&gains)[0];
        // Not worth a factorisation: under a percent, or contrasts that are small already.
        if gains[best] < (0.01 * current.iter().sum::<f64>()).max(0.2 * JUDGES as f64) {
            break;
        }
        current
            .iter_mut()
            .zip(&tables[best])
            .for_each(|(now, &new)| *now = now.min(new));
        chosen.push(candidates[best].clone());
    }
    Ok(chosen)
}
