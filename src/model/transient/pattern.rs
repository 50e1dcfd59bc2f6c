//! The matrices of one σ and their Cholesky factors, with any interiors' modes eliminated first.
//!
//! A vector has the primal rows, in their order of elimination, and then the modes of each interior.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::Result;
use crate::linalg::elimination::Elimination;
use crate::linalg::simd::{Lanes, ZERO};
use crate::memory;
use crate::model::local::Interior;

pub(super) struct Pattern<'a> {
    elimination: Cow<'a, Elimination>,
    /// The coordinate of each primal row.
    homes: Cow<'a, [u32]>,
    /// Each with its rows among those of all modes.
    interiors: Vec<(Interior<'a>, Range<usize>)>,
}

pub(super) struct Matrix {
    /// The lower triangle.
    primal: Vec<f64>,
    /// ρ and φ of each [`Interior`].
    interiors: Vec<(f64, f64)>,
}

pub(super) struct Factor {
    pub primal: Vec<f64>,
    /// For each interior φ, and the roots of its pivots.
    interiors: Vec<(f64, Vec<f64>)>,
}

/// Up to eight vectors side by side, in the leading lanes.
pub(super) struct Vectors {
    pub rows: Vec<Lanes>,
    pub count: usize,
}

impl Matrix {
    pub fn plus(&self, multiple: f64, other: &Self) -> Result<Self> {
        let entries = self.primal.iter().zip(&other.primal);
        let interiors = self.interiors.iter().zip(&other.interiors);
        Ok(Self {
            primal: memory::collect(entries.map(|(own, other)| own + multiple * other))?,
            interiors: memory::collect(
                interiors.map(|(a, b)| (a.0 + multiple * b.0, a.1 + multiple * b.1)),
            )?,
        })
    }
}

fn scale(rows: &mut [Lanes], factor: impl Fn(usize) -> f64) {
    for (index, row) in rows.iter_mut().enumerate() {
        let factor = factor(index);
        *row = row.map(|entry| factor * entry);
    }
}

