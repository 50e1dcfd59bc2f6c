//! Solves for random loads with a new factor, to check it and to see how near singular it is.

use super::Analysis;
use super::assemble::Columns;
use super::triangular::{self, Sweeps};
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::maximum;
use crate::linalg::simd::{LANES, ZERO, with_simd};
use crate::random::Stream;
use crate::threads::Threads;
use crate::tuning::probe::{SMALLEST_EIGENVALUE, WORST_BACKWARD_ERROR};

/// All figures are for the matrix scaled to a unit diagonal.
pub(crate) struct Probe {
    pub backward_error: f64,
    /// An estimate, erring high, of the inverse's norm.
    pub inverse_norm: f64,
    /// An estimate of the inverse's mean diagonal entry.
    pub inverse_mean: f64,
    /// If the matrix is singular to rounding level, the row that moves most freely.
    pub loose_row: Option<usize>,
}

impl Probe {
    pub fn run(
        analysis: &Analysis,
        factor: &[f64],
        lower: &Columns,
        diagonal: &[f64],
    ) -> Result<Self> {
        let block = || Block::zeros(diagonal.len(), LANES, Threads::ONE);
        let (mut loads, mut solutions) = (block()?, block()?);
        loads.randomise(Stream(0));
        loads.scale_rows(|row| diagonal[row].sqrt());
        solutions.mix(&[0.0; LANES], &[1.0; LANES], &loads);
        triangular::solve(
            &analysis.supernodes,
            factor,
            &mut solutions,
            Sweeps::Both,
            Threads::ONE,
        );
        let squares = solutions.dots(&solutions, |row| diagonal[row]);
        let square: f64 = squares.iter().sum();
        let energy: f64 = solutions.dots(&loads, |_| 1.0).iter().sum();

        let (x, residuals) = (solutions.panels()[0], loads.panels_mut().remove(0));
        with_simd!(
            |simd| for (col, ends) in lower.starts.windows(2).enumerate() {
                let mut sum = ZERO;
                for (&row, &value) in lower.rows_of(col).iter().zip(&lower.values[ends[0]..]) {
                    sum = sum.add_scaled(simd, value, x[row]);
                    if row != col {
                        residuals[row] = residuals[row].add_scaled(simd, -value, x[col]);
                    }
                }
                residuals[col] = residuals[col].add_scaled(simd, -1.0, sum);
            }
        );
        let residual: f64 = loads.dots(&loads, |row| 1.0 / diagonal[row]).iter().sum();

        let motion = |row: usize| diagonal[row].sqrt() * x[row].0[0].abs();
        let loosest = || (0..diagonal.len()).max_by(|&a, &b| motion(a).total_cmp(&motion(b)));
        let regular = square.is_finite() && energy >= SMALLEST_EIGENVALUE * square;
        Ok(Self {
            backward_error: (residual / square).sqrt(),
            inverse_norm: maximum(squares).sqrt(),
            inverse_mean: energy / (LANES * diagonal.len()) as f64,
            loose_row: if regular { None } else { loosest() },
        })
    }

    pub fn confirms_factor(&self) -> bool {
        self.backward_error <= WORST_BACKWARD_ERROR
    }
}

#[cfg(test)]
mod tests {
    use super::super::assemble::{Part, assemble};
    use super::*;
    use crate::problem::Term;

    #[test]
    fn one_slightly_wrong_entry_of_the_factor_is_noticed() {
        let size = 200_u32;
        let mut chain = Term {
            starts: vec![0],
            ..Term::default()
        };
        for row in 0..size {
            for col in row.saturating_sub(1)..size.min(row + 2) {
                chain.cols.push(col);
                chain.values.push(if col == row { 2.0 } else { -1.0 });
            }
            chain.rows.push(row);
            chain.starts.push(chain.cols.len());
        }
        let (terms, size) = ([chain], size as usize);
        let analysis = Analysis::new(&terms, size).unwrap();
        let lower = assemble(&terms, Some(&[1.0]), size, Part::Lower).unwrap();
        let mut factor = analysis.factor(&lower, Threads::ONE).unwrap().unwrap();
        let probe =
            |factor: &[f64]| Probe::run(&analysis, factor, &lower, &vec![2.0; size]).unwrap();

        let exact = 1.0 / (1.0 - (std::f64::consts::PI / 201.0).cos());
        assert!(probe(&factor).confirms_factor() && probe(&factor).loose_row.is_none());
        assert!((1.0..4.0).contains(&(probe(&factor).inverse_norm / exact)));
        let nodes = &analysis.supernodes.nodes;
        factor[nodes[nodes.len() / 2].offset] *= 1.0 + 1e-8;
        assert!(!probe(&factor).confirms_factor());
    }
}
