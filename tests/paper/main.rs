//! The paper's builders and theorems, against dense linear algebra and direct solves.

#[path = "../common/mod.rs"]
mod common;
mod definitions;
mod dense;
mod krylov;
mod moving_hole;
mod options;
mod theorems;
mod theory;

use ckrylov::{Method, Model, Options};
use fem::Case;

const APPROXIMATE: [Method; 3] = [Method::Ck1, Method::Ck2, Method::Ck2TwoStage];
const ALL: [Method; 4] = [Method::Exact, Method::Ck1, Method::Ck2, Method::Ck2TwoStage];

/// No cut-offs leaves the default.
fn options(method: Method, order: usize, cutoffs: &[f64]) -> Options {
    let mut options = Options::new();
    options.set_method(method);
    options.set_order(order).unwrap();
    if !cutoffs.is_empty() {
        options.set_cutoffs(cutoffs).unwrap();
    }
    options
}

/// Builds as the paper does: from a reference, with no range.
fn build(case: &Case, reference: &[f64], options: &Options) -> Model {
    let mut problem = common::problem_without_range(case);
    problem.set_reference(reference).unwrap();
    ckrylov::build(&problem, options).unwrap()
}

fn ones(case: &Case) -> Vec<f64> {
    vec![1.0; case.n_params()]
}

fn solve(model: &Model, sigma: &[f64]) -> Vec<f64> {
    let mut x = vec![0.0; model.n()];
    model.solve(sigma, &mut x, None).unwrap();
    x
}
