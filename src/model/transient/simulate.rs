//! One run: its outputs, its fields and its bound.

use faer::{Mat, MatRef};

use super::signals::Signals;
use super::{Motion, Reduction, Response, Transient};
use crate::error::{Result, ensure, spell_sigma};
use crate::host::{self, Destination};
use crate::linalg::buffer::Buffer;
use crate::linalg::{columns, dense};
use crate::model::batch::check_length;
use crate::model::{Model, Vectors};
use crate::parameters::Coverage;
use crate::threads::{Threads, with_crew};
use crate::tuning::bound::SMALLEST_RELATIVE_ERROR;
use crate::tuning::transient::growth::MATRICES_IN_USE;
use crate::tuning::transient::runs::{FLOPS_A_BYTE, INSTANT};

/// What is known of a run's accuracy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// An upper bound on the relative error, in the root of the time integral of the energy over
    /// the free unknowns. Infinite where none can be established.
    pub bound: f64,
    /// Whether σ lies in the range.
    pub coverage: Coverage,
    /// Set if an input is faster than the model's time scales, or the run longer.
    pub scale_warning: Option<String>,
    /// Set if the bound exceeds the model's tolerance.
    pub tolerance_warning: Option<String>,
}

/// A run as `z = shapes · amounts`, with a column of amounts for each time.
///
/// The last two shapes never change: the steady state that the run starts from, if it does, and
/// then the offset, as every addition after that would round at its size.
struct Trajectory {
    shapes: Mat<f64>,
    amounts: Mat<f64>,
    bound: f64,
}

impl Model {
    /// Solves `M(σ) x′ + K(σ) x = b(σ) + Σ u_j(t) f_j` from the first time to the last.
    ///
    /// `inputs` holds the u_j as `[count][n_inputs]`. They are linear between the times, which must
    /// not decrease, and two equal times make a jump. No time step is chosen, so the results at a
    /// time do not depend on how many others there are. `x` receives `[count][n]` values and `y`
    /// receives `[count][n_outputs]`. Without an initial state, the run starts from the steady
    /// state of its first inputs.
    pub fn simulate(
        &self,
        sigma: &[f64],
        times: &[f64],
        inputs: &[f64],
        x: Option<&mut [f64]>,
        y: Option<&mut [f64]>,
    ) -> Result<Run> {
        self.simulate_into(sigma, (times, inputs), x.map(Into::into), y.map(Into::into))
    }

    pub(crate) fn simulate_into(
        &self,
        sigma: &[f64],
        (times, inputs): (&[f64], &[f64]),
        x: Option<Destination>,
        y: Option<Destination>,
    ) -> Result<Run> {
        host::enter(|| {
            let transient = self.transient()?;
            check_length("sigma", sigma.len(), 1, self.n_params)?;
            self.check_batch(sigma, ("x", &Destination::default(), 0), (None, 0))?;
            let signals = Signals::new(times, inputs, self.n_inputs())?;
            if let Some(x) = &x {
                self.field()?;
                check_length("x", x.len(), times.len(), self.n)?;
            }
            if let Some(y) = &y {
                check_length("y", y.len(), times.len(), self.n_outputs())?;
            }
            let theta = self.statement.parameters(sigma)?;
            let trajectory =
                with_crew(|| transient.follow(&theta, &signals, Threads::new(self.threads())));
            let trajectory = trajectory.map_err(|error| self.statement.explain(error))?;
            let outputs = self.outputs_of(transient, &trajectory, &theta)?;
            if let Some(x) = x {
                self.write_fields(&trajectory, &theta, x)?;
            }
            if let Some(y) = y {
                let width = self.n_outputs();
                y.fill_with(|place| outputs[(place % width, place / width)]);
            }
            let (bound, tolerance) = (trajectory.bound, transient.purpose.tolerance);
            Ok(Run {
                bound,
                coverage: self.region.coverage(sigma),
                scale_warning: signals.beyond(transient.purpose.scales),
                tolerance_warning: (bound > tolerance).then(|| {
                    format!("the run's bound is {bound:.1e}, above the tolerance of {tolerance:e}")
                }),
            })
        })
    }

    /// A column for each time.
    fn outputs_of(&self, own: &Transient, run: &Trajectory, theta: &[f64]) -> Result<Mat<f64>> {
        let functionals =
            MatRef::from_row_major_slice(&own.functionals, self.n_outputs(), run.shapes.nrows());
        let of_shapes = dense::product(functionals, run.shapes.as_ref())?;
        let mut outputs = dense::product(of_shapes.as_ref(), run.amounts.as_ref())?;
        for (output, row) in outputs.row_iter_mut().enumerate() {
            let fixed = self.outputs.offsets[output] + self.statement.output_shift(output, theta);
            row.iter_mut().for_each(|value| *value += fixed);
        }
        Ok(outputs)
    }

