//! The paper's methods: the exact space, CK1 and both forms of CK2.
//!
//! Splitting K̄ = R Rᵀ is the same as working in the K̄ inner product with A_t = K̄⁻¹ K_t. Each
//! level first enlarges a scaffold basis until it holds every `A_t C`. Random combinations of the
//! terms and of C's columns find that range with about one solve for each dimension, instead of
//! one for each term and column. The definitions are then followed to the letter on the small
//! coordinates in the scaffold, with dense SVDs. Singular values below what the scaffold leaves
//! out are reported, but not accurate.

use faer::{Mat, MatRef};

use super::basis::Basis;
use super::job::{Job, Purpose};
use super::options::Method;
use super::residuals::Residuals;
use crate::error::Result;
use crate::linalg::{dense, maximum};
use crate::model::{Phase, Spectra};
use crate::random::gaussian;

/// The scaffold leaves out no more than this share of a cut-off.
const SHARE_OF_CUTOFF: f64 = 1e-4;

/// Singular values are real only this far above what the scaffold left out as rounding noise.
const ABOVE_NOISE: f64 = 3.0;

/// The rounding level of the small SVDs, relative to the level's norm.
const DENSE_ROUNDING: f64 = 1e-14;

/// Leaves the method's space in `basis`. True if the largest dimension cut it short.
pub(super) fn build(job: &mut Job, basis: &mut Basis, spectra: &Spectra) -> Result<bool> {
    let options = job.options;
    let exact = options.method == Method::Exact;
    let size = |t: usize| spectra.high[t].max(-spectra.low[t]);
    let sizes: Vec<f64> = (0..job.terms().len()).map(size).collect();
    // The exact space does not depend on the terms' scales, so its rounding level must not.
    let scale = |&size: &f64| {
        if exact && size.is_normal() {
            1.0 / size
        } else {
            1.0
        }
    };
    let scales: Vec<f64> = sizes.iter().map(scale).collect();
    let growth = crate::linalg::norm(sizes.iter().copied()).max(1.0);

    job.monitor.announce(Phase::Grow)?;
    let mut residuals = Residuals::new(job)?;
    residuals.absorb_loads(job, basis, 1e-15)?;
    let mut back = basis.orthonormalising_pair()?.1;
    let loads = dense::from_fn(basis.dim(), job.loads.len(), |k, i| {
        basis.reduced.loads.vectors[i][k]
    })?;
    let mut carried = dense::product(back.transpose(), loads.as_ref())?;
    let mut unit_loads = dense::copied(carried.as_ref())?;
    for j in 0..unit_loads.ncols() {
        let norm = unit_loads.col(j).norm_l2().max(f64::MIN_POSITIVE);
        unit_loads
            .col_as_slice_mut(j)
            .iter_mut()
            .for_each(|entry| *entry /= norm);
    }
    let mut space = Truncation::of(unit_loads.as_ref(), 1e-11)?.directions()?;
    if exact {
        carried = unit_loads;
    }

    for level in 1..options.order {
        let cutoff = options.cutoff(level);
        // What one level leaves out, the later ones may amplify.
        let reach = |later: usize| options.cutoff(later) / growth.powi((later - level) as i32);
        let goal = SHARE_OF_CUTOFF * (level..options.order).map(reach).fold(cutoff, f64::min);
        let columns = dense::product(back.as_ref(), carried.as_ref())?;
        let noise = enlarge_scaffold(
            job,
            basis,
            &mut residuals,
            &columns,
            (&scales, spectra),
            goal,
        )?;
        back = basis.orthonormalising_pair()?.1;
        space = padded(space.as_ref(), basis.dim())?;

        let linearised = linearise(basis, back.as_ref(), columns.as_ref(), &scales)?;
        let rounding = (ABOVE_NOISE * noise).max(DENSE_ROUNDING * linearised.norm_l2());
        let projected = without(space.as_ref(), dense::copied(linearised.as_ref())?)?;
        let new = Truncation::of(projected.as_ref(), cutoff.max(rounding))?;
        space = joined(space, new.directions()?)?;
        job.monitor.report.singular_values.push(new.values.clone());
        if level + 1 < options.order {
            carried = match options.method {
                Method::Ck2 => new.factor()?,
                Method::Ck2TwoStage => {
                    Truncation::of(linearised.as_ref(), cutoff.max(rounding))?.factor()?
                }
                // A factor of the normal form L_k L_kᵀ.
                _ => Truncation::of(linearised.as_ref(), (rounding / ABOVE_NOISE).max(goal))?
                    .factor()?,
            };
        }
    }

    job.monitor.report.grown_dim = space.ncols();
    let limited = basis.is_full() || space.ncols() > options.max_dim;
    let rotation = dense::product(
        back.as_ref(),
        space.subcols(0, space.ncols().min(options.max_dim)),
    )?;
    let reduced = basis.reduced.rotated(rotation.as_ref(), job.threads())?;
    basis.rotate(rotation.as_ref(), reduced)?;
    Ok(limited)
}

