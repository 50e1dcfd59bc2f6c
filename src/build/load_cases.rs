//! Moves sampled σ to the loads that chance would miss: one load alone, and loads that cancel.
//!
//! Errors are relative, so those are the hardest. They fill a vanishing share of a box, but for a
//! given matrix a small least-squares problem finds them.

use faer::Mat;
use rand::RngExt;

use super::job::Job;
use super::sampler::Sampler;
use super::variation::Scales;
use crate::error::Result;
use crate::linalg::block::to_lanes;
use crate::linalg::least_squares::{Boxed, triangular_factor};
use crate::linalg::simd::flat;
use crate::linalg::{dense, norm};
use crate::model::{Reduced, Solved, weights_at};
use crate::random::{Generator, gaussian};

/// The share of all σ that are moved.
const MOVED_SHARE: f64 = 1.0 / 3.0;

/// Loads cancel where their sum is below this share of their root sum of squares.
const CANCELLING: f64 = 0.1;

/// The σ whose loads are tabulated at a time.
const CHUNK: usize = 32;

/// The parameters that can vary and scale a load.
#[derive(Clone, Default)]
pub(super) struct LoadCases {
    /// Those that scale no matrix.
    pub pure: Vec<usize>,
    /// Those and the others, if the others can switch a load off or cancel one.
    all: Vec<usize>,
}

/// How a load's size is measured.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    /// By its solution.
    Solution,
    /// By how that varies with the matrix, which leaves an offset out.
    Variation,
}

impl LoadCases {
    pub fn new(job: &Job, sampler: &Sampler) -> Self {
        let carriers = job.load_terms.iter().filter_map(|term| term.checked_sub(1));
        let pure = |i: &usize| sampler.is_free(*i) && !job.terms().contains(&(i + 1));
        let several = job.load_terms.len() > 1;
        Self {
            pure: carriers.filter(|i| several && pure(i)).collect(),
            all: Vec::new(),
        }
    }

    pub fn exist(&self) -> bool {
        !self.pure.is_empty() || !self.all.is_empty()
    }

    /// Finds out whether the matrices' parameters matter too. `reduced` must hold every load.
    pub fn examine(
        job: &mut Job,
        sampler: &Sampler,
        reduced: &Reduced,
        sigma: &[f64],
    ) -> Result<()> {
        let carriers = job.load_terms.iter().filter_map(|term| term.checked_sub(1));
        let all: Vec<usize> = carriers.filter(|&i| sampler.is_free(i)).collect();
        if all.len() == job.load_cases.pure.len() || job.load_terms.len() == 1 {
            return Ok(());
        }
        let ends = ends_of(sampler, &all);
        let loads = tabulate(job, reduced, sigma, (&all, Measure::Solution))?.remove(0);
        let boxed = Boxed {
            matrix: &dense::copied(loads.subcols(0, all.len()))?,
            constant: loads.col_as_slice(all.len()),
            ends: &ends,
        };
        let mut x: Vec<f64> = all.iter().map(|&i| sigma[i]).collect();
        boxed.minimise(&mut x)?;
        let parts = loads.col_iter().zip(x.iter().chain(&[1.0]));
        let parts = norm(
            parts
                .map(|(load, x)| x * load.norm_l2())
                .collect::<Vec<_>>()
                .into_iter(),
        );
        let switches_off = |(i, (lower, upper)): (&usize, &(f64, f64))| {
            !job.load_cases.pure.contains(i) && (*lower..=*upper).contains(&0.0)
        };
        if norm(boxed.residual(&x).into_iter()) < CANCELLING * parts
            || all.iter().zip(&ends).any(switches_off)
        {
            job.load_cases.all = all;
        }
        Ok(())
    }
}

/// Moves some of the σ. With `keep_matrices`, only along parameters that scale no matrix.
pub(super) fn harden(
    job: &Job,
    reduced: &Reduced,
    sampler: &mut Sampler,
    sigmas: &mut [f64],
    keep_matrices: bool,
) -> Result<()> {
    let LoadCases { pure, all } = &job.load_cases;
    let mut kinds = Vec::new();
    if !pure.is_empty() {
        kinds.push((&pure[..], Measure::Solution));
        kinds.extend(
            job.variation
                .is_some()
                .then_some((&pure[..], Measure::Variation)),
        );
    }
    if !all.is_empty() && !keep_matrices {
        kinds.push((&all[..], Measure::Solution));
    }
    if kinds.is_empty() {
        return Ok(());
    }
    for group in sigmas.chunks_mut(3 * CHUNK * job.n_params) {
        let mut chosen: Vec<Vec<&mut [f64]>> = kinds.iter().map(|_| Vec::new()).collect();
        for sigma in group.chunks_mut(job.n_params) {
            if sampler.generator().random_bool(MOVED_SHARE) {
                chosen[sampler.generator().random_range(0..kinds.len())].push(sigma);
            }
        }
        for (&kind, members) in kinds
            .iter()
            .zip(chosen)
            .filter(|(_, members)| !members.is_empty())
        {
            let ends = ends_of(sampler, kind.0);
            let tables = tabulate(job, reduced, &members.concat(), kind)?;
            for (sigma, loads) in members.into_iter().zip(tables) {
                let values = hard_case(&loads, &ends, sampler.generator())?;
                kind.0
                    .iter()
                    .zip(values)
                    .for_each(|(&i, value)| sigma[i] = value);
            }
        }
    }
    Ok(())
}

