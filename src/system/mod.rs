//! What a builder may ask of the full-size system, and the two back ends that answer.

mod callbacks;
mod collective;
mod lanczos;
mod sparse;

use faer::{Mat, MatRef};

pub(crate) use collective::Collective;
pub(crate) use lanczos::{Enclosure, Resolution, enclose_spectra};

use self::sparse::Condensed;
use crate::error::{Error, Result};
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::memory;
use crate::problem::{Matrices, SparseVector};
use crate::random::Stream;
use crate::threads::Threads;

/// Facts about a system that hold for the whole build.
pub(crate) struct Layout {
    /// For each of this process's rows, the caller's 0-based index.
    pub unknowns: Vec<u32>,
    /// The number of rows on all processes together.
    pub global_rows: usize,
    /// The matrix terms that are present. A list of `weights` has one value for each.
    pub terms: Vec<usize>,
    /// Whether solves come from a factor, and so are cheap and best done in wide blocks.
    pub direct: bool,
    /// Roughly the floating-point operations of one solve. The same on every process.
    pub solve_flops: f64,
    pub threads: Threads,
}

/// What is known of the matrix K that solves are ready for.
#[derive(Default)]
pub(crate) struct Conditioning {
    /// K's diagonal D, or positive numbers of its size.
    pub diagonal: Vec<f64>,
    /// An estimate, erring high, of the norm of `D^½ K⁻¹ D^½`.
    pub inverse_norm: f64,
    /// The mean diagonal entry of that matrix.
    pub inverse_mean: f64,
}

/// Every method is collective: all processes call it together, and small results agree on all.
pub(crate) trait System {
    fn layout(&self) -> &Layout;

    /// `y += Σ_t K_t x diag(weights[t, :])`, over the terms present.
    fn apply(&self, weights: MatRef<f64>, x: &Block, y: &mut Block) -> Result<()>;

    /// For each term, `leftᵀ K_t right`, leaving out the first `skipped` panels of `right`.
    /// Where both are one block, only the upper triangle is certain to be filled.
    fn project(&self, left: &Block, right: &Block, skipped: usize) -> Result<Vec<Mat<f64>>>;

    /// Makes solves with K(σ) ready, in place of those with any earlier σ.
    fn factor(&mut self, sigma: &[f64]) -> Result<()>;

    fn conditioning(&self) -> &Conditioning;

    /// `x = K⁻¹ b`, to the relative residual `accuracy` or to rounding level.
    fn solve(&self, b: &Block, x: &mut Block, accuracy: f64) -> Result<()>;

    /// Fills the columns with independent Gaussian vectors whose covariance is at least K⁻¹.
    fn draw_probes(&self, stream: Stream, probes: &mut Block) -> Result<()>;

    /// For each term, a τ with `K_t ⪰ −τ diag(K_t)`, where one can be established.
    fn semidefiniteness(&self) -> Result<Vec<Option<f64>>>;

    /// The same system and loads on far fewer rows, for growing a basis with the matrix that is
    /// factored, whose weights these are.
    fn condensed(
        &self,
        _weights: &[f64],
        _loads: &[SparseVector],
    ) -> Result<Option<Condensed<'_>>> {
        Ok(None)
    }

    /// `load − size K_t vector` for the term at `index`, as accurately as the back end can.
    fn load_beside(
        &self,
        index: usize,
        load: &SparseVector,
        (size, vector): (f64, &Block),
    ) -> Result<SparseVector> {
        let layout = self.layout();
        let mut rest = Block::zeros(layout.unknowns.len(), 1, layout.threads)?;
        rest.add_sparse(&load.rows, &load.values, &[1.0]);
        let weights = dense::from_fn(layout.terms.len(), 1, |t, _| -size * f64::from(t == index))?;
        self.apply(weights.as_ref(), vector, &mut rest)?;
        SparseVector::of_dense(rest.panels()[0].iter().map(|row| row.0[0]))
    }

    /// If K(σ) is singular and the back end can tell why, the error that says so.
    fn explain_singularity(
        &self,
        _sigma: &[f64],
        _loads: &[SparseVector],
    ) -> Result<Option<Error>> {
        Ok(None)
    }

    /// Sums a small array across processes.
    fn sum(&self, values: &mut [f64]) -> Result<()>;

    /// Frees what solves need, and returns the bytes that the factor took.
    fn release_factor(&mut self) -> usize;
}

impl dyn System + '_ {
    pub fn block(&self, cols: usize) -> Result<Block> {
        Block::zeros(self.layout().unknowns.len(), cols, self.layout().threads)
    }

    /// `y = (Σ_t weights[t] K_t) x`.
    pub fn multiply(&self, weights: &[f64], x: &Block, y: &mut Block) -> Result<()> {
        let weights = dense::from_fn(weights.len(), x.cols(), |term, _| weights[term])?;
        y.resize(x.cols())?;
        y.clear();
        self.apply(weights.as_ref(), x, y)
    }

    pub fn summed(&self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.sum(&mut values)?;
        Ok(values)
    }

    /// The products of corresponding columns.
    pub fn dots(&self, a: &Block, b: &Block) -> Result<Vec<f64>> {
        self.summed(a.dots(b, |_| 1.0))
    }

    /// `aᵀ b`.
    pub fn inner(&self, a: &Block, b: &Block) -> Result<Mat<f64>> {
        let local = a.inner(b)?;
        let columns = local.col_iter().flat_map(|column| column.iter().copied());
        let sums = self.summed(memory::collect(columns)?)?;
        dense::from_fn(a.cols(), b.cols(), |i, j| sums[j * a.cols() + i])
    }

    /// Row v holds the products of sparse vector v with the block's columns from `first` on.
    pub fn sparse_products<'a>(
        &self,
        vectors: impl ExactSizeIterator<Item = &'a SparseVector>,
        block: &Block,
        first: usize,
    ) -> Result<Mat<f64>> {
        let (count, cols) = (vectors.len(), block.cols() - first);
        let products = vectors.flat_map(|v| block.sparse_dots(first, &v.rows, &v.values));
        let sums = self.summed(memory::collect(products)?)?;
        dense::from_fn(count, cols, |v, j| sums[v * cols + j])
    }
}

/// Opens the back end for these matrices, and renumbers `vectors` to its rows.
pub(crate) fn open<'a, 'v>(
    matrices: Matrices<'a>,
    free: Vec<u32>,
    index_base: usize,
    vectors: impl Iterator<Item = &'v mut SparseVector>,
    collective: &'a Collective<'a>,
    threads: Threads,
) -> Result<Box<dyn System + 'a>> {
    Ok(match matrices {
        Matrices::Stored(terms) => Box::new(sparse::SparseSystem::new(
            terms, &free, index_base, vectors, threads,
        )?),
        Matrices::Callbacks {
            operator,
            first_row,
            declared,
        } => Box::new(callbacks::CallbackSystem::new(
            operator, collective, first_row, declared, free, threads,
        )?),
    })
}