    /// Expands the few shapes first, and then combines them for each time.
    fn write_fields(&self, run: &Trajectory, theta: &[f64], x: Destination) -> Result<()> {
        let (n, (dim, count)) = (self.n, run.shapes.shape());
        let flops = 2.0 * (n * count) as f64 * (dim + run.amounts.ncols()) as f64;
        let threads = Threads::new(self.threads()).for_work(flops);
        let (field, mut shapes) = (self.field()?, Buffer::zeros(n.saturating_mul(count))?);
        let shape = |index: usize| run.shapes.col_as_slice(index);
        let target = (&mut shapes[..]).into();
        match self.run_basis()? {
            Vectors::Columns(basis) => columns::multiply(basis, dim, shape, (target, n), threads)?,
            Vectors::Patches(patches) => patches.combine(shape, target, threads)?,
        };
        let amounts = |index: usize| run.amounts.col_as_slice(index);
        for x in columns::multiply(&shapes, count, amounts, (x, n), threads)?.chunks_mut(n) {
            field.add_lift(x);
            self.statement.complete(theta, x);
        }
        Ok(())
    }
}

impl Transient {
    fn follow(&self, theta: &[f64], signals: &Signals, threads: Threads) -> Result<Trajectory> {
        let (purpose, equations) = (&self.purpose, self.equations());
        let dim = equations.dim();
        let threads = threads.for_work(FLOPS_A_BYTE * equations.matrix_bytes() as f64);
        let on = Reduction {
            threads: dense::threads_with_room(threads, MATRICES_IN_USE * equations.matrix_bytes()),
            ..Reduction::new(purpose, equations)
        };
        let response = on.respond(theta, signals.first())?;
        let Response { pencil, modes, .. } = &response;
        let switched_on = f64::from(purpose.has_initial_state);
        let motion = Motion::new(modes, signals.times, signals.of_channels(switched_on)?)?;

        let (mut shapes, stiffening) = match &response.residual {
            Some(own) => (dense::copied(own.shapes.as_ref())?, own.reading.stiffening),
            None => (pencil.coordinates(modes.shapes.as_ref())?, 1.0),
        };
        let steady = dense::product(shapes.as_ref(), modes.gains.subcols(0, 1))?;
        let constant = |i: usize, j: usize| match j {
            0 => (1.0 - switched_on) * steady[(i, 0)],
            _ => f64::from(i == 0) * equations.offset_size(),
        };
        dense::append(&mut shapes, dense::from_fn(dim, 2, constant)?.as_ref())?;
        let moving = motion.coordinates(INSTANT * purpose.quickest_row / stiffening)?;
        let amounts = dense::from_fn(modes.len() + 2, signals.times.len(), |i, j| {
            if i < modes.len() { moving[(i, j)] } else { 1.0 }
        })?;
        ensure!(
            (shapes.norm_max() * amounts.norm_max()).is_finite() && amounts.is_all_finite(),
            NotFinite,
            "the run overflows at sigma = {}; rescale the inputs or the problem",
            spell_sigma(theta)
        );
        Ok(Trajectory {
            bound: self.bound(&response, &motion, signals.duration())?,
            shapes,
            amounts,
        })
    }

    /// An error that starts from 0 has `∫ ‖e‖² dt ≤ ∫ ‖r‖² dt`, in the norms of K and K⁻¹. That of a
    /// steady state to start from is added, as it never changes.
    fn bound(&self, response: &Response, motion: &Motion, duration: f64) -> Result<f64> {
        let (modes, Some(residual)) = (&response.modes, &response.residual) else {
            return Ok(f64::INFINITY);
        };
        let gauge = residual.gauge(modes)?;
        let (start, steady_error) = match self.purpose.has_initial_state {
            // Massless unknowns leave that state at once, and no integral weighs the one instant.
            true if duration == 0.0 && self.purpose.quickest_row > 0.0 => return Ok(f64::INFINITY),
            true => (modes.offset.clone(), 0.0),
            false => (modes.steady_state(), gauge.col(0).norm_l2()),
        };
        // Root mean squares over time.
        let (mut error, mut size) = (steady_error + residual.reading.offset_noise, start.norm());
        if duration > 0.0 {
            let norms = motion.norms(gauge.as_ref(), &start)?;
            error += norms.residual / duration.sqrt();
            size = norms.solution / duration.sqrt();
        }
        Ok(match error {
            0.0 => 0.0,
            _ if error < size => error / (size - error) + SMALLEST_RELATIVE_ERROR,
            _ => f64::INFINITY,
        })
    }
}