impl<'a> Pattern<'a> {
    pub fn new(
        (elimination, homes): (Cow<'a, Elimination>, Cow<'a, [u32]>),
        interiors: impl Iterator<Item = Interior<'a>>,
    ) -> Result<Self> {
        let mut end = 0;
        let place = |interior: Interior<'a>| {
            let rows = end..end + interior.values().len();
            end = rows.end;
            (interior, rows)
        };
        Ok(Self {
            interiors: memory::collect(interiors.map(place))?,
            elimination,
            homes,
        })
    }

    pub fn dim(&self) -> usize {
        self.homes.len() + self.interiors.last().map_or(0, |own| own.1.end)
    }

    pub fn primal_rows(&self) -> usize {
        self.homes.len()
    }

    /// The coordinate of a row, if it is primal.
    pub fn home(&self, row: usize) -> Option<usize> {
        self.homes.get(row).map(|&home| home as usize)
    }

    /// From its primal entries and the weights of its fragments.
    pub fn matrix(&self, primal: Vec<f64>, fragments: &[Lanes]) -> Result<Matrix> {
        let interiors = self.interiors.iter().map(|own| own.0.weights(fragments));
        Ok(Matrix {
            interiors: memory::collect(interiors)?,
            primal,
        })
    }

    /// `None` if the matrix is not positive definite.
    pub fn factor(&self, matrix: &Matrix) -> Result<Option<Factor>> {
        let (mut primal, mut interiors) = (memory::copied(&matrix.primal)?, Vec::new());
        for ((interior, _), &(level, excess)) in self.interiors.iter().zip(&matrix.interiors) {
            let pivot = |value: f64| level + excess * value;
            let roots = memory::collect(interior.values().iter().map(|&own| pivot(own).sqrt()))?;
            if !roots.iter().all(|root| root.is_normal()) {
                return Ok(None);
            } else if excess != 0.0 {
                interior.condense(|value| excess / pivot(value) * excess, &mut primal)?;
            }
            memory::push(&mut interiors, (excess, roots))?;
        }
        let is_definite = self.elimination.factor_one(&mut primal)?;
        Ok(is_definite.then_some(Factor { primal, interiors }))
    }

    /// The loads of the rows, from those of the basis's own coordinates.
    pub fn loads(&self, own: &Vectors) -> Vectors {
        let homes = self.homes.iter();
        let mut rows: Vec<Lanes> = homes.map(|&home| own.rows[home as usize]).collect();
        rows.resize(self.dim(), ZERO);
        let (primal, modal) = rows.split_at_mut(self.homes.len());
        for (interior, rows) in &self.interiors {
            interior.load(&own.rows, 0..own.count, [&mut modal[rows.clone()], primal]);
        }
        Vectors { rows, ..*own }
    }

    /// The basis's own coordinates, of which there are so many.
    pub fn coordinates(&self, x: &Vectors, coordinates: usize) -> Vectors {
        let ((primal, modal), mut rows) =
            (x.rows.split_at(self.homes.len()), vec![ZERO; coordinates]);
        let pairs = self.homes.iter().zip(primal);
        pairs.for_each(|(&home, &value)| rows[home as usize] = value);
        for (interior, own) in &self.interiors {
            interior.expand([&modal[own.clone()], primal], 0..x.count, &mut rows);
        }
        Vectors { rows, ..*x }
    }

    /// `x ← A x`.
    pub fn times(&self, matrix: &Matrix, x: &mut Vectors) {
        let (primal, modal) = x.rows.split_at_mut(self.homes.len());
        let mut image = self.elimination.times(&matrix.primal, primal);
        for ((interior, rows), &(level, excess)) in self.interiors.iter().zip(&matrix.interiors) {
            let modal = &mut modal[rows.clone()];
            interior.pass_on((|_| excess, modal), 0..x.count, &mut image);
            scale(modal, |mode| level + excess * interior.values()[mode]);
            interior.follow((|_| excess, primal), 0..x.count, modal);
        }
        primal.copy_from_slice(&image);
    }

    /// `x ← L⁻¹ x`.
    pub fn forward(&self, factor: &Factor, x: &mut Vectors) {
        let (primal, modal) = x.rows.split_at_mut(self.homes.len());
        for ((interior, rows), (excess, roots)) in self.interiors.iter().zip(&factor.interiors) {
            let modal = &mut modal[rows.clone()];
            scale(modal, |mode| 1.0 / roots[mode]);
            if *excess != 0.0 {
                interior.pass_on((|mode| -excess / roots[mode], modal), 0..x.count, primal);
            }
        }
        self.elimination.forward(&factor.primal, primal);
    }

    /// `x ← L⁻ᵀ x`.
    pub fn backward(&self, factor: &Factor, x: &mut Vectors) {
        let (primal, modal) = x.rows.split_at_mut(self.homes.len());
        self.elimination.backward(&factor.primal, primal);
        for ((interior, rows), (excess, roots)) in self.interiors.iter().zip(&factor.interiors) {
            let modal = &mut modal[rows.clone()];
            if *excess != 0.0 {
                interior.follow((|mode| -excess / roots[mode], primal), 0..x.count, modal);
            }
            scale(modal, |mode| 1.0 / roots[mode]);
        }
    }

    /// `x ← L x`.
    pub fn factor_times(&self, factor: &Factor, x: &mut Vectors) {
        let (primal, modal) = x.rows.split_at_mut(self.homes.len());
        primal.copy_from_slice(&self.elimination.factor_times(&factor.primal, primal));
        for ((interior, rows), (excess, roots)) in self.interiors.iter().zip(&factor.interiors) {
            let modal = &mut modal[rows.clone()];
            if *excess != 0.0 {
                interior.pass_on((|mode| excess / roots[mode], modal), 0..x.count, primal);
            }
            scale(modal, |mode| roots[mode]);
        }
    }

    /// `x ← Lᵀ x`.
    pub fn transposed_times(&self, factor: &Factor, x: &mut Vectors) {
        let (primal, modal) = x.rows.split_at_mut(self.homes.len());
        for ((interior, rows), (excess, roots)) in self.interiors.iter().zip(&factor.interiors) {
            let modal = &mut modal[rows.clone()];
            scale(modal, |mode| roots[mode]);
            if *excess != 0.0 {
                interior.follow((|mode| excess / roots[mode], primal), 0..x.count, modal);
            }
        }
        primal.copy_from_slice(&self.elimination.transposed_times(&factor.primal, primal));
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::Solve;
    use faer::{Mat, Scale, Side};

    use super::*;
    use crate::linalg::simd::{columns_side_by_side, lane_of};
    use crate::model::local::tests::ring_with_modes;
    use crate::testing::{assert_near, column, random};

    #[test]
    fn solves_and_products_with_modes_match_dense_ones() {
        let (system, terms) = ring_with_modes();
        let (coarse, dim) = (&system.coarse, system.numbering.dim());
        let primal = (Cow::Borrowed(&coarse.elimination), Cow::from(&coarse.homes));
        let pattern = Pattern::new(primal, coarse.interiors()).unwrap();
        let at = |weights: [f64; 5]| {
            let fragments = system.layout.weigh(&[weights]);
            let primal = coarse.sum(&system.layout, &fragments).unwrap();
            let each = terms
                .iter()
                .zip(weights)
                .map(|(term, own)| Scale(own) * term);
            let dense: Mat<f64> = each.reduce(|a, b| a + b).unwrap();
            (pattern.matrix(primal, &fragments).unwrap(), dense)
        };
        let (stiffness, mass) = (
            at([1.0, 2.0, 30.0, 0.5, 5.0]),
            at([0.0, 1.0, 0.0, 7.0, 1.0]),
        );
        let (factor, load) = (
            pattern.factor(&stiffness.0).unwrap().unwrap(),
            random(dim, 1, 4),
        );
        let shifted = pattern.factor(&stiffness.0.plus(3.0, &mass.0).unwrap());
        let shifted = shifted.unwrap().unwrap();
        let rows = columns_side_by_side(load.as_ref(), 0);
        let mut x = pattern.loads(&Vectors { rows, count: 1 });
        pattern.forward(&factor, &mut x);
        pattern.backward(&factor, &mut x);
        pattern.times(&mass.0, &mut x);
        pattern.forward(&shifted, &mut x);
        pattern.backward(&shifted, &mut x);
        pattern.transposed_times(&factor, &mut x);
        pattern.factor_times(&factor, &mut x);
        pattern.forward(&shifted, &mut x);
        pattern.backward(&shifted, &mut x);
        let sum = (&stiffness.1 + Scale(3.0) * &mass.1)
            .llt(Side::Lower)
            .unwrap();
        let settled = stiffness.1.llt(Side::Lower).unwrap().solve(&load);
        let expected = sum.solve(&stiffness.1 * sum.solve(&mass.1 * settled));
        let found = lane_of(&pattern.coordinates(&x, dim).rows, 0);
        assert_near(column(&found), expected.as_ref(), 1e-11);
        assert!(
            pattern
                .factor(&at([1.0, 1.0, -1.0, 1.0, 1.0]).0)
                .unwrap()
                .is_none()
        );
    }
}
