//! Grows the pieces from whole errors, where a part has several fragments.
//!
//! Each error costs many solves, so many σ are screened for the few that tell most.

use super::residuals::Residuals;
use super::{Build, sharpening};
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::{dense, maximum};
use crate::memory;
use crate::parameters::{by_priority, select};
use crate::reduce::samples::Samples;
use crate::report::Phase;
use crate::tuning::local::{MOST_IDLE_ROUNDS, SHARE_OF_AIM};
use crate::tuning::screening::{
    ACCURACY, AT_ONCE, CANDIDATES, LAST_ROUND, LEAST_SHARES, MOST_SCREENED, MOST_TAUGHT,
};
use crate::tuning::sketched::OUTLIER;

impl Build<'_> {
    /// Begins with the `failed` σ. Returns the largest error that it saw last, unless the space is full.
    pub(super) fn grow_by_errors(
        &mut self,
        samples: &mut Samples,
        failed: &[f64],
        aim: f64,
    ) -> Result<Option<f64>> {
        let (mut waiting, mut idle) = (memory::copied(failed)?, 0);
        loop {
            if self.is_full() {
                return Ok(None);
            }
            let (mut sigmas, worst) = self.screen(samples, waiting, aim)?;
            self.monitor.set_error(worst);
            if worst <= aim {
                return Ok(Some(worst));
            }
            let (s, least) = (self.setting.n_params, least_worth_teaching(worst, aim));
            waiting = sigmas.split_off(sigmas.len().min(CANDIDATES * s));
            let Residuals {
                errors,
                corrections: (insides, _),
            } = self.residuals(&sigmas, self.goal.tolerance)?;
            let chosen = most_telling(&errors, insides, least)?;
            let is_left = |index: usize| !chosen.contains(&index) && errors[index] > aim;
            waiting.extend(select(&sigmas, s, is_left)?);
            let cutoff = SHARE_OF_AIM * aim * 0.5_f64.powi(idle);
            let chosen = select(&sigmas, s, |index| chosen.contains(&index))?;
            idle += i32::from(!self.teach(&chosen, ACCURACY * aim, cutoff)?);
            if worst <= LAST_ROUND * aim || idle == MOST_IDLE_ROUNDS {
                return Ok(Some(worst));
            }
        }
    }

    /// The candidates among these σ and fresh ones, followed by the rest of these that still fail; and
    /// the largest error.
    fn screen(
        &self,
        samples: &mut Samples,
        mut sigmas: Vec<f64>,
        aim: f64,
    ) -> Result<(Vec<f64>, f64)> {
        let (s, mut errors) = (self.setting.n_params, Vec::new());
        let given = sigmas.len() / s;
        let (worst, least) = loop {
            self.monitor.announce(Phase::Grow)?;
            let (first, end) = (errors.len(), errors.len() + AT_ONCE);
            let lacking = end.saturating_sub(sigmas.len() / s);
            sigmas.extend(samples.for_training(self.rom(), lacking)?);
            errors.extend(self.errors(&sigmas[first * s..end * s])?);
            let worst = maximum(errors.iter().copied());
            let least = least_worth_teaching(worst, aim);
            let hard = errors.iter().filter(|&&error| error > least).count();
            let is_enough = hard >= CANDIDATES && worst > LAST_ROUND * aim;
            if end >= given + MOST_SCREENED || (is_enough && end >= given) {
                break (worst, least);
            }
        };
        let mut ranked = by_priority(&sigmas, s, &errors);
        let candidates = ranked.by_ref().take(CANDIDATES);
        let mut hard: Vec<_> = candidates.filter(|own| errors[own.0] > least).collect();
        if let [(_, hardest), .., (last, _)] = hard[..]
            && worst > OUTLIER * errors[last]
        {
            samples.sampler.remember(hardest);
        }
        hard.extend(ranked.filter(|own| own.0 < given && errors[own.0] > aim));
        Ok((hard.iter().flat_map(|own| own.1).copied().collect(), worst))
    }

    /// Adds the errors at these σ. False if no direction exceeds the cut-off.
    fn teach(&mut self, sigmas: &[f64], accuracy: f64, cutoff: f64) -> Result<bool> {
        let trials = self.trials(sigmas, self.goal.tolerance)?;
        let (mut errors, steps) =
            sharpening::errors_of(self.fom, &self.space, &trials, (accuracy, self.monitor))?;
        self.monitor.report().solves += steps * trials.z.ncols();
        memory::reserve(&mut self.taught, sigmas.len())?;
        self.taught.extend(sigmas);
        self.enrich(&mut errors, cutoff)
    }
}

fn least_worth_teaching(worst: f64, aim: f64) -> f64 {
    (LEAST_SHARES.0 * aim).max(LEAST_SHARES.1 * worst)
}

/// Each is the hardest once those before it are known, and exceeds `least`. The interiors'
/// corrections tell how alike two errors are.
fn most_telling(errors: &[f64], insides: Vec<Block>, least: f64) -> Result<Vec<usize>> {
    let count = errors.len();
    let mut gram = dense::zeros(count, count)?;
    for inside in insides.into_iter().filter(|inside| inside.cols() > 0) {
        gram += inside.inner(&inside)?;
    }
    let length = |j: usize| gram[(j, j)].sqrt().max(f64::MIN_POSITIVE);
    let mut rest = dense::from_fn(count, count, |i, j| {
        let likeness = if i == j {
            1.0
        } else {
            gram[(i, j)] / length(i) / length(j)
        };
        likeness * errors[i] * errors[j]
    })?;
    let mut chosen = Vec::new();
    while chosen.len() < MOST_TAUGHT {
        let hardest = (0..count).max_by(|&a, &b| rest[(a, a)].total_cmp(&rest[(b, b)]));
        let is_worth_it = |&j: &usize| chosen.is_empty() || rest[(j, j)] > least * least;
        let Some(next) = hardest.filter(is_worth_it) else {
            break;
        };
        let column = dense::copied(rest.subcols(next, 1))?;
        let factor = -1.0 / column[(next, 0)];
        dense::add_product(&mut rest, factor, column.as_ref(), column.transpose())?;
        rest[(next, next)] = 0.0;
        chosen.push(next);
    }
    Ok(chosen)
}
