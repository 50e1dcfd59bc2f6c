//! All that a model answers, as named arrays, and their text form.

use std::collections::BTreeMap;

use ckrylov::{Coverage, Model};

pub type Answers = BTreeMap<String, Vec<f64>>;

fn filled<T>(length: usize, fill: impl FnOnce(&mut [f64]) -> ckrylov::Result<T>) -> Vec<f64> {
    let mut values = vec![f64::NAN; length];
    fill(&mut values).unwrap();
    values
}

pub fn ask(model: &Model, sigmas: &[[f64; 3]]) -> Answers {
    let (n, s, dim, p) = (model.n(), model.n_params(), model.dim(), model.n_outputs());
    let report = model.report();
    let mut answers = Answers::new();
    let mut put = |name: String, values: Vec<f64>| answers.insert(name, values);
    let counts = |counts: [usize; 4]| counts.map(|count| count as f64).to_vec();
    put("sizes".into(), counts([n, s, dim, p]));
    put(
        "report_counts".into(),
        counts([
            report.samples,
            report.grown_dim,
            report.factorisations,
            report.solves,
        ]),
    );
    put("report_error".into(), vec![report.error]);
    let warnings = [&report.tolerance_warning, &report.boundary_warning];
    put(
        "warnings".into(),
        warnings
            .map(|warning| f64::from(warning.is_some()))
            .to_vec(),
    );
    for term in 0..=s {
        put(
            format!("reduced_matrix.{term}"),
            filled(dim * dim, |a| model.reduced_matrix(term, a)),
        );
        put(
            format!("reduced_load.{term}"),
            filled(dim, |b| model.reduced_load(term, b)),
        );
    }
    if model.has_basis() {
        put("lift".into(), filled(n, |x| model.lift(x)));
        put("basis".into(), model.basis().unwrap().to_vec());
    }
    for (k, sigma) in sigmas.iter().enumerate() {
        let (mut z, mut bound, mut y_bounds) = (vec![f64::NAN; dim], [f64::NAN], vec![f64::NAN; p]);
        let coverage = model.coordinates(sigma, &mut z, Some(&mut bound)).unwrap();
        put(
            format!("inside.{k}"),
            vec![f64::from(coverage == Coverage::Inside)],
        );
        put(format!("coordinates.{k}"), z);
        put(format!("bound.{k}"), bound.to_vec());
        put(
            format!("outputs.{k}"),
            filled(p, |y| model.outputs(sigma, y, Some(&mut y_bounds))),
        );
        put(format!("output_bounds.{k}"), y_bounds);
        put(
            format!("gradients.{k}"),
            filled(p * s, |dy| model.output_gradients(sigma, dy)),
        );
        if model.has_basis() {
            put(
                format!("field.{k}"),
                filled(n, |x| model.solve(sigma, x, Some(&mut bound[0]))),
            );
            put(format!("field_bound.{k}"), bound.to_vec());
        }
    }
    answers
}

/// One array a line, after its name.
pub fn parse(text: &str) -> Answers {
    let parse_line = |line: &str| {
        let (name, values) = line.split_once(' ').unwrap();
        (
            name.into(),
            values
                .split(' ')
                .map(|value| value.parse().unwrap())
                .collect(),
        )
    };
    text.lines().map(parse_line).collect()
}
