//! Finds that one of a part's two carriers holds a multiple of the other, as μ's matrix holds λ's.
//!
//! However small λ is, the part then keeps a bulk stiffness. The bound counts on that, and the
//! reference moves to the middle of the ratios that are left.

use super::partition::Cut;
use super::weighting::Ends;
use crate::error::Result;
use crate::fom::sparse::products;
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::parameters::{Fragment, Recipe};
use crate::random::Stream;
use crate::threads::Threads;
use crate::tuning::parts::{BISECTIONS, COVER_SHARE, COVER_STEPS};

/// A guess, which only a factorisation can prove.
pub(super) struct Cover {
    pub outer: usize,
    pub inner: usize,
    /// The outer fragment is at least this multiple of the inner one.
    pub multiple: f64,
}

impl Cover {
    /// `diagonals` are the fragments'.
    pub fn guess(
        (cuts, fragments): (&[Cut], &[Fragment]),
        diagonals: &[Vec<f64>],
        threads: Threads,
    ) -> Result<Option<Self>> {
        let carriers: Vec<usize> = (0..cuts.len()).filter(|&f| fragments[f].carries).collect();
        let [a, b] = carriers[..] else {
            return Ok(None);
        };
        let trace = |own: usize| diagonals[own].iter().sum::<f64>();
        let both = [(a, b), (b, a)].map(|(outer, inner)| Self {
            multiple: COVER_SHARE * trace(outer) / trace(inner),
            outer,
            inner,
        });
        let plausible = seem_semidefinite(&both, cuts, diagonals, threads)?;
        Ok(both
            .into_iter()
            .zip(plausible)
            .find(|own| own.1)
            .map(|own| own.0))
    }

    /// The power of two by which the inner fragment must grow, for the reference to lie in the middle.
    pub fn centring(&self, fragments: &[Fragment], ends: Ends) -> f64 {
        let [outer, inner] = [self.outer, self.inner].map(|own| &fragments[own].recipe);
        let less = |ratio: f64| {
            let negated = outer.0.iter().map(|&(place, own)| (place, -ratio * own));
            ends(&Recipe(inner.0.iter().copied().chain(negated).collect()))
        };
        // The weights may move together, and their ratio then stays well within these.
        let limits = (ends(inner).0 / ends(outer).1, ends(inner).1 / ends(outer).0);
        let crossing = |is_below: &dyn Fn(f64) -> bool| {
            let halve = |(low, high): (f64, f64), _| match low.sqrt() * high.sqrt() {
                middle if is_below(middle) => (middle, high),
                middle => (low, middle),
            };
            (0..BISECTIONS).fold(limits, halve).0 + self.multiple
        };
        let least = crossing(&|ratio| less(ratio).0 >= 0.0);
        let largest = crossing(&|ratio| less(ratio).1 >= 0.0);
        match (least.sqrt() * largest.sqrt() - self.multiple)
            .log2()
            .round()
            .exp2()
        {
            growth if growth.is_normal() => growth,
            _ => 1.0,
        }
    }
}

/// For each, whether some steps of conjugate gradients meet no negative energy.
fn seem_semidefinite(
    covers: &[Cover; 2],
    cuts: &[Cut],
    diagonals: &[Vec<f64>],
    threads: Threads,
) -> Result<[bool; 2]> {
    let (size, Cover { outer, inner, .. }) = (diagonals[0].len(), &covers[0]);
    let scale = |row: usize| 1.0 / (diagonals[*outer][row] + diagonals[*inner][row]);
    let block = || Block::zeros(size, covers.len(), threads);
    let (mut residual, mut direction, mut image) = (block()?, block()?, block()?);
    residual.randomise(Stream(0));
    residual.scale_rows(|row| scale(row).sqrt().recip());
    let (mut plausible, mut before) = ([true; 2], vec![f64::INFINITY; 2]);
    for _ in 0..COVER_STEPS {
        let squares = residual.dots(&residual, scale);
        image.mix(&[0.0; 2], &[1.0; 2], &residual);
        image.scale_rows(scale);
        direction.mix(&[0, 1].map(|j| squares[j] / before[j]), &[1.0; 2], &image);
        image.clear();
        for own in [*outer, *inner] {
            let weight = |_, j: usize| match covers[j].outer == own {
                true => 1.0,
                false => -covers[j].multiple,
            };
            let (matrix, weights) = (&cuts[own].matrix, dense::from_fn(1, 2, weight)?);
            let matrix = std::slice::from_ref(matrix);
            products::apply(matrix, size, weights.as_ref(), &direction, &mut image);
        }
        let energies = direction.dots(&image, |_| 1.0);
        plausible = [0, 1].map(|j| plausible[j] && energies[j] > 0.0);
        if plausible == [false; 2] {
            break;
        }
        let steps = [0, 1].map(|j| -squares[j] / energies[j]);
        residual.mix(&[1.0; 2], &steps, &image);
        before = squares;
    }
    Ok(plausible)
}
