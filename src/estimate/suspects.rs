//! Searches a box for the corners where K(σ) is weakest, when it cannot be shown to be definite.
//!
//! With many indefinite terms, random corners would miss the few that fail. For a vector x the
//! worst corner follows from the signs of `xᵀ K_t x`, and for a corner a step of the power method
//! finds a worse x. The two alternate, from many starts, as most end in a local minimum.

use super::Spectra;
use crate::error::Result;
use crate::fom::{Fom, Viewable};
use crate::linalg::simd::LANES;
use crate::linalg::{dense, dot};
use crate::parameters::Region;
use crate::random::Purpose;
use crate::report::Phase;
use crate::tuning::suspects::{ACCURACY, KEPT, STARTS, STEPS};

/// Corners to factor, the weakest last. `reference` must be the one factored.
pub(crate) fn weakest_corners(
    fom: &Fom,
    region: &Region,
    reference: &Spectra,
) -> Result<Vec<Vec<f64>>> {
    let mut found = Vec::new();
    for _ in 0..STARTS / LANES {
        found.extend(descend(fom, region, reference)?);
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
fn descend(fom: &Fom, region: &Region, reference: &Spectra) -> Result<Vec<(Vec<f64>, f64)>> {
    let (view, terms) = (fom.view(), fom.terms());
    let (mut x, mut image) = (view.block(LANES)?, view.block(LANES)?);
    let mut step = view.block(LANES)?;
    fom.draw_probes(Purpose::Spectra, &mut x)?;
    let mut corners = vec![(region.lower.clone(), 0.0); LANES];
    for _ in 0..STEPS {
        fom.monitor.announce(Phase::Prepare)?;
        let projections = view.project(&x, &x, 0)?;
        let (mut keep, mut take) = (Vec::new(), Vec::new());
        for (j, (corner, quotient)) in corners.iter_mut().enumerate() {
            let energies: Vec<f64> = projections.iter().map(|energy| energy[(j, j)]).collect();
            for (t, i) in terms.parameters() {
                corner[i] = if energies[t] > 0.0 {
                    region.lower[i]
                } else {
                    region.upper[i]
                };
            }
            let (weights, square) = (terms.weights(corner), dot(&reference.weights, &energies));
            let scale = if square > 0.0 {
                1.0 / square.sqrt()
            } else {
                0.0
            };
            *quotient = scale * scale * dot(&weights, &energies);
            keep.push(scale);
            take.push(-scale / reference.highest(&weights).max(1.0));
        }
        let weights = dense::from_fn(terms.len(), LANES, |t, j| terms.weights(&corners[j].0)[t])?;
        image.clear();
        view.apply(weights.as_ref(), &x, &mut image)?;
        view.solve(&image, &mut step, ACCURACY)?;
        x.mix(&keep, &take, &step);
    }
    Ok(corners)
}
