//! Outputs lᵀx, their bounds and their gradients, at a cost that does not depend on n.

use super::certificate::{Comparison, ErrorBound};
use super::reduced::Solved;
use super::{Coverage, Model};
use crate::error::{Result, ensure};
use crate::linalg::dot;
use crate::linalg::simd::flat;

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
        let width = self.require_outputs()?;
        self.check_batch(sigmas, ("y", y, width), (bounds.as_deref(), width))?;
        let wanted = if bounds.is_some() { width } else { 0 };
        let table = self.tabulate(sigmas, width, wanted, |solved, y, bounds| {
            for (output, value) in y.iter_mut().enumerate() {
                *value = self.outputs.offsets[output] + dot(self.functional(output), solved.z);
            }
            if bounds.is_empty() {
                return;
            }
            let Some(comparison) = self.certificate.compare(solved.weights) else {
                return bounds.fill(f64::INFINITY);
            };
            let error = comparison.solution_error(solved);
            for (output, bound) in bounds.iter_mut().enumerate() {
                *bound = self.output_bound(output, solved, &comparison, error);
            }
        })?;
        table.write_results(y);
        table.write_bounds(bounds);
        Ok(table.coverage)
    }

    fn output_bound(
        &self,
        output: usize,
        solved: &Solved,
        comparison: &Comparison,
        error: ErrorBound,
    ) -> f64 {
        let functional = self.functional(output);
        let (mut adjoint, mut adjoint_norm) = (Vec::new(), 0.0);
        if self.outputs.adjoint_resolved[output] {
            adjoint_norm = solved.solve_for(functional, &mut adjoint);
        }
        let adjoint = flat(&adjoint).get(..self.dim()).unwrap_or_default();
        let adjoint_error = comparison.adjoint_error(output, solved.weights, adjoint);
        let products = functional.iter().zip(solved.z).map(|(l, z)| (l * z).abs());
        let size = self.outputs.offsets[output].abs() + products.sum::<f64>();
        // Rounding spoils the orthogonality, and so enters linearly.
        let bound = error.total() * adjoint_error.total()
            + error.rounding * adjoint_norm
            + adjoint_error.rounding * solved.norm
            + 64.0 * f64::EPSILON * size;
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// The exact derivatives of the reduced outputs, as `[count][n_outputs][n_params]`.
    pub fn output_gradients(&self, sigmas: &[f64], dy: &mut [f64]) -> Result<Coverage> {
        let (s, dim) = (self.n_params, self.dim());
        let width = self.require_outputs()? * s;
        self.check_batch(sigmas, ("dy", dy, width), (None, 0))?;
        let table = self.tabulate(sigmas, width, 0, |solved, dy, _| {
            // ∂y/∂σ_i = λᵀ (b_i − K_i z), where the adjoint solution λ has K(σ) λ = l.
            let images = self.reduced.apply_terms(solved.z);
            let mut adjoint = Vec::new();
            for (output, gradient) in dy.chunks_mut(s).enumerate() {
                solved.solve_for(self.functional(output), &mut adjoint);
                let adjoint = &flat(&adjoint)[..dim];
                let matrices = self.reduced.terms.iter().zip(&images);
                let loads = self.reduced.load_terms.iter().zip(&self.reduced.loads);
                let parts = matrices.map(|(term, image)| (term, -dot(adjoint, flat(image))));
                for (&term, part) in parts.chain(loads.map(|(term, b)| (term, dot(adjoint, b)))) {
                    if term > 0 {
                        gradient[term - 1] += part;
                    }
                }
            }
        })?;
        table.write_results(dy);
        Ok(table.coverage)
    }
}
