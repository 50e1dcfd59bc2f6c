//! The spectra of combinations of terms against the matrix M that is factored.

use std::cell::Cell;

use super::job::{Job, Purpose};
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::system::{Enclosure, Resolution, System, enclose_spectra};

/// A Lanczos recurrence is only as good as its solves.
const ACCURACY: f64 = 1e-11;

/// Encloses the eigenvalues of `M⁻¹ Σ_t weight(t, j) K_t` for each j below `count`.
pub(super) fn of_sums(
    job: &mut Job,
    count: usize,
    weight: impl Fn(usize, usize) -> f64,
    resolution: Resolution,
) -> Result<Vec<Enclosure>> {
    let mut enclosures = Vec::new();
    for first in (0..count).step_by(job.block_width()) {
        let cols = job.block_width().min(count - first);
        let weights = dense::from_fn(job.terms().len(), cols, |t, j| weight(t, first + j))?;
        enclosures.extend(enclose(job, cols, resolution, |system, _, x, y| {
            y.clear();
            system.apply(weights.as_ref(), x, y)
        })?);
    }
    Ok(enclosures)
}

/// Encloses the eigenvalues of `Σ_t weights[t] (M⁻¹ K_t)²`.
pub(super) fn of_squares(
    job: &mut Job,
    weights: &[f64],
    resolution: Resolution,
) -> Result<Enclosure> {
    let members: Vec<usize> = (0..weights.len()).filter(|&t| weights[t] > 0.0).collect();
    let width = job.block_width();
    let (mut spread, mut images) = (job.system.block(0)?, job.system.block(0)?);
    let mut share = job.system.block(1)?;
    let enclosures = enclose(job, 1, resolution, |system, solve, x, y| {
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
    job: &mut Job,
    cols: usize,
    resolution: Resolution,
    mut apply: impl FnMut(&dyn System, Solve, &Block, &mut Block) -> Result<()>,
) -> Result<Vec<Enclosure>> {
    job.monitor.announce(job.monitor.progress.phase)?;
    let (mut start, mut image) = (job.system.block(cols)?, job.system.block(cols)?);
    job.draw_probes(Purpose::Spectra, &mut start)?;
    let weights = job.weights(job.factored.as_deref().unwrap_or_default());
    let (system, solves) = (&*job.system, Cell::new(0));
    system.multiply(&weights, &start, &mut image)?;
    let solve = |b: &Block, x: &mut Block| {
        solves.set(solves.get() + b.cols());
        system.solve(b, x, ACCURACY)
    };
    let apply = |x: &Block, y: &mut Block| apply(system, &solve, x, y);
    let enclosures = enclose_spectra(system, (start, image), resolution, apply, solve)?;
    job.monitor.report.solves += solves.get();
    Ok(enclosures)
}
