//! The estimator for high contrast, where no single K̄ resembles every K(σ).
//!
//! Each round factors K at a fresh σ, and uses that factor for a block of σ around it. At the
//! centre the preconditioned residual is the true error, and near it a close one. So a
//! factorisation yields many directions, and the test rests on true errors, not on the bound.

use super::{Aims, Estimator, Tested};
use crate::error::Result;
use crate::estimate::Coercivity;
use crate::fom::{Fom, Viewable};
use crate::linalg::by_falling;
use crate::parameters::nth;
use crate::reduce::residuals::Rating;
use crate::reduce::samples::Samples;
use crate::reduce::surrogate::{RelativeError, Surrogate};
use crate::report::Phase;
use crate::tuning::factored::*;

pub(in crate::reduce) struct Factored<'a> {
    coercivity: &'a Coercivity,
    /// How often a validation has sent the loop back.
    pub resumed: usize,
    pub streak: Streak,
    /// σ to visit before any fresh ones, the first last.
    suspects: Vec<Vec<f64>>,
    /// The centres so far, or `None` before the loads are in the basis.
    rounds: Option<usize>,
    /// The largest error that adding its own direction did not remove, relative to the vector
    /// solved for.
    irreducible: f64,
    /// A block that failed, and is tested again to make more of its factor.
    repeated: Option<Repeated>,
}

/// What the last run of passing centres showed.
#[derive(Default)]
pub(in crate::reduce) struct Streak {
    pub centres: usize,
    pub worst: RelativeError,
    /// The σ at which growth stopped making progress above the aim, and the residual of each.
    pub stalls: (Vec<f64>, Vec<f64>),
    /// Some centre's matrix was too ill-conditioned to factor.
    pub unmeasured: bool,
}

struct Repeated {
    sigmas: Vec<f64>,
    /// For each σ, the residual that passes and the one to aim at.
    passing: Vec<f64>,
    aims: Vec<f64>,
    passes: usize,
    largest: f64,
}

impl<'a> Factored<'a> {
    pub fn new(coercivity: &'a Coercivity, suspects: Vec<Vec<f64>>) -> Self {
        Self {
            coercivity,
            resumed: 0,
            streak: Streak::default(),
            suspects,
            rounds: None,
            irreducible: 0.0,
            repeated: None,
        }
    }

    /// Has the loop go on with a new streak, and with these σ first.
    pub fn resume(&mut self, suspects: Vec<Vec<f64>>) {
        *self = Self {
            resumed: self.resumed + 1,
            ..Self::new(self.coercivity, suspects)
        };
    }

    fn judge_centre(
        &mut self,
        surrogate: &Surrogate<Fom>,
        tested: &Tested,
    ) -> Result<Option<Aims>> {
        let (measured, tolerance, is_full) = (
            &tested.measured,
            surrogate.goal.tolerance,
            surrogate.basis.is_full(),
        );
        let error = RelativeError::new(measured.norms[0], tested.sizes[0]);
        surrogate.fom.monitor.set_error(error.of_scale);
        surrogate.fom.monitor.announce(Phase::Grow)?;
        let limits = |share: f64, floor: f64| -> Vec<f64> {
            let sizes = tested.sizes.iter();
            sizes
                .map(|sizes| (share * tolerance).max(floor * sizes.beside_offset))
                .collect()
        };
        let (passing, aims) = (
            limits(PASSING, ABOVE_IRREDUCIBLE * self.irreducible),
            limits(AIM, self.irreducible),
        );
        if measured.meets(|j| passing[j]) || is_full {
            self.streak.centres += 1;
            self.streak.worst = self.streak.worst.max(error);
        } else {
            (self.streak.centres, self.streak.worst) = (0, RelativeError::default());
            self.repeated = Some(Repeated {
                sigmas: tested.sigmas.clone(),
                passing,
                aims: aims.clone(),
                passes: 0,
                largest: measured.largest(),
            });
        }
        Ok((!is_full).then_some(Aims {
            norms: aims,
            is_round: true,
        }))
    }

    /// Further passes also show what cannot be removed.
    fn judge_again(&mut self, mut block: Repeated, tested: &Tested) -> Option<Aims> {
        let (norms, sizes) = (&tested.measured.norms, &tested.sizes);
        if tested.measured.meets(|j| block.passing[j]) {
            return None;
        }
        if tested.measured.largest() > STALLED * block.largest {
            self.irreducible = self
                .irreducible
                .max(norms[0] / sizes[0].beside_offset.max(1.0));
            let (worst, (sigmas, residuals)) = (by_falling(norms)[0], &mut self.streak.stalls);
            sigmas.extend(nth(
                &tested.sigmas,
                tested.sigmas.len() / norms.len(),
                worst,
            ));
            residuals.push(norms[worst] / sizes[worst].whole);
            return None;
        }
        (block.passes, block.largest) = (block.passes + 1, tested.measured.largest());
        let norms = block.aims.clone();
        self.repeated = (block.passes < MOST_PASSES).then_some(block);
        Some(Aims {
            norms,
            is_round: false,
        })
    }
}

impl<'f> Estimator<Fom<'f>> for Factored<'_> {
    fn propose(
        &mut self,
        surrogate: &mut Surrogate<Fom<'f>>,
        samples: &mut Samples,
    ) -> Result<Option<Vec<f64>>> {
        self.repeated.take_if(|_| surrogate.basis.is_full());
        if let Some(block) = &self.repeated {
            return Ok(Some(block.sigmas.clone()));
        }
        if self.rounds.is_none() {
            surrogate.fom.monitor.announce(Phase::Grow)?;
            surrogate.absorb_loads(samples.load_cases.precision())?;
        }
        let rounds = self.rounds.get_or_insert(0);
        while self.streak.centres < STREAK && *rounds < MOST_ROUNDS {
            *rounds += 1;
            let centre = self
                .suspects
                .pop()
                .map_or_else(|| samples.fresh(surrogate.rom(), 1), Ok)?;
            if self
                .coercivity
                .factor_if_conditioned(&mut surrogate.fom, &centre)?
            {
                let width = surrogate.fom.view().layout().block_width();
                return samples.around(surrogate.rom(), &centre, width).map(Some);
            }
            self.streak.unmeasured = true;
        }
        Ok(None)
    }

    fn rate(&self, _weights: &[f64]) -> Rating {
        Rating::NONE
    }

    fn judge(&mut self, surrogate: &Surrogate<Fom<'f>>, tested: &Tested) -> Result<Option<Aims>> {
        match self.repeated.take() {
            Some(block) => Ok(self.judge_again(block, tested)),
            None => self.judge_centre(surrogate, tested),
        }
    }
}
