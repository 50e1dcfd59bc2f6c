//! Searches a box for the corners where K(σ) is weakest, when it cannot be shown to be definite.
//!
//! With many indefinite terms, random corners would miss the few that fail. For a vector x the
//! worst corner follows from the signs of `xᵀ K_t x`, and for a corner a step of the power method
//! finds a worse x. The two alternate, from many starts, as most end in a local minimum.

use super::job::{Job, Purpose};
use crate::error::Result;
use crate::linalg::simd::LANES;
use crate::linalg::{dense, dot};
use crate::model::{Phase, Reference, Region};

const STEPS: usize = 60;
const STARTS: usize = 64;

/// The distinct corners that are kept.
const KEPT: usize = 8;

/// Corners to factor, the weakest last. `reference` must be the one factored.
pub(super) fn weakest_corners(
    job: &mut Job,
    region: &Region,
    reference: &Reference,
) -> Result<Vec<Vec<f64>>> {
    let mut found = Vec::new();
    for _ in 0..STARTS / LANES {
        found.extend(descend(job, region, reference)?);
    }
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut corners = Vec::new();
    for (corner, _) in found {
        if corners.len() < KEPT && !corners.contains(&corner) {
            corners.insert(0, corner);
        }
    }
    Ok(corners)
}

/// One corner for each lane, with the Rayleigh quotient that it reached.
fn descend(job: &mut Job, region: &Region, reference: &Reference) -> Result<Vec<(Vec<f64>, f64)>> {
    let terms = job.terms().to_vec();
    let (mut x, mut image) = (job.system.block(LANES)?, job.system.block(LANES)?);
    let mut step = job.system.block(LANES)?;
    job.draw_probes(Purpose::Spectra, &mut x)?;
    let mut corners = vec![(region.lower.clone(), 0.0); LANES];
    for _ in 0..STEPS {
        job.monitor.announce(Phase::Prepare)?;
        let projections = job.system.project(&x, &x, 0)?;
        let (mut keep, mut take) = (Vec::new(), Vec::new());
        for (j, (corner, quotient)) in corners.iter_mut().enumerate() {
            let energies: Vec<f64> = projections.iter().map(|energy| energy[(j, j)]).collect();
            for (&term, &energy) in terms.iter().zip(&energies).filter(|&(&term, _)| term > 0) {
                let ends = if energy > 0.0 {
                    &region.lower
                } else {
                    &region.upper
                };
                corner[term - 1] = ends[term - 1];
            }
            let (weights, square) = (
                job.weights(corner),
                dot(&reference.spectra.weights, &energies),
            );
            let scale = if square > 0.0 {
                1.0 / square.sqrt()
            } else {
                0.0
            };
            *quotient = scale * scale * dot(&weights, &energies);
            keep.push(scale);
            take.push(-scale / reference.spectra.highest(&weights).max(1.0));
        }
        let weights = dense::from_fn(terms.len(), LANES, |t, j| job.weights(&corners[j].0)[t])?;
        image.clear();
        job.system.apply(weights.as_ref(), &x, &mut image)?;
        job.solve(&image, &mut step, 1e-3)?;
        x.mix(&keep, &take, &step);
    }
    Ok(corners)
}
