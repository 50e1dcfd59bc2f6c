//! The back end for stored matrices: one process, faer's supernodal Cholesky factorisation.

mod assemble;
mod cholesky;
mod definiteness;
mod dissection;
mod ordering;
mod products;
mod triangular;

use faer::{Mat, MatRef};

use self::assemble::{Part, assemble};
use self::cholesky::{Analysis, Factor};
use super::{Conditioning, Layout, System};
use crate::error::{Error, Result, ensure, error, spell_sigma};
use crate::linalg::block::Block;
use crate::linalg::maximum;
use crate::linalg::simd::LANES;
use crate::memory;
use crate::model::weights_at;
use crate::problem::{SparseVector, Term};
use crate::random::Stream;
use crate::threads::Threads;

/// A factor is trusted if a probe's backward error is below this. Sound ones give about 1e-16.
const WORST_BACKWARD_ERROR: f64 = 1e-11;

/// With unit diagonal, an eigenvalue this small is what rounding makes of zero.
const SMALLEST_EIGENVALUE: f64 = 4.0 * f64::EPSILON;

pub(super) struct SparseSystem {
    layout: Layout,
    index_base: usize,
    /// The terms present, in the fill-reducing order that all blocks use.
    terms: Vec<Term>,
    analysis: Analysis,
    factor: Option<Factor>,
    conditioning: Conditioning,
}

impl SparseSystem {
    pub fn new<'v>(
        terms: Vec<Term>,
        free: &[u32],
        index_base: usize,
        vectors: impl Iterator<Item = &'v mut SparseVector>,
        threads: Threads,
    ) -> Result<Self> {
        let (present, terms): (Vec<usize>, Vec<Term>) = terms
            .into_iter()
            .enumerate()
            .filter(|(_, term)| !term.rows.is_empty())
            .unzip();
        let permutation = ordering::fill_reducing(&terms, free.len(), threads)?;
        let entries: usize = terms.iter().map(|term| term.cols.len()).sum();
        let terms = threads
            .for_work(100.0 * entries as f64)
            .map(terms.into_iter(), |term| permutation.of_term(term))?;
        for vector in vectors {
            permutation.renumber(vector)?;
        }
        let analysis = Analysis::new(&terms, free.len())?;
        Ok(Self {
            layout: Layout {
                unknowns: memory::collect(permutation.old_of_new.iter().map(|&old| free[old]))?,
                global_rows: free.len(),
                terms: present,
                direct: true,
                solve_flops: 4.0 * analysis.entries() as f64,
                threads,
            },
            index_base,
            terms,
            analysis,
            factor: None,
            conditioning: Conditioning::default(),
        })
    }

    fn ready_factor(&self) -> Result<&Factor> {
        let missing = || error!(Internal, "a solve was asked for before a factorisation");
        self.factor.as_ref().ok_or_else(missing)
    }

    fn unknown(&self, row: usize) -> usize {
        self.layout.unknowns[row] as usize + self.index_base
    }

    /// Solves for random loads, to check the factor and to see how close K is to singular.
    fn probe(&mut self, sigma: &[f64], weights: &[f64], diagonal: Vec<f64>) -> Result<()> {
        let system: &dyn System = self;
        let (mut loads, mut solutions) = (system.block(LANES)?, system.block(LANES)?);
        loads.randomise(Stream(0));
        loads.scale_rows(|row| diagonal[row].sqrt());
        system.solve(&loads, &mut solutions, 0.0)?;
        let energies = solutions.dots(&loads, |_| 1.0);
        let squares = solutions.dots(&solutions, |row| diagonal[row]);

        let negated = crate::linalg::dense::from_fn(weights.len(), LANES, |t, _| -weights[t])?;
        system.apply(negated.as_ref(), &solutions, &mut loads)?;
        // Terms that cancel each round at their own size.
        let sizes = products::diagonal_sizes(&self.terms, weights, diagonal.len())?;
        let residuals = loads.dots(&loads, |row| diagonal[row] / sizes[row] / sizes[row]);
        let total = |values: &[f64]| values.iter().sum::<f64>();

        let singular = !total(&squares).is_finite()
            || total(&energies) < SMALLEST_EIGENVALUE * total(&squares);
        if singular && !diagonal.is_empty() {
            let motion = |row: usize| diagonal[row].sqrt() * solutions.panels()[0][row].0[0].abs();
            let loosest = (0..diagonal.len()).max_by(|&a, &b| motion(a).total_cmp(&motion(b)));
            return Err(self.not_definite(sigma, "is singular to rounding level", loosest));
        }
        let backward_error = (total(&residuals) / total(&squares).max(f64::MIN_POSITIVE)).sqrt();
        ensure!(
            backward_error <= WORST_BACKWARD_ERROR,
            Numerical,
            "the factorisation of K(sigma) at sigma = {} failed its probe: the backward error is \
             {backward_error:.1e}; build again on one thread, and report this if that helps",
            spell_sigma(sigma)
        );
        self.conditioning = Conditioning {
            inverse_norm: maximum(squares).sqrt(),
            inverse_mean: total(&energies) / (LANES * diagonal.len().max(1)) as f64,
            diagonal,
        };
        Ok(())
    }

    fn not_definite(&self, sigma: &[f64], finding: &str, row: Option<usize>) -> Error {
        let place = row.map_or(String::new(), |row| {
            format!(" (see row {})", self.unknown(row))
        });
        error!(
            NotPositiveDefinite,
            "K(sigma) is not positive definite at sigma = {}: it {finding}{place}; check that \
             every part has supports (ck_problem_fix_dofs), that the terms have the right signs, \
             and that the range leaves out such sigma",
            spell_sigma(sigma)
        )
    }
}

