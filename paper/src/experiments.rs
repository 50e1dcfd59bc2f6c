//! The experiments. Each returns the lines of a CSV file, the header first.

use ckrylov::theory::{self, Constants};
use ckrylov::{ErrorKind, Method};

use crate::Result;
use crate::example::{Draw, Example};

type Experiment = fn() -> Result<Vec<String>>;

pub const ALL: [(&str, Experiment); 8] = [
    ("dimensions", dimensions),
    ("order", error_against_order),
    ("contrast", error_against_contrast),
    ("singular_values", singular_values),
    ("cutoff", error_against_cutoff),
    ("shift", error_against_shift),
    ("efficiency", error_against_dimension),
    ("theory", theory_against_truth),
];

// The paper's settings.
const ORDER: usize = 5;
const CUTOFF: f64 = 1e-7;
const CELLS: usize = 32;
const SHIFT: f64 = 0.1;

const CK1: (&str, Method) = ("CK1", Method::Ck1);
const CK2: (&str, Method) = ("CK2", Method::Ck2);
const TWO_STAGE: (&str, Method) = ("two-stage CK2", Method::Ck2TwoStage);

fn boards_and_hole() -> impl Iterator<Item = Example> {
    Example::boards(CELLS, Draw::Uniform)
        .into_iter()
        .chain([Example::hole(&[SHIFT])])
}

/// `l = −0.3, −0.28, …, 0.3`.
fn shifts() -> Vec<f64> {
    (-15..=15).map(|step| f64::from(step) / 50.0).collect()
}

fn dimensions() -> Result<Vec<String>> {
    let mut lines = vec!["problem,n,method,dimension,error".into()];
    let boards = [CELLS, 2 * CELLS]
        .into_iter()
        .flat_map(|cells| Example::boards(cells, Draw::Uniform));
    let irregular = Example::in_box(
        "2×2 with moved nodes".into(),
        fem::checkerboard(2, 2, CELLS, 0.15),
        Draw::Uniform,
    );
    for example in boards.chain([
        irregular,
        Example::split_hole(SHIFT),
        Example::hole(&[SHIFT]),
    ]) {
        for (name, method) in [CK1, CK2, TWO_STAGE] {
            let model = example.build(method, ORDER, &[CUTOFF])?;
            let error = example.worst_error(&model)?;
            lines.push(format!(
                "{},{},{name},{},{error:e}",
                example.name,
                model.n(),
                model.dim()
            ));
        }
    }
    Ok(lines)
}

fn error_against_order() -> Result<Vec<String>> {
    let mut lines = vec!["problem,method,order,dimension,error".into()];
    for example in boards_and_hole() {
        for (name, method) in [CK1, CK2] {
            for order in 1..=7 {
                let model = example.build(method, order, &[CUTOFF])?;
                let error = example.worst_error(&model)?;
                lines.push(format!(
                    "{},{name},{order},{},{error:e}",
                    example.name,
                    model.dim()
                ));
            }
        }
    }
    Ok(lines)
}

fn error_against_contrast() -> Result<Vec<String>> {
    let mut lines = vec!["problem,contrast,error".into()];
    for example in &Example::boards(CELLS, Draw::Uniform)[..2] {
        let errors = example.errors(&example.build(Method::Ck1, ORDER, &[CUTOFF])?)?;
        for (trial, error) in example.trials.iter().zip(errors) {
            let values = || trial.sigma.iter().copied();
            let contrast = values().fold(0.0, f64::max) / values().fold(f64::INFINITY, f64::min);
            lines.push(format!("{},{contrast},{error:e}", example.name));
        }
    }
    Ok(lines)
}

fn singular_values() -> Result<Vec<String>> {
    let mut lines = vec!["problem,level,index,value".into()];
    for example in Example::boards(CELLS, Draw::Uniform)
        .into_iter()
        .chain([Example::split_hole(SHIFT)])
    {
        // A further level with δ = 0 makes the builder resolve the earlier ones far below their δ.
        let model = example.build(
            Method::Ck1,
            ORDER + 1,
            &[CUTOFF, CUTOFF, CUTOFF, CUTOFF, 0.0],
        )?;
        for (level, values) in (1..ORDER).zip(&model.report().singular_values) {
            lines.extend(
                (1..)
                    .zip(values)
                    .map(|(index, value)| format!("{},{level},{index},{value:e}", example.name)),
            );
        }
    }
    Ok(lines)
}

