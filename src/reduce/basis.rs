//! The growing basis V, nearly orthonormal in K̄, together with the system projected on it.

use faer::{Mat, MatRef};

use crate::error::{Result, error};
use crate::fom::View;
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::linalg::packed::Cholesky;
use crate::linalg::simd::LANES;
use crate::model::{Loads, Offset, Reduced};
use crate::problem::SparseVector;
use crate::tuning::basis::{
    ADOPTED_DEFECT, ALLOWED_OVERLAP, MOST_CORRECTIONS, SMALLEST_NEW_ENERGY, SMALLEST_PINNED_ENERGY,
};

pub(super) struct Basis {
    pub vectors: Block,
    pub reduced: Reduced,
    /// The weights of K̄.
    pub reference: Vec<f64>,
    /// The most vectors that it may hold.
    pub capacity: usize,
}

impl Basis {
    pub fn new(view: View, n_params: usize, reference: Vec<f64>, capacity: usize) -> Result<Self> {
        Ok(Self {
            vectors: view.block(0)?,
            reduced: Reduced::new(
                n_params,
                view.layout().terms.clone(),
                view.loads.terms.clone(),
            ),
            reference,
            capacity,
        })
    }

    /// An empty basis with the same K̄, for this or another view of the model.
    pub fn empty_like(&self, view: View, capacity: usize) -> Result<Self> {
        let mut basis = Self::new(
            view,
            self.reduced.n_params,
            self.reference.clone(),
            capacity,
        )?;
        basis.reduced.surely_definite = self.reduced.surely_definite;
        Ok(basis)
    }

    /// `Vᵀ b_t`, a column for each load.
    pub fn loads(&self) -> Result<Mat<f64>> {
        let loads = &self.reduced.loads.vectors;
        dense::from_fn(self.dim(), loads.len(), |k, t| loads[t][k])
    }

    /// Makes an empty basis that of the loads beside an offset, with its vector first.
    pub fn start_from(&mut self, view: View, offset: Offset, vector: Block) -> Result<()> {
        self.reduced.loads = Loads::new(view.loads.terms.clone());
        self.reduced.offset = Some(offset);
        self.vectors = vector;
        self.project_from(view, 0)
    }

    /// The leading vectors that must stay as they are: the offset's, if there is one.
    pub fn pinned(&self) -> usize {
        usize::from(self.reduced.offset.is_some())
    }

    /// Takes these as its vectors, if after the pinned ones they are K̄-orthonormal and well apart
    /// from those. Otherwise it keeps only the pinned ones, for which `vectors` has zero columns.
    pub fn adopt(&mut self, view: View, mut vectors: Block) -> Result<bool> {
        let pinned = self.pinned();
        if pinned > 0 {
            let rows = vectors.panels_mut().remove(0).iter_mut();
            rows.zip(self.vectors.panels()[0])
                .for_each(|(row, own)| row.0[0] = own.0[0]);
        }
        self.vectors = vectors;
        self.project_from(view, 0)?;
        let defect = |i: usize, j: usize| (self.gram_entry(i, j) - f64::from(i == j)).abs();
        let others = pinned..self.dim();
        let overlap: f64 = others
            .clone()
            .map(|i| pinned as f64 * defect(i, 0).powi(2))
            .sum();
        let is_orthonormal = others
            .clone()
            .all(|i| (pinned..=i).all(|j| defect(i, j) <= ADOPTED_DEFECT));
        if !is_orthonormal || overlap > 1.0 - SMALLEST_PINNED_ENERGY {
            self.truncate(pinned)?;
        } else if pinned > 0 {
            let back = self.orthonormalising_pair()?.1;
            self.rotate(
                back.as_ref(),
                self.reduced.rotated(back.as_ref(), view.layout().threads)?,
            )?;
        }
        view.monitor.set_dim(self.dim());
        Ok(self.dim() > pinned)
    }

    pub fn dim(&self) -> usize {
        self.reduced.dim()
    }

    pub fn is_full(&self) -> bool {
        self.dim() >= self.capacity
    }

    /// Adds what is new in `source · coefficients`, the first columns first while there is room.
    pub fn extend(&mut self, view: View, source: &Block, coefficients: MatRef<f64>) -> Result<()> {
        let first = self.dim();
        let room = self.capacity.min(view.layout().global_rows) - first;
        let coefficients = coefficients.subcols(0, coefficients.ncols().min(room));
        if coefficients.ncols() == 0 {
            return Ok(());
        }
        self.vectors.append_product(source, coefficients)?;
        for _ in 0..MOST_CORRECTIONS {
            self.project_from(view, first)?;
            let Some(correction) = self.orthonormalising_correction(first)? else {
                view.monitor.set_dim(self.dim());
                let mut report = view.monitor.report();
                report.grown_dim = report.grown_dim.max(self.dim());
                return Ok(());
            };
            self.vectors.recombine(first, correction.as_ref())?;
            if correction.ncols() == 0 {
                break;
            }
        }
        self.truncate(first)
    }

