//! One part, factored, with what is known of its definiteness and its rounding.

use faer::MatRef;

use super::cover::Cover;
use super::factor::PartFactor;
use super::neumann::{Found, Neumann};
use super::partition::Outline;
use super::weighting::{self, Ends};
use crate::cholesky::{Analysis, ordering};
use crate::error::Result;
use crate::fom::sparse::{definiteness, products};
use crate::linalg::block::Block;
use crate::linalg::{dense, maximum, norm};
use crate::memory;
use crate::parameters::Fragment;
use crate::problem::Term;
use crate::threads::Threads;

pub(crate) struct Part {
    /// The number in the whole of each row: the interior's in the order of elimination, and then
    /// the borders'.
    pub rows: Vec<u32>,
    /// One for each fragment. In a steady model a single one is let go, as the factor stands for it.
    pub matrices: Vec<Term>,
    pub fragments: Vec<Fragment>,
    /// Each fragment's weight in the factored matrix, which is 1 or 0.
    pub(super) weights: Vec<f64>,
    /// The masses are the last fragments.
    pub first_mass: usize,
    /// That of all fragments' sum.
    pub diagonal: Vec<f64>,
    pub factor: PartFactor,
    /// `None` if nothing carries the part.
    pub neumann: Option<Box<Neumann>>,
    pub quality: Quality,
}

/// All figures are relative to the diagonal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quality {
    /// An estimate, erring high, of the norm of the inverse beside the kernel.
    pub inverse_norm: f64,
    /// No fragment's eigenvalues fall further below zero, unless `dip` tells.
    pub shift: f64,
    /// How far below zero the Schur complement's do.
    pub dip: f64,
    /// By how much the fragments may misstate the caller's terms.
    pub misfit: Option<f64>,
}

/// A part in its order of elimination.
pub(super) struct Ordered {
    rows: Vec<u32>,
    interior: usize,
    matrices: Vec<Term>,
    fragments: Vec<Fragment>,
    cover: Option<Cover>,
    first_mass: usize,
    /// Whether this part or another has a mass.
    moves: bool,
    analysis: Analysis,
    misfit: Option<f64>,
}

impl Ordered {
    pub fn new(
        (mut outline, moves): (Outline, bool),
        ends: Ends,
        threads: Threads,
    ) -> Result<Option<Self>> {
        let Some((fragments, cover)) = weighting::fragments(&mut outline, ends, threads)? else {
            return Ok(None);
        };
        let Outline {
            rows,
            interior,
            cuts,
        } = outline;
        let misfit = cuts.iter().filter_map(|cut| cut.misfit).reduce(f64::max);
        let first_mass = cuts.iter().filter(|cut| !cut.is_mass).count();
        let matrices: Vec<Term> = cuts.into_iter().map(|cut| cut.matrix).collect();
        let permutation = ordering::with_border_last(&matrices, rows.len(), interior, threads)?;
        let matrices = matrices
            .into_iter()
            .map(|matrix| permutation.of_term(matrix));
        let matrices = matrices.collect::<Result<Vec<_>>>()?;
        Ok(Some(Self {
            analysis: Analysis::partial(&matrices, rows.len(), interior)?,
            rows: memory::collect(permutation.old_of_new.iter().map(|&old| rows[old]))?,
            interior,
            matrices,
            fragments,
            cover,
            first_mass,
            moves,
            misfit,
        }))
    }

