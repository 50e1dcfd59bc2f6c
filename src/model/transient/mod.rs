//! Runs in time. `docs/transient.md` has the mathematics.
//!
//! For one σ, the projected equations become a [`Pencil`], which a second reduction turns into
//! [`Modes`]. A [`Motion`] follows those exactly, and a [`Residual`] bounds its error.

mod demands;
mod equations;
mod export;
mod global_reading;
mod local_reading;
mod modes;
mod motion;
mod pattern;
mod pencil;
mod purpose;
mod quadrature;
mod residual;
mod signals;
mod simulate;

pub(crate) use self::demands::{Demand, Demands};
pub(crate) use self::equations::Equations;
pub use self::export::RunVectors;
pub(crate) use self::modes::{Constant, Modes, negative_mass};
pub(crate) use self::motion::Motion;
pub(crate) use self::pencil::Pencil;
pub(crate) use self::purpose::{Purpose, Slots};
pub(crate) use self::residual::Residual;
pub use self::simulate::Run;
use super::{Form, Model, Vectors};
use crate::error::{Result, error};
use crate::threads::Threads;
use crate::tuning::transient::modes::SHARE;

/// What a model needs for runs, on a basis of their own.
pub(crate) struct Transient {
    pub purpose: Purpose,
    /// See [`Equations`].
    pub form: Form,
    /// `Vᵀ l`, one output after another.
    pub functionals: Vec<f64>,
    /// Where the model has a field.
    pub basis: Option<Vectors>,
}

/// The same, borrowed from a model or from a build.
#[derive(Clone, Copy)]
pub(crate) struct Reduction<'a> {
    pub purpose: &'a Purpose,
    pub equations: Equations<'a>,
    /// The share of the tolerance that the second reduction may take.
    pub share: f64,
    /// Those of one σ. Its results do not depend on them.
    pub threads: Threads,
}

/// All that runs at one σ share.
pub(crate) struct Response<'a> {
    pub pencil: Pencil<'a>,
    pub modes: Modes,
    /// `None` where there is no bound.
    pub residual: Option<Residual>,
}

impl<'a> Reduction<'a> {
    pub fn new(purpose: &'a Purpose, equations: Equations<'a>) -> Self {
        Self {
            purpose,
            equations,
            share: SHARE,
            threads: Threads::ONE,
        }
    }

    /// `first` holds the inputs at the start, or nothing for zeros.
    pub fn respond(self, theta: &[f64], first: &[f64]) -> Result<Response<'a>> {
        let pencil = Pencil::new(self, theta, first)?;
        let modes = Modes::new(&pencil, (self.purpose, self.share), theta)?;
        Ok(Response {
            residual: Residual::new(self, &pencil, &modes)?,
            pencil,
            modes,
        })
    }
}

impl Transient {
    fn equations(&self) -> Equations<'_> {
        Equations::of(&self.form)
    }
}

impl Model {
    /// The number of inputs that a run takes at each time.
    pub fn n_inputs(&self) -> usize {
        (self.transient.as_ref()).map_or(0, |own| own.purpose.slots.inputs)
    }

    /// The number of basis vectors for runs in time. 0 for a model that has no mass.
    pub fn run_dim(&self) -> usize {
        self.transient.as_ref().map_or(0, |own| own.form.dim())
    }

    pub(crate) fn transient(&self) -> Result<&Transient> {
        self.transient.as_ref().ok_or_else(|| {
            error!(
                Incomplete,
                "this model cannot run in time; give the problem a mass with the flag CK_MASS, call \
                 ck_problem_set_time_scales, and make the model with ck_build"
            )
        })
    }

    fn run_basis(&self) -> Result<&Vectors> {
        self.field()?;
        let basis = self.transient()?.basis.as_ref();
        basis.ok_or_else(|| error!(Internal, "a model has a field but no basis for its runs"))
    }
}