/// Grows the basis until it holds `A_t V columns` for every term, but for `goal` or rounding
/// noise. Returns the size of that noise.
fn enlarge_scaffold(
    job: &mut Job,
    basis: &mut Basis,
    residuals: &mut Residuals,
    columns: &Mat<f64>,
    (scales, spectra): (&[f64], &Spectra),
    goal: f64,
) -> Result<f64> {
    let mut generator = job.fresh_stream(Purpose::Levels).generator();
    let (terms, mut noise) = (scales.len(), 0.0);
    while columns.ncols() > 0 && !basis.is_full() {
        let dim = basis.dim();
        let width = job.block_width().max(16) * if dim >= 100 { 2 } else { 1 };
        let mixture = dense::from_fn(columns.ncols(), width, |_, _| gaussian(&mut generator))?;
        let z = padded(
            dense::product(columns.as_ref(), mixture.as_ref())?.as_ref(),
            dim,
        )?;
        let weights = dense::from_fn(terms, width, |t, _| scales[t] * gaussian(&mut generator))?;
        let size = |j: usize| {
            let weights = weights.col_as_slice(j);
            spectra.highest(weights).max(-spectra.lowest(weights))
        };
        let sizes: Vec<f64> = (0..width).map(size).collect();

        // The residual is K(weights) V z less the part of it that the basis holds, K̄ V held.
        let mut images = dense::zeros(dim, width)?;
        for j in 0..width {
            for (t, image) in basis
                .reduced
                .apply_terms(z.col_as_slice(j))
                .iter()
                .enumerate()
            {
                let entries = images
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(crate::linalg::simd::flat(image));
                entries.for_each(|(sum, entry)| *sum -= weights[(t, j)] * entry);
            }
        }
        let held = basis.solve_with_reference(images)?;
        let reference = dense::from_fn(terms, width, |t, _| basis.reference[t])?;
        residuals.start(job, dense::zeros(job.loads.len(), width)?.as_ref())?;
        residuals.subtract(job, basis, (weights.as_ref(), &sizes), z.as_ref())?;
        residuals.subtract(
            job,
            basis,
            (reference.as_ref(), &vec![1.0; width]),
            held.as_ref(),
        )?;
        let measured = residuals.measure(job)?;
        noise = maximum(measured.noise.iter().copied());
        // One goal for all columns, so that the directions are those of the level's own SVD.
        let goal = goal.max(noise);
        if measured.meets(goal) {
            break;
        }
        residuals.enrich(job, basis, &measured, |_| 3.0 * goal)?;
        job.monitor.announce(Phase::Grow)?;
        if basis.dim() == dim {
            break;
        }
    }
    Ok(noise)
}

/// `[A_1 C, …, A_s C]` in orthonormal coordinates, for `C = V columns`.
fn linearise(
    basis: &Basis,
    back: MatRef<f64>,
    columns: MatRef<f64>,
    scales: &[f64],
) -> Result<Mat<f64>> {
    let (held, width) = columns.shape();
    let mut linearised = dense::zeros(basis.dim(), scales.len() * width)?;
    for (t, &scale) in scales.iter().enumerate() {
        let image = dense::product(basis.reduced.matrix(t)?.subcols(0, held), columns)?;
        let image = dense::product(back.transpose(), image.as_ref())?;
        for j in 0..width {
            let entries = linearised.col_as_slice_mut(t * width + j).iter_mut();
            entries
                .zip(image.col_as_slice(j))
                .for_each(|(entry, value)| *entry = scale * value);
        }
    }
    Ok(linearised)
}

/// A δ-accurate low-rank approximation.
struct Truncation {
    values: Vec<f64>,
    vectors: Mat<f64>,
    rank: usize,
}

impl Truncation {
    fn of(matrix: MatRef<f64>, cutoff: f64) -> Result<Self> {
        let (values, vectors) = dense::left_singular(matrix)?;
        let rank = values.iter().take_while(|&&value| value > cutoff).count();
        Ok(Self {
            values,
            vectors,
            rank,
        })
    }

    /// U_r.
    fn directions(&self) -> Result<Mat<f64>> {
        dense::copied(self.vectors.subcols(0, self.rank))
    }

    /// U_r Σ_r.
    fn factor(&self) -> Result<Mat<f64>> {
        dense::from_fn(self.vectors.nrows(), self.rank, |i, j| {
            self.vectors[(i, j)] * self.values[j]
        })
    }
}

fn padded(matrix: MatRef<f64>, rows: usize) -> Result<Mat<f64>> {
    dense::from_fn(rows, matrix.ncols(), |i, j| {
        if i < matrix.nrows() {
            matrix[(i, j)]
        } else {
            0.0
        }
    })
}

/// `(I − Q Qᵀ) matrix`, twice over for accuracy.
fn without(space: MatRef<f64>, mut matrix: Mat<f64>) -> Result<Mat<f64>> {
    for _ in 0..2 {
        let overlap = dense::product(space.transpose(), matrix.as_ref())?;
        dense::add_product(&mut matrix, -1.0, space, overlap.as_ref())?;
    }
    Ok(matrix)
}

/// An orthonormal basis of both spaces that begins with the first.
fn joined(space: Mat<f64>, new: Mat<f64>) -> Result<Mat<f64>> {
    let new = without(space.as_ref(), new)?;
    let (_, back) = dense::orthonormalising_pair(dense::product(new.transpose(), new.as_ref())?)?;
    let new = dense::product(new.as_ref(), back.as_ref())?;
    let first = space.ncols();
    dense::from_fn(space.nrows(), first + new.ncols(), |i, j| {
        if j < first {
            space[(i, j)]
        } else {
            new[(i, j - first)]
        }
    })
}
