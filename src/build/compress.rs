//! Orders a basis by how much the range needs each direction, so that its tail can be cut.

use faer::{Mat, MatRef};

use super::basis::Basis;
use super::job::Job;
use super::load_cases;
use super::sampler::Sampler;
use super::variation::Scales;
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::simd::flat;
use crate::memory;
use crate::model::{Phase, Reduced};
use crate::random::{Stream, gaussian};

const SNAPSHOTS_A_VECTOR: usize = 3;

/// Tangents are taken for about this relative change of each weight.
const TANGENT_STEP: f64 = 0.3;

/// From this dimension on, tangents save more time than their slightly worse ranking costs.
const LARGE_BASIS: usize = 500;

/// A rotation of the basis to K̄-orthonormal directions of falling importance.
pub(super) struct Ranking {
    pub rotation: Mat<f64>,
    /// The root mean square of the solutions' components along each direction.
    importance: Vec<f64>,
}

impl Ranking {
    /// The fewest leading directions that leave out no more than this, in the root mean square.
    pub fn needed_for(&self, error: f64) -> usize {
        let mut tail = 0.0_f64;
        let dispensable = self.importance.iter().rev().take_while(|&&importance| {
            tail = tail.hypot(importance);
            tail <= error
        });
        self.importance.len() - dispensable.count()
    }

    /// The system on the leading `dim` directions.
    pub fn project(&self, job: &Job, basis: &Basis, dim: usize) -> Result<Reduced> {
        basis
            .reduced
            .rotated(self.rotation.subcols(0, dim), job.threads())
    }
}

/// A proper orthogonal decomposition of at least `least_samples` reduced solutions, each relative
/// to its own norm and times the `emphasis` of its weights.
///
/// A large basis needs several snapshots for each vector, and a reduced factorisation for each
/// would dominate the build. There each factor also gives the solution's tangents.
pub(super) fn rank_directions(
    job: &mut Job,
    basis: &Basis,
    sampler: &mut Sampler,
    least_samples: usize,
    emphasis: impl Fn(&[f64]) -> f64 + Sync,
) -> Result<Ranking> {
    job.monitor.announce(Phase::Compress)?;
    let (dim, reduced) = (basis.dim(), &basis.reduced);
    let free = |&t: &usize| reduced.terms[t] > 0 && sampler.is_free(reduced.terms[t] - 1);
    let varied: Vec<usize> = (0..reduced.terms.len()).filter(free).collect();
    let snapshots = least_samples.max(SNAPSHOTS_A_VECTOR * dim);
    // Tangents span more, the more parameters there are.
    let tangents = (varied.len() / 2).clamp(2, 5).min(varied.len());
    let each = if dim < LARGE_BASIS { 1 } else { 1 + tangents };
    let count = snapshots.div_ceil(each);
    let mut sigmas = sampler.draw_for_training(count)?;
    load_cases::harden(job, reduced, sampler, &mut sigmas, false)?;
    let scales = Scales::new(job.variation.as_ref(), reduced, dim)?;
    let table = reduced.tabulate(&sigmas, dim, each * dim, job.threads(), |solved, row| {
        let goal = scales.goal(solved);
        let scale = if goal > 0.0 {
            emphasis(solved.weights) / goal
        } else {
            0.0
        };
        row.iter_mut()
            .zip(solved.z)
            .for_each(|(entry, z)| *entry = scale * z);
        if each > 1 {
            let (images, mut tangent) = (reduced.apply_terms(solved.z), Vec::new());
            let mut generator = Stream(solved.norm.to_bits()).generator();
            for column in row[dim..].chunks_mut(dim) {
                let mut load = vec![0.0; dim];
                for &t in &varied {
                    let step = gaussian(&mut generator) * solved.weights[t];
                    if let Ok(place) = reduced.loads.terms.binary_search(&reduced.terms[t]) {
                        let entries = load.iter_mut().zip(&reduced.loads.vectors[place]);
                        entries.for_each(|(sum, own)| *sum -= step * own);
                    }
                    load.iter_mut()
                        .zip(flat(&images[t]))
                        .for_each(|(sum, image)| *sum += step * image);
                }
                solved.solve_for(&load, &mut tangent);
                column
                    .iter_mut()
                    .zip(flat(&tangent))
                    .for_each(|(entry, z)| *entry = TANGENT_STEP * scale * z);
            }
        }
    })?;
    let (forth, back) = basis.orthonormalising_pair()?;
    let solutions = MatRef::from_column_major_slice(&table, dim, count * each);
    let solutions = dense::product(forth.as_ref(), solutions)?;
    let pinned = basis.pinned();
    let (values, directions) = dense::left_singular(solutions.subrows(pinned, dim - pinned))?;
    let entry = |i: usize, j: usize| match (i.checked_sub(pinned), j.checked_sub(pinned)) {
        (Some(i), Some(j)) => directions[(i, j)],
        _ => f64::from(i == j),
    };
    let directions = dense::from_fn(dim, pinned + directions.ncols(), entry)?;
    let importance = values
        .iter()
        .map(|value| value / ((count * each) as f64).sqrt());
    Ok(Ranking {
        rotation: dense::product(back.as_ref(), directions.as_ref())?,
        importance: std::iter::repeat_n(f64::INFINITY, pinned)
            .chain(importance)
            .collect(),
    })
}

/// The σ that `keep` accepts by their index, one after another.
pub(super) fn select(
    sigmas: &[f64],
    n_params: usize,
    keep: impl Fn(usize) -> bool,
) -> Result<Vec<f64>> {
    let kept = sigmas
        .chunks(n_params)
        .enumerate()
        .filter(|&(index, _)| keep(index));
    memory::collect(kept.flat_map(|(_, sigma)| sigma).copied())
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
    let scales = Scales::new(job.variation.as_ref(), reduced, reduced.dim())?;
    Ok(
        reduced.tabulate(sigmas, reduced.dim(), 1, job.threads(), |solved, error| {
            let goal = scales.goal(solved);
            if goal > 0.0 {
                error[0] = crate::linalg::norm(solved.y[kept..].iter().copied()) / goal;
            }
        })?,
    )
}
