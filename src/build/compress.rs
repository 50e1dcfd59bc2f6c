//! Orders a basis by how much the range needs each direction, so that its tail can be cut.

use faer::{Mat, MatRef};

use super::basis::Basis;
use super::job::Job;
use super::sampler::Sampler;
use crate::error::Result;
use crate::linalg::dense;
use crate::model::{Phase, Reduced};

/// A rotation of the basis to K̄-orthonormal directions of falling importance.
pub(super) struct Ranking {
    pub rotation: Mat<f64>,
    /// The system on the rotated basis.
    pub reduced: Reduced,
}

/// A proper orthogonal decomposition of many reduced solutions, each relative to its own norm and
/// times the `emphasis` of its weights.
pub(super) fn rank_directions(
    job: &mut Job,
    basis: &Basis,
    sampler: &mut Sampler,
    least_samples: usize,
    emphasis: impl Fn(&[f64]) -> f64 + Sync,
) -> Result<Ranking> {
    job.monitor.announce(Phase::Compress)?;
    let dim = basis.dim();
    let count = least_samples.max(3 * dim);
    let table = basis.reduced.tabulate(
        &sampler.draw(count),
        dim,
        dim,
        job.threads(),
        |solved, row| {
            let scale = if solved.norm > 0.0 {
                emphasis(solved.weights) / solved.norm
            } else {
                0.0
            };
            row.iter_mut()
                .zip(solved.z)
                .for_each(|(entry, z)| *entry = scale * z);
        },
    )?;
    let (forth, back) = basis.orthonormalising_pair()?;
    let solutions = dense::product(
        forth.as_ref(),
        MatRef::from_column_major_slice(&table, dim, count),
    )?;
    let (_, directions) = dense::left_singular(solutions.as_ref())?;
    let rotation = dense::product(back.as_ref(), directions.as_ref())?;
    Ok(Ranking {
        reduced: basis.reduced.rotated(rotation.as_ref(), job.threads())?,
        rotation,
    })
}

/// The σ that `keep` accepts by their index, one after another.
pub(super) fn select(sigmas: &[f64], n_params: usize, keep: impl Fn(usize) -> bool) -> Vec<f64> {
    let kept = sigmas
        .chunks(n_params)
        .enumerate()
        .filter(|&(index, _)| keep(index));
    kept.flat_map(|(_, sigma)| sigma).copied().collect()
}

/// The indices of `values`, that of the largest first.
pub(super) fn by_falling(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

/// Those of the indices whose σ has not come up before.
pub(super) fn distinct(
    sigmas: &[f64],
    n_params: usize,
    indices: Vec<usize>,
) -> impl Iterator<Item = usize> {
    let mut seen: Vec<&[f64]> = Vec::new();
    indices.into_iter().filter(move |&index| {
        let sigma = &sigmas[index * n_params..][..n_params];
        let new = !seen.contains(&sigma);
        seen.extend(new.then_some(sigma));
        new
    })
}

/// The relative energy error that each σ gains if only the first `kept` vectors are used.
pub(super) fn truncation_errors(
    job: &Job,
    reduced: &Reduced,
    sigmas: &[f64],
    kept: usize,
) -> Result<Vec<f64>> {
    Ok(
        reduced.tabulate(sigmas, reduced.dim(), 1, job.threads(), |solved, error| {
            if solved.norm > 0.0 {
                error[0] = crate::linalg::norm(solved.y[kept..].iter().copied()) / solved.norm;
            }
        })?,
    )
}
