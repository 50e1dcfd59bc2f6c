//! Grows the pieces from the residuals at blocks of σ, until fresh ones pass.

use faer::MatRef;

use super::Build;
use super::residuals::{Residuals, Trials};
use super::space::Candidates;
use super::unfit;
use crate::error::Result;
use crate::linalg::simd::LANES;
use crate::linalg::{dense, maximum};
use crate::memory;
use crate::model::{Bounding, Solved};
use crate::reduce::samples::Samples;
use crate::report::Phase;
use crate::tuning::local::{
    HOPELESS, MOST_IDLE_ROUNDS, SHARE_OF_AIM, SHARE_OF_ERROR, STREAK, VECTORS_A_SIGMA, WIDTHS,
};

impl Build<'_> {
    /// Begins with the `failed` σ. False if it ended because the space is full.
    pub(super) fn grow(&mut self, samples: &mut Samples, failed: &[f64], aim: f64) -> Result<bool> {
        let worst = match self.largest_interior() {
            None => self.grow_by_residuals(samples, failed, aim)?,
            Some(_) => self.grow_by_errors(samples, failed, aim)?,
        };
        if worst.is_some_and(|worst| worst > HOPELESS * self.goal.tolerance) {
            self.yield_to_global()?;
        }
        Ok(worst.is_some())
    }

    /// Returns the largest error that it saw last, unless the space is full.
    fn grow_by_residuals(
        &mut self,
        samples: &mut Samples,
        failed: &[f64],
        aim: f64,
    ) -> Result<Option<f64>> {
        let (s, mut waiting) = (self.setting.n_params, memory::copied(failed)?);
        let (mut passed, mut idle, mut worst) = (0, 0, 0.0);
        while (passed < STREAK || !waiting.is_empty()) && idle < MOST_IDLE_ROUNDS {
            if self.is_full() {
                return Ok(None);
            }
            self.monitor.announce(Phase::Grow)?;
            let largest = self.space.sizes().into_iter().max().unwrap_or_default();
            let width = (largest / VECTORS_A_SIGMA)
                .clamp(WIDTHS.0, WIDTHS.1)
                .next_multiple_of(2 * LANES);
            let mut sigmas = waiting.split_off(waiting.len().saturating_sub(width * s));
            let fresh = width - sigmas.len() / s;
            sigmas.extend(samples.for_training(self.rom(), fresh)?);
            let mut residuals = self.residuals(&sigmas, self.goal.tolerance)?;
            worst = maximum(residuals.errors.iter().copied());
            self.monitor.set_error(worst);
            if worst <= aim {
                passed += fresh;
                continue;
            }
            let cutoff = (SHARE_OF_AIM * aim).max(SHARE_OF_ERROR * worst) * 0.5_f64.powi(idle);
            let has_grown = self.enrich(&mut residuals.corrections, cutoff)?;
            (passed, idle) = (0, idle + i32::from(!has_grown));
        }
        Ok(Some(worst))
    }

    pub(super) fn is_full(&self) -> bool {
        self.space.limited_dim(self.options) >= self.options.capacity()
    }

    /// The most vectors inside a part whose interior can grow, as only one with several fragments can.
    pub(super) fn largest_interior(&self) -> Option<usize> {
        let parts = self.space.parts.iter().enumerate();
        let open = parts.filter(|&(part, _)| self.space.is_open(self.fom, part));
        open.map(|(_, own)| own.inside.cols()).max()
    }

    /// The number of pieces that share an error.
    pub(super) fn open_pieces(&self) -> f64 {
        self.space.open_pieces(self.fom)
    }

    /// Adds the directions that exceed their piece's share of the cut-off. False if none does.
    pub(super) fn enrich(&mut self, candidates: &mut Candidates, cutoff: f64) -> Result<bool> {
        let (before, cutoff) = (self.space.sizes(), cutoff / self.open_pieces().sqrt());
        let values = self.space.extend(self.fom, candidates, cutoff)?;
        self.monitor.report().singular_values.push(values);
        let has_grown = self.space.sizes() != before;
        if has_grown {
            self.project()?;
        }
        Ok(has_grown)
    }

    /// The solutions at some σ, each over its scale. That is at least what rounding leaves room for
    /// at this tolerance, so that no noise is taken for a direction.
    pub(super) fn trials<'a>(&'a self, sigmas: &'a [f64], tolerance: f64) -> Result<Trials<'a>> {
        let (rom, system) = (self.rom(), &self.projection.system);
        let (dim, loads) = (rom.dim(), system.loads.terms.len());
        let fill = |solved: &Solved, scale: f64, row: &mut [f64]| {
            if solved.norm > 0.0 && scale > 0.0 {
                let values = solved.z.iter().chain(solved.load_weights);
                row.iter_mut()
                    .zip(values)
                    .for_each(|(entry, value)| *entry = value / scale);
            }
        };
        let allowance = (&self.projection.allowance as &dyn Bounding, tolerance);
        let table = rom.tabulate_lessons(sigmas, Some(allowance), dim + loads, &fill)?;
        let table =
            MatRef::from_column_major_slice(&table, dim + loads, sigmas.len() / system.n_params);
        let (z, load_weights) = table.split_at_row(dim);
        Ok(Trials {
            system,
            sigmas,
            z: dense::copied(z)?,
            load_weights: dense::copied(load_weights)?,
        })
    }

    pub(super) fn residuals(&self, sigmas: &[f64], tolerance: f64) -> Result<Residuals> {
        self.monitor.report().solves += sigmas.len() / self.setting.n_params;
        let residuals = Residuals::new(self.fom, &self.space, &self.trials(sigmas, tolerance)?)?;
        require_finite(&residuals.errors)?;
        Ok(residuals)
    }

    /// Their errors alone.
    pub(super) fn errors(&self, sigmas: &[f64]) -> Result<Vec<f64>> {
        let trials = self.trials(sigmas, self.goal.tolerance)?;
        let errors = Residuals::errors(self.fom, &self.space, &trials)?;
        require_finite(&errors)?;
        Ok(errors)
    }
}

fn require_finite(errors: &[f64]) -> Result<()> {
    let is_finite = errors.iter().all(|error| error.is_finite());
    is_finite.then_some(()).ok_or_else(unfit)
}
