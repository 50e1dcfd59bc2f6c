//! The spectra of combinations of terms against the matrix M that is factored.

use crate::error::Result;
use crate::fom::{Enclosure, Fom, System, Viewable, enclose_spectra};
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::random::Purpose;
use crate::tuning::Resolution;
use crate::tuning::lanczos::ACCURACY;

/// Encloses the eigenvalues of `M⁻¹ Σ_t weight(t, j) K_t` for each j below `count`.
pub(super) fn of_sums(
    fom: &Fom,
    count: usize,
    weight: impl Fn(usize, usize) -> f64,
    resolution: Resolution,
) -> Result<Vec<Enclosure>> {
    let mut enclosures = Vec::new();
    for first in (0..count).step_by(fom.view().layout().block_width()) {
        let cols = fom.view().layout().block_width().min(count - first);
        let weights = dense::from_fn(fom.terms().len(), cols, |t, j| weight(t, first + j))?;
        enclosures.extend(enclose(fom, cols, resolution, |system, _, x, y| {
            y.clear();
            system.apply(weights.as_ref(), x, y)
        })?);
    }
    Ok(enclosures)
}

/// Encloses the eigenvalues of `Σ_t weights[t] (M⁻¹ K_t)²`.
pub(super) fn of_squares(fom: &Fom, weights: &[f64], resolution: Resolution) -> Result<Enclosure> {
    let members: Vec<usize> = (0..weights.len()).filter(|&t| weights[t] > 0.0).collect();
    let width = fom.view().layout().block_width();
    let (mut spread, mut images) = (fom.view().block(0)?, fom.view().block(0)?);
    let mut share = fom.view().block(1)?;
    let enclosures = enclose(fom, 1, resolution, |system, solve, x, y| {
        y.clear();
        for group in members.chunks(width) {
            let root = |t: usize, j: usize| {
                if t == group[j] {
                    weights[t].sqrt()
                } else {
                    0.0
                }
            };
            let roots = dense::from_fn(weights.len(), group.len(), root)?;
            let ones = dense::from_fn(1, group.len(), |_, _| 1.0)?;
            spread.assign_product(x, ones.as_ref())?;
            images.resize(group.len())?;
            images.clear();
            system.apply(roots.as_ref(), &spread, &mut images)?;
            solve(&images, &mut spread)?;
            images.clear();
            system.apply(roots.as_ref(), &spread, &mut images)?;
            share.assign_product(&images, ones.transpose())?;
            y.mix(&[1.0], &[1.0], &share);
        }
        Ok(())
    })?;
    Ok(enclosures[0])
}

type Solve<'a> = &'a dyn Fn(&Block, &mut Block) -> Result<()>;

fn enclose(
    fom: &Fom,
    cols: usize,
    resolution: Resolution,
    mut apply: impl FnMut(&dyn System, Solve, &Block, &mut Block) -> Result<()>,
) -> Result<Vec<Enclosure>> {
    fom.monitor.announce(fom.monitor.phase())?;
    let (mut start, mut image) = (fom.view().block(cols)?, fom.view().block(cols)?);
    fom.draw_probes(Purpose::Spectra, &mut start)?;
    let weights = fom.terms().weights(fom.factored().unwrap_or_default());
    let view = fom.view();
    let system = &*view;
    system.multiply(&weights, &start, &mut image)?;
    let solve = |b: &Block, x: &mut Block| view.solve(b, x, ACCURACY);
    let apply = |x: &Block, y: &mut Block| apply(system, &solve, x, y);
    enclose_spectra(system, (start, image), resolution, apply, solve)
}
