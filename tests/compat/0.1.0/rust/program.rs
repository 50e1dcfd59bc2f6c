//! A caller's fresh builds, against the direct solution.

use std::ops::ControlFlow;

use ckrylov::{CallbackError, Coverage, ErrorKind, Flags, Method, Operator, Options, Problem};

use super::fin::{self, Fin, LOWER, NODES, PARAMS, TIP, UPPER};

const SIGMA: [f64; PARAMS] = [2.0, 7.0, 1.5];

fn assert_solves(problem: &Problem, fin: Fin) {
    let model = ckrylov::build(problem, &Options::default()).unwrap();
    assert_eq!(model.report().tolerance_warning, None);
    let (mut x, mut bound) = ([0.0; NODES], 0.0);
    assert_eq!(
        model.solve(&SIGMA, &mut x, Some(&mut bound)).unwrap(),
        Coverage::Inside
    );
    let error = fin.error(&SIGMA, &x);
    assert!(
        error <= bound && error <= 5e-6 && bound <= 1e-4,
        "{error:e}, {bound:e}"
    );

    let (sigmas, mut y, mut bounds) = ([SIGMA, [2.0, 30.0, 1.0]], [0.0; 4], [0.0; 4]);
    let coverage = model
        .outputs(sigmas.as_flattened(), &mut y, Some(&mut bounds))
        .unwrap();
    assert_eq!(coverage, Coverage::Outside { first: 1, count: 1 });
    for (k, exact) in sigmas
        .iter()
        .flat_map(|sigma| fin.outputs(sigma))
        .enumerate()
    {
        assert!(
            (y[k] - exact).abs() <= bounds[k] && bounds[k] < 1e-2 * exact,
            "output {k}"
        );
    }
}

#[test]
fn arrays() {
    for fin in [Fin::FREE, Fin::HELD] {
        assert_solves(&fin.problem(), fin);
    }
}

#[test]
fn assembly_callback() {
    let mut problem = Problem::new(NODES, PARAMS).unwrap();
    problem.set_range(&LOWER, &UPPER).unwrap();
    let assembler = |sigma: &[f64], scratch: &mut Problem| {
        for (term, weight) in [1.0, sigma[0], sigma[1]].into_iter().enumerate() {
            fin::add_term(scratch, 0, term, weight);
        }
        let mut b = [1.0; NODES];
        b[TIP] += sigma[2];
        Ok(scratch.add_load(0, &b)?)
    };
    problem.assemble(assembler).unwrap();
    problem.add_output(&[1.0; NODES]).unwrap();
    problem.add_output(&fin::unit(fin::MIDDLE)).unwrap();
    assert_solves(&problem, Fin::FREE);
}

/// Has only the methods that the trait required.
struct MatrixFree;

impl Operator for MatrixFree {
    fn apply(&self, term: usize, _: usize, x: &[f64], y: &mut [f64]) -> Result<(), CallbackError> {
        y.fill(0.0);
        let entries = fin::triplets(term);
        for (x, y) in x.chunks(NODES).zip(y.chunks_mut(NODES)) {
            entries.iter().for_each(|&(i, j, a)| y[i] += a * x[j]);
        }
        Ok(())
    }

    fn solve(
        &self,
        sigma: &[f64],
        _: f64,
        _: usize,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<(), CallbackError> {
        for (b, x) in b.chunks(NODES).zip(x.chunks_mut(NODES)) {
            x.copy_from_slice(&fin::eliminate(sigma, b, None));
        }
        Ok(())
    }
}

#[test]
fn operator() {
    let mut problem = Problem::with_operator(NODES, 0, PARAMS, Box::new(MatrixFree)).unwrap();
    for term in 0..3 {
        problem.declare_term(term, Flags::SEMIDEFINITE).unwrap();
    }
    fin::complete(&mut problem);
    assert_solves(&problem, Fin::FREE);
}

#[test]
fn a_low_order_warns_and_a_cancel_fails() {
    let (problem, mut options) = (Fin::FREE.problem(), Options::new());
    let cancelled =
        ckrylov::build_with_progress(&problem, &options, &mut |_| ControlFlow::Break(()));
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(Method::default(), Method::Auto);
    options.set_method(Method::Ck2);
    options.set_order(3).unwrap();
    let model = ckrylov::build(&problem, &options).unwrap();
    let (mut x, mut bound) = ([0.0; NODES], 0.0);
    model.solve(&SIGMA, &mut x, Some(&mut bound)).unwrap();
    assert!(model.report().tolerance_warning.is_some() && Fin::FREE.error(&SIGMA, &x) <= bound);
}
