//! The greedy loop: test some σ, and enrich the basis with the residuals that fail.
//!
//! With M factored, `M⁻¹ r` for the residual r of any vector of the basis at any σ lies in the next
//! level of the compound Krylov space. So the loop takes from each level only what the range needs.
//! What varies is passed in: the surrogate, which holds the basis and the goal, and the estimator.

mod factored;
mod head_start;
mod sketched;

pub(super) use self::factored::Factored;
pub(super) use self::head_start::head_start;
pub(super) use self::sketched::Sketched;
use super::residuals::{Measured, Rating, Residuals, Sizes};
use super::samples::Samples;
use super::surrogate::Surrogate;
use crate::error::Result;
use crate::fom::Viewable;

/// Chooses the σ to test, and turns their residuals into verdicts.
pub(super) trait Estimator<F> {
    /// The next block of σ, with the matrix to precondition them factored. `None` once the goal is
    /// met, or nothing more can be gained.
    fn propose(
        &mut self,
        surrogate: &mut Surrogate<F>,
        samples: &mut Samples,
    ) -> Result<Option<Vec<f64>>>;

    fn rate(&self, weights: &[f64]) -> Rating;

    /// How far to bring these residuals down; `None` to leave them.
    fn judge(&mut self, surrogate: &Surrogate<F>, tested: &Tested) -> Result<Option<Aims>>;
}

/// A block of σ, with the rated norms of their residuals.
pub(super) struct Tested {
    pub sigmas: Vec<f64>,
    pub sizes: Vec<Sizes>,
    pub measured: Measured,
}

pub(super) struct Aims {
    /// One for each residual.
    pub norms: Vec<f64>,
    /// Whether the report counts this as a round, and not as a further pass of one.
    pub is_round: bool,
}

/// Residuals that the basis should learn from.
pub(super) struct Failures {
    residuals: Residuals,
    measured: Measured,
    aims: Aims,
}

/// All of its state is in its fields, so it can be left and resumed after any step.
pub(super) struct Greedy<'s, F, E> {
    pub surrogate: &'s mut Surrogate<F>,
    pub estimator: E,
    /// Two full-size blocks, kept from one round to the next.
    workspace: Option<Residuals>,
}

impl<'s, F: Viewable, E: Estimator<F>> Greedy<'s, F, E> {
    pub fn start(surrogate: &'s mut Surrogate<F>, estimator: E) -> Self {
        Self {
            surrogate,
            estimator,
            workspace: None,
        }
    }

    pub fn grow(&mut self, samples: &mut Samples) -> Result<()> {
        while let Some(failures) = self.test(samples)? {
            self.enrich(failures)?;
        }
        Ok(())
    }

    /// Tests the σ that the estimator proposes, until some fail or it has no more.
    pub fn test(&mut self, samples: &mut Samples) -> Result<Option<Failures>> {
        while let Some(sigmas) = self.estimator.propose(self.surrogate, samples)? {
            if let Some(failures) = self.test_at(sigmas)? {
                return Ok(Some(failures));
            }
        }
        self.workspace = None;
        Ok(None)
    }

    pub fn test_at(&mut self, sigmas: Vec<f64>) -> Result<Option<Failures>> {
        let Surrogate { fom, basis, goal } = &*self.surrogate;
        let view = fom.view();
        let mut residuals = self
            .workspace
            .take()
            .map_or_else(|| Residuals::new(view), Ok)?;
        let rate = |weights: &[f64]| self.estimator.rate(weights);
        let tested = Tested {
            sizes: residuals.of_solutions(view, (basis, goal), &sigmas, rate)?,
            measured: residuals.measure(view)?,
            sigmas,
        };
        let Some(aims) = self.estimator.judge(self.surrogate, &tested)? else {
            self.workspace = Some(residuals);
            return Ok(None);
        };
        Ok(Some(Failures {
            residuals,
            measured: tested.measured,
            aims,
        }))
    }

    pub fn enrich(
        &mut self,
        Failures {
            residuals,
            measured,
            aims,
        }: Failures,
    ) -> Result<()> {
        let Surrogate { fom, basis, .. } = &mut *self.surrogate;
        let values = residuals.enrich(fom.view(), basis, &measured, |j| aims.norms[j])?;
        if aims.is_round {
            let rescaled = values.iter().map(|value| value * aims.norms[0]).collect();
            fom.view().monitor.report().singular_values.push(rescaled);
        }
        self.workspace = Some(residuals);
        Ok(())
    }
}
