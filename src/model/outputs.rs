//! Outputs lᵀx, their bounds and their gradients, at a cost that does not depend on n.

use super::Model;
use super::bound::errors_of;
use super::loads::Loading;
use super::solving::Solved;
use crate::error::{Result, ensure};
use crate::estimate::GROUP;
use crate::host::{self, Destination};
use crate::linalg::dot;
use crate::linalg::simd::{Lanes, flat};
use crate::parameters::Coverage;
use crate::tuning::bound::OUTPUT_ROUNDING;

#[derive(Default)]
pub(crate) struct Outputs {
    /// `Vᵀ l`, one output after another.
    pub functionals: Vec<f64>,
    /// What the fixed unknowns add.
    pub offsets: Vec<f64>,
    /// Whether the basis also resolves the adjoint problem `K x = l`, as it does where l is a
    /// load. Only then is an adjoint solve worth its cost for the bound.
    pub adjoint_resolved: Vec<bool>,
}

impl Model {
    fn functional(&self, output: usize) -> &[f64] {
        &self.outputs.functionals[output * self.dim()..][..self.dim()]
    }

    fn require_outputs(&self) -> Result<usize> {
        ensure!(
            self.n_outputs() > 0,
            Incomplete,
            "this model has no outputs; add them with ck_problem_add_output before the build"
        );
        Ok(self.n_outputs())
    }

    /// The outputs for each σ, as `[count][n_outputs]`, with upper bounds on their absolute errors.
    ///
    /// By Galerkin orthogonality an output's error is at most the product of the energy errors of
    /// the solution and of the adjoint solution. Where l is the load, that is a square.
    pub fn outputs(
        &self,
        sigmas: &[f64],
        y: &mut [f64],
        bounds: Option<&mut [f64]>,
    ) -> Result<Coverage> {
        self.outputs_into(sigmas, y.into(), bounds.map(Into::into))
    }

    pub(crate) fn outputs_into(
        &self,
        sigmas: &[f64],
        y: Destination,
        bounds: Option<Destination>,
    ) -> Result<Coverage> {
        host::enter(|| {
            let width = self.require_outputs()?;
            self.check_batch(sigmas, ("y", &y, width), (bounds.as_ref(), width))?;
            let wanted = if bounds.is_some() { width } else { 0 };
            let fill = |solved: &Solved, y: &mut [f64]| {
                for (output, value) in y.iter_mut().enumerate() {
                    *value = self.outputs.offsets[output] + solved.dot(self.functional(output));
                }
            };
            let bound = |group: &[Solved], bounds: &mut [f64]| self.bound_outputs(group, bounds);
            let table = self.tabulate(sigmas, (width, fill), (wanted, bound))?;
            table.write_results(y);
            table.write_bounds(bounds);
            Ok(table.coverage)
        })
    }

    /// Writes `[group.len()][n_outputs]` bounds.
    fn bound_outputs(&self, group: &[Solved], bounds: &mut [f64]) {
        let errors = errors_of(group, &self.certificate);
        for output in 0..self.n_outputs() {
            let functional = self.functional(output);
            let mut adjoints: [(Vec<Lanes>, f64); GROUP] = Default::default();
            if self.outputs.adjoint_resolved[output] {
                for (solved, (adjoint, norm)) in group.iter().zip(&mut adjoints) {
                    *norm = solved.solve_for(functional, adjoint);
                }
            }
            let trials = group.iter().zip(&adjoints).map(|(solved, (adjoint, _))| {
                (
                    solved.weights,
                    flat(adjoint).get(..self.dim()).unwrap_or_default(),
                )
            });
            let adjoint_errors = self.certificate.adjoint_errors(output, trials);
            for (index, solved) in group.iter().enumerate() {
                let products = functional.iter().zip(solved.z).map(|(l, z)| (l * z).abs());
                let on_offset = solved.offset * functional.first().unwrap_or(&0.0);
                let size =
                    self.outputs.offsets[output].abs() + on_offset.abs() + products.sum::<f64>();
                let bound =
                    errors[index]
                        .zip(adjoint_errors[index])
                        .map(|(error, adjoint_error)| {
                            // What spoils the orthogonality enters linearly: rounding, or a dropped load.
                            let oblique = match solved.loading {
                                Loading::Cancelled => error.total(),
                                _ => error.allowance(),
                            };
                            error.total() * adjoint_error.total()
                                + oblique * adjoints[index].1
                                + adjoint_error.rounding * solved.norm
                                + OUTPUT_ROUNDING * size
                        });
                bounds[index * self.n_outputs() + output] = bound
                    .filter(|bound| !bound.is_nan())
                    .unwrap_or(f64::INFINITY);
            }
        }
    }

    /// The exact derivatives of the reduced outputs, as `[count][n_outputs][n_params]`.
    pub fn output_gradients(&self, sigmas: &[f64], dy: &mut [f64]) -> Result<Coverage> {
        self.output_gradients_into(sigmas, dy.into())
    }

    pub(crate) fn output_gradients_into(
        &self,
        sigmas: &[f64],
        dy: Destination,
    ) -> Result<Coverage> {
        host::enter(|| {
            let (s, dim) = (self.n_params, self.dim());
            let width = self.require_outputs()? * s;
            self.check_batch(sigmas, ("dy", &dy, width), (None, 0))?;
            let fill = |solved: &Solved, dy: &mut [f64]| {
                // ∂y/∂σ_i = λᵀ (b_i − K_i z), where the adjoint solution λ has K(σ) λ = l.
                let images = self.reduced.apply_terms(solved.z);
                let mut adjoint = Vec::new();
                for (output, gradient) in dy.chunks_mut(s).enumerate() {
                    solved.solve_for(self.functional(output), &mut adjoint);
                    let adjoint = &flat(&adjoint)[..dim];
                    let (terms, loads) = (&self.reduced.terms, &self.reduced.loads);
                    terms.pull_back(
                        images.iter().map(|image| -dot(adjoint, flat(image))),
                        gradient,
                    );
                    loads
                        .terms
                        .pull_back(loads.vectors.iter().map(|b| dot(adjoint, b)), gradient);
                }
            };
            let table = self.tabulate_with_field_bounds(sigmas, (width, fill), false)?;
            table.write_results(dy);
            Ok(table.coverage)
        })
    }
}