    /// `None` where the part is not semidefinite, or its interior not definite.
    pub fn factor(self, threads: Threads) -> Result<Option<Part>> {
        let Self {
            rows,
            interior,
            mut matrices,
            mut fragments,
            cover,
            first_mass,
            moves,
            analysis,
            misfit,
        } = self;
        // Only for one fragment, and a kernel that is known, does the factor show how semidefinite it is.
        let mut shift = Some(0.0);
        if first_mass > 1 {
            let stiffnesses = (&matrices[..first_mass], &mut fragments[..]);
            shift = largest_shift(stiffnesses, cover, rows.len(), threads)?;
        }
        let Some(shift) = shift else {
            return Ok(None);
        };
        let mut quality = Quality {
            misfit,
            shift,
            ..Quality::default()
        };
        let weights: Vec<f64> = fragments.iter().map(|own| f64::from(own.carries)).collect();
        let diagonal = diagonal_of(&matrices, &weights, rows.len())?;
        let Some(mut factor) = PartFactor::new(analysis, (&matrices, &weights), interior, threads)?
        else {
            return Ok(None);
        };
        let Some(inverse_norm) = factor.probe((&matrices, &weights), &diagonal)? else {
            return Ok(None);
        };
        let neumann = match Neumann::find(factor.schur(), &diagonal[interior..])? {
            Found::Solver(neumann) => Some(neumann),
            Found::Limp if interior == 0 => None,
            _ => return Ok(None),
        };
        if first_mass == 1 && neumann.is_none() {
            match definiteness::of_term(&matrices[0], rows.len(), threads)? {
                Some(shift) => quality.shift = shift,
                None => return Ok(None),
            }
        }
        let spread = rows.len() as f64 / factor.border().max(1) as f64;
        let on_border = neumann.as_ref().map(|neumann| spread / neumann.softest);
        quality.inverse_norm = maximum(on_border.into_iter().chain([inverse_norm]));
        if let Some(own) = neumann.as_ref().filter(|own| own.kernel.ncols() > 0) {
            let least = factor.refine_on((&own.kernel, &own.duals), (&matrices, &weights))?;
            quality.dip = maximum([-least]);
        }
        for fragment in &mut fragments {
            fragment.carries &= neumann.is_some();
        }
        let diagonal = diagonal_of(&matrices, &vec![1.0; matrices.len()], rows.len())?;
        matrices.retain(|_| moves || fragments.len() > 1);
        Ok(Some(Part {
            rows,
            matrices,
            fragments,
            weights,
            first_mass,
            diagonal,
            factor,
            neumann,
            quality,
        }))
    }
}

/// The share of its diagonal that makes each matrix semidefinite, if a small one does. A cover that
/// proves true is noted in its fragment, and vouches for the outer matrix too.
fn largest_shift(
    (matrices, fragments): (&[Term], &mut [Fragment]),
    cover: Option<Cover>,
    size: usize,
    threads: Threads,
) -> Result<Option<f64>> {
    let (mut largest, mut proven) = (0.0_f64, None);
    if let Some(cover) = cover {
        let mut weights = vec![0.0; matrices.len()];
        (weights[cover.outer], weights[cover.inner]) = (1.0, -cover.multiple);
        if let Some(shift) = definiteness::tightly_of_sum((matrices, &weights), size, threads)? {
            (largest, proven) = (shift, Some(cover.outer));
            fragments[cover.inner].cover = cover.multiple;
        }
    }
    for (_, matrix) in (0..).zip(matrices).filter(|own| Some(own.0) != proven) {
        match definiteness::of_term(matrix, size, threads)? {
            Some(shift) => largest = largest.max(shift),
            None => return Ok(None),
        }
    }
    Ok(Some(largest))
}

pub(super) fn diagonal_of(matrices: &[Term], weights: &[f64], size: usize) -> Result<Vec<f64>> {
    let mut diagonal: Vec<f64> = memory::zeros(size)?;
    for (matrix, weight) in matrices.iter().zip(weights) {
        let entries = diagonal.iter_mut().zip(matrix.diagonal(size)?);
        entries.for_each(|(sum, own)| *sum += weight * own);
    }
    Ok(diagonal)
}

impl Part {
    /// Whether its matrix is always a multiple of the one that is factored.
    pub fn is_plain(&self) -> bool {
        self.fragments.len() == 1
    }

    pub fn bytes(&self) -> usize {
        self.factor.bytes() + self.neumann.as_ref().map_or(0, |neumann| neumann.bytes())
    }

    /// Whether the factored matrix includes a fragment.
    pub fn is_factored(&self, fragment: usize) -> bool {
        self.weights[fragment] > 0.0
    }

    /// One of several fragments times x. `accurately`, each entry is rounded only once.
    pub fn image(&self, fragment: usize, x: &Block, accurately: bool) -> Result<Block> {
        if !accurately {
            let alone = |other: usize, _| f64::from(other == fragment);
            let weights = dense::from_fn(self.matrices.len(), x.cols(), alone)?;
            return self.images(weights.as_ref(), x);
        }
        let mut image = self.factor.block(x.cols())?;
        products::add_accurately(&self.matrices[fragment], x, &mut image);
        Ok(image)
    }

    /// Column j of x times the sum of the fragments with column j of the weights.
    pub fn images(&self, weights: MatRef<f64>, x: &Block) -> Result<Block> {
        let mut images = self.factor.block(x.cols())?;
        products::apply(&self.matrices, self.rows.len(), weights, x, &mut images);
        Ok(images)
    }

    /// The norm, in its diagonal, of a vector that is given by the rows of the whole.
    pub fn diagonal_norm(&self, vector: &[f64]) -> f64 {
        let entries = self.rows.iter().zip(&self.diagonal);
        norm(entries.map(|(&row, entry)| entry.sqrt() * vector[row as usize]))
    }
}