    pub fn truncate(&mut self, dim: usize) -> Result<()> {
        self.vectors.resize(dim)?;
        self.reduced.resize(dim)
    }

    /// Brings the reduced system up to date for the vectors from `first` on.
    fn project_from(&mut self, view: View, first: usize) -> Result<()> {
        let (dim, skipped) = (self.vectors.cols(), first / LANES);
        self.reduced.resize(dim)?;
        let projections = view.project(&self.vectors, &self.vectors, skipped)?;
        for (term, projection) in projections.iter().enumerate() {
            for new in first..dim {
                for other in 0..=new {
                    let value = projection[(other, new - skipped * LANES)];
                    self.reduced.set_entry(term, new, other, value);
                }
            }
        }
        let project = |loads: &[SparseVector], projected: &mut Loads| {
            let products = view.sparse_products(loads.iter(), &self.vectors, first)?;
            for (load, products) in projected.vectors.iter_mut().zip(products.row_iter()) {
                let entries = load[first..].iter_mut().zip(products.iter());
                entries.for_each(|(entry, &new)| *entry = new);
            }
            Ok(())
        };
        project(&view.loads.vectors, &mut self.reduced.loads)?;
        let offset = self.reduced.offset.as_mut();
        offset.map_or(Ok(()), |offset| {
            project(view.given_loads, &mut offset.given)
        })
    }

    fn gram_entry(&self, i: usize, j: usize) -> f64 {
        let terms = self.reference.iter().enumerate();
        terms
            .map(|(term, weight)| weight * self.reduced.entry(term, i, j))
            .sum()
    }

    /// `None` if the vectors from `first` on are orthonormal enough, or else the combinations of
    /// all vectors that should replace them.
    fn orthonormalising_correction(&self, first: usize) -> Result<Option<Mat<f64>>> {
        let (dim, added) = (self.dim(), self.dim() - first);
        let gram = dense::from_fn(dim, added, |i, j| self.gram_entry(i, first + j))?;
        let defect = dense::from_fn(dim, added, |i, j| gram[(i, j)] - f64::from(i == first + j))?;
        if defect.norm_l2() <= ALLOWED_OVERLAP {
            return Ok(None);
        }
        let overlaps = self.solve_with_reference(dense::copied(gram.subrows(0, first))?)?;
        // Each new vector at unit length, less its projection on the old ones.
        let mut remainders = dense::zeros(dim, added)?;
        let mut scaled = dense::zeros(dim, added)?;
        for j in 0..added {
            let energy = gram[(first + j, j)];
            let scale = if energy > 0.0 {
                1.0 / energy.sqrt()
            } else {
                0.0
            };
            (0..first).for_each(|i| remainders[(i, j)] = -scale * overlaps[(i, j)]);
            remainders[(first + j, j)] = scale;
            (0..dim).for_each(|i| scaled[(i, j)] = scale * gram[(i, j)]);
        }
        let (energies, mut directions) =
            dense::eigen(dense::product(remainders.transpose(), scaled.as_ref())?.as_ref())?;
        let kept = energies
            .iter()
            .take_while(|&&energy| energy > SMALLEST_NEW_ENERGY)
            .count();
        for (j, energy) in energies[..kept].iter().enumerate() {
            directions
                .col_as_slice_mut(j)
                .iter_mut()
                .for_each(|entry| *entry /= energy.sqrt());
        }
        dense::product(remainders.as_ref(), directions.subcols(0, kept)).map(Some)
    }

    /// Solves with the projection of K̄ on as many leading vectors as `loads` has rows.
    pub fn solve_with_reference(&self, mut loads: Mat<f64>) -> Result<Mat<f64>> {
        let dim = loads.nrows();
        let mut gram = self.reduced.packed_sum(&self.reference, dim)?;
        let factor = Cholesky::new(&mut gram, dim)
            .ok_or_else(|| error!(Internal, "the basis has lost its independence"))?;
        factor.solve_columns(&mut loads);
        Ok(loads)
    }

    /// The matrices that take coordinates to exactly K̄-orthonormal ones, and back.
    pub fn orthonormalising_pair(&self) -> Result<(Mat<f64>, Mat<f64>)> {
        // A pinned vector counts as of norm 1 exactly, so that it is never rescaled.
        let lower = |i: usize, j: usize| match i {
            _ if i < j => 0.0,
            _ if i < self.pinned() => 1.0,
            _ => self.gram_entry(i, j),
        };
        dense::orthonormalising_pair(dense::from_fn(self.dim(), self.dim(), lower)?)
    }

    /// Replaces V by `V rotation`, whose reduced system is the leading part of `rotated`.
    pub fn rotate(&mut self, rotation: MatRef<f64>, rotated: Reduced) -> Result<()> {
        self.vectors.recombine(0, rotation)?;
        self.reduced = rotated;
        self.reduced.resize(rotation.ncols())
    }
}
