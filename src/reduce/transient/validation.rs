//! Keeps the fewest of the ranked vectors whose runs pass at fresh σ.

use super::trials::{self, Outcome};
use super::{Build, Space};
use crate::error::Result;
use crate::linalg::maximum;
use crate::parameters::select;
use crate::report::Phase;
use crate::tuning::transient::validation::{
    AIM, CAREFUL_WIDENINGS, DECAY, FIRST_SHARE, GROUP, SAMPLES, WIDENING,
};

pub(super) struct Tested {
    pub dim: usize,
    /// The largest bound of the test's runs.
    pub error: f64,
    /// A σ that has none.
    pub unbounded: Option<Vec<f64>>,
}

impl<S: Space> Build<'_, S> {
    /// The test's result, or some σ that failed if growth may resume. The space is left cut.
    pub(super) fn validate(
        &mut self,
        may_resume: bool,
    ) -> Result<std::result::Result<Tested, Vec<f64>>> {
        let (tolerance, most) = (
            self.purpose.tolerance,
            self.space.dim().min(self.space.most()),
        );
        let may_resume = may_resume && most < self.space.most();
        let mut tested = Tested {
            dim: ((FIRST_SHARE * most as f64) as usize)
                .max(self.space.kept().max(1))
                .min(most),
            error: 0.0,
            unbounded: None,
        };
        self.space.certify()?;
        self.space.cut(tested.dim)?;
        let (s, mut widenings) = (self.sampler.n_params(), 0);
        for _ in 0..SAMPLES / GROUP {
            let mut thetas = self.sampler.draw(GROUP)?;
            while !thetas.is_empty() {
                self.monitor.announce(Phase::Certify)?;
                let on = self.reduction();
                let outcomes =
                    (self.threads()).map(thetas.chunks(s), |theta| trials::run(on, theta))?;
                let limit = match tested.dim {
                    dim if dim < most => AIM * tolerance,
                    _ if may_resume => tolerance,
                    _ => f64::INFINITY,
                };
                let fails =
                    |own: &Outcome| own.runs.is_finite() && own.runs.max(own.harmonics) > limit;
                for (own, theta) in outcomes.iter().zip(thetas.chunks(s)) {
                    if own.runs.is_infinite() {
                        tested.unbounded = Some(theta.to_vec());
                    }
                    if !fails(own) {
                        tested.error = tested.error.max(own.runs);
                    }
                }
                thetas = select(&thetas, s, |index| fails(&outcomes[index]))?;
                if !thetas.is_empty() {
                    if tested.dim == most {
                        return Ok(Err(thetas));
                    }
                    let errors = outcomes.iter().filter(|own| fails(own));
                    let excess = maximum(errors.map(|own| own.runs.max(own.harmonics))) / limit;
                    let factor = match widenings < CAREFUL_WIDENINGS {
                        true => excess.powf(1.0 / DECAY).clamp(WIDENING.0, WIDENING.1),
                        false => WIDENING.1,
                    };
                    widenings += 1;
                    tested.dim = ((factor * tested.dim as f64).ceil() as usize).min(most);
                    self.space.cut(tested.dim)?;
                }
            }
        }
        Ok(Ok(tested))
    }
}