fn ends_of(sampler: &Sampler, parameters: &[usize]) -> Vec<(f64, f64)> {
    let ends = |&i: &usize| (sampler.region.lower[i], sampler.region.upper[i]);
    parameters.iter().map(ends).collect()
}

/// For each σ, a triangular matrix whose columns stand for the movable loads and then for the sum
/// of the others, such that Euclidean lengths are those of the measure.
fn tabulate(
    job: &Job,
    reduced: &Reduced,
    sigmas: &[f64],
    (movable, measure): (&[usize], Measure),
) -> Result<Vec<Mat<f64>>> {
    let (dim, cols) = (reduced.dim(), movable.len() + 1);
    let scales = Scales::new(job.variation.as_ref(), reduced, dim)?;
    let loads = match measure {
        Measure::Solution => reduced.given_loads(),
        Measure::Variation => &reduced.loads,
    };
    let fill = |solved: &Solved, row: &mut [f64]| {
        for (j, column) in row.chunks_mut(dim.max(1)).enumerate() {
            let mut weights = weights_at(&loads.terms, solved.sigma);
            for (weight, term) in weights.iter_mut().zip(&loads.terms) {
                let place = movable.iter().position(|i| i + 1 == *term);
                *weight = match place {
                    Some(place) => f64::from(place == j),
                    None => *weight * f64::from(j == movable.len()),
                };
            }
            loads.form(&weights, column);
            if measure == Measure::Variation {
                scales.to_imbalance(solved, &weights, column);
            }
            let mut halfway = to_lanes(column);
            solved.factor.forward(&mut halfway);
            column.copy_from_slice(&flat(&halfway)[..dim]);
        }
    };
    let table = reduced.tabulate(sigmas, dim, dim * cols, job.threads(), fill)?;
    let factor = |index: usize| {
        let columns = &table[index * dim * cols..][..dim * cols];
        triangular_factor(faer::MatRef::from_column_major_slice(columns, dim, cols))
    };
    (0..sigmas.len() / job.n_params).map(factor).collect()
}

/// Values of the movable parameters whose load comes nearest to a random small one: a single
/// load, or a mixture at the size of what one load adds to the others.
fn hard_case(loads: &Mat<f64>, ends: &[(f64, f64)], generator: &mut Generator) -> Result<Vec<f64>> {
    let count = ends.len();
    let mut x: Vec<f64> = ends
        .iter()
        .map(|&(lower, upper)| 0.0_f64.clamp(lower, upper))
        .collect();
    let reach = |j: usize| {
        ends.get(j)
            .map_or(1.0, |ends| ends.0.abs().max(ends.1.abs()))
    };
    let levels: Vec<f64> = (0..=count)
        .map(|j| reach(j) * loads[(j, j)])
        .filter(|&level| level > 0.0)
        .collect();
    let target: Vec<f64> = if levels.is_empty() || generator.random() {
        let j = generator.random_range(0..=count);
        let mut size = 1.0;
        if let Some(&(lower, upper)) = ends.get(j) {
            let far = if upper.abs() >= lower.abs() {
                upper
            } else {
                lower
            };
            x[j] += (far - x[j]) * generator.random_range(0.1..1.0);
            size = x[j];
        }
        loads.col(j).iter().map(|entry| size * entry).collect()
    } else {
        let size = levels[generator.random_range(0..levels.len())] / (count as f64).sqrt();
        let entry = |j: usize| f64::from(loads[(j, j)] > 0.0) * size * gaussian(generator);
        (0..=count).map(entry).collect()
    };
    let constant = loads
        .col(count)
        .iter()
        .zip(target)
        .map(|(others, target)| others - target);
    let boxed = Boxed {
        matrix: &dense::copied(loads.subcols(0, count))?,
        constant: &constant.collect::<Vec<_>>(),
        ends,
    };
    boxed.minimise(&mut x)?;
    Ok(x)
}
