//! The caller's solves, checked by their true residuals and corrected until they are accurate.

use super::{CallbackSystem, add_columns, unpacked};
use crate::error::{Result, ensure, spell_sigma};
use crate::linalg::block::Block;
use crate::linalg::buffer::Buffer;
use crate::linalg::maximum;
use crate::linalg::simd::{LANES, Lanes};
use crate::tuning::callbacks::{FINEST, MARGIN, PATIENCE, PROGRESS, ROUNDING_LEVEL};

pub(super) fn solve(
    system: &CallbackSystem,
    b: &Block,
    x: &mut Block,
    accuracy: f64,
) -> Result<()> {
    let (cols, diagonal) = (b.cols(), &system.conditioning.diagonal);
    let norms = |block: &Block, power: i32| -> Result<Vec<f64>> {
        let squares = system
            .erased()
            .summed(block.dots(block, |row| diagonal[row].powi(power)))?;
        Ok(squares.into_iter().map(f64::sqrt).collect())
    };
    x.resize(cols)?;
    x.clear();
    let mut residual = system.erased().block(cols)?;
    let load_norms = norms(b, -1)?;
    let (mut best, mut idle) = (f64::INFINITY, 0);
    loop {
        residual.mix(&vec![-1.0; cols], &vec![1.0; cols], b);
        let (residual_norms, solution_norms) = (norms(&residual, -1)?, norms(x, 1)?);
        let excess = |j: usize| {
            let goal = (accuracy * load_norms[j]).max(ROUNDING_LEVEL * solution_norms[j]);
            if load_norms[j] == 0.0 {
                0.0
            } else {
                residual_norms[j] / goal
            }
        };
        let excesses: Vec<f64> = (0..cols).map(excess).collect();
        if excesses.iter().all(|&excess| excess <= 1.0) {
            return Ok(());
        }
        let worst = maximum(excesses.iter().copied());
        (best, idle) = if worst < PROGRESS * best {
            (worst, 0)
        } else {
            (best, idle + 1)
        };
        ensure!(
            idle < PATIENCE,
            Numerical,
            "the solve callback does not converge at sigma = {}: its residual stays {worst:.1e} \
             times too large; check that it solves with the sum of the declared terms, that \
             K(sigma) is positive definite there, and that it iterates long enough",
            spell_sigma(&system.sigma)
        );
        let asked = (1.0 / (MARGIN * worst)).max(FINEST);
        let panels = residual.panels().into_iter().zip(x.panels_mut());
        for ((source, sum), excesses) in panels.zip(excesses.chunks(LANES)) {
            let lanes: Vec<usize> = (0..excesses.len()).filter(|&j| excesses[j] > 1.0).collect();
            if !lanes.is_empty() {
                let correction = call(system, &unpacked(source, &lanes)?, lanes.len(), asked)?;
                add_columns(sum, &lanes, Lanes::splat(1.0), &correction);
            }
        }
        system.multiply(x, &mut residual)?;
    }
}

fn call(system: &CallbackSystem, b: &[f64], cols: usize, accuracy: f64) -> Result<Buffer> {
    let mut x = Buffer::zeros(b.len())?;
    let solve = || {
        system
            .operator
            .solve(&system.sigma, accuracy, cols, b, &mut x)
    };
    system.collective.call("solve", cols, solve)?;
    ensure!(
        x.iter().all(|value| value.is_finite()),
        NotFinite,
        "the solve callback returned NaN or infinity at sigma = {}; check that K(sigma) is \
         positive definite there",
        spell_sigma(&system.sigma)
    );
    Ok(x)
}
