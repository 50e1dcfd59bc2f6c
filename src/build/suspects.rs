//! Searches a box for the corners where K(σ) is weakest, when it cannot be shown to be definite.
//!
//! With many indefinite terms, random corners would miss the few that fail. For a vector x the
//! worst corner follows from the signs of `xᵀ K_t x`, and for a corner a step of the power method
//! finds a worse x. The two alternate.

use super::job::{Job, Purpose};
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::simd::LANES;
use crate::model::{Phase, Reference, Region};

const STEPS: usize = 100;

/// Distinct corners to factor. `reference` must be the one factored.
pub(super) fn weakest_corners(
    job: &mut Job,
    region: &Region,
    reference: &Reference,
) -> Result<Vec<Vec<f64>>> {
    let terms = job.terms().to_vec();
    let (mut x, mut image) = (job.system.block(LANES)?, job.system.block(LANES)?);
    let mut step = job.system.block(LANES)?;
    job.draw_probes(Purpose::Spectra, &mut x)?;
    let mut corners = vec![region.lower.clone(); LANES];
    for _ in 0..STEPS {
        job.monitor.announce(Phase::Prepare)?;
        let energies = job.system.project(&x, &x, 0)?;
        let (mut keep, mut take) = (Vec::new(), Vec::new());
        for (j, corner) in corners.iter_mut().enumerate() {
            for (&term, energy) in terms.iter().zip(&energies).filter(|&(&term, _)| term > 0) {
                let ends = if energy[(j, j)] > 0.0 {
                    &region.lower
                } else {
                    &region.upper
                };
                corner[term - 1] = ends[term - 1];
            }
            let own = reference.spectra.weights.iter().zip(&energies);
            let norm = own
                .map(|(weight, energy)| weight * energy[(j, j)])
                .sum::<f64>()
                .sqrt();
            let scale = if norm > 0.0 { 1.0 / norm } else { 0.0 };
            keep.push(scale);
            take.push(-scale / reference.spectra.highest(&job.weights(corner)).max(1.0));
        }
        let weights = dense::from_fn(terms.len(), LANES, |t, j| job.weights(&corners[j])[t])?;
        image.clear();
        job.system.apply(weights.as_ref(), &x, &mut image)?;
        job.solve(&image, &mut step, 1e-3)?;
        x.mix(&keep, &take, &step);
    }
    corners.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    corners.dedup();
    Ok(corners)
}