fn error_against_cutoff() -> Result<Vec<String>> {
    let mut lines = vec!["method,smallest_kept,error".into()];
    let [_, example, _] = Example::boards(CELLS, Draw::Uniform);
    for (name, method) in [CK1, CK2] {
        for half_decades in 4..=22 {
            let cutoff = 10_f64.powf(-0.5 * f64::from(half_decades));
            let model = example.build(method, ORDER, &[cutoff])?;
            let kept = model
                .report()
                .singular_values
                .iter()
                .flatten()
                .filter(|&&value| value >= cutoff);
            let smallest = kept.copied().fold(f64::INFINITY, f64::min);
            lines.push(format!(
                "{name},{smallest:e},{:e}",
                example.worst_error(&model)?
            ));
        }
    }
    Ok(lines)
}

fn error_against_shift() -> Result<Vec<String>> {
    let mut lines = vec!["method,shift,error".into()];
    let example = Example::hole(&shifts());
    for (name, method) in [CK1, CK2] {
        let errors = example.errors(&example.build(method, ORDER, &[CUTOFF])?)?;
        lines.extend(
            shifts()
                .iter()
                .zip(errors)
                .map(|(l, error)| format!("{name},{l},{error:e}")),
        );
    }
    Ok(lines)
}

fn error_against_dimension() -> Result<Vec<String>> {
    // High enough that on the boards the cut-off alone limits the error.
    const HIGH_ORDER: usize = 8;
    let mut lines = vec!["problem,method,dimension,error".into()];
    for example in Example::boards(CELLS, Draw::Mixed)
        .into_iter()
        .chain([Example::hole(&shifts())])
    {
        for accuracy in (1..=8).map(|decades| 0.1_f64.powi(decades)) {
            let mut models = vec![("AUTO", example.build_to(accuracy)?)];
            for (name, method) in [CK1, CK2, TWO_STAGE] {
                models.push((name, example.build(method, HIGH_ORDER, &[0.1 * accuracy])?));
            }
            for (name, model) in models {
                lines.push(format!(
                    "{},{name},{},{:e}",
                    example.name,
                    model.dim(),
                    example.worst_error(&model)?
                ));
            }
        }
    }
    Ok(lines)
}

/// Half of each tolerance goes to the order and half to the cut-offs. A refusal leaves fields empty.
fn theory_against_truth() -> Result<Vec<String>> {
    let mut lines =
        vec!["upper,tolerance,method,order,smallest_cutoff,dimension,bound,error".into()];
    for (upper, tolerance) in [(2.0, 1e-2), (2.0, 1e-4), (5.0, 1e-2), (20.0, 1e-2)] {
        let case = fem::checkerboard(2, 2, CELLS, 0.0).with_range(1.0, upper);
        let example = Example::in_box("2×2".into(), case, Draw::Mixed);
        let mut load = [0.0];
        example
            .build(Method::Ck1, 1, &[CUTOFF])?
            .reduced_load(0, &mut load)?;
        let constants = Constants::for_range(
            &example.case.lower,
            &example.case.upper,
            &example.reference(),
            false,
            load[0].abs(),
        )?;
        let order = theory::order(constants.condition(), tolerance / 2.0)?;
        for (name, method) in [CK1, TWO_STAGE] {
            let outcome = match theory::cutoffs(method, &constants, order, tolerance / 2.0) {
                Ok(cutoffs) => {
                    let model = example.build(method, order, &cutoffs)?;
                    let smallest = cutoffs.iter().copied().fold(f64::INFINITY, f64::min);
                    let bound = theory::bound(method, &constants, order, &cutoffs)?;
                    format!(
                        "{smallest:e},{},{bound:e},{:e}",
                        model.dim(),
                        example.worst_error(&model)?
                    )
                }
                Err(refusal) if refusal.kind() == ErrorKind::Numerical => ",,,".into(),
                Err(error) => return Err(error.into()),
            };
            lines.push(format!("{upper},{tolerance:e},{name},{order},{outcome}"));
        }
    }
    Ok(lines)
}