impl System for SparseSystem {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn apply(&self, weights: MatRef<f64>, x: &Block, y: &mut Block) -> Result<()> {
        products::apply(&self.terms, self.layout.unknowns.len(), weights, x, y);
        Ok(())
    }

    fn project(&self, left: &Block, right: &Block, skipped: usize) -> Result<Vec<Mat<f64>>> {
        products::project(&self.terms, left, right, skipped, self.layout.threads)
    }

    fn factor(&mut self, sigma: &[f64]) -> Result<()> {
        self.factor = None;
        let weights = weights_at(&self.layout.terms, sigma);
        let rows = self.layout.unknowns.len();
        let matrix = assemble(&self.terms, Some(&weights), rows, Part::Lower)?;
        ensure!(
            matrix.values.iter().all(|value| value.is_finite()),
            NotFinite,
            "K(sigma) overflows at sigma = {}; rescale the terms or narrow the range",
            spell_sigma(sigma)
        );
        let diagonal = matrix.diagonal()?;
        if let Some(row) = diagonal.iter().position(|&entry| entry <= 0.0) {
            let finding = if diagonal.iter().all(|&entry| entry < 0.0) {
                "is negative on its whole diagonal, so negate both the matrices and the loads"
            } else {
                "has a diagonal entry that is not positive"
            };
            return Err(self.not_definite(sigma, finding, Some(row)));
        }
        let factor = self.analysis.factor(&matrix, self.layout.threads)?;
        drop(matrix);
        let finding = "is singular or indefinite, as a Cholesky pivot was not positive";
        self.factor = Some(factor.map_err(|row| self.not_definite(sigma, finding, Some(row)))?);
        self.probe(sigma, &weights, diagonal)
    }

    fn conditioning(&self) -> &Conditioning {
        &self.conditioning
    }

    fn solve(&self, b: &Block, x: &mut Block, _accuracy: f64) -> Result<()> {
        x.resize(b.cols())?;
        let source = b.panels();
        x.update(|panel, row, entries| *entries = source[panel][row]);
        let factor = self.ready_factor()?;
        triangular::solve(&self.analysis, factor, x, true, self.layout.threads);
        Ok(())
    }

    fn draw_probes(&self, stream: Stream, probes: &mut Block) -> Result<()> {
        probes.randomise(stream);
        let factor = self.ready_factor()?;
        triangular::solve(&self.analysis, factor, probes, false, self.layout.threads);
        Ok(())
    }

    fn semidefiniteness(&self) -> Result<Vec<Option<f64>>> {
        definiteness::establish(&self.terms, &self.layout, |row| self.unknown(row))
    }

    fn sum(&self, _values: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn release_factor(&mut self) -> usize {
        self.factor = None;
        self.analysis.bytes()
    }
}
